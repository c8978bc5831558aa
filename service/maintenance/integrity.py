"""Reading back everything that is stored, against its checksums."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy.exc import DatabaseError
from sqlalchemy.orm import Session

from ...core.sweep import checksum_of
from ..store import analyses, blobs, shared_blobs, sweep_data, sweeps
from ..store.database import Database, sqlite_damage


@dataclass(frozen=True)
class Report:
    sweeps: int
    analyses: int
    damage: list[str]


def check(database: Database) -> Report:
    """Verify every checksum. It changes nothing, and can run beside the service."""
    counts = (0, 0)
    damage: list[str] = []
    with database.snapshot() as session:
        try:
            if database.is_sqlite:
                damage += sqlite_damage(session)
            counts = sweeps.count(session), analyses.count(session)
            damage += [*_sweep_damage(session), *_analysis_damage(session)]
        except DatabaseError as error:
            damage.append(f"The database cannot be read to its end: {error.orig}.")
    return Report(*counts, damage)


def _sweep_damage(session: Session) -> Iterator[str]:
    with_terms = {row.id for row in sweeps.every(session) if row.has_switch_terms}
    for id, checksum, role, sha256, data in sweep_data.every_blob(session):
        if blobs.digest(data) != sha256:
            yield f"Sweep {id}: its {role} data do not match their checksum."
        elif role == "arrays" and _checksum(data) != checksum:
            yield f"Sweep {id}: its data are another sweep's."
        elif role == "arrays" and id in with_terms and "forward" in blobs.decode(data):
            with_terms.remove(id)  # an earlier release kept them here
    for id in sorted(with_terms):
        if not shared_blobs.has(session, id, sweep_data.TERMS):
            yield f"Sweep {id}: its switch terms are missing."
    for id, role in shared_blobs.damaged_uses(session):
        yield f"Sweep {id}: its {role} data do not match their checksum."
    for id, role in sweep_data.missing_blobs(session):
        yield f"Sweep {id}: its {role} data are missing."


def _analysis_damage(session: Session) -> Iterator[str]:
    for id, sha256, data in analyses.every_blob(session):
        if data is None or blobs.digest(data) != sha256:
            yield f"Analysis {id}: its curves are missing, or do not match their checksum."


def _checksum(data: bytes) -> str:
    arrays = blobs.decode(data)
    return checksum_of(arrays["frequency_hz"], arrays["s"])
