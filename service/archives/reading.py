"""Importing a fixture's archive: all of it, or nothing."""

import zlib
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO
from zipfile import BadZipFile, ZipFile

from sqlalchemy.exc import IntegrityError, NoResultFound, OperationalError, StatementError
from sqlalchemy.orm import Session

from ...core.errors import FileFormatError, LimitError
from ..errors import ConflictError, CorruptDataError, NotFoundError, UnavailableError
from ..models.alerts import AlertWithHistory
from ..models.analyses import AnalysisSummary
from ..models.fixtures import Fixture
from ..models.sweeps import Sweep
from ..store import alerts, analyses, fixture_rows, fixtures, sweep_data, sweeps
from ..store.database import Database, sqlite_url
from ..store.events import emit
from ..store.fixtures import FixtureRow
from .staging import stage

_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, RuntimeError, OverflowError),
    *(LookupError, TypeError, ValueError, AttributeError),
    *(StatementError, NoResultFound, CorruptDataError, NotFoundError),
)


def read_archive(database: Database, file: IO[bytes], name: str | None = None) -> Fixture:
    with TemporaryDirectory(prefix="halfwave-import-") as folder:
        url = sqlite_url(Path(folder) / "staged.sqlite3")
        with closing(Database(url)) as staged:
            fixture = _unpack(file, staged, name)
            with staged.read() as source, database.write() as target:
                _copy(source, target, fixture)
            return fixture


def _unpack(file: IO[bytes], staged: Database, name: str | None) -> Fixture:
    try:
        with ZipFile(file) as archive, stage(archive, staged) as session:
            (fixture,) = fixtures.every(session)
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
    for sweep in sweeps.every(session):
        Sweep.model_validate(sweep)
        if not (sweep.placed_at and sweep.setup):
            raise ValueError(f"sweep {sweep.id} has no place in time")
        if sweep_data.as_measured(session, [sweep])[0].checksum() != sweep.checksum:
            raise ValueError(f"sweep {sweep.id} does not match its checksum")
        if sweep.ports == 4:
            sweep_data.load(session, sweep)
        if sweep.source == "upload":
            sweep_data.original(session, sweep)
    for analysis in analyses.every(session):
        AnalysisSummary.model_validate(analysis.public())
        analyses.curves(session, analysis)
    for alert in alerts.every(session):
        AlertWithHistory.model_validate(alert)


def _copy(source: Session, target: Session, fixture: Fixture) -> None:
    if same := fixtures.name_of(target, fixture.id):
        raise ConflictError(f"This installation has that fixture already, named {same!r}.")
    try:
        fixture_rows.copy(source, target)
    except IntegrityError:
        raise ConflictError(
            f"There is a fixture named {fixture.name!r} already. Import under another name."
        ) from None
    emit(target, "fixture.created", fixture=fixture.name)
