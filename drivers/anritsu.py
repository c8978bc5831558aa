"""Anritsu VectorStar (MS464x) and ShockLine (MS46xxx)."""

import re
from collections.abc import Sequence

from ..core.arrays import ComplexArray
from .checks import as_number
from .driver import Commands
from .errors import InstrumentRefusalError
from .numbered_traces import NumberedTraces
from .undo import Change, Undo, unverified_if


class Anritsu(NumberedTraces):
    vendors = "Anritsu"
    models = r"MS46\d|ME78"
    commands = Commands(
        power="SOUR{c}:POW:PORT{p}",
        sweep_type="SENS{c}:SWE:TYP",
        sweep_time="SENS{c}:SWE:TIM?",
        port_count="SYST:PORT:COUN?",
        local="RTL",
        survey=("SENS{c}:HOLD:FUNC?", "SENS{c}:AVER:TYP?", "TRIG:SOUR?", "DISP:WIND:ACT?"),
    )
    selected_query = "CALC{c}:PAR:SEL?"
    active_channel_query = "DISP:WIND:ACT?"

    _formatted_only = False

    @property
    def _is_shockline(self) -> bool:
        return re.match(r"MS46\d{3}", self.identity.model, re.IGNORECASE) is not None

    def check_ready(self) -> None:
        language = None if self._is_shockline else self.scpi.try_ask("LANG?")
        if language is not None and not language.upper().startswith("NAT"):
            raise self.unfit(f"is emulating {language} (LANG?). Set its remote language to Native.")
        super().check_ready()

    def hold(self) -> None:
        # With the channel's number: without it, every channel would be held.
        self.change(
            unverified_if(self.setting("SENS{c}:HOLD:FUNC", "HOLD"), "SING"),
            self.setting("TRIG:SOUR", "AUTO", optional=True),
            self.activate_channel(),
            self.on_restore("SENS{c}:HOLD:FUNC HOLD"),
        )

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

    def switch_term(self, idle: int, source: int) -> str | None:
        # Whether a ShockLine's uncorrected data are truly raw is not known.
        return None if self._is_shockline else f"USR,A{idle},B{idle},PORT{source}"

    def define_switch_terms(self, parameters: Sequence[str], terms: Sequence[str]) -> None:
        super().define_switch_terms(parameters, terms)
        # Switch terms fit raw ratios only, and the factory's calibrations would still be applied.
        self.change(self.setting("FRFCALON", 0), self.setting("FRCVCALON", 0))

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
        display_format = self.for_trace("CALC{c}:PAR{t}:FORM", trace)
        self.change_traces(self.trace_count, self.setting(display_format, "REIM"))
        self.scpi.send(self.for_trace(self.select_command, trace))
        return self.ask_trace("CALC{c}:DATA:FDAT?", points)
