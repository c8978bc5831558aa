"""What a PNA, and the models that share its firmware, say of their correction."""

from ..panel import Channel, Trace
from ..scpi import Suffixes, boolean, choice, quoted
from .named import NamedTraces


class PnaCorrection(NamedTraces):
    @property
    def shares_a_reference_receiver(self) -> bool:
        """Whether every reference wave is really that of the port that drives."""
        four_ports = self.hardware.ports == 4
        return self.is_model("N523[129]") or (four_ports and self.is_model("N5230"))

    @property
    def _is_factory_corrected(self) -> bool:
        return self.is_model("E508[01]|P50|P9[34]|M9[348]")

    def add_calibration(self) -> None:
        self.add("SENSe<c>:CORRection[:STATe]", self.set_correction)
        self.add("SENSe<c>:CORRection[:STATe]?", self._correction)
        self.add(
            "CALCulate<c>:CORRection[:STATe]:INDicator?",
            lambda at: self.indicator(at, self.selected(at)),
        )
        self.add("CALCulate<c>:CORRection:TYPE?", self._calibration_type)
        self.add_reference_planes("SENSe:CORRection:IMPedance:INPut:MAGNitude")
        if not self._is_factory_corrected:
            return
        branch, states = "SYSTem:FCORrection:CHANnel<c>", choice("OFF", "AUTO")
        self.setting(f"{branch}:COUPler[:STATe]", self.channel, "factory_correction", states)
        if not self.is_model("[PM]93"):
            self.setting(f"{branch}:RFRange[:STATe]", self.channel, "gain_ranging", boolean)

    def has_factory_correction(self, channel: Channel) -> bool:
        return self._is_factory_corrected and channel.options["factory_correction"] != "OFF"

    def set_correction(self, at: Suffixes, token: str) -> None:
        self.selected(at)
        super().set_correction(at, token)

    def indicator(self, at: Suffixes, trace: Trace) -> str:
        channel = self.channel(at)
        if self.quantity(trace) not in self.calibrated(channel):
            return "NONE"
        if not channel.calibration_valid:
            return "INV"
        return "MAST" if channel.calibration == channel.stimulus else "INT"

    def _correction(self, at: Suffixes) -> bool:
        self.selected(at)
        return self.channel(at).correction

    def _calibration_type(self, at: Suffixes) -> str:
        (one, two, *_), ports = self.hardware.wiring, self.fully_calibrated_ports(self.channel(at))
        full = f"Full {len(ports)} Port({','.join(map(str, ports))})"
        names = {
            "full": full,
            "two_port": full,
            "one_port": f"Full 1 Port({one})",
            "response": f"Response(S{two}{one})",
        }
        is_corrected = self.indicator(at, self.selected(at)) != "NONE"
        return quoted(names[self.channel(at).calibration_type] if is_corrected else "")
