"""The stored sweeps that go into an analysis, and the record of which they were."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy.orm import Session

from ...core.analysis import AnalysisSettings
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

    def record(self) -> dict[str, Any]:
        return {
            "standard": self.name,
            "length_m": self.length_m,
            "sweep_id": self.row.id,
            "repeat_sweep_ids": self.repeat_ids,
        }


class Latest:
    """A locked fixture's latest sweeps. Each is read from the store once at most."""

    def __init__(self, session: Session, fixture: FixtureRow) -> None:
        self._session, self._fixture = session, fixture
        self._rows: dict[StandardRow, SweepRow | None] = {}
        self._inputs: dict[StandardRow, StandardInput] = {}
        self._in_hand: dict[str, Sweep] = {}

    def row(self, standard: StandardRow) -> SweepRow | None:
        if standard not in self._rows:
            self._rows[standard] = sweeps.latest(self._session, self._fixture, standard)
        return self._rows[standard]

    def input(self, standard: StandardRow) -> StandardInput | None:
        if standard not in self._inputs and (row := self.row(standard)):
            found = self._inputs[standard] = gather(self._session, row, in_hand=self._in_hand)
            self._in_hand |= zip(found.repeat_ids, found.repeats, strict=True)
        return self._inputs.get(standard)

    def note(self, row: SweepRow, sweep: Sweep) -> None:
        """Take note of a sweep that was just stored."""
        self._rows[row.standard], self._in_hand[row.id] = row, replace(sweep, name=row.id)
        self._inputs.pop(row.standard, None)


def gather(
    session: Session,
    row: SweepRow,
    length_m: float | None = None,
    *,
    in_hand: Mapping[str, Sweep] | None = None,
) -> StandardInput:
    repeats = sweeps.connections_up_to(session, row)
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
    )


def analysis_settings(settings: FixtureSettings) -> AnalysisSettings:
    options = settings.model_dump(include=set(AnalysisOptions.model_fields))
    if settings.rules.glitch.share is not None:
        options["glitch_share"] = settings.rules.glitch.share
    return AnalysisSettings(**options, margin_share=settings.rules.margin.share)
