"""A fixture's sweeps in order of measurement, and the columns that follow from that order.

The facts are each sweep's `placed_at`, `resweep`, sample and exclusion, and each servicing's time.
This module alone derives `history`, `connection`, `reconnected` and `leads`. Fixtures come locked.
"""

from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import Session

from . import direct
from .analyses import AnalysisRow
from .base import CLOCK_SLACK, current_actor, now
from .fixtures import FixtureRow, ServicingRow, StandardRow
from .pruned_sweeps import PrunedSweepRow
from .sweeps import SweepRow, beside, first, last, sample_id_of
from .trends import TrendRow

TICK = timedelta(microseconds=1)
# The span that a date stands for, by how round it is. A zip file counts in steps of two seconds.
_MINUTE, _SECONDS, _EXACT = timedelta(minutes=1), timedelta(seconds=2), timedelta(milliseconds=10)
_MOST_TIES = 250


def next_place(session: Session, fixture: FixtureRow) -> datetime:
    """Return the place of what happens now, which is after all else, whatever the clocks say."""
    moment = now()
    if _end(fixture, moment) > moment + CLOCK_SLACK:
        _pull_back(session, fixture, moment)
    return max(moment, _end(fixture, moment - TICK) + TICK)


def place_of(session: Session, fixture: FixtureRow, measured_at: datetime) -> datetime:
    """Return the place of a date. Where it is too coarse to tell, the order of arrival decides."""
    present = next_place(session, fixture)
    start = min(measured_at, present)
    if start == present or start > _end(fixture, start - TICK):
        return start
    stop = start + (_EXACT if start.microsecond else _SECONDS if start.second else _MINUTE)
    taken = [time for time in _servicing_times(session, fixture) if start <= time < stop]
    for table in (SweepRow, PrunedSweepRow):
        within = (table.fixture_id == fixture.id, table.placed_at >= start, table.placed_at < stop)
        query = select(table.placed_at, table.measured_at).where(*within)
        for place, own in session.execute(query.order_by(table.placed_at.desc()).limit(_MOST_TIES)):
            # Another date in whole seconds is a file's too, and is taken at its word.
            if own == start or own.microsecond:
                taken.append(place)
    return max(taken) + TICK if taken else start


def insert(
    session: Session, fixture: FixtureRow, row: SweepRow, connection: int | None = None
) -> None:
    """Derive the columns of a sweep that is about to be stored, and mend those of its neighbours.

    `connection` is the number that it had, if it was pruned.
    """
    row.history = history_at(session, fixture, row.placed_at)
    is_late = _end(fixture, row.placed_at) > row.placed_at
    before = last(session, *_earlier(row)) if row.resweep else None
    after = first(session, *_later(row)) if is_late else None
    row.reconnected, connections = before is None, fixture.connections
    if before is not None:
        row.connection = before.connection
    elif after is not None and after.resweep and after.reconnected:
        row.connection, after.reconnected = after.connection, False
    else:
        if not connection and row.history == fixture.history:
            connection = connections = connections + 1
        row.connection = connection or _next_connection_of(session, fixture, row.history)
        if after is not None and after.resweep:
            held = update(SweepRow).where(*_later(row), SweepRow.connection == after.connection)
            session.execute(held.values(connection=row.connection))
    if row.excluded_at or (before and before.excluded_at) or after:
        row.leads = _leads(session, row)
    else:
        row.leads = row.reconnected
    if after is not None and (counted := _next_counted(session, row)):
        follows = row.excluded_at is None
        counted.leads = (
            counted.connection != row.connection if follows else _leads(session, counted)
        )
    direct.update(
        session,
        fixture,
        connections=connections,
        last_placed_at=max(row.placed_at, fixture.last_placed_at or row.placed_at),
        has_samples=fixture.has_samples or row.sample is not None,
    )
    if fixture.has_samples and (is_late or (row.leads and last(session, *_earlier(row)))):
        fixture.bench_revision += 1


def note_exclusion(session: Session, row: SweepRow) -> None:
    """Let the first sweep that counts stand for the connection of one whose exclusion changed."""
    row.fixture.bench_revision += 1
    _elect(session, row)
    if counted := _next_counted(session, row):
        _elect(session, counted)


def move(session: Session, fixture: FixtureRow, row: SweepRow, measured_at: datetime) -> None:
    was_in, place = row.history, place_of(session, fixture, measured_at)
    row.measured_at, row.placed_at = measured_at, place
    row.history = history_at(session, fixture, place)
    fixture.last_placed_at = max(place, fixture.last_placed_at or place)
    for history in {was_in, row.history}:
        _renumber(session, fixture, history)


def relabel(
    session: Session, fixture: FixtureRow, row: SweepRow, sample: str | None, lot: str | None
) -> None:
    row.sample, row.lot, row.sample_id = sample, lot, sample_id_of(fixture, sample, lot)
    fixture.has_samples |= sample is not None
    _renumber(session, fixture, row.history)


