"""Deleting a fixture, a standard or an instrument, with all that rests on it.

What rests on a row is read from the foreign keys, so a new table needs no word here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Table, delete, func, select, update
from sqlalchemy.orm import Session

from . import dependants, trends
from .alerts import AlertChangeRow, AlertRow
from .analyses import AnalysisRow
from .base import Record
from .deliveries import DeliveryRow
from .fixtures import FixtureRow, StandardRow
from .instruments import InstrumentRow
from .jobs import JobRow
from .samples import SampleRow
from .schedules import ScheduleRow
from .silences import SilenceRow
from .sweeps import SweepRow
from .trends import TrendRow

# An alert or a sample only points to an analysis, and outlives it.
_POINTING = tuple(row.__table__.c.analysis_id for row in (AlertRow, AlertChangeRow, SampleRow))
_BATCH = 500


@dataclass(frozen=True)
class Doomed:
    """A record, and the `seq` of each row that goes with it though no foreign key says so."""

    row: Record
    # How many records of each kind a user would miss.
    counts: dict[str, int]
    also: Mapping[type[Record], list[int]] = field(default_factory=dict)


def of_fixture(session: Session, fixture: FixtureRow) -> Doomed:
    kinds = (SweepRow, AnalysisRow, AlertRow, DeliveryRow, JobRow, ScheduleRow, SilenceRow)
    counts = {k.__tablename__: _count(session, k, k.fixture_id == fixture.id) for k in kinds}
    return Doomed(fixture, counts)


def of_standard(session: Session, fixture: FixtureRow, standard: StandardRow) -> Doomed:
    """A result of several lines goes too, if this was one of them."""
    sweep_ids = dependants.sweep_ids(session, [standard])
    analyses = [
        row.seq
        for row in dependants.analyses(session, fixture)
        if any(used["sweep_id"] in sweep_ids for used in (row.inputs["thru"], *row.inputs["lines"]))
    ]
    marks = set(trends.marks(sweep_ids).split())
    also: dict[type[Record], list[int]] = {
        AlertRow: [a.seq for a in dependants.alerts(session, fixture) if _about(a, standard)],
        SilenceRow: [s.seq for s in dependants.silences(session, fixture) if _about(s, standard)],
        TrendRow: [
            point.seq
            for point in dependants.trend_points(session, fixture)
            if point.scope == standard.id or not marks.isdisjoint(point.sweeps.split())
        ],
        AnalysisRow: analyses,
    }
    counts = {
        "sweeps": len(sweep_ids),
        "analyses": len(analyses),
        "alerts": len(also[AlertRow]),
        "jobs": _count(session, JobRow, JobRow.standard_id == standard.id),
        "silences": len(also[SilenceRow]),
    }
    return Doomed(standard, counts, also)


def of_instrument(session: Session, instrument: InstrumentRow) -> Doomed:
    """Its sweeps are their fixtures', and stay. Its checks are no data."""
    its = JobRow.instrument_id == instrument.id
    counts = {
        "runs": _count(session, JobRow, its, JobRow.kind == "run"),
        "jobs": _count(session, JobRow, its, JobRow.kind.not_in(("run", "check"))),
        "schedules": _count(session, ScheduleRow, ScheduleRow.instrument_id == instrument.id),
    }
    return Doomed(instrument, counts)


def remove(session: Session, doomed: Doomed) -> None:
    """Delete a record, after `hold_work`. Rows that were read are read again when next used."""
    kind, seq = type(doomed.row), doomed.row.seq
    session.flush()
    for table, seqs in (*doomed.also.items(), (kind, [seq])):
        for batch in _batches(seqs):
            _delete(session, table.metadata.tables[table.__tablename__], table.seq.in_(batch))
    session.expunge(doomed.row)
    session.expire_all()


def _delete(session: Session, table: Table, doomed: ColumnElement[bool]) -> None:
    connection = session.connection()
    for child in reversed(table.metadata.sorted_tables):
        for key in child.foreign_keys:
            if key.column.table is not table or child is table or key.ondelete is not None:
                continue
            refers = key.parent.in_(select(key.column).where(doomed))
            if any(key.parent is column for column in _POINTING):
                connection.execute(update(child).where(refers).values({key.parent: None}))
            else:
                _delete(session, child, refers)
    connection.execute(delete(table).where(doomed))


def _about(row: AlertRow | SilenceRow, standard: StandardRow) -> bool:
    return row.standard == standard.name


def _batches(seqs: list[int]) -> Iterator[list[int]]:
    return (seqs[start : start + _BATCH] for start in range(0, len(seqs), _BATCH))


def _count(session: Session, table: type[Record], *filters: ColumnElement[bool]) -> int:
    return session.scalar(select(func.count(table.seq)).where(*filters)) or 0
