"""Statements that pass the ORM by, for what every sweep needs. A flush takes several times as long.

A row must hold the ids of what it refers to, since no relationship is followed.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from sqlalchemy import Insert, Row, Select, Table, Update, bindparam, inspect
from sqlalchemy.orm import Session, make_transient_to_detached
from sqlalchemy.orm.attributes import set_committed_value

from .base import Base, Record


def rows(
    session: Session, query: Select[*tuple[Any, ...]], values: dict[str, Any]
) -> Sequence[Row]:
    """Return the columns that a query selects."""
    session.flush()
    return session.connection().execute(query, values).all()


def append(session: Session, table: type[Base], *rows: dict[str, Any]) -> None:
    """Insert rows that this transaction will not look at again. All must set the same columns."""
    if rows:
        session.flush()
        session.connection().execute(_inserting(table, inline=True), rows)


def add(session: Session, row: Record) -> None:
    """Insert a record, and leave it in the session as if it had been read."""
    session.flush()
    kind, held = type(row), vars(row)
    values = {c: held[name] for name, c in _columns(kind).items() if held.get(name) is not None}
    result = session.connection().execute(_inserting(kind, inline=False), values)
    written: Any = result.last_inserted_params()  # with the defaults
    held |= {name: written.get(column) for name, column in _columns(kind).items()}
    held |= zip(["seq"], result.inserted_primary_key or (), strict=True)
    make_transient_to_detached(row)
    session.add(row)


def update(session: Session, row: Base, **values: Any) -> None:
    """Change some columns of a row, in the database and in the session."""
    session.flush()
    kind = type(row)
    if changed := {name: value for name, value in values.items() if value != getattr(row, name)}:
        key = {f"key_{place}": value for place, value in enumerate(inspect(row).identity or ())}
        columns = {_columns(kind)[name]: value for name, value in changed.items()}
        session.connection().execute(_updating(kind), key | columns)
    for name, value in changed.items():
        set_committed_value(row, name, value)


def _table(kind: type[Base]) -> Table:
    return kind.metadata.tables[kind.__tablename__]


@cache
def _columns(kind: type[Base]) -> dict[str, str]:
    """Return the name of each attribute's column."""
    return {name: column.name for name, column in inspect(kind).columns.items()}


@cache
def _inserting(kind: type[Base], *, inline: bool) -> Insert:
    return _table(kind).insert().inline() if inline else _table(kind).insert()


@cache
def _updating(kind: type[Base]) -> Update:
    key = (each == bindparam(f"key_{place}") for place, each in enumerate(_table(kind).primary_key))
    return _table(kind).update().where(*key)
