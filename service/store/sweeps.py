"""Sweeps. Their data never change; only their date, and the mark that excludes one, can."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, ForeignKey, Index, exists, func, select, true
from sqlalchemy.orm import InstrumentedAttribute, Mapped, Session, mapped_column, relationship

from ...core.provenance import Provenance
from ...core.sweep import Sweep, SwitchTerms
from ..errors import CorruptDataError, NotFoundError
from ..models.sweeps import SweepQuery
from . import blobs, fixtures, lookup, shared_blobs
from .base import Base, Record, new_id, now
from .events import emit
from .fixtures import FixtureRow, StandardRow

REPEATS = 10
# The key in a row's `settings`. Uploads, and captures of the first release, have none.
_PROVENANCE = "provenance"
# The shared blob of a sweep's switch terms. Before revision 0003 they were among its `arrays`.
TERMS = "switch term"


class SweepRow(Record):
    __tablename__ = "sweeps"
    __table_args__ = (
        Index(None, "fixture_id", "seq"),
        Index(None, "standard_id", "seq"),
        Index(None, "fixture_id", "placed_at"),
        Index(None, "standard_id", "history", "placed_at"),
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
        """The model and serial number, which outlast a change of firmware. Empty if not known."""
        fields = [field.strip() for field in (self.identity or "").casefold().split(",")]
        return " ".join(fields[1:3] if len(fields) > 2 else fields)[:100]

    @property
    def provenance(self) -> Provenance | None:
        stored = (self.settings or {}).get(_PROVENANCE)
        try:
            return None if stored is None else Provenance.from_dict(stored)
        except (TypeError, ValueError):  # From a later version's archive; the data must still open.
            return Provenance(correction="unknown")


class SweepBlobRow(Base):
    """A sweep's `arrays` and the uploaded `original`. Its switch terms are in `shared_blobs`."""

    __tablename__ = "sweep_blobs"

    sweep_id: Mapped[str] = mapped_column(
        ForeignKey("sweeps.id", ondelete="CASCADE"), primary_key=True
    )
    role: Mapped[str] = mapped_column(primary_key=True)
    sha256: Mapped[str]
    data: Mapped[bytes]


@dataclass(frozen=True, kw_only=True)
class NewSweep:
    """A sweep on its way into the store, with all that is known of where it came from."""

    standard: str
    sweep: Sweep
    source: str
    reconnected: bool = True
    measured_at: datetime = field(default_factory=now)
    # False if `measured_at` is only this machine's clock: the sweep is then the latest.
    dated: bool = False
    instrument: str | None = None
    identity: str | None = None
    settings: dict[str, Any] | None = None
    filename: str | None = None
    format: str | None = None
    originals: dict[str, bytes] = field(default_factory=dict)


def by_place(row: SweepRow) -> datetime:
    return row.placed_at


def row_of(fixture: FixtureRow, new: NewSweep) -> SweepRow:
    """Return a sweep's row, for `timeline.insert` to complete and `add` to store."""
    standard = fixture.standard(new.standard)
    sweep, settings = new.sweep, new.settings
    if sweep.provenance is not None:
        settings = {**(settings or {}), _PROVENANCE: sweep.provenance.to_dict()}
    row = SweepRow(
        id=new_id(),
        fixture=fixture,
        standard=standard,
        standard_id=standard.id,
        source=new.source,
        resweep=not new.reconnected,
        measured_at=new.measured_at,
        points=len(sweep),
        start_hz=float(sweep.frequency_hz[0]),
        stop_hz=float(sweep.frequency_hz[-1]),
        reference_ohm=list(sweep.reference_ohm),
        has_switch_terms=sweep.switch_terms is not None,
        checksum=sweep.checksum(),
        instrument=new.instrument,
        identity=new.identity,
        settings=settings,
        filename=new.filename,
        format=new.format,
        warnings=list(sweep.warnings),
    )
    row.setup = f"{standard.id} {row.points} {row.start_hz:.5e} {row.stop_hz:.5e} {row.analyzer}"
    return row


