"""The few figures that stand for all of an analysis's critical bands."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..models.trends import WorstBand
from .wording import budget_used

# A budget of 0 is used infinitely often, which JSON cannot say.
_MOST_USED = 100.0
_WEAKEST_FIRST = ("inferred", "declared", "measured")


def worst_band(summaries: Iterable[tuple[str | None, Mapping[str, Any]]]) -> WorstBand:
    """Return the worst figures in the summaries, each of which comes with its line's name."""
    summaries = list(summaries)
    bands = [(line, summary, band) for line, summary in summaries for band in summary["critical"]]
    judged = [entry for entry in bands if entry[2]["peak_sensitivity"] is not None]
    used_of_tolerance = (
        max((s["verdict"]["tolerance_used"] or 0 for _, s in summaries), default=0) or None
    )
    if not judged:
        sources = [summary["repeatability_source"] for _, summary in summaries]
        return WorstBand(
            tolerance_used=used_of_tolerance,
            repeatability_source=min(sources, key=_WEAKEST_FIRST.index, default=None),
            unjudged_bands=len(bands),
        )
    line, summary, band = max(judged, key=lambda entry: budget_used(entry[2]) or 0)
    used = budget_used(band)
    return WorstBand(
        tolerance_used=used_of_tolerance,
        peak_sensitivity=max(band["peak_sensitivity"] for _, _, band in judged),
        budget_used=None if used is None else min(used, _MOST_USED),
        repeatability=band["repeatability"],
        budget=band["budget"],
        worst_frequency_hz=band["frequency_hz"],
        worst_line=line or band["line"],
        repeatability_source=summary["repeatability_source"],
        unjudged_bands=len(bands) - len(judged),
    )
