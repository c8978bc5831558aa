"""Whole tables, a few rows at a time, for code that moves data between databases and files."""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from sqlalchemy import ColumnElement, Connection, LargeBinary, Table, select


def read_rows(
    connection: Connection, table: Table, *filters: ColumnElement[bool], omit: Collection[str] = ()
) -> Iterator[dict[str, Any]]:
    """Yield a table's rows in the order of their keys."""
    query = select(*(column for column in table.c if column.name not in omit))
    query = query.where(*filters).order_by(*table.primary_key)
    with connection.execute(query.execution_options(yield_per=_batch_size(table))) as result:
        for row in result.mappings():
            yield dict(row)


def copy_rows(
    source: Connection, target: Connection, table: Table, *, omit: Collection[str] = ()
) -> int:
    """Add all of a table's rows to the same table of another database, and return how many."""
    rows, count = read_rows(source, table, omit=omit), 0
    while batch := list(islice(rows, _batch_size(table))):
        target.execute(table.insert(), batch)
        count += len(batch)
    return count


def _batch_size(table: Table) -> int:
    return 4 if any(isinstance(column.type, LargeBinary) for column in table.c) else 200
