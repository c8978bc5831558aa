"""The LibreVNA GUI's server: blanks between arguments, text only, and no error queue."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from ...core.arrays import ComplexArray, FloatArray
from ..panel import Channel, Trace
from ..readings import pairs
from ..scpi import Command, Range, ScpiError, Suffixes, choice, commands_in
from ..status import COMMAND_ERROR
from .named import NamedTraces
from .replies import Data, WhenSwept

_SERIAL = "SIMULATED"
_DEEMBEDDED_S = 40e-12
_CALIBRATIONS = {"full": "SOLT_12", "one_port": "SOLT_1", "response": "ThroughNormalization_12"}


class LibreVna(NamedTraces):
    identities: ClassVar[Mapping[int, str]] = {2: f"LibreVNA,LibreVNA-GUI,{_SERIAL},1.6.2"}
    frequency_range_hz = (0.0, 6e9)
    power_range_dbm = (-42.0, 0.0)
    points_range = (2, 4501)
    if_bandwidths_hz = (6.0, 50e3)
    max_averages = 99
    max_channels = 1
    default_parameters = ("S11", "S12", "S21", "S22")
    clamps = True
    extrapolates = True
    second_client = "evicts"
    integer_format = "%d"
    real_format = "%.12g"
    reply_separator = b"\n"
    panel_options: ClassVar[Mapping[str, Any]] = {
        "connected": True,
        "mode": "VNA",
        "sweep": "FREQUENCY",
        "single": False,
        "dwell_s": 0.0,
    }
    trace_options: ClassVar[Mapping[str, Any]] = {
        "paused": False,
        "type": "OVERWRITE",
        "deembedding": False,
    }

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        super().preset(channels, calibrated=calibrated)
        self._channel.averaging = True  # There is no switch: a count of 1 is off.
        self._kept: dict[str, ComplexArray] = {}

    @property
    def _channel(self) -> Channel:
        return self.panel.channels[1]

    def install(self) -> None:
        channel, panel = self.channel, self.whole_panel
        self.add_frequencies("VNA:FREQuency", start="START")
        self.add_points("VNA:ACQuisition:POINTS")
        bandwidth = self.limits(self.if_bandwidths_hz[0], self.if_bandwidths_hz[-1])
        self.setting("VNA:ACQuisition:IFBW", channel, "if_bandwidth_hz", bandwidth)
        averages = self.limits(1, self.max_averages).whole
        self.setting("VNA:ACQuisition:AVG", channel, "average_count", averages)
        self.setting("VNA:STIMulus:LVL", channel, "power_dbm", self.parse_power)
        self.setting("VNA:SWEEP", panel, "sweep", choice("FREQUENCY", "POWER"))
        self.setting("VNA:ACQuisition:DWELLtime", panel, "dwell_s", self.limits(0, 0.01))
        if self.firmware >= (1, 6, 1):
            self.setting("VNA:SWEEPTYPE", channel, "sweep_type", choice("LIN", "LOG"))
        self.add(
            "VNA:CALibration:ACTIVE?",
            lambda at: self._calibration() if channel(at).correction else "None",
        )
        self.add(
            "VNA:CALibration:ACTivate?",
            lambda at: self._calibration() if channel(at).calibration else "",
        )
        self.add("VNA:CALibration:ACTivate", self._activate_calibration)
        self._add_device()
        self._add_acquisition()
        self._add_traces()

    def _add_device(self) -> None:
        self.add("*IDN?", self._identify)
        self.add("*OPC?", lambda at: WhenSwept("1", blocks=False))
        self.add("DEVice:CONNect", self._connect)
        self.add("DEVice:CONNect?", lambda at: self._serial())
        self.add("DEVice:DISConnect", lambda at: self.panel.options.update(connected=False))
        self.add("DEVice:LIST?", lambda at: _SERIAL)
        self.setting("DEVice:MODE", self.whole_panel, "mode", choice("VNA", "GEN", "SA"))
        limits = {
            "MINFrequency": self.frequency_range_hz[0],
            "MAXFrequency": self.frequency_range_hz[1],
            "MINIFBW": self.if_bandwidths_hz[0],
            "MAXIFBW": self.if_bandwidths_hz[1],
            "MINPOWer": self.power_range_dbm[0],
            "MAXPOWer": self.power_range_dbm[1],
            "MAXPoints": self.points_range[1],
        }
        for name, limit in limits.items():
            self.add(f"DEVice:INFo:LIMits:{name}?", lambda at, *, limit=limit: limit)

    def _add_acquisition(self) -> None:
        branch = "VNA:ACQuisition"
        self.add(f"{branch}:SINGLE", self._set_single)
        self.add(f"{branch}:SINGLE?", lambda at: self.panel.options["single"])
        self.add(f"{branch}:RUN", self._run)
        self.add(f"{branch}:RUN?", lambda at: self.sweeper.is_sweeping(1))
        self.add(f"{branch}:STOP", self._stop)
        self.add(f"{branch}:AVGLEVel?", lambda at: self.sweeper.averaged(1))
        self.add(f"{branch}:FINished?", lambda at: self._sweeps_missing() == 0)

    def _add_traces(self) -> None:
        branch = "VNA:TRACe"
        self.add(f"{branch}:LIST?", self._list)
        self.add(f"{branch}:NEW", self._new)
        self.add(f"{branch}:DELete", lambda at, name: self.remove_trace(*self._found(name)))
        self.add(f"{branch}:PARAMeter", self._set_parameter)
        self.add(f"{branch}:PARAMeter?", lambda at, name: self._trace(name).parameter)
        self.add(f"{branch}:PAUSE", lambda at, name: self._set(name, paused=True))
        self.add(f"{branch}:RESUME", lambda at, name: self._set(name, paused=False))
        self.add(f"{branch}:PAUSED?", lambda at, name: self._trace(name).options["paused"])
        kinds = choice("OVERWRITE", "MAXHOLD", "MINHOLD")
        self.add(f"{branch}:TYPE", lambda at, name, kind: self._set(name, type=kinds(kind)))
        self.add(f"{branch}:TYPE?", lambda at, name: self._trace(name).options["type"])
        active = f"{branch}:DEEMBedding:ACTive"
        self.add(active, lambda at, name, on: self._set(name, deembedding=_truth(on)))
        self.add(f"{active}?", lambda at, name: self._trace(name).options["deembedding"])
        self.add(f"{branch}:DATA?", self._data)
        self.add(f"{branch}:TOUCHSTONE?", self._touchstone)

    # Messages and replies

    def parse(self, message: str) -> Iterator[Command]:
        return commands_in(message, common_resets=True)

    def limits(self, low: float, high: float, unit: str = "") -> Range:
        """Numbers take no unit."""
        return super().limits(low, high)

    def arguments(self, command: Command) -> list[str]:
        if command.header.startswith(":SIM:"):
            return super().arguments(command)
        return command.arguments.split()

    def show(self, value: bool | int | float | str) -> str:
        return str(value).upper() if isinstance(value, bool) else super().show(value)

    def report(self, error: ScpiError) -> None:
        self.status.events |= COMMAND_ERROR

    # The device

    def _serial(self) -> str:
        return _SERIAL if self.panel.options["connected"] else "Not connected"

    def _identify(self, at: Suffixes) -> str:
        return self.identity.replace(_SERIAL, self._serial())

    def _connect(self, at: Suffixes, serial: str = _SERIAL) -> None:
        choice(_SERIAL)(serial)
        self.panel.options["connected"] = True

    def _activate_calibration(self, at: Suffixes, kind: str) -> None:
        if kind.upper() != self._calibration().upper() or self._channel.calibration is None:
            raise ScpiError(-224)
        self._channel.correction = True

    def _calibration(self) -> str:
        return _CALIBRATIONS[self._channel.calibration_type]

    # Acquisition

    def sweep_time_s(self, channel: Channel) -> float:
        return super().sweep_time_s(channel) + channel.points * self.panel.options["dwell_s"]

    def _can_sweep(self) -> bool:
        options = self.panel.options
        return options["connected"] and (options["mode"], options["sweep"]) == ("VNA", "FREQUENCY")

    def runs_free(self, channel: Channel) -> bool:
        return channel.continuous and self._can_sweep()

    def _sweeps_missing(self) -> int:
        return self._channel.average_count - self.sweeper.averaged(1)

    def _set_single(self, at: Suffixes, token: str) -> None:
        self.panel.options["single"] = _truth(token)
        if self.panel.options["single"]:
            self._run(at)
        elif self.sweeper.is_triggered(1):
            self._channel.continuous = True

    def _run(self, at: Suffixes) -> None:
        """Start sweeping. A sweep that is under way is not restarted, nor is its average."""
        single = self.panel.options["single"]
        self._channel.continuous = not single
        if not self.sweeper.is_sweeping(1):
            self.sweeper.clear_average(1)
        if single and not self.sweeper.is_triggered(1) and self._can_sweep():
            self.trigger(self._channel, max(self._sweeps_missing(), 1), restart=False)

    def _stop(self, at: Suffixes) -> None:
        self._channel.continuous = False
        self.abort()

    # Traces

    def same_name(self, one: str, other: str) -> bool:
        return one.upper() == other.upper()

    def add_default_trace(self, channel: Channel, parameter: str) -> None:
        self.add_trace(1, parameter, parameter)

    def _list(self, at: Suffixes) -> str | None:
        """An empty reply is not sent."""
        return ",".join(each.name for each in self.all_traces()) or None

    def _found(self, name: str) -> tuple[Channel, Trace]:
        traces = self._channel.traces
        if re.fullmatch(r"[0-9]{1,3}", name) and int(name) < len(traces):
            return self._channel, traces[int(name)]
        if found := self.find(name):
            return found
        raise ScpiError(-224, "no trace has this name")

    def _trace(self, name: str) -> Trace:
        return self._found(name)[1]

    def _new(self, at: Suffixes, name: str) -> None:
        if self.find(name):
            raise ScpiError(-224, "duplicate trace name")
        self.add_trace(1, name, "S11")

    def _set(self, name: str, **options: object) -> None:
        self._trace(name).options.update(options)

    def _set_parameter(self, at: Suffixes, name: str, parameter: str) -> None:
        self.s_parameter(parameter)
        self._trace(name).parameter = parameter.upper()

    def after_sweeps(self) -> None:
        """A trace that is paused, or holds its extremes, keeps data of its own."""
        self._kept = {
            trace.name: self._shown(trace)
            for trace in self._channel.traces
            if trace.options["paused"] or trace.options["type"] != "OVERWRITE"
        }

    def _shown(self, trace: Trace) -> ComplexArray:
        live = self.values(self._channel, self.quantity(trace))
        kept = self._kept.get(trace.name, live)
        if kept.shape != live.shape:
            return live
        if trace.options["paused"]:
            return kept
        keeps = {"MAXHOLD": abs(kept) > abs(live), "MINHOLD": abs(kept) < abs(live)}
        return np.where(keeps.get(trace.options["type"], False), kept, live)

    def _columns(self, name: str) -> FloatArray:
        trace = self._trace(name)
        values = self._shown(trace)
        if trace.options["deembedding"]:
            values = values * np.exp(2j * np.pi * self.axis_data({}).rows[:, 0] * _DEEMBEDDED_S)
        return pairs(np.asarray(values, np.complex128))

    def _data(self, at: Suffixes, name: str) -> Data | str:
        reading = self.sweeper.buffer(1, self.quantity(self._trace(name)).source)
        if reading is None or reading.conditions.stimulus != self._channel.stimulus:
            return "EMPTY"
        return Data(np.hstack([self.axis_data(at).rows, self._columns(name)]), as_text=_bracketed)

    def _touchstone(self, at: Suffixes, first: str, *others: str) -> Data:
        """Take the traces row by row, and write them in Touchstone's order."""
        names = [first, *others]
        reflections = [len(self.quantity(self._trace(name)).ports) == 1 for name in names]
        if reflections not in ([True], [True, False, False, True]):
            raise ScpiError(-224)
        columns = [self._columns(names[i]) for i in ([0, 2, 1, 3] if others else [0])]
        return Data(np.hstack([self.axis_data(at).rows / 1e9, *columns]), as_text=_touchstone_lines)


def _truth(token: str) -> bool:
    return choice("TRUE", "FALSE", "ON", "OFF", "1", "0")(token) in ("TRUE", "ON", "1")


def _bracketed(rows: FloatArray) -> str:
    return ",".join(f"[{f:.0f},{real:.6g},{imaginary:.6g}]" for f, real, imaginary in rows.tolist())


def _touchstone_lines(rows: FloatArray) -> str:
    lines = (" ".join(f"{value:.12f}" for value in row) for row in rows.tolist())
    return "\n".join(["# GHZ S RI R 50", *lines, ""])
