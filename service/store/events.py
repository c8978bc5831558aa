"""The log of what changed, written in the transaction that changed it."""

from typing import Any, NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Mapped, Session

from . import direct, lookup
from .base import Record

_PENDING = "pending_events"
_ORDER_LOCK = 0x68_77_00_01


class EventRow(Record):
    __tablename__ = "events"
    # Readers keep their place by `seq`, so SQLite must not reuse one after pruning.
    __table_args__ = ({"sqlite_autoincrement": True},)

    type: Mapped[str]
    data: Mapped[dict[str, Any]]


class Event(NamedTuple):
    type: str
    data: dict[str, Any]


def emit(session: Session, type: str, **data: Any) -> None:
    """Announce a change, such as `sweep.stored`, if and when this transaction commits."""
    session.info.setdefault(_PENDING, []).append(Event(type, data))


def pending(session: Session) -> list[Event]:
    return session.info.get(_PENDING, [])


def write_pending(session: Session) -> list[str]:
    """Write the emitted events as a transaction's last act, and return their types."""
    rows: list[Event] = session.info.pop(_PENDING, [])
    if rows and lookup.is_postgresql(session):
        # Without this, a lower `seq` could commit after a reader had moved past it.
        session.execute(select(func.pg_advisory_xact_lock(_ORDER_LOCK)))
    direct.append(session, EventRow, *(row._asdict() for row in rows))
    return [row.type for row in rows]
