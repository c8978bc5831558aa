"""Creating and changing schedules, and deciding what one of them sweeps."""

from sqlalchemy.orm import Session

from ...core.errors import HalfwaveError, InputError
from ..errors import ConflictError
from ..models.common import changed
from ..models.instruments import Job
from ..models.schedules import NewSchedule, Schedule, ScheduleSettings
from ..store import fixtures, instruments, jobs, schedules
from ..store.base import now
from ..store.events import emit
from ..store.fixtures import FixtureRow, StandardRow
from ..store.instruments import InstrumentRow
from ..store.schedules import ScheduleRow
from . import captures, connection_checks, runs

_TIMES = {"every_s", "cron", "time_zone", "paused"}
_CHOICE = {"standards", "reconnect", "paused"}


def create(session: Session, new: NewSchedule) -> ScheduleRow:
    row = ScheduleRow(
        name=new.name,
        instrument=instruments.held(session, new.instrument),
        fixture=fixtures.held(session, new.fixture),
    )
    settings = ScheduleSettings(**new.model_dump(include=set(ScheduleSettings.model_fields)))
    _apply(session, row, settings, _TIMES | _CHOICE)
    if row.halted_by:
        raise ConflictError(row.halted_by)
    schedules.add(session, row)
    _announce(session, row, "created")
    return row


def change(session: Session, name: str, change: ScheduleSettings) -> ScheduleRow:
    row = schedules.get(session, name, lock=True)
    before = row.settings
    retimed = change.every_s is not None or change.cron is not None
    base = before.model_copy(update={"every_s": None, "cron": None}) if retimed else before
    after = changed(base, change)
    differing = {field for field, value in after if value != getattr(before, field)}
    if differing & _CHOICE:
        _withdraw(session, row)
    _apply(session, row, after, differing)
    _announce(session, row, "changed")
    return row


def delete(session: Session, name: str) -> None:
    row = schedules.get(session, name, lock=True)
    _withdraw(session, row)
    _announce(session, row, "deleted")
    schedules.remove(session, row)


def to_reconnect(fixture: FixtureRow, settings: ScheduleSettings) -> list[StandardRow]:
    """Return the standards that a tick selects in turn; none, if it sweeps what is connected."""
    if settings.standards is None:
        switched = [
            standard for standard in connection_checks.thru_and_lines(fixture) if standard.select
        ]
        return switched if settings.reconnect else []
    named = [each for each in runs.named(fixture, settings.standards) if not each.retired]
    unswitched = [standard.name for standard in named if not standard.select]
    if settings.reconnect and not unswitched:
        return named
    if len(named) > 1:
        why = f"{unswitched[0]!r} has no select commands" if unswitched else "reconnect is false"
        raise InputError(
            f"A schedule cannot change between these standards, as {why}. Name only the one that "
            "stays connected, or give each its select commands."
        )
    return []


def connected(
    fixture: FixtureRow, instrument: InstrumentRow, settings: ScheduleSettings
) -> StandardRow:
    """Return the standard that a tick which reconnects nothing would sweep, if that is known."""
    known = next((s for s in fixture.standards if s.id == instrument.connected_standard_id), None)
    if settings.standards and (known is None or known.name != settings.standards[0]):
        raise ConflictError(
            f"{settings.standards[0]!r} is no longer known to be connected to {instrument.name!r}. "
            "Connect it, then capture it once, or pause and resume the schedule."
        )
    if known is None or known.retired:
        raise ConflictError(
            f"No standard of {fixture.name!r} is known to be connected to {instrument.name!r}. "
            "Capture the one that is, or name it in the schedule's standards."
        )
    return known


def public(row: ScheduleRow) -> Schedule:
    return Schedule(
        **row.settings.model_dump(),
        id=row.id,
        name=row.name,
        instrument=row.instrument.name,
        fixture=row.fixture.name,
        created_at=row.created_at,
        next_due_at=row.next_due_at,
        problem=row.halted_by or _problem(row),
        last_job=Job.model_validate(row.last_job) if row.last_job else None,
        last_skipped_at=row.last_skipped_at,
        last_skip_reason=row.last_skip_reason,
    )


def _apply(
    session: Session, row: ScheduleRow, settings: ScheduleSettings, differing: set[str]
) -> None:
    row.settings_json = settings.model_dump(mode="json", exclude={"paused"})
    row.paused = settings.paused
    is_stopped = row.paused or row.halted_by is not None
    if differing & _TIMES or is_stopped != (row.next_due_at is None):
        row.counted_from = now()
        first_due_at = row.timetable.after(row.counted_from)
        row.next_due_at = None if is_stopped else first_due_at
    if row.paused and differing <= {"paused"}:  # pausing must work whatever has gone wrong since
        return
    captures.check_stimulus(settings.settings, row.instrument)
    stays = not to_reconnect(row.fixture, settings)
    if stays and settings.standards and differing & _CHOICE and not is_stopped:
        # Naming the one standard is the caller's word that it is connected, as for a capture.
        standard = row.fixture.standard(settings.standards[0])
        instruments.note_connected(session, row.instrument, standard.id, selected=True)


def _withdraw(session: Session, row: ScheduleRow) -> None:
    if row.last_job_id is not None:
        job = jobs.get(session, row.last_job_id, lock=True)
        if job.state in jobs.UNFINISHED:
            jobs.cancel(session, job)


def _problem(row: ScheduleRow) -> str | None:
    try:
        captures.check_stimulus(row.settings.settings, row.instrument)
        if not to_reconnect(row.fixture, row.settings) and not row.paused:
            connected(row.fixture, row.instrument, row.settings)
    except HalfwaveError as error:
        return str(error)
    return None


def _announce(session: Session, row: ScheduleRow, what: str) -> None:
    emit(session, f"schedule.{what}", schedule=row.name, fixture=row.fixture.name)
