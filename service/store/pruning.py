"""Deleting old rows, a batch at a time. `maintenance` decides how old they must be."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Row, delete, exists, func, select
from sqlalchemy.orm import Session

from . import clock, pruned_sweeps, samples, tables
from .analyses import AnalysisRow
from .base import Record
from .database import Database
from .deliveries import DeliveryRow
from .events import EventRow
from .fixtures import FixtureRow
from .jobs import JobRow
from .sweeps import SweepRow

DataTable = type[AnalysisRow] | type[SweepRow]

_BATCH = 1000


def remove_finished_jobs(database: Database, before: datetime) -> None:
    # A run holds its study, which is a result.
    _remove(database, JobRow, JobRow.finished_at < before, JobRow.kind != "run")


def remove_finished_deliveries(database: Database, before: datetime) -> None:
    _remove(database, DeliveryRow, DeliveryRow.finished_at < before)


def remove_events(database: Database, before: datetime) -> None:
    # The newest event stays, since it tells a reader that resumes how far the numbers had got.
    newest = select(func.max(EventRow.seq)).scalar_subquery()
    # So does the clock's last correction, from which `stale` counts.
    corrected = select(func.coalesce(func.max(EventRow.seq), 0)).where(
        EventRow.type == clock.CORRECTED
    )
    spare = (EventRow.seq < newest, EventRow.seq != corrected.scalar_subquery())
    _remove(database, EventRow, EventRow.created_at < before, *spare)


def unreferenced_ids(
    session: Session, table: DataTable, fixture: FixtureRow, before: datetime
) -> list[str]:
    """Return the ids of a fixture's old rows that no other row holds a plain foreign key to."""
    old = select(table.id).where(table.fixture_id == fixture.id, table.created_at < before)
    return list(session.scalars(old.where(*_unreferenced(table, before))))


def remove_unreferenced(session: Session, table: DataTable, ids: list[str]) -> int:
    """Delete those of the rows that are still unreferenced, and return how many."""
    free = (table.id.in_(ids), *_unreferenced(table))
    if table is SweepRow:
        pruned_sweeps.remember(session, list(session.scalars(select(table.id).where(*free))))
    return session.connection().execute(delete(table).where(*free)).rowcount


def outline(session: Session, fixture: FixtureRow, after_seq: int) -> list[Row[*tuple[Any, ...]]]:
    """Return where each of a fixture's later-stored sweeps stands, in order of measurement."""
    names = (
        "seq",
        "id",
        "standard_id",
        "sample_id",
        "history",
        "connection",
        "reconnected",
        "leads",
    )
    query = select(*(getattr(SweepRow, name) for name in names)).order_by(SweepRow.placed_at)
    return list(
        session.execute(query.filter_by(fixture_id=fixture.id).where(SweepRow.seq > after_seq))
    )


def _remove(database: Database, table: type[Record], *filters: ColumnElement[bool]) -> None:
    while True:
        with database.read() as session:
            batch = list(session.scalars(select(table.seq).where(*filters).limit(_BATCH)))
        if not batch:
            return
        with database.write() as session:
            session.connection().execute(delete(table).where(table.seq.in_(batch), *filters))


def _unreferenced(
    table: DataTable, before: datetime | None = None
) -> Iterator[ColumnElement[bool]]:
    """With `before`, the samples that are older than that count as gone already."""
    for other in tables.metadata.sorted_tables:
        for key in other.foreign_keys:
            if key.column.table is table.__table__ and key.ondelete is None:
                stays = [samples.is_newer(before)] if before and other.name == "samples" else []
                yield ~exists().where(key.parent == key.column, *stays)
