"""The rules that judge one analysis, band by band."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...core.covering import covering_lengths
from ...core.settings import DEFAULT_SETTINGS
from ..models.rules import Rules
from . import margin, wording
from .finding import Finding, Verdict

Band = Mapping[str, Any]
BAND_RULES = ("sensitivity", "margin", "glitch")


def band_findings(
    summary: Mapping[str, Any],
    *,
    fixture: str | None = None,
    line: str | None = None,
    thru_length_m: float | None = None,
) -> list[Finding]:
    """Return the rules that fire on an analysis's summary, with their default settings.

    Given `thru_length_m`, they also name a line to add.
    """
    findings = judge_bands(summary, Rules(), fixture=fixture, line=line, hysteresis=False)
    fired = [finding for finding in findings if finding.verdict == "fire"]
    return fired if thru_length_m is None else with_suggested_lengths(fired, fixture, thru_length_m)


def with_suggested_lengths(
    findings: Sequence[Finding], fixture: str | None, thru_length_m: float
) -> list[Finding]:
    """Name a line to add in each finding of a band that no line covers; one for all, if one can."""
    needy = {
        place: finding.details
        for place, finding in enumerate(findings)
        if finding.rule in ("sensitivity", "glitch")
        and finding.verdict != "clear"
        and not finding.details.get("covered_by")
    }
    findings, bands = list(findings), list(needy.values())
    if not needy:
        return findings
    lengths_m = covering_lengths(
        orders=[band["order"] for band in bands],
        lengths_m=[band["length_m"] for band in bands],
        repeatabilities=[band["repeatability"] or 0.0 for band in bands],
        threshold=bands[0]["threshold"],
        thru_length_m=thru_length_m,
    )
    for (place, band), length_m in zip(needy.items(), lengths_m, strict=True):
        details = band | {"suggested_length_m": length_m}
        message = wording.band_message(findings[place].rule, details, fixture)
        findings[place] = replace(findings[place], message=message, details=details)
    return findings


def judge_bands(
    summary: Mapping[str, Any],
    rules: Rules,
    *,
    fixture: str | None = None,
    line: str | None = None,
    hysteresis: bool = True,
    when_new: Mapping[str, float] | None = None,
) -> list[Finding]:
    """Return the verdict of each enabled rule on each critical band that has figures.

    `when_new` is the first `margin.settled_repeatability` of the fixture's history.
    """
    findings = []
    # A kit's `length_m` is its longest line's, and a band needs its own.
    kit = summary.get("standards", [])
    extra_m = {line["name"]: line["length_m"] - kit[0]["length_m"] for line in kit[1:]}
    for band in summary["critical"]:
        if band["peak_sensitivity"] is None:
            continue
        standard = line or band.get("line")
        details = {
            "threshold": summary["threshold"],
            "repeatability_source": summary["repeatability_source"],
            "length_m": extra_m.get(standard, summary["length_m"]),
            **band,
            "line": standard,
            "reconnections": margin.reconnections(summary),
            "growth": margin.growth(summary, band, when_new),
        }
        verdicts: dict[str, Verdict] = {
            "sensitivity": _sensitivity(
                band, rules.sensitivity.clear_share if hysteresis else None
            ),
            "margin": margin.verdict(details, rules.margin, hysteresis=hysteresis),
        }
        if band["exceeded"] and rules.sensitivity.enabled:
            verdicts["margin"] = "hold"  # `sensitivity` speaks for a band that is past its budget
        if band["glitch"] is not None:
            verdicts["glitch"] = _glitch(details, rules, hysteresis)
        findings += [
            Finding(
                rule=rule,
                verdict=verdict,
                message=wording.band_message(rule, details, fixture),
                severity="warning" if rule == "margin" else "critical",
                standard=standard,
                order=band["order"],
                details=details,
            )
            for rule, verdict in verdicts.items()
            if rules.is_enabled(rule)
        ]
    return findings


def _sensitivity(band: Band, clear_share: float | None) -> Verdict:
    if band["exceeded"]:
        return "fire"
    # The sensitivity leaps from near 1 to its cap within a few percent of ρ, so a lower level of
    # sensitivity would leave almost no gap. The gap is set in ρ.
    used = wording.budget_used(band)
    return (
        "hold" if clear_share is not None and used is not None and used > clear_share else "clear"
    )


def _glitch(band: Band, rules: Rules, hysteresis: bool) -> Verdict:
    if band["glitch"]:
        return "fire"
    limit = rules.glitch.share or DEFAULT_SETTINGS.glitch_share
    just_under = rules.glitch.clear_share * limit < band["glitch_share"] <= limit
    # On a fixture that repeats badly, a clean pair is luck, and the next one will glitch again.
    lucky = band["reconnections"] and _sensitivity(band, rules.sensitivity.clear_share) != "clear"
    return "hold" if hysteresis and (just_under or lucky) else "clear"
