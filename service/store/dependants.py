"""Finding, and locking, the records that name a fixture, a standard or an instrument.

Schedules are locked before the row that they refer to: a tick holds its schedule and then wants the
fixture, so the other order could deadlock.
"""

from collections.abc import Iterator
from typing import TypeVar

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from ..errors import ConflictError
from .alerts import AlertRow
from .analyses import AnalysisRow
from .base import Record
from .deliveries import DeliveryRow
from .fixtures import FixtureRow, StandardRow
from .instruments import InstrumentRow
from .jobs import JobRow
from .notifiers import NotifierRow
from .runs import RunRow
from .schedules import ScheduleRow
from .silences import SilenceRow
from .sweeps import SweepRow
from .trends import TrendRow

Row = TypeVar("Row", bound=Record)
Owner = FixtureRow | InstrumentRow

_BATCH = 200


def hold_work(session: Session, owner: Owner) -> tuple[list[ScheduleRow], list[JobRow]]:
    """Return the schedules and the queued jobs. None starts, and none is added, from here on.

    A job that is running is a conflict.
    """
    _locked(session, ScheduleRow, _of(ScheduleRow, owner))
    # The full lock waits for whoever is adding a row that refers to it, and keeps out the next.
    table = type(owner)
    session.execute(select(table.seq).where(table.seq == owner.seq).with_for_update())
    schedules = _locked(session, ScheduleRow, _of(ScheduleRow, owner))
    queued = _locked(session, JobRow, _of(JobRow, owner), JobRow.state == "queued")
    if isinstance(owner, InstrumentRow):  # a job may restore any name of its analyzer
        twins = select(InstrumentRow.id).where(InstrumentRow.queue == owner.queue)
        kind, using = "Instrument", JobRow.instrument_id.in_(twins)
    else:
        kind, using = "Fixture", JobRow.fixture_id == owner.id
    if job := session.scalar(select(JobRow).where(JobRow.state == "running", using).limit(1)):
        cure = "pause its schedule" if job.kind == "scheduled" else "cancel it"
        raise ConflictError(
            f"{kind} {owner.name!r} is in use: job {job.id} ({job.kind}) is running. Wait for it "
            f"to end, or {cure}."
        )
    return schedules, queued


def notifiers(session: Session, fixture: FixtureRow) -> list[NotifierRow]:
    """Return the notifiers whose filter names a fixture, locked."""
    rows = _locked(session, NotifierRow)
    return [row for row in rows if fixture.name in (row.options.fixtures or ())]


def unsent_deliveries(session: Session, fixture: FixtureRow) -> list[DeliveryRow]:
    """Return the messages that have not been tried yet, and so can still change, locked."""
    unsent = (DeliveryRow.fixture_id == fixture.id, ~DeliveryRow.sealed)
    return _locked(session, DeliveryRow, *unsent)


def jobs(session: Session, owner: Owner) -> Iterator[tuple[JobRow, RunRow | None]]:
    for job in _in_batches(session, JobRow, _of(JobRow, owner)):
        yield job, session.get(RunRow, job.id) if job.kind == "run" else None


def alerts(session: Session, fixture: FixtureRow) -> Iterator[AlertRow]:
    return _in_batches(session, AlertRow, AlertRow.fixture_id == fixture.id)


def silences(session: Session, fixture: FixtureRow) -> Iterator[SilenceRow]:
    return _in_batches(session, SilenceRow, SilenceRow.fixture_id == fixture.id)


def trend_points(session: Session, fixture: FixtureRow) -> Iterator[TrendRow]:
    return _in_batches(session, TrendRow, TrendRow.fixture_id == fixture.id)


def captured_sweeps(session: Session, instrument: InstrumentRow) -> Iterator[SweepRow]:
    """Return an instrument's sweeps. Older ones of that name are an earlier instrument's."""
    own = (SweepRow.instrument == instrument.name, SweepRow.created_at >= instrument.created_at)
    return _in_batches(session, SweepRow, *own)


def sweep_ids(session: Session, standards: list[StandardRow]) -> set[str]:
    theirs = SweepRow.standard_id.in_([standard.id for standard in standards])
    return set(session.scalars(select(SweepRow.id).where(theirs)))


def analyses(session: Session, fixture: FixtureRow) -> Iterator[AnalysisRow]:
    return _in_batches(session, AnalysisRow, AnalysisRow.fixture_id == fixture.id)


def analyses_elsewhere(
    session: Session, fixture: FixtureRow, sweep_ids: set[str]
) -> Iterator[AnalysisRow]:
    """Return other fixtures' analyses on request that took one of these sweeps as their thru."""
    others = (AnalysisRow.fixture_id != fixture.id, AnalysisRow.cause == "request")
    rows = _in_batches(session, AnalysisRow, *others) if sweep_ids else ()
    return (row for row in rows if row.inputs["thru"]["sweep_id"] in sweep_ids)


def _of(table: type[JobRow] | type[ScheduleRow], owner: Owner) -> ColumnElement[bool]:
    return (table.fixture_id if isinstance(owner, FixtureRow) else table.instrument_id) == owner.id


def _locked(session: Session, table: type[Row], *filters: ColumnElement[bool]) -> list[Row]:
    query = select(table).where(*filters).order_by(table.seq)
    query = query.with_for_update(of=table, key_share=True)
    return list(session.scalars(query.execution_options(populate_existing=True)))


def _in_batches(session: Session, table: type[Row], *filters: ColumnElement[bool]) -> Iterator[Row]:
    """Yield rows that may be changed meanwhile, with only a few in memory at a time."""
    seqs = list(session.scalars(select(table.seq).where(*filters).order_by(table.seq)))
    for start in range(0, len(seqs), _BATCH):
        batch = select(table).where(table.seq.in_(seqs[start : start + _BATCH]))
        yield from session.scalars(batch.order_by(table.seq)).all()
