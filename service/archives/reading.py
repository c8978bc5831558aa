"""Importing a fixture's archive: all of it, or nothing."""

import zlib
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO
from zipfile import BadZipFile, ZipFile

from sqlalchemy import URL, select
from sqlalchemy.exc import IntegrityError, NoResultFound, OperationalError, StatementError
from sqlalchemy.orm import Session

from ...core.errors import FileFormatError, LimitError
from ..errors import ConflictError, CorruptDataError, NotFoundError, UnavailableError
from ..models.alerts import AlertWithHistory
from ..models.analyses import AnalysisSummary
from ..models.fixtures import Fixture
from ..models.sweeps import Sweep
from ..store import analyses, fixtures, sweeps, tables
from ..store.alerts import AlertRow
from ..store.analyses import AnalysisRow
from ..store.database import Database
from ..store.events import emit
from ..store.fixtures import FixtureRow
from ..store.rows import copy_rows
from ..store.sweeps import SweepRow
from . import layout
from .staging import stage

_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, RuntimeError, OverflowError),
    *(LookupError, TypeError, ValueError, AttributeError),
    *(StatementError, NoResultFound, CorruptDataError, NotFoundError),
)


def read_archive(database: Database, file: IO[bytes], name: str | None = None) -> Fixture:
    with TemporaryDirectory(prefix="halfwave-import-") as folder:
        url = URL.create("sqlite", database=str(Path(folder) / "staged.sqlite3"))
        with closing(Database(url)) as staged:
            fixture = _unpack(file, staged, name)
            with staged.read() as source, database.write() as target:
                _copy(source, target, fixture)
            return fixture


def _unpack(file: IO[bytes], staged: Database, name: str | None) -> Fixture:
    try:
        with ZipFile(file) as archive, staged.writer.begin() as connection:
            stage(archive, connection)
            with Session(connection) as session:
                (fixture,) = session.scalars(select(FixtureRow))
                fixture.name = name or fixture.name
                _check(session, fixture)
                return fixture.public()
    except (FileFormatError, LimitError):
        raise
    except _DAMAGE as error:
        cause = str(getattr(error, "orig", None) or error).partition("\n")[0][:200]
        if isinstance(error, OperationalError) and "disk" in cause:  # full, or an I/O error
            raise UnavailableError(
                f"The archive cannot be unpacked in the service's temporary folder: {cause}."
            ) from error
        raise FileFormatError(
            f"The archive is damaged, so nothing was imported: {cause}"
        ) from error


def _check(session: Session, fixture: FixtureRow) -> None:
    """Read everything as the service will, so that no damage is found only later."""
    fixtures.check_standards(fixture.standards)
    for sweep in session.scalars(select(SweepRow).execution_options(yield_per=100)):
        Sweep.model_validate(sweep)
        if sweeps.load(session, sweep).checksum() != sweep.checksum:
            raise ValueError(f"sweep {sweep.id} does not match its checksum")
        if sweep.source == "upload":
            sweeps.original(session, sweep)
    for analysis in session.scalars(select(AnalysisRow).execution_options(yield_per=100)):
        AnalysisSummary.model_validate(analysis.public())
        analyses.curves(session, analysis)
    for alert in session.scalars(select(AlertRow).execution_options(yield_per=100)):
        AlertWithHistory.model_validate(alert)


def _copy(source: Session, target: Session, fixture: Fixture) -> None:
    if same := target.scalar(select(FixtureRow.name).where(FixtureRow.id == fixture.id)):
        raise ConflictError(f"This installation has that fixture already, named {same!r}.")
    try:
        for table in layout.archived_tables(tables.metadata):
            copy_rows(source.connection(), target.connection(), table, omit=layout.LOCAL_COLUMNS)
    except IntegrityError:
        raise ConflictError(
            f"There is a fixture named {fixture.name!r} already. Import under another name."
        ) from None
    emit(target, "fixture.created", fixture=fixture.name)
