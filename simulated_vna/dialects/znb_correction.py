"""What a Rohde & Schwarz says of its correction. The factory's stands in for a user's."""

from ..panel import Channel
from ..scpi import ScpiError, Suffixes, boolean, choice
from .named import NamedTraces

SENSE = "[SENSe<c>]"
_TYPES = {"full": "TOSM", "two_port": "TOSM", "one_port": "FOP", "response": "FTR"}


class RohdeSchwarzCorrection(NamedTraces):
    def add_calibration(self) -> None:
        branch, channel = f"{SENSE}:CORRection", self.channel
        self.add(f"{branch}[:STATe]", self.set_correction)
        self.add(f"{branch}[:STATe]?", self._correction)
        self.add(f"{branch}:SSTate?", self._label)
        self.add(f"{branch}:DATA:PARameter?", self._calibration_type)
        self.add(f"{branch}:DATA:PARameter:COUNt?", lambda at: int(bool(channel(at).calibration)))
        self.add(f"{branch}:OFFSet<p>:STATe?", lambda at: bool(channel(at).port_extension_s))
        self.add(f"{SENSE}:PORT<p>:ZREFerence?", lambda at: f"{self.panel.impedance_ohm:g},0")
        networks = "CALCulate<c>:TRANsform:VNETworks:SENDed"
        self.add(f"{networks}:DEEMbedding<p>[:STATe]?", lambda at: channel(at).fixturing)
        self.add(f"{networks}:EMBedding<p>[:STATe]?", lambda at: False)
        if self.is_model("ZV[ABT]"):
            self.setting(f"{branch}:FACTory[:STATe]", channel, "factory_correction", boolean)

    def has_factory_correction(self, channel: Channel) -> bool:
        return channel.options["factory_correction"]

    def _correction(self, at: Suffixes) -> bool | None:
        """What it says with no calibration is not known, so that is an option: None is silence."""
        channel = self.channel(at)
        return (
            channel.correction if channel.calibration else self.panel.options["uncalibrated_state"]
        )

    def _label(self, at: Suffixes) -> str:
        channel, quantity = self.channel(at), self.quantity(self.selected(at))
        if channel.calibration is None or not quantity.is_s_parameter:
            return "''"
        if quantity not in self.calibrated(channel):
            return "'Cal Off'"
        if not channel.calibration_valid:
            return "'Ca?'"
        if channel.calibration == channel.stimulus:
            return "'Cal'"
        return "'Cai'" if self.is_model("ZV[ABT]") else "'Cal int'"

    def _calibration_type(self, at: Suffixes, what: str) -> str:
        choice("TYPE")(what)
        if self.channel(at).calibration is None:
            raise ScpiError(-221, "the channel has no calibration")
        return _TYPES[self.channel(at).calibration_type]
