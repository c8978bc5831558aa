"""The `margin` rule: an early warning, when repeatability has used a share of a band's budget.

A measured ρ is an estimate from the last ten connections of each standard. It scatters, so a
steady fixture must pass the share by more than chance would carry it. It also lags, so a fixture
that is plainly wearing is warned before the estimate has caught up.
"""

import math
from collections.abc import Mapping
from typing import Any, Literal

from ..models.rules import MarginRule
from .wording import budget_used

# ρ is known well enough to compare later ones with after five connections of each standard.
_SETTLED_RECONNECTIONS = 8
# Chance makes a steady fixture's ρ grow by so much in about one history in a hundred.
_WORN_GROWTH = 3.0
# How far the estimate trails a scatter that grows by 5 % with each reconnection.
_LAG = 1.5
# The normal deviate of 99.5 % confidence.
_SURE = 2.58


def reconnections(summary: Mapping[str, Any]) -> int:
    """Return the degrees of freedom of an analysis's ρ: 0 unless it was measured."""
    if summary["repeatability_source"] != "measured":
        return 0
    counts = (summary["thru_connections"], summary["line_connections"])
    return max(sum(max(count - 1, 0) for count in counts), 1)


def settled_repeatability(summary: Mapping[str, Any]) -> dict[str, float] | None:
    """Return each band's ρ by its order, if it is known well. A history's first is `when_new`."""
    if not summary["plausible"] or reconnections(summary) < _SETTLED_RECONNECTIONS:
        return None
    bands = summary["critical"]
    return {str(b["order"]): b["repeatability"] for b in bands if b["repeatability"]} or None


def growth(
    summary: Mapping[str, Any], band: Mapping[str, Any], when_new: Mapping[str, float] | None
) -> float | None:
    """Return by what factor a band's ρ has grown, if that is too much for chance."""
    before = (when_new or {}).get(str(band["order"]))
    if not before or not band["repeatability"] or reconnections(summary) < _SETTLED_RECONNECTIONS:
        return None
    factor = band["repeatability"] / before
    return factor if factor >= _WORN_GROWTH else None


def verdict(
    band: Mapping[str, Any], rule: MarginRule, *, hysteresis: bool
) -> Literal["fire", "hold", "clear"]:
    """Judge a band's details, which hold its `reconnections` and `growth`."""
    used = budget_used(band)
    if used is None:
        return "hold"
    fires_at = rule.share / _LAG if band["growth"] else rule.share
    clears_at = fires_at * rule.clear_share if hysteresis else fires_at
    if hysteresis and band["reconnections"] and not band["growth"]:
        # Raise nothing that may well clear again. A deviation from ν values errs by 1/√(2ν).
        sure_at = clears_at * (1 + _SURE / math.sqrt(2 * band["reconnections"]))
        fires_at = max(fires_at, sure_at)
    if used >= fires_at:
        return "fire"
    return "clear" if used < clears_at else "hold"
