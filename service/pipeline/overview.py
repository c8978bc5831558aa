"""Every fixture's state at a glance, in a few queries however many there are."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy.orm import Session

from ..findings.worst_band import worst_band
from ..models.common import Page, PageQuery
from ..models.trends import FixtureOverview, FixtureState, WorstBand
from ..store import arrivals
from ..store.alerts import OpenAlerts, open_counts
from ..store.analyses import CurrentRow, current_pairs, is_sound
from ..store.fixtures import FixtureRow


def page(session: Session, query: PageQuery) -> Page[FixtureOverview]:
    shown, cursor = arrivals.page_of_fixtures(session, query)
    ids = [fixture.id for fixture, _ in shown]
    current, alerts = current_pairs(session, ids), open_counts(session, ids)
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
    state, reason = _alerted(alerts) or _measured(
        worst, settings.threshold, lacking if current else None
    )
    return FixtureOverview(
        **worst.model_dump(),
        name=fixture.name,
        description=settings.description,
        state=state,
        reason=reason,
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


def _alerted(alerts: OpenAlerts) -> tuple[FixtureState, str] | None:
    if not alerts:
        return None
    rules = ", ".join(dict.fromkeys(rule for _, rule, _ in sorted(alerts)))
    return "critical" if _count(alerts, "critical") else "warning", f"Open alerts: {rules}."


def _measured(
    worst: WorstBand, threshold: float, lacking: list[str] | None
) -> tuple[FixtureState, str]:
    """Return the state of a fixture with no open alert. `lacking` is None if it has no pair."""
    if lacking is None:
        return "no_data", "It needs a sweep of the thru and one of a line."
    if (worst.peak_sensitivity or 0) > threshold:
        return "warning", "A critical band is past the threshold, but its rule is switched off."
    if lacking:
        return "unknown", f"There is no usable analysis of {', '.join(map(repr, lacking))}."
    if worst.unjudged_bands:
        return "unknown", f"{worst.unjudged_bands} of its critical bands could not be judged."
    if worst.peak_sensitivity is None:
        return "ok", "No critical band lies in the sweep."
    if worst.repeatability_source == "inferred":
        return "ok", "This pair is within the threshold. Reconnect to measure the repeatability."
    return "ok", "Every critical band is within the threshold."
