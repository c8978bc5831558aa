"""Sweeps. Their data, in `sweep_data`, never change; their date, sample and exclusion can.

A sweep is of a board: a named sample, or else the fixture's own standards. Queries here keep to
one board, and `boards` looks across them.
"""

from collections.abc import Iterable
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import JSON, ColumnElement, ForeignKey, Index, Select, bindparam, func, select, true
from sqlalchemy.orm import InstrumentedAttribute, Mapped, Session, mapped_column, relationship
from sqlalchemy.orm.attributes import set_committed_value

from ...core.provenance import Provenance
from ..errors import NotFoundError
from ..models.sweeps import SweepQuery
from . import blobs, direct, fixtures, lookup
from .base import Record
from .fixtures import FixtureRow, StandardRow
from .lookup import Query

REPEATS = 10
# The `sample_id` of the fixture's own standards.
UNNAMED = ""
# The key in a row's `settings`. Uploads, and captures of the first release, have none.
PROVENANCE = "provenance"


class SweepRef(NamedTuple):
    """All of a sweep's row that bears on an analysis. It outlives its transaction."""

    id: str
    sample_id: str
    sample: str | None
    identity: str | None
    warnings: tuple[str, ...]

    @property
    def analyzer(self) -> str:
        return _analyzer(self.identity)


class SweepRow(Record):
    __tablename__ = "sweeps"
    __table_args__ = (
        Index(None, "fixture_id", "seq"),
        Index(None, "standard_id", "seq"),
        Index(None, "fixture_id", "placed_at"),
        Index(None, "sample_id", "standard_id", "history", "placed_at"),
        Index(None, "sample_id", "standard_id", "history", "leads", "placed_at"),
        Index(None, "standard_id", "history", "leads", "placed_at"),
        Index(None, "setup", "placed_at"),
    )

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"))
    standard_id: Mapped[str] = mapped_column(ForeignKey("standards.id"))
    source: Mapped[str]
    measured_at: Mapped[datetime]
    # Its place in the order of measurement: `measured_at`, moved just enough to break a tie.
    placed_at: Mapped[datetime] = mapped_column(nullable=True)
    # Whether it was said to have reconnected nothing.
    resweep: Mapped[bool] = mapped_column(default=False)
    # These four follow from the two above, the exclusions and the servicings.
    history: Mapped[int]
    connection: Mapped[int]
    reconnected: Mapped[bool]
    # Whether it is the first sweep of its connection that is not excluded.
    leads: Mapped[bool] = mapped_column(default=False)
    # The same for a standard's sweeps on one grid and one analyzer.
    setup: Mapped[str] = mapped_column(nullable=True)
    points: Mapped[int]
    start_hz: Mapped[float]
    stop_hz: Mapped[float]
    reference_ohm: Mapped[list[float]]
    has_switch_terms: Mapped[bool]
    checksum: Mapped[str] = mapped_column(index=True)
    instrument: Mapped[str | None]
    identity: Mapped[str | None]
    settings: Mapped[dict[str, Any] | None]
    filename: Mapped[str | None]
    format: Mapped[str | None]
    warnings: Mapped[list[str]]
    excluded_at: Mapped[datetime | None]
    exclusion_reason: Mapped[str | None]
    # Those of the warnings that have a code, as `Note.to_dict` gives them.
    notes: Mapped[list[dict[str, Any]] | None] = mapped_column(JSON(none_as_null=True))
    sample: Mapped[str | None]
    lot: Mapped[str | None]
    # Follows from the fixture and the two above.
    sample_id: Mapped[str] = mapped_column(default=UNNAMED)
    ports: Mapped[int] = mapped_column(default=2)
    # The fixture's mode when it was stored, and the pairs of ports that its data or its file show.
    mode: Mapped[str | None]
    pairs: Mapped[str | None]

    fixture: Mapped[FixtureRow] = relationship()
    standard: Mapped[StandardRow] = relationship()

    @property
    def fixture_name(self) -> str:
        return self.fixture.name

    @property
    def standard_name(self) -> str:
        return self.standard.name

    @property
    def analyzer(self) -> str:
        return _analyzer(self.identity)

    @property
    def ref(self) -> SweepRef:
        return SweepRef(self.id, self.sample_id, self.sample, self.identity, tuple(self.warnings))

    @property
    def provenance(self) -> Provenance | None:
        stored = (self.settings or {}).get(PROVENANCE)
        try:
            return None if stored is None else Provenance.from_dict(stored)
        except (TypeError, ValueError):  # From a later version's archive; the data must still open.
            return Provenance(correction="unknown")


