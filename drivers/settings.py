"""What a caller asks of a sweep, and what the analyzer really used."""

import math
from dataclasses import dataclass

from ..core.errors import InputError
from ..core.sweep import MAX_POINTS
from .checks import check_number, check_whole_number

MAX_FREQUENCY_HZ = 1e13
# What a source may take to reach a point, where the analyzer tells no sweep time.
SETTLING_PER_POINT_S = 0.5e-3

_NUMBERS = {
    "start_hz": (1.0, MAX_FREQUENCY_HZ),
    "stop_hz": (1.0, MAX_FREQUENCY_HZ),
    "if_bandwidth_hz": (0.1, 1e9),
    "power_dbm": (-150.0, 50.0),
}
_WHOLE_NUMBERS = {"points": (2, MAX_POINTS), "averages": (1, 65536)}


@dataclass(frozen=True, kw_only=True)
class SweepSettings:
    """Settings for a capture. None leaves a setting as the operator has it.

    Examples
    --------
    >>> import halfwave
    >>> halfwave.SweepSettings(start_hz=1e9, stop_hz=10e9, points=401).power_dbm is None
    True
    """

    start_hz: float | None = None
    stop_hz: float | None = None
    points: int | None = None
    if_bandwidth_hz: float | None = None
    power_dbm: float | None = None
    averages: int | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in _NUMBERS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_number(name, value, low, high))
        for name, (low, high) in _WHOLE_NUMBERS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_whole_number(name, value, low, high))
        if self.start_hz is not None and self.stop_hz is not None and self.start_hz >= self.stop_hz:
            raise InputError(
                f"The start, {self.start_hz:.12g} Hz, must lie below the stop, "
                f"{self.stop_hz:.12g} Hz."
            )


@dataclass(frozen=True, kw_only=True)
class ReadBack:
    """The settings of a sweep, as the analyzer reported them.

    `sweep_type` is `linear`, `log` or `segmented`. `power_dbm` is that of the strongest port, and
    None on a model that does not report it in dBm; `sweep_time_s` is None likewise.
    `data_format` is how the numbers travelled: `float64`, `float32` or `text`.
    `unanswered` lists the optional queries that the capture went without.
    """

    channel: int
    ports: tuple[int, ...]
    sweep_type: str
    start_hz: float
    stop_hz: float
    points: int
    if_bandwidth_hz: float
    power_dbm: float | None
    averages: int
    correction_on: bool
    sweep_time_s: float | None = None
    data_format: str = ""
    unanswered: tuple[str, ...] = ()


def departures(asked: dict[str, float], used: ReadBack) -> list[str]:
    """Return a sentence for each setting that the analyzer rounded or clamped."""
    return [
        f"The analyzer used {name} = {actual:.12g}, not the {wanted:.12g} that was asked for."
        for name, wanted in asked.items()
        if (actual := getattr(used, name)) is not None
        and not math.isclose(actual, wanted, rel_tol=1e-7, abs_tol=1e-6)
    ]
