"""Years of a fixture's life in a minute: a stretch of real use, copied in SQL many times over."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Integer,
    MetaData,
    String,
    Table,
    func,
    select,
    true,
)

from halfwave.service.store.base import UtcTime, now
from halfwave.service.store.database import Database
from halfwave.service.store.tables import metadata

# Each table that grows with sweeps, parents first, and the table whose row its rows belong to.
GROWING = {
    "sweeps": None,
    "sweep_blobs": ("sweep_id", "sweeps"),
    "drift_points": ("sweep_id", "sweeps"),
    "analyses": None,
    "analysis_blobs": ("analysis_id", "analyses"),
    "trend_points": None,
    "alerts": None,
    "alert_changes": ("alert_id", "alerts"),
    "jobs": None,
    "events": None,
    "changes": None,
}
_RENAMED = ("id", "sweep_id", "analysis_id", "alert_id", "checksum")
_TAG_LENGTH = 12

# A copy's ids begin with its tag, which keeps them unique and its references whole.
_COPIES = Table(
    "copies",
    MetaData(),
    Column("number", Integer),
    Column("tag", String),
    Column("at", UtcTime),
    prefixes=["TEMPORARY"],
)


@contextmanager
def repeated(database: Database, times: int) -> Iterator[None]:
    """Make it as if the block, which stores sweeps, had run `times` times."""
    before = _last_seqs(database)
    yield
    after = _last_seqs(database)
    copies = [{"number": n, "tag": uuid.uuid4().hex, "at": now()} for n in range(1, times)]
    with database.write() as session:
        connection = session.connection()
        _COPIES.create(connection)
        connection.execute(_COPIES.insert(), copies)
        for name in GROWING:
            _copy(connection, metadata.tables[name], _added(name, before, after))
        _COPIES.drop(connection)


def _last_seqs(database: Database) -> dict[str, int]:
    with database.read() as session:
        return {
            name: session.scalar(select(func.max(metadata.tables[name].c.seq))) or 0
            for name, parent in GROWING.items()
            if parent is None
        }


def _added(name: str, before: dict[str, int], after: dict[str, int]) -> ColumnElement[bool]:
    table = metadata.tables[name]
    if parent := GROWING[name]:
        key, parent_name = parent
        ids = select(metadata.tables[parent_name].c.id).where(_added(parent_name, before, after))
        return table.c[key].in_(ids)
    added = table.c.seq.between(before[name] + 1, after[name])
    return added & table.c.open_key.is_(None) if name == "alerts" else added


def _copy(connection: Connection, table: Table, added: ColumnElement[bool]) -> None:
    values = {column.name: _value(column) for column in table.c if column.name != "seq"}
    rows = select(*values.values()).join_from(table, _COPIES, true()).where(added)
    if "seq" in table.c:
        rows = rows.order_by(_COPIES.c.number, table.c.seq)
    connection.execute(table.insert().from_select(list(values), rows))


def _value(column: Column) -> ColumnElement:
    if column.name in _RENAMED:
        tag = func.substr(_COPIES.c.tag, 1, _TAG_LENGTH, type_=String)
        return tag + func.substr(column, _TAG_LENGTH + 1, type_=String)
    is_time = column.name in ("created_at", "measured_at", "placed_at")
    return _COPIES.c.at.label(column.name) if is_time else column
