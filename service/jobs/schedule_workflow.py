"""A schedule's tick, which queues one job, and that job, which takes the sweeps."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from functools import partial

from sqlalchemy.orm import Session

from ..errors import ConflictError, NotFoundError
from ..models.instruments import LOCAL_STATION
from ..models.schedules import ScheduleSettings
from ..store import jobs, runs, schedules
from ..store.base import now
from ..store.new_sweeps import NewSweep
from ..store.schedules import ScheduleRow
from . import connection_checks, engine, execution
from .engine import Context, Work
from .schedules import connected, to_reconnect
from .sweep_sequence import take_sweep

_AT_ONCE = 4


def due_ticks(session: Session, context: Context) -> Iterable[Work]:
    if context.station == LOCAL_STATION:
        for row in schedules.due(session):
            yield Work(_tick_id(row), tick_workflow, "schedules", _AT_ONCE)


@engine.workflow("tick")
def tick_workflow(tick_id: str) -> None:
    engine.step("tick", execution.write, engine.context(), partial(fire, tick_id))


def fire(tick_id: str, session: Session) -> None:
    """Queue a tick's job and move the schedule on, past all ticks missed. Twice does nothing."""
    with suppress(NotFoundError):
        row = schedules.by_id(session, tick_id.partition("@")[0], lock=True)
        if _tick_id(row) != tick_id:
            return
        try:
            _queue(session, row)
        except ConflictError as error:
            row.last_skipped_at, row.last_skip_reason = now(), str(error)
        assert row.next_due_at is not None
        row.next_due_at = row.timetable.after(max(now(), row.next_due_at))


def _tick_id(row: ScheduleRow) -> str:
    return f"{row.id}@{row.next_due_at.timestamp() if row.next_due_at else 'never'}"


def _queue(session: Session, row: ScheduleRow) -> None:
    settings, times, moment = row.settings, row.timetable, now()
    patience = timedelta(seconds=settings.start_within_s)
    if times.after(moment - patience) > moment:
        raise ConflictError("The service was not running when the tick was due.")
    if row.last_job and row.last_job.state in jobs.UNFINISHED:
        raise ConflictError(f"The job of an earlier tick was still {row.last_job.state}.")
    row.last_job = jobs.add(
        session,
        "scheduled",
        row.instrument,
        fixture=row.fixture,
        request={"schedule": row.name, "settings": settings.model_dump(mode="json")},
        start_within_s=settings.start_within_s,
    )


@engine.workflow("scheduled")
def job_workflow(job_id: str) -> None:
    engine.step("sweeps", execution.take_turn, job_id, _take_sweeps)


def _take_sweeps(context: Context, job_id: str) -> None:
    with context.database.read() as session:
        job = jobs.get(session, job_id)
        instrument, fixture = job.instrument, connection_checks.fixture_of(session, job)
        settings = ScheduleSettings.model_validate(job.request["settings"])
        switched = to_reconnect(fixture, settings)
        standards = switched or [connected(fixture, instrument, settings)]
        done = runs.sweeps_done(session, job)
    for position, standard in list(enumerate(standards))[done:]:
        if position > done and not execution.write(context, partial(_goes_on, job_id)):
            return
        take_sweep(
            context,
            job_id,
            instrument,
            standard,
            settings.settings,
            select=bool(switched),
            reconnected=bool(switched),
            store=partial(_store, job_id, position),
        )
    execution.end(context, job_id, "done")


def _goes_on(job_id: str, session: Session) -> bool:
    job = jobs.get(session, job_id, lock=True)
    if job.cancel_requested:
        jobs.finish(session, job, "cancelled")
    return job.state == "running"


def _store(job_id: str, position: int, new: NewSweep, session: Session) -> None:
    job = jobs.get(session, job_id, lock=True)
    if runs.sweeps_done(session, job) != position:  # a commit whose answer was lost
        return
    doubt = connection_checks.vet(session, job, new)
    if doubt is None:
        connection_checks.store(session, job, position, new)
    elif new.reconnected:
        jobs.finish(session, job, "failed", str(connection_checks.missed_selection(new, doubt)))
    else:
        advice = f"It was not stored. Connect {new.standard!r}, and capture it once."
        jobs.finish(session, job, "failed", f"{doubt.reason} {advice}")
