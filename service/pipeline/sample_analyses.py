"""Keeping each sample's analysis that of its own sweeps, the bench's, and the settings.

A sample is worked out as its sweeps arrive. Whatever may bear on many samples at once, such as a
corrected length or a reconnected board, only changes the fixture's `stamp`; each of them is then
looked at again when it is next read. So no change takes time in proportion to the boards tested.
"""

import hashlib
from collections.abc import Iterable

from sqlalchemy.orm import Session

from ..models.analyses import Cause
from ..store import boards, fixtures, pair_modes, samples
from ..store.analyses import AnalysisRow
from ..store.database import Database
from ..store.fixtures import FixtureRow
from ..store.samples import SampleRow
from .analysing import of_board
from .inputs import analysis_settings

# How many samples are looked at in one hold of the fixture's lock.
_BATCH = 10


def stamp(fixture: FixtureRow) -> str:
    standards = [(each.id, each.length_m, each.retired) for each in fixture.standards]
    facts = analysis_settings(fixture.settings), pair_modes.choice_of(fixture), standards
    return hashlib.sha256(repr((fixture.bench_revision, facts)).encode()).hexdigest()[:16]


def work_out(
    session: Session, fixture: FixtureRow, sample: SampleRow, cause: Cause
) -> list[AnalysisRow]:
    """Bring a sample of a locked fixture up to date, and return its analysis if that is new."""
    known = [sample.analysis, *(row.analysis for row in fixture.current.values())]
    outcome = None
    if last := boards.last_of(session, fixture, sample.id):
        outcome = of_board(session, fixture, last, filter(None, known), cause)
        sample.measured_at = last.measured_at
    elif not boards.has_sweeps(session, sample.id):
        samples.remove(session, sample)
        return []
    sample.analysis, sample.problem = (
        (None, outcome) if isinstance(outcome, str) else (outcome, None)
    )
    sample.checked = stamp(fixture)
    return [outcome] if isinstance(outcome, AnalysisRow) and outcome not in known else []


def outdated(fixture: FixtureRow, rows: Iterable[SampleRow]) -> list[str]:
    present = stamp(fixture)
    return [row.id for row in rows if row.checked != present]


def catch_up(database: Database, name: str, ids: list[str]) -> None:
    for start in range(0, len(ids), _BATCH):
        with database.write() as session:
            fixture = fixtures.get(session, name, lock=True)
            for id in ids[start : start + _BATCH]:
                if (row := samples.find(session, id)) and outdated(fixture, [row]):
                    work_out(session, fixture, row, "settings")
