"""Trends: a point is written with each analysis, and read back without it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from ...core.arrays import FloatArray
from ..findings.worst_band import worst_band
from ..models.trends import TrendQuery, WorstBand
from ..store import analyses, sweeps, trends
from ..store.analyses import KIT, AnalysisRow
from ..store.fixtures import FixtureRow
from ..store.sweeps import SweepRow, by_place

TRENDED = (
    "alpha_np_per_m",
    "alpha_smooth_np_per_m",
    "alpha_u95_np_per_m",
    "er_eff",
    "er_eff_smooth",
)
_DEFAULT_SHARES_OF_SPAN = (0.2, 0.5, 0.8)
# What one page may read when the query chooses the frequencies.
_MAX_ANALYSES = 200
_MAX_CURVE_POINTS = 500_000


def record(
    session: Session,
    analysis: AnalysisRow,
    curves: Mapping[str, FloatArray],
    newest: SweepRow,
    *,
    again: bool,
) -> None:
    """Add the point of an analysis. With `again`, it replaces any other of its `newest` sweep."""
    summary = analysis.summary
    used = [analysis.inputs["thru"], *analysis.inputs["lines"]]
    point = trends.NewPoint(
        fixture_id=analysis.fixture.id,
        scope=analysis.scope,
        history=analysis.history,
        measured_at=analysis.measured_at,
        analysis_id=analysis.id,
        sweeps=trends.marks(standard["sweep_id"] for standard in used),
        newest=trends.marks([newest.id]),
        repeats=trends.marks(id for standard in used for id in standard["repeat_sweep_ids"]),
    )
    replaced = trends.remove_same(session, point) if again else []
    if not summary["plausible"]:
        return
    chosen_hz = analysis.fixture.settings_json.get("trend_frequency_hz")
    figures = worst_band([(analysis.line, summary)]).model_dump() | {
        "line": analysis.line,
        "connections": replaced[0].figures["connections"] if replaced else analysis.connections,
        "cause": analysis.cause,
        "threshold": summary["threshold"],
        "length_m": summary["length_m"],
        "values": _values(summary, curves, chosen_hz or default_frequencies(summary)),
    }
    trends.add(session, point, figures, landmark=again or _is_landmark(analysis))


def record_current_again(session: Session, fixture: FixtureRow) -> None:
    for row in fixture.current.values():
        if row.analysis is not None:
            used = (row.analysis.inputs["thru"], *row.analysis.inputs["lines"])
            newest = max((sweeps.get(session, each["sweep_id"]) for each in used), key=by_place)
            record(
                session, row.analysis, analyses.curves(session, row.analysis), newest, again=True
            )


def default_frequencies(summary: Mapping[str, Any]) -> list[float]:
    """Return round frequencies across the sweep. They stay put for as long as its range does."""
    start_hz, span_hz = summary["start_hz"], summary["stop_hz"] - summary["start_hz"]
    if span_hz <= 0:
        return [start_hz]
    step_hz = 10.0 ** math.floor(math.log10(span_hz / 4))
    return [
        round((start_hz + share * span_hz) / step_hz) * step_hz for share in _DEFAULT_SHARES_OF_SPAN
    ]


def page(session: Session, fixture: FixtureRow, query: TrendQuery) -> dict[str, Any]:
    """Return a page of `TrendPoint`s, as JSON."""
    limit = min(query.limit, _MAX_ANALYSES) if query.frequency_hz else query.limit
    rows = trends.page(session, fixture, _scope(session, fixture, query), query, limit + 1)
    items, points_read = [], 0
    for row in rows[:limit]:
        if points_read >= _MAX_CURVE_POINTS:
            break
        items.append(_public(row))
        if query.frequency_hz:
            items[-1]["values"], points = _read_values(session, row.analysis_id, query.frequency_hz)
            points_read += points
    more = len(rows) > len(items)
    return {"items": items, "next": trends.cursor_after(rows[len(items) - 1]) if more else None}


def _is_landmark(analysis: AnalysisRow) -> bool:
    """Say whether an analysis follows a reconnection, or is the first of its day."""
    before = analysis.fixture.current.get(analysis.scope)
    if before is None or before.analysis is None:
        return True
    return (
        _connections(before.analysis) != _connections(analysis)
        or before.analysis.measured_at.toordinal() != analysis.measured_at.toordinal()
    )


def _connections(analysis: AnalysisRow) -> list[list[str]]:
    used = [analysis.inputs["thru"], *analysis.inputs["lines"]]
    return [standard["repeat_sweep_ids"] for standard in used]


def _scope(session: Session, fixture: FixtureRow, query: TrendQuery) -> str:
    """Return the line that was asked for; else the kit, or the first line that has any point."""
    if query.line is not None:
        return fixture.standard(query.line).id
    lines = [line.id for line in fixture.of_kind("line")]
    if len(lines) > 1:
        whole = TrendQuery(history=query.history)
        for scope in (KIT, *lines):
            if trends.page(session, fixture, scope, whole, 1):
                return scope
    return lines[0]


def _public(row: trends.Point) -> dict[str, Any]:
    withheld = WorstBand().model_dump() if row.excluded_repeats else {}
    point = {"tolerance_used": None} | row.figures | withheld
    if withheld:
        point["values"] = [value | {"alpha_u95_np_per_m": None} for value in point["values"]]
    return point | {
        "measured_at": row.measured_at,
        "analysis_id": row.analysis_id,
        "history": row.history,
        "repeat_excluded": bool(withheld),
    }


def _read_values(
    session: Session, analysis_id: str | None, frequency_hz: Sequence[float]
) -> tuple[list[dict[str, Any]], int]:
    if analysis_id is None:
        return [], 0
    analysis = analyses.get(session, analysis_id)
    curves = analyses.curves(session, analysis)
    return _values(analysis.summary, curves, frequency_hz), curves["frequency_hz"].size


def _values(
    summary: Mapping[str, Any], curves: Mapping[str, FloatArray], frequency_hz: Sequence[float]
) -> list[dict[str, Any]]:
    grid_hz = curves["frequency_hz"]
    columns = {
        name: np.interp(frequency_hz, grid_hz, curves[name], left=np.nan, right=np.nan).tolist()
        for name in TRENDED
    }
    return [
        {
            "frequency_hz": at_hz,
            "in_critical_band": any(
                band["low_hz"] <= at_hz <= band["high_hz"] for band in summary["critical"]
            ),
            **{name: v[index] if math.isfinite(v[index]) else None for name, v in columns.items()},
        }
        for index, at_hz in enumerate(frequency_hz)
    ]
