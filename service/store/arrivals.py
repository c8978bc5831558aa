"""What is expected of each fixture, and what last arrived."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from ..models.common import PageQuery
from . import lookup
from .fixtures import FixtureRow
from .jobs import JobRow
from .schedules import ScheduleRow
from .sweeps import SweepRow, of_last_sweep

_ENDED = JobRow.state.in_(("done", "failed"))


@dataclass(frozen=True)
class Arrivals:
    fixture: FixtureRow
    last_sweep_at: datetime | None
    last_sweep_source: str | None
    # The last job that was done or that failed.
    last_job: JobRow | None
    active_schedules: list[ScheduleRow]


def of_fixtures(session: Session, only: FixtureRow | None = None) -> list[Arrivals]:
    """Return those of one fixture, or of all in use, in two queries that read no history."""
    last_job = lookup.along_index(
        select(JobRow.seq).where(_ENDED), JobRow.fixture_id, FixtureRow.id
    )
    last_job = last_job.order_by(JobRow.seq.desc()).limit(1).correlate(FixtureRow)
    query = select(
        FixtureRow, of_last_sweep(SweepRow.created_at), of_last_sweep(SweepRow.source), JobRow
    ).outerjoin_from(FixtureRow, JobRow, JobRow.seq == last_job.scalar_subquery())
    active = (
        select(ScheduleRow).where(ScheduleRow.next_due_at.is_not(None)).order_by(ScheduleRow.seq)
    )
    if only is not None:
        query = query.where(FixtureRow.id == only.id)
        active = active.where(ScheduleRow.fixture_id == only.id)
    else:
        query = query.where(FixtureRow.retired_at.is_(None))
    schedules: dict[str, list[ScheduleRow]] = defaultdict(list)
    for schedule in session.scalars(active):
        schedules[schedule.fixture_id].append(schedule)
    return [
        Arrivals(fixture, at, source, job, schedules[fixture.id])
        for fixture, at, source, job in session.execute(query)
    ]


def ended_jobs(session: Session, fixture: FixtureRow, limit: int) -> list[JobRow]:
    return lookup.newest(session, JobRow, JobRow.fixture_id == fixture.id, _ENDED, limit=limit)


def page_of_fixtures(
    session: Session, query: PageQuery, *, retired: bool = False
) -> tuple[list[tuple[FixtureRow, datetime | None]], str | None]:
    """Return a page of fixtures, each with when its last sweep was stored, and the next cursor."""
    found = select(FixtureRow, of_last_sweep(SweepRow.created_at))
    found = found.where(
        FixtureRow.retired_at.is_not(None) if retired else FixtureRow.retired_at.is_(None)
    )
    if query.cursor is not None:
        found = found.where(FixtureRow.seq < int(query.cursor))
    found = found.options(selectinload(FixtureRow.standards)).order_by(FixtureRow.seq.desc())
    rows = session.execute(found.limit(query.limit + 1)).all()
    shown = [(fixture, last_at) for fixture, last_at in rows[: query.limit]]
    return shown, str(shown[-1][0].seq) if len(rows) > len(shown) else None


def activity(session: Session) -> Iterable[tuple[str, int, datetime | None]]:
    """Return each fixture's name, its count of connections, and when its last sweep was stored."""
    return session.execute(
        select(FixtureRow.name, FixtureRow.connections, of_last_sweep(SweepRow.created_at))
    )
