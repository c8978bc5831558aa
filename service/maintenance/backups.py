"""Backups. Whichever database it came from, a backup is one SQLite file."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from alembic import command
from sqlalchemy import JSON, URL, Connection, DateTime, MetaData, Table, delete, event, func, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from ...core.errors import InputError
from ..errors import ConflictError, CorruptDataError
from ..store import jobs, stations, tables
from ..store.base import UtcTime
from ..store.database import Database
from ..store.jobs import JobRow
from ..store.migrate import alembic_config, open_database, open_existing, revision_of
from ..store.rows import copy_rows
from ..store.stations import StationRow
from .integrity import check


def back_up(database: Database, path: Path) -> None:
    """Write all of a database as it is at one instant, while the service goes on."""
    if path.exists():
        raise InputError(f"{path} exists already, and a backup replaces nothing.")
    try:
        with TemporaryDirectory(prefix=".halfwave-", dir=path.parent) as folder:
            partial = Path(folder) / "backup.sqlite3"
            partial.touch(mode=0o600)  # it holds the notifiers' secrets
            (_copy_sqlite if database.is_sqlite else _copy_postgresql)(database, partial)
            with closing(sqlite3.connect(partial)) as copy:
                copy.execute("PRAGMA journal_mode=DELETE")  # all in the one file
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(path)
    except (OSError, sqlite3.Error, DBAPIError) as error:
        cause = getattr(error, "orig", None) or getattr(error, "strerror", None) or error
        raise InputError(f"The backup could not be written to {path}: {cause}.") from error


def restore(path: Path, database: Database) -> None:
    """Fill an empty database from a backup of this or any earlier release: all, or nothing."""
    with TemporaryDirectory(prefix="halfwave-restore-") as folder:
        copy = Path(folder) / "backup.sqlite3"
        try:
            shutil.copyfile(path, copy)  # migrating must not change the backup itself
        except OSError as error:
            raise InputError(f"The backup {path} cannot be read: {error.strerror}.") from error
        open_existing(_url(copy), shown_as=str(path)).close()
        with closing(open_database(_url(copy))) as source:
            _fill(source, database)


def move(source: Database, target: Database) -> None:
    """Copy an installation that is not running into an empty database. The source is kept."""
    with source.read() as session:
        if running := [station.name for station in stations.all_of(session) if station.online]:
            raise ConflictError(
                f"Station {running[0]!r} is running, and what it stores from now on would be left "
                "behind. Stop `halfwave serve` first."
            )
    _fill(source, target)


def _fill(source: Database, target: Database) -> None:
    if damage := check(source).damage:
        raise CorruptDataError(f"Nothing was copied, since the source is damaged. {damage[0]}")
    with source.snapshot() as reading, target.write() as writing:
        _refuse_unless_empty(writing)
        for table in tables.metadata.sorted_tables:
            if table is not StationRow.__table__:
                copy_rows(reading.connection(), writing.connection(), table)
            if not target.is_sqlite and "seq" in table.c:
                _continue_numbering(writing.connection(), table)
        # The bench has moved on since, so these must not measure whatever is connected now.
        for job in writing.scalars(select(JobRow).where(JobRow.state.in_(jobs.UNFINISHED))).all():
            jobs.finish(writing, job, "failed", "The data were restored or moved before it ended.")


def _refuse_unless_empty(session: Session) -> None:
    if any(station.online for station in stations.all_of(session)):
        raise ConflictError("halfwave is running on the target database. Stop it first.")
    # A service that was only started and stopped leaves these, and nothing of value.
    traces = ("events", "stations")
    for table in tables.metadata.sorted_tables:
        if table.name in traces:
            session.execute(delete(table))
        elif session.execute(select(1).select_from(table).limit(1)).first():
            raise ConflictError(
                f"The target database is not empty (it has {table.name}), and nothing is ever "
                "overwritten. Give a new data folder or database."
            )


def _continue_numbering(connection: Connection, table: Table) -> None:
    sequence = func.pg_get_serial_sequence(table.name, "seq")
    connection.execute(select(func.setval(sequence, func.coalesce(func.max(table.c.seq), 1))))


def _copy_sqlite(database: Database, path: Path) -> None:
    with (
        closing(sqlite3.connect(database.url.database or "")) as source,
        closing(sqlite3.connect(path)) as copy,
    ):
        source.backup(copy)


def _copy_postgresql(database: Database, path: Path) -> None:
    """Copy the tables as they are, so that a backup before an upgrade migrates nothing."""
    with database.snapshot() as session, _new_sqlite(path) as copy:
        source = session.connection()
        command.upgrade(alembic_config(copy), revision_of(source) or "head")
        metadata = MetaData()
        event.listen(metadata, "column_reflect", _as_the_service_has_it)
        metadata.reflect(copy, only=lambda name, _: name != "alembic_version")
        for table in metadata.sorted_tables:
            copy_rows(source, copy, table)


def _as_the_service_has_it(_inspector: object, _table: object, column: dict[str, Any]) -> None:
    if isinstance(column["type"], JSON):
        column["type"] = JSON(none_as_null=True)
    elif isinstance(column["type"], DateTime):
        column["type"] = UtcTime()
    else:
        column["type"] = column["type"].as_generic()


@contextmanager
def _new_sqlite(path: Path) -> Iterator[Connection]:
    with closing(Database(_url(path))) as database, database.writer.begin() as connection:
        yield connection


def _url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))
