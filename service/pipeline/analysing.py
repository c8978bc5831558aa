"""Analysing stored sweeps: a fixture's latest, or any two on request."""

import logging
from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import version
from typing import Any

from sqlalchemy.orm import Session

from ...core import wear
from ...core.analysis import Analysis, AnalysisSettings, LineStandard, analyze, analyze_kit
from ...core.errors import HalfwaveError, InputError
from ...core.notes import Note
from ..models.analyses import Cause, NewAnalysis
from ..models.common import changed
from ..store import analyses, sweeps
from ..store.analyses import KIT, AnalysisRow
from ..store.fixtures import FixtureRow, StandardRow
from . import trend_points
from .inputs import Latest, StandardInput, analysis_settings, gather

_log = logging.getLogger(__name__)
_VERSION = version("halfwave")


def refresh(
    session: Session,
    fixture: FixtureRow,
    cause: Cause,
    touched: Collection[StandardRow] | None = None,
    latest: Latest | None = None,
) -> list[AnalysisRow]:
    """Analyse the latest sweeps of a locked fixture again, where `touched` standards take part.

    Sweeps that cannot be analysed raise nothing: the reason becomes their scope's `problem`.
    """
    lines = fixture.of_kind("line")
    stale = lines if touched is None or fixture.thru in touched else touched
    stale = [line for line in lines if line in stale]
    if not stale:
        return []
    scopes = _Scopes(session, fixture, cause, latest or Latest(session, fixture))
    made = [scopes.analyse(line.id, [line]) for line in stale]
    if len(lines) > 1:
        current = fixture.current
        sound = [line for line in lines if analyses.is_sound(current.get(line.id))]
        left_out = [line.name for line in lines if line.id in current and line not in sound]
        made.append(scopes.analyse(KIT, sound if len(sound) > 1 else [], left_out))
    return [row for row in made if row is not None]


def on_request(session: Session, new: NewAnalysis) -> AnalysisRow:
    """Analyse any two stored sweeps. The result is kept, and raises or resolves no alert."""
    if new.thru_sweep_id == new.line_sweep_id:
        raise InputError("The same sweep was given as the thru and as the line.")
    thru = gather(session, sweeps.get(session, new.thru_sweep_id), new.thru_length_m)
    line = gather(session, sweeps.get(session, new.line_sweep_id), new.length_m)
    settings = analysis_settings(changed(line.row.fixture.settings, new.settings))
    notes = [
        Note("sweep_excluded", f"Sweep {row.id} was excluded: {row.exclusion_reason}")
        for row in (thru.row, line.row)
        if row.excluded_at
    ]
    result = _solve(thru, [line], settings, notes)
    return _keep(session, result, result.summary(), "request", thru, [line], settings)


class _Scopes:
    """Analyses a fixture's latest sweeps, and makes each result its scope's current one."""

    def __init__(self, session: Session, fixture: FixtureRow, cause: Cause, latest: Latest) -> None:
        self._session, self._fixture, self._latest = session, fixture, latest
        self._cause: Cause = cause
        self._settings = analysis_settings(fixture.settings)

    def analyse(
        self, scope: str, lines: list[StandardRow], left_out: Collection[str] = ()
    ) -> AnalysisRow | None:
        before = self._fixture.current.get(scope)
        when_new = dict(before.when_new or {}) if before else {}
        outcome = _or_problem(partial(self._analyse, lines, left_out, when_new))
        analyses.set_current(self._fixture, scope, outcome, when_new)
        return outcome if isinstance(outcome, AnalysisRow) else None

    def _analyse(
        self, lines: list[StandardRow], left_out: Collection[str], when_new: dict[str, float]
    ) -> AnalysisRow | None:
        """Analyse, and bring `when_new` up to date."""
        found = [found for line in lines if (found := self._latest.input(line))]
        if not found or (thru := self._latest.input(self._fixture.thru)) is None:
            return None
        why = "was left out: see its `setup` alert."
        notes = [Note("line_left_out", f"Line {name!r} {why}") for name in left_out]
        result = _solve(thru, found, self._settings, notes)
        summary = result.summary()
        when_new.update(wear.when_new(summary, when_new))
        summary = wear.with_wear(summary, when_new)
        return _keep(self._session, result, summary, self._cause, thru, found, self._settings)


def _or_problem(analyse: Callable[[], AnalysisRow | None]) -> AnalysisRow | str | None:
    try:
        return analyse()
    except HalfwaveError as error:
        return str(error)
    except (ArithmeticError, LookupError, ValueError, TypeError, MemoryError) as error:
        # A fault in the mathematics must not cost the sweep that is being stored.
        _log.exception("The analysis failed")
        return (
            f"The analysis failed with {type(error).__name__}; the service's log has the details."
        )


def _solve(
    thru: StandardInput, lines: list[StandardInput], settings: AnalysisSettings, notes: list[Note]
) -> Analysis:
    result = _analysis(thru, lines, settings)
    return replace(result, warnings=(*result.warnings, *notes)) if notes else result


def _analysis(
    thru: StandardInput, lines: list[StandardInput], settings: AnalysisSettings
) -> Analysis:
    if len(lines) == 1:
        return analyze(
            thru.sweep,
            lines[0].sweep,
            lines[0].length_m,
            thru_length_m=thru.length_m,
            repeat_thrus=thru.repeats,
            repeat_lines=lines[0].repeats,
            count_pair=False,
            settings=settings,
        )
    return analyze_kit(
        thru.sweep,
        [LineStandard(line.name, line.sweep, line.length_m, line.repeats) for line in lines],
        thru_length_m=thru.length_m,
        repeat_thrus=thru.repeats,
        count_pair=False,
        settings=settings,
    )


def _keep(
    session: Session,
    result: Analysis,
    summary: dict[str, Any],
    cause: Cause,
    thru: StandardInput,
    lines: list[StandardInput],
    settings: AnalysisSettings,
) -> AnalysisRow:
    first = lines[0].row
    row = AnalysisRow(
        fixture=first.fixture,
        scope=first.standard_id if len(lines) == 1 else KIT,
        history=first.history,
        connections=first.fixture.connections,
        cause=cause,
        line=lines[0].name if len(lines) == 1 else None,
        measured_at=max(standard.row.measured_at for standard in (thru, *lines)),
        inputs={"thru": thru.record(), "lines": [line.record() for line in lines]},
        settings=asdict(settings),
        stored_summary=summary,
        halfwave_version=_VERSION,
    )
    analyses.add(session, row, curves := result.curves())
    if cause != "request":
        trend_points.record(session, row, curves, again=cause != "sweep")
    return row
