"""The rules that judge band by band: `sensitivity`, `margin` and `glitch`.

They hold the ESF against its threshold, and say nothing of a band that the error bound has shown
to be good. `margin` is also the early warning of wear.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ...core.settings import DEFAULT_SETTINGS
from ...core.wear import reconnections
from . import wording
from .accuracy import is_close
from .facts import Facts, Result
from .finding import Finding, Verdict

Band = Mapping[str, Any]

# The normal deviate of 99.5 % confidence.
_SURE = 2.58
# The share from reconnecting scatters by so much from one set of connections to the next.
_WEAR_CLEARS = 0.7


def sensitivity(facts: Facts) -> Iterator[Finding]:
    def verdict(band: Band, hysteresis: bool) -> Verdict:
        if band["exceeded"]:
            return "fire"
        return "hold" if hysteresis and _near_budget(band, facts) else "clear"

    return _findings("sensitivity", facts, verdict)


def margin(facts: Facts) -> Iterator[Finding]:
    rule = facts.settings.margin

    def verdict(band: Band, hysteresis: bool) -> Verdict:
        used = wording.budget_used(band)
        # `sensitivity` speaks for a band that is past its budget.
        if used is None or (band["exceeded"] and facts.settings.sensitivity.enabled):
            return "hold"
        fires_at = rule.share
        clears_at = fires_at * rule.clear_share if hysteresis else fires_at
        if hysteresis and band["reconnections"]:
            # Raise nothing that may well clear again. A deviation from ν values errs by 1/√(2ν).
            fires_at = max(fires_at, clears_at * (1 + _SURE / math.sqrt(2 * band["reconnections"])))
        return "fire" if used >= fires_at else "clear" if used < clears_at else "hold"

    return _findings("margin", facts, verdict)


def glitch(facts: Facts) -> Iterator[Finding]:
    rule = facts.settings.glitch
    limit = rule.share or DEFAULT_SETTINGS.glitch_share

    def verdict(band: Band, hysteresis: bool) -> Verdict | None:
        if band["glitch"] is None:
            return None
        if band["glitch"]:
            return "fire"
        just_under = rule.clear_share * limit < band["glitch_share"] <= limit
        # On a fixture that repeats badly, a clean pair is luck, and the next one will glitch again.
        lucky = band["reconnections"] and (band["exceeded"] or _near_budget(band, facts))
        return "hold" if hysteresis and (just_under or lucky) else "clear"

    return _findings("glitch", facts, verdict)


def _near_budget(band: Band, facts: Facts) -> bool:
    # The sensitivity leaps from near 1 to its cap within a few percent of ρ, so a lower level of
    # sensitivity would leave almost no gap. The gap is set in ρ.
    return (wording.budget_used(band) or 0) > facts.settings.sensitivity.clear_share


def _findings(
    rule: str, facts: Facts, by_threshold: Callable[[Band, bool], Verdict | None]
) -> Iterator[Finding]:
    hysteresis = rule not in facts.afresh
    for result in facts.results:
        for band in _details(result):
            if not (verdict := _with_bound(rule, band, by_threshold(band, hysteresis), facts)):
                continue
            # A held alert keeps the figures that fired it, where the new ones would say less.
            says_less = verdict == "hold" and (rule == "glitch" or band["quiet"])
            yield Finding(
                rule=rule,
                verdict=verdict,
                message=""
                if says_less or verdict == "clear"
                else wording.band_message(rule, band, facts.fixture),
                severity="warning" if rule == "margin" else "critical",
                standard=band["line"],
                order=band["order"],
                details=band,
                analysis_id=result.analysis_id,
            )


def _with_bound(rule: str, band: Band, verdict: Verdict | None, facts: Facts) -> Verdict | None:
    """Let the error bound have its say on what the threshold found."""
    if band["quiet"]:
        used = (band["error_share"] or 0) / band["tolerance"]
        close = band["trusted"] and verdict != "clear" and is_close(used, facts)
        verdict = "hold" if close else "clear"
    if rule == "margin" and band["wear"] is not None:
        if band["wear"] >= 1 and band["trusted"]:
            return "fire"
        if band["wear"] > _WEAR_CLEARS and verdict == "clear" and rule not in facts.afresh:
            return "hold"
    return verdict


def _details(result: Result) -> Iterator[dict[str, Any]]:
    summary = result.summary
    # A kit's `length_m` is its longest line's, and a band needs its own.
    kit = summary["standards"]
    extra_m = {line["name"]: abs(line["length_m"] - kit[0]["length_m"]) for line in kit[1:]}
    for band in summary["critical"]:
        if band["peak_sensitivity"] is not None:
            line = result.line or band["line"]
            yield {
                "threshold": summary["threshold"],
                "tolerance": summary["tolerance"],
                "repeatability_source": summary["repeatability_source"],
                "length_m": extra_m.get(line, summary["length_m"]),
                **band,
                "line": line,
                "reconnections": reconnections(summary),
            }
