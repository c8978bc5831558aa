"""The durable job engine, DBOS. No other module imports it.

A workflow takes the id of a row and nothing else, and reads all it needs from the store. Every
step must be safe to run twice, since the one that a crash interrupts is run again.
"""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import wraps
from typing import Any, TypeVar

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, SetWorkflowID
from dbos import error as dbos_errors
from sqlalchemy.exc import DBAPIError

from ..models.instruments import LOCAL_STATION
from ..settings import Settings
from ..store.blobs import digest
from ..store.database import Database
from . import engine_database

Result = TypeVar("Result")
Workflow = Callable[[str], None]

# Unfinished workflows resume only under the version that began them, so this is not the release
# number. It changes only if the order of a workflow's steps does.
_WORKFLOW_VERSION = "1"
_POLL_S = 0.5
_ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]


class Interrupted(BaseException):
    """Ends a step because the process is stopping; the workflow resumes at the next start."""


@dataclass(frozen=True)
class Context:
    """What workflows work with. The engine is one to a process, and so is this."""

    database: Database
    settings: Settings
    station: str = LOCAL_STATION
    # False while the database is out of reach for so long that another process may take over.
    is_sole_holder: Callable[[], bool] = lambda: True
    stopping: threading.Event = field(default_factory=threading.Event)

    def pause(self, seconds: float) -> None:
        """Wait, unless the process is stopping."""
        if self.stopping.wait(seconds):
            raise Interrupted


@dataclass(frozen=True)
class Work:
    """A row that wants a workflow. Work on one queue starts in the order it was handed in."""

    id: str
    workflow: Workflow
    queue: str
    concurrency: int = 1


_context: Context | None = None
_queues: set[str] = set()
_running: set[str] = set()


def context() -> Context:
    if _context is None:
        raise Interrupted
    return _context


def workflow(name: str) -> Callable[[Workflow], Workflow]:
    def register(function: Workflow) -> Workflow:
        @wraps(function)
        def tracked(id: str) -> None:
            _running.add(id)
            try:
                function(id)
            finally:
                _running.discard(id)

        return DBOS.workflow(name=name)(tracked)

    return register


def step(name: str, function: Callable[..., Result], *args: Any) -> Result:
    """Run `function`, and record its JSON result so that a resumed workflow skips it."""
    return DBOS.run_step({"name": name}, function, *args)


def sleep(seconds: float) -> None:
    """Wait between steps. The wait goes on across a restart."""
    until_s = step("plan wake-up", lambda: time.time() + seconds)
    context().pause(min(max(0.0, until_s - time.time()), seconds))


def launch(new_context: Context) -> None:
    """Start the engine, and resume what this station left unfinished."""
    global _context
    _context = new_context
    _queues.clear()
    # Each station is an application of its own, so it hears its own queues and no others, those
    # made after it started included.
    name = _name(new_context.station)
    url, options = engine_database.prepare(new_context.database)
    config: DBOSConfig = {
        "name": name,
        "system_database_url": url,
        "db_engine_kwargs": options,
        "application_version": f"{name}-{_WORKFLOW_VERSION}",
        "executor_id": name,
        "serializer": DBOSPortableJSONSerializer(),
        "log_level": "WARNING",
        "sys_db_pool_size": 5,
    }
    DBOS(config=config)
    logging.getLogger("dbos").addFilter(_is_not_failed_launch)
    try:
        DBOS.launch()
    except (DBAPIError, dbos_errors.DBOSException) as error:
        cause = getattr(error, "orig", error)
        raise engine_database.unusable(new_context.database, cause) from error


def _is_not_failed_launch(record: logging.LogRecord) -> bool:
    """Keep the engine from logging a traceback of the error that it goes on to raise."""
    return not str(record.msg).startswith("DBOS failed to launch")


def shut_down() -> None:
    global _context
    DBOS.destroy()
    _context = None


def enqueue(work: Work) -> None:
    """Hand work to the engine. Handing it in again changes nothing."""
    open_queue(work.queue, work.concurrency)
    with SetWorkflowID(work.id):
        DBOS.enqueue_workflow(work.queue, work.workflow, work.id)


def open_queue(name: str, concurrency: int = 1) -> None:
    if name not in _queues:
        # The global limit alone frees a queue while a cancelled workflow's step still runs.
        DBOS.register_queue(
            name,
            global_concurrency=concurrency,
            worker_concurrency=concurrency,
            polling_interval_sec=_POLL_S,
        )
        _queues.add(name)


def wake(queue: str) -> None:
    DBOS.wake_queue(queue)


def forget_ended(ids: list[str]) -> list[str]:
    """Delete those of the workflows that have ended, so that their ids can be used again."""
    found = DBOS.list_workflows(workflow_ids=ids, load_input=False, load_output=False)
    ended = [status.workflow_id for status in found if status.status in _ENDED]
    if ended:
        DBOS.delete_workflows(ended)
    return ended


def stranded() -> set[str]:
    """Return the workflows that hold a place on a queue, although nothing runs them just now.

    One stays so if the engine could not record how it ended, as on a full disk.
    """
    pending = DBOS.list_workflows(
        status="PENDING", executor_id=_name(context().station), load_input=False, load_output=False
    )
    return {status.workflow_id for status in pending} - _running


def resume(id: str) -> None:
    """Put a stranded workflow back in its place on its queue."""
    DBOS.resume_workflow(id)


def prune(older_than: timedelta) -> None:
    """Delete this station's ended workflows. Their rows in the store hold all that matters."""
    before = (datetime.now(UTC) - older_than).isoformat()
    while old := DBOS.list_workflows(
        status=_ENDED, end_time=before, limit=500, load_input=False, load_output=False
    ):
        DBOS.delete_workflows([status.workflow_id for status in old])


def _name(station: str) -> str:
    return f"halfwave-{digest(station.encode())[:16]}"
