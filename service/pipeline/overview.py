"""Every fixture's state at a glance, in a few queries however many there are."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy.orm import Session

from ...core.verdict import STATES, State
from ..findings.registry import VERDICT_RULES
from ..findings.worst_band import worst_band
from ..models.common import Page, PageQuery
from ..models.trends import FixtureOverview, FixtureState
from ..models.verdict import Verdict
from ..store import arrivals
from ..store.alerts import OpenAlerts, open_counts
from ..store.analyses import CurrentRow, current_of, is_sound, speaking
from ..store.fixtures import FixtureRow


def page(session: Session, query: PageQuery) -> Page[FixtureOverview]:
    shown, cursor = arrivals.page_of_fixtures(session, query)
    ids = [fixture.id for fixture, _ in shown]
    current, alerts = current_of(session, ids), open_counts(session, ids)
    return Page(
        items=[_overview(f, last_at, current[f.id], alerts[f.id]) for f, last_at in shown],
        next=cursor,
    )


def _overview(
    fixture: FixtureRow,
    last_sweep_at: datetime | None,
    current: Mapping[str, CurrentRow],
    alerts: OpenAlerts,
) -> FixtureOverview:
    pairs = {line.name: current.get(line.id) for line in fixture.of_kind("line")}
    summaries = {
        name: pair.analysis.summary
        for name, pair in pairs.items()
        if pair and pair.analysis and is_sound(pair)
    }
    worst, settings = worst_band(summaries.items()), fixture.settings
    lacking = [name for name in pairs if name not in summaries]
    verdict = fixture_verdict(current)
    worst.tolerance_used = verdict.tolerance_used if verdict else None
    state, reason = _state(verdict, alerts, lacking if current else None)
    return FixtureOverview(
        **worst.model_dump(),
        name=fixture.name,
        description=settings.description,
        state=state,
        reason=reason,
        verdict=verdict,
        tolerance=settings.tolerance,
        threshold=settings.threshold,
        critical_alerts=_count(alerts, "critical"),
        warning_alerts=_count(alerts, "warning"),
        firing_alerts=_count(alerts, "firing"),
        last_sweep_at=last_sweep_at,
        history=fixture.history,
        connections=fixture.connections,
        serviced_at=fixture.serviced_at,
    )


def _count(alerts: OpenAlerts, severity_or_state: str) -> int:
    return sum(count for key, count in alerts.items() if severity_or_state in key)


def fixture_verdict(current: Mapping[str, CurrentRow]) -> Verdict | None:
    """Return the verdict of a fixture's result; the worst, if its lines give several."""
    rows = speaking(current) or [row.analysis for row in current.values() if row.analysis]
    verdicts = [Verdict.model_validate(row.summary["verdict"]) for row in rows]
    return max(verdicts, key=lambda verdict: STATES.index(verdict.state), default=None)


def _state(
    verdict: Verdict | None, alerts: OpenAlerts, lacking: list[str] | None
) -> tuple[FixtureState, str]:
    """Return the verdict, unless something that it cannot know of is worse.

    `lacking` names the lines with no usable analysis, and is None if there is no pair at all.
    """
    candidates: list[tuple[State, str]] = [(verdict.state, verdict.summary)] if verdict else []
    if alerts:
        # An alert of the verdict's own that is open on a good result is only waiting to clear.
        held = VERDICT_RULES if verdict and verdict.state != "unknown" else ()
        critical = any(level == "critical" and rule not in held for level, rule, _ in alerts)
        rules = ", ".join(dict.fromkeys(rule for _, rule, _ in sorted(alerts)))
        if (
            critical
            or not verdict
            or verdict.state == "ok"
            or {r for _, r, _ in alerts} != {"accuracy"}
        ):
            candidates.append(("critical" if critical else "warning", f"Open alerts: {rules}."))
    if lacking:
        names = ", ".join(map(repr, lacking))
        candidates.append(("unknown", f"There is no usable analysis of {names}."))
    if not candidates:
        return "no_data", "It needs a sweep of the thru and one of a line."
    return max(candidates, key=lambda candidate: STATES.index(candidate[0]))
