"""Alerts, and each step in their lives."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, UniqueConstraint, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from ..models.alerts import AlertQuery
from . import fixtures, lookup
from .base import Record, now
from .fixtures import FixtureRow


class AlertChangeRow(Record):
    __tablename__ = "alert_changes"

    alert_id: Mapped[str] = mapped_column(ForeignKey("alerts.id", ondelete="CASCADE"), index=True)
    state: Mapped[str]
    note: Mapped[str | None]
    actor: Mapped[str | None]
    analysis_id: Mapped[str | None] = mapped_column(ForeignKey("analyses.id"), index=True)


class AlertRow(Record):
    __tablename__ = "alerts"
    __table_args__ = (
        UniqueConstraint("fixture_id", "open_key"),
        Index(None, "fixture_id", "seq"),
        Index(None, "state", "seq"),
    )

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"))
    # Null once resolved, so the database itself allows one open alert per rule, line and band.
    open_key: Mapped[str | None]
    rule: Mapped[str]
    standard: Mapped[str | None]
    order: Mapped[int | None]
    severity: Mapped[str]
    state: Mapped[str]
    message: Mapped[str]
    details: Mapped[dict[str, Any]]
    analysis_id: Mapped[str | None] = mapped_column(ForeignKey("analyses.id"), index=True)
    updated_at: Mapped[datetime]
    acknowledged_at: Mapped[datetime | None]
    resolved_at: Mapped[datetime | None]
    resolution: Mapped[str | None]
    silenced_until: Mapped[datetime | None]
    # The ids of the notifiers that were told of it. Only they are told of its end.
    notified: Mapped[list[str]] = mapped_column(default=list)

    fixture: Mapped[FixtureRow] = relationship()
    history: Mapped[list[AlertChangeRow]] = relationship(order_by=AlertChangeRow.seq)

    @property
    def fixture_name(self) -> str:
        return self.fixture.name

    @property
    def silenced(self) -> bool:
        return self.silenced_until is not None and self.silenced_until > now()


def get(session: Session, id: str) -> AlertRow:
    return lookup.by_id(session, AlertRow, id, "alert")


def with_ids(session: Session, ids: list[str]) -> list[AlertRow]:
    return list(session.scalars(select(AlertRow).where(AlertRow.id.in_(ids))))


def open_of(session: Session, fixture: FixtureRow) -> list[AlertRow]:
    query = select(AlertRow).where(AlertRow.fixture_id == fixture.id, AlertRow.open_key > "")
    return list(session.scalars(query))


def page(session: Session, query: AlertQuery) -> lookup.Rows[AlertRow]:
    filters = []
    if query.fixture:
        filters.append(AlertRow.fixture_id == fixtures.get(session, query.fixture).id)
    if query.state:
        states = ("firing", "acknowledged") if query.state == "open" else (query.state,)
        filters.append(AlertRow.state.in_(states))
    if query.rule:
        filters.append(AlertRow.rule == query.rule)
    if query.silenced is not None:
        silenced = AlertRow.silenced_until.is_not(None) & (AlertRow.silenced_until > now())
        filters.append(silenced if query.silenced else ~silenced)
    return lookup.page(session, AlertRow, query, *filters)
