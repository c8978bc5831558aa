"""Pruning the records of finished work, which would otherwise grow without end."""

from datetime import timedelta

from sqlalchemy import ColumnElement, delete, func, select

from ..store.base import Record, now
from ..store.database import Database
from ..store.deliveries import DeliveryRow
from ..store.events import EventRow
from ..store.jobs import JobRow
from .retention import Removed, remove_older

WORKFLOWS_KEPT = timedelta(hours=1)
EVENTS_KEPT = timedelta(days=7)
FINISHED_KEPT = timedelta(days=90)
_BATCH = 1000


def tidy(database: Database, keep_days: float | None = None) -> Removed:
    """Prune finished jobs, deliveries and events; and, with `keep_days`, old data too."""
    long_ago = now() - FINISHED_KEPT
    # A run holds its study, which is a result.
    _remove(database, JobRow, JobRow.finished_at < long_ago, JobRow.kind != "run")
    _remove(database, DeliveryRow, DeliveryRow.finished_at < long_ago)
    # The newest event stays, since it tells a reader that resumes how far the numbers had got.
    newest = select(func.max(EventRow.seq)).scalar_subquery()
    _remove(database, EventRow, EventRow.created_at < now() - EVENTS_KEPT, EventRow.seq < newest)
    return remove_older(database, now() - timedelta(days=keep_days)) if keep_days else Removed()


def _remove(database: Database, table: type[Record], *filters: ColumnElement[bool]) -> None:
    while True:
        with database.read() as session:
            batch = list(session.scalars(select(table.seq).where(*filters).limit(_BATCH)))
        if not batch:
            return
        with database.write() as session:
            session.connection().execute(delete(table).where(table.seq.in_(batch), *filters))
