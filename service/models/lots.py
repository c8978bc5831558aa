"""Samples, which are boards under test, their lots, and the limits that they are held to."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .common import Frequency, Input, Name, Number, Output, PageQuery
from .verdict import Verdict

Result = Literal["pass", "fail", "undecided"]
Unit = Literal["m", "cm", "inch"]
MAX_LIMITS = 50
MAX_LOT_SAMPLES = 2000


class LossLimit(Input):
    frequency_hz: Frequency
    max_loss_db_per_m: Annotated[Number, Field(gt=0, le=1e6)]


class Labels(Input):
    """The board that a sweep is of. With neither, it is of the fixture's own standards."""

    sample: Name | None = Field(default=None, description="The board's serial number.")
    lot: Name | None = Field(default=None, description="Serial numbers may repeat between lots.")

    @model_validator(mode="after")
    def _lot_needs_sample(self) -> Self:
        if self.lot and not self.sample:
            raise ValueError("a lot needs a sample too: the board's serial number")
        return self


class LimitCheck(Output):
    frequency_hz: float
    max_loss_db_per_m: float
    loss_db_per_m: float | None
    loss_error_db_per_m: float | None = Field(description="The 95 % bound on that loss.")
    trusted: bool
    result: Result
    reason: str | None


class Sample(Output):
    name: str
    lot: str | None
    result: Result
    reason: str | None = Field(description="Why it does not pass.")
    checks: list[LimitCheck] = Field(description="One for each of the fixture's limits.")
    measured_at: datetime
    analysis_id: str | None = Field(description="Null until it has a thru and a line.")
    verdict: Verdict | None
    repeatability_source: Literal["measured", "declared", "inferred"] | None


class SampleQuery(PageQuery):
    lot: Name | None = None
    sample: Name | None = None


class LotEntry(Output):
    name: str
    samples: int
    measured_at: datetime = Field(description="Of its last sample.")


class LotStatistics(Output):
    """The loss at one limit, over the samples for which it is trusted."""

    frequency_hz: float
    max_loss_db_per_m: float
    samples: int
    mean_db_per_m: float | None
    std_db_per_m: float | None
    lowest_db_per_m: float | None
    highest_db_per_m: float | None


class Lot(Output):
    name: str
    fixture: str
    passed: int
    failed: int
    undecided: int
    statistics: list[LotStatistics]
    samples: list[Sample] = Field(description="In the order in which they came.")


class SampleCurve(Output):
    """A sample's loss, thinned for a chart."""

    name: str
    result: Result
    frequency_hz: list[float]
    loss_db_per_m: list[float | None]
    trusted: list[bool]


class LotCurves(Output):
    limits: list[LossLimit]
    samples: list[SampleCurve]


class UnitQuery(Input):
    unit: Unit = Field(default="m", description="The loss is in dB for this length.")
