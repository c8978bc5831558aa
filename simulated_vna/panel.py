"""Everything that an operator sets and sees. Each `options` holds what only one family has."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import FloatArray
from .base_bench import DEFAULT_IF_BANDWIDTH_HZ, DEFAULT_POWER_DBM


class Span(NamedTuple):
    start_hz: float
    stop_hz: float
    points: int


class Stimulus(NamedTuple):
    """A frequency axis in a form that is cheap to compare."""

    spans: tuple[Span, ...]
    logarithmic: bool = False

    @property
    def points(self) -> int:
        return sum(span.points for span in self.spans)

    def frequency_hz(self) -> FloatArray:
        if self.logarithmic:
            start_hz, stop_hz, points = self.spans[0]
            return np.geomspace(max(start_hz, 1.0), max(stop_hz, 1.0), points)
        return np.concatenate([np.linspace(*span) for span in self.spans])

    def covers(self, other: Stimulus) -> bool:
        return (
            self.spans[0].start_hz <= other.spans[0].start_hz
            and other.spans[-1].stop_hz <= self.spans[-1].stop_hz
        )


@dataclass
class Trace:
    number: int
    parameter: str
    name: str = ""
    format: str = "MLOG"
    options: dict[str, Any] = field(default_factory=dict)


@dataclass
class Channel:
    """One set of sweep settings and its traces.

    `selected` is a trace's number. `calibration` is the axis on which the fixture's ports
    were calibrated, and `correction` says whether that calibration is applied. Its
    `calibration_type` is `full`, `one_port` (at fixture A), `response` (from A to B) or
    `two_port` (full, but of only the first two ports that are cabled).
    `port_extension_s` is a delay taken out at each port; `fixturing` takes out a small loss.
    """

    number: int
    start_hz: float
    stop_hz: float
    points: int = 401
    sweep_type: str = "LIN"
    segments: tuple[Span, ...] = (Span(10e6, 1e9, 34), Span(1.02e9, 6e9, 250))
    cw_hz: float = 1e9
    if_bandwidth_hz: float = DEFAULT_IF_BANDWIDTH_HZ
    power_dbm: float = DEFAULT_POWER_DBM
    sweep_time_s: float = 0.0
    averaging: bool = False
    average_count: int = 1
    average_mode: str = "SWE"
    continuous: bool = True
    calibration: Stimulus | None = None
    correction: bool = False
    displayed: bool = True
    traces: list[Trace] = field(default_factory=list)
    selected: int | None = None
    options: dict[str, Any] = field(default_factory=dict)
    calibration_type: str = "full"
    calibration_valid: bool = True
    port_extension_s: float = 0.0
    fixturing: bool = False

    @property
    def stimulus(self) -> Stimulus:
        if self.sweep_type in ("LIN", "LOG"):
            span = Span(self.start_hz, self.stop_hz, self.points)
            return Stimulus((span,), self.sweep_type == "LOG")
        if self.sweep_type in ("SEGM", "FSEGM"):
            return Stimulus(self.segments)
        return Stimulus((Span(self.cw_hz, self.cw_hz, self.points),))

    @property
    def calibration_applies(self) -> bool:
        """Whether the calibration can be used, if need be by interpolation."""
        return self.calibration is not None and self.calibration.covers(self.stimulus)


@dataclass
class Panel:
    """The whole instrument. `data_bits` is 0 for text, else the width of a binary number."""

    channels: dict[int, Channel] = field(default_factory=dict)
    active_channel: int = 1
    trigger_source: str = "INT"
    data_bits: int = 0
    byte_order: str = "NORM"
    rf_output: bool = True
    options: dict[str, Any] = field(default_factory=dict)
    impedance_ohm: float = 50.0
