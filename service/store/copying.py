"""Copying a whole database: into one SQLite file, or into another database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from sqlalchemy import JSON, Connection, DateTime, MetaData, Table, delete, event, func, select
from sqlalchemy.orm import Session

from . import migrate, tables
from .base import UtcTime, now
from .database import Database, sqlite_url
from .events import EventRow
from .rows import copy_rows
from .stations import StationRow

# A service that was only started and stopped leaves these, and nothing of value.
_TRACES = ("events", "stations")


def write_sqlite_file(database: Database, path: Path) -> None:
    """Copy a database of either kind, as it is at one instant, into an empty file."""
    (_copy_sqlite if database.is_sqlite else _copy_postgresql)(database, path)
    with closing(sqlite3.connect(path)) as copy:
        copy.execute("PRAGMA journal_mode=DELETE")  # all in the one file


def clear_for_copy(session: Session) -> str | None:
    """Delete what is of no value. Return the name of a table that holds more, if one does."""
    for table in tables.metadata.sorted_tables:
        if table.name in _TRACES:
            session.execute(delete(table))
        elif session.execute(select(1).select_from(table).limit(1)).first():
            return table.name
    return None


def copy_all(source: Session, target: Session) -> None:
    """Copy every row but the stations' into an empty database."""
    for table in tables.metadata.sorted_tables:
        if table is not StationRow.__table__:
            copy_rows(source.connection(), target.connection(), table)
        if target.get_bind().dialect.name == "postgresql" and "seq" in table.c:
            _continue_numbering(target.connection(), table)


def restart_events(session: Session) -> None:
    """Begin the log of events again, at a number that no reader has seen.

    The installation went on numbering after its backup, by an unknown amount, though by less than
    one a millisecond. A reader whose place is not in the log is told to reset.
    """
    last = session.scalar(select(func.max(EventRow.seq))) or 0
    session.execute(delete(EventRow))
    seq = max(last + 2, int(now().timestamp() * 1000))
    session.add(EventRow(seq=seq, type="database.restored", data={}))
    session.flush()
    if session.get_bind().dialect.name == "postgresql":
        _continue_numbering(session.connection(), tables.metadata.tables["events"])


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
        command.upgrade(migrate.alembic_config(copy), migrate.revision_of(source) or "head")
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
    with closing(Database(sqlite_url(path))) as database, database.writer.begin() as connection:
        yield connection
