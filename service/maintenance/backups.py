"""Backups. Whichever database it came from, a backup is one SQLite file."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from ...core.errors import InputError
from ..errors import ConflictError, CorruptDataError
from ..store import copying, jobs, stations
from ..store.database import Database, sqlite_url
from ..store.migrate import open_database, open_existing
from ..temporary import temporary_folder
from .integrity import check


def back_up(database: Database, path: Path) -> None:
    """Write all of a database as it is at one instant, while the service goes on."""
    if path.exists():
        raise InputError(f"{path} exists already, and a backup replaces nothing.")
    try:
        with temporary_folder(".halfwave-", path.parent) as folder:
            partial = folder / "backup.sqlite3"
            partial.touch(mode=0o600)  # it holds the notifiers' secrets
            copying.write_sqlite_file(database, partial)
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(path)
    except (OSError, sqlite3.Error, DBAPIError) as error:
        cause = getattr(error, "orig", None) or getattr(error, "strerror", None) or error
        raise InputError(f"The backup could not be written to {path}: {cause}.") from error


def restore(path: Path, database: Database) -> None:
    """Fill an empty database from a backup of this or any earlier release: all, or nothing."""
    with temporary_folder("halfwave-restore-") as folder:
        copy = folder / "backup.sqlite3"
        try:
            shutil.copyfile(path, copy)  # migrating must not change the backup itself
        except OSError as error:
            raise InputError(f"The backup {path} cannot be read: {error.strerror}.") from error
        open_existing(sqlite_url(copy), shown_as=str(path)).close()
        with closing(open_database(sqlite_url(copy))) as source:
            _fill(source, database, is_behind=True)


def move(source: Database, target: Database) -> None:
    """Copy an installation that is not running into an empty database. The source is kept."""
    with source.read() as session:
        if running := [station.name for station in stations.all_of(session) if station.online]:
            raise ConflictError(
                f"Station {running[0]!r} is running, and what it stores from now on would be left "
                "behind. Stop `halfwave serve` first."
            )
    _fill(source, target)


def _fill(source: Database, target: Database, *, is_behind: bool = False) -> None:
    if damage := check(source).damage:
        raise CorruptDataError(f"Nothing was copied, since the source is damaged. {damage[0]}")
    with source.snapshot() as reading, target.write() as writing:
        _refuse_unless_empty(writing)
        copying.copy_all(reading, writing)
        if is_behind:
            copying.restart_events(writing)
        # The bench has moved on since, so these must not measure whatever is connected now.
        for job in jobs.all_unfinished(writing):
            jobs.finish(writing, job, "failed", "The data were restored or moved before it ended.")


def _refuse_unless_empty(session: Session) -> None:
    if any(station.online for station in stations.all_of(session)):
        raise ConflictError("halfwave is running on the target database. Stop it first.")
    if table := copying.clear_for_copy(session):
        raise ConflictError(
            f"The target database is not empty (it has {table}), and nothing is ever "
            "overwritten. Give a new data folder or database."
        )
