"""Pruning the records of finished work, which would otherwise grow without end."""

from datetime import timedelta

from ..store import pruning, shared_blobs
from ..store.base import now
from ..store.database import Database
from .retention import Removed, remove_older

WORKFLOWS_KEPT = timedelta(hours=1)
EVENTS_KEPT = timedelta(days=7)
FINISHED_KEPT = timedelta(days=90)


def tidy(database: Database, keep_days: float | None = None) -> Removed:
    """Prune finished jobs, deliveries and events; and, with `keep_days`, old data too."""
    long_ago = now() - FINISHED_KEPT
    pruning.remove_finished_jobs(database, long_ago)
    pruning.remove_finished_deliveries(database, long_ago)
    pruning.remove_events(database, now() - EVENTS_KEPT)
    shared_blobs.remove_unused(database)
    return remove_older(database, now() - timedelta(days=keep_days)) if keep_days else Removed()
