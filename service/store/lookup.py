"""Queries that every kind of record needs: one by its key, a page, a new one."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from ..errors import ConflictError, NotFoundError
from ..models.common import PageQuery
from .base import Record

Row = TypeVar("Row", bound=Record)


@dataclass(frozen=True)
class Rows(Generic[Row]):
    items: list[Row]
    next: str | None


def by_id(session: Session, table: type[Row], id: str, what: str, *, lock: bool = False) -> Row:
    """Return a record. With `lock`, no other transaction changes it until this one ends."""
    return one(session, table, table.id == id, f"There is no {what} with the id {id!r}.", lock=lock)


def one(
    session: Session, table: type[Row], match: ColumnElement[bool], missing: str, *, lock: bool
) -> Row:
    query = select(table).where(match)
    if lock:
        # key_share leaves other transactions free to insert rows that refer to this one.
        query = query.with_for_update(of=table, key_share=True)
        query = query.execution_options(populate_existing=True)
    row = session.scalar(query)
    if row is None:
        raise NotFoundError(missing)
    return row


def newest(
    session: Session, table: type[Row], *filters: ColumnElement[bool], limit: int
) -> list[Row]:
    query = select(table).where(*filters).order_by(table.seq.desc()).limit(limit)
    return list(session.scalars(query))


def page(
    session: Session, table: type[Row], query: PageQuery, *filters: ColumnElement[bool]
) -> Rows[Row]:
    """Return a page, newest first. Its cost does not depend on how far in it is."""
    if query.cursor is not None:
        filters = (*filters, table.seq < int(query.cursor))
    rows = newest(session, table, *filters, limit=query.limit + 1)
    items = rows[: query.limit]
    return Rows(items, str(items[-1].seq) if len(rows) > query.limit else None)


def insert(session: Session, row: Record, taken: str) -> None:
    """Add a record that has a unique name; `taken` is the message if it is not."""
    session.add(row)
    try:
        session.flush()
    except IntegrityError:
        raise ConflictError(taken) from None
