"""The rules that judge one analysis, band by band. Pure: the command line uses them too."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..models.alerts import Severity
from ..models.rules import Rules
from . import wording

# `hold` leaves an alert as it is, open or not. It is the gap that keeps an alert from flapping.
Verdict = Literal["fire", "hold", "clear"]
Band = Mapping[str, Any]
BAND_RULES = ("sensitivity", "margin", "glitch")


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What one rule says of one place. Where a rule has nothing to go on, it says nothing."""

    rule: str
    verdict: Verdict
    message: str
    severity: Severity = "critical"
    standard: str | None = None
    order: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    analysis_id: str | None = None

    @property
    def key(self) -> str:
        return f"{self.rule}/{self.standard or ''}/{self.order or ''}"


def band_findings(
    summary: Mapping[str, Any], *, fixture: str | None = None, line: str | None = None
) -> list[Finding]:
    """Return the rules that fire on an analysis's summary, with their default settings."""
    findings = judge_bands(summary, Rules(), fixture=fixture, line=line, hysteresis=False)
    return [finding for finding in findings if finding.verdict == "fire"]


def judge_bands(
    summary: Mapping[str, Any],
    rules: Rules,
    *,
    fixture: str | None = None,
    line: str | None = None,
    hysteresis: bool = True,
) -> list[Finding]:
    """Return the verdict of each enabled rule on each critical band that has figures."""
    findings = []
    for band in summary["critical"]:
        if band["peak_sensitivity"] is None:
            continue
        standard = line or band.get("line")
        details = {
            "threshold": summary["threshold"],
            "repeatability_source": summary["repeatability_source"],
            "length_m": summary["length_m"],
            **band,
            "line": standard,
        }
        verdicts: dict[str, Verdict] = {
            "sensitivity": _sensitivity(
                band, rules.sensitivity.clear_share if hysteresis else None
            ),
            "margin": _margin(
                band, rules.margin.share, rules.margin.clear_share if hysteresis else 1
            ),
        }
        if band["glitch"] is not None:
            verdicts["glitch"] = "fire" if band["glitch"] else "clear"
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


def _margin(band: Band, share: float, clear_share: float) -> Verdict:
    used = wording.budget_used(band)
    if band["exceeded"] or used is None:
        return "hold"  # `sensitivity` speaks for a band that is past its budget
    if used >= share:
        return "fire"
    return "clear" if used < share * clear_share else "hold"
