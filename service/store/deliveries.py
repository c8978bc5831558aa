"""Deliveries: each is one message to one notifier, with the attempts to send it."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ForeignKey, Index, func, select, update
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from ..models.notifiers import DeliveryQuery
from . import fixtures, lookup, notifiers
from .base import CLOCK_SLACK, Record, now
from .events import emit
from .fixtures import FixtureRow
from .notifiers import NotifierRow

# Between two attempts.
LONGEST_WAIT = timedelta(minutes=15)


class AttemptRow(Record):
    __tablename__ = "delivery_attempts"

    delivery_id: Mapped[str] = mapped_column(
        ForeignKey("deliveries.id", ondelete="CASCADE"), index=True
    )
    duration_s: Mapped[float]
    status: Mapped[int | None]
    error: Mapped[str | None]


class DeliveryRow(Record):
    __tablename__ = "deliveries"
    __table_args__ = (
        Index(None, "state", "seq"),
        Index(None, "notifier_id", "seq"),
        Index(None, "notifier_id", "attempted_at"),
        Index(None, "fixture_id", "notifier_id", "seq"),
    )

    notifier_id: Mapped[str] = mapped_column(ForeignKey("notifiers.id", ondelete="CASCADE"))
    # Null for a test.
    fixture_id: Mapped[str | None] = mapped_column(ForeignKey("fixtures.id"))
    message: Mapped[dict[str, Any]]
    # Once its reader has this message, the rules that they know to be firing, and how severely.
    open_rules: Mapped[dict[str, Any]] = mapped_column(default=dict)
    state: Mapped[str] = mapped_column(default="pending")
    held: Mapped[bool] = mapped_column(default=False)
    # Set before the first attempt. From then on the message never changes.
    sealed: Mapped[bool] = mapped_column(default=False)
    # When it is first to be sent, which is also its place in its notifier's queue.
    due_at: Mapped[datetime]
    next_attempt_at: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)
    # Attempts that have failed since it was queued, or was last retried by hand.
    failures: Mapped[int] = mapped_column(default=0)
    error: Mapped[str | None]
    attempted_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]

    notifier: Mapped[NotifierRow] = relationship()
    fixture: Mapped[FixtureRow | None] = relationship()
    history: Mapped[list[AttemptRow]] = relationship(order_by=AttemptRow.seq, viewonly=True)

    @property
    def notifier_name(self) -> str:
        return self.notifier.name

    @property
    def fixture_name(self) -> str | None:
        return self.message["fixture"]

    @property
    def type(self) -> str:
        return self.message["type"]

    @property
    def title(self) -> str:
        return self.message["title"]

    @property
    def alert_ids(self) -> list[str]:
        return [alert["id"] for alert in self.message["alerts"]]

    @property
    def is_catch_up(self) -> bool:
        return self.message.get("catch_up", False)

    def release(self, at: datetime) -> None:
        """Stop holding it, and send it no later than `at`."""
        self.held = False
        self.due_at = self.next_attempt_at = min(self.due_at, at)


_PENDING = DeliveryRow.state == "pending"
# It has never been tried, and has the error of the delivery that it makes up for.
_WAITING_CATCH_UP = (_PENDING, DeliveryRow.held, DeliveryRow.error.is_not(None))


def get(session: Session, id: str, *, lock: bool = False) -> DeliveryRow:
    return lookup.by_id(session, DeliveryRow, id, "delivery", lock=lock)


def page(session: Session, query: DeliveryQuery) -> lookup.Rows[DeliveryRow]:
    filters = [DeliveryRow.state == query.state] if query.state else []
    if query.notifier:
        filters.append(DeliveryRow.notifier_id == notifiers.get(session, query.notifier).id)
    if query.fixture:
        filters.append(DeliveryRow.fixture_id == fixtures.get(session, query.fixture).id)
    return lookup.page(session, DeliveryRow, query, *filters)


def recent(session: Session, notifier: NotifierRow, fixture: FixtureRow) -> list[DeliveryRow]:
    """Return a notifier's last few deliveries about a fixture, newest first. That one is locked."""
    about = (DeliveryRow.fixture_id == fixture.id, DeliveryRow.notifier_id == notifier.id)
    rows = lookup.newest(session, DeliveryRow, *about, limit=10)
    rows = [row for row in rows if row.sealed or not row.is_catch_up]  # nothing joins one of those
    if rows and not rows[0].sealed:
        session.refresh(rows[0], with_for_update={"key_share": True})
    return rows


def held_of(session: Session, fixture: FixtureRow) -> list[DeliveryRow]:
    """Return a fixture's held deliveries, locked."""
    query = select(DeliveryRow).where(
        _PENDING, DeliveryRow.held, DeliveryRow.fixture_id == fixture.id
    )
    query = query.order_by(DeliveryRow.notifier_id).with_for_update()
    return list(session.scalars(query.execution_options(populate_existing=True)))


