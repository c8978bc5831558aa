"""The stored sweeps that go into an analysis, and the record of which they were."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from ...core.analysis import Analysis, AnalysisSettings, LineStandard, analyze, analyze_kit
from ...core.bench_repeats import lend_repeats
from ...core.sweep import Sweep
from ..models.fixtures import AnalysisOptions, FixtureSettings
from ..store import boards, pair_modes, sweep_data, sweeps
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import UNNAMED, SweepRow


@dataclass(frozen=True)
class Chosen:
    """One standard's sweep, and the first sweep of each connection that measures its ρ."""

    name: str
    length_m: float
    row: SweepRow
    repeat_rows: list[SweepRow]
    # How many recent connections were left out, being another analyzer's.
    foreign: int

    def record(self) -> dict[str, Any]:
        return {
            "standard": self.name,
            "length_m": self.length_m,
            "sweep_id": self.row.id,
            "repeat_sweep_ids": [row.id for row in self.repeat_rows],
        }


@dataclass(frozen=True)
class StandardInput(Chosen):
    """The same, with their data."""

    sweep: Sweep
    repeats: list[Sweep]


class Latest:
    """A board's latest sweeps in a locked fixture. Each is read once at most.

    The board is `sample_id`, in the present history; or that of `as_of`, as it was then.
    """

    def __init__(
        self,
        session: Session,
        fixture: FixtureRow,
        as_of: SweepRow | None = None,
        sample_id: str = UNNAMED,
    ) -> None:
        self._session, self._fixture, self._as_of = session, fixture, as_of
        self._sample_id = as_of.sample_id if as_of else sample_id
        self._rows: dict[StandardRow, SweepRow | None] = {}
        self._chosen: dict[StandardRow, Chosen] = {}
        self._inputs: dict[StandardRow, StandardInput] = {}
        self._in_hand: dict[str, Sweep] = {}

    def row(self, standard: StandardRow) -> SweepRow | None:
        if standard not in self._rows:
            self._rows[standard] = (
                sweeps.as_of(self._session, self._as_of, standard.id)
                if self._as_of
                else sweeps.latest(self._session, self._fixture, standard, self._sample_id)
            )
        return self._rows[standard]

    def chosen(self, standard: StandardRow) -> Chosen | None:
        if standard not in self._chosen and (row := self.row(standard)):
            self._chosen[standard] = choose(self._session, row, at=self._measured_until(row))
        return self._chosen.get(standard)

    def input(self, standard: StandardRow) -> StandardInput | None:
        if standard not in self._inputs and (chosen := self.chosen(standard)):
            self._inputs[standard] = _loaded(self._session, chosen, self._in_hand)
        return self._inputs.get(standard)

    def note(self, row: SweepRow, sweep: Sweep) -> None:
        """Take note of a sweep of this board that was just stored, and is the latest."""
        self._rows[row.standard], self._in_hand[row.id] = row, sweep
        self._chosen.pop(row.standard, None)
        self._inputs.pop(row.standard, None)

    def _measured_until(self, row: SweepRow) -> datetime:
        if not row.sample_id:
            return row.placed_at
        rows = map(self.row, (self._fixture.thru, *self._fixture.of_kind("line")))
        return max(each.placed_at for each in rows if each)


def choose(
    session: Session,
    row: SweepRow,
    length_m: float | None = None,
    *,
    at: datetime | None = None,
    recent: list[SweepRow] | None = None,
) -> Chosen:
    """`recent` are the connections to count, newest first.

    By default they are the last up to `row`; for a sample, the bench's `at` the time of its board.
    """
    if recent is None and row.sample_id:
        recent = boards.bench_connections(session, row, at or row.placed_at)
    recent = recent or sweeps.connections_up_to(session, row)
    repeats = [each for each in recent if not other_analyzer(each, row)]
    length_m = row.standard.length_m if length_m is None else length_m
    return Chosen(row.standard.name, length_m, row, repeats, len(recent) - len(repeats))


def gather(
    session: Session,
    row: SweepRow,
    length_m: float | None = None,
    *,
    recent: list[SweepRow] | None = None,
) -> StandardInput:
    return _loaded(session, choose(session, row, length_m, recent=recent), {})


def _loaded(session: Session, chosen: Chosen, in_hand: dict[str, Sweep]) -> StandardInput:
    row, rows = chosen.row, chosen.repeat_rows
    needed = [each for each in dict.fromkeys([row, *rows]) if each.id not in in_hand]
    in_hand |= zip((each.id for each in needed), sweep_data.load_all(session, needed), strict=True)
    repeats = [in_hand[each.id] for each in rows]
    if any(each.sample_id != row.sample_id for each in rows):
        owned = [(each.sample_id, in_hand[each.id]) for each in rows]
        repeats = lend_repeats(in_hand[row.id], row.sample_id, owned)
    return StandardInput(**vars(chosen), sweep=in_hand[row.id], repeats=repeats)


def record_of(thru: Chosen, lines: Sequence[Chosen]) -> dict[str, Any]:
    """Return an analysis's `inputs`. With the settings, they fix its result."""
    record: dict[str, Any] = {"thru": thru.record(), "lines": [line.record() for line in lines]}
    board = lines[0].row
    if board.sample:
        record |= {"sample": board.sample, "lot": board.lot}
    choice = pair_modes.choice_of(board.fixture)
    if mode := choice.mode or board.mode:
        record |= {"mode": mode, "pairs": choice.pairs or thru.row.pairs}
    return record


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
