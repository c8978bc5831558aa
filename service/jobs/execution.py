"""A job's turn on its instrument: how it begins, and how it ends whatever goes wrong."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from sqlalchemy.orm import Session

from ...core.errors import HalfwaveError
from ...drivers import CaptureCancelledError
from ..errors import NotFoundError, UnavailableError
from ..store import jobs, postponing
from ..store.base import now
from . import engine
from .engine import Context, Interrupted

Result = TypeVar("Result")

_log = logging.getLogger(__name__)
_idle = threading.Condition()
_in_use = 0

DATABASE_WAIT_S = 300.0
_MAX_OUTAGES = 10  # in one step


def take_turn(job_id: str, work: Callable[[Context, str], None]) -> None:
    """Start a job and do its `work`, which finishes it. A failure finishes it with the cause."""
    context = engine.context()
    if write(context, lambda session: begin(session, job_id)):
        with ending_on_error(context, job_id):
            despite_outages(context, job_id, lambda: work(context, job_id))


def despite_outages(context: Context, job_id: str, step: Callable[[], Result]) -> Result:
    """Take a step of a running job. If it loses the database, take it again, as after a crash."""
    for _ in range(_MAX_OUTAGES):
        with suppress(UnavailableError):
            return step()
        context.pause(0.5)
        if not write(context, lambda session: begin(session, job_id)):
            raise CaptureCancelledError("The job ended while the database was away.")
    return step()


def begin(session: Session, job_id: str) -> bool:
    """Mark a job as running, and say whether there is anything left to do."""
    try:
        job = jobs.get(session, job_id, lock=True)
    except NotFoundError:  # it was deleted while it waited, with its fixture or its instrument
        return False
    if job.cancel_requested:
        jobs.finish(session, job, "cancelled")
    elif job.state == "queued" and job.expires_at < now():
        jobs.expire(session, job)
    elif job.state in jobs.UNFINISHED:
        jobs.start(session, job)
    return job.state == "running"


@contextmanager
def ending_on_error(context: Context, job_id: str) -> Iterator[None]:
    try:
        yield
    except CaptureCancelledError:
        if context.stopping.is_set():
            raise Interrupted from None
        end(context, job_id, "cancelled")
    except HalfwaveError as error:
        end(context, job_id, "failed", " ".join([str(error), *getattr(error, "__notes__", ())]))
    except Exception as error:
        _log.exception("Job %s failed", job_id)
        cause = f"It failed with {type(error).__name__}; the service's log has the details."
        end(context, job_id, "failed", cause)


def end(context: Context, job_id: str, state: str, error: str | None = None) -> None:
    write(context, lambda s: jobs.finish(s, jobs.get(s, job_id, lock=True), state, error))


def write(context: Context, change: Callable[[Session], Result]) -> Result:
    """Make a change, waiting out a database that is away. The change may be tried many times."""
    deadline_s = time.monotonic() + DATABASE_WAIT_S
    while True:
        try:
            return postponing.write(context.database, change)
        except UnavailableError:
            if time.monotonic() > deadline_s or context.stopping.wait(0.5):
                raise


def stop_check(context: Context, job_id: str) -> Callable[[], bool]:
    """Return a test of whether a job should stop, cheap enough to ask often."""
    asked_s, answer = time.monotonic(), False

    def should_stop() -> bool:
        nonlocal asked_s, answer
        check_sole_holder(context)
        if not answer and time.monotonic() - asked_s > 0.2:
            asked_s = time.monotonic()
            with suppress(UnavailableError), context.database.read() as session:
                answer = jobs.get(session, job_id).cancel_requested
        return answer or context.stopping.is_set()

    return should_stop


def check_sole_holder(context: Context) -> None:
    """Refuse to touch an instrument that may have passed to another process during a wait."""
    if not context.is_sole_holder():
        raise _cut_off(context)


@contextmanager
def using_instrument(context: Context) -> Iterator[None]:
    """Make a stopping process wait, so that the analyzer is restored and the sweep stored."""
    global _in_use
    deadline_s = time.monotonic() + DATABASE_WAIT_S
    while not context.is_sole_holder():
        if time.monotonic() > deadline_s:
            raise _cut_off(context)
        context.pause(0.2)
    with _idle:
        if context.stopping.is_set():
            raise Interrupted
        _in_use += 1
    try:
        yield
    finally:
        with _idle:
            _in_use -= 1
            _idle.notify_all()


def wait_until_idle(timeout_s: float) -> bool:
    with _idle:
        return _idle.wait_for(lambda: _in_use == 0, timeout_s)


def _cut_off(context: Context) -> UnavailableError:
    return UnavailableError(
        f"Station {context.station!r} lost the database, and let go of its instruments in case "
        "another process takes its place."
    )
