"""The record of who changed what, written in the transaction of the change."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from sqlalchemy import JSON
from sqlalchemy.orm import Mapped, Session, mapped_column

from ..models.common import PageQuery
from . import direct, events, lookup
from .base import Record, current_actor

_current_action: ContextVar[str | None] = ContextVar("current_action", default=None)


class ChangeRow(Record):
    __tablename__ = "changes"

    actor: Mapped[str]
    action: Mapped[str]
    events: Mapped[list[dict[str, Any]]] = mapped_column(JSON)


@contextmanager
def made_by(actor: str | None, action: str | None) -> Iterator[None]:
    """Put every change made inside the block down to someone; or, with None, record none."""
    with_actor, with_action = current_actor.set(actor), _current_action.set(action)
    try:
        yield
    finally:
        current_actor.reset(with_actor)
        _current_action.reset(with_action)


def record(session: Session) -> None:
    actor, action = current_actor.get(), _current_action.get()
    if actor is not None and action is not None:
        changed = [{"type": event.type, **event.data} for event in events.pending(session)]
        direct.append(session, ChangeRow, {"actor": actor, "action": action, "events": changed})


def page(session: Session, query: PageQuery) -> lookup.Rows[ChangeRow]:
    return lookup.page(session, ChangeRow, query)
