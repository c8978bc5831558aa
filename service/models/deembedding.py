"""De-embedded sweeps, and the grades of a sweep."""

from typing import Literal

from pydantic import Field

from .analyses import StandardUsed
from .common import Input, Name, Output
from .queries import QueryOffset

ReflectKind = Literal["short", "open"]


def reflect_kind_of(name: str) -> ReflectKind:
    """Return what a standard or a file of this name is taken to be, when nobody says."""
    return "open" if "open" in name.lower() and "short" not in name.lower() else "short"


class DeembedOptions(Input):
    reflect_kind: ReflectKind | None = Field(
        default=None, description="By default a short, unless the standard's name says open."
    )
    reflect_offset_m: QueryOffset = Field(
        default=0.0, description="How far the reflect is beyond the ends of the thru."
    )
    plane_shift_m: QueryOffset = Field(
        default=0.0, description="Moves both planes from the thru's ends, towards the device."
    )
    line_impedance_ohm: float | None = Field(
        default=None, ge=0.1, le=1e4, description="If known, the result is renormalised from it."
    )
    reference_ohm: float | None = Field(
        default=None, ge=0.1, le=1e4, description="Of the result. By default the thru's, or 50."
    )
    reflect: Name | None = Field(default=None, description="Needed where several were measured.")
    line: list[Name] = Field(
        default=[], max_length=32, description="Once for each. By default, all that were measured."
    )
    use_latest: bool = Field(
        default=False,
        description="Take each standard's newest sweep, even if it arrived after the device's.",
    )


class Metric(Output):
    percent: float
    grade: Literal["good", "acceptable", "inconclusive", "poor"]
    worst: float = Field(description="The largest singular value of S, or |S21 − S12|.")
    worst_frequency_hz: float


class Quality(Output):
    """IEEE 370 grades. They judge a measurement only if the network is passive and reciprocal."""

    passivity: Metric
    reciprocity: Metric
    points: int
    warnings: list[str]


class UnreliableBand(Output):
    low_hz: float
    high_hz: float
    reason: Literal[
        "short_line", "half_wavelength", "sensitivity", "set_aside", "misfit", "reflect"
    ]
    explanation: str


class OptionsUsed(Output):
    reflect_kind: ReflectKind
    reflect_offset_m: float
    plane_shift_m: float
    line_impedance_ohm: float | None
    reference_ohm: float | None


class ReflectUsed(Output):
    standard: str
    sweep_id: str


class KitUsed(Output):
    thru: StandardUsed
    lines: list[StandardUsed]
    reflect: ReflectUsed


class Deembedded(Output):
    sweep_id: str
    inputs: KitUsed
    method: Literal["TRL", "multiline TRL"]
    options: OptionsUsed
    reference_planes: str
    reference_impedance: str
    reference_ohm: tuple[float, float]
    unreliable: list[UnreliableBand]
    quality: Quality | None = Field(description="Of the reliable points.")
    warnings: list[str]
    frequency_hz: list[float]
    reliable: list[bool]
    s11_re: list[float]
    s11_im: list[float]
    s21_re: list[float]
    s21_im: list[float]
    s12_re: list[float]
    s12_im: list[float]
    s22_re: list[float]
    s22_im: list[float]
