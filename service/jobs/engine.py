"""The durable job engine, DBOS. No other module imports it.

A workflow takes the id of a row and nothing else, and reads all it needs from the store. Every
step must be safe to run twice, since the one that a crash interrupts is run again.

While it runs, DBOS holds several connections and polls at rates that no setting changes. So it is
put to rest when there is no work, and woken for the next. Its tables stay as they are meanwhile.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import wraps
from typing import Any, TypeVar

from dbos import DBOS, DBOSClient, DBOSConfig, DBOSPortableJSONSerializer, SetWorkflowID
from dbos import error as dbos_errors
from sqlalchemy.exc import DBAPIError

from ..errors import UnavailableError
from ..models.instruments import LOCAL_STATION
from ..settings import Settings
from ..store.blobs import digest
from ..store.database import Database, unpooled
from . import engine_database

Result = TypeVar("Result")
Workflow = Callable[[str], None]

# Unfinished workflows resume only under the version that began them, so this is not the release
# number. It changes only if the order of a workflow's steps does.
_WORKFLOW_VERSION = "1"
_POLL_S = 0.5
# On SQLite a thread of the engine sleeps this long at a time, and stopping waits for it.
_LISTENER_SLEEP_S = 0.1
_FAILURES = (DBAPIError, dbos_errors.DBOSException)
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
    # Asks the database, and is False if another process has taken over.
    renew_lease: Callable[[], bool] = lambda: True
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


@dataclass
class _State:
    context: Context
    url: str
    options: dict[str, Any]
    is_awake: bool = False
    # When it was last woken, or a workflow last ended.
    active_s: float = 0.0
    queues: set[str] = field(default_factory=set)
    # Held by a thread other than the worker's while it uses the engine, which then cannot rest.
    in_use: threading.RLock = field(default_factory=threading.RLock)


_state: _State | None = None
_running: set[str] = set()


def _launched() -> _State:
    if _state is None:
        raise Interrupted
    return _state


def context() -> Context:
    return _launched().context


def workflow(name: str) -> Callable[[Workflow], Workflow]:
    def register(function: Workflow) -> Workflow:
        @wraps(function)
        def tracked(id: str) -> None:
            _running.add(id)
            try:
                function(id)
            finally:
                if state := _state:
                    state.active_s = time.monotonic()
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
    global _state
    _state = _State(new_context, *engine_database.prepare(new_context.database))
    try:
        _start(_state, migrate=True)
    except _FAILURES as error:
        cause = getattr(error, "orig", error)
        raise engine_database.unusable(new_context.database, cause) from error


def is_awake() -> bool:
    return _state is not None and _state.is_awake


def rest_after(quiet_s: float, kept: timedelta) -> bool:
    """Prune and stop the engine, if no workflow has run for so long. Say whether it was stopped."""
    state = _launched()
    is_quiet = state.is_awake and not _running and time.monotonic() - state.active_s >= quiet_s
    if not (is_quiet and state.in_use.acquire(blocking=False)):
        return False
    try:
        prune(kept)
        state.is_awake = False
        DBOS.destroy()
    finally:
        state.in_use.release()
    return True


def wake_up(wanted: Iterable[Work]) -> None:
    """Start the engine again after a rest, unless the station has passed to another process."""
    state = _launched()
    # A start takes back all that is running under the station's name, whoever runs it.
    if not state.context.renew_lease():
        raise UnavailableError(f"Station {state.context.station!r} is another process's now.")
    # Once it runs, it takes up to a second to notice a new queue. `enqueue` makes any that fails.
    state.queues.clear()
    with suppress(*_FAILURES):
        for work in wanted:
            open_queue(work.queue, work.concurrency)
    try:
        # To migrate on PostgreSQL it would also visit the database `postgres`, each time.
        _start(state, migrate=state.context.database.is_sqlite)
    except _FAILURES as error:
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        raise UnavailableError(f"The job engine cannot start at present: {cause}.") from error


def _start(state: _State, *, migrate: bool) -> None:
    # Each station is an application of its own, so it hears its own queues and no others, those
    # made after it started included.
    name = _name(state.context.station)
    config: DBOSConfig = {
        "name": name,
        "system_database_url": state.url,
        "db_engine_kwargs": state.options,
        "application_version": f"{name}-{_WORKFLOW_VERSION}",
        "executor_id": name,
        "serializer": DBOSPortableJSONSerializer(),
        "log_level": "WARNING",
        "sys_db_pool_size": 5,
        "run_migrations": migrate,
        "notification_listener_polling_interval_sec": _LISTENER_SLEEP_S,
    }
    DBOS(config=config)
    logging.getLogger("dbos").addFilter(_is_not_failed_launch)
    try:
        DBOS.launch()
    except BaseException:
        DBOS.destroy()
        raise
    state.is_awake, state.active_s = True, time.monotonic()


def _is_not_failed_launch(record: logging.LogRecord) -> bool:
    """Keep the engine from logging a traceback of the error that it goes on to raise."""
    return not str(record.msg).startswith("DBOS failed to launch")


def shut_down() -> None:
    global _state
    DBOS.destroy()
    _state = None


def enqueue(work: Work) -> None:
    """Hand work to the engine. Handing it in again changes nothing."""
    open_queue(work.queue, work.concurrency)
    with SetWorkflowID(work.id):
        DBOS.enqueue_workflow(work.queue, work.workflow, work.id)


def open_queue(name: str, concurrency: int = 1) -> None:
    """Make a queue, whether the engine is awake or not."""
    state = _launched()
    if name in state.queues:
        return
    client = DBOSClient(
        system_database_engine=unpooled(state.url, state.options),
        application_name=_name(state.context.station),
        serializer=DBOSPortableJSONSerializer(),
        lazy=True,
        retry_connection_errors=False,
    )
    try:
        # The global limit alone frees a queue while a cancelled workflow's step still runs.
        client.register_queue(
            name,
            global_concurrency=concurrency,
            worker_concurrency=concurrency,
            polling_interval_sec=_POLL_S,
        )
    finally:
        client.destroy()
    state.queues.add(name)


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
    """Delete this station's ended workflows, unless it rests. The store holds all that matters."""
    state, before = _state, (datetime.now(UTC) - older_than).isoformat()
    if state is None:
        return
    with state.in_use:
        while state.is_awake and (
            old := DBOS.list_workflows(
                status=_ENDED, end_time=before, limit=500, load_input=False, load_output=False
            )
        ):
            DBOS.delete_workflows([status.workflow_id for status in old])


def _name(station: str) -> str:
    return f"halfwave-{digest(station.encode())[:16]}"
