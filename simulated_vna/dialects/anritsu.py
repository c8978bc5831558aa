"""Anritsu VectorStar, or a ShockLine if the identity says so: text, too, comes in blocks."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from ...core.arrays import FloatArray
from ..panel import Channel, Trace
from ..readings import Quantity, Wave
from ..scpi import Command, ScpiError, Suffixes, boolean, choice
from .base import steps
from .numbered import NumberedTraces
from .replies import WhenSwept

_USER_DEFINED = re.compile(r"USR,([AB])([1-9]),(?:([AB])([1-9])|1),PORT([1-9])")
_MNEMONIC = re.compile(r"(FDH[012X]|LANG|RTL|FRCVCALON|FRFCALON)\??")
_FORMATS = choice(
    *("MLOGarithmic", "MLINear", "PHASe", "REAL", "IMAGinary", "SWR", "REIMaginary", "SMITh")
)


class Anritsu(NumberedTraces):
    identities: ClassVar[Mapping[int, str]] = dict.fromkeys(
        (2, 4), "ANRITSU,MS4647B,SIMULATED,V2023.9.1"
    )
    frequency_range_hz = (10e6, 70e9)
    power_range_dbm = (-30.0, 10.0)
    points_range = (2, 25_000)
    if_bandwidths_hz = steps((1, 3), 1, 1e6)
    max_averages = 1024
    default_parameters = ("S11", "S12", "S21", "S22")
    default_byte_order = "SWAP"
    no_error = "No Error"
    integer_format = "%d"
    real_format = "%.11E"
    panel_options: ClassVar[Mapping[str, Any]] = {
        "block_header": 1,
        "language": "NAT",
        "spells_out_ratios": True,
        "factory_receiver_calibration": True,
        "factory_rf_calibration": True,
    }
    channel_options: ClassVar[Mapping[str, Any]] = {
        "held_after_single": False,
        "power_level": "HIGH",
        **{f"port_{port}_dbm": -10.0 for port in (2, 3, 4)},
    }

    @property
    def _is_shockline(self) -> bool:
        return self.is_model("MS46[135]|ME786")

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        self.default_trigger_source = "INT" if self._is_shockline else "AUTO"
        super().preset(channels, calibrated=calibrated)

    def add_channel(self, number: int) -> Channel:
        channel = super().add_channel(number)
        channel.average_mode = "POIN"
        return channel

    def install(self) -> None:
        self.add_system()
        self.add_stimulus("SENSe<c>", points="POINt")
        self.add_averaging("SENSe<c>")
        self.add_correction("SENSe<c>:CORRection:STATe")
        self.add_format_by_name()
        self.add_byte_order()
        self.add_traces("CALCulate<c>:PARameter")
        self.add_local("RTL")
        kinds = choice("LINear", "LOGarithmic", "FSEGMent", "POWer")
        self.setting("SENSe<c>:SWEep:TYPe", self.channel, "sweep_type", kinds)
        self.setting("SENSe<c>:AVERage:TYPe", self.channel, "average_mode", _average_type)
        self.add(
            "SENSe<c>:AVERage:SWEep?", lambda at: self.sweeper.averaged(self.channel(at).number)
        )
        self.add("SENSe<c>:SWEep:TIMe?", self.reported_sweep_time_s)
        self.add("SOURce<c>:POWer:PORT<p>", self._set_power)
        self.add("SOURce<c>:POWer:PORT<p>?", self._power)
        self._add_system()
        self._add_trigger()
        self._add_data()

    def _add_system(self) -> None:
        self.add("SYSTem:ERRor:CLEar", lambda at: self.status.errors.clear())
        self.add("SYSTem:ERRor:COUNt?", lambda at: len(self.status.errors))
        self.add("SYSTem:PORT:COUNt?", lambda at: self.hardware.ports)
        self.add("DISPlay:COUNt", self._set_channel_count)
        self.add("DISPlay:COUNt?", lambda at: len(self.shown_channels()))
        self.add("DISPlay:WINDow<c>:ACTivate", self.activate_channel)
        self.add("DISPlay:WINDow:ACTivate?", lambda at: self.panel.active_channel)
        self.setting("LANG", self.whole_panel, "language", choice("NATive"))
        for style in range(3):
            self.add(f"FDH{style}", partial(self._set_block_header, style))
        self.add("FDHX?", lambda at: self.panel.options["block_header"])
        if not self._is_shockline:
            self.add("SYSTem:POINt:MAXimum?", lambda at: self.points_range[1])
            self.setting("FRCVCALON", self.whole_panel, "factory_receiver_calibration", boolean)
            self.setting("FRFCALON", self.whole_panel, "factory_rf_calibration", boolean)

    def _add_trigger(self) -> None:
        sources = choice("AUTO", "MANual", "EXTernal", "REMote")
        if self._is_shockline:
            sources = choice("INTernal", "EXTernal")
        self.setting("TRIGger[:SEQuence]:SOURce", self.whole_panel, "trigger_source", sources)
        self.add("SENSe<c>:HOLD:FUNCtion", self._set_hold_function)
        self.add("SENSe<c>:HOLD:FUNCtion?", self._hold_function)
        self.add("TRIGger[:SEQuence][:REMote]:SINGle", self._single)
        for pattern in ("TRIGger[:SEQuence][:IMMediate][:REMote]", "*TRG"):
            self.add(pattern, lambda at: self._set_hold_function({}, "CONT"))

    def _add_data(self) -> None:
        trace, active = "CALCulate<c>:PARameter<t>", "CALCulate<c>[:SELected]"
        self.add("CALCulate<c>:PARameter:SELect?", lambda at: self.selected(at).number)
        self.setting(f"{trace}:FORMat", self.trace, "format", _FORMATS)
        self.setting(f"{active}:FORMat", self.selected, "format", _FORMATS)
        self.add(f"{active}:DATA:SDATa?", lambda at: self.complex_data(at, self.selected(at)))
        self.add(f"{active}:DATA:FDATa?", lambda at: self.formatted_data(at, self.selected(at)))
        self.add("SENSe<c>:FREQuency:DATA?", self.axis_data)
        if self._is_shockline:
            self.add(f"{trace}:DATA:SDATa?", lambda at: self.complex_data(at, self.trace(at)))

    # Messages and replies

    def parse(self, message: str) -> Iterator[Command]:
        """The old mnemonics belong to no branch."""
        for command in super().parse(message):
            word = command.text.split()[0].upper()
            yield replace(command, header=f":{word}") if _MNEMONIC.fullmatch(word) else command

    def show_error(self, error: ScpiError) -> str:
        return error.text

    def as_text(self, rows: FloatArray) -> bytes:
        lines = (",".join(map(self.real_format.__mod__, row)) for row in rows.tolist())
        return self.block("\n".join(lines).encode())

    def block(self, payload: bytes) -> bytes:
        style = self.panel.options["block_header"]
        if style == 0:
            return super().block(payload)
        return payload if style == 2 else b"#9%09d" % len(payload) + payload

    def _set_block_header(self, style: int, at: Suffixes) -> None:
        self.panel.options["block_header"] = style

    # Settings and traces

    def parse_if_bandwidth(self, token: str) -> float:
        wanted = self.limits(self.if_bandwidths_hz[0], self.if_bandwidths_hz[-1], "Hz")(token)
        return min(self.if_bandwidths_hz, key=lambda step: abs(step - wanted))

    def _has_two_levels(self) -> bool:
        return self.is_model("MS46[13]|ME786")

    def _set_power(self, at: Suffixes, token: str) -> None:
        channel, port = self.channel(at), self.port(at)
        if self._has_two_levels():
            channel.options["power_level"] = choice("HIGH", "LOW")(token)
        elif port == 1:
            channel.power_dbm = self.parse_power(token)
        else:
            channel.options[f"port_{port}_dbm"] = self.parse_power(token)

    def _power(self, at: Suffixes) -> float | str:
        channel, port = self.channel(at), self.port(at)
        if self._has_two_levels():
            return channel.options["power_level"]
        return channel.options.get(f"port_{port}_dbm", channel.power_dbm)

    def _set_channel_count(self, at: Suffixes, token: str) -> None:
        self.show_channels(self.limits(1, self.max_channels).whole(token))

    def define(self, at: Suffixes, parameter: str, *waves: str) -> None:
        self.redefine(self.trace(at), ",".join([parameter, *waves]))

    def show_parameter(self, trace: Trace) -> str:
        """How a ratio reads back is not known, so it can be in full, or as a bare `USR`."""
        spelt_out = self.panel.options["spells_out_ratios"]
        return trace.parameter if spelt_out else trace.parameter.partition(",")[0]

    def quantity(self, trace: Trace) -> Quantity:
        if waves := _USER_DEFINED.fullmatch(trace.parameter):
            below = Wave(waves[3].lower(), int(waves[4])) if waves[3] else None
            above = Wave(waves[1].lower(), int(waves[2]))
            return self.on_own_ports(Quantity(int(waves[5]), above, below))
        return self.s_parameter(trace.parameter)

    # Triggering

    def _set_hold_function(self, at: Suffixes, token: str) -> None:
        function = choice("CONTinuous", "HOLD", "SINGle")(token)
        for channel in [self.channel(at)] if "c" in at else self.shown_channels():
            self.sweeper.abort(channel.number)
            channel.continuous = function == "CONT"
            channel.options["held_after_single"] = function == "SING"
            if function == "SING" and channel.displayed:
                self._sweep(channel, awaited=False)

    def _hold_function(self, at: Suffixes) -> str:
        channel = self.channel(at)
        if channel.continuous:
            return "CONT"
        return "SING" if channel.options["held_after_single"] else "HOLD"

    def _single(self, at: Suffixes) -> WhenSwept:
        """Sweep once, even in a sweep average, and hold back the commands that follow."""
        for channel in self.shown_channels():
            self._sweep(channel, awaited=True)
        return WhenSwept()

    def _sweep(self, channel: Channel, *, awaited: bool) -> None:
        stalled = self.panel.trigger_source not in ("AUTO", "INT", "REM")
        self.trigger(channel, awaited=awaited, stalled=stalled)


def _average_type(token: str) -> str:
    return choice("POINtbypoint", "SWEepbysweep")(token)
