"""Queries across a fixture's boards: which one speaks for it, and which show the bench."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Row, exists, select, true
from sqlalchemy.orm import Session, aliased

from . import sweeps
from .fixtures import FixtureRow, StandardRow
from .sweeps import REPEATS, UNNAMED, SweepRow

# Connectors are rated for about so many matings. An older reconnection says little of them.
MATINGS = 500
# A bench that had never been measured may be, after its boards, within one working day.
AFTERWARDS = timedelta(days=1)


def current(session: Session, fixture: FixtureRow) -> str:
    """Return the `sample_id` of the last board to have a thru and a line.

    While a kit's lines are measured one by one, the whole board before it goes on speaking.
    """
    if not fixture.has_samples:
        return UNNAMED
    last = _last_paired(session, fixture)
    if last is None:
        return UNNAMED
    if _is_whole(session, fixture, last) or last is not _last(session, fixture):
        return last.sample_id
    before = _last_paired(session, fixture, SweepRow.sample_id != last.sample_id)
    return (before if before and _is_whole(session, fixture, before) else last).sample_id


def last_of(session: Session, fixture: FixtureRow, sample_id: str) -> SweepRow | None:
    """Return a board's last sweep of a thru or a line that counts, in whichever history."""
    own = select(SweepRow).where(SweepRow.sample_id == sample_id, SweepRow.excluded_at.is_(None))
    used = {standard.id for standard in _thru_and_lines(fixture)}
    rows = [row for row in session.scalars(own) if row.standard_id in used]
    return max(rows, key=sweeps.by_place, default=None)


def has_sweeps(session: Session, sample_id: str) -> bool:
    return bool(session.scalar(select(exists().where(SweepRow.sample_id == sample_id))))


def bench_connections(session: Session, sweep: SweepRow, at: datetime) -> list[SweepRow]:
    """Return the connections that show how the bench repeated at a time, newest first.

    They are of the nearest boards that were connected more than once, on the sweep's grid and
    analyzer: before that time, or later in its lot; failing both, soon afterwards.
    """
    before = _leading(session, sweep, SweepRow.placed_at <= at, SweepRow.placed_at.desc())
    after = []
    if (sweep.fixture.last_placed_at or at) > at:
        after = _leading(session, sweep, SweepRow.placed_at > at, SweepRow.placed_at.asc())
    in_lot = [row for row in after if sweep.lot and row.lot == sweep.lot]
    soon = [row for row in after if row.placed_at < at + AFTERWARDS]
    ids = _nearest([*before, *in_lot], at) or _nearest([*before, *soon], at)
    rows = session.scalars(select(SweepRow).where(SweepRow.id.in_(ids))) if ids else ()
    return sorted(rows, key=sweeps.by_place, reverse=True)


def _leading(
    session: Session, sweep: SweepRow, when: ColumnElement[bool], order: ColumnElement[Any]
) -> list[Row[*tuple[Any, ...]]]:
    query = select(
        SweepRow.id, SweepRow.sample_id, SweepRow.lot, SweepRow.placed_at, SweepRow.setup
    ).where(SweepRow.standard_id == sweep.standard_id, SweepRow.history == sweep.history)
    rows = session.execute(
        query.where(SweepRow.leads == true(), when).order_by(order).limit(MATINGS)
    )
    return [row for row in rows if row.setup == sweep.setup]


def _nearest(rows: Sequence[Row[*tuple[Any, ...]]], at: datetime) -> list[str]:
    boards: dict[str, list[str]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: abs(row.placed_at - at)):
        boards[row.sample_id].append(row.id)
    ids: list[str] = []
    for own in boards.values():
        if len(taken := own[: REPEATS - len(ids)]) > 1:
            ids += taken
    return ids


def _thru_and_lines(fixture: FixtureRow) -> list[StandardRow]:
    return [fixture.thru, *fixture.of_kind("line")]


def _last(session: Session, fixture: FixtureRow, *filters: ColumnElement[bool]) -> SweepRow | None:
    # Put so that only the index on the fixture and the time can serve.
    others = [each.id for each in fixture.standards if each not in _thru_and_lines(fixture)]
    since = [SweepRow.placed_at >= fixture.serviced_at] if fixture.serviced_at else []
    counts = SweepRow.excluded_at.is_(None), SweepRow.standard_id.not_in(others)
    return sweeps.last(session, SweepRow.fixture_id == fixture.id, *since, *counts, *filters)


def _last_paired(
    session: Session, fixture: FixtureRow, *filters: ColumnElement[bool]
) -> SweepRow | None:
    def has(standards: list[StandardRow]) -> ColumnElement[bool]:
        other = aliased(SweepRow)
        return exists().where(
            other.sample_id == SweepRow.sample_id,
            other.standard_id.in_([standard.id for standard in standards]),
            other.history == fixture.history,
            other.excluded_at.is_(None),
        )

    return _last(session, fixture, has([fixture.thru]), has(fixture.of_kind("line")), *filters)


def _is_whole(session: Session, fixture: FixtureRow, sweep: SweepRow) -> bool:
    lines = fixture.of_kind("line")
    return len(lines) == 1 or all(
        sweeps.latest(session, fixture, line, sweep.sample_id) for line in lines
    )
