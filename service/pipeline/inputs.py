"""The stored sweeps that go into an analysis, and the record of which they were."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy.orm import Session

from ...core.analysis import Analysis, AnalysisSettings, LineStandard, analyze, analyze_kit
from ...core.sweep import Sweep
from ..models.fixtures import AnalysisOptions, FixtureSettings
from ..store import sweeps
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow


@dataclass(frozen=True)
class StandardInput:
    """One standard's sweep, with the first sweep of each of its recent connections."""

    name: str
    length_m: float
    row: SweepRow
    sweep: Sweep
    repeat_ids: list[str]
    repeats: list[Sweep]
    # How many recent connections were left out, being another analyzer's.
    foreign: int = 0

    def record(self) -> dict[str, Any]:
        return {
            "standard": self.name,
            "length_m": self.length_m,
            "sweep_id": self.row.id,
            "repeat_sweep_ids": self.repeat_ids,
        }


class Latest:
    """A locked fixture's latest sweeps, now or `as_of` one of them. Each is read once at most."""

    def __init__(
        self, session: Session, fixture: FixtureRow, as_of: SweepRow | None = None
    ) -> None:
        self._session, self._fixture, self._as_of = session, fixture, as_of
        self._rows: dict[StandardRow, SweepRow | None] = {}
        self._inputs: dict[StandardRow, StandardInput] = {}
        self._in_hand: dict[str, Sweep] = {}

    def row(self, standard: StandardRow) -> SweepRow | None:
        if standard not in self._rows:
            self._rows[standard] = (
                sweeps.as_of(self._session, self._as_of, standard.id)
                if self._as_of
                else sweeps.latest(self._session, self._fixture, standard)
            )
        return self._rows[standard]

    def input(self, standard: StandardRow) -> StandardInput | None:
        if standard not in self._inputs and (row := self.row(standard)):
            found = self._inputs[standard] = gather(self._session, row, in_hand=self._in_hand)
            self._in_hand |= zip(found.repeat_ids, found.repeats, strict=True)
        return self._inputs.get(standard)

    def note(self, row: SweepRow, sweep: Sweep) -> None:
        """Take note of a sweep that was just stored, and is the latest."""
        self._rows[row.standard], self._in_hand[row.id] = row, replace(sweep, name=row.id)
        self._inputs.pop(row.standard, None)


def gather(
    session: Session,
    row: SweepRow,
    length_m: float | None = None,
    *,
    in_hand: Mapping[str, Sweep] | None = None,
    recent: list[SweepRow] | None = None,
) -> StandardInput:
    """`recent` are the connections to count, newest first: by default, the last up to `row`."""
    recent = recent or sweeps.connections_up_to(session, row)
    repeats = [each for each in recent if not other_analyzer(each, row)]
    loaded = dict(in_hand or {})
    if needed := [each for each in dict.fromkeys([row, *repeats]) if each.id not in loaded]:
        loaded |= zip((each.id for each in needed), sweeps.load_all(session, needed), strict=True)
    return StandardInput(
        name=row.standard.name,
        length_m=row.standard.length_m if length_m is None else length_m,
        row=row,
        sweep=loaded[row.id],
        repeat_ids=[repeat.id for repeat in repeats],
        repeats=[loaded[repeat.id] for repeat in repeats],
        foreign=len(recent) - len(repeats),
    )


def analysis_of(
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


def other_analyzer(one: SweepRow, other: SweepRow) -> bool:
    """Say whether two sweeps are known to be from different analyzers."""
    return bool(one.analyzer and other.analyzer) and one.analyzer != other.analyzer


def analysis_settings(settings: FixtureSettings) -> AnalysisSettings:
    options = settings.model_dump(include=set(AnalysisOptions.model_fields))
    if settings.rules.glitch.share is not None:
        options["glitch_share"] = settings.rules.glitch.share
    return AnalysisSettings(**options, margin_share=settings.rules.margin.share)
