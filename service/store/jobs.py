"""Jobs on instruments. This table, not the job engine's, is the truth about their state."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, ForeignKey, Index, func, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from ..errors import ConflictError, NotFoundError
from ..models.instruments import JobQuery
from . import fixtures, instruments, lookup, stations, wakeups
from .base import Record, current_actor, now
from .events import emit
from .fixtures import FixtureRow, StandardRow
from .instruments import InstrumentRow

UNFINISHED = ("queued", "running")
MAX_QUEUED = 1000
# A running job waits this long for its station to come back and resume it.
ABANDONED_AFTER = timedelta(hours=1)


class JobRow(Record):
    __tablename__ = "jobs"
    __table_args__ = (
        Index(None, "state", "seq"),
        Index(None, "instrument_id", "seq"),
        Index(None, "fixture_id", "seq"),
    )

    kind: Mapped[str]
    instrument_id: Mapped[str] = mapped_column(ForeignKey("instruments.id"))
    fixture_id: Mapped[str | None] = mapped_column(ForeignKey("fixtures.id"))
    standard_id: Mapped[str | None] = mapped_column(ForeignKey("standards.id"))
    request: Mapped[dict[str, Any]]
    actor: Mapped[str | None]
    state: Mapped[str] = mapped_column(default="queued")
    cancel_requested: Mapped[bool] = mapped_column(default=False)
    expires_at: Mapped[datetime]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    sweep_id: Mapped[str | None] = mapped_column(
        ForeignKey("sweeps.id", ondelete="SET NULL"), index=True
    )
    error: Mapped[str | None]
    warnings: Mapped[list[str]] = mapped_column(default=list)

    instrument: Mapped[InstrumentRow] = relationship()
    fixture: Mapped[FixtureRow | None] = relationship()
    standard: Mapped[StandardRow | None] = relationship()

    @property
    def instrument_name(self) -> str:
        return self.instrument.name

    @property
    def fixture_name(self) -> str | None:
        return self.fixture.name if self.fixture else None

    @property
    def standard_name(self) -> str | None:
        return self.standard.name if self.standard else None


def add(
    session: Session,
    kind: str,
    instrument: InstrumentRow,
    *,
    request: dict[str, Any],
    start_within_s: float,
    fixture: FixtureRow | None = None,
    standard: StandardRow | None = None,
) -> JobRow:
    if fixture is not None:  # a check takes no sweep
        instrument.check_in_use()
        fixture.check_in_use(*([standard.name] if standard else request.get("standards") or ()))
    if counts(session, instrument).get("queued", 0) >= MAX_QUEUED:
        raise ConflictError(
            f"Instrument {instrument.name!r} has {MAX_QUEUED} jobs waiting, which is the limit."
        )
    job = JobRow(
        kind=kind,
        instrument=instrument,
        fixture=fixture,
        standard=standard,
        request=request,
        actor=current_actor.get(),
        expires_at=now() + timedelta(seconds=start_within_s),
    )
    session.add(job)
    session.flush()
    _announce(session, job)
    wakeups.call(session, instrument.station)
    return job


def get(session: Session, id: str, kind: str | None = None, *, lock: bool = False) -> JobRow:
    job = lookup.by_id(session, JobRow, id, kind or "job", lock=lock)
    if kind not in (None, job.kind):
        raise NotFoundError(f"The id {id!r} is that of a {job.kind}, not of a {kind}.")
    return job


def start(session: Session, job: JobRow) -> None:
    job.state, job.started_at = "running", job.started_at or now()
    _announce(session, job)


def finish(session: Session, job: JobRow, state: str, error: str | None = None) -> None:
    """End a locked job, unless it has ended already."""
    if job.state in UNFINISHED:
        job.state, job.error, job.finished_at = state, error, now()
        _announce(session, job)


def cancel(session: Session, job: JobRow) -> JobRow:
    """Cancel a locked job. One that is running keeps its instrument until it has stopped."""
    if job.state in ("done", "failed"):
        raise ConflictError(f"The {job.kind} has ended already: its state is {job.state}.")
    job.cancel_requested = True
    if job.state == "queued":
        finish(session, job, "cancelled")
    return job


def expire(session: Session, job: JobRow) -> None:
    station = job.instrument.station
    if job.state == "running":
        cause = f"was given up: station {station!r} went silent in the middle of it"
    elif stations.is_online(session, station):
        cause = f"was not started in time: instrument {job.instrument_name!r} was not free"
    else:
        cause = f"was not started in time: station {station!r} is offline"
    finish(session, job, "failed", f"The {job.kind} {cause}.")


def expire_overdue(session: Session) -> None:
    query = select(JobRow).where(_overdue(session)).with_for_update(skip_locked=True)
    for job in session.scalars(query).all():
        expire(session, job)


def any_overdue(session: Session) -> bool:
    return session.scalar(select(JobRow.seq).where(_overdue(session)).limit(1)) is not None


def _overdue(session: Session) -> ColumnElement[bool]:
    late = (JobRow.state == "queued") & (JobRow.expires_at < now())
    silent = stations.silent_since(session, ABANDONED_AFTER)
    theirs = select(InstrumentRow.id).where(InstrumentRow.station.in_(silent))
    return (
        late | ((JobRow.state == "running") & JobRow.instrument_id.in_(theirs)) if silent else late
    )


def unfinished(session: Session, station: str) -> list[JobRow]:
    query = select(JobRow).join(JobRow.instrument).where(InstrumentRow.station == station)
    return list(session.scalars(query.where(JobRow.state.in_(UNFINISHED)).order_by(JobRow.seq)))


def counts(session: Session, instrument: InstrumentRow) -> dict[str, int]:
    """Return how many of an instrument's jobs are queued, and how many running."""
    query = select(JobRow.state, func.count()).group_by(JobRow.state)
    query = query.where(JobRow.instrument_id == instrument.id, JobRow.state.in_(UNFINISHED))
    return {row[0]: row[1] for row in session.execute(query)}


def page(session: Session, query: JobQuery, kind: str | None = None) -> lookup.Rows[JobRow]:
    filters = [JobRow.kind == kind] if kind else []
    if query.instrument:
        filters.append(JobRow.instrument_id == instruments.get(session, query.instrument).id)
    if query.fixture:
        filters.append(JobRow.fixture_id == fixtures.get(session, query.fixture).id)
    if query.state:
        filters.append(JobRow.state == query.state)
    return lookup.page(session, JobRow, query, *filters)


def all_unfinished(session: Session) -> list[JobRow]:
    return list(session.scalars(select(JobRow).where(JobRow.state.in_(UNFINISHED))))


def all_counts(session: Session) -> Counter[tuple[str, str]]:
    """Count the unfinished jobs by their instrument's id and their state."""
    query = select(JobRow.instrument_id, JobRow.state).where(JobRow.state.in_(UNFINISHED))
    return Counter((row[0], row[1]) for row in session.execute(query))


def last_endings(session: Session) -> Iterable[tuple[str, str, str | None]]:
    """Return each instrument's id and name, and the state of its latest job to have ended."""
    ended = select(JobRow.state).where(JobRow.finished_at.is_not(None))
    ended = lookup.along_index(ended, JobRow.instrument_id, InstrumentRow.id)
    ended = ended.order_by(JobRow.seq.desc()).limit(1).scalar_subquery()
    return session.execute(select(InstrumentRow.id, InstrumentRow.name, ended))


def _announce(session: Session, job: JobRow) -> None:
    emit(
        session,
        f"{job.kind}.{job.state}",
        id=job.id,
        instrument=job.instrument_name,
        fixture=job.fixture_name,
    )
