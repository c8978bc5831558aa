"""Applying the rules to what is now known of a fixture."""

import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from ..findings.facts import Facts, Silence
from ..findings.finding import Finding
from ..findings.registry import BAND_RULES, RULES, VERDICT_RULES
from ..findings.wording import board_name
from ..models.analyses import Cause
from ..models.fixtures import FixtureSettings
from ..store import alerts, analyses, arrivals, drift
from ..store.alerts import AlertRow
from ..store.analyses import AnalysisRow, CurrentRow
from ..store.fixtures import FixtureRow
from . import facts, lifecycle, silence

_log = logging.getLogger(__name__)

Withdrawn = dict[AlertRow, str]
# With fewer reconnections than this, a lucky pair of them can make any fixture look cured.
_RECONNECTIONS_TO_CLEAR = 3
# A sweep over less of the range that raised an alert may just leave out what was wrong.
_SPAN_TO_CLEAR = 0.9
_ON_REPEATS = ("accuracy", "sensitivity", "margin")
_OF_THE_CONNECTORS = ("reconnection", "standards")


def review(
    session: Session,
    fixture: FixtureRow,
    cause: Cause,
    *,
    afresh: Collection[str] | None = None,
    new_baseline: str | None = None,
    ended: str | None = None,
) -> None:
    """Bring a locked fixture's alerts into line with its current analyses, charts and settings.

    Hysteresis steadies a noisy measurement, but a user's change takes effect at once: `afresh`
    names the rules that the change bears on. By default, they are the verdict's, unless the cause
    is a sweep. `new_baseline` names a standard whose baseline was replaced. With `ended`, every
    alert that does not fire now is resolved for that reason.
    """
    if afresh is None:
        afresh = () if cause == "sweep" else VERDICT_RULES
    settings = fixture.settings
    current, open_alerts = fixture.current, alerts.open_of(session, fixture)
    known = Facts(
        fixture=fixture.name,
        settings=settings.rules,
        results=facts.results(current),
        lines=facts.lines(fixture),
        afresh=afresh,
    )
    if settings.rules.drift.enabled:
        with _surviving_a_fault("drift"):
            known = replace(known, charts=facts.charts(session, fixture))
    # A sweep can only end a silence, so an upload pays for this rule only while it is open.
    if "stale" in afresh or any(alert.rule == "stale" for alert in open_alerts):
        with _surviving_a_fault("stale"):
            known = replace(known, silence=_silence(session, fixture))
    by_key = {alert.open_key: alert for alert in open_alerts}
    findings = [
        _naming_its_board(finding, fixture)
        for finding in (*_judge(known), *_kit_setup(fixture))
        if finding.rule in afresh
        or not (
            _clears_on_less(finding, alert := by_key.get(finding.key))
            or (fixture.has_samples and _clears_on_luck(session, finding, alert))
        )
    ]
    withdrawn = _no_longer_overdue(known, open_alerts)
    if cause != "sweep":
        with _surviving_a_fault("band"):
            withdrawn |= _withdrawals(fixture, settings, current, open_alerts)
            withdrawn |= _without_grounds(session, fixture, known, open_alerts)
    firing = {finding.key for finding in findings if finding.verdict == "fire"}
    for alert in open_alerts:
        replaced = alert.rule == "drift" and alert.standard == new_baseline
        if replaced and alert.open_key not in firing and settings.rules.drift.enabled:
            withdrawn[alert] = "Its baseline was replaced."
        if ended and alert.open_key not in firing:
            withdrawn[alert] = ended
    lifecycle.reconcile(session, fixture, findings, withdrawn, open_alerts)


def review_silence(session: Session, fixture: FixtureRow, running_for_s: float | None) -> None:
    """Apply `stale` alone to a locked fixture."""
    found = _silence(session, fixture, running_for_s)
    known = Facts(fixture=fixture.name, settings=fixture.settings.rules, silence=found)
    withdrawn = _no_longer_overdue(known, alerts.open_of(session, fixture))
    lifecycle.reconcile(session, fixture, _judge(known), withdrawn)


def _judge(known: Facts) -> list[Finding]:
    findings: list[Finding] = []
    for name, rule in RULES.items():
        if known.settings.is_enabled(name):
            with _surviving_a_fault(name):
                findings += list(rule(known))
    return findings


@contextmanager
def _surviving_a_fault(rules: str) -> Iterator[None]:
    """Keep a fault in one rule from costing the sweep that is being stored, or the other rules."""
    try:
        yield
    except SQLAlchemyError:
        raise
    except Exception:
        _log.exception("The %s rule failed, so its alerts stay as they were", rules)


