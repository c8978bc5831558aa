"""Keysight ENA, as an E5071C laid out for four channels of four traces."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ..scpi import Suffixes, choice
from .base import steps
from .bus_triggered import BusTriggered

_LAYOUTS = choice(
    *("D1", "D12", "D1_2", "D112", "D1_1_2", "D123", "D1_2_3", "D12_33", "D11_23", "D13_23"),
    *("D12_13", "D1234", "D1_2_3_4", "D12_34"),
)


class Ena(BusTriggered):
    identities: ClassVar[Mapping[int, str]] = dict.fromkeys(
        (2, 4), "Agilent Technologies,E5071C,SIMULATED,B.13.30"
    )
    frequency_range_hz = (300e3, 20e9)
    power_range_dbm = (-85.0, 10.0)
    points_range = (2, 20_001)
    if_bandwidths_hz = steps((1, 1.5, 2, 3, 4, 5, 7), 10, 500e3)
    max_traces = 4
    length_digits = 6
    channel_options: ClassVar[Mapping[str, Any]] = {
        **BusTriggered.channel_options,
        "layout": "D1",
        "attenuation_db": 0.0,
    }

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        super().preset(channels, calibrated=calibrated)
        self.panel.options["layout"] = "D1234"[: channels + 1]
        for channel in self.panel.channels.values():
            channel.continuous = channel.displayed

    def install(self) -> None:
        super().install()
        self.add_sweep_time("SENSe<c>:SWEep:TIME")
        self.add("SYSTem:PRESet", self._preset_keeping_format)
        self.add("*RST", self._reset)
        self.add("DISPlay:SPLit", self._split)
        self.add("DISPlay:SPLit?", lambda at: self.panel.options["layout"])
        self.setting("DISPlay:WINDow<c>:SPLit", self.channel, "layout", _LAYOUTS)
        attenuation = "SOURce<c>:POWer:ATTenuation[:DATA]"
        self.setting(attenuation, self.channel, "attenuation_db", self.limits(0, 40))
        if self.is_model("E506[12]A"):
            self.table.remove("TRIGger[:SEQuence]:AVERage", "TRIGger[:SEQuence]:POINt")

    def _split(self, at: Suffixes, token: str) -> None:
        self.panel.options["layout"] = layout = _LAYOUTS(token)
        self.show_channels(int(max(filter(str.isdigit, layout))))

    def _preset_keeping_format(self, at: Suffixes) -> None:
        kept = self.panel.data_bits, self.panel.byte_order
        self.preset()
        self.panel.data_bits, self.panel.byte_order = kept

    def _reset(self, at: Suffixes) -> None:
        self._preset_keeping_format(at)
        self.panel.channels[1].continuous = False
