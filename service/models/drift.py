"""A standard's baseline, and its drift from it."""

from datetime import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from .common import Input, Name, Note, Output

MAX_BASELINE_SWEEPS = 200


class NewBaseline(Input):
    """The sweeps that show a standard as it should be. By default, its latest alone."""

    sweep_ids: list[Name] | None = Field(default=None, min_length=1, max_length=MAX_BASELINE_SWEEPS)
    last: int | None = Field(
        default=None, ge=1, le=MAX_BASELINE_SWEEPS, description="Up to this many of the latest."
    )
    note: Note | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.sweep_ids and self.last:
            raise ValueError("give sweep_ids or last, not both")
        return self


class DriftReading(Output):
    """One watch, in the part of the sweep where it has used the most of its limit."""

    watch: Literal["held", "connections", "seated"] = Field(
        description="`held`: since this connection was made. `connections`: the mean of recent "
        "connections against the baseline. `seated`: this connection against the baseline."
    )
    low_hz: float
    high_hz: float
    delta: float = Field(description="|Δ|, smoothed, in nepers or radians.")
    loss_db: float = Field(description="Its real part: positive is more loss.")
    phase_deg: float = Field(description="Its imaginary part: positive is more delay.")
    limit: float
    limit_used: float = Field(description="delta / limit. The rule fires above 1.")


class Baseline(Output):
    fixture: str
    standard: str
    pinned: bool = Field(description="If not, it is the first sweeps since the last servicing.")
    pinned_at: datetime | None
    pinned_by: str | None
    note: str | None
    sweep_ids: list[str] = Field(description="Oldest first. Excluded ones are not used.")
    state: Literal["learning", "in_control", "drifting", "unknown"]
    problem: str | None = Field(description="Why the state is unknown.")
    readings: list[DriftReading] = Field(description="Of the last sweep that could be compared.")


class DriftPoint(Output):
    sweep_id: str
    measured_at: datetime
    reconnected: bool
    delta: float = Field(description="This sweep's largest |Δ| against the baseline, unsmoothed.")
    limit_used: float | None = Field(description="The largest of its readings, if it has any.")
    readings: list[DriftReading]
