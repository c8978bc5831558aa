"""What the `stale` rule is told: the sweeps that are overdue, and the jobs that have failed."""

from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from ..findings.facts import Silence
from ..models.rules import StaleRule
from ..store import arrivals, clock, schedules
from ..store.arrivals import Arrivals
from ..store.base import CLOCK_SLACK, now
from ..store.jobs import JobRow


def of(
    session: Session, seen: Arrivals, rule: StaleRule, *, running_for_s: float | None = None
) -> Silence:
    """Return what has not come. `running_for_s` is the time since the service started."""
    fixture = seen.fixture
    times = (fixture.created_at, fixture.serviced_at, seen.last_sweep_at)
    since = max(_believed(session, time) for time in times if time)
    return Silence(
        since=f"{since:%Y-%m-%d %H:%M} UTC",
        missed=_expectations_missed(seen, since, rule),
        failed=[(j.id, j.instrument_name, j.error or "") for j in _failures(session, seen, rule)],
        last_sweep_at=seen.last_sweep_at and seen.last_sweep_at.isoformat(),
        catching_up=running_for_s is not None and running_for_s < rule.grace_s,
    )


def _believed(session: Session, time: datetime) -> datetime:
    """What was dated by a clock that ran ahead had happened by the time that it was corrected."""
    return time if time <= now() + CLOCK_SLACK else clock.corrected_at(session) or now()


def _expectations_missed(seen: Arrivals, since: datetime, rule: StaleRule) -> list[str]:
    cutoff = now() - timedelta(seconds=rule.grace_s)
    # A tick that outlasts its interval makes the next ones skip, which is no fault.
    due_by = cutoff - _time_taken(seen.last_job)
    missed = [
        f"schedule {schedule.name!r} is active"
        for schedule in seen.active_schedules
        if since < due_by and schedules.expected_by(schedule, since, rule.missed) < due_by
    ]
    every_s = rule.expected_every_s
    if every_s and (cutoff - since).total_seconds() > rule.missed * every_s:
        missed.append(f"one is expected every {every_s:,.10g} s")
    return missed


def _time_taken(job: JobRow | None) -> timedelta:
    if (
        job
        and (job.kind, job.state) == ("scheduled", "done")
        and job.started_at
        and job.finished_at
    ):
        return job.finished_at - job.started_at
    return timedelta()


def _failures(session: Session, seen: Arrivals, rule: StaleRule) -> list[JobRow]:
    """Return the latest jobs, if enough of them have failed in a row and still matter."""
    if seen.last_job is None or not _still_matters(session, seen.last_job, seen):
        return []
    jobs = arrivals.ended_jobs(session, seen.fixture, rule.failures)
    in_a_row = len(jobs) == rule.failures and all(
        _still_matters(session, job, seen) for job in jobs
    )
    return jobs if in_a_row else []


def _still_matters(session: Session, job: JobRow, seen: Arrivals) -> bool:
    if job.state != "failed" or job.finished_at is None:
        return False
    # A captured sweep proves less than an uploaded one: its job may yet fail at the next standard.
    uploaded_at = seen.last_sweep_at if seen.last_sweep_source == "upload" else None
    times = (uploaded_at, seen.fixture.serviced_at)
    if any(time and _believed(session, time) > job.finished_at for time in times):
        return False
    return job.kind != "scheduled" or any(
        schedule.name == job.request.get("schedule") and schedule.counted_from <= job.created_at
        for schedule in seen.active_schedules
    )
