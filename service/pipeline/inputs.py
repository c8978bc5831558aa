"""The stored sweeps that go into an analysis, and the record of which they were."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from ...core.analysis import AnalysisSettings
from ...core.sweep import Sweep
from ..models.fixtures import AnalysisOptions, FixtureSettings
from ..store import sweeps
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


def gather(session: Session, row: SweepRow, length_m: float | None = None) -> StandardInput:
    repeats = sweeps.connections_up_to(session, row)
    needed = repeats if row in repeats else [row, *repeats]
    loaded = dict(zip(needed, sweeps.load_all(session, needed), strict=True))
    return StandardInput(
        name=row.standard.name,
        length_m=row.standard.length_m if length_m is None else length_m,
        row=row,
        sweep=loaded[row],
        repeat_ids=[repeat.id for repeat in repeats],
        repeats=[loaded[repeat] for repeat in repeats],
    )


def analysis_settings(settings: FixtureSettings) -> AnalysisSettings:
    options = settings.model_dump(include=set(AnalysisOptions.model_fields))
    if settings.rules.glitch.share is not None:
        options["glitch_share"] = settings.rules.glitch.share
    return AnalysisSettings(**options)
