"""What is remembered of a pruned sweep, so that it goes back to its place if it is sent again."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, bindparam, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from . import direct
from .base import Base
from .sweeps import SweepRow


class PrunedSweepRow(Base):
    """Each column is that of the sweep."""

    __tablename__ = "pruned_sweeps"
    __table_args__ = (Index(None, "fixture_id", "placed_at"),)

    standard_id: Mapped[str] = mapped_column(
        ForeignKey("standards.id", ondelete="CASCADE"), primary_key=True
    )
    checksum: Mapped[str] = mapped_column(primary_key=True)
    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id", ondelete="CASCADE"))
    measured_at: Mapped[datetime]
    placed_at: Mapped[datetime]
    history: Mapped[int]
    connection: Mapped[int]
    resweep: Mapped[bool]
    sample_id: Mapped[str]
    excluded_at: Mapped[datetime | None]
    exclusion_reason: Mapped[str | None]


_BY_KEY = select(PrunedSweepRow.checksum).filter_by(
    standard_id=bindparam("standard_id"), checksum=bindparam("checksum")
)


def remember(session: Session, sweep_ids: list[str]) -> None:
    """Take note of sweeps that are about to be removed."""
    names = PrunedSweepRow.__table__.columns.keys()
    query = select(*(getattr(SweepRow, name) for name in names)).where(SweepRow.id.in_(sweep_ids))
    # Two sweeps can share their data, if the first was excluded for lack of switch terms.
    for values in session.execute(query.order_by(SweepRow.seq)).mappings().all():
        session.merge(PrunedSweepRow(**values))
        session.flush()


def any_between(session: Session, used: SweepRow, device: SweepRow) -> bool:
    """Say whether a pruned sweep of its standard came before a device's, and nearer than `used`."""
    row = PrunedSweepRow
    query = select(row.checksum).where(
        row.standard_id == used.standard_id,
        row.sample_id == used.sample_id,
        row.history == device.history,
        row.excluded_at.is_(None),
        row.placed_at < device.placed_at,
    )
    if used.placed_at <= device.placed_at:
        query = query.where(row.placed_at > used.placed_at)
    return session.scalar(query.limit(1)) is not None


def take(session: Session, standard_id: str, checksum: str) -> PrunedSweepRow | None:
    """Return, and forget, what was noted of a sweep that has come back."""
    key = {"standard_id": standard_id, "checksum": checksum}
    if not direct.rows(session, _BY_KEY, key):
        return None
    row = session.get_one(PrunedSweepRow, key)
    session.delete(row)
    return row
