"""The command set that Keysight's ENA began and Copper Mountain follows.

A channel is armed by `INIT`, and then one trigger source starts all the armed channels.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from ..panel import Channel, Trace
from ..readings import Quantity, Wave
from ..scpi import Range, ScpiError, Suffixes, boolean, choice
from .base import DISPLAY_FORMATS
from .numbered import NumberedTraces
from .replies import Data


class BusTriggered(NumberedTraces):
    max_averages = 999
    clamps = True
    receivers: ClassVar[Mapping[str, Wave]] = {
        **{name: Wave("b", port) for port, name in enumerate("ABCD", 1)},
        **{f"R{port}": Wave("a", port) for port in range(1, 5)},
    }
    panel_options: ClassVar[Mapping[str, Any]] = {
        "trigger_average": False,
        "trigger_point": False,
        "trigger_scope": "ALL",
    }
    channel_options: ClassVar[Mapping[str, Any]] = {
        "power_coupled": True,
        **{f"port_{port}_dbm": -10.0 for port in range(1, 5)},
    }
    trace_options: ClassVar[Mapping[str, Any]] = {"source_port": 1}

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        super().preset(channels, calibrated=calibrated)
        self._armed_once: set[int] = set()
        self._points_triggered = 0

    def install(self) -> None:
        self.add_system()
        self.add_stimulus("SENSe<c>")
        self.add_power()
        self.add_averaging("SENSe<c>")
        self.add_correction("SENSe<c>:CORRection:STATe")
        self.add_format_by_name()
        self.add_byte_order()
        self.add_traces("CALCulate<c>:PARameter")
        kinds = choice("LINear", "LOGarithmic", "SEGMent", "POWer")
        self.setting("SENSe<c>:SWEep:TYPE", self.channel, "sweep_type", kinds)
        ports = Range(1, self.hardware.ports).whole
        self.setting("CALCulate<c>:PARameter<t>:SPORt", self.trace, "source_port", ports)
        self.add("DISPlay:WINDow<c>:ACTivate", self.activate_channel)
        self.add("SENSe<c>:FREQuency:DATA?", self.axis_data)
        for branch, trace in (("[:SELected]", self.selected), (":TRACe<t>", self.trace)):
            self._add_trace_data(f"CALCulate<c>{branch}", trace)
        self._add_survey()
        self.add_trigger()
        self.add_reference_planes("SENSe:CORRection:IMPedance[:INPut][:MAGNitude]")
        self.add("SENSe<c>:CORRection:TYPE<t>?", self._calibration_type)
        self.setting("SOURce<c>:POWer:PORT:COUPle", self.channel, "power_coupled", boolean)
        level = "SOURce<c>:POWer:PORT<p>[:LEVel][:IMMediate][:AMPLitude]"
        self.add(level, self._set_port_power)
        self.add(f"{level}?", lambda at: self.channel(at).options[f"port_{self.port(at)}_dbm"])

    def _set_port_power(self, at: Suffixes, token: str) -> None:
        self.channel(at).options[f"port_{self.port(at)}_dbm"] = self.parse_power(token)

    def _calibration_type(self, at: Suffixes) -> str:
        channel, (one, two, *_) = self.channel(at), self.hardware.wiring
        if self.quantity(self.trace(at)) not in self.calibrated(channel):
            return "NONE,0,0,0,0"
        ports = self.fully_calibrated_ports(channel)
        full = f"SOLT{len(ports)},{','.join(map(str, [*ports, 0, 0][:4]))}"
        return {
            "full": full,
            "two_port": full,
            "one_port": f"SOLT1,{one},0,0,0",
            "response": f"RESPT,{two},{one},0,0",
        }[channel.calibration_type]

    def _add_trace_data(self, branch: str, trace: Callable[[Suffixes], Trace]) -> None:
        self.setting(f"{branch}:FORMat", trace, "format", choice(*DISPLAY_FORMATS, "SCOMplex"))
        self.add(f"{branch}:DATA:SDATa?", lambda at: self.complex_data(at, trace(at)))
        self.add(f"{branch}:DATA:FDATa?", lambda at: self.formatted_data(at, trace(at)))

    def _add_survey(self) -> None:
        self.add("SERVice:PORT:COUNt?", lambda at: self.hardware.ports)
        self.add("SERVice:CHANnel:COUNt?", lambda at: self.max_channels)
        self.add("SERVice:CHANnel:ACTive?", lambda at: self.panel.active_channel)
        self.add("SERVice:CHANnel:TRACe:COUNt?", lambda at: self.max_traces)
        self.add("SERVice:CHANnel<c>:TRACe:ACTive?", lambda at: self.selected(at).number)
        self.add("SERVice:SWEep:POINts?", lambda at: self.points_range[1])
        self.add("SERVice:SWEep:FREQuency:MINimum?", lambda at: self.frequency_range_hz[0])
        self.add("SERVice:SWEep:FREQuency:MAXimum?", lambda at: self.frequency_range_hz[1])

    def add_trigger(self) -> None:
        branch, panel = "TRIGger[:SEQuence]", self.whole_panel
        sources = choice("INTernal", "EXTernal", "MANual", "BUS")
        self.setting(f"{branch}:SOURce", panel, "trigger_source", sources)
        self.setting(f"{branch}:AVERage", panel, "trigger_average", boolean)
        self.setting(f"{branch}:POINt", panel, "trigger_point", boolean)
        self.setting(f"{branch}:SCOPe", panel, "trigger_scope", choice("ALL", "ACTive"))
        self.setting("INITiate<c>:CONTinuous", self.channel, "continuous", boolean)
        self.add("INITiate<c>[:IMMediate]", self._arm)
        self.add(f"{branch}:SINGle", lambda at: self._fire(awaited=True))
        self.add(f"{branch}[:IMMediate]", lambda at: self._fire(awaited=False))
        self.add("*TRG", self._fire_from_bus)
        self.add("ABORt", lambda at: self.abort())

    def quantity(self, trace: Trace) -> Quantity:
        if trace.parameter not in self.receivers:
            return self.s_parameter(trace.parameter)
        wave = self.receivers[trace.parameter]
        return self.on_own_ports(Quantity(trace.options["source_port"], wave))

    def formatted_data(self, at: Suffixes, trace: Trace) -> Data:
        """Always two numbers a point; the second is zero in a scalar format."""
        rows = super().formatted_data(at, trace).rows
        return Data(np.pad(rows, [(0, 0), (0, 2 - rows.shape[1])]))

    def armed_channels(self) -> list[Channel]:
        every = self.panel.options["trigger_scope"] == "ALL"
        return [
            channel
            for channel in self.shown_channels()
            if (channel.continuous or channel.number in self._armed_once)
            and (every or channel.number == self.panel.active_channel)
        ]

    def is_measuring(self) -> bool:
        return any(map(self.sweeper.is_sweeping, self.panel.channels))

    def abort(self) -> None:
        super().abort()
        self._armed_once.clear()
        self._points_triggered = 0

    def after_sweeps(self) -> None:
        if self._armed_once and self.panel.trigger_source == "INT":
            self._start([each for each in self.armed_channels() if not each.continuous], False)

    def _arm(self, at: Suffixes) -> None:
        channel = self.channel(at)
        if channel.continuous or self.sweeper.is_sweeping(channel.number):
            raise ScpiError(-213)
        self._armed_once.add(channel.number)

    def _fire_from_bus(self, at: Suffixes) -> None:
        if self.panel.trigger_source != "BUS":
            raise ScpiError(-211)
        self._fire(awaited=False)

    def _fire(self, *, awaited: bool) -> None:
        if self.is_measuring() or not self.armed_channels():
            raise ScpiError(-211)
        if self.panel.options["trigger_point"]:
            self._points_triggered += 1
            if self._points_triggered < self.armed_channels()[0].stimulus.points:
                return
        self._points_triggered = 0
        self._start(self.armed_channels(), awaited)

    def _start(self, channels: list[Channel], awaited: bool) -> None:
        for channel in channels:
            self._armed_once.discard(channel.number)
            whole_average = self.panel.options["trigger_average"] and channel.averaging
            if whole_average:
                self.sweeper.clear_average(channel.number)
            self.trigger(channel, channel.average_count if whole_average else 1, awaited=awaited)
