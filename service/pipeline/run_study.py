"""The study of a run's own sweeps."""

from collections import defaultdict

from sqlalchemy.orm import Session

from ...core.errors import InputError
from ...core.study import Repeats, study
from ...core.sweep import Sweep
from ..models.runs import Study
from ..store import sweep_data
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow
from .inputs import analysis_settings
from .overview import fixture_verdict


def study_of(session: Session, fixture: FixtureRow, rows: list[SweepRow]) -> Study:
    """Study those of the sweeps, given oldest first, that are of the thru or a line."""
    history = max((row.history for row in rows), default=0)
    used = [row for row in rows if row.history == history and not row.excluded_at]
    notes = []
    if left_out := len(rows) - len(used):
        notes.append(
            f"{left_out} of the run's sweeps were left out, being excluded or from before the "
            "fixture was serviced."
        )
    used = [row for row in used if row.standard.kind in ("thru", "line")]
    made: dict[StandardRow, dict[int, list[Sweep]]] = defaultdict(lambda: defaultdict(list))
    for row, sweep in zip(used, sweep_data.load_all(session, used), strict=True):
        made[row.standard][row.connection].append(sweep)
    repeats = {s: Repeats(s.name, s.length_m, list(own.values())) for s, own in made.items()}
    thru = repeats.pop(fixture.thru, None)
    settings = analysis_settings(fixture.settings)
    verdict = fixture_verdict(fixture.current)
    try:
        found = Study.model_validate(study(thru, list(repeats.values()), settings=settings))
    except InputError as error:
        notes.append(f"Nothing could be judged. {error}")
        return Study(
            verdict=verdict,
            standards=[],
            critical=[],
            threshold=settings.threshold,
            exceeded=None,
            warnings=notes,
        )
    return found.model_copy(update={"verdict": verdict, "warnings": [*notes, *found.warnings]})
