"""The `stale` rule: sweeps that were expected have not come, or captures keep failing."""

from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from ..findings import wording
from ..findings.finding import Finding
from ..models.rules import StaleRule
from ..store import arrivals, schedules
from ..store.arrivals import Arrivals
from ..store.base import now
from ..store.jobs import JobRow


def judge(
    session: Session, seen: Arrivals, rule: StaleRule, *, running_for_s: float | None = None
) -> Finding:
    """Return the fixture's finding. `running_for_s` is the time since the service started."""
    fixture = seen.fixture
    times = (fixture.created_at, fixture.serviced_at, seen.last_sweep_at)
    since = max(time for time in times if time)
    late, failed = _expectations_missed(seen, since, rule), _failures(session, seen, rule)
    if not late and not failed:
        return Finding(rule="stale", verdict="clear", message="")
    sentences = []
    if late:
        sentences.append(
            f"no sweep has arrived since {since:%Y-%m-%d %H:%M} UTC, though {' and '.join(late)}."
        )
    if failed:
        count = "capture or run" if len(failed) == 1 else f"{len(failed)} captures or runs"
        sentences.append(
            f"{'The' if late else 'the'} last {count} failed, on instrument "
            f"{failed[0].instrument_name!r} with: {(failed[0].error or '').rstrip('.')}."
        )
    # After downtime everything is overdue, and about to arrive.
    catching_up = not failed and running_for_s is not None and running_for_s < rule.grace_s
    return Finding(
        rule="stale",
        verdict="hold" if catching_up else "fire",
        severity="warning",
        message=(
            f"{wording.place(fixture.name, None)}{' '.join(sentences)} Its figures and its other "
            "alerts may be out of date. Check the analyzer, its station and whatever sends the "
            "sweeps; if none are wanted, pause the schedule or unset expected_every_s."
        ),
        details={
            "last_sweep_at": seen.last_sweep_at and seen.last_sweep_at.isoformat(),
            "overdue": bool(late),
            "failed_job_ids": [job.id for job in failed],
        },
    )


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
    if seen.last_job is None or not _still_matters(seen.last_job, seen):
        return []
    jobs = arrivals.ended_jobs(session, seen.fixture, rule.failures)
    in_a_row = len(jobs) == rule.failures and all(_still_matters(job, seen) for job in jobs)
    return jobs if in_a_row else []


def _still_matters(job: JobRow, seen: Arrivals) -> bool:
    if job.state != "failed" or job.finished_at is None:
        return False
    # A captured sweep proves less than an uploaded one: its job may yet fail at the next standard.
    uploaded_at = seen.last_sweep_at if seen.last_sweep_source == "upload" else None
    if any(time and time > job.finished_at for time in (uploaded_at, seen.fixture.serviced_at)):
        return False
    return job.kind != "scheduled" or any(
        schedule.name == job.request.get("schedule") and schedule.counted_from <= job.created_at
        for schedule in seen.active_schedules
    )
