"""Copper Mountain's S2VNA and S4VNA: the ENA's commands, and data by parameter."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from ..panel import Trace
from ..readings import Quantity, Wave
from ..scpi import Range, ScpiError, Suffixes, boolean, choice
from .base import steps
from .bus_triggered import BusTriggered
from .replies import Data

_WINDOWS_IN_LAYOUT = {1: 1, 2: 2, 3: 2, 4: 3, 5: 3, 6: 4}


class CopperMountain(BusTriggered):
    identities: ClassVar[Mapping[int, str]] = {
        2: "CMT, M5180, SIMULATED, 20.3.3/1",
        4: "CMT, C4420, SIMULATED, 20.3.3/1",
    }
    frequency_range_hz = (300e3, 18e9)
    power_range_dbm = (-50.0, 10.0)
    points_range = (2, 200_001)
    if_bandwidths_hz = steps((1, 1.5, 2, 3, 5, 7), 1, 300e3)
    second_client = "waits"
    no_error = "0, No error"
    integer_format = "%d"
    length_digits = 8
    panel_options: ClassVar[Mapping[str, Any]] = {
        **BusTriggered.panel_options,
        "system_correction": True,
        "linux": False,
        "waiting_state": "WTRG",
    }
    trace_options: ClassVar[Mapping[str, Any]] = {"source_port": 1, "distance_unit": "MET"}

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        super().preset(channels, calibrated=calibrated)
        self.panel.options["layout"] = min(
            layout for layout, windows in _WINDOWS_IN_LAYOUT.items() if windows == channels
        )

    def install(self) -> None:
        super().install()
        self.add_local("SYSTem:LOCal")
        names = {0: "ASC", 32: "REAL32", 64: "REAL"}
        self.add(
            "FORMat:DATA?",
            lambda at: None if self.panel.options["linux"] else names[self.panel.data_bits],
        )
        self.setting("SYSTem:CORRection[:STATe]", self.whole_panel, "system_correction", boolean)
        self.add("SYSTem:READy?", lambda at: True)
        self.add("DISPlay:SPLit", self._split)
        self.add("DISPlay:SPLit?", lambda at: self.panel.options["layout"])
        self.add("TRIGger[:SEQuence]:STATus?", self._trigger_status)
        self.add(
            "SENSe<c>:DATA:CORRdata?", lambda at, name: self.complex_data(at, self._named(name))
        )
        self.add("SENSe<c>:DATA:RAWData?", self._raw_data)
        self.setting(
            "CALCulate<c>[:SELected]:CORRection:EDELay:DISTance:UNITs",
            self.selected,
            "distance_unit",
            choice("METer", "FEET", "INCHes"),
        )

    def show_error(self, error: ScpiError) -> str:
        return f"{error.code}, {error.text}"

    def show_parameter(self, trace: Trace) -> str:
        if trace.parameter in self.receivers:
            return f"{trace.parameter}({trace.options['source_port']})"
        return trace.parameter

    def _split(self, at: Suffixes, token: str) -> None:
        self.panel.options["layout"] = layout = Range(1, len(_WINDOWS_IN_LAYOUT)).whole(token)
        self.show_channels(_WINDOWS_IN_LAYOUT[layout])

    def _trigger_status(self, at: Suffixes) -> str:
        if self.is_measuring():
            return "MEAS"
        return self.panel.options["waiting_state"] if self.armed_channels() else "HOLD"

    def _named(self, name: str) -> Quantity:
        """`S21`, or a test or reference receiver and then the source port: `T21`, `R21`."""
        match = re.fullmatch(r"([TR])([1-9])([1-9])", name.upper())
        if not match:
            return self.s_parameter(name)
        wave = Wave("b" if match[1] == "T" else "a", int(match[2]))
        return self.on_own_ports(Quantity(int(match[3]), wave))

    def _raw_data(self, at: Suffixes, name: str) -> Data:
        return self.complex_data(at, self._named(name), raw=True)
