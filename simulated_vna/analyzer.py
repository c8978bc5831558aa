"""What all analyzers do alike, whatever words they use for it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import ComplexArray
from ..core.mixed_mode import FourPort
from ..core.sweep import Sweep, SwitchTerms
from .base_bench import BaseBench
from .faults import Faults
from .panel import Channel, Panel, Trace
from .readings import RAW, Conditions, Processing, Quantity, Reading, Wave
from .scpi import ScpiError
from .status import Status
from .sweeper import Sweeper

NOT_A_NUMBER = 9.91e37
_RF_OFF_DBM = -100.0


@dataclass(frozen=True)
class Hardware:
    """How an analyzer is built and cabled, and how its operator left it."""

    ports: int
    wiring: tuple[int, ...]
    channels: int
    calibrated: bool
    identity: str | None


class Analyzer:
    """The settings, sweeps and buffers of one analyzer. Class attributes are a family's facts."""

    identities: ClassVar[Mapping[int, str]]
    """The reply to `*IDN?`, for each number of ports that the family is simulated with."""
    frequency_range_hz: ClassVar[tuple[float, float]]
    max_channels: ClassVar[int] = 16
    default_parameters: ClassVar[tuple[str, ...]] = ("S11",)
    default_trigger_source: str = "INT"
    default_byte_order: ClassVar[str] = "NORM"
    panel_options: ClassVar[Mapping[str, Any]] = {}
    channel_options: ClassVar[Mapping[str, Any]] = {}
    trace_options: ClassVar[Mapping[str, Any]] = {}
    unmeasured: ClassVar[complex] = 0j
    single_precision: ClassVar[bool] = False
    extrapolates: ClassVar[bool] = False
    """Whether a calibration stays on past its range."""

    def __init__(self, bench: BaseBench, hardware: Hardware, time_scale: float) -> None:
        self.bench = bench
        self.hardware = hardware
        self.time_scale = time_scale
        self.identity = hardware.identity or self.identities[hardware.ports]
        self.status = Status()
        self.faults = Faults()
        self.sweeper = Sweeper(bench, hardware.wiring, self._remember)
        self.client = 0
        self.remote = False
        self._last: tuple[Reading, Processing] | None = None
        self.panel = Panel()
        self.preset(hardware.channels, calibrated=hardware.calibrated)
        for channel in self.shown_channels():
            self.sweeper.prime(channel.number, self.conditions(channel))

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        for number in self.panel.channels:
            self.sweeper.forget(number)
        self.panel = Panel(
            trigger_source=self.default_trigger_source,
            byte_order=self.default_byte_order,
            options=dict(self.panel_options),
        )
        for number in range(1, channels + 1):
            channel = self.add_channel(number)
            for parameter in self.default_parameters:
                self.add_default_trace(channel, parameter)
            channel.selected = channel.traces[0].number
            if calibrated:
                channel.calibration, channel.correction = channel.stimulus, True

    def add_channel(self, number: int) -> Channel:
        if not 1 <= number <= self.max_channels:
            raise ScpiError(-114)
        stop_hz = min(10e9, self.frequency_range_hz[1])
        channel = Channel(number, 10e6, stop_hz, options=dict(self.channel_options))
        self.panel.channels[number] = channel
        return channel

    def add_default_trace(self, channel: Channel, parameter: str) -> None:
        number = len(channel.traces) + 1
        channel.traces.append(Trace(number, parameter, options=dict(self.trace_options)))

    def is_model(self, pattern: str) -> bool:
        return re.search(pattern, self.identity) is not None

    @property
    def firmware(self) -> tuple[int, ...]:
        """The numbers in the last field of the identity; the newest if there are none."""
        last_field = self.identity.split(",", 3)[3:]
        return tuple(map(int, re.findall(r"\d+", "".join(last_field)))) or (999,)

    def shown_channels(self) -> list[Channel]:
        return [channel for channel in self.panel.channels.values() if channel.displayed]

    def runs_free(self, channel: Channel) -> bool:
        return channel.continuous and self.panel.trigger_source == self.default_trigger_source

    def is_corrected(self, channel: Channel) -> bool:
        return channel.correction

    def has_factory_correction(self, channel: Channel) -> bool:
        return False

    def fully_calibrated_ports(self, channel: Channel) -> list[int]:
        """Return, in rising order, the ports between which the calibration has every term."""
        wiring = self.hardware.wiring
        return sorted({"full": wiring, "two_port": wiring[:2]}.get(channel.calibration_type, ()))

    def calibrated(self, channel: Channel) -> frozenset[Quantity]:
        """Return the S-parameters that the user's calibration corrects now."""
        (one, two, *_), ports = self.hardware.wiring, self.fully_calibrated_ports(channel)
        covered = {
            **{kind: [(i, j) for i in ports for j in ports] for kind in ("full", "two_port")},
            "one_port": [(one, one)],
            "response": [(two, one)],
        }[channel.calibration_type]
        return frozenset(Quantity.s(*each) for each in covered if self.is_corrected(channel))

    def processing(self, channel: Channel) -> Processing:
        valid_hz = RAW.valid_hz
        if channel.correction and channel.calibration and not channel.calibration_applies:
            valid_hz = channel.calibration.spans[0].start_hz, channel.calibration.spans[-1].stop_hz
        return Processing(
            self.calibrated(channel),
            "factory" if self.has_factory_correction(channel) else "raw",
            valid_hz,
            channel.port_extension_s,
            channel.fixturing,
        )

    def quantity(self, trace: Trace) -> Quantity:
        return self.s_parameter(trace.parameter)

    def s_parameter(self, text: str) -> Quantity:
        match = re.fullmatch(r"S([1-9])([1-9])", text.upper())
        if not match:
            raise ScpiError(-224)
        return self.on_own_ports(Quantity.s(int(match[1]), int(match[2])))

    def on_own_ports(self, quantity: Quantity) -> Quantity:
        if not all(1 <= port <= self.hardware.ports for port in quantity.ports):
            raise ScpiError(-224, "no such port")
        return quantity

    def sweep_time_s(self, channel: Channel) -> float:
        """Return the time of one sweep from one port."""
        repeats = channel.average_count if self._averages(channel, "POIN") else 1
        fastest_s = channel.stimulus.points * repeats * (1 / channel.if_bandwidth_hz + 2e-6)
        return max(fastest_s, channel.sweep_time_s)

    def conditions(self, channel: Channel) -> Conditions:
        sources = {self.quantity(trace).source for trace in channel.traces}
        together = set(self.fully_calibrated_ports(channel))
        if self.is_corrected(channel) and sources & together:
            sources |= together
        seconds = self.sweep_time_s(channel) * max(len(sources), 1) * self.time_scale
        return Conditions(
            channel.stimulus,
            channel.if_bandwidth_hz,
            channel.power_dbm if self.panel.rf_output else _RF_OFF_DBM,
            channel.average_count if self._averages(channel, "SWE") else 1,
            channel.average_count if self._averages(channel, "POIN") else 1,
            frozenset(sources),
            max(seconds, 1e-9),
        )

    def settle(self) -> None:
        """Catch up with the clock and with the settings. Call it before and after a change."""
        self.sweeper.catch_up()
        self.after_sweeps()
        for channel in self.panel.channels.values():
            if not (channel.calibration_applies or (self.extrapolates and channel.calibration)):
                channel.correction = False
            if channel.displayed:
                free = self.runs_free(channel)
                self.sweeper.follow(channel.number, self.conditions(channel), free=free)
            else:
                self.sweeper.abort(channel.number)
        if self.sweeper.seconds_awaited() is None:
            self.status.operations_finished()

    def after_sweeps(self) -> None:
        """Move a family's trigger system on, now that some sweeps may have ended."""

    def trigger(
        self,
        channel: Channel,
        count: int = 1,
        *,
        awaited: bool = True,
        stalled: bool = False,
        restart: bool = True,
    ) -> None:
        """Start sweeps. `*OPC?` waits for `awaited` ones; `stalled` ones lack their trigger."""
        if self.faults.strike("queued_error", usual=True):
            self.report(ScpiError(-310, "source unleveled"))
        self.sweeper.trigger(
            channel.number,
            self.conditions(channel),
            count,
            client=self.client,
            awaited=awaited,
            stalled=stalled or bool(self.faults.strike("endless_sweep", usual=True)),
            frozen=bool(self.faults.strike("frozen_sweep", usual=True)),
            restart=restart,
        )

    def abort(self) -> None:
        for number in self.panel.channels:
            self.sweeper.abort(number)

    def report(self, error: ScpiError) -> None:
        self.status.report(error)

    def values(self, channel: Channel, quantity: Quantity, *, raw: bool = False) -> ComplexArray:
        """Return what the buffer holds, which is stale until a sweep has ended."""
        reading = self.sweeper.buffer(channel.number, quantity.source)
        points = channel.stimulus.points
        if reading is None or reading.conditions.stimulus.points != points:
            return np.full(points, self.unmeasured, np.complex128)
        return self._held(reading, quantity, RAW if raw else self.processing(channel))

    def last_sweep(self) -> Sweep | None:
        return self._last and self._sweep_of(*self._last)

    def last_four_port(self) -> FourPort | None:
        return self._last and FourPort(self._last[0].frequency_hz, self._matrix(*self._last))

    def _matrix(self, reading: Reading, processing: Processing) -> ComplexArray:
        ports = self.hardware.wiring
        s = [[self._held(reading, Quantity.s(i, j), processing) for j in ports] for i in ports]
        return np.transpose(s, (2, 0, 1))

    def _sweep_of(self, reading: Reading, processing: Processing) -> Sweep:
        one, two = self.hardware.wiring
        terms = [
            self._held(reading, Quantity(source, Wave("a", idle), Wave("b", idle)), RAW)
            for source, idle in ((one, two), (two, one))
        ]
        switch_terms = SwitchTerms(*terms) if processing == RAW else None
        return Sweep(
            reading.frequency_hz, self._matrix(reading, processing), switch_terms=switch_terms
        )

    def _held(self, reading: Reading, quantity: Quantity, processing: Processing) -> ComplexArray:
        values = reading.values(quantity, processing)
        if self.single_precision:
            return values.astype(np.complex64).astype(np.complex128)
        return values

    def _remember(self, channel: int, reading: Reading) -> None:
        self._last = reading, self.processing(self.panel.channels[channel])

    @staticmethod
    def _averages(channel: Channel, mode: str) -> bool:
        return channel.averaging and channel.average_mode == mode
