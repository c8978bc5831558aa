"""All the rows that belong to one fixture, as plain values, for moving it between installations."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from alembic import command
from sqlalchemy import JSON, ColumnElement, MetaData, Table, select
from sqlalchemy.orm import Session

from . import migrate, tables
from .database import Database
from .fixtures import FixtureRow
from .rows import copy_rows, read_rows

Values = dict[str, Any]
# The Python type of each column of a table, by name; None for JSON, which may hold anything.
ColumnTypes = Mapping[str, type | None]

# The order of arrival is kept, but its numbers belong to one database.
_LOCAL_COLUMNS = ("seq",)
# These belong to an installation: they name its instruments, or the people that it notifies.
_OF_THE_INSTALLATION = ("instruments", "jobs", "schedules", "notifiers")


def revision(session: Session) -> str | None:
    return migrate.revision_of(session.connection())


def read(session: Session, fixture: FixtureRow) -> Iterator[tuple[str, Iterator[Values]]]:
    """Yield the name of each table, parents first, with the fixture's rows in it."""
    for table in archived_tables(tables.metadata):
        wanted = _of_fixture(table, fixture.id)
        yield table.name, read_rows(session.connection(), table, wanted, omit=_LOCAL_COLUMNS)


@contextmanager
def loading(
    database: Database, revision: str, rows_of: Callable[[str, ColumnTypes], Iterable[Values]]
) -> Iterator[Session]:
    """Fill an empty database with rows of some revision, and migrate it to this release's.

    They are committed, with what the block has flushed, unless it raises.
    """
    with database.writer.begin() as connection:
        config = migrate.alembic_config(connection)
        command.upgrade(config, revision)
        metadata = MetaData()
        metadata.reflect(connection)
        for table in archived_tables(metadata):
            types = {
                c.name: None if isinstance(c.type, JSON) else c.type.python_type for c in table.c
            }
            for row in rows_of(table.name, types):
                connection.execute(table.insert(), row)
        command.upgrade(config, "head")
        with Session(connection) as session:
            yield session


def copy(source: Session, target: Session) -> None:
    """Add every fixture of `source`, with all its rows, to `target`."""
    for table in archived_tables(tables.metadata):
        copy_rows(source.connection(), target.connection(), table, omit=_LOCAL_COLUMNS)


def archived_tables(metadata: MetaData) -> list[Table]:
    """Return `fixtures`, and every table whose rows cannot exist without one, parents first."""
    tables = [metadata.tables["fixtures"]]
    for table in metadata.sorted_tables:
        parents = {key.column.table for key in table.foreign_keys if not key.parent.nullable}
        if parents and parents <= set(tables) and table.name not in _OF_THE_INSTALLATION:
            tables.append(table)
    return tables


def _of_fixture(table: Table, fixture_id: str) -> ColumnElement[bool]:
    """Return the condition for a row of an archived table to be one of a fixture's."""
    if table.name == "fixtures":
        return table.c.id == fixture_id
    if "fixture_id" in table.c:
        return table.c.fixture_id == fixture_id
    key = next(key for key in table.foreign_keys if not key.parent.nullable)
    return key.parent.in_(select(key.column).where(_of_fixture(key.column.table, fixture_id)))
