"""Choose the lines of a kit, so that at every frequency one of them can be trusted."""

from ..plan_conditions import Conditions, RepeatabilityCurve, measured_conditions
from ._covering import BandErrors as BandErrors
from ._covering import covering_lengths
from ._plan import MAX_NEW_LINES as MAX_NEW_LINES
from ._plan import Plan, PlannedLine, plan_kit

__all__ = [
    "Conditions",
    "Plan",
    "PlannedLine",
    "RepeatabilityCurve",
    "covering_lengths",
    "measured_conditions",
    "plan_kit",
]
