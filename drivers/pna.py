"""Keysight PNA, PNA-X and PNA-L, and the E5080, P50xx, P93xx and M9xxx with their firmware."""

import re
from dataclasses import replace

from ..core.arrays import ComplexArray, FloatArray
from ..core.provenance import Correction, Provenance
from .checks import as_number
from .commands import Commands
from .errors import InstrumentRefusalError, InstrumentTimeoutError
from .named_traces import PREFIX, NamedTraces
from .settings import ReadBack
from .undo import Change, Undo, fields, is_plain, unverified_if

KEYSIGHT = "Keysight|Agilent|Hewlett"

# Models whose data are raw with correction off. All others have a factory correction.
_BENCHTOP = r"N52|E83|NA52"
# These cannot read both reference receivers in one sweep; nor can an N5230 with four ports.
_SHARED_REFERENCE = r"N523[129]"
_GAIN_RANGING = r"E5080B|E5081|P50|M98|M9485"
_HAS_NUMBERS, _HAS_CALC_AXIS = (8, 33), (9,)
_FULL = re.compile(r"Full \d+ ?P[^(]*\(([\d, ]+)\)", re.IGNORECASE)
_PARTIAL = re.compile(r"Resp|Enh", re.IGNORECASE)


class Pna(NamedTraces):
    vendors = KEYSIGHT
    models = r"NA?52\d\d|E83[56]\d|E5080|E5081|P50\d\d|P9[34]\d\d|M9[348]\d\d"
    commands = Commands(
        power="SOUR{c}:POW{p}",
        port_count="SYST:CAP:HARD:PORT:COUN?",
        axis="CALC{c}:X?",
        binary="REAL,64",
        text="ASC,0",
        local="SYST:LOC",
        survey=(
            "CALC{c}:PAR:CAT:EXT?",
            "CALC{c}:PAR:SEL?",
            "SYST:ACT:CHAN?",
            "TRIG:SOUR?",
            "TRIG:SCOP?",
            "SENS{c}:SWE:MODE?",
            "SENS{c}:SWE:GRO:COUN?",
        ),
        rf_output="OUTP",
        impedance="SENS:CORR:IMP:INP:MAGN",
        port_extension=("SENS{c}:CORR:EXT",),
        fixturing=("CALC{c}:FSIM:STAT",),
    )
    names_its_calibration = True
    captures_four_ports = True
    catalog_query = "CALC{c}:PAR:CAT:EXT?"
    add_commands = ("CALC{c}:PAR:EXT '{name}','{parameter}'",)
    delete_command = "CALC{c}:PAR:DEL '{name}'"

    @property
    def _has_numbers(self) -> bool:
        return not self.identity.is_older_than(*_HAS_NUMBERS)

    def check_ready(self) -> None:
        super().check_ready()
        channels = fields((self._has_numbers and self.scpi.try_ask("SYST:CHAN:CAT?")) or "")
        if channels and self.channel not in map(as_number, channels):
            raise self.unfit(
                f"has no channel {self.channel}: SYST:CHAN:CAT? lists {', '.join(channels)}. "
                "Set it up on the analyzer, or choose another."
            )

    def hold(self) -> None:
        self.change(
            unverified_if(self.setting("SENS{c}:SWE:MODE", "HOLD"), "SING", "GRO"),
            self.setting("TRIG:SOUR", "IMM"),
            self._widen_scope(),
            self.keep("SENS{c}:SWE:GRO:COUN"),
            self._keep_active_channel(),
            selection := self.keep_selection(),
        )
        if not selection.undo:
            # The correction state can only be asked of a selected measurement.
            self.scpi.send(self._select_first())

    def keep_selection(self) -> Change:
        return self._keep_selection_in(self.channel)

    def keep_correction(self) -> Change:
        select = self.keep_selection().undo or [Undo(self._select_first(), optional=True)]
        return Change(undo=[*select, *super().keep_correction().undo], always=True)

    def read_calibration(self, correction_on: bool) -> Provenance:
        if not correction_on:
            return super().read_calibration(correction_on)
        self._select(self.transmission_name)
        state = (self.scpi.try_ask(f"CALC{self.channel}:CORR:IND?") or "").upper()
        if state == "NONE":
            return Provenance(correction="partial")
        name = (self.scpi.try_ask(f"CALC{self.channel}:CORR:TYPE?") or "").strip("\"' ")[:80]
        interpolated = {"INT": True, "MAST": False}.get(state)
        data = Provenance(
            correction="unspecified", calibration=name or None, interpolated=interpolated
        )
        full = _FULL.match(name)
        if _PARTIAL.search(name) or (full and set(self.ports) - {*map(as_number, fields(full[1]))}):
            return replace(data, correction="partial")
        if state == "INV":
            return replace(data, correction="doubtful")
        return (
            replace(data, correction="full") if full and state in ("MAST", "INT", "DELT") else data
        )

    def uncalibrated(self) -> Correction:
        return "raw" if self.identity.is_model(_BENCHTOP) else "factory"

    def factory_switches(self) -> list[tuple[str, str]]:
        return [("SYST:FCOR:CHAN{c}:COUP", "OFF")]

    def bypass_factory_correction(self) -> bool:
        # Gain ranging first: without the factory's correction, a range that moves is an error.
        ranging = [("SYST:FCOR:CHAN{c}:RFR", "OFF")] * self.identity.is_model(_GAIN_RANGING)
        switches = [*ranging, *self.factory_switches()]
        return self.try_settings(*switches) and self.is_factory_correction_off()

    def switch_term(self, idle: int, source: int) -> str | None:
        if self.identity.is_model("N5230"):
            is_valid = as_number(self.scpi.try_ask(self.commands.port_count or "") or "") == 2
        else:
            is_valid = not self.identity.is_model(_SHARED_REFERENCE)
        return f"a{idle}/b{idle},{source}" if is_valid else None

    def sweep(self, averages: int, within_s: float) -> None:
        sense = f"SENS{self.channel}"
        by_point = averages > 1 and (self.scpi.try_ask(f"{sense}:AVER:MODE?") or "")[:4] == "POIN"
        # The count comes first: the mode is what starts the group.
        self.scpi.send(f"{sense}:AVER:CLE", f"{sense}:SWE:GRO:COUN {1 if by_point else averages}")
        self.scpi.run(f"{sense}:SWE:MODE GRO", within_s)
        self.scpi.wait_until(f"{sense}:SWE:MODE?", lambda mode: mode == "HOLD", within_s)

    def read_axis(self, expected: ReadBack) -> FloatArray:
        query = self.query(self.commands.axis)
        if not (self.identity.is_older_than(*_HAS_CALC_AXIS) or self.scpi.lacks(query)):
            self._select(self.transmission_name)
            try:
                return self.ask_axis(query, expected)
            except (InstrumentRefusalError, InstrumentTimeoutError):
                self.scpi.go_without(query)
        # The newest models may have only the tree of numbered measurements, the oldest only SENS.
        if not self.identity.is_older_than(*_HAS_CALC_AXIS):
            self._select(self.transmission_name)
            if number := self._selected_number(self.channel):
                return self.ask_axis(f"CALC{{c}}:MEAS{number}:X?", expected)
        return self.ask_axis("SENS{c}:X?", expected)

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        query = self.query("CALC{c}:DATA? SDATA")
        self._select(parameter)
        if not self.scpi.lacks(query):
            try:
                return self.ask_trace(query, points)
            except InstrumentRefusalError:
                self.scpi.go_without(query)
                self._select(parameter)
        number = round(self.scpi.ask_number(f"CALC{self.channel}:PAR:MNUM?"))
        return self.ask_trace(f"CALC{{c}}:MEAS{number}:DATA:SDATA?", points)

    def _widen_scope(self) -> Change:
        # Not to ALL, which would also switch every channel's point trigger off.
        is_narrow = (self.scpi.try_ask("TRIG:SCOP?") or "").startswith("ACT")
        return self.setting("TRIG:SCOP", "CURR") if is_narrow else Change()

    def _select(self, parameter: str) -> None:
        self.scpi.send(f"CALC{self.channel}:PAR:SEL '{self.trace_name(parameter)}'")

    def _select_first(self) -> str:
        # By number where it can be: for a trace with a title, the catalogue has that for its name.
        listed = self._has_numbers and self.scpi.try_ask(f"SYST:MEAS:CAT? {self.channel}")
        if numbers := [each for each in fields(listed or "") if each.isdecimal()]:
            return f"CALC{self.channel}:PAR:MNUM {numbers[0]}"
        names = self.catalog()[::2]
        if not names or names == ["NO CATALOG"] or not is_plain(f"'{names[0]}'"):
            raise self.unfit(f"has no measurement on channel {self.channel}. Add a trace to it.")
        return f"CALC{self.channel}:PAR:SEL '{names[0]}'"

    def _selected_number(self, channel: int) -> int | None:
        query = f"CALC{channel}:PAR:MNUM?"
        reply = self._has_numbers and self.scpi.try_ask(query, depends_on_state=True)
        return round(as_number(reply or "") or 0) or None

    def _keep_selection_in(self, channel: int) -> Change:
        reply = self.scpi.try_ask(f"CALC{channel}:PAR:SEL?", depends_on_state=True)
        name = reply and reply.strip("\"'")
        if name is not None and (not name or name.startswith(PREFIX)):
            return Change()
        # Always sent: a new connection may have no selection, and then cannot be asked for it.
        if number := self._selected_number(channel):
            return Change(undo=[Undo(f"CALC{channel}:PAR:MNUM {number}", optional=True)])
        if name and is_plain(f"'{name}'"):
            return Change(undo=[Undo(f"CALC{channel}:PAR:SEL '{name}'", optional=True)])
        return Change()

    def _keep_active_channel(self) -> Change:
        # Selecting a measurement makes its channel the active one.
        active = round(as_number(self.scpi.try_ask("SYST:ACT:CHAN?") or "") or self.channel)
        return Change() if active == self.channel else self._keep_selection_in(active)