# What every sweep asks for is built once, since building a query takes longer than running it.
_WITH_CHECKSUM = select(SweepRow.id, SweepRow.fixture_id).filter_by(checksum=bindparam("checksum"))
_NEXT_SETUP = select(func.min(SweepRow.setup)).where(SweepRow.setup > bindparam("after"))
_BOARD = ("standard_id", "history", "sample_id")


def _analyzer(identity: str | None) -> str:
    """Return the model and serial number, which outlast a change of firmware; or nothing."""
    fields = [field.strip() for field in (identity or "").casefold().split(",")]
    return " ".join(fields[1:3] if len(fields) > 2 else fields)[:100]


def sample_id_of(fixture: FixtureRow, sample: str | None, lot: str | None) -> str:
    """Serial numbers may start again in each lot. No name holds a slash."""
    if sample is None:
        return UNNAMED
    return blobs.digest(f"{fixture.id}/{lot or ''}/{sample}".encode())[:32]


def by_place(row: SweepRow) -> datetime:
    return row.placed_at


def get(session: Session, id: str) -> SweepRow:
    return lookup.by_id(session, SweepRow, id, "sweep")


def latest(
    session: Session, fixture: FixtureRow, standard: StandardRow, sample_id: str = UNNAMED
) -> SweepRow | None:
    """Return the last sweep of a standard to be measured since the fixture was serviced."""
    values = {"standard_id": standard.id, "history": fixture.history, "sample_id": sample_id}
    if row := session.scalar(_latest(), values):
        # It refers to these by `id`, which is not their primary key, so it would fetch them again.
        set_committed_value(row, "fixture", fixture)
        set_committed_value(row, "standard", standard)
    return row


def as_of(session: Session, sweep: SweepRow, standard_id: str) -> SweepRow | None:
    """Return the sweep of a standard that was the latest when another was measured."""
    return last(session, *beside(sweep, standard_id), SweepRow.placed_at <= sweep.placed_at)


def first(session: Session, *filters: ColumnElement[bool]) -> SweepRow | None:
    return next(iter(_in_order(session, filters, 1)), None)


def last(session: Session, *filters: ColumnElement[bool]) -> SweepRow | None:
    return next(iter(_in_order(session, filters, -1)), None)


def of_last_sweep(column: InstrumentedAttribute[Any]) -> ColumnElement[Any]:
    """Return a column of each fixture's last sweep, for a query of fixtures."""
    query = lookup.along_index(select(column), SweepRow.fixture_id, FixtureRow.id)
    return (
        query.order_by(SweepRow.placed_at.desc()).limit(1).correlate(FixtureRow).scalar_subquery()
    )


def connections_up_to(session: Session, sweep: SweepRow, limit: int = REPEATS) -> list[SweepRow]:
    """Return the leading sweep of each recent connection of a sweep's standard, newest first.

    Later sweeps of a connection differ by noise and drift, which are not repeatability.
    """
    filters = (*beside(sweep), SweepRow.placed_at <= sweep.placed_at)
    return _in_order(session, filters, -limit, leading=True)


def refs_up_to(session: Session, sweep: SweepRow) -> list[SweepRef]:
    """Return `connections_up_to`, at a fraction of the cost."""
    values = {name: getattr(sweep, name) for name in (*_BOARD, "placed_at")}
    rows = direct.rows(session, _refs_up_to(lookup.is_postgresql(session)), values)
    return [SweepRef._make([*fields, tuple(warnings)]) for *fields, warnings in rows]


def with_ids(session: Session, ids: list[str]) -> list[SweepRow]:
    rows = list(session.scalars(select(SweepRow).where(SweepRow.id.in_(ids)))) if ids else []
    if missing := set(ids) - {row.id for row in rows}:
        raise NotFoundError(f"There is no sweep with the id {min(missing)!r}.")
    return rows


def first_connections(
    session: Session, sweep: SweepRow, sample_id: str, limit: int
) -> list[SweepRow]:
    """Return the leading sweeps of a board's first connections on a sweep's grid and analyzer."""
    filters = (*counted(sweep.standard_id, sweep.history, sample_id), SweepRow.setup == sweep.setup)
    return _in_order(session, filters, limit, leading=True)


def with_checksum(session: Session, checksum: str) -> dict[str, str]:
    """Return the id of each such sweep's fixture, by the sweep's id."""
    found = direct.rows(session, _WITH_CHECKSUM, {"checksum": checksum})
    return {row.id: row.fixture_id for row in found}


def get_locked(session: Session, id: str) -> SweepRow:
    """Lock a sweep's fixture, and return the sweep as it is once the lock is held."""
    row = get(session, id)
    fixtures.get(session, row.fixture.name, lock=True)
    session.refresh(row)
    return row


