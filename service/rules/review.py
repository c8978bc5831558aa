"""Applying the rules to what is now known of a fixture."""

import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from ...core.drift import Chart, Reference
from ..findings import drift, wording
from ..findings.bands import BAND_RULES, judge_bands, with_suggested_lengths
from ..findings.finding import Finding
from ..models.analyses import Cause
from ..models.fixtures import FixtureSettings
from ..models.rules import Rules
from ..store import alerts, analyses, arrivals
from ..store import drift as charts
from ..store.alerts import AlertRow
from ..store.analyses import KIT, AnalysisRow, CurrentRow
from ..store.fixtures import FixtureRow, StandardRow
from . import lifecycle, stale

_log = logging.getLogger(__name__)

Withdrawn = dict[AlertRow, str]
# With fewer reconnections than this, a lucky pair of them can make any fixture look cured.
_RECONNECTIONS_TO_CLEAR = 3


def review(
    session: Session,
    fixture: FixtureRow,
    cause: Cause,
    *,
    afresh: Collection[str] | None = None,
    new_baseline: str | None = None,
) -> None:
    """Bring a locked fixture's alerts into line with its current analyses, charts and settings.

    Hysteresis steadies a noisy measurement, but a user's change takes effect at once: `afresh`
    names the rules that the change bears on. By default, that is the band rules unless the cause
    is a sweep. `new_baseline` names a standard whose baseline was replaced.
    """
    if afresh is None:
        afresh = () if cause == "sweep" else BAND_RULES
    settings = fixture.settings
    current, open_alerts = fixture.current, alerts.open_of(session, fixture)
    findings: list[Finding] = []
    withdrawn: Withdrawn = {}
    with _surviving_a_fault("band"):
        findings += _of_lines(fixture, settings.rules, current, open_alerts, afresh)
        if cause != "sweep":
            withdrawn |= _withdrawals(fixture, settings, current, open_alerts)
    if settings.rules.drift.enabled:
        with _surviving_a_fault("drift"):
            findings += _of_charts(session, fixture, settings.rules, current, afresh)
        firing = {finding.key for finding in findings if finding.verdict == "fire"}
        for alert in open_alerts:
            replaced = alert.rule == "drift" and alert.standard == new_baseline
            if replaced and alert.open_key not in firing:
                withdrawn[alert] = "Its baseline was replaced."
    # A sweep can only end a silence, so an upload pays for this rule only while it is open.
    if "stale" in afresh or any(alert.rule == "stale" for alert in open_alerts):
        with _surviving_a_fault("stale"):
            findings += _of_silence(session, fixture, withdrawn)
    lifecycle.reconcile(session, fixture, findings, withdrawn, open_alerts)


def review_silence(session: Session, fixture: FixtureRow, running_for_s: float | None) -> None:
    """Apply `stale` alone to a locked fixture."""
    withdrawn: Withdrawn = {}
    findings = _of_silence(session, fixture, withdrawn, running_for_s)
    lifecycle.reconcile(session, fixture, findings, withdrawn)


@contextmanager
def _surviving_a_fault(rules: str) -> Iterator[None]:
    """Keep a fault in one rule from costing the sweep that is being stored, or the other rules."""
    try:
        yield
    except SQLAlchemyError:
        raise
    except Exception:
        _log.exception("The %s rule failed, so its alerts stay as they were", rules)


def _of_lines(
    fixture: FixtureRow,
    rules: Rules,
    current: Mapping[str, CurrentRow],
    open_alerts: list[AlertRow],
    afresh: Collection[str],
) -> list[Finding]:
    findings: list[Finding] = []
    kit = current.get(KIT)
    for line in fixture.of_kind("line"):
        if pair := current.get(line.id):
            findings.append(_setup(fixture, line.name, pair))
            if pair.analysis is not None and analyses.is_sound(pair):
                findings += _bands(fixture, rules, pair.analysis, pair.when_new, kit, afresh)
    by_key = {alert.open_key: alert for alert in open_alerts}
    return [
        finding
        for finding in with_suggested_lengths(findings, fixture.name, fixture.thru.length_m)
        if finding.rule in afresh or not _clears_on_less(finding, by_key.get(finding.key))
    ]


def _setup(fixture: FixtureRow, line: str, pair: CurrentRow) -> Finding:
    """The `setup` rule: a line whose latest sweeps give no γ that can be believed."""
    reason = pair.analysis.summary["implausible_reason"] if pair.analysis else pair.problem
    sweep_ids, which = {}, ""
    if pair.analysis:
        used = (pair.analysis.inputs["thru"], *pair.analysis.inputs["lines"])
        sweep_ids = {each["standard"]: each["sweep_id"] for each in used}
        named = " and ".join(f"{id} ({name!r})" for name, id in sweep_ids.items())
        which = f" The sweeps are {named}."
    return Finding(
        rule="setup",
        verdict="fire" if reason else "clear",
        message=(
            f"{wording.place(fixture.name, line)}the latest sweeps give no usable γ, so its "
            f"critical bands are not being watched. {reason}{which} Exclude a wrong sweep "
            "(`halfwave exclude`), correct the length, or measure both standards again."
        ),
        standard=line,
        details={"sweep_ids": sweep_ids},
        analysis_id=pair.analysis.id if pair.analysis else None,
    )


