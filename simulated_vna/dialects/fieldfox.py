"""Keysight FieldFox in its network analyzer mode: one channel, and one sweep per trigger."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ..panel import Channel, Trace
from ..readings import Conditions, Quantity, Wave
from ..scpi import Command, ScpiError, Suffixes, boolean, choice, quoted, string
from .base import DISPLAY_FORMATS
from .numbered import NumberedTraces
from .replies import WhenSwept

_SENSE = "[SENSe]"
_MODES = ("CAT", "NA", "SA")
_IN_EVERY_MODE = (":*", ":INST", ":SYST", ":SIM:")
_RECEIVERS = {
    "A": Quantity(1, Wave("b", 1)),
    "B": Quantity(1, Wave("b", 2)),
    "R1": Quantity(1, Wave("a", 1)),
}
_LEVELS_DBM = {"HIGH": 3.0, "LOW": -45.0}
_TRACES_IN_LAYOUT = {"D1": 1, "D2": 2, "D3": 3, "D12H": 2, "D11_23": 3, "D12_34": 4}
_LAYOUT_OF_COUNT = {1: "D1", 2: "D2", 3: "D3", 4: "D12_34"}


class FieldFox(NumberedTraces):
    identities: ClassVar[Mapping[int, str]] = {2: "Keysight Technologies,N9918A,SIMULATED,A.12.16"}
    frequency_range_hz = (30e3, 26.5e9)
    power_range_dbm = (-45.0, 3.0)
    points_range = (2, 10_001)
    if_bandwidths_hz = (10.0, 30.0, 100.0, 300.0, 1e3, 3e3, 10e3, 30e3, 100e3)
    max_averages = 100
    max_channels = 1
    max_traces = 4
    integer_format = "%d"
    little_endian_order = "NORM"  # No command changes it.
    panel_options: ClassVar[Mapping[str, Any]] = {
        "mode": "NA",
        "layout": "D1",
        "calready": True,
        "levelling": "MAN",
        "slow_to_hold": False,
    }

    def add_channel(self, number: int) -> Channel:
        channel = super().add_channel(number)
        channel.averaging = True  # There is no switch: a count of 1 is off.
        return channel

    def install(self) -> None:
        self._is_stopping = False
        self.add_system()
        self.add_frequencies(f"{_SENSE}:FREQuency")
        self.add_points(f"{_SENSE}:SWEep:POINts")
        self.add_averaging(_SENSE, has_state=False)
        self.add_correction(f"{_SENSE}:CORRection:USER[:STATe]")
        self.add_format_with_width()
        self.add_traces("CALCulate:PARameter")
        self.add_local("INSTrument:GTL")
        channel, active = self.channel, "CALCulate[:SELected]"
        self.setting(f"{_SENSE}:BWID", channel, "if_bandwidth_hz", self.parse_if_bandwidth)
        self.setting("SOURce:POWer", channel, "power_dbm", self.parse_power)
        self.setting(f"{_SENSE}:SWEep:TIME", channel, "sweep_time_s", self.limits(0, 100, "s"))
        self.setting(f"{_SENSE}:AVERage:MODE", channel, "average_mode", choice("SWEep", "POINt"))
        self.setting("INITiate:CONTinuous", channel, "continuous", boolean)
        self.setting(f"{active}:FORMat", self.selected, "format", choice(*DISPLAY_FORMATS, "SMITh"))
        self.add(f"{_SENSE}:SWEep:MTIMe?", self.reported_sweep_time_s)
        self.add(f"{_SENSE}:CORRection[:STATe]", self._set_any_correction)
        self.add(f"{_SENSE}:CORRection[:STATe]?", lambda at: self.is_corrected(channel(at)))
        self.add("INITiate[:IMMediate]", self._initiate)
        self.add("INITiate:CONTinuous", self._set_continuous)
        self.add("INSTrument[:SELect]", self._set_mode)
        self.add("INSTrument[:SELect]?", lambda at: quoted(self.panel.options["mode"]))
        self.add("INSTrument:CATalog?", lambda at: ",".join(map(quoted, _MODES)))
        self.add("DISPlay:WINDow:SPLit", self._split)
        self.add("DISPlay:WINDow:SPLit?", lambda at: self.panel.options["layout"])
        self.add(f"{active}:DATA:SDATa?", lambda at: self.complex_data(at, self.selected(at)))
        self.add(f"{active}:DATA:FDATa?", lambda at: self.formatted_data(at, self.selected(at)))
        self.add(f"{_SENSE}:FREQuency:DATA?", self.axis_data)
        levels = choice("HIGH", "LOW", "MANual")
        self.setting("SOURce:POWer:ALC[:MODE]", self.whole_panel, "levelling", levels)
        self.add("*OPC?", self._complete)
        if self.firmware < (8,):
            self.table.remove("INITiate[:IMMediate]")

    def conditions(self, channel: Channel) -> Conditions:
        """The level applies only while the levelling is manual."""
        conditions = super().conditions(channel)
        power_dbm = _LEVELS_DBM.get(self.panel.options["levelling"], conditions.power_dbm)
        return conditions._replace(power_dbm=power_dbm)

    def _complete(self, at: Suffixes) -> WhenSwept:
        self._is_stopping = False
        return WhenSwept(self.show(1))

    def execute(self, command: Command) -> Any:
        if self.panel.options["mode"] != "NA" and not command.header.startswith(_IN_EVERY_MODE):
            raise ScpiError(-113, "not in this mode")
        return super().execute(command)

    def quantity(self, trace: Trace) -> Quantity:
        return _RECEIVERS.get(trace.parameter) or self.s_parameter(trace.parameter)

    def is_corrected(self, channel: Channel) -> bool:
        """The factory's CalReady correction stands in while the user's calibration is off."""
        return channel.correction or self.panel.options["calready"]

    def set_count(self, at: Suffixes, token: str) -> None:
        super().set_count(at, token)
        count = len(self.channel(at).traces)
        if _TRACES_IN_LAYOUT[self.panel.options["layout"]] != count:
            self.panel.options["layout"] = _LAYOUT_OF_COUNT[count]

    def _split(self, at: Suffixes, token: str) -> None:
        self.panel.options["layout"] = layout = choice(*_TRACES_IN_LAYOUT)(token)
        self.set_count(at, str(_TRACES_IN_LAYOUT[layout]))

    def _set_any_correction(self, at: Suffixes, token: str) -> None:
        self.panel.options["calready"] = on = boolean(token)
        self.channel(at).correction = on and self.channel(at).calibration_applies

    def _set_mode(self, at: Suffixes, token: str) -> None:
        """Even choosing the present mode resets it, and loses the calibration."""
        mode = choice(*_MODES)(string(token))
        self.preset()
        self.panel.options["mode"] = mode

    def _set_continuous(self, at: Suffixes, token: str) -> None:
        self._is_stopping = self.channel(at).continuous and self.panel.options["slow_to_hold"]
        self.channel(at).continuous = boolean(token)
        if not self.channel(at).continuous:
            self.abort()

    def _initiate(self, at: Suffixes) -> None:
        if self.channel(at).continuous or self._is_stopping:
            raise ScpiError(-213)
        self.trigger(self.channel(at))