def page(session: Session, fixture: FixtureRow, query: SweepQuery) -> lookup.Rows[SweepRow]:
    if query.standard:
        wanted = SweepRow.standard_id == fixture.standard(query.standard).id
    else:
        wanted = SweepRow.fixture_id == fixture.id
    labels = [SweepRow.lot == query.lot] if query.lot else []
    labels += [SweepRow.sample == query.sample] if query.sample else []
    return lookup.page(session, SweepRow, query, wanted, *labels)


def count(session: Session) -> int:
    return lookup.count(session, SweepRow)


def every(session: Session) -> Iterable[SweepRow]:
    return lookup.every(session, SweepRow)


def last_of_fixture(session: Session, fixture: FixtureRow) -> SweepRow | None:
    """Return the last to be measured, of any standard and any history, excluded or not."""
    return last(session, SweepRow.fixture_id == fixture.id)


def newest(
    session: Session, fixture: FixtureRow, standard: StandardRow, limit: int
) -> list[SweepRow]:
    """Return a standard's last sweeps that count and name no sample, newest first."""
    return _in_order(session, counted(standard.id, fixture.history, UNNAMED), -limit)


def following(session: Session, sweep: SweepRow, limit: int) -> list[SweepRow]:
    """Return the next sweeps that count of a sweep's standard, oldest first."""
    return _in_order(session, (*beside(sweep), SweepRow.placed_at > sweep.placed_at), limit)


def first_of_setup(session: Session, fixture: FixtureRow, setup: str, limit: int) -> list[SweepRow]:
    """Return the first sweeps that count, and name no sample, on one grid and analyzer."""
    filters = [SweepRow.setup == setup, SweepRow.excluded_at.is_(None), SweepRow.sample.is_(None)]
    if fixture.serviced_at:
        filters.append(SweepRow.placed_at >= fixture.serviced_at)
    return _in_order(session, filters, limit)


def setups(session: Session, standard: StandardRow, limit: int) -> list[str]:
    """Return some of the set-ups that a standard has had, with a step along an index for each."""
    found = [standard.id]
    while len(found) <= limit:
        ((setup,),) = direct.rows(session, _NEXT_SETUP, {"after": found[-1]})
        if setup is None or not setup.startswith(standard.id):
            break
        found.append(setup)
    return found[1:]


def current_for(
    session: Session, device: SweepRow, standard_id: str, *, use_latest: bool
) -> SweepRow | None:
    """Return a standard's last sweep up to the device's; if there is none, the first after it.

    A sample with no thru of its own takes the fixture's standards.
    """
    has_own = device.sample_id and first(session, *beside(device, device.fixture.thru.id))
    own = counted(standard_id, device.history, device.sample_id if has_own else UNNAMED)
    before = () if use_latest else (SweepRow.placed_at <= device.placed_at,)
    return last(session, *own, *before) or first(session, *own)


def _in_order(
    session: Session, filters: Iterable[ColumnElement[bool]], count: int, *, leading: bool = False
) -> list[SweepRow]:
    """Return the first `count` in order of measurement; if it is negative, the last, backwards."""
    query = select(SweepRow).where(*filters)
    return list(session.scalars(_ordered(query, count, leading, lookup.is_postgresql(session))))


def _ordered(query: Query, count: int, leading: bool, is_postgresql: bool) -> Query:
    keys = [SweepRow.placed_at]
    if leading and is_postgresql:
        # As in `lookup.along_index`: no index without `leads` can then give the order.
        query, keys = query.where(SweepRow.leads.between(true(), true())), [SweepRow.leads, *keys]
    elif leading:
        query = query.where(SweepRow.leads == true())
    return query.order_by(*(key if count > 0 else key.desc() for key in keys)).limit(abs(count))


@cache
def _latest() -> Select[SweepRow]:
    return _ordered(select(SweepRow).where(*counted(*map(bindparam, _BOARD))), -1, False, False)


@cache
def _refs_up_to(is_postgresql: bool) -> Select[*tuple[Any, ...]]:
    query = select(*(getattr(SweepRow, name) for name in SweepRef._fields))
    filters = *counted(*map(bindparam, _BOARD)), SweepRow.placed_at <= bindparam("placed_at")
    return _ordered(query.where(*filters), -REPEATS, True, is_postgresql)


def beside(sweep: SweepRow, standard_id: str | None = None) -> tuple[ColumnElement[bool], ...]:
    """Select what counts of a sweep's board and history: of its own standard, or of another."""
    return counted(standard_id or sweep.standard_id, sweep.history, sweep.sample_id)


def counted(
    standard_id: object, history: object, sample_id: object
) -> tuple[ColumnElement[bool], ...]:
    """A sweep counts if it is of the board and the history in question, and is not excluded."""
    return (
        SweepRow.sample_id == sample_id,
        SweepRow.standard_id == standard_id,
        SweepRow.history == history,
        SweepRow.excluded_at.is_(None),
    )
