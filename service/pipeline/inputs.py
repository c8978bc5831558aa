"""The stored sweeps that go into an analysis, and the record of which they were."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from ...core.analysis import AnalysisSettings, LineStandard
from ...core.bench_repeats import lend_repeats
from ..models.fixtures import AnalysisOptions, FixtureSettings
from ..store import boards, pair_modes, recent_sweeps, sweeps
from ..store.fixtures import FixtureRow, StandardRow
from ..store.pair_modes import Choice
from ..store.sweeps import UNNAMED, SweepRef, SweepRow


@dataclass(frozen=True)
class Used:
    """All that one standard brings to an analysis, short of reading the data."""

    name: str
    length_m: float
    sweep: SweepRef
    repeats: tuple[SweepRef, ...]
    choice: Choice
    # None for a reflect or a device, whose mode may depend on another sweep.
    standard_id: str | None

    def load(self, session: Session) -> LineStandard:
        refs = [self.sweep, *self.repeats]
        found = recent_sweeps.load(session, self.standard_id, refs, self.choice)
        sweep, repeats = found[self.sweep], [found[ref] for ref in self.repeats]
        if any(ref.sample_id != self.sweep.sample_id for ref in self.repeats):
            owned = [(ref.sample_id, found[ref]) for ref in self.repeats]
            repeats = lend_repeats(sweep, self.sweep.sample_id, owned)
        return LineStandard(self.name, sweep, self.length_m, repeats)


@dataclass(frozen=True)
class Chosen:
    """One standard's sweep, and the first sweep of each connection that measures its ρ."""

    row: SweepRow
    used: Used
    # How many recent connections were left out, being another analyzer's.
    foreign: int

    @property
    def name(self) -> str:
        return self.used.name

    def record(self) -> dict[str, Any]:
        record = {
            "standard": self.name,
            "length_m": self.used.length_m,
            "sweep_id": self.row.id,
            "repeat_sweep_ids": [ref.id for ref in self.used.repeats],
        }
        # Lent repeats depend on which are of one board. This sweep's own board is 0.
        numbers = {self.used.sweep.sample_id: 0}
        owners = [numbers.setdefault(ref.sample_id, len(numbers)) for ref in self.used.repeats]
        return record | {"repeat_boards": owners} if any(owners) else record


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

    def note(self, row: SweepRow) -> None:
        """Take note of a sweep of this board that was just stored, and is the latest."""
        self._rows[row.standard] = row
        self._chosen.pop(row.standard, None)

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
    refs = [each.ref for each in recent] if recent else sweeps.refs_up_to(session, row)
    own, standard = row.ref, row.standard
    repeats = tuple(each for each in refs if not other_analyzer(each, own))
    used = Used(
        standard.name,
        standard.length_m if length_m is None else length_m,
        own,
        repeats,
        pair_modes.choice_of(row.fixture),
        standard.id if standard.kind in ("thru", "line") else None,
    )
    return Chosen(row, used, len(refs) - len(repeats))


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


def other_analyzer(one: SweepRow | SweepRef, other: SweepRow | SweepRef) -> bool:
    """Say whether two sweeps are known to be from different analyzers."""
    if one.identity == other.identity:
        return False
    return bool(one.analyzer and other.analyzer) and one.analyzer != other.analyzer


def analysis_settings(settings: FixtureSettings) -> AnalysisSettings:
    options = settings.model_dump(include=set(AnalysisOptions.model_fields))
    if settings.rules.glitch.share is not None:
        options["glitch_share"] = settings.rules.glitch.share
    return AnalysisSettings(**options, margin_share=settings.rules.margin.share)
