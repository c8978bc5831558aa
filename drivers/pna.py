"""Keysight PNA, PNA-X and PNA-L, and the E5080, P50xx, P93xx and M9xxx with their firmware."""

from ..core.arrays import ComplexArray, FloatArray
from .checks import as_number
from .driver import Commands
from .errors import InstrumentRefusalError
from .named_traces import PREFIX, NamedTraces
from .settings import ReadBack
from .undo import Change, Undo, fields, is_plain, unverified_if

KEYSIGHT = "Keysight|Agilent|Hewlett"


class Pna(NamedTraces):
    vendors = KEYSIGHT
    models = r"N52\d\d|E83[56]\d|E5080|E5081|P50\d\d|P93\d\d|M9[348]\d\d"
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
            "SENS{c}:SWE:MODE?",
            "SENS{c}:SWE:GRO:COUN?",
        ),
    )
    catalog_query = "CALC{c}:PAR:CAT:EXT?"
    add_commands = ("CALC{c}:PAR:EXT '{name}','{parameter}'",)
    delete_command = "CALC{c}:PAR:DEL '{name}'"

    _by_number = False

    def check_ready(self) -> None:
        super().check_ready()
        channels = fields(self.scpi.ask("SYST:CHAN:CAT?"))
        if self.channel not in map(as_number, channels):
            raise self.unfit(
                f"has no channel {self.channel}: SYST:CHAN:CAT? lists "
                f"{', '.join(channels) or 'none'}. Set it up on the analyzer, or choose another."
            )

    def hold(self) -> None:
        self.change(
            unverified_if(self.setting("SENS{c}:SWE:MODE", "HOLD"), "SING", "GRO"),
            self.setting("TRIG:SOUR", "IMM"),
            self.keep("SENS{c}:SWE:GRO:COUN"),
            self._keep_active_channel(),
            self.keep_selection(),
        )
        if self._selected_name(self.channel) == "":
            # The correction state can only be asked of a selected measurement.
            self.scpi.send(self._select_first())

    def keep_selection(self) -> Change:
        return self._keep_selection_in(self.channel)

    def keep_correction(self) -> Change:
        select = self.keep_selection().undo or [Undo(self._select_first(), optional=True)]
        return Change(undo=[*select, *super().keep_correction().undo], always=True)

    def is_left_uncorrected(self, parameter: str) -> bool:
        self._select(parameter)
        return self.scpi.try_ask(f"CALC{self.channel}:CORR:IND?") == "NONE"

    def switch_term(self, idle: int, source: int) -> str:
        return f"a{idle}/b{idle},{source}"

    def sweep(self, averages: int, within_s: float) -> None:
        sense = f"SENS{self.channel}"
        by_point = averages > 1 and (self.scpi.try_ask(f"{sense}:AVER:MODE?") or "")[:4] == "POIN"
        # The count comes first: the mode is what starts the group.
        self.scpi.send(f"{sense}:AVER:CLE", f"{sense}:SWE:GRO:COUN {1 if by_point else averages}")
        self.scpi.run(f"{sense}:SWE:MODE GRO", within_s)
        self.scpi.wait_until(f"{sense}:SWE:MODE?", lambda mode: mode == "HOLD", within_s)

    def read_axis(self, expected: ReadBack) -> FloatArray:
        self._select(self.s_parameter(self.ports[1], self.ports[0]))
        if not self._by_number:
            try:
                return super().read_axis(expected)
            except InstrumentRefusalError:
                # Old firmware has only the selected measurement; new models may have only MEAS.
                self._by_number = True
        self._select(self.s_parameter(self.ports[1], self.ports[0]))
        return self.ask_axis(f"CALC{{c}}:MEAS{self._selected_number(self.channel)}:X?", expected)

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        self._select(parameter)
        if not self._by_number:
            try:
                return self.ask_trace("CALC{c}:DATA? SDATA", points)
            except InstrumentRefusalError:
                self._by_number = True
                self._select(parameter)
        return self.ask_trace(
            f"CALC{{c}}:MEAS{self._selected_number(self.channel)}:DATA:SDATA?", points
        )

    def _select(self, parameter: str) -> None:
        self.scpi.send(f"CALC{self.channel}:PAR:SEL '{self.trace_name(parameter)}'")

    def _select_first(self) -> str:
        names = self.catalog()[::2]
        if not names or names == ["NO CATALOG"] or not is_plain(f"'{names[0]}'"):
            raise self.unfit(f"has no measurement on channel {self.channel}. Add a trace to it.")
        return f"CALC{self.channel}:PAR:SEL '{names[0]}'"

    def _selected_name(self, channel: int) -> str | None:
        name = self.scpi.try_ask(f"CALC{channel}:PAR:SEL?")
        return name and name.strip("\"'")

    def _selected_number(self, channel: int) -> int:
        return round(self.scpi.ask_number(f"CALC{channel}:PAR:MNUM?"))

    def _keep_selection_in(self, channel: int) -> Change:
        name = self._selected_name(channel)
        if name is not None and (not name or name.startswith(PREFIX)):
            return Change()
        # Always sent: a new connection may have no selection, and then cannot be asked for it.
        select = f"CALC{channel}:PAR:MNUM {self._selected_number(channel)}"
        return Change(undo=[Undo(select, optional=True)])

    def _keep_active_channel(self) -> Change:
        # Selecting a measurement makes its channel the active one.
        active = round(as_number(self.scpi.try_ask("SYST:ACT:CHAN?") or "") or self.channel)
        return Change() if active == self.channel else self._keep_selection_in(active)
