"""Applying the rules to what is now known of a fixture."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy.orm import Session

from ..models.analyses import Cause
from ..models.fixtures import FixtureSettings
from ..store import alerts, analyses
from ..store.alerts import AlertRow
from ..store.analyses import KIT, AnalysisRow, CurrentRow
from ..store.fixtures import FixtureRow
from . import lifecycle, wording
from .findings import BAND_RULES, Finding, judge_bands, with_suggested_lengths


def review(session: Session, fixture: FixtureRow, cause: Cause) -> None:
    """Bring a locked fixture's alerts into line with its current analyses and settings."""
    settings = fixture.settings
    current = analyses.current(session, fixture)
    open_alerts = {alert.open_key: alert for alert in alerts.open_of(session, fixture)}
    findings: list[Finding] = []
    summaries: dict[str | None, Mapping[str, Any]] = {}
    for line in fixture.of_kind("line"):
        if pair := current.get(line.id):
            findings.append(_setup(fixture, line.name, pair))
            if pair.analysis is not None and analyses.is_sound(pair):
                summaries[line.name] = pair.analysis.summary
                findings += _bands(fixture, settings, pair.analysis, current.get(KIT), cause)
    findings = with_suggested_lengths(findings, fixture.name, fixture.thru.length_m)
    if cause == "sweep":
        findings = [f for f in findings if not _clears_on_less(f, open_alerts.get(f.key))]
    withdrawn = {
        alert: reason
        for alert in open_alerts.values()
        if (reason := _withdrawal(alert, settings, summaries.get(alert.standard), cause))
    }
    lifecycle.reconcile(session, fixture, findings, withdrawn)


def _setup(fixture: FixtureRow, line: str, pair: CurrentRow) -> Finding:
    """The `setup` rule: a line whose latest sweeps give no γ that can be believed."""
    reason = pair.analysis.summary["implausible_reason"] if pair.analysis else pair.problem
    return Finding(
        rule="setup",
        verdict="fire" if reason else "clear",
        message=(
            f"{wording.place(fixture.name, line)}the latest sweeps give no usable γ, so its "
            f"critical bands are not being watched. {reason} Exclude a wrong sweep, correct the "
            "length, or measure both standards again."
        ),
        standard=line,
        analysis_id=pair.analysis.id if pair.analysis else None,
    )


def _bands(
    fixture: FixtureRow,
    settings: FixtureSettings,
    pair: AnalysisRow,
    kit: CurrentRow | None,
    cause: Cause,
) -> list[Finding]:
    kit_bands = kit.analysis.summary["critical"] if kit and kit.analysis else []
    cover = {band["order"]: band["covered_by"] for band in kit_bands if band["line"] == pair.line}
    critical = [
        band | {"covered_by": cover.get(band["order"])} for band in pair.summary["critical"]
    ]
    findings = judge_bands(
        pair.summary | {"critical": critical},
        settings.rules,
        fixture=fixture.name,
        line=pair.line,
        # Hysteresis steadies a noisy measurement. A user's change takes effect at once.
        hysteresis=cause == "sweep",
    )
    return [replace(finding, analysis_id=pair.id) for finding in findings]


def _clears_on_less(finding: Finding, alert: AlertRow | None) -> bool:
    """Say whether an alert would clear only because the measured repeatability went missing."""
    return (
        alert is not None
        and finding.rule in ("sensitivity", "margin")
        and finding.verdict != "fire"
        and alert.details["repeatability_source"] == "measured"
        and finding.details["repeatability_source"] != "measured"
    )


def _withdrawal(
    alert: AlertRow, settings: FixtureSettings, summary: Mapping[str, Any] | None, cause: Cause
) -> str | None:
    """Return why a user's change has left an alert with nothing to be about, if it has."""
    if not settings.rules.is_enabled(alert.rule):
        return "Its rule was switched off."
    if alert.rule not in BAND_RULES or cause == "sweep" or summary is None:
        return None
    if any(band["order"] == alert.order for band in summary["critical"]):
        return None
    low_hz, high_hz = alert.details["low_hz"], alert.details["high_hz"]
    if settings.band_hz and not settings.band_hz[0] < (low_hz + high_hz) / 2 < settings.band_hz[1]:
        return "Its critical band is outside the fixture's band."
    if summary["start_hz"] <= low_hz and high_hz <= summary["stop_hz"]:
        return "The corrected analysis has no such critical band."
    return None
