"""Anritsu VectorStar (MS464x) and ShockLine (MS46xxx)."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from ..core.arrays import ComplexArray
from ..core.provenance import Correction
from .commands import Commands
from .errors import InstrumentRefusalError
from .numbered_traces import NumberedTraces
from .undo import Change, Undo, unverified_if

_SHOCKLINE = r"MS46\d{3}|ME786"
_TWO_POWER_LEVELS = r"MS46[13]\d\d|ME786"
# How the native language reads back is not known, so only these are held against it.
_EMULATIONS = re.compile(r"LIGHT|HP|8510|37", re.IGNORECASE)
_RATIO = "USR"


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

    #: For each trace that halfwave made a ratio: which, and how that read back.
    _ratios: Mapping[int, tuple[str, str]] = MappingProxyType({})

    @property
    def _is_shockline(self) -> bool:
        return self.identity.is_model(_SHOCKLINE)

    def check_ready(self) -> None:
        language = None if self._is_shockline else self.scpi.try_ask("LANG?")
        if language is not None and _EMULATIONS.search(language):
            raise self.unfit(f"is emulating {language} (LANG?). Set its remote language to Native.")
        super().check_ready()

    def hold(self) -> None:
        # With the channel's number: without it, every channel would be held.
        self.change(
            unverified_if(self.setting("SENS{c}:HOLD:FUNC", "HOLD"), "SING"),
            self._internal_trigger(),
            self.activate_channel(),
            self.on_restore("SENS{c}:HOLD:FUNC HOLD"),
        )

    def read_power(self) -> float | None:
        if self.identity.is_model(_TWO_POWER_LEVELS):
            return None  # These have the levels HIGH and LOW.
        return self.strongest_port(dict(zip(self.ports, self.power_headers(), strict=True)))

    def power_changes(self, power_dbm: float) -> list[Change]:
        if self.identity.is_model(_TWO_POWER_LEVELS):
            raise self.unfit(
                "has only a high and a low power, and takes none in dBm. Leave the power out, and "
                "choose the level on the analyzer."
            )
        return super().power_changes(power_dbm)

    def use_format(self, *, text: bool = False) -> None:
        if self.scpi.try_ask("FDHX?") == "2":
            # FDH2 sends arrays with no header, and so with no length.
            self.change(Change(["FDH1"], [Undo("FDH2", "FDHX?", "2")]))
        super().use_format(text=text)

    def switch_term(self, idle: int, source: int) -> str | None:
        # No way is known to switch a ShockLine's factory calibration off.
        return None if self._is_shockline else f"USR,A{idle},B{idle},PORT{source}"

    def define_switch_terms(self, parameters: Sequence[str], terms: Sequence[str]) -> None:
        super().define_switch_terms(parameters, terms)
        self._ratios = {
            trace: (term, self.scpi.ask(f"{self.for_trace(self.define_header, trace)}?"))
            for term, trace in self.traces.items()
            if term in terms
        }

    def measures(self, trace: int, definition: str, parameter: str) -> bool:
        is_own_ratio = self._ratios.get(trace) == (parameter, definition)
        return is_own_ratio or super().measures(trace, definition, parameter)

    def redefine(self, trace: int, parameter: str) -> Change:
        change = super().redefine(trace, parameter)
        (undo,) = change.undo
        if not undo.expected.upper().startswith(_RATIO):
            return change
        # Whether a ratio can be set again from the way that it reads back is not known.
        if trace not in self._ratios:
            self.caution(f"Trace {trace} held a ratio, and was borrowed. Check its definition.")
        return Change(change.do, [Undo(undo.command, optional=True)])

    def uncalibrated(self) -> Correction:
        return "factory"

    def factory_switches(self) -> list[tuple[str, str]]:
        return [] if self._is_shockline else [("FRFCALON", "0"), ("FRCVCALON", "0")]

    def sweep(self, averages: int, within_s: float) -> None:
        if averages > 1:
            # Averaging by point is complete after one trigger; by sweep it may not be.
            self.change(self.setting("SENS{c}:AVER:TYP", "POIN"))
            self.scpi.send(f"SENS{self.channel}:AVER:CLE")
        self.scpi.run("TRIG:SING", within_s)

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        trace = self.traces[parameter]
        if not self.scpi.lacks(self.header(self.data_query)):
            try:
                return super().read_parameter(parameter, points)
            except InstrumentRefusalError:
                self.scpi.go_without(self.header(self.data_query))
        display_format = self.for_trace("CALC{c}:PAR{t}:FORM", trace)
        self.change_traces(self.trace_count, self.setting(display_format, "REIM"))
        self.scpi.send(self.for_trace(self.select_command, trace))
        return self.ask_trace("CALC{c}:DATA:FDAT?", points)

    def _internal_trigger(self) -> Change:
        # A ShockLine may know only INT and EXT, or have the VectorStar's AUTO.
        source = (self.scpi.try_ask("TRIG:SOUR?") or "AUTO").upper()
        if source.startswith(("INT", "AUTO")):
            return Change()
        if self._is_shockline and self.try_settings(("TRIG:SOUR", "INT")):
            return Change()
        return self.setting("TRIG:SOUR", "AUTO")
