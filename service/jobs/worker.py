"""A station's worker: it hands the store's unfinished rows to the engine.

A request only writes a row. Since the row is the hand-over, no crash can fall between accepting
a job and queueing it, and any process can accept a job for any station.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Self

from sqlalchemy.orm import Session

from ..errors import UnavailableError
from ..maintenance.housekeeping import WORKFLOWS_KEPT
from ..models.instruments import LOCAL_STATION
from ..store import jobs, wakeups
from . import (
    captures,
    checks,
    clock_changes,
    delivery_workflow,
    engine,
    execution,
    run_workflow,
    schedule_workflow,
    staleness,
)
from .engine import Context, Work, Workflow

_log = logging.getLogger(__name__)

JOB_WORKFLOWS: dict[str, Workflow] = {
    "capture": captures.workflow,
    "check": checks.workflow,
    "run": run_workflow.workflow,
    "scheduled": schedule_workflow.job_workflow,
}

_FASTEST_POLL_S = 0.05
_SLOWEST_POLL_S = 0.5
# A station that is called for each job asks only in case a call was lost.
_CALLED_POLL_S = 10.0
# Longer than the gaps in a script's series of captures, so that only its first waits for a start.
REST_AFTER_S = 15.0
_RETRY_S = 2.0
_AUDIT_EVERY_S = 3.0
_STOP_WAIT_S = 30.0


def instrument_jobs(session: Session, context: Context) -> Iterable[Work]:
    for job in jobs.unfinished(session, context.station):
        yield Work(job.id, JOB_WORKFLOWS[job.kind], job.instrument.queue)


def expire_jobs(context: Context) -> None:
    with context.database.read() as session:
        overdue = jobs.any_overdue(session)
    if overdue:
        with context.database.write() as session:
            jobs.expire_overdue(session)


# Each source lists the rows that want a workflow now. Each chore is short, and runs every poll.
SOURCES: list[Callable[[Session, Context], Iterable[Work]]] = [
    delivery_workflow.ready_deliveries,
    instrument_jobs,
    schedule_workflow.due_ticks,
]
CHORES: list[Callable[[Context], None]] = [
    clock_changes.watch_the_clock,
    delivery_workflow.lift_silences,
    expire_jobs,
    staleness.watch_for_silence,
]


class Worker:
    """Runs a station's jobs while it is entered. A process can have one at a time."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._woken = threading.Event()
        self._calls = wakeups.Listener(context.database, context.station, self._woken.set)
        self._handed_in: set[str] = set()
        self._stranded: set[str] = set()
        self._audited_s = 0.0
        self._is_new = True
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        database = self._context.database
        with ExitStack() as stack:
            stack.callback(engine.shut_down)
            engine.launch(self._context)
            stack.callback(database.listen(self._on_events))
            stack.enter_context(self._calls)
            thread = threading.Thread(target=self._poll, name="halfwave-worker", daemon=True)
            thread.start()
            stack.callback(self._stop, thread)
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def _on_events(self, types: list[str]) -> None:
        if any(not type.startswith(("sweep.", "analysis.")) for type in types):
            self._woken.set()

    def _stop(self, thread: threading.Thread) -> None:
        self._context.stopping.set()
        self._woken.set()
        thread.join(_STOP_WAIT_S)
        if not execution.wait_until_idle(_STOP_WAIT_S):
            _log.warning("An instrument is still in use; its set-up is restored at the next start.")

    def _poll(self) -> None:
        wait_s = 0.0
        while not self._context.stopping.is_set():
            # Look again soon after a change: the job that just ended is about to free its queue.
            woken = self._woken.wait(wait_s)
            self._woken.clear()
            wait_s = _FASTEST_POLL_S if woken else 2 * wait_s + _FASTEST_POLL_S
            failed = False
            for task in (self._dispatch, *CHORES):
                try:
                    task(self._context)
                except UnavailableError as error:
                    _log.warning("%s", error)
                    failed = True
                except Exception:
                    _log.exception("The worker's %s failed, and will be tried again", task.__name__)
                    failed = True
            wait_s = _RETRY_S if failed else min(wait_s, self._slowest_poll_s())

    def _slowest_poll_s(self) -> float:
        # Schedules and messages, which are the local station's, fall due without a call.
        only_jobs = self._context.station != LOCAL_STATION
        called = only_jobs and self._calls.is_listening and not engine.is_awake()
        return _CALLED_POLL_S if called else _SLOWEST_POLL_S

    def _dispatch(self, context: Context) -> None:
        if self._is_new:
            checks.submit_after_crash(context)
            self._is_new = False
        wanted = self._wanted()
        self._handed_in &= {work.id for work in wanted}
        if wanted and not engine.is_awake():
            engine.wake_up(wanted)
        elif not wanted and engine.rest_after(REST_AFTER_S, WORKFLOWS_KEPT):
            self._rested()
        is_due = time.monotonic() - self._audited_s > _AUDIT_EVERY_S
        if self._handed_in and is_due and context.is_sole_holder():
            self._audit()
        for work in wanted:
            if work.id not in self._handed_in:
                engine.enqueue(work)
                self._handed_in.add(work.id)
        for queue in {work.queue for work in wanted}:
            engine.wake(queue)

    def _rested(self) -> None:
        self._stranded.clear()
        if self._context.station != LOCAL_STATION:  # whose connections also serve requests
            self._context.database.close_spare_connections()

    def _audit(self) -> None:
        """Pick up the work that the engine dropped while the database was away or full."""
        self._handed_in -= set(engine.forget_ended(list(self._handed_in)))
        # Seen once, a workflow may only be about to start, or have just ended.
        stranded = engine.stranded()
        for id in stranded & self._stranded:
            engine.resume(id)
        self._stranded, self._audited_s = stranded - self._stranded, time.monotonic()

    def _wanted(self) -> list[Work]:
        with self._context.database.read() as session:
            return [work for source in SOURCES for work in source(session, self._context)]
