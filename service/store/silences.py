"""Silences."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import ForeignKey, Index, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from ..models.silences import SilenceQuery
from . import fixtures, lookup
from .alerts import AlertRow
from .base import Record, now
from .fixtures import FixtureRow


class SilenceRow(Record):
    __tablename__ = "silences"
    __table_args__ = (Index(None, "fixture_id", "ends_at"), Index(None, "lifted", "ends_at"))

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"))
    rule: Mapped[str | None]
    standard: Mapped[str | None]
    note: Mapped[str | None]
    actor: Mapped[str | None]
    ends_at: Mapped[datetime]
    # True once it has ended and the alerts that it kept back have been sent.
    lifted: Mapped[bool] = mapped_column(default=False)

    fixture: Mapped[FixtureRow] = relationship()

    @property
    def fixture_name(self) -> str:
        return self.fixture.name

    @property
    def active(self) -> bool:
        return not self.lifted and self.ends_at > now()

    def covers(self, alert: AlertRow) -> bool:
        return self.rule in (None, alert.rule) and self.standard in (None, alert.standard)


def get(session: Session, id: str) -> SilenceRow:
    return lookup.by_id(session, SilenceRow, id, "silence")


def unlifted(session: Session, fixture: FixtureRow) -> list[SilenceRow]:
    query = select(SilenceRow).where(SilenceRow.fixture_id == fixture.id, ~SilenceRow.lifted)
    return list(session.scalars(query))


def until(silences: Iterable[SilenceRow], alert: AlertRow) -> datetime | None:
    """Return when the last of the silences that cover an alert ends, if any does."""
    return max((silence.ends_at for silence in silences if silence.covers(alert)), default=None)


def fixtures_to_lift(session: Session) -> list[str]:
    """Return the names of the fixtures that have a silence whose time is up."""
    query = select(FixtureRow.name).join(SilenceRow).distinct()
    unlifted = SilenceRow.lifted == False  # noqa: E712 (an equality can use the index)
    return list(session.scalars(query.where(unlifted, SilenceRow.ends_at <= now())))


def page(session: Session, query: SilenceQuery) -> lookup.Rows[SilenceRow]:
    filters = []
    if query.fixture:
        filters.append(SilenceRow.fixture_id == fixtures.get(session, query.fixture).id)
    if query.active is not None:
        active = ~SilenceRow.lifted & (SilenceRow.ends_at > now())
        filters.append(active if query.active else ~active)
    return lookup.page(session, SilenceRow, query, *filters)


def get_locked(session: Session, id: str) -> SilenceRow:
    """Lock a silence's fixture, and return the silence as it is once the lock is held."""
    row = get(session, id)
    fixtures.get(session, row.fixture_name, lock=True)
    session.refresh(row)
    return row


def add(session: Session, row: SilenceRow) -> None:
    session.add(row)
    session.flush()
