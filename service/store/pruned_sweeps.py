"""What is remembered of a pruned sweep, so that it goes back to its place if it is sent again."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from .base import Base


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
    excluded_at: Mapped[datetime | None]
    exclusion_reason: Mapped[str | None]
