"""How far a job of several sweeps has come, and what a run has beyond any other job."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, func, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from .base import Base
from .jobs import JobRow
from .sweeps import SweepRow


class JobSweepRow(Base):
    """Written with the sweep itself, and its key lets no place be filled twice."""

    __tablename__ = "job_sweeps"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    sweep_id: Mapped[str | None] = mapped_column(
        ForeignKey("sweeps.id", ondelete="SET NULL"), index=True
    )


class RunRow(Base):
    """Lock the run's job before changing it."""

    __tablename__ = "runs"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    # The last prompt. It is open until it is confirmed, or the job ends.
    prompt: Mapped[dict[str, Any] | None]
    confirmed_at: Mapped[datetime | None]
    overridden: Mapped[bool] = mapped_column(default=False)
    study: Mapped[dict[str, Any] | None]


def of(session: Session, job: JobRow) -> RunRow:
    return session.get_one(RunRow, job.id)


def sweeps_done(session: Session, job: JobRow) -> int:
    return session.scalar(select(func.count()).where(JobSweepRow.job_id == job.id)) or 0


def sweep_ids(session: Session, job: JobRow) -> list[str]:
    query = select(JobSweepRow.sweep_id).where(JobSweepRow.job_id == job.id)
    return [id for id in session.scalars(query.order_by(JobSweepRow.position)) if id]


def sweep_rows(session: Session, job: JobRow) -> list[SweepRow]:
    query = select(SweepRow).join(JobSweepRow).where(JobSweepRow.job_id == job.id)
    return list(session.scalars(query.order_by(JobSweepRow.position)))


def add(session: Session, job: JobRow) -> None:
    session.add(RunRow(job_id=job.id))
    session.flush()


def add_sweep(session: Session, job: JobRow, position: int, sweep: SweepRow) -> None:
    session.add(JobSweepRow(job_id=job.id, position=position, sweep_id=sweep.id))
