"""Analyses. Units are SI and named in the field; a missing value is null."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import ConfigDict, Field

from .common import Input, Length, Name, Output, PageQuery
from .fixtures import AnalysisOptions
from .verdict import Note, State, Verdict

Cause = Literal["sweep", "settings", "exclusion", "request"]
Curve = TypeVar("Curve")
Flags = TypeVar("Flags")
Mask = TypeVar("Mask")


class CriticalBand(Output):
    """The ±20° around a half-wavelength frequency. With null figures it is unknown, not sound."""

    order: int
    frequency_hz: float
    low_hz: float
    high_hz: float
    peak_sensitivity: float | None
    exceeded: bool | None
    repeatability: float | None
    budget: float | None = Field(description="The largest ρ that stays within the threshold.")
    budget_db: float | None
    budget_deg: float | None
    glitch: bool | None
    glitch_share: float | None
    line: str | None
    covered_by: str | None = Field(description="Another line whose loss is good across this band.")
    state: State
    trusted: bool | None = Field(description="Whether the result's bound is within the tolerance.")
    error_share: float | None = Field(description="The result's largest bound here, over α.")
    reconnection_share: float | None = Field(description="The part that comes from reconnecting.")
    reflection_repeatability: float | None = Field(description="Like ρ, but of S11 and S22.")
    quiet: bool = Field(description="The bound has cleared it, so the threshold is not applied.")
    suggested_length_m: float | None = Field(description="A line that would be good here.")
    wear: float | None = Field(description="At 1, the early warning is given.")


class StandardFit(Output):
    name: str
    length_m: float
    connections: int
    residual: float | None
    suspect: bool


class StandardUsed(Output):
    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    standard: str
    length_m: float
    sweep_id: str
    repeat_sweep_ids: list[str] = Field(description="One per connection, for the repeatability.")
    repeat_boards: list[int] | None = Field(
        default=None,
        exclude_if=lambda boards: boards is None,
        description="Only if other boards lent repeats: which board each is of, 0 for its own.",
    )


class AnalysisInputs(Output):
    thru: StandardUsed
    lines: list[StandardUsed]
    sample: str | None = None
    lot: str | None = None
    mode: str | None = Field(default=None, description="The mode that was taken of four ports.")
    pairs: str | None = Field(default=None, description="The thru's pairs of ports.")


class AnalysisSummary(Output):
    id: str
    fixture: str
    line: str | None = Field(description="Null for all of the fixture's lines together.")
    history: int
    cause: Cause
    created_at: datetime
    measured_at: datetime = Field(description="Of the newest of its sweeps.")
    inputs: AnalysisInputs
    settings: dict[str, Any]
    halfwave_version: str

    verdict: Verdict
    tolerance: float = Field(description="The error of α that is accepted, as a share of α.")
    plausible: bool = Field(description="False when the result cannot be a real line's.")
    implausible_reason: str | None
    warnings: list[str]
    notes: list[Note] = Field(description="Each of the warnings, with its code.")
    repeatability_source: Literal["measured", "declared", "inferred"]
    threshold: float
    length_m: float = Field(description="The line's length minus the thru's.")
    start_hz: float
    stop_hz: float
    cutoff_hz: float | None
    thru_connections: int
    line_connections: int
    critical: list[CriticalBand]
    zero_bands: list[CriticalBand]
    standards: list[StandardFit]


class Curves(Output, Generic[Curve, Flags, Mask]):
    """One value per frequency: lists in JSON, and arrays in the Python client."""

    frequency_hz: Curve
    alpha_np_per_m: Curve
    beta_rad_per_m: Curve
    er_eff: Curve
    loss_db_per_m: Curve
    alpha_smooth_np_per_m: Curve
    beta_smooth_rad_per_m: Curve
    er_eff_smooth: Curve
    loss_smooth_db_per_m: Curve
    alpha_u95_np_per_m: Curve
    beta_u95_rad_per_m: Curve
    er_eff_u95: Curve
    loss_u95_db_per_m: Curve
    esf_alpha_per_m: Curve
    esf_beta_per_m: Curve
    repeatability: Curve
    sensitivity: Curve
    reflection_repeatability: Curve
    flags: Flags = Field(description="Bits that say why a point was set aside; 0 if it was not.")
    trusted: Mask = Field(description="The bound is within the tolerance, and nothing is in doubt.")
    alpha_error_np_per_m: Curve = Field(description="A 95 % bound on the error of α.")
    alpha_error_noise_np_per_m: Curve
    alpha_error_reconnection_np_per_m: Curve
    alpha_error_standards_np_per_m: Curve
    alpha_error_length_np_per_m: Curve
    alpha_smooth_error_np_per_m: Curve


class Analysis(AnalysisSummary, Curves[list[float | None], list[int], list[bool]]):
    """A summary with its curves."""


class NewAnalysis(Input):
    thru_sweep_id: Name
    line_sweep_id: Name
    length_m: Length | None = Field(
        default=None, description="By default, that of the sweep's standard."
    )
    thru_length_m: Length | None = None
    settings: AnalysisOptions = Field(
        default=AnalysisOptions(),
        description="What is given overrides the settings of the line's fixture.",
    )


class AnalysisQuery(PageQuery):
    line: Name | None = None
