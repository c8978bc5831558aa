"""Guessing which analyses an upload will lead to, so that they can be made before it is stored.

A wrong guess only wastes time, since a result is looked up by all that it depends on.
"""

from dataclasses import replace

from sqlalchemy.orm import Session

from ..store import sweep_data
from ..store.fixtures import FixtureRow
from ..store.new_sweeps import NewSweep
from ..store.pair_modes import Choice
from ..store.sweeps import REPEATS, UNNAMED, SweepRef
from .inputs import Latest, Used, analysis_settings
from .solving import Solved, Task

# In all the latest sweeps of a fixture together. More would keep other uploads waiting.
_MOST_POINTS = 20_000


def solve_ahead(session: Session, fixture: FixtureRow, new: NewSweep) -> dict[Task, Solved]:
    """Return the analyses that follow if `new` turns out to be its standard's latest.

    It makes no guess for lots and pairs, whose next inputs take more to work out.
    """
    if fixture.has_samples or new.sample or new.mode:
        return {}
    latest, standards = Latest(session, fixture), [fixture.thru, *fixture.of_kind("line")]
    chosen = [each for standard in standards if (each := latest.chosen(standard))]
    if len(chosen) < len(standards) or sum(each.row.points for each in chosen) > _MOST_POINTS:
        return {}
    ref = SweepRef(new.id, UNNAMED, None, new.identity, new.sweep.warnings)
    sweep_data.new_in(session)[ref, Choice()] = replace(new.sweep, name=new.id)

    def renewed(used: Used) -> Used:
        repeats = (ref, *used.repeats)[:REPEATS] if new.reconnected else used.repeats
        return replace(used, sweep=ref, repeats=repeats) if used.name == new.standard else used

    thru, *lines = (renewed(each.used) for each in chosen)
    settings = analysis_settings(fixture.settings)
    groups = {*((line,) for line in lines), tuple(lines)}
    touched = [group for group in groups if any(used.sweep is ref for used in (thru, *group))]
    tasks = [Task(thru, group, settings) for group in touched]
    return {task: task.run(session) for task in tasks}
