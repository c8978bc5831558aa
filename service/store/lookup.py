"""Queries that every kind of record needs: one by its key, a page, a new one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import BinaryExpression, ColumnElement, Select, func, inspect, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import MANYTOONE, Session, selectinload
from sqlalchemy.sql import operators

from ..errors import ConflictError, NotFoundError
from ..models.common import PageQuery
from .base import Record

Row = TypeVar("Row", bound=Record)
Query = TypeVar("Query", bound=Select[*tuple[Any, ...]])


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
    return found(session, locking(query, table) if lock else query, missing)


def locking(query: Query, table: type[Row]) -> Query:
    # key_share leaves other transactions free to insert rows that refer to this one.
    return query.with_for_update(of=table, key_share=True).execution_options(populate_existing=True)


def found(session: Session, query: Select[Row], missing: str, **values: object) -> Row:
    row = session.scalars(query, values).unique().first()
    if row is None:
        raise NotFoundError(missing)
    return row


def is_postgresql(session: Session) -> bool:
    return session.get_bind().dialect.name == "postgresql"


def held(session: Session, table: type[Row], match: ColumnElement[bool], missing: str) -> Row:
    """Return a record that cannot be renamed, retired or deleted until this transaction ends."""
    query = select(table).where(match).with_for_update(of=table, read=True, key_share=True)
    row = session.scalar(query.execution_options(populate_existing=True))
    if row is None:
        raise NotFoundError(missing)
    return row


def newest(
    session: Session, table: type[Row], *filters: ColumnElement[bool], limit: int
) -> list[Row]:
    return list(session.scalars(_newest(session, table, filters).limit(limit)))


def _newest(
    session: Session, table: type[Row], filters: tuple[ColumnElement[bool], ...]
) -> Select[Row]:
    query = select(table)
    # SQLite needs no steering, and could not find a cursor's place behind a range.
    if is_postgresql(session) and (key := _index_key(table, filters)) is not None:
        query = along_index(query, key.left, key.right)
        filters = tuple(other for other in filters if other is not key)
    return query.where(*filters).order_by(table.seq.desc())


def along_index(query: Query, column: Any, value: Any) -> Query:
    """Match `column` to `value`, so that an order by `seq` must come from an index on both.

    Given an equality, PostgreSQL may walk back along the primary key, in the belief that matches
    are spread evenly. For rows that are all old, that reads the whole table.
    """
    return query.where(column.between(value, value)).order_by(column.desc())


def _index_key(
    table: type[Row], filters: tuple[ColumnElement[bool], ...]
) -> BinaryExpression[bool] | None:
    """Return the equality on the column before `seq`, in the longest index that the filters fix."""
    equalities = {
        each.left.key: each
        for each in filters
        if isinstance(each, BinaryExpression) and each.operator is operators.eq
    }
    indexes = (index.columns.keys() for index in table.metadata.tables[table.__tablename__].indexes)
    fixed = [keys for *keys, last in indexes if last == "seq" and set(keys) <= equalities.keys()]
    return equalities[max(sorted(fixed), key=len)[-1]] if fixed else None


def page(
    session: Session, table: type[Row], query: PageQuery, *filters: ColumnElement[bool]
) -> Rows[Row]:
    """Return a page, newest first. Its cost does not depend on how far in it is."""
    if query.cursor is not None:
        filters = (*filters, table.seq < int(query.cursor))
    # Rows refer to `id`, which is not the primary key, so each would fetch its parents anew.
    parents = [
        selectinload(link.class_attribute)
        for link in inspect(table).relationships
        if link.direction is MANYTOONE and link.lazy == "select"
    ]
    newest = _newest(session, table, filters).options(*parents).limit(query.limit + 1)
    rows = list(session.scalars(newest))
    items = rows[: query.limit]
    return Rows(items, str(items[-1].seq) if len(rows) > query.limit else None)


def insert(session: Session, row: Record, taken: str) -> None:
    """Add a record that has a unique name; `taken` is the message if it is not."""
    session.add(row)
    try:
        session.flush()
    except IntegrityError:
        raise ConflictError(taken) from None


def count(session: Session, table: type[Record]) -> int:
    return session.scalar(select(func.count(table.seq))) or 0


def every(session: Session, table: type[Row]) -> Iterable[Row]:
    """Return all of a table's records, which are read a few at a time."""
    return session.scalars(select(table).execution_options(yield_per=100))
