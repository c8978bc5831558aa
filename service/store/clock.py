"""Waits that were reckoned by a clock which ran ahead, and has been set back since.

Only plans are moved. A record keeps its time, since the present clock may be the wrong one.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from ...core.errors import InputError
from . import alerts, fixtures, silences, stations
from .base import CLOCK_SLACK, now
from .deliveries import LONGEST_WAIT, DeliveryRow
from .events import EventRow, emit
from .jobs import JobRow
from .schedules import ScheduleRow
from .silences import SilenceRow

CORRECTED = "clock.corrected"


def is_anything_ahead(session: Session) -> bool:
    return any(_mends(session, now())) or stations.any_ahead(session)


def rewind(session: Session) -> None:
    """Make every wait last no longer than it was meant to, counted from now."""
    for mend in list(_mends(session, now())):
        mend()
    stations.rewind(session)
    emit(session, CORRECTED)


def corrected_at(session: Session) -> datetime | None:
    """Return when the clock was last set back: the time of the first event after those ahead."""
    events = select(EventRow).limit(1)
    ahead = events.where(EventRow.created_at > now() + CLOCK_SLACK).order_by(EventRow.seq.desc())
    if (last := session.scalar(ahead)) is None:
        return None
    following = session.scalar(events.where(EventRow.seq > last.seq).order_by(EventRow.seq))
    return following.created_at if following else now()


def _mends(session: Session, moment: datetime) -> Iterator[Callable[[], None]]:
    """Yield how to mend each row that is ahead. Each locks its row, which may have changed."""
    latest = moment + CLOCK_SLACK
    for fixture in {
        silence.fixture
        for silence in session.scalars(
            select(SilenceRow).where(SilenceRow.ends_at > moment, SilenceRow.created_at > latest)
        )
        if not silence.lifted
    }:
        yield lambda name=fixture.name: _mend_silences(session, name, moment)
    for schedule in session.scalars(select(ScheduleRow).where(~ScheduleRow.paused)).all():
        with suppress(InputError):  # its cron expression matches no further date
            due_at = schedule.next_due_at or moment
            if schedule.counted_from > latest or due_at > schedule.timetable.after(latest):
                yield lambda row=schedule: _mend_schedule(session, row, moment)
    queued = select(JobRow).where(JobRow.state == "queued", JobRow.created_at > latest)
    for job in session.scalars(queued).all():
        yield lambda row=job: _mend_job(session, row, moment)
    waiting = select(DeliveryRow).where(
        DeliveryRow.state == "pending", DeliveryRow.next_attempt_at > latest
    )
    for delivery in session.scalars(waiting).all():
        wait = _longest_wait(delivery)
        if delivery.due_at > latest + (wait if delivery.held else timedelta()) or (
            delivery.next_attempt_at and delivery.next_attempt_at > latest + wait
        ):
            yield lambda row=delivery: _mend_delivery(session, row, moment)
    newest = session.scalar(select(EventRow.created_at).order_by(EventRow.seq.desc()).limit(1))
    if newest and newest > latest:
        yield lambda: None  # the event of the correction, which `corrected_at` looks for, is due


def _mend_silences(session: Session, name: str, moment: datetime) -> None:
    fixture = fixtures.get(session, name, lock=True)
    unlifted = silences.unlifted(session, fixture)
    for silence in unlifted:
        session.refresh(silence)
        if silence.created_at > moment:
            silence.ends_at -= silence.created_at - moment
            silence.created_at = moment
    for alert in alerts.open_of(session, fixture):
        alert.silenced_until = alert.silenced_until and silences.until(unlifted, alert)


def _mend_schedule(session: Session, row: ScheduleRow, moment: datetime) -> None:
    session.refresh(row, with_for_update=True)
    row.counted_from = min(row.counted_from, moment)
    row.next_due_at = None if row.paused or row.halted_by else row.timetable.after(moment)


def _mend_job(session: Session, row: JobRow, moment: datetime) -> None:
    session.refresh(row, with_for_update=True)
    row.expires_at, row.created_at = moment + (row.expires_at - row.created_at), moment


def _longest_wait(row: DeliveryRow) -> timedelta:
    quiet = timedelta(seconds=row.notifier.options.quiet_s if row.held else 0)
    return max(quiet, LONGEST_WAIT)


def _mend_delivery(session: Session, row: DeliveryRow, moment: datetime) -> None:
    session.refresh(row, with_for_update=True)
    if row.state == "pending":
        row.due_at, row.next_attempt_at = min(row.due_at, moment), moment
