"""The verdict on an analysis, as every answer that holds one gives it."""

from typing import Literal

from pydantic import Field

from .common import Output

State = Literal["ok", "warning", "critical", "unknown"]


class Verdict(Output):
    """Where the loss is good and to how much, where not, why, and what to do."""

    state: State
    summary: str = Field(description="All of it in a sentence or two.")
    trusted_hz: list[tuple[float, float]] = Field(description="The stretches of trusted points.")
    cause: str | None = Field(description="Why it is not `ok`. More causes may be added.")
    trusted_share: float | None = Field(description="Of the points above the band at 0 Hz.")
    typical_error: float | None = Field(description="The median bound where trusted, over α.")
    tolerance_used: float | None = Field(
        description="The bound that decides the state, over the tolerance; at most 100."
    )


class Note(Output):
    code: str = Field(description="What kind of warning it is. More codes may be added.")
    text: str
