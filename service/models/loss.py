"""The loss report of an analysis."""

from typing import Literal

from pydantic import Field

from .common import Input, Output
from .lots import UnitQuery
from .queries import QueryFrequency
from .verdict import Verdict


class LossQuery(Input):
    frequency_hz: list[QueryFrequency] = Field(
        default=[],
        max_length=1000,
        description="Once for each: `5e9` or `5GHz`. By default, round frequencies.",
    )
    fit_low_hz: QueryFrequency = Field(default=0.0, description="Limits the fits alone.")
    fit_high_hz: QueryFrequency = 1e13
    delta_l_weights: Literal["uniform", "tapered"] = "uniform"


class ReportQuery(UnitQuery):
    frequency_hz: list[QueryFrequency] = Field(
        default=[],
        max_length=100,
        description="Once for each row of the loss table. By default, round frequencies.",
    )


class LossPoint(Output):
    """Raw figures, the half-widths of their 95 % intervals, and the repaired figures."""

    frequency_hz: float
    loss_db_per_m: float | None
    loss_db_per_cm: float | None
    loss_db_per_inch: float | None
    loss_u95_db_per_m: float | None
    loss_u95_db_per_cm: float | None
    loss_u95_db_per_inch: float | None
    loss_smooth_db_per_m: float | None
    loss_smooth_db_per_cm: float | None
    loss_smooth_db_per_inch: float | None
    er_eff: float | None
    er_eff_u95: float | None
    er_eff_smooth: float | None
    conductor_db_per_m: float | None = Field(description="From the fit.")
    dielectric_db_per_m: float | None
    critical: bool = Field(description="In an uncovered critical band: prefer the smooth figures.")
    loss_error_db_per_m: float | None = Field(description="The 95 % bound on the raw loss.")
    loss_smooth_error_db_per_m: float | None
    trusted: bool | None = Field(description="Null if the analysis has no bound.")
    delta_l_db_per_m: float | None = Field(description="From the Delta-L style fit.")
    delta_l_db_per_inch: float | None
    delta_l_uncertainty: float | None = Field(description="The ripple within 1 GHz, over that.")


class DeltaLFit(Output):
    """loss = first + a·x^b + c·x² + d·x in dB/m, where x = (f − low_hz)/1 GHz"""

    first_db_per_m: float
    a: float
    b: float
    c: float
    d: float
    low_hz: float
    high_hz: float
    weights: str


class LossFit(Output):
    """loss = conductor·√(f/1 GHz) + dielectric·(f/1 GHz)"""

    conductor_db_per_m_at_1ghz: float
    dielectric_db_per_m_at_1ghz: float
    loss_tangent: float = Field(description="The effective one, not the substrate's.")
    residual_db_per_m: float
    points: int
    low_hz: float
    high_hz: float


class LossReport(Output):
    analysis_id: str
    verdict: Verdict
    points: list[LossPoint]
    fit: LossFit | None
    delta_l: DeltaLFit | None
    warnings: list[str]
