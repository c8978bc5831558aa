"""Anritsu VectorStar (MS464x) and ShockLine (MS46xxx)."""

import re

from ..core.arrays import ComplexArray
from .checks import as_number
from .driver import Commands
from .errors import InstrumentRefusalError
from .numbered_traces import NumberedTraces
from .undo import Change, Undo


class Anritsu(NumberedTraces):
    vendors = "Anritsu"
    models = r"MS46\d|ME78"
    commands = Commands(
        power="SOUR{c}:POW:PORT{p}",
        sweep_type="SENS{c}:SWE:TYP",
        sweep_time="SENS{c}:SWE:TIM?",
        port_count="SYST:PORT:COUN?",
        local="RTL",
        survey=("SENS{c}:HOLD:FUNC?", "SENS{c}:AVER:TYP?"),
    )
    selected_query = "CALC{c}:PAR:SEL?"

    _formatted_only = False

    @property
    def _is_shockline(self) -> bool:
        return re.match(r"MS46\d{3}", self.identity.model, re.IGNORECASE) is not None

    def hold(self) -> None:
        # With the channel's number: without it, every channel would be held.
        self.change(self.setting("SENS{c}:HOLD:FUNC", "HOLD"))

    def read_power(self) -> float | None:
        if re.match("MS46[13]", self.identity.model, re.IGNORECASE) and self._is_shockline:
            return None  # These have the levels HIGH and LOW.
        levels = [as_number(self.scpi.try_ask(f"{h}?") or "") for h in self.power_headers()]
        return max((level for level in levels if level is not None), default=None)

    def use_format(self, *, text: bool = False) -> None:
        if not self._is_shockline and self.scpi.try_ask("FDHX?") == "2":
            # FDH2 sends arrays with no header, and so with no length.
            self.change(Change(["FDH1"], [Undo("FDH2", "FDHX?", "2")]))
        super().use_format(text=text)

    def switch_term(self, idle: int, source: int) -> str:
        return f"USR,A{idle},B{idle},PORT{source}"

    def sweep(self, averages: int, within_s: float) -> None:
        if averages > 1:
            # Averaging by point is complete after one trigger; by sweep it may not be.
            self.change(self.setting("SENS{c}:AVER:TYP", "POIN"))
            self.scpi.send(f"SENS{self.channel}:AVER:CLE")
        self.scpi.run("TRIG:SING", within_s)

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        trace = self.traces[parameter]
        if not self._formatted_only:
            try:
                return super().read_parameter(parameter, points)
            except InstrumentRefusalError:
                self._formatted_only = True
        self.change(self.setting(self.for_trace("CALC{c}:PAR{t}:FORM", trace), "REIM"))
        self.scpi.send(self.for_trace(self.select_command, trace))
        return self.ask_trace("CALC{c}:DATA:FDAT?", points)
