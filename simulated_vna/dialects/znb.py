"""Rohde & Schwarz ZNB, or a ZVA if the identity says so: each channel has its own trigger."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ..analyzer import NOT_A_NUMBER
from ..panel import Channel, Trace
from ..readings import Quantity, Wave
from ..scpi import Range, ScpiError, Suffixes, boolean, choice, quoted, string
from .base import DISPLAY_FORMATS, steps
from .replies import Data
from .znb_correction import SENSE, RohdeSchwarzCorrection

_NAME = re.compile(r"[A-Za-z_\[\]][\w\[\]]*")
_WAVES = re.compile(r"([AB])([1-9])D([1-9])(?:/([AB])([1-9])D\3)?(?:SAM|AVG)?")


class RohdeSchwarz(RohdeSchwarzCorrection):
    identities: ClassVar[Mapping[int, str]] = {
        ports: f"Rohde-Schwarz,ZNB20-{ports}Port,SIMULATED,3.45" for ports in (2, 4)
    }
    frequency_range_hz = (100e3, 20e9)
    power_range_dbm = (-60.0, 13.0)
    points_range = (1, 100_001)
    if_bandwidths_hz = steps((1, 1.5, 2, 3, 5, 7), 1, 1e6)
    max_averages = 1000
    default_parameters = ("S21",)
    default_trigger_source = "IMM"
    default_byte_order = "SWAP"
    unmeasured = complex(NOT_A_NUMBER, NOT_A_NUMBER)
    no_error = '0,"No error"'
    integer_format = "%d"
    real_format = "%.12g"
    panel_options: ClassVar[Mapping[str, Any]] = {
        "display_update": False,
        "scope": "ALL",
        "uncalibrated_state": False,
    }
    channel_options: ClassVar[Mapping[str, Any]] = {
        "trigger_source": "IMM",
        "sweep_count": 1,
        "averaging_style": "AUTO",
        "correct_waves": False,
        "group": (),
        "factory_correction": True,
        **{f"port_{port}_offset": (0.0, "CPAD") for port in range(1, 5)},
    }
    trace_options: ClassVar[Mapping[str, Any]] = {"displayed": False, "in_group": False}

    @property
    def _is_zva(self) -> bool:
        return "ZVA" in self.identity

    def install(self) -> None:
        self.add_system()
        self.add_stimulus(SENSE)
        self.add_power("SOURce<c>:POWer<p>")
        self.add_sweep_time(f"{SENSE}:SWEep:TIME")
        self.add_averaging(SENSE)
        self.add_calibration()
        self.add_format_with_width()
        self.add_byte_order()
        self.add_local("@LOC")
        self.add_local("&GTL")
        kinds = choice("LINear", "LOGarithmic", "SEGMent", "POWer", "CW", "POINt")
        self.setting(f"{SENSE}:SWEep:TYPE", self.channel, "sweep_type", kinds)
        self.setting(f"{SENSE}:FREQuency:CW|FIXed", self.channel, "cw_hz", self.parse_frequency)
        self.setting(f"{SENSE}:CORRection:EWAVe[:STATe]", self.channel, "correct_waves", boolean)
        self.add(f"{SENSE}:SEGMent:SWEep:TIME:SUM?", self.reported_sweep_time_s)
        offset = "SOURce<c>:POWer<p>[:LEVel][:IMMediate]:OFFSet"
        self.add(offset, self._set_power_offset)
        self.add(f"{offset}?", self._power_offset)
        self._add_survey()
        self._add_traces()
        self._add_trigger()
        if not self._is_zva:
            self._add_newer_commands()

    def _add_survey(self) -> None:
        self.add("*OPT?", lambda at: "0")
        self.add("INSTrument:PORT:COUNt?", lambda at: self.hardware.ports)
        self.add("INSTrument:NSELect", self._activate_channel)
        self.add("INSTrument:NSELect?", lambda at: self.panel.active_channel)
        self.add("CONFigure:CHANnel<c>:CATalog?", self._channel_catalog)
        self.add("CONFigure:CHANnel<c>[:STATe]", self._set_channel_state)
        self.add("CONFigure:CHANnel<c>[:STATe]?", lambda at: at.get("c", 1) in self.panel.channels)
        self.add("SYSTem:LANGuage?", lambda at: "'SCPI'")
        self.add("SYSTem:FREQuency?", self._frequency_limit)
        self.add("SYSTem:ERRor:ALL?", self._all_errors)
        self.setting("SYSTem:DISPlay:UPDate", self.whole_panel, "display_update", boolean)

    def _add_traces(self) -> None:
        branch = "CALCulate<c>:PARameter"
        self.add(f"{branch}:CATalog?", self._catalog)
        self.add(f"{branch}:SDEFine", self._define)
        self.add(f"{branch}:SELect", self._select)
        self.add(f"{branch}:SELect?", lambda at: self._quoted(self.selected(at).name))
        self.add(
            f"{branch}:DELete",
            lambda at, name: self.remove_trace(*self.named(name, self.channel(at))),
        )
        self.add(f"{branch}:DELete:ALL", self.remove_all_traces)
        self.add(f"{branch}:DEFine:SGRoup", self._define_group)
        self.add(f"{branch}:DEFine:SGRoup?", self._group_ports)
        self.add(f"{branch}:DELete:SGRoup", self._delete_group)
        self.add(
            "DISPlay[:WINDow<w>]:TRACe<t>:FEED|EFEed",
            lambda at, name: self.named(name)[1].options.update(displayed=True),
        )
        formats = choice(*DISPLAY_FORMATS, "SMITh")
        self.setting("CALCulate<c>:FORMat", self.selected, "format", formats)
        self.add("CALCulate<c>:DATA?", lambda at, kind: self._data(at, self.selected(at), kind))
        self.add("CALCulate<c>:DATA:SGRoup?", self._group_data)
        self.add("CALCulate<c>:DATA:STIMulus?", self.axis_data)

    def _add_trigger(self) -> None:
        sources = choice("IMMediate", "EXTernal", "MANual", "MULTiple")
        self.setting("TRIGger<c>[:SEQuence]:SOURce", self.channel, "trigger_source", sources)
        self.setting(f"{SENSE}:SWEep:COUNt", self.channel, "sweep_count", Range(1, 100_000).whole)
        scopes = choice("ALL", "SINGle")
        self.setting("INITiate<c>[:IMMediate]:SCOPe", self.whole_panel, "scope", scopes)
        self.add("INITiate<c>:CONTinuous", self._set_continuous)
        self.add("INITiate<c>:CONTinuous?", lambda at: self.channel(at).continuous)
        self.add("INITiate<c>[:IMMediate]", self._initiate)
        self.add("ABORt", lambda at: self.abort())

    def _add_newer_commands(self) -> None:
        styles = choice("AUTO", "FLATten", "REDuce", "MOVing")
        self.setting(f"{SENSE}:AVERage:MODE", self.channel, "averaging_style", styles)
        self.add("INITiate:CONTinuous:ALL", self._set_all_continuous)
        self.add("INITiate[:IMMediate]:ALL", lambda at: self._start(self.shown_channels()))
        self.add("CALCulate<c>:DATA:TRACe?", self._data_by_name)

    # Settings

    def parse_frequency(self, token: str) -> float:
        return Range(*self.frequency_range_hz, "Hz", clamps=True)(token)

    def _frequency_limit(self, at: Suffixes, which: str) -> float:
        return self.frequency_range_hz[choice("MINimum", "MAXimum")(which) == "MAX"]

    def _all_errors(self, at: Suffixes) -> str:
        return ",".join(self.next_error() for _ in range(len(self.status.errors) or 1))

    def _set_power_offset(self, at: Suffixes, level: str, mode: str) -> None:
        """`CPADd` adds to the channel's power; `ONLY` stands in for it."""
        offset = Range(-300, 300)(level), choice("ONLY", "CPADd")(mode)
        self.channel(at).options[f"port_{self.port(at)}_offset"] = offset

    def _power_offset(self, at: Suffixes) -> str:
        return "{:g},{}".format(*self.channel(at).options[f"port_{self.port(at)}_offset"])

    # Channels and traces

    def _activate_channel(self, at: Suffixes, token: str) -> None:
        self.panel.active_channel = self.channel(
            {"c": Range(1, self.max_channels).whole(token)}
        ).number

    def _channel_catalog(self, at: Suffixes) -> str:
        return self._quoted(",".join(f"{c},Ch{c}" for c in sorted(self.panel.channels)))

    def _set_channel_state(self, at: Suffixes, token: str) -> None:
        if not boolean(token):
            self.remove_channel(self.channel(at))
        elif at.get("c", 1) not in self.panel.channels:
            self.panel.active_channel = self.add_channel(at.get("c", 1)).number

    def _quoted(self, text: str) -> str:
        return quoted(text.upper() if self._is_zva else text, "'")

    def same_name(self, one: str, other: str) -> bool:
        return one.upper() == other.upper()

    def quantity(self, trace: Trace) -> Quantity:
        if waves := _WAVES.fullmatch(trace.parameter):
            below = Wave(waves[4].lower(), int(waves[5])) if waves[4] else None
            above = Wave(waves[1].lower(), int(waves[2]))
            return self.on_own_ports(Quantity(int(waves[3]), above, below))
        return self.s_parameter(trace.parameter)

    def add_default_trace(self, channel: Channel, parameter: str) -> None:
        trace = self.add_trace(channel.number, f"Trc{self.free_number()}", parameter)
        trace.options["displayed"] = True

    def remove_trace(self, channel: Channel, trace: Trace) -> None:
        super().remove_trace(channel, trace)
        if channel.selected is None and channel.traces:
            channel.selected = channel.traces[-1].number

    def _catalog(self, at: Suffixes) -> str:
        traces = self.channel(at).traces
        return self._quoted(",".join(f"{trace.name},{trace.parameter}" for trace in traces))

    def _define(self, at: Suffixes, name: str, parameter: str) -> None:
        name, parameter = string(name), string(parameter).upper()
        if not _NAME.fullmatch(name):
            raise ScpiError(-151, "illegal trace name")
        if _WAVES.fullmatch(parameter) and parameter[-1].isdigit():
            parameter += "SAM"
        self._replace(at.get("c", 1), name, parameter)

    def _replace(self, channel: int, name: str, parameter: str) -> Trace:
        namesake = self.find(name)
        trace = self.add_trace(channel, name, parameter)
        if namesake:
            self.remove_trace(*namesake)
        self.panel.channels[channel].selected = trace.number
        return trace

    def _select(self, at: Suffixes, name: str) -> None:
        channel, trace = self.named(name, self.channel(at))
        channel.selected = trace.number

    def _define_group(self, at: Suffixes, first: str, *others: str) -> None:
        channel = self.channel(at)
        ports = [Range(1, self.hardware.ports).whole(port) for port in (first, *others)]
        if ports != sorted(set(ports)):
            raise ScpiError(-224, "the ports must ascend")
        self._delete_group(at)
        for parameter in (f"S{i}{j}" for i in ports for j in ports):
            trace = self._replace(channel.number, f"Ch{channel.number}_SG_{parameter}", parameter)
            trace.options["in_group"] = True
        channel.options["group"] = tuple(ports)

    def _group_ports(self, at: Suffixes) -> str:
        return ",".join(map(str, self.channel(at).options["group"])) or "NONE"

    def _group(self, at: Suffixes) -> list[Trace]:
        return [trace for trace in self.channel(at).traces if trace.options["in_group"]]

    def _delete_group(self, at: Suffixes) -> None:
        for trace in self._group(at):
            self.remove_trace(self.channel(at), trace)
        self.channel(at).options["group"] = ()

    # Triggering

    def runs_free(self, channel: Channel) -> bool:
        return channel.continuous and channel.options["trigger_source"] == "IMM"

    def _set_continuous(self, at: Suffixes, token: str) -> None:
        named = self.channel(at)
        for channel in self.shown_channels() if self._is_zva else [named]:
            channel.continuous = boolean(token)
            self.sweeper.abort(channel.number)

    def _set_all_continuous(self, at: Suffixes, token: str) -> None:
        for number in self.panel.channels:
            self._set_continuous({"c": number}, token)

    def _initiate(self, at: Suffixes) -> None:
        channels = [self.channel(at)]
        if self._is_zva and self.panel.options["scope"] == "ALL":
            channels += [
                c for c in self.shown_channels() if not c.continuous and c is not channels[0]
            ]
        self._start(channels)

    def _start(self, channels: list[Channel]) -> None:
        if any(channel.continuous for channel in channels):
            raise ScpiError(-213)
        for channel in channels:
            stalled = channel.options["trigger_source"] != "IMM"
            self.trigger(channel, channel.options["sweep_count"], stalled=stalled)

    # Data

    def _data(self, at: Suffixes, trace: Trace, token: str) -> Data:
        uncorrected = ("NCData", "UCData") if "ZNA" in self.identity else ()
        kind = choice("SDATa", "FDATa", *uncorrected)(token)
        if kind == "FDAT":
            return self.formatted_data(at, trace)
        return self.complex_data(at, trace, raw=kind != "SDAT")

    def _data_by_name(self, at: Suffixes, name: str, kind: str) -> Data:
        channel, trace = self.named(name)
        return self._data({"c": channel.number}, trace, kind)

    def _group_data(self, at: Suffixes, kind: str) -> Data:
        """Return whole traces, row by row: 11, 12, 21, 22."""
        if not self._group(at):
            raise ScpiError(-221, "the channel has no S-parameter group")
        parts = [self._data(at, trace, kind).rows for trace in self._group(at)]
        return Data(np.concatenate([part.ravel() for part in parts])[:, None])