def begin_history(session: Session, fixture: FixtureRow, at: datetime, note: str | None) -> int:
    """Record a servicing, give it the sweeps since, and return the number of its history."""
    history = history_at(session, fixture, at) + 1
    if history > fixture.history:
        fixture.serviced_at = at
    else:
        for table in (ServicingRow, SweepRow, PrunedSweepRow, TrendRow, AnalysisRow):
            later = update(table).where(table.fixture_id == fixture.id, table.history >= history)
            session.execute(later.values(history=table.history + 1))
    fixture.history += 1
    for table in (SweepRow, PrunedSweepRow):
        since = (table.fixture_id == fixture.id, table.placed_at >= at, table.history < history)
        session.execute(update(table).where(*since).values(history=history))
    actor = current_actor.get()
    session.add(
        ServicingRow(fixture_id=fixture.id, history=history, serviced_at=at, note=note, actor=actor)
    )
    _renumber(session, fixture, history)
    return history


def history_at(session: Session, fixture: FixtureRow, place: datetime) -> int:
    if fixture.serviced_at is None or place >= fixture.serviced_at:
        return fixture.history
    return 1 + sum(time <= place for time in _servicing_times(session, fixture))


def is_followed(session: Session, row: SweepRow, standards: list[StandardRow]) -> bool:
    """Say whether its board has a later sweep of one of these standards that counts."""
    return _end(row.fixture, row.placed_at) > row.placed_at and any(
        _next_counted(session, row, standard.id) for standard in standards
    )


def _earlier(row: SweepRow) -> tuple[ColumnElement[bool], ...]:
    return *_of_its_coupon(row), SweepRow.placed_at < row.placed_at


def _later(row: SweepRow) -> tuple[ColumnElement[bool], ...]:
    return *_of_its_coupon(row), SweepRow.placed_at > row.placed_at


def _of_its_coupon(row: SweepRow) -> tuple[ColumnElement[bool], ...]:
    """Select the sweeps of the same standard, board and history, excluded or not."""
    return (
        SweepRow.sample_id == row.sample_id,
        SweepRow.standard_id == row.standard_id,
        SweepRow.history == row.history,
    )


def _end(fixture: FixtureRow, otherwise: datetime) -> datetime:
    return max(filter(None, (fixture.last_placed_at, fixture.serviced_at)), default=otherwise)


def _servicing_times(session: Session, fixture: FixtureRow) -> list[datetime]:
    query = select(ServicingRow.serviced_at).where(ServicingRow.fixture_id == fixture.id)
    return list(session.scalars(query))


def _next_connection_of(session: Session, fixture: FixtureRow, history: int) -> int:
    """Return the next number in an earlier history, of which the fixture keeps no count."""
    numbers = (
        session.scalar(
            select(func.max(t.connection)).filter_by(fixture_id=fixture.id, history=history)
        )
        for t in (SweepRow, PrunedSweepRow)
    )
    return 1 + max(number or 0 for number in numbers)


def _next_counted(
    session: Session, row: SweepRow, standard_id: str | None = None
) -> SweepRow | None:
    return first(session, *beside(row, standard_id), SweepRow.placed_at > row.placed_at)


def _leads(session: Session, row: SweepRow) -> bool:
    if row.excluded_at:
        return False
    before = last(session, *beside(row), SweepRow.placed_at < row.placed_at)
    return before is None or before.connection != row.connection


def _elect(session: Session, row: SweepRow) -> None:
    row.leads = _leads(session, row)


def _renumber(session: Session, fixture: FixtureRow, history: int) -> None:
    """Derive the connections of a whole history again. Pruned sweeps keep their part in it."""
    rows: list[SweepRow | PrunedSweepRow] = []
    for table in (SweepRow, PrunedSweepRow):
        rows += session.scalars(select(table).filter_by(fixture_id=fixture.id, history=history))
    fixture.bench_revision += 1
    count, held, stored, led = 0, {}, set(), set()
    for row in sorted(rows, key=lambda row: row.placed_at):
        coupon = row.sample_id, row.standard_id
        if not row.resweep or coupon not in held:
            held[coupon] = count = count + 1
        row.connection = held[coupon]
        if isinstance(row, SweepRow):
            row.reconnected = row.connection not in stored
            row.leads = row.excluded_at is None and row.connection not in led
            stored.add(row.connection)
            led.update([row.connection] * row.leads)
    if history == fixture.history:
        fixture.connections = count


def _pull_back(session: Session, fixture: FixtureRow, moment: datetime) -> None:
    """Move what a clock that ran ahead placed in the future to just after the rest, in order."""
    ahead: list[tuple[datetime, object, str]] = []
    sound = [min(fixture.created_at, moment - CLOCK_SLACK)]
    for table, column in (
        (ServicingRow, ServicingRow.serviced_at),
        (SweepRow, SweepRow.placed_at),
        (PrunedSweepRow, PrunedSweepRow.placed_at),
    ):
        own = table.fixture_id == fixture.id
        rows = session.scalars(select(table).where(own, column > moment))
        ahead += [(getattr(row, column.key), row, column.key) for row in rows]
        past = select(column).where(own, column <= moment).order_by(column.desc()).limit(1)
        sound += session.scalars(past)
    place = max(sound)
    for _, row, name in sorted(ahead, key=lambda each: each[0]):
        place += TICK
        setattr(row, name, place)
        if isinstance(row, ServicingRow):
            fixture.serviced_at = place
    fixture.last_placed_at = place
