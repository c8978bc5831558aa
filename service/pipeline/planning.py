"""Planning a kit, from typed conditions or from what a fixture has measured."""

from typing import Any

from ...core.planning import Conditions, measured_conditions, plan_kit
from ..errors import NotFoundError
from ..models.plans import NewPlan, Plan
from ..store import analyses, fixtures
from ..store.analyses import AnalysisRow
from ..store.database import Database
from ..store.fixtures import FixtureRow

_KIT_FIELDS = {"thru_length_m", "existing_lengths_m", "max_lines", "max_length_m", "min_phase_deg"}
_NEEDED = ("band_hz", "er_eff", "repeatability")


def plan(database: Database, new: NewPlan) -> Plan:
    given = new.model_dump(exclude={"fixture", *_KIT_FIELDS}, exclude_none=True)
    kit = new.model_dump(include=_KIT_FIELDS, exclude_none=True)
    if new.fixture is None:
        return Plan(**plan_kit(Conditions(**given), **kit).to_dict())
    with database.read() as session:
        fixture = fixtures.get(session, new.fixture)
        lengths_m = [line.length_m for line in fixture.of_kind("line")]
        kit = {"thru_length_m": fixture.thru.length_m, "existing_lengths_m": lengths_m} | kit
        row = _longest_sound_line(fixture)
        if row is None:
            analysis_id, conditions = None, _declared_conditions(fixture, given)
        else:
            curves = analyses.curves(session, row)
            given = {"reflection": None} | given if fixture.settings.bare_threshold else given
            analysis_id, conditions = row.id, measured_conditions(curves, row.summary, **given)
    return Plan(**plan_kit(conditions, **kit).to_dict(), analysis_id=analysis_id)


def _longest_sound_line(fixture: FixtureRow) -> AnalysisRow | None:
    """Return the analysis that knows the loss best, of those that measure ρ if any does."""
    rows = [fixture.current.get(line.id) for line in fixture.of_kind("line")]
    return max(
        (row.analysis for row in rows if row and row.analysis and analyses.is_sound(row)),
        key=lambda a: (a.summary["repeatability_source"] == "measured", a.summary["length_m"]),
        default=None,
    )


def _declared_conditions(fixture: FixtureRow, given: dict[str, Any]) -> Conditions:
    declared = {*_NEEDED, "cutoff_hz", "threshold", "tolerance"}
    known = fixture.settings.model_dump(include=declared, exclude_none=True) | given
    if lacking := [name for name in _NEEDED if name not in known]:
        raise NotFoundError(
            f"Fixture {fixture.name!r} has no usable analysis to plan from. Measure its thru and "
            f"a line, or give {' and '.join(lacking)}."
        )
    note = f"Fixture {fixture.name!r} has no usable analysis, so nothing here was measured."
    return Conditions(**known, notes=(note,))