def _bands(
    fixture: FixtureRow,
    rules: Rules,
    pair: AnalysisRow,
    when_new: Mapping[str, float] | None,
    kit: CurrentRow | None,
    afresh: Collection[str],
) -> list[Finding]:
    kit_bands = kit.analysis.summary["critical"] if kit and kit.analysis else []
    cover = {band["order"]: band["covered_by"] for band in kit_bands if band["line"] == pair.line}
    critical = [
        band | {"covered_by": cover.get(band["order"])} for band in pair.summary["critical"]
    ]
    summary = pair.summary | {"critical": critical}
    return [
        replace(finding, analysis_id=pair.id)
        for hysteresis in dict.fromkeys(rule not in afresh for rule in BAND_RULES)
        for finding in judge_bands(
            summary,
            rules,
            fixture=fixture.name,
            line=pair.line,
            hysteresis=hysteresis,
            when_new=when_new,
        )
        if (finding.rule not in afresh) == hysteresis
    ]


def _clears_on_less(finding: Finding, alert: AlertRow | None) -> bool:
    """Say whether an alert would clear only because the repeats that raised it went missing."""
    if alert is None or finding.rule not in ("sensitivity", "margin") or finding.verdict == "fire":
        return False
    needed = min(alert.details.get("reconnections", 0), _RECONNECTIONS_TO_CLEAR)
    return finding.details["reconnections"] < needed


def _withdrawals(
    fixture: FixtureRow,
    settings: FixtureSettings,
    current: Mapping[str, CurrentRow],
    open_alerts: list[AlertRow],
) -> Withdrawn:
    """Return the alerts that a user's change has left with nothing to be about, and why."""
    pairs = {line.name: current.get(line.id) for line in fixture.of_kind("line")}
    withdrawn: Withdrawn = {}
    for alert in open_alerts:
        pair = pairs.get(alert.standard or "")
        if not settings.rules.is_enabled(alert.rule):
            withdrawn[alert] = "Its rule was switched off."
        elif alert.rule == "setup" and pair is None:
            withdrawn[alert] = "The sweeps that could not be used were excluded."
        elif alert.rule in BAND_RULES and pair and pair.analysis and analyses.is_sound(pair):
            reason = _lost_band(alert, settings, pair.analysis.summary)
            withdrawn |= {alert: reason} if reason else {}
    return withdrawn


def _lost_band(
    alert: AlertRow, settings: FixtureSettings, summary: Mapping[str, Any]
) -> str | None:
    if any(band["order"] == alert.order for band in summary["critical"]):
        return None
    low_hz, high_hz = alert.details["low_hz"], alert.details["high_hz"]
    if settings.band_hz and not settings.band_hz[0] < (low_hz + high_hz) / 2 < settings.band_hz[1]:
        return "Its critical band is outside the fixture's band."
    if summary["start_hz"] <= low_hz and high_hz <= summary["stop_hz"]:
        return "The corrected analysis has no such critical band."
    return None


def _of_charts(
    session: Session,
    fixture: FixtureRow,
    rules: Rules,
    current: Mapping[str, CurrentRow],
    afresh: Collection[str],
) -> list[Finding]:
    baselines, findings = charts.baselines_of(session, fixture), []
    for standard in fixture.standards:
        row = baselines.get(standard.id)
        if row is None or row.chart is None or row.reference is None:
            continue
        chart = charts.unpack(Chart, row.chart)
        judged = drift.verdict(chart, rules.drift, hysteresis="drift" not in afresh)
        # A held alert keeps the figures that fired it: after a reconnection the new ones say less.
        if judged and judged[0] != "hold":
            reading = drift.public(judged[1], charts.unpack(Reference, row.reference))
            finding = drift.finding(judged[0], reading, fixture.name, standard.name, standard.kind)
            findings.append(replace(finding, analysis_id=_analysis_of(standard, current)))
    return findings


def _analysis_of(standard: StandardRow, current: Mapping[str, CurrentRow]) -> str | None:
    """Return an analysis of a standard's latest sweep. An alert that names it keeps the sweep."""
    pairs = current.values() if standard.kind == "thru" else [current.get(standard.id)]
    made = [pair.analysis for pair in pairs if pair and pair.analysis]
    return max(made, key=lambda analysis: analysis.seq).id if made else None


def _of_silence(
    session: Session, fixture: FixtureRow, withdrawn: Withdrawn, running_for_s: float | None = None
) -> list[Finding]:
    """Return the `stale` finding. An alert that ends with no sweep having come says so."""
    rule = fixture.settings.rules.stale
    if not rule.enabled:
        return []
    (seen,) = arrivals.of_fixtures(session, fixture)
    finding = stale.judge(session, seen, rule, running_for_s=running_for_s)
    for alert in alerts.open_of(session, fixture):
        silent = seen.last_sweep_at is None or seen.last_sweep_at < alert.created_at
        if alert.rule == "stale" and finding.verdict == "clear" and silent:
            withdrawn[alert] = "No sweep has come, but none is overdue any more."
    return [finding]
