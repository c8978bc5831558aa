"""Siglent SNA5000A: the ENA's trigger, traces numbered across all channels, and data by name."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ..panel import Channel, Trace
from ..scpi import ScpiError, Suffixes, boolean, choice
from .base import steps
from .bus_triggered import BusTriggered
from .replies import Data

_MAX_TRACE_NUMBER = 256


class Siglent(BusTriggered):
    """It has only what public clients send, and those few queries that a driver may go without."""

    identities: ClassVar[Mapping[int, str]] = {
        2: "Siglent Technologies,SNA5022A,SIMULATED,1.0.0.2.15",
        4: "Siglent Technologies,SNA5014A,SIMULATED,1.0.0.2.15",
    }
    frequency_range_hz = (100e3, 13.5e9)
    power_range_dbm = (-55.0, 10.0)
    points_range = (2, 20_001)
    if_bandwidths_hz = steps((1, 1.5, 2, 3, 4, 5, 7), 10, 3e6)
    default_byte_order = "SWAP"
    unmeasured = 1e-12 + 1e-12j
    no_error = '0,"No error"'
    integer_format = "%d"
    channel_options: ClassVar[Mapping[str, Any]] = {}

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        super().preset(channels, calibrated=calibrated)
        for channel in self.panel.channels.values():
            channel.traces[0].number = channel.selected = channel.number
            if not channel.displayed:
                channel.traces, channel.selected = [], None

    def install(self) -> None:
        self.add_system()
        self.add_stimulus("SENSe<c>")
        self.add_power()
        self.add_averaging("SENSe<c>")
        self.add_sweep_time("SENSe<c>:SWEep:TIME")
        self.add_correction("SENSe<c>:CORRection:STATe")
        self.add_format_by_name()
        self.add_trigger()
        self.table.remove("TRIGger[:SEQuence]:AVERage", "TRIGger[:SEQuence]:POINt")
        kinds = choice("LINear", "LOGarithmic", "SEGMent", "POWer", "CW")
        self.setting("SENSe<c>:SWEep:TYPE", self.channel, "sweep_type", kinds)
        self.add("SERVice:PORT:COUNt?", lambda at: self.hardware.ports)
        self.add("SERVice:SWEep:POINts?", lambda at: self.points_range[1])
        self.add("SERVice:CHANnel:ACTive?", lambda at: self.panel.active_channel)
        self.add("DISPlay:CHANnel:LIST?", lambda at: _numbers(self.shown_channels()))
        self.add("DISPlay:CHANnel<c>:TRACe:LIST?", lambda at: _numbers(self.channel(at).traces))
        self.add("DISPlay:CHANnel<c>:ACTivate", self.activate_channel)
        self.add("DISPlay:WINDow:TRACe<t>[:STATe]", self._show_trace)
        self.add("CALCulate<c>:PARameter<t>:DEFine", self.define)
        self.add("CALCulate<c>:DATA:XAXis?", self.axis_data)
        self.add("SENSe<c>:DATA:CORRdata?", lambda at, name: self._data(at, name, raw=False))
        self.add("SENSe<c>:DATA:RAWData?", lambda at, name: self._data(at, name, raw=True))

    def channel(self, at: Suffixes) -> Channel:
        channel = super().channel(at)
        if not channel.displayed:
            raise ScpiError(-114, "no such channel")
        return channel

    def trace(self, at: Suffixes) -> Trace:
        for trace in self.channel(at).traces:
            if trace.number == at.get("t", 1):
                return trace
        raise ScpiError(-114, "no such trace in this channel")

    def _show_trace(self, at: Suffixes, token: str) -> None:
        """A new trace goes to the active channel. One that is switched off is gone."""
        number = at.get("t", 1)
        if not 1 <= number <= _MAX_TRACE_NUMBER:
            raise ScpiError(-114)
        channels = self.shown_channels()
        if not boolean(token):
            for channel in channels:
                channel.traces = [trace for trace in channel.traces if trace.number != number]
        elif all(trace.number != number for channel in channels for trace in channel.traces):
            trace = Trace(number, "S11", options=dict(self.trace_options))
            self.panel.channels[self.panel.active_channel].traces.append(trace)

    def _data(self, at: Suffixes, name: str, *, raw: bool) -> Data:
        return self.complex_data(at, self.s_parameter(name), raw=raw)


def _numbers(items: list[Channel] | list[Trace]) -> str:
    return ",".join(str(item.number) for item in items)
