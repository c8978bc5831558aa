"""Each standard's baseline, the state of its control chart, and the chart's points."""

from dataclasses import fields
from datetime import datetime
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import ForeignKey, Index, bindparam, delete, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from ...core.drift import Chart, Levels, Reference
from ..models.common import PageQuery
from . import blobs, direct, lookup
from .base import Base, Record
from .fixtures import FixtureRow, StandardRow
from .sweeps import SweepRow

Packed = TypeVar("Packed", Chart, Levels, Reference)


class BaselineRow(Base):
    """A standard's baseline in the present history. Its bytes can be rebuilt from the sweeps."""

    __tablename__ = "baselines"

    standard_id: Mapped[str] = mapped_column(ForeignKey("standards.id"), primary_key=True)
    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"), index=True)
    pinned_at: Mapped[datetime | None]
    pinned_by: Mapped[str | None]
    note: Mapped[str | None]
    # Not used: the first release kept here where an automatic baseline began.
    from_sweep_id: Mapped[str | None] = mapped_column(ForeignKey("sweeps.id", ondelete="SET NULL"))
    # That of the baseline's first sweep.
    setup: Mapped[str | None]
    reference: Mapped[bytes | None]
    # Null until the baseline is complete.
    chart: Mapped[bytes | None]
    # The connection of the chart's last sweep, and how many sweeps since could not be compared.
    connection: Mapped[int | None]
    set_aside: Mapped[int] = mapped_column(default=0)
    problem: Mapped[str | None]


class BaselineSweepRow(Base):
    """A sweep that a baseline rests on. The foreign key forbids removing it."""

    __tablename__ = "baseline_sweeps"

    sweep_id: Mapped[str] = mapped_column(ForeignKey("sweeps.id"), primary_key=True)
    standard_id: Mapped[str] = mapped_column(
        ForeignKey("baselines.standard_id", ondelete="CASCADE"), index=True
    )


class DriftPointRow(Record):
    __tablename__ = "drift_points"
    __table_args__ = (Index(None, "standard_id", "seq"),)

    standard_id: Mapped[str] = mapped_column(
        ForeignKey("baselines.standard_id", ondelete="CASCADE")
    )
    sweep_id: Mapped[str] = mapped_column(ForeignKey("sweeps.id", ondelete="CASCADE"), index=True)
    delta: Mapped[float]
    levels: Mapped[bytes]

    sweep: Mapped[SweepRow] = relationship(lazy="joined", innerjoin=True)


_OF_FIXTURE = select(BaselineRow).where(BaselineRow.fixture_id == bindparam("id"))
_OF_STANDARD = select(BaselineRow).where(BaselineRow.standard_id == bindparam("id"))
_SWEEPS_OF = (
    select(SweepRow)
    .join(BaselineSweepRow)
    .where(BaselineSweepRow.standard_id == bindparam("id"))
    .order_by(SweepRow.placed_at)
)


def pack(value: Chart | Levels | Reference) -> bytes:
    return blobs.encode(
        {field.name: np.atleast_1d(getattr(value, field.name)) for field in fields(value)}
    )


def unpack(kind: type[Packed], data: bytes) -> Packed:
    return _unpacked(kind, data)


# A chart and its reference for each standard of some 50 fixtures, at about 7 kB the two.
@lru_cache(maxsize=256)
def _unpacked(kind: type[Any], data: bytes) -> Any:
    """Each sweep has all of its fixture's charts judged, though it changes only one."""
    values: dict[str, Any] = blobs.decode(data)
    values |= {f.name: int(values[f.name][0]) for f in fields(kind) if f.type == "int"}
    return kind(**values)


def baselines_of(session: Session, fixture: FixtureRow) -> dict[str, BaselineRow]:
    rows = session.scalars(_OF_FIXTURE, {"id": fixture.id})
    return {row.standard_id: row for row in rows}


def baseline(session: Session, standard: StandardRow) -> BaselineRow:
    """Return the baseline of a locked fixture's standard, which is an automatic one at first."""
    row = find_baseline(session, standard)
    if row is None:
        row = BaselineRow(standard_id=standard.id, fixture_id=standard.fixture_id)
        row.reference = row.chart = row.problem = None
        session.add(row)
        session.flush()
    return row


def sweeps_of(session: Session, standard: StandardRow) -> list[SweepRow]:
    return list(session.scalars(_SWEEPS_OF, {"id": standard.id}))


def set_sweeps(session: Session, standard: StandardRow, rows: list[SweepRow]) -> None:
    session.execute(delete(BaselineSweepRow).where(BaselineSweepRow.standard_id == standard.id))
    links = ({"standard_id": standard.id, "sweep_id": row.id} for row in rows)
    direct.append(session, BaselineSweepRow, *links)


def forget_points(session: Session, standard: StandardRow, since: SweepRow | None = None) -> None:
    """Remove a chart's points: all, or those of the sweeps from one on."""
    points = DriftPointRow.standard_id == standard.id
    if since is not None:
        own = (SweepRow.standard_id == standard.id, SweepRow.history == since.history)
        later = (*own, SweepRow.placed_at >= since.placed_at)
        points = DriftPointRow.sweep_id.in_(select(SweepRow.id).where(*later))
    session.execute(delete(DriftPointRow).where(points))


def forget_point(session: Session, sweep: SweepRow) -> None:
    session.execute(delete(DriftPointRow).where(DriftPointRow.sweep_id == sweep.id))


def find_baseline(session: Session, standard: StandardRow) -> BaselineRow | None:
    return session.scalar(_OF_STANDARD, {"id": standard.id})


def save_chart(
    session: Session,
    row: BaselineRow,
    chart: Chart,
    connection: int | None,
    set_aside: int,
    problem: str | None,
) -> None:
    direct.update(
        session, row, chart=pack(chart), connection=connection, set_aside=set_aside, problem=problem
    )


def add_points(session: Session, points: list[tuple[SweepRow, float, Levels]]) -> None:
    rows = (
        {"standard_id": row.standard_id, "sweep_id": row.id, "delta": delta, "levels": pack(levels)}
        for row, delta, levels in points
    )
    direct.append(session, DriftPointRow, *rows)


def page(session: Session, standard: StandardRow, query: PageQuery) -> lookup.Rows[DriftPointRow]:
    return lookup.page(session, DriftPointRow, query, DriftPointRow.standard_id == standard.id)
