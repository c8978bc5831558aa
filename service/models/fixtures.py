"""Fixtures, their standards, and the settings that they are analysed with."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from .common import Frequency, Input, Length, Name, Note, Number, Output, PortPairs, SignedLength
from .lots import MAX_LIMITS, LossLimit
from .managing import Managing
from .rules import Rules

Kind = Literal["thru", "line", "reflect", "device"]
Command = Annotated[str, Field(pattern=r"^[ -~]+$", max_length=500)]
MAX_STANDARDS = 50
MAX_TREND_FREQUENCIES = 8


class Selection(Input):
    """SCPI commands that connect a standard, in place of an operator."""

    commands: list[Command] = Field(min_length=1, max_length=50)
    resource: Command | None = Field(
        default=None,
        description="The switch or prober. By default the commands go to the analyzer.",
    )
    settle_s: Number = Field(
        default=0.0, ge=0, le=600, description="The wait after the last command."
    )


class Standard(Input):
    name: Name
    kind: Kind
    length_m: SignedLength = Field(
        default=0.0,
        description="The standard's own length, the thru's included. Against a thru of 0, a "
        "shorter line's is negative.",
    )
    select: Selection | None = None
    retired: bool = Field(default=False, description="It takes no sweeps, and no part in results.")


class StandardChange(Input):
    length_m: SignedLength = 0.0
    select: Selection | None = None


class StandardPatch(StandardChange, Managing):
    """A change to a standard, which may also rename or retire it."""


class AnalysisOptions(Input):
    tolerance: Number = Field(
        default=0.2, ge=1e-4, le=1, description="The error of α that is accepted, as a share of α."
    )
    bare_threshold: bool = Field(
        default=False, description="Apply the threshold even where the loss is shown to be good."
    )
    threshold: Number = Field(default=2.0, gt=1, lt=100, description="The sensitivity that alerts.")
    repeatability: Number | None = Field(
        default=None, gt=0, le=1, description="The declared |Δ|, used until it has been measured."
    )
    band_hz: tuple[Frequency, Frequency] | None = None
    er_eff: Number | None = Field(
        default=None, gt=0, le=1e4, description="An estimate; rarely needed."
    )
    cutoff_hz: Frequency | None = Field(default=None, description="For a waveguide.")
    length_tolerance_m: Length = 0.0
    interpolate: bool = Field(default=False, description="Interpolate sweeps whose grids differ.")

    @model_validator(mode="after")
    def _band_rises(self) -> Self:
        if self.band_hz and self.band_hz[0] >= self.band_hz[1]:
            raise ValueError("band_hz must go from a lower frequency to a higher one")
        return self


class PairOptions(Input):
    mode: Literal["differential", "common"] | None = Field(
        default=None, description="For coupled pairs, whose sweeps have four ports."
    )
    pairs: PortPairs | None = Field(
        default=None,
        description="The input's ports and the output's: `1,3:2,4`. By default, from the data.",
    )


class FixtureSettings(AnalysisOptions, PairOptions):
    """All of a fixture that can be changed in one call."""

    limits: list[LossLimit] = Field(
        default=[], max_length=MAX_LIMITS, description="What its samples pass or fail by."
    )
    description: Note = ""
    rules: Rules = Rules()
    trend_frequency_hz: list[Frequency] = Field(
        default=[],
        max_length=MAX_TREND_FREQUENCIES,
        description="Where α and ε_eff are trended. By default, at three round frequencies.",
    )


class FixturePatch(FixtureSettings, Managing):
    """A change to a fixture's settings, which may also rename or retire it."""


class NewFixture(FixtureSettings):
    name: Name
    standards: list[Standard] = Field(max_length=MAX_STANDARDS)


class Fixture(Output, NewFixture):
    model_config = Output.model_config | {"extra": "ignore"}

    id: str
    created_at: datetime
    history: int = Field(description="1 at first, and one more each time it is serviced.")
    serviced_at: datetime | None
    connections: int = Field(description="Connections made in the present history.")
    retired: bool = False
    retired_at: datetime | None = None


class NewServicing(Input):
    note: Note | None = None
    serviced_at: AwareDatetime | None = Field(
        default=None, description="By default, now. The sweeps since then make the new history."
    )
    before_run: Name | None = Field(
        default=None, description="The id of a run: the servicing was just before its first sweep."
    )

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        if self.serviced_at and self.before_run:
            raise ValueError("give serviced_at or before_run, not both")
        if self.serviced_at and self.serviced_at.year < 1980:
            raise ValueError("serviced_at must be after 1980")
        return self


class Servicing(Output):
    history: int = Field(description="The history that began with it.")
    created_at: datetime = Field(description="When it was recorded.")
    serviced_at: datetime | None = Field(default=None, description="When it was done.")
    note: str | None
    actor: str | None
