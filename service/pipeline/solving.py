"""From chosen sweeps to a result that is ready for the store. Only this part takes long."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy.orm import Session

from ...core.analysis import Analysis, AnalysisSettings, LineStandard, analyze, analyze_kit
from ...core.arrays import FloatArray
from ...core.notes import Note
from ..store import analyses, postponing
from ..store.blobs import Blob
from .inputs import Chosen, Used
from .trend_points import TRENDED

# Roughly what one line takes, with its repeats. It only decides whether a lock is held meanwhile.
_LINE_S, _POINT_S = 0.01, 1e-5


@dataclass(frozen=True)
class Solved:
    summary: dict[str, Any]
    packed: Blob
    trended: dict[str, FloatArray]


@dataclass(frozen=True)
class Task:
    """All that an analysis depends on. `notes` go among its warnings."""

    thru: Used
    lines: tuple[Used, ...]
    settings: AnalysisSettings
    notes: tuple[Note, ...] = ()

    def run(self, session: Session) -> Solved:
        thru, *lines = (used.load(session) for used in (self.thru, *self.lines))
        result = _analysis(thru, lines, self.settings)
        if self.notes:
            result = replace(result, warnings=(*result.warnings, *self.notes))
        curves = result.curves()
        trended = {name: curves[name] for name in ("frequency_hz", *TRENDED)}
        return Solved(result.summary(), analyses.pack(curves), trended)


def solve(
    session: Session,
    thru: Chosen,
    lines: Sequence[Chosen],
    settings: AnalysisSettings,
    notes: Sequence[Note] = (),
) -> Solved:
    """Return an analysis, unless it must wait: that raises `PostponedError`."""
    task = Task(thru.used, tuple(line.used for line in lines), settings, tuple(notes))
    expected_s = sum(_LINE_S + _POINT_S * line.row.points for line in lines)
    return postponing.result_of(session, task, expected_s, task.run)


def _analysis(
    thru: LineStandard, lines: list[LineStandard], settings: AnalysisSettings
) -> Analysis:
    shared: dict[str, Any] = {
        "thru_length_m": thru.length_m,
        "repeat_thrus": thru.repeats,
        "count_pair": False,
        "settings": settings,
    }
    if len(lines) > 1:
        return analyze_kit(thru.sweep, lines, **shared)
    (line,) = lines
    return analyze(thru.sweep, line.sweep, line.length_m, repeat_lines=line.repeats, **shared)
