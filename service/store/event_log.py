"""Reading the log of events."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from .events import EventRow


def span(session: Session) -> tuple[int, int]:
    """Return the lowest and the highest `seq` after which a reader can start and miss nothing."""
    first = session.scalar(select(func.min(EventRow.seq)))
    last = session.scalar(select(func.max(EventRow.seq)))
    return (first or 1) - 1, last or 0


def can_resume(session: Session, seq: int) -> bool:
    """Say whether a reader that had got to `seq` would miss nothing."""
    # Pruning goes by time, so after a clock that ran ahead it can leave a gap in the middle.
    return seq == span(session)[0] or bool(session.scalar(select(1).where(EventRow.seq == seq)))


def after(session: Session, seq: int, limit: int) -> list[EventRow]:
    query = select(EventRow).where(EventRow.seq > seq).order_by(EventRow.seq).limit(limit)
    return list(session.scalars(query))
