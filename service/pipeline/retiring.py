"""Taking a fixture, a standard or an instrument out of use, and bringing it back. It comes locked.

Only a mark is set. Schedules stop by that mark and are not paused, so those that were active, and
no others, go on afterwards.
"""

from sqlalchemy.orm import Session

from ..errors import ConflictError
from ..findings.registry import RULES, VERDICT_RULES
from ..rules import lifecycle
from ..rules.review import review
from ..store import alerts, analyses, dependants, jobs
from ..store.analyses import KIT
from ..store.base import now
from ..store.events import emit
from ..store.fixtures import FixtureRow, StandardRow
from ..store.instruments import InstrumentRow
from ..store.jobs import JobRow
from ..store.schedules import ScheduleRow
from .analysing import refresh


def set_fixture_retired(session: Session, fixture: FixtureRow, retired: bool) -> None:
    if fixture.retired == retired:
        return
    schedules, queued = dependants.hold_work(session, fixture)
    fixture.retired = retired
    _follow(session, schedules, queued if retired else [], f"Fixture {fixture.name!r}")
    if retired:
        lifecycle.resolve_all(session, fixture, "The fixture was retired.")
    else:
        review(session, fixture, "settings", afresh=set(RULES))
    emit(session, f"fixture.{_event(retired)}", fixture=fixture.name)
    emit(session, "fixture.changed", fixture=fixture.name)


def set_standard_retired(
    session: Session, fixture: FixtureRow, name: str, retired: bool, *, done: str = "retired"
) -> None:
    """`done` is what its alerts and its jobs are told has become of it."""
    standard = fixture.standard(name)
    if standard.retired == retired:
        return
    if retired:
        check_can_be_spared(fixture, standard, done)
    schedules, queued = dependants.hold_work(session, fixture)
    standard.retired = retired
    needing = [job for job in queued if retired and _needs(job, standard)]
    _follow(session, schedules, needing, f"Standard {name!r}", done)
    own = [alert for alert in alerts.open_of(session, fixture) if alert.standard == name]
    lifecycle.reconcile(session, fixture, [], dict.fromkeys(own, f"Its standard was {done}."))
    is_new_result = standard.kind == "line" and _analyse_again(session, fixture, standard)
    review(session, fixture, "settings", afresh=VERDICT_RULES if is_new_result else ())
    emit(session, f"standard.{_event(retired)}", fixture=fixture.name, standard=name)
    emit(session, "fixture.changed", fixture=fixture.name)


def set_instrument_retired(session: Session, instrument: InstrumentRow, retired: bool) -> None:
    if instrument.retired == retired:
        return
    schedules, queued = dependants.hold_work(session, instrument)
    instrument.retired = retired
    # A check goes on: it may be the one that restores the analyzer after a crash.
    sweeping = [job for job in queued if retired and job.kind != "check"]
    _follow(session, schedules, sweeping, f"Instrument {instrument.name!r}")
    emit(session, f"instrument.{_event(retired)}", instrument=instrument.name)
    emit(session, "instrument.changed", instrument=instrument.name)


def check_can_be_spared(fixture: FixtureRow, standard: StandardRow, done: str) -> None:
    if standard.kind == "thru":
        raise ConflictError(
            f"{standard.name!r} is the thru of fixture {fixture.name!r}, which every result needs, "
            f"so it cannot be {done} without its fixture. If it was replaced, mark the fixture as "
            "serviced."
        )
    if fixture.of_kind("line") == [standard]:
        raise ConflictError(
            f"{standard.name!r} is the last line in use of fixture {fixture.name!r}, so it cannot "
            f"be {done} without its fixture. Add another line first."
        )


def _analyse_again(session: Session, fixture: FixtureRow, line: StandardRow) -> bool:
    """Take a line out of the fixture's result or into it, and say whether it had any part."""
    had_part = line.id in fixture.current
    if line.retired:
        analyses.set_current(session, fixture, line.id, None)
        if len(fixture.of_kind("line")) == 1:
            analyses.set_current(session, fixture, KIT, None)
        elif had_part:
            refresh(session, fixture, "settings")
    else:
        refresh(session, fixture, "settings", [line])
    return had_part or line.id in fixture.current


def _needs(job: JobRow, standard: StandardRow) -> bool:
    return job.standard_id == standard.id or standard.name in (job.request.get("standards") or ())


def _follow(
    session: Session,
    schedules: list[ScheduleRow],
    cancelled: list[JobRow],
    what: str,
    done: str = "retired",
) -> None:
    """Cancel some jobs, and stop or restart each schedule as the marks now stand."""
    for job in cancelled:
        jobs.finish(session, job, "cancelled", f"{what} was {done} before the job began.")
    for schedule in schedules:
        is_active = not schedule.paused and schedule.halted_by is None
        if is_active == (schedule.next_due_at is not None):
            continue
        schedule.counted_from = now()
        schedule.next_due_at = schedule.timetable.after(now()) if is_active else None
        if (last := schedule.last_job) and last.state == "queued":
            jobs.finish(session, last, "cancelled", f"{what} was {done} before the job began.")
        emit(session, "schedule.changed", schedule=schedule.name, fixture=schedule.fixture.name)


def _event(retired: bool) -> str:
    return "retired" if retired else "brought_back"