def add(session: Session, row: SweepRow, new: NewSweep) -> SweepRow:
    """Store a sweep of a locked fixture."""
    sweep, fixture, standard = new.sweep, row.fixture, row.standard
    session.add(row)
    session.flush()
    _add_blobs(session, row, sweep, new.originals)
    emit(session, "sweep.stored", id=row.id, fixture=fixture.name, standard=standard.name)
    return row


def get(session: Session, id: str) -> SweepRow:
    return lookup.by_id(session, SweepRow, id, "sweep")


def load(session: Session, row: SweepRow) -> Sweep:
    """Return a sweep exactly as it was stored, after checking it against its checksum."""
    return load_all(session, [row])[0]


def load_all(session: Session, rows: list[SweepRow]) -> list[Sweep]:
    found = _blobs(session, "arrays", [row.id for row in rows])
    terms = shared_blobs.load(session, TERMS, [row.id for row in rows if row.has_switch_terms])
    return [_decode(found[row.id], terms.get(row.id), row) for row in rows]


def original(session: Session, row: SweepRow) -> bytes:
    found = _blobs(session, "original", [row.id])
    if not found:
        raise NotFoundError(
            f"Sweep {row.id} was captured, not uploaded, so it has no original file. "
            "Ask for its touchstone."
        )
    return found[row.id]


def latest(session: Session, fixture: FixtureRow, standard: StandardRow) -> SweepRow | None:
    """Return the last sweep of a standard to be measured since the fixture was serviced."""
    return last(session, *_counted(standard.id, fixture.history))


def as_of(session: Session, sweep: SweepRow, standard_id: str) -> SweepRow | None:
    """Return the sweep of a standard that was the latest when another was measured."""
    counted = _counted(standard_id, sweep.history)
    return last(session, *counted, SweepRow.placed_at <= sweep.placed_at)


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
    counted = _counted(sweep.standard_id, sweep.history)
    filters = (*counted, SweepRow.placed_at <= sweep.placed_at)
    return _in_order(session, filters, -limit, leading=True)


def first_connections(session: Session, sweep: SweepRow, limit: int) -> list[SweepRow]:
    """Return the leading sweeps of the first connections on a sweep's grid and analyzer."""
    filters = (*_counted(sweep.standard_id, sweep.history), SweepRow.setup == sweep.setup)
    return _in_order(session, filters, limit, leading=True)


def with_checksum(session: Session, checksum: str) -> list[SweepRow]:
    return list(session.scalars(select(SweepRow).where(SweepRow.checksum == checksum)))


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
    return lookup.page(session, SweepRow, query, wanted)


def count(session: Session) -> int:
    return lookup.count(session, SweepRow)


def every(session: Session) -> Iterable[SweepRow]:
    return lookup.every(session, SweepRow)


def every_blob(session: Session) -> Iterable[tuple[str, str, str, str, bytes]]:
    """Return each blob, unverified: its sweep's id and checksum, its role, digest and bytes."""
    blob = SweepBlobRow
    query = select(SweepRow.id, SweepRow.checksum, blob.role, blob.sha256, blob.data).join(blob)
    return session.execute(query.execution_options(yield_per=4))


def missing_blobs(session: Session) -> Iterator[tuple[str, str]]:
    """Yield the sweep's id and the role of each blob that ought to be there, and is not."""
    for role, needed in (("arrays", true()), ("original", SweepRow.source == "upload")):
        stored = exists().where(SweepBlobRow.sweep_id == SweepRow.id, SweepBlobRow.role == role)
        for id in session.scalars(select(SweepRow.id).where(needed, ~stored)):
            yield id, role


def last_of_fixture(session: Session, fixture: FixtureRow) -> SweepRow | None:
    """Return the last to be measured, of any standard and any history, excluded or not."""
    return last(session, SweepRow.fixture_id == fixture.id)


def newest(
    session: Session, fixture: FixtureRow, standard: StandardRow, limit: int
) -> list[SweepRow]:
    """Return a standard's last sweeps that count, newest first."""
    return _in_order(session, _counted(standard.id, fixture.history), -limit)


def following(session: Session, sweep: SweepRow, limit: int) -> list[SweepRow]:
    """Return the next sweeps that count of a sweep's standard, oldest first."""
    counted = _counted(sweep.standard_id, sweep.history)
    return _in_order(session, (*counted, SweepRow.placed_at > sweep.placed_at), limit)


