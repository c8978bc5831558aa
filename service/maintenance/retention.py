"""Removing old sweeps and analyses, for a lab that asks for it.

Whatever something else rests on stays: a row that another table holds a plain foreign key to (an
alert's analyses, a baseline's sweeps, the current analyses), the sweeps of every analysis that
stays, the sweeps of every sample that stays, the standards of every device sweep that stays, and
what the fixture's state is derived from.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.orm import Session

from ..pipeline.derivation import follow_pruning, sweeps_needed
from ..store import analyses, fixtures, pruning, samples, sweeps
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
        of_fixture.remove_samples()
        removed.analyses += of_fixture.remove(AnalysisRow)
        removed.sweeps += of_fixture.remove(SweepRow)
    return removed


class _Pruning:
    def __init__(self, database: Database, fixture: str, cutoff: datetime, dry_run: bool) -> None:
        self._database, self._fixture, self._cutoff = database, fixture, cutoff
        self._dry_run = dry_run
        self._gone: set[str] = set()
        self._used: set[str] = set()
        self._old_samples: list[str] = []
        self._read_up_to = self._outlined_up_to = 0

    def remove_samples(self) -> None:
        """A sample goes whole or stays whole, so that pruning never changes a result."""
        with self._database.read() as session:
            fixture = fixtures.get(session, self._fixture)
            if fixture.has_samples:
                self._old_samples = samples.older(session, fixture, self._cutoff)
        for start in range(0, 0 if self._dry_run else len(self._old_samples), _BATCH):
            with self._database.write() as session:
                fixtures.get(session, self._fixture, lock=True)
                batch = self._old_samples[start : start + _BATCH]
                samples.remove_older(session, batch, self._cutoff)

    def remove(self, table: pruning.DataTable) -> int:
        with self._database.read() as session:
            fixture = fixtures.get(session, self._fixture)
            candidates = pruning.unreferenced_ids(session, table, fixture, self._cutoff)
            if table is SweepRow and candidates:
                kept = self._sweeps_in_use(session, fixture, set(candidates))
                candidates = [id for id in candidates if id not in kept]
        if self._dry_run:
            self._gone.update(candidates)
            return len(candidates)
        batches = (candidates[i : i + _BATCH] for i in range(0, len(candidates), _BATCH))
        count = sum(self._remove_batch(table, batch) for batch in batches)
        if count and table is SweepRow:
            with self._database.write() as session:
                follow_pruning(session, fixtures.get(session, self._fixture, lock=True))
        return count

    def _remove_batch(self, table: pruning.DataTable, ids: list[str]) -> int:
        """Look again under the fixture's lock: something may have come to rest on these since."""
        with self._database.write() as session:
            fixture = fixtures.get(session, self._fixture, lock=True)
            if table is SweepRow:
                ids = list(set(ids) - self._sweeps_in_use(session, fixture, set()))
            return pruning.remove_unreferenced(session, table, ids)

    def _sweeps_in_use(self, session: Session, fixture: FixtureRow, old: set[str]) -> set[str]:
        """Return the sweeps to keep. Each call reads only what was stored since the last."""
        for seq, id, inputs in analyses.inputs_after(session, fixture, self._read_up_to):
            self._read_up_to = seq
            if id not in self._gone:
                for standard in (inputs["thru"], *inputs["lines"]):
                    self._used.update([standard["sweep_id"], *standard["repeat_sweep_ids"]])
        self._used |= sweeps_needed(session, fixture)
        if fixture.has_samples:
            self._used.update(samples.sweeps_of_newer(session, fixture, self._cutoff))
        outline = pruning.outline(session, fixture, self._outlined_up_to)
        self._outlined_up_to = max((row.seq for row in outline), default=self._outlined_up_to)
        devices = {standard.id for standard in fixture.standards if standard.kind == "device"}
        covered = None
        for row in outline:
            if row.standard_id not in devices:
                covered = None
            elif covered != (row.history, row.sample_id) and (
                row.id not in old or row.id in self._used
            ):
                # Devices with no standard between them share their standards.
                self._used.update(_standards_of(session, sweeps.get(session, row.id)))
                covered = row.history, row.sample_id
        # A later sweep of a connection would otherwise pass for one of the connection before.
        stay = (row for row in outline if row.id not in old or row.id in self._used)
        connections = {(row.history, row.connection) for row in stay}
        self._used.update(
            row.id
            for row in outline
            if (row.reconnected or row.leads) and (row.history, row.connection) in connections
        )
        return self._used


def _standards_of(session: Session, device: SweepRow) -> Iterator[str]:
    """Yield the ids of the sweeps that de-embedding takes for a device's."""
    for standard in device.fixture.standards:
        if standard.kind == "device":
            continue
        if row := sweeps.current_for(session, device, standard.id, use_latest=False):
            repeats = [] if standard.kind == "reflect" else sweeps.connections_up_to(session, row)
            yield from (each.id for each in (row, *repeats))
