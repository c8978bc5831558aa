"""Plans for a kit's lines. Every length is a line's own, the thru's included."""

from typing import Self

from pydantic import Field, model_validator

from .common import Frequency, Input, Length, Name, Number, Output


class NewPlan(Input):
    """Give `band_hz`, `er_eff` and `repeatability`; or a `fixture`, and what should differ."""

    fixture: Name | None = Field(
        default=None, description="Its lines and its latest analysis fill in whatever is left out."
    )
    band_hz: tuple[Frequency, Frequency] | None = None
    er_eff: Number | None = Field(default=None, ge=0.01, le=1e4)
    repeatability: Number | None = Field(default=None, ge=0, le=1)
    loss_tangent: Number | None = Field(default=None, ge=0, le=1)
    loss_db_per_m: Number | None = Field(
        default=None, ge=0, le=1e6, description="In place of `loss_tangent`."
    )
    loss_frequency_hz: Frequency | None = Field(
        default=None, description="Where `loss_db_per_m` holds. By default, the top of the band."
    )
    cutoff_hz: Frequency | None = Field(default=None, description="For a waveguide.")
    return_loss_db: Number | None = Field(
        default=None, ge=1, le=100, description="Of a launch, at its worst. By default 15."
    )
    threshold: Number | None = Field(default=None, gt=1, lt=100, description="By default 2.")
    tolerance: Number | None = Field(default=None, ge=1e-4, le=1, description="By default 0.2.")
    loss_error_np: Number | None = Field(
        default=None, ge=0, le=1, description="The bound on αℓ between the bands. By default 0.004."
    )
    thru_length_m: Length | None = None
    existing_lengths_m: list[Length] | None = Field(
        default=None, max_length=32, description="Send [] to plan a new kit for a fixture."
    )
    max_lines: int | None = Field(
        default=None, ge=0, le=8, description="To add: by default 1, or 6 for a new kit."
    )
    max_length_m: Length | None = Field(
        default=None, description="By default, 300 mm more than the thru."
    )
    min_phase_deg: Number | None = Field(
        default=None, ge=0, le=60, description="The phase margin to aim for. By default 20."
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        lacking = [n for n in ("band_hz", "er_eff", "repeatability") if getattr(self, n) is None]
        if lacking and self.fixture is None:
            raise ValueError(f"a plan needs a fixture, or else {' and '.join(lacking)}")
        return self


class PlannedLine(Output):
    length_m: float
    new: bool
    first_critical_hz: float
    exceeds_alone: bool = Field(description="By itself it may pass the threshold in the band.")


class PlanAssumptions(Output):
    band_hz: tuple[float, float]
    er_eff: float
    cutoff_hz: float | None
    loss_db_per_m: float = Field(description="At the top of the band.")
    repeatability: float = Field(description="The highest in the band.")
    return_loss_db: float
    threshold: float
    tolerance: float
    loss_error_np: float
    thru_length_m: float


class Plan(Output):
    feasible: bool = Field(description="If false, the lines are those that cover most.")
    message: str
    lengths_m: list[float] = Field(description="The lines to build.")
    lines: list[PlannedLine] = Field(description="The whole kit.")
    peak_sensitivity: float
    headroom: float | None = Field(description="The factor by which the repeatability may grow.")
    phase_margin_deg: float
    gaps_hz: list[tuple[float, float]] = Field(description="Where the threshold may be passed.")
    low_phase_hz: list[tuple[float, float]] = Field(description="Short of `min_phase_deg`.")
    frequency_hz: list[float]
    sensitivity: list[float] = Field(description="The worst to expect of the best line.")
    error_share: list[float] | None = Field(description="The bound to expect, as a share of α.")
    low_loss_hz: list[tuple[float, float]] = Field(description="Too little loss for the tolerance.")
    assumed: PlanAssumptions
    analysis_id: str | None = Field(default=None, description="The fixture's, if one was used.")
    warnings: list[str]
