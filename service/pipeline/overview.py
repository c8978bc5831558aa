"""Every fixture's state at a glance, in a few queries however many there are."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import islice

from sqlalchemy.orm import Session

from ...core.verdict import STATES, State
from ..findings.registry import VERDICT_RULES
from ..findings.worst_band import worst_band
from ..models.common import Page, PageQuery
from ..models.trends import FixtureOverview, FixtureState, OverviewQuery
from ..models.verdict import Verdict
from ..store import arrivals
from ..store.alerts import OpenAlerts, open_counts
from ..store.analyses import CurrentRow, current_of, is_sound, speaking
from ..store.fixtures import FixtureRow

# How many fixtures are read at a time, where a filter may pass over most of them.
_SIFTED = 200


def page(session: Session, query: OverviewQuery) -> Page[FixtureOverview]:
    if not query.search and not query.state:
        rows, cursor = arrivals.page_of_fixtures(session, query, retired=query.retired)
        return Page(items=_overviews(session, rows), next=cursor)
    found = list(islice(_matching(session, query), query.limit + 1))
    shown = found[: query.limit]
    cursor = str(shown[-1][0]) if len(found) > len(shown) else None
    return Page(items=[item for _, item in shown], next=cursor)


def _matching(session: Session, query: OverviewQuery) -> Iterator[tuple[int, FixtureOverview]]:
    """Yield each match with its `seq`. No query could find them: a state is not stored."""
    words, cursor = query.search.casefold().split(), query.cursor
    while True:
        batch = PageQuery(cursor=cursor, limit=_SIFTED)
        rows, cursor = arrivals.page_of_fixtures(session, batch, retired=query.retired)
        rows = [(fixture, last_at) for fixture, last_at in rows if _has_words(fixture, words)]
        for (fixture, _), item in zip(rows, _overviews(session, rows), strict=True):
            if not query.state or item.state in query.state:
                yield fixture.seq, item
        if cursor is None:
            return


def _has_words(fixture: FixtureRow, words: list[str]) -> bool:
    text = f"{fixture.name} {fixture.settings_json.get('description', '')}".casefold()
    return all(word in text for word in words)


def _overviews(
    session: Session, rows: list[tuple[FixtureRow, datetime | None]]
) -> list[FixtureOverview]:
    ids = [fixture.id for fixture, _ in rows]
    current, alerts = current_of(session, ids), open_counts(session, ids)
    return [_overview(f, last_at, current[f.id], alerts[f.id]) for f, last_at in rows]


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
        retired_at=fixture.retired_at,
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
