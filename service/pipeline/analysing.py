"""Analysing stored sweeps: a fixture's latest, or any two on request."""

import logging
from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import version
from typing import Any

import orjson
from sqlalchemy.orm import Session

from ...core import wear
from ...core.analysis import Analysis, AnalysisSettings
from ...core.errors import HalfwaveError, InputError
from ...core.notes import Note
from ..models.analyses import Cause, NewAnalysis
from ..models.common import changed
from ..store import analyses, sweeps
from ..store.analyses import KIT, AnalysisRow
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow, by_place
from . import analyzer_changes, trend_points
from .inputs import Latest, StandardInput, analysis_of, analysis_settings, gather
from .wear_baselines import WearBaseline

_log = logging.getLogger(__name__)
_VERSION = version("halfwave")


def refresh(
    session: Session,
    fixture: FixtureRow,
    cause: Cause,
    touched: Collection[StandardRow] | None = None,
    latest: Latest | None = None,
) -> list[AnalysisRow]:
    """Make a locked fixture's current analyses those of its latest sweeps, and return the new ones.

    Only the scopes of `touched` standards are looked at. `latest` is given for a sweep that was
    measured after all the others. Sweeps that cannot be analysed raise nothing: the reason becomes
    their scope's `problem`.
    """
    scopes = _Scopes(session, fixture, cause, latest or Latest(session, fixture), bool(latest))
    lines = fixture.of_kind("line")
    stale = _lines_of(fixture, touched)
    made = [scopes.update(line.id, [line]) for line in stale]
    if stale and len(lines) > 1:
        current = fixture.current
        sound = [line for line in lines if analyses.is_sound(current.get(line.id))]
        left_out = [line.name for line in lines if line.id in current and line not in sound]
        made.append(scopes.update(KIT, sound if len(sound) > 1 else [], left_out))
    return [row for row in made if row is not None]


def at_its_place(session: Session, fixture: FixtureRow, row: SweepRow) -> list[AnalysisRow]:
    """Analyse an old sweep with the partners of its day, for the trend. It raises no alert."""
    then = Latest(session, fixture, as_of=row)
    scopes = _Scopes(session, fixture, "sweep", then, in_order=False)
    lines, own = fixture.of_kind("line"), _lines_of(fixture, [row.standard])
    groups = [[line] for line in own]
    if own and len(kit := [line for line in lines if then.row(line)]) > 1:
        groups.append(kit)
    made = (_or_problem(partial(scopes.analyse, group)) for group in groups)
    return [each for each in made if isinstance(each, AnalysisRow)]


def _lines_of(fixture: FixtureRow, touched: Collection[StandardRow] | None) -> list[StandardRow]:
    every = touched is None or fixture.thru in touched
    return [line for line in fixture.of_kind("line") if every or line in (touched or ())]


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
    """Analyses a fixture's latest sweeps."""

    def __init__(
        self, session: Session, fixture: FixtureRow, cause: Cause, latest: Latest, in_order: bool
    ) -> None:
        self._session, self._fixture, self._latest = session, fixture, latest
        self._cause: Cause = cause
        self._in_order = in_order
        self._settings = analysis_settings(fixture.settings)

    def update(
        self, scope: str, lines: list[StandardRow], left_out: Collection[str] = ()
    ) -> AnalysisRow | None:
        """Make the result its scope's current one. Return it, if it is a new analysis."""
        current = self._fixture.current.get(scope)
        before = current and current.analysis
        baseline = WearBaseline(self._session, current and current.when_new, self._in_order)
        outcome = _or_problem(partial(self.analyse, lines, left_out, baseline, before))
        analyses.set_current(self._fixture, scope, outcome, baseline.cache)
        return outcome if isinstance(outcome, AnalysisRow) and outcome is not before else None

    def analyse(
        self,
        lines: list[StandardRow],
        left_out: Collection[str] = (),
        baseline: WearBaseline | None = None,
        before: AnalysisRow | None = None,
    ) -> AnalysisRow | None:
        """Return a new analysis, or `before` if it would be the same."""
        found = [found for line in lines if (found := self._latest.input(line))]
        if not found or (thru := self._latest.input(self._fixture.thru)) is None:
            return None
        why = "was left out: see its `setup` alert."
        notes = [Note("line_left_out", f"Line {name!r} {why}") for name in left_out]
        result = _solve(thru, found, self._settings, notes)
        summary = result.summary()
        shares = baseline.shares(summary, [thru, *found], self._settings) if baseline else {}
        summary = analyzer_changes.explained(wear.with_wear(summary, shares), thru, found)
        if before and not self._in_order and self._is_same(before, summary, thru, found):
            return before
        session, settings, again = self._session, self._settings, not self._in_order
        return _keep(session, result, summary, self._cause, thru, found, settings, again=again)

    def _is_same(
        self,
        before: AnalysisRow,
        summary: dict[str, Any],
        thru: StandardInput,
        lines: list[StandardInput],
    ) -> bool:
        made = (_inputs(thru, lines), asdict(self._settings), summary)
        was = (before.inputs, before.settings, before.stored_summary)
        same_time = before.measured_at == _newest(thru, lines).measured_at
        return same_time and before.history == thru.row.history and _json(made) == _json(was)


def _json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_SORT_KEYS)


def _inputs(thru: StandardInput, lines: list[StandardInput]) -> dict[str, Any]:
    return {"thru": thru.record(), "lines": [line.record() for line in lines]}


def _newest(thru: StandardInput, lines: list[StandardInput]) -> SweepRow:
    return max((standard.row for standard in (thru, *lines)), key=by_place)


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
    result = analysis_of(thru, lines, settings)
    notes = [*notes, *analyzer_changes.notes(thru, lines)]
    return replace(result, warnings=(*result.warnings, *notes)) if notes else result


def _keep(
    session: Session,
    result: Analysis,
    summary: dict[str, Any],
    cause: Cause,
    thru: StandardInput,
    lines: list[StandardInput],
    settings: AnalysisSettings,
    *,
    again: bool = False,
) -> AnalysisRow:
    first, newest = lines[0].row, _newest(thru, lines)
    row = AnalysisRow(
        fixture=first.fixture,
        scope=first.standard_id if len(lines) == 1 else KIT,
        history=first.history,
        connections=first.fixture.connections,
        cause=cause,
        line=lines[0].name if len(lines) == 1 else None,
        measured_at=newest.measured_at,
        inputs=_inputs(thru, lines),
        settings=asdict(settings),
        stored_summary=summary,
        halfwave_version=_VERSION,
    )
    analyses.add(session, row, curves := result.curves())
    if cause != "request":
        trend_points.record(session, row, curves, newest, again=again)
    return row
