"""Alerts, and each step in their lives."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, UniqueConstraint, bindparam, func, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from ..models.alerts import AlertQuery, cause_of
from . import direct, fixtures, lookup
from .base import Record, now
from .fixtures import FixtureRow

OPEN = ("firing", "acknowledged")
# Open alerts, counted by severity, rule and state.
OpenAlerts = Counter[tuple[str, str, str]]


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
    def cause(self) -> str:
        return cause_of(self.rule)

    @property
    def silenced(self) -> bool:
        return self.silenced_until is not None and self.silenced_until > now()


def get(session: Session, id: str) -> AlertRow:
    return lookup.by_id(session, AlertRow, id, "alert")


def with_ids(session: Session, ids: list[str]) -> list[AlertRow]:
    return list(session.scalars(select(AlertRow).where(AlertRow.id.in_(ids))))


_OPEN_OF = select(AlertRow).where(AlertRow.fixture_id == bindparam("id"), AlertRow.open_key > "")
_ANY_OPEN = _OPEN_OF.with_only_columns(AlertRow.seq).limit(1)


def open_of(session: Session, fixture: FixtureRow) -> list[AlertRow]:
    # Every sweep asks, and most fixtures have none, which is far quicker to learn.
    key = {"id": fixture.id}
    return list(session.scalars(_OPEN_OF, key)) if direct.rows(session, _ANY_OPEN, key) else []


def page(session: Session, query: AlertQuery) -> lookup.Rows[AlertRow]:
    filters = []
    if query.fixture:
        filters.append(AlertRow.fixture_id == fixtures.get(session, query.fixture).id)
    if query.state:
        states = OPEN if query.state == "open" else (query.state,)
        filters.append(AlertRow.state.in_(states))
    if query.rule:
        filters.append(AlertRow.rule == query.rule)
    if query.silenced is not None:
        silenced = AlertRow.silenced_until.is_not(None) & (AlertRow.silenced_until > now())
        filters.append(silenced if query.silenced else ~silenced)
    return lookup.page(session, AlertRow, query, *filters)


def get_locked(session: Session, id: str) -> AlertRow:
    """Lock an alert's fixture, and return the alert as it is once the lock is held."""
    row = get(session, id)
    fixtures.get(session, row.fixture.name, lock=True)
    session.refresh(row)
    return row


def save(session: Session, row: AlertRow) -> None:
    """Store a new alert, or keep one that is stored already."""
    session.add(row)


def every(session: Session) -> Iterable[AlertRow]:
    return lookup.every(session, AlertRow)


def open_messages(session: Session, rule: str) -> dict[str, str]:
    """Return the message of a rule's open alert by its fixture's id."""
    query = select(AlertRow.fixture_id, AlertRow.message)
    query = query.where(AlertRow.state.in_(OPEN), AlertRow.rule == rule)
    return dict(session.execute(query).all())


def open_counts(session: Session, fixture_ids: list[str]) -> dict[str, OpenAlerts]:
    """Count the open alerts of some fixtures, by the fixture's id."""
    groups = (AlertRow.fixture_id, AlertRow.severity, AlertRow.rule, AlertRow.state)
    query = select(*groups, func.count()).group_by(*groups)
    query = query.where(AlertRow.fixture_id.in_(fixture_ids), AlertRow.open_key > "")
    found: dict[str, OpenAlerts] = defaultdict(Counter)
    for fixture_id, severity, rule, state, count in session.execute(query):
        found[fixture_id][severity, rule, state] = count
    return found


def all_open_counts(session: Session) -> Counter[tuple[str, str, str, str, bool]]:
    """Count all open alerts by fixture's name, rule, severity, state, and whether silenced."""
    columns = (FixtureRow.name, AlertRow.rule, AlertRow.severity, AlertRow.state)
    query = select(*columns, AlertRow.silenced_until > now()).join(AlertRow.fixture)
    rows = session.execute(query.where(AlertRow.state.in_(OPEN)))
    return Counter((row[0], row[1], row[2], row[3], bool(row[4])) for row in rows)