def first_of_setup(session: Session, fixture: FixtureRow, setup: str, limit: int) -> list[SweepRow]:
    """Return the first sweeps that count on one grid and analyzer."""
    filters = [SweepRow.setup == setup, SweepRow.excluded_at.is_(None)]
    if fixture.serviced_at:
        filters.append(SweepRow.placed_at >= fixture.serviced_at)
    return _in_order(session, filters, limit)


def setups(session: Session, standard: StandardRow, limit: int) -> list[str]:
    """Return some of the set-ups that a standard has had, with a step along an index for each."""
    found = [standard.id]
    while len(found) <= limit:
        setup = session.scalar(select(func.min(SweepRow.setup)).where(SweepRow.setup > found[-1]))
        if setup is None or not setup.startswith(standard.id):
            break
        found.append(setup)
    return found[1:]


def current_for(
    session: Session, device: SweepRow, standard_id: str, *, use_latest: bool
) -> SweepRow | None:
    """Return a standard's last sweep up to the device's; if there is none, the first after it."""
    counted = _counted(standard_id, device.history)
    found = last(session, *counted) if use_latest else as_of(session, device, standard_id)
    return found or first(session, *counted)


def _in_order(
    session: Session, filters: Iterable[ColumnElement[bool]], count: int, *, leading: bool = False
) -> list[SweepRow]:
    """Return the first `count` in order of measurement; if it is negative, the last, backwards."""
    query, keys = select(SweepRow).where(*filters), [SweepRow.placed_at]
    if leading and session.get_bind().dialect.name == "postgresql":
        # As in `lookup.along_index`: no index without `leads` can then give the order.
        query, keys = query.where(SweepRow.leads.between(true(), true())), [SweepRow.leads, *keys]
    elif leading:
        query = query.where(SweepRow.leads == true())
    order = [key if count > 0 else key.desc() for key in keys]
    return list(session.scalars(query.order_by(*order).limit(abs(count))))


def _counted(standard_id: str, history: int) -> tuple[ColumnElement[bool], ...]:
    """A sweep counts if it is of the history in question, and is not excluded."""
    return (
        SweepRow.standard_id == standard_id,
        SweepRow.history == history,
        SweepRow.excluded_at.is_(None),
    )


def _blobs(session: Session, role: str, sweep_ids: list[str]) -> dict[str, bytes]:
    blob = SweepBlobRow
    query = select(blob.sweep_id, blob.data, blob.sha256).execution_options(binary=True)
    rows = session.execute(query.where(blob.role == role, blob.sweep_id.in_(sweep_ids)))
    return {id: blobs.verified(data, sha256, f"sweep {id}") for id, data, sha256 in rows}


def _add_blobs(session: Session, row: SweepRow, sweep: Sweep, files: dict[str, bytes]) -> None:
    shared = {"arrays": blobs.encode({"frequency_hz": sweep.frequency_hz, "s": sweep.s}), **files}
    for role in ("arrays", "original"):
        if (data := shared.pop(role, None)) is not None:
            session.add(
                SweepBlobRow(sweep_id=row.id, role=role, sha256=blobs.digest(data), data=data)
            )
    if terms := sweep.switch_terms:
        shared[TERMS] = blobs.encode({"forward": terms.forward, "reverse": terms.reverse})
    shared_blobs.add(session, row.fixture, row.id, shared)


def _decode(data: bytes, shared_terms: bytes | None, row: SweepRow) -> Sweep:
    arrays = blobs.decode(data) | (blobs.decode(shared_terms) if shared_terms else {})
    if row.has_switch_terms and "forward" not in arrays:
        raise CorruptDataError(
            f"The switch terms of sweep {row.id} are missing. Restore them from a backup."
        )
    terms = SwitchTerms(arrays["forward"], arrays["reverse"]) if "forward" in arrays else None
    port_1_ohm, port_2_ohm = row.reference_ohm
    return Sweep(
        arrays["frequency_hz"],
        arrays["s"],
        (port_1_ohm, port_2_ohm),
        terms,
        tuple(row.warnings),
        provenance=row.provenance,
        name=row.id,
    )
