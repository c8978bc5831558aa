"""Notifiers. `url` and `secret` leave this table only to be sent with."""

from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from ..models.common import PageQuery
from ..models.notifiers import NotifierOptions
from . import lookup
from .base import Record


class NotifierRow(Record):
    __tablename__ = "notifiers"

    name: Mapped[str] = mapped_column(unique=True)
    kind: Mapped[str]
    address: Mapped[str]
    url: Mapped[str]
    secret: Mapped[str | None]
    enabled: Mapped[bool]
    options_json: Mapped[dict[str, Any]]

    @property
    def options(self) -> NotifierOptions:
        return NotifierOptions.model_validate(self.options_json | {"enabled": self.enabled})

    def set_options(self, options: NotifierOptions) -> None:
        self.enabled = options.enabled
        fields = NotifierOptions.model_fields.keys() - {"enabled"}
        self.options_json = options.model_dump(mode="json", include=fields)


def get(session: Session, name: str, *, lock: bool = False) -> NotifierRow:
    missing = f"There is no notifier named {name!r}."
    return lookup.one(session, NotifierRow, NotifierRow.name == name, missing, lock=lock)


def enabled(session: Session) -> list[NotifierRow]:
    """Return the enabled notifiers. None of them can be deleted until this transaction ends."""
    query = select(NotifierRow).where(NotifierRow.enabled).order_by(NotifierRow.seq)
    return list(session.scalars(query.with_for_update(read=True, key_share=True)))


def count(session: Session) -> int:
    return session.scalar(select(func.count()).select_from(NotifierRow)) or 0


def add(session: Session, row: NotifierRow) -> None:
    lookup.insert(session, row, f"There is a notifier named {row.name!r} already.")


def remove(session: Session, row: NotifierRow) -> None:
    session.delete(row)


def page(session: Session, query: PageQuery) -> lookup.Rows[NotifierRow]:
    return lookup.page(session, NotifierRow, query)


def names_by_id(session: Session) -> dict[str, str]:
    return dict(session.execute(select(NotifierRow.id, NotifierRow.name)).all())