def pending_of(session: Session, notifier_id: str) -> list[DeliveryRow]:
    """Return a notifier's pending deliveries but for tests, oldest first, locked."""
    query = select(DeliveryRow).where(
        _PENDING, DeliveryRow.notifier_id == notifier_id, DeliveryRow.fixture_id.is_not(None)
    )
    query = query.order_by(DeliveryRow.seq).with_for_update()
    return list(session.scalars(query.execution_options(populate_existing=True)))


def awaiting_catch_up(session: Session, notifier: NotifierRow, fixture: FixtureRow) -> set[str]:
    """Return the ids of the alerts that a catch-up will tell as they are by then."""
    about = (DeliveryRow.fixture_id == fixture.id, DeliveryRow.notifier_id == notifier.id)
    rows = session.scalars(select(DeliveryRow).where(*_WAITING_CATCH_UP, *about).with_for_update())
    return {id for row in rows for id in row.alert_ids}


def last_told(
    session: Session, notifier: NotifierRow, fixture: FixtureRow, alert_ids: set[str]
) -> dict[str, dict[str, Any]]:
    """Return those of some alerts that a notifier has received, each as it last did, by id."""
    query = select(DeliveryRow.message).where(
        DeliveryRow.state == "delivered",
        DeliveryRow.fixture_id == fixture.id,
        DeliveryRow.notifier_id == notifier.id,
    )
    with session.scalars(query.order_by(DeliveryRow.seq).execution_options(yield_per=100)) as sent:
        return {a["id"]: a for message in sent for a in message["alerts"] if a["id"] in alert_ids}


def pending_test(session: Session, notifier: NotifierRow) -> DeliveryRow | None:
    test = (DeliveryRow.fixture_id.is_(None), DeliveryRow.notifier_id == notifier.id)
    return session.scalar(select(DeliveryRow).where(_PENDING, *test))


def ready(session: Session) -> list[tuple[str, int]]:
    """Return the id and the count of attempts of each delivery that is to be tried now.

    Only the first of a notifier's queue ever is, so its messages arrive in order. A test has a
    queue of its own.
    """
    is_test = DeliveryRow.fixture_id.is_(None)
    position = func.row_number().over(
        partition_by=(DeliveryRow.notifier_id, is_test),
        order_by=(DeliveryRow.due_at, DeliveryRow.seq),
    )
    moment = now()
    queues = (
        select(DeliveryRow.id, DeliveryRow.attempts, DeliveryRow.next_attempt_at)
        .add_columns(position.label("position"))
        .join(DeliveryRow.notifier)
        .where(_PENDING, DeliveryRow.due_at <= moment, NotifierRow.enabled | is_test)
        .subquery()
    )
    query = select(queues.c.id, queues.c.attempts)
    query = query.where(queues.c.position == 1, queues.c.next_attempt_at <= moment)
    return [(row[0], row[1]) for row in session.execute(query)]


def end_back_off(session: Session, notifier_id: str) -> None:
    """Try a notifier again now, since there is reason to think that it works."""
    waiting = (_PENDING, DeliveryRow.notifier_id == notifier_id, DeliveryRow.attempts > 0)
    session.execute(update(DeliveryRow).where(*waiting).values(next_attempt_at=now()))
    catch_ups = update(DeliveryRow).where(
        *_WAITING_CATCH_UP, DeliveryRow.notifier_id == notifier_id
    )
    session.execute(catch_ups.values(due_at=now(), next_attempt_at=now()))


def pending_count(session: Session, notifier: NotifierRow) -> int:
    query = select(func.count()).where(_PENDING, DeliveryRow.notifier_id == notifier.id)
    return session.scalar(query) or 0


def latest_error(session: Session, notifier: NotifierRow) -> str | None:
    query = select(DeliveryRow.error).where(
        DeliveryRow.notifier_id == notifier.id, DeliveryRow.attempted_at <= now() + CLOCK_SLACK
    )
    return session.scalar(query.order_by(DeliveryRow.attempted_at.desc()).limit(1))


def announce(session: Session, row: DeliveryRow, what: str) -> None:
    emit(
        session, f"delivery.{what}", id=row.id, notifier=row.notifier_name, fixture=row.fixture_name
    )


def add(session: Session, row: DeliveryRow) -> None:
    session.add(row)
    session.flush()
    announce(session, row, "queued")


def finish(session: Session, row: DeliveryRow, state: str) -> None:
    row.state, row.finished_at, row.next_attempt_at = state, now(), None
    announce(session, row, state)


def remove(session: Session, row: DeliveryRow) -> None:
    session.delete(row)


def add_attempt(session: Session, attempt: AttemptRow) -> None:
    session.add(attempt)


def backlog(session: Session, states: Iterable[str]) -> dict[tuple[str, str], tuple[int, datetime]]:
    """Return the count and the first due time by state and notifier's id, leaving out tests."""
    keys = (DeliveryRow.state, DeliveryRow.notifier_id)
    query = select(*keys, func.count(), func.min(DeliveryRow.due_at)).group_by(*keys)
    query = query.where(DeliveryRow.state.in_(states), DeliveryRow.fixture_id.is_not(None))
    return {(row[0], row[1]): (row[2], row[3]) for row in session.execute(query)}
