"""The boards that sweeps name, each with the analysis that it is judged by."""

from datetime import datetime

from sqlalchemy import ColumnElement, ForeignKey, Index, delete, exists, func, select
from sqlalchemy.orm import Mapped, Session, aliased, mapped_column, relationship

from ..models.common import PageQuery
from ..models.lots import LotEntry, SampleQuery
from . import lookup
from .analyses import AnalysisRow
from .base import Record
from .fixtures import FixtureRow
from .sweeps import SweepRow


class SampleRow(Record):
    """Its `id` is its sweeps' `sample_id`. All but its names follows from them."""

    __tablename__ = "samples"
    __table_args__ = (Index(None, "fixture_id", "seq"), Index(None, "fixture_id", "lot", "seq"))

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"))
    name: Mapped[str]
    lot: Mapped[str | None]
    measured_at: Mapped[datetime]
    analysis_id: Mapped[str | None] = mapped_column(ForeignKey("analyses.id"), index=True)
    # Why its thru and lines give no analysis. With neither, it lacks one of them.
    problem: Mapped[str | None]
    # What the fixture was like when this was last worked out: see `pipeline.sample_analyses`.
    checked: Mapped[str | None]

    analysis: Mapped[AnalysisRow | None] = relationship(lazy="joined")


def find(session: Session, id: str) -> SampleRow | None:
    return session.scalar(select(SampleRow).where(SampleRow.id == id))


def ensure(session: Session, fixture: FixtureRow, sweep: SweepRow) -> SampleRow:
    """Return the sample that a sweep of a locked fixture names."""
    if (row := find(session, sweep.sample_id)) is None:
        row = SampleRow(id=sweep.sample_id, fixture_id=fixture.id, measured_at=sweep.measured_at)
        row.name, row.lot = sweep.sample or "", sweep.lot
        session.add(row)
    return row


def remove(session: Session, row: SampleRow) -> None:
    session.delete(row)


def lot_of_namesake(session: Session, fixture: FixtureRow, name: str) -> str | None:
    """Return a lot that has a sample of this name."""
    same = select(SampleRow.lot).where(SampleRow.fixture_id == fixture.id, SampleRow.name == name)
    return session.scalar(same.where(SampleRow.lot.is_not(None)).limit(1))


def page(session: Session, fixture: FixtureRow, query: SampleQuery) -> lookup.Rows[SampleRow]:
    filters = [SampleRow.fixture_id == fixture.id]
    filters += [SampleRow.lot == query.lot] if query.lot else []
    filters += [SampleRow.name == query.sample] if query.sample else []
    return lookup.page(session, SampleRow, query, *filters)


def of_lot(session: Session, fixture: FixtureRow, lot: str, limit: int) -> list[SampleRow]:
    """Return a lot's samples in the order in which they came."""
    query = select(SampleRow).where(SampleRow.fixture_id == fixture.id, SampleRow.lot == lot)
    return list(session.scalars(query.order_by(SampleRow.seq).limit(limit)))


def lots(
    session: Session, fixture: FixtureRow, query: PageQuery
) -> tuple[list[LotEntry], str | None]:
    """Return a page of lots, the one that was begun last first, and the cursor of the next."""
    begun = func.min(SampleRow.seq)
    found = (
        select(begun, SampleRow.lot, func.count(), func.max(SampleRow.measured_at))
        .where(SampleRow.fixture_id == fixture.id, SampleRow.lot.is_not(None))
        .group_by(SampleRow.lot)
        .order_by(begun.desc())
    )
    if query.cursor:
        found = found.having(begun < int(query.cursor))
    rows = session.execute(found.limit(query.limit + 1)).all()
    shown = rows[: query.limit]
    items = [LotEntry(name=lot or "", samples=count, measured_at=at) for _, lot, count, at in shown]
    return items, str(shown[-1][0]) if len(rows) > len(shown) else None


def is_newer(before: datetime) -> ColumnElement[bool]:
    """Select the samples that have had a sweep stored since a time."""
    own = aliased(SweepRow)
    return exists().where(own.sample_id == SampleRow.id, own.created_at >= before)


def older(session: Session, fixture: FixtureRow, before: datetime) -> list[str]:
    query = select(SampleRow.id).where(SampleRow.fixture_id == fixture.id, ~is_newer(before))
    return list(session.scalars(query))


def remove_older(session: Session, ids: list[str], before: datetime) -> None:
    gone = delete(SampleRow).where(SampleRow.id.in_(ids), ~is_newer(before))
    session.connection().execute(gone)


def sweeps_of_newer(session: Session, fixture: FixtureRow, before: datetime) -> list[str]:
    """Return the older sweeps of the samples that have newer ones too."""
    query = select(SweepRow.id).join(SampleRow, SampleRow.id == SweepRow.sample_id)
    old = SampleRow.fixture_id == fixture.id, SweepRow.created_at < before
    return list(session.scalars(query.where(*old, is_newer(before))))
