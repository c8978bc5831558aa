"""Analysing stored sweeps: a fixture's latest, or any two on request."""

import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from typing import Any

import orjson
from sqlalchemy.orm import Session

from ...core import wear
from ...core.analysis import AnalysisSettings
from ...core.errors import HalfwaveError, InputError
from ...core.notes import Note
from ..models.analyses import Cause, NewAnalysis
from ..models.common import changed
from ..store import analyses, boards, sweeps
from ..store.analyses import KIT, AnalysisRow
from ..store.fixtures import FixtureRow, StandardRow
from ..store.postponing import PostponedError
from ..store.sweeps import SweepRow, by_place
from . import analyzer_changes, trend_points
from .inputs import Chosen, Latest, analysis_settings, choose, record_of
from .solving import Solved, solve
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
    in_order = latest is not None
    if fixture.has_samples:  # another board may speak for it now
        latest, touched = Latest(session, fixture, None, boards.current(session, fixture)), None
    scopes = _Scopes(session, fixture, cause, latest or Latest(session, fixture), in_order)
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


def of_board(
    session: Session,
    fixture: FixtureRow,
    last: SweepRow,
    known: Iterable[AnalysisRow],
    cause: Cause,
) -> AnalysisRow | str | None:
    """Return the result of all of a board's lines as of its `last` sweep, or why there is none.

    If one of the `known` analyses is of the same sweeps and settings, it is that one.
    """
    then = Latest(session, fixture, as_of=last)
    scopes = _Scopes(session, fixture, cause, then, in_order=False)
    lines = fixture.of_kind("line")
    same = next((each for each in known if scopes.is_of(each, lines)), None)
    return same or _or_problem(partial(scopes.analyse, lines))


def _lines_of(fixture: FixtureRow, touched: Collection[StandardRow] | None) -> list[StandardRow]:
    every = touched is None or fixture.thru in touched
    return [line for line in fixture.of_kind("line") if every or line in (touched or ())]


def on_request(session: Session, new: NewAnalysis) -> AnalysisRow:
    """Analyse any two stored sweeps. The result is kept, and raises or resolves no alert."""
    if new.thru_sweep_id == new.line_sweep_id:
        raise InputError("The same sweep was given as the thru and as the line.")
    thru = choose(session, sweeps.get(session, new.thru_sweep_id), new.thru_length_m)
    line = choose(session, sweeps.get(session, new.line_sweep_id), new.length_m)
    settings = analysis_settings(changed(line.row.fixture.settings, new.settings))
    if (thru.row.sample, thru.row.lot) != (line.row.sample, line.row.lot):
        notes = [Note("other_boards", "The thru and the line are not of the same board.")]
    else:
        notes = []
    notes += [
        Note("sweep_excluded", f"Sweep {row.id} was excluded: {row.exclusion_reason}")
        for row in (thru.row, line.row)
        if row.excluded_at
    ]
    result = _solve(session, thru, [line], settings, notes)
    return _keep(session, result, result.summary, "request", thru, [line], settings)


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
        if self._in_order and self._fixture.has_samples and before and self.is_of(before, lines):
            return None
        baseline = WearBaseline(self._session, current and current.when_new, self._in_order)
        outcome = _or_problem(partial(self.analyse, lines, left_out, baseline, before))
        analyses.set_current(self._session, self._fixture, scope, outcome, baseline.cache)
        return outcome if isinstance(outcome, AnalysisRow) and outcome is not before else None

    def is_of(self, analysis: AnalysisRow, lines: list[StandardRow]) -> bool:
        """Say whether an analysis is of these very sweeps and settings. It reads no data."""
        found = [found for line in lines if (found := self._latest.chosen(line))]
        if not found or (thru := self._latest.chosen(self._fixture.thru)) is None:
            return False
        made = (record_of(thru, found), asdict(self._settings), thru.row.history)
        same_time = analysis.measured_at == _newest(thru, found).measured_at
        return same_time and _json(made) == _json(
            (analysis.inputs, analysis.settings, analysis.history)
        )

    def analyse(
        self,
        lines: list[StandardRow],
        left_out: Collection[str] = (),
        baseline: WearBaseline | None = None,
        before: AnalysisRow | None = None,
    ) -> AnalysisRow | None:
        """Return a new analysis, or `before` if it would be the same."""
        found = [found for line in lines if (found := self._latest.chosen(line))]
        if not found or (thru := self._latest.chosen(self._fixture.thru)) is None:
            return None
        why = "was left out: see its `setup` alert."
        notes = [Note("line_left_out", f"Line {name!r} {why}") for name in left_out]
        result = _solve(self._session, thru, found, self._settings, notes)
        summary = result.summary
        shares = baseline.shares(summary, [thru, *found], self._settings) if baseline else {}
        summary = analyzer_changes.explained(wear.with_wear(summary, shares), thru, found)
        is_same = before and not self._in_order and self.is_of(before, lines)
        if before and is_same and _json(summary) == _json(before.stored_summary):
            return before
        session, settings = self._session, self._settings
        again = not self._in_order or self._fixture.has_samples
        return _keep(session, result, summary, self._cause, thru, found, settings, again=again)


def _json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_SORT_KEYS)


def _newest(thru: Chosen, lines: Sequence[Chosen]) -> SweepRow:
    return max((standard.row for standard in (thru, *lines)), key=by_place)


def _or_problem(analyse: Callable[[], AnalysisRow | None]) -> AnalysisRow | str | None:
    try:
        return analyse()
    except HalfwaveError as error:
        return str(error)
    except PostponedError:  # going on finds the other analyses that this transaction needs
        return "It is being analysed."
    except (ArithmeticError, LookupError, ValueError, TypeError, MemoryError) as error:
        # A fault in the mathematics must not cost the sweep that is being stored.
        _log.exception("The analysis failed")
        return (
            f"The analysis failed with {type(error).__name__}; the service's log has the details."
        )


def _solve(
    session: Session,
    thru: Chosen,
    lines: list[Chosen],
    settings: AnalysisSettings,
    notes: list[Note],
) -> Solved:
    notes = [*notes, *analyzer_changes.notes(thru, lines), *_lent_by([thru, *lines])]
    return solve(session, thru, lines, settings, notes)


def _lent_by(standards: list[Chosen]) -> list[Note]:
    rows = [r for each in standards for r in each.used.repeats if r.sample_id != each.row.sample_id]
    names = [f"sample {row.sample!r}" if row.sample else "the fixture's standards" for row in rows]
    if not names:
        return []
    text = f"The repeatability is the bench's, from reconnecting {', '.join(dict.fromkeys(names))}."
    return [Note("bench_repeatability", text)]


def _keep(
    session: Session,
    result: Solved,
    summary: dict[str, Any],
    cause: Cause,
    thru: Chosen,
    lines: list[Chosen],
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
        inputs=record_of(thru, lines),
        settings=asdict(settings),
        stored_summary=summary,
        halfwave_version=_VERSION,
    )
    analyses.add(session, row, result.packed)
    if cause != "request":
        trend_points.record(session, row, result.trended, newest, again=again)
    return row
