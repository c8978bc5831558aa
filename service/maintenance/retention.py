"""Removing old sweeps and analyses, for a lab that asks for it.

Whatever something else rests on stays: a row that another table holds a plain foreign key to (an
alert's analyses, a baseline's sweeps, the current analyses), the sweeps of every analysis that
stays, and those that the next analysis will need.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, delete, exists, select
from sqlalchemy.orm import Session

from ..store import fixtures, sweeps, tables
from ..store.analyses import AnalysisRow
from ..store.database import Database
from ..store.fixtures import FixtureRow
from ..store.sweeps import SweepRow

_BATCH = 100

_Table = type[AnalysisRow] | type[SweepRow]


@dataclass
class Removed:
    sweeps: int = 0
    analyses: int = 0


def remove_older(database: Database, cutoff: datetime, *, dry_run: bool = False) -> Removed:
    """Remove what was stored before `cutoff`, in short transactions, beside the service."""
    with database.read() as session:
        names = list(session.scalars(select(FixtureRow.name)))
    removed = Removed()
    for name in names:
        pruning = _Pruning(database, name, cutoff, dry_run)
        removed.analyses += pruning.remove(AnalysisRow)
        removed.sweeps += pruning.remove(SweepRow)
    return removed


class _Pruning:
    def __init__(self, database: Database, fixture: str, cutoff: datetime, dry_run: bool) -> None:
        self._database, self._fixture, self._cutoff = database, fixture, cutoff
        self._dry_run = dry_run
        self._gone: set[str] = set()
        self._used: set[str] = set()
        self._read_up_to = 0

    def remove(self, table: _Table) -> int:
        with self._database.read() as session:
            fixture = fixtures.get(session, self._fixture)
            old = select(table.id).where(
                table.fixture_id == fixture.id, table.created_at < self._cutoff
            )
            candidates = list(session.scalars(old.where(*_unreferenced(table))))
            if table is SweepRow and candidates:
                kept = self._sweeps_in_use(session, fixture)
                candidates = [id for id in candidates if id not in kept]
        if self._dry_run:
            self._gone.update(candidates)
            return len(candidates)
        batches = (candidates[i : i + _BATCH] for i in range(0, len(candidates), _BATCH))
        return sum(self._remove_batch(table, batch) for batch in batches)

    def _remove_batch(self, table: _Table, ids: list[str]) -> int:
        """Look again under the fixture's lock: something may have come to rest on these since."""
        with self._database.write() as session:
            fixture = fixtures.get(session, self._fixture, lock=True)
            if table is SweepRow:
                ids = list(set(ids) - self._sweeps_in_use(session, fixture))
            gone = delete(table).where(table.id.in_(ids), *_unreferenced(table))
            return session.connection().execute(gone).rowcount

    def _sweeps_in_use(self, session: Session, fixture: FixtureRow) -> set[str]:
        # An analysis on request may take its thru from another fixture.
        related = (AnalysisRow.fixture_id == fixture.id) | (AnalysisRow.cause == "request")
        query = select(AnalysisRow.seq, AnalysisRow.id, AnalysisRow.inputs)
        query = query.where(related, AnalysisRow.seq > self._read_up_to).order_by(AnalysisRow.seq)
        for seq, id, inputs in session.execute(query.execution_options(yield_per=500)):
            self._read_up_to = seq
            if id not in self._gone:
                for standard in (inputs["thru"], *inputs["lines"]):
                    self._used.update([standard["sweep_id"], *standard["repeat_sweep_ids"]])
        for standard in fixture.standards:
            if latest := sweeps.latest(session, fixture, standard):
                needed = (latest, *sweeps.connections_up_to(session, latest))
                self._used.update(row.id for row in needed)
        return self._used


def _unreferenced(table: _Table) -> Iterator[ColumnElement[bool]]:
    for other in tables.metadata.sorted_tables:
        for key in other.foreign_keys:
            if key.column.table is table.__table__ and key.ondelete is None:
                yield ~exists().where(key.parent == key.column)
