"""Reading back everything that is stored, against its checksums."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import exists, func, select, true
from sqlalchemy.exc import DatabaseError
from sqlalchemy.orm import Session

from ...core.sweep import Sweep
from ..store import blobs
from ..store.analyses import AnalysisBlobRow, AnalysisRow
from ..store.database import Database
from ..store.sweeps import SweepBlobRow, SweepRow


@dataclass(frozen=True)
class Report:
    sweeps: int
    analyses: int
    damage: list[str]


def check(database: Database) -> Report:
    """Verify every checksum. It changes nothing, and can run beside the service."""
    sweeps = analyses = 0
    damage: list[str] = []
    with database.snapshot() as session:
        try:
            if database.is_sqlite:
                damage += _file_damage(session)
            sweeps, analyses = (
                session.scalar(select(func.count(table.seq))) or 0
                for table in (SweepRow, AnalysisRow)
            )
            damage += [*_sweep_damage(session), *_analysis_damage(session)]
        except DatabaseError as error:
            damage.append(f"The database cannot be read to its end: {error.orig}.")
    return Report(sweeps, analyses, damage)


def _file_damage(session: Session) -> Iterator[str]:
    connection = session.connection()
    for (finding,) in connection.exec_driver_sql("PRAGMA integrity_check"):
        if finding != "ok":
            yield f"The database file is damaged: {finding}."
    for table, *_ in connection.exec_driver_sql("PRAGMA foreign_key_check"):
        yield f"A row of {table} refers to one that is missing."


def _sweep_damage(session: Session) -> Iterator[str]:
    blob = SweepBlobRow
    query = select(SweepRow.id, SweepRow.checksum, blob.role, blob.sha256, blob.data).join(blob)
    for id, checksum, role, sha256, data in session.execute(query.execution_options(yield_per=4)):
        if blobs.digest(data) != sha256:
            yield f"Sweep {id}: its {role} data do not match their checksum."
        elif role == "arrays" and _checksum(data) != checksum:
            yield f"Sweep {id}: its data are another sweep's."
    for role, needed in (("arrays", true()), ("original", SweepRow.source == "upload")):
        stored = exists().where(blob.sweep_id == SweepRow.id, blob.role == role)
        for id in session.scalars(select(SweepRow.id).where(needed, ~stored)):
            yield f"Sweep {id}: its {role} data are missing."


def _analysis_damage(session: Session) -> Iterator[str]:
    blob = AnalysisBlobRow
    query = select(AnalysisRow.id, blob.sha256, blob.data).outerjoin(blob)
    for id, sha256, data in session.execute(query.execution_options(yield_per=4)):
        if data is None or blobs.digest(data) != sha256:
            yield f"Analysis {id}: its curves are missing, or do not match their checksum."


def _checksum(data: bytes) -> str:
    arrays = blobs.decode(data)
    return Sweep(arrays["frequency_hz"], arrays["s"]).checksum()
