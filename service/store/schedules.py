"""Schedules, and when each is due."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from ..errors import ConflictError
from ..models.schedules import ScheduleQuery, ScheduleSettings
from ..timetable import Cron, Interval, timetable
from . import fixtures, instruments, lookup
from .base import Record, now
from .fixtures import FixtureRow
from .instruments import InstrumentRow
from .jobs import JobRow


class ScheduleRow(Record):
    __tablename__ = "schedules"

    name: Mapped[str] = mapped_column(unique=True)
    instrument_id: Mapped[str] = mapped_column(ForeignKey("instruments.id"))
    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"), index=True)
    settings_json: Mapped[dict[str, Any]]
    paused: Mapped[bool] = mapped_column(default=False)
    # When it was created, last resumed or last given new times. Nothing was due before.
    counted_from: Mapped[datetime] = mapped_column(default=now)
    next_due_at: Mapped[datetime | None] = mapped_column(index=True)
    last_job_id: Mapped[str | None] = mapped_column(ForeignKey("jobs.id", ondelete="SET NULL"))
    last_skipped_at: Mapped[datetime | None]
    last_skip_reason: Mapped[str | None]

    instrument: Mapped[InstrumentRow] = relationship()
    fixture: Mapped[FixtureRow] = relationship()
    last_job: Mapped[JobRow | None] = relationship()

    @property
    def settings(self) -> ScheduleSettings:
        return ScheduleSettings.model_validate(self.settings_json | {"paused": self.paused})

    @property
    def halted_by(self) -> str | None:
        """Why it does not tick, though it may not be paused: what it needs has been retired."""
        named = [s for s in self.fixture.standards if s.name in (self.settings.standards or ())]
        try:
            self.instrument.check_in_use()
            self.fixture.check_in_use(*(s.name for s in named if all(n.retired for n in named)))
        except ConflictError as error:
            return str(error)
        return None

    @property
    def timetable(self) -> Interval | Cron:
        times = self.settings
        return timetable(
            self.counted_from, every_s=times.every_s, cron=times.cron, time_zone=times.time_zone
        )


def expected_by(schedule: ScheduleRow, after: datetime, ticks: int) -> datetime:
    """Return when the `ticks`-th tick after a moment is due, or after `counted_from` if later."""
    moment, times = max(after, schedule.counted_from), schedule.timetable
    for _ in range(ticks):
        moment = times.after(moment)
    return moment


def get(session: Session, name: str, *, lock: bool = False) -> ScheduleRow:
    missing = f"There is no schedule named {name!r}."
    return lookup.one(session, ScheduleRow, ScheduleRow.name == name, missing, lock=lock)


def due(session: Session) -> list[ScheduleRow]:
    query = select(ScheduleRow).where(ScheduleRow.next_due_at <= now())
    return list(session.scalars(query.order_by(ScheduleRow.next_due_at, ScheduleRow.seq)))


def page(session: Session, query: ScheduleQuery) -> lookup.Rows[ScheduleRow]:
    filters = []
    if query.instrument:
        filters.append(ScheduleRow.instrument_id == instruments.get(session, query.instrument).id)
    if query.fixture:
        filters.append(ScheduleRow.fixture_id == fixtures.get(session, query.fixture).id)
    return lookup.page(session, ScheduleRow, query, *filters)


def by_id(session: Session, id: str, *, lock: bool = False) -> ScheduleRow:
    return lookup.by_id(session, ScheduleRow, id, "schedule", lock=lock)


def add(session: Session, row: ScheduleRow) -> None:
    lookup.insert(session, row, f"There is a schedule named {row.name!r} already.")


def remove(session: Session, row: ScheduleRow) -> None:
    session.delete(row)