def _naming_its_board(finding: Finding, fixture: FixtureRow) -> Finding:
    if not (fixture.has_samples and finding.message and finding.rule in (*VERDICT_RULES, "setup")):
        return finding
    inputs = next((row.analysis.inputs for row in fixture.current.values() if row.analysis), {})
    board = board_name(inputs.get("sample"), inputs.get("lot"))
    return (
        replace(finding, message=f"{finding.message} The board is {board}.") if board else finding
    )


def _clears_on_less(finding: Finding, alert: AlertRow | None) -> bool:
    """Say whether an alert would clear only because the data that raised it went missing."""
    if alert is None or finding.rule not in _ON_REPEATS or finding.verdict == "fire":
        return False
    if finding.rule == "accuracy" and "span_hz" in alert.details:
        (low_hz, high_hz), was = finding.details["span_hz"], alert.details["span_hz"]
        if min(high_hz, was[1]) - max(low_hz, was[0]) < _SPAN_TO_CLEAR * (was[1] - was[0]):
            return True
    needed = min(alert.details.get("reconnections", 0), _RECONNECTIONS_TO_CLEAR)
    return finding.details["reconnections"] < needed


def _clears_on_luck(session: Session, finding: Finding, alert: AlertRow | None) -> bool:
    """Say whether the connectors would pass on another board's pair, with no new reconnection.

    Each board borrows its repeatability, so only its own pair can show wear that has come since.
    """
    if alert is None or finding.rule != "accuracy" or finding.verdict == "fire":
        return False
    ids = alert.analysis_id, finding.analysis_id
    if alert.details.get("cause") not in _OF_THE_CONNECTORS or not (ids[0] and ids[1]):
        return False
    raised, latest = (_reconnections(analyses.get(session, id)) for id in (ids[0], ids[1]))
    return latest <= raised


def _reconnections(analysis: AnalysisRow) -> set[str]:
    used = (analysis.inputs["thru"], *analysis.inputs["lines"])
    return {id for each in used if len(ids := each["repeat_sweep_ids"]) > 1 for id in ids}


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
        elif alert.rule == "setup" and alert.standard is None:
            continue
        elif alert.rule == "setup" and pair is None:
            withdrawn[alert] = "The sweeps that could not be used were excluded."
        elif alert.rule in BAND_RULES and pair and pair.analysis and analyses.is_sound(pair):
            reason = _lost_band(alert, settings, pair.analysis.summary)
            withdrawn |= {alert: reason} if reason else {}
    return withdrawn


def _without_grounds(
    session: Session, fixture: FixtureRow, known: Facts, open_alerts: list[AlertRow]
) -> Withdrawn:
    """Return the alerts whose sweeps no longer count, where none are left to judge instead.

    Sweeps that count and cannot be judged are missing data, which resolves nothing.
    """
    judged = {each.name for each in known.charts if each.chart.levels().freedom.any()}
    withdrawn: Withdrawn = {}
    for alert in open_alerts:
        own = next((s for s in fixture.standards if s.name == alert.standard), None)
        if alert.rule == "drift" and own and own.name not in judged:
            baseline = drift.find_baseline(session, own)
            gone = known.settings.drift.enabled and not (baseline and baseline.problem)
        elif alert.rule in VERDICT_RULES:
            gone = own.id not in fixture.current if own else not fixture.current
        else:
            continue
        if gone:
            withdrawn[alert] = "The sweeps that it rested on no longer count."
    return withdrawn


def _kit_setup(fixture: FixtureRow) -> Iterator[Finding]:
    """Lines that each give a γ may still give none together, which must not pass in silence."""
    if len(fixture.of_kind("line")) > 1:
        problem = (kit := fixture.current.get(analyses.KIT)) and kit.problem
        message = f"Fixture {fixture.name!r}: its lines cannot be analysed together. {problem}"
        yield Finding(rule="setup", verdict="fire" if problem else "clear", message=message)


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


def _silence(
    session: Session, fixture: FixtureRow, running_for_s: float | None = None
) -> Silence | None:
    rule = fixture.settings.rules.stale
    if not rule.enabled:
        return None
    (seen,) = arrivals.of_fixtures(session, fixture)
    return silence.of(session, seen, rule, running_for_s=running_for_s)


def _no_longer_overdue(known: Facts, open_alerts: list[AlertRow]) -> Withdrawn:
    """A `stale` alert that ends with no sweep having come says so."""
    found = known.silence
    if found is None or found.missed or found.failed:
        return {}
    last = found.last_sweep_at and datetime.fromisoformat(found.last_sweep_at)
    return {
        alert: "No sweep has come, but none is overdue any more."
        for alert in open_alerts
        if alert.rule == "stale" and (not last or last < alert.created_at)
    }
