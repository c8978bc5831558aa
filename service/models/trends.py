"""A fixture's figures over time, and every fixture's state now."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BeforeValidator, Field, field_validator, model_validator

from ...core.units import parse_frequency
from .analyses import Cause
from .common import Input, Name, Output, PageQuery
from .fixtures import MAX_TREND_FREQUENCIES
from .verdict import Verdict

FixtureState = Literal["no_data", "ok", "unknown", "warning", "critical"]


def _hertz(value: object) -> object:
    has_unit = isinstance(value, str) and value.strip().lower().endswith("hz")
    return parse_frequency(str(value)) if has_unit else value


QueryFrequency = Annotated[float, Field(ge=0, le=1e13), BeforeValidator(_hertz)]


class WorstBand(Output):
    """The figures that stand for an analysis. Each is null where it could not be judged."""

    peak_sensitivity: float | None = Field(default=None, description="The largest of any band.")
    budget_used: float | None = Field(
        default=None, description="The largest repeatability / budget of any band, capped at 100."
    )
    repeatability: float | None = Field(default=None, description="ρ in that band.")
    budget: float | None = None
    worst_frequency_hz: float | None = Field(default=None, description="That band's centre.")
    worst_line: str | None = None
    repeatability_source: Literal["measured", "declared", "inferred"] | None = None
    tolerance_used: float | None = Field(
        default=None, description="The error bound that decides the verdict, over the tolerance."
    )
    unjudged_bands: int = Field(default=0, description="Bands that the figures leave out.")


class TrendValue(Output):
    """γ at one frequency. Null outside the sweep, and beside a point that has no value."""

    frequency_hz: float
    in_critical_band: bool
    alpha_np_per_m: float | None
    alpha_smooth_np_per_m: float | None
    alpha_u95_np_per_m: float | None
    er_eff: float | None
    er_eff_smooth: float | None


class TrendPoint(WorstBand):
    measured_at: datetime
    analysis_id: str | None = Field(description="Null once the analysis has been removed.")
    line: str | None = Field(description="Null for all of the fixture's lines together.")
    history: int
    connections: int = Field(description="Connections made in this history until then.")
    cause: Cause
    threshold: float
    length_m: float = Field(description="The length that α and ε_eff were worked out with.")
    repeat_excluded: bool = Field(
        description="Its repeatability rested on a sweep since excluded, so the bands' figures "
        "are withheld."
    )
    values: list[TrendValue]


class TrendQuery(Input):
    line: Name | None = Field(default=None, description="By default, all lines together.")
    history: Annotated[int, Field(ge=1, le=10**9)] | Literal["all"] | None = Field(
        default=None, description="By default, the one since the last servicing."
    )
    since: AwareDatetime | None = None
    until: AwareDatetime | None = None
    thin: bool = Field(
        default=False, description="Of sweeps that reconnected nothing, keep each day's first."
    )
    frequency_hz: list[QueryFrequency] = Field(
        default=[],
        max_length=MAX_TREND_FREQUENCIES,
        description="In place of the fixture's own. It reads whole analyses, so pages are short.",
    )
    cursor: str | None = Field(default=None, pattern=r"^[0-9]{1,9}_[0-9]{1,18}_[0-9]{1,18}$")
    limit: int = Field(default=500, ge=1, le=5000)

    @model_validator(mode="after")
    def _times_rise(self) -> Self:
        if any(time and not 1900 < time.year < 9000 for time in (self.since, self.until)):
            raise ValueError("since and until must lie between the years 1900 and 9000")
        if self.since and self.until and self.since > self.until:
            raise ValueError("since must not be later than until")
        return self


class FixtureOverview(WorstBand):
    name: str
    description: str
    state: FixtureState = Field(description="The verdict's, unless another alert is worse.")
    reason: str = Field(description="Why it is in that state, in a sentence or two.")
    verdict: Verdict | None = Field(description="That of the latest analysis.")
    tolerance: float
    threshold: float
    critical_alerts: int = Field(description="Open ones: firing or acknowledged.")
    warning_alerts: int
    firing_alerts: int = Field(description="Open alerts that nobody has acknowledged.")
    last_sweep_at: datetime | None = Field(description="When the last sweep arrived.")
    history: int
    connections: int
    serviced_at: datetime | None
    retired_at: datetime | None = None


class OverviewQuery(PageQuery):
    retired: bool = Field(default=False, description="List the retired fixtures, and no others.")
    search: str = Field(
        default="",
        max_length=200,
        description="Words that must all be in the name or the description, in any case.",
    )
    state: list[FixtureState] = Field(
        default=[], max_length=10, description="Repeat it for several. By default, any."
    )

    @field_validator("state", mode="before")
    @classmethod
    def _empty_is_any(cls, value: object) -> object:
        return [each for each in value if each != ""] if isinstance(value, list) else value


class EsfQuery(Input):
    magnitude: float = Field(default=0.0, ge=0, le=1, description="|Δ|, in nepers or radians.")
    angle_deg: float = Field(default=0.0, ge=-360, le=360, description="0 is loss, 90 is phase.")
    line: Name | None = Field(default=None, description="Needed for an analysis of several lines.")


class EsfCurves(Output):
    """∂α/∂Δ and ∂β/∂Δ of one line, at an assumed fixture error Δ."""

    line: str
    length_m: float = Field(description="The line's length minus the thru's.")
    magnitude: float
    angle_deg: float
    frequency_hz: list[float]
    esf_alpha_per_m: list[float | None]
    esf_beta_per_m: list[float | None]
