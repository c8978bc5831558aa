"""Keysight PNA: named measurements, and a sweep mode per channel under one trigger source."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from ..panel import Channel, Trace
from ..readings import Quantity, Wave, formatted, pairs
from ..scpi import Range, ScpiError, Suffixes, boolean, choice, quoted, string, word_or_string
from .base import DISPLAY_FORMATS, steps
from .named import MAX_TRACES
from .pna_correction import PnaCorrection
from .replies import Data

_WAVES = re.compile(r"([ab])([1-9])(?:/([ab])([1-9]))?, ?([1-9])")
_S_PARAMETER = re.compile(r"(S[1-9])_?([1-9])", re.IGNORECASE)


class Pna(PnaCorrection):
    identities: ClassVar[Mapping[int, str]] = dict.fromkeys(
        (2, 4), "Keysight Technologies,N5222B,SIMULATED,A.17.20.07"
    )
    frequency_range_hz = (10e6, 26.5e9)
    power_range_dbm = (-90.0, 13.0)
    points_range = (1, 100_003)
    if_bandwidths_hz = steps((1, 1.5, 2, 3, 5, 7), 1, 15e6)
    max_averages = 65536
    default_trigger_source = "IMM"
    single_precision = True
    panel_options: ClassVar[Mapping[str, Any]] = {
        "snp_format": "AUTO",
        "trigger_scope": "ALL",
        "no_selection_is_an_error": False,
    }
    channel_options: ClassVar[Mapping[str, Any]] = {
        "group_count": 1,
        "counted_mode": None,
        "factory_correction": "AUTO",
        "gain_ranging": True,
    }
    trace_options: ClassVar[Mapping[str, Any]] = {"window_trace": None, "title": ""}

    def install(self) -> None:
        self._sweeps_owed: dict[int, int] = {}
        self.add_system()
        self.add_stimulus("SENSe<c>")
        self.add_power("SOURce<c>:POWer<p>")
        self.add_sweep_time("SENSe<c>:SWEep:TIME")
        self.add_averaging("SENSe<c>")
        self.add_format_with_width()
        self.add_byte_order()
        self.add_local("SYSTem:LOCal")
        self.setting("SENSe<c>:AVERage:MODE", self.channel, "average_mode", _average_mode)
        kinds = choice("LINear", "LOGarithmic", "SEGMent", "POWer", "CW")
        self.setting("SENSe<c>:SWEep:TYPE", self.channel, "sweep_type", kinds)
        self.setting("SENSe<c>:FREQuency:CW|FIXed", self.channel, "cw_hz", self.parse_frequency)
        self.add_calibration()
        self._add_survey()
        self._add_measurements()
        self._add_trigger()
        self._add_data()
        if self.firmware < (9,):
            measure = [each for each in self.table.patterns if ":MEASure<m>" in each]
            self.table.remove("CALCulate<c>:X[:VALues]", *{each.rstrip("?") for each in measure})
        if self.firmware < (8, 33):
            self.table.remove("SYSTem:CHANnels:CATalog", "CALCulate<c>:PARameter:MNUMber[:SELect]")

    def _add_survey(self) -> None:
        capability = "SYSTem:CAPability"
        self.add("*OPT?", lambda at: quoted(f"{self.hardware.ports}00"))
        self.add("SYSTem:ERRor:COUNt?", lambda at: len(self.status.errors))
        self.add(f"{capability}:HARDware:PORTs:COUNt?", lambda at: self.hardware.ports)
        self.add(f"{capability}:FREQuency:MINimum?", lambda at: self.frequency_range_hz[0])
        self.add(f"{capability}:FREQuency:MAXimum?", lambda at: self.frequency_range_hz[1])
        self.add(f"{capability}:POINts:MINimum?", lambda at: self.points_range[0])
        self.add(f"{capability}:POINts:MAXimum?", lambda at: self.points_range[1])
        self.add("SYSTem:CHANnels:CATalog?", lambda at: _listed(sorted(self.panel.channels)))
        self.add("SYSTem:CHANnels:DELete", lambda at, c: self.remove_channel(self._numbered(c)))
        self.add("SYSTem:ACTive:CHANnel?", lambda at: self.panel.active_channel)
        self.add(
            "SYSTem:ACTive:MEASurement?", lambda at: self._name({"c": self.panel.active_channel})
        )
        self.add("SYSTem:MEASurement:CATalog?", self._numbers)

    def _add_measurements(self) -> None:
        branch = "CALCulate<c>:PARameter"
        self.add(f"{branch}:CATalog[:EXTended]?", self._catalog)
        self.add(f"{branch}[:DEFine]:EXTended", self._define)
        self.add(f"{branch}:MODify:EXTended", self._modify)
        self.add(f"{branch}:SELect", self._select_by_name)
        self.add(f"{branch}:SELect?", self._name)
        self.add(f"{branch}:MNUMber[:SELect]", self._select_by_number)
        self.add(f"{branch}:MNUMber[:SELect]?", lambda at: self.selected(at).number)
        self.add(f"{branch}:COUNt", self._set_count)
        self.add(f"{branch}:COUNt?", lambda at: len(self.channel(at).traces))
        self.add(
            f"{branch}:DELete[:NAME]",
            lambda at, name: self.remove_trace(*self.named(name, self.channel(at))),
        )
        self.add(f"{branch}:DELete:ALL", self.remove_all_traces)
        self.add(
            "CALCulate<c>:MEASure<m>:PARameter?", lambda at: quoted(self._measurement(at).parameter)
        )
        self.add("DISPlay:WINDow<w>:CATalog?", lambda at: _listed(self._on_screen() or ["EMPTY"]))
        self.add("DISPlay:WINDow<w>:TRACe<t>:FEED", self._feed)

    def _add_trigger(self) -> None:
        sources = choice("IMMediate", "EXTernal", "MANual")
        self.setting("TRIGger[:SEQuence]:SOURce", self.whole_panel, "trigger_source", sources)
        scopes = choice("ALL", "CURRent", "ACTive")
        self.setting("TRIGger[:SEQuence]:SCOPe", self.whole_panel, "trigger_scope", scopes)
        self.setting(
            "SENSe<c>:SWEep:GROups:COUNt", self.channel, "group_count", Range(1, 2e6).whole
        )
        self.add("SENSe<c>:SWEep:MODE", self._set_mode)
        self.add("SENSe<c>:SWEep:MODE?", lambda at: _mode(self.channel(at)))
        self.add("INITiate:CONTinuous", self._set_continuous)
        self.add("INITiate:CONTinuous?", lambda at: self.panel.trigger_source == "IMM")
        self.add("INITiate<c>[:IMMediate]", self._initiate)
        self.add("ABORt", lambda at: self.abort())

    def _add_data(self) -> None:
        formats = choice(*DISPLAY_FORMATS, "SMITh")
        measure = "CALCulate<c>:MEASure<m>"
        for branch, trace in (("CALCulate<c>", self.selected), (measure, self._measurement)):
            self.setting(f"{branch}:FORMat", trace, "format", formats)
        self.add("CALCulate<c>:DATA?", self._data)
        self.add("CALCulate<c>:X[:VALues]?", lambda at: self.selected(at) and self.axis_data(at))
        self.add("CALCulate<c>:DATA:SNP:PORTs?", self._snp)
        self.add("SENSe<c>:X[:VALues]?", self.axis_data)
        self.add(f"{measure}:X[:VALues]?", lambda at: self._measurement(at) and self.axis_data(at))
        self.add(f"{measure}:DATA:SDATa?", lambda at: self.complex_data(at, self._measurement(at)))
        self.add(
            f"{measure}:DATA:FDATa?", lambda at: self.formatted_data(at, self._measurement(at))
        )
        self.add(f"{measure}:DATA:RAW?", self._raw_data)
        self.add(
            f"{measure}:CORRection:INDicator?", lambda at: self.indicator(at, self._measurement(at))
        )
        snp_formats = choice("AUTO", "MA", "DB", "RI")
        self.setting("MMEMory:STORe:TRACe:FORMat:SNP", self.whole_panel, "snp_format", snp_formats)

    def show_format(self) -> str:
        """Firmware from the Agilent years signs the width."""
        return super().show_format().replace(",", ",+" if "Agilent" in self.identity else ",")

    def quantity(self, trace: Trace) -> Quantity:
        if waves := _WAVES.fullmatch(trace.parameter):
            below = Wave(waves[3], int(waves[4])) if waves[3] else None
            source, above = int(waves[5]), Wave(waves[1], int(waves[2]))
            if above.kind == "a" and self.shares_a_reference_receiver:
                self.on_own_ports(Quantity(source, above))
                above = Wave("a", source)
            return self.on_own_ports(Quantity(source, above, below))
        return self.s_parameter(trace.parameter)

    def add_default_trace(self, channel: Channel, parameter: str) -> None:
        name = f"CH{channel.number}_{parameter}_{self.free_number()}"
        trace = self.add_trace(channel.number, name, parameter)
        trace.options["window_trace"] = trace.number

    # Measurements

    def _numbered(self, token: str) -> Channel:
        return self.channel({"c": Range(1, self.max_channels).whole(token)})

    def _measurement(self, at: Suffixes) -> Trace:
        for trace in self.channel(at).traces:
            if trace.number == at.get("m", 1):
                return trace
        raise ScpiError(-114, "no such measurement in this channel")

    def _numbers(self, at: Suffixes, channel: str = "") -> str:
        traces = self._numbered(channel).traces if channel else self.all_traces()
        return _listed(sorted(trace.number for trace in traces))

    def _name(self, at: Suffixes) -> str:
        is_asked = self.channel(at).selected or self.panel.options["no_selection_is_an_error"]
        return quoted(self.selected(at).name if is_asked else "")

    def _catalog(self, at: Suffixes) -> str:
        traces = self.channel(at).traces
        entries = [
            f"{t.options['title'] or t.name},{t.parameter.replace(',', '_')}" for t in traces
        ]
        return _listed(entries or ["NO CATALOG"])

    def _define(self, at: Suffixes, name: str, parameter: str) -> None:
        if not string(name) or self.find(string(name)):
            raise ScpiError(-224, "duplicate measurement name")
        self.add_trace(at.get("c", 1), string(name), _parameter(parameter))

    def _modify(self, at: Suffixes, parameter: str) -> None:
        self.quantity(Trace(0, _parameter(parameter)))
        self.selected(at).parameter = _parameter(parameter)

    def _select(self, channel: Channel, trace: Trace, speed: str) -> None:
        choice("FAST")(speed)
        channel.selected, self.panel.active_channel = trace.number, channel.number

    def _select_by_name(self, at: Suffixes, name: str, speed: str = "FAST") -> None:
        self._select(*self.named(name, self.channel(at)), speed)

    def _select_by_number(self, at: Suffixes, number: str, speed: str = "FAST") -> None:
        trace = self._measurement({**at, "m": Range(1, MAX_TRACES).whole(number)})
        self._select(self.channel(at), trace, speed)

    def _set_count(self, at: Suffixes, token: str) -> None:
        channel, count = self.channel(at), Range(1, 24).whole(token)
        for trace in channel.traces[count:]:
            self.remove_trace(channel, trace)
        while len(channel.traces) < count:
            self.add_default_trace(channel, "S11")

    def _on_screen(self) -> list[int]:
        return sorted(filter(None, (trace.options["window_trace"] for trace in self.all_traces())))

    def _feed(self, at: Suffixes, name: str) -> None:
        if at.get("w", 1) != 1 or at.get("t", 1) in self._on_screen():
            raise ScpiError(-221, "no such window, or the trace number is in use")
        self.named(name)[1].options["window_trace"] = at.get("t", 1)

    # Triggering

    def _set_mode(self, at: Suffixes, token: str) -> None:
        channel = self.channel(at)
        mode = choice("HOLD", "CONTinuous", "GROups", "SINGle")(token)
        self.sweeper.abort(channel.number)
        owed = {"GRO": channel.options["group_count"], "SING": 1}.get(mode, 0)
        channel.continuous = mode == "CONT"
        channel.options["counted_mode"] = mode if owed else None
        self._sweeps_owed[channel.number] = owed

    def _set_continuous(self, at: Suffixes, token: str) -> None:
        self.panel.trigger_source = "IMM" if boolean(token) else "MAN"

    def _initiate(self, at: Suffixes) -> None:
        channel = self.channel(at)
        if self.panel.trigger_source != "MAN" or _mode(channel) == "HOLD":
            raise ScpiError(-213)
        self._sweeps_owed[channel.number] = max(self._sweeps_owed.get(channel.number, 0) - 1, 0)
        self.trigger(channel)

    def after_sweeps(self) -> None:
        for number, channel in self.panel.channels.items():
            if not channel.options["counted_mode"] or self.sweeper.is_triggered(number):
                continue
            if not self._sweeps_owed.get(number):
                channel.options["counted_mode"] = None
            elif self.panel.trigger_source == "IMM" and self._is_in_scope(channel):
                self.trigger(channel, self._sweeps_owed.pop(number))

    def _is_in_scope(self, channel: Channel) -> bool:
        is_active = channel.number == self.panel.active_channel
        return is_active or self.panel.options["trigger_scope"] != "ACT"

    # Data

    def _data(self, at: Suffixes, kind: str) -> Data:
        read = (
            self.complex_data if choice("SDATa", "FDATa")(kind) == "SDAT" else self.formatted_data
        )
        return read(at, self.selected(at))

    def _raw_data(self, at: Suffixes, parameter: str) -> Data:
        self._measurement(at)
        return self.complex_data(at, self.s_parameter(string(parameter)), raw=True)

    def _snp(self, at: Suffixes, port_list: str) -> Data:
        """Return whole columns, in Touchstone's order: 11, 21, 12, 22 for two ports."""
        channel, trace = self.channel(at), self.selected(at)
        ports = [Range(1, self.hardware.ports).whole(p) for p in string(port_list).split(",")]
        if len(set(ports)) != len(ports):
            raise ScpiError(-224)
        order = [(j, i) if len(ports) == 2 else (i, j) for i in ports for j in ports]
        style = self.panel.options["snp_format"]
        if style == "AUTO":
            style = {"MLOG": "DB", "MLIN": "MA"}.get(trace.format, "RI")
        measured = {self.quantity(each) for each in channel.traces}
        if channel.correction:
            measured |= {
                Quantity.s(i, j) for i in self.hardware.wiring for j in self.hardware.wiring
            }
        columns = [channel.stimulus.frequency_hz()[:, None]]
        for quantity in (Quantity.s(*each) for each in order):
            values = self.values(channel, quantity) * (quantity in measured)
            size = formatted(values, "MLOG" if style == "DB" else "MLIN")
            columns += [pairs(values)] if style == "RI" else [size, formatted(values, "PHAS")]
        return Data(np.hstack(columns).T.reshape(-1, 1))


def _listed(entries: Iterable[object]) -> str:
    return quoted(",".join(map(str, entries)))


def _mode(channel: Channel) -> str:
    return channel.options["counted_mode"] or ("CONT" if channel.continuous else "HOLD")


def _average_mode(token: str) -> str:
    return choice("POINt", "SWEep")(token)


def _parameter(token: str) -> str:
    text = word_or_string(token)
    match = _S_PARAMETER.fullmatch(text)
    return (match[1] + match[2]).upper() if match else text
