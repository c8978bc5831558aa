"""Removing old sweeps and analyses, for a lab that asks for it.

Whatever something else rests on stays: a row that another table holds a plain foreign key to (an
alert's analyses, a baseline's sweeps, the current analyses), the sweeps of every analysis that
stays, and those that the next analysis will need.
"""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.orm import Session

from ..store import analyses, fixtures, pruning, sweeps
from ..store.analyses import AnalysisRow
from ..store.database import Database
from ..store.fixtures import FixtureRow
from ..store.sweeps import SweepRow

_BATCH = 100


@dataclass
class Removed:
    sweeps: int = 0
    analyses: int = 0


def remove_older(database: Database, cutoff: datetime, *, dry_run: bool = False) -> Removed:
    """Remove what was stored before `cutoff`, in short transactions, beside the service."""
    with database.read() as session:
        names = fixtures.all_names(session)
    removed = Removed()
    for name in names:
        of_fixture = _Pruning(database, name, cutoff, dry_run)
        removed.analyses += of_fixture.remove(AnalysisRow)
        removed.sweeps += of_fixture.remove(SweepRow)
    return removed


class _Pruning:
    def __init__(self, database: Database, fixture: str, cutoff: datetime, dry_run: bool) -> None:
        self._database, self._fixture, self._cutoff = database, fixture, cutoff
        self._dry_run = dry_run
        self._gone: set[str] = set()
        self._used: set[str] = set()
        self._read_up_to = 0

    def remove(self, table: pruning.DataTable) -> int:
        with self._database.read() as session:
            fixture = fixtures.get(session, self._fixture)
            candidates = pruning.unreferenced_ids(session, table, fixture, self._cutoff)
            if table is SweepRow and candidates:
                kept = self._sweeps_in_use(session, fixture)
                candidates = [id for id in candidates if id not in kept]
        if self._dry_run:
            self._gone.update(candidates)
            return len(candidates)
        batches = (candidates[i : i + _BATCH] for i in range(0, len(candidates), _BATCH))
        return sum(self._remove_batch(table, batch) for batch in batches)

    def _remove_batch(self, table: pruning.DataTable, ids: list[str]) -> int:
        """Look again under the fixture's lock: something may have come to rest on these since."""
        with self._database.write() as session:
            fixture = fixtures.get(session, self._fixture, lock=True)
            if table is SweepRow:
                ids = list(set(ids) - self._sweeps_in_use(session, fixture))
            return pruning.remove_unreferenced(session, table, ids)

    def _sweeps_in_use(self, session: Session, fixture: FixtureRow) -> set[str]:
        for seq, id, inputs in analyses.inputs_after(session, fixture, self._read_up_to):
            self._read_up_to = seq
            if id not in self._gone:
                for standard in (inputs["thru"], *inputs["lines"]):
                    self._used.update([standard["sweep_id"], *standard["repeat_sweep_ids"]])
        for standard in fixture.standards:
            if latest := sweeps.latest(session, fixture, standard):
                needed = (latest, *sweeps.connections_up_to(session, latest))
                self._used.update(row.id for row in needed)
        return self._used
