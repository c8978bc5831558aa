"""The early warning: reconnecting alone now moves α by more than the whole bound did at first.

It is given once the share would pass the tolerance if it grew by the same factor again. It works
on an analysis's `summary()`, since only a store knows what came before.
"""

import math
from collections.abc import Mapping
from typing import Any

from .stored import Summary
from .units import format_places

# The share is known well enough to compare later ones with after five connections of each standard.
SETTLED_RECONNECTIONS = 8
# Less growth than this is common in a steady fixture.
_LEAST_GROWTH = 1.5
# Of the tolerance. The bound comes from the last ten connections of each standard, so it trails a
# fixture that is wearing by a factor of three or so.
_WORTH_A_WARNING = 0.25


def reconnections(summary: Summary) -> int:
    """Return the degrees of freedom of an analysis's ρ: 0 unless it was measured."""
    if summary["repeatability_source"] != "measured":
        return 0
    counts = (summary["thru_connections"], summary["line_connections"])
    return max(sum(max(count - 1, 0) for count in counts), 1)


def when_new(summary: Summary, before: Mapping[str, float]) -> dict[str, float]:
    """Return each band's first settled bound; after a cleaning, the new one if it is less."""
    now = _settled_shares(summary, "error_share")
    if any(note["code"] == "fixture_changed" for note in summary["notes"]):
        return {**before, **{key: min(share, before.get(key, share)) for key, share in now.items()}}
    return {**now, **before}


def _settled_shares(summary: Summary, name: str) -> dict[str, float]:
    if not summary["plausible"] or reconnections(summary) < SETTLED_RECONNECTIONS:
        return {}
    bands = [band for band in summary["critical"] if band[name] is not None]
    return {_key(band): band[name] for band in bands}


def with_wear(summary: Summary, at_first: Mapping[str, float]) -> dict[str, Any]:
    """Return the summary with each band's `wear`, and the warning in its verdict if it is due."""
    now, tolerance = _settled_shares(summary, "reconnection_share"), summary["tolerance"]
    bands, worn = [], []
    for band in summary["critical"]:
        key, wear = _key(band), None
        if key in now and key in at_first:
            halfway = math.sqrt(at_first[key] * tolerance)
            least = max(_LEAST_GROWTH * at_first[key], _WORTH_A_WARNING * tolerance)
            wear = now[key] / max(halfway, least)
        is_worn = (wear or 0) >= 1 and band["state"] == "ok"
        bands.append(band | {"wear": wear, "state": "warning" if is_worn else band["state"]})
        worn += [band["frequency_hz"]] * is_worn
    verdict = summary["verdict"]
    if worn and verdict["state"] == "ok":
        text = (
            f"{verdict['summary']} But the connections are wearing, as their error near "
            f"{format_places(worn)} is growing towards the tolerance: clean or replace the "
            "connectors."
        )
        verdict = verdict | {"state": "warning", "cause": "wear", "summary": text}
    return {**summary, "critical": bands, "verdict": verdict}


def _key(band: Summary) -> str:
    return f"share/{band['line'] or ''}/{band['order']}"
