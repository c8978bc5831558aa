"""Rohde & Schwarz ZNA, ZNB, ZNBT, ZNC, ZND, ZNL, ZVA, ZVB and ZVT."""

from ..core.arrays import ComplexArray
from .checks import as_number
from .driver import Commands
from .named_traces import PREFIX, NamedTraces
from .undo import Change, fields


class RohdeSchwarz(NamedTraces):
    vendors = r"Rohde\W*Schwarz"
    models = "ZN[ABCDL]|ZV[ABT]"
    commands = Commands(
        port_count="INST:PORT:COUN?",
        axis="CALC{c}:DATA:STIM?",
        binary="REAL,64",
        local="@LOC",
        survey=(
            "CALC{c}:PAR:CAT?",
            "CALC{c}:PAR:SEL?",
            "INST:NSEL?",
            "INIT{c}:CONT?",
            "TRIG{c}:SOUR?",
            "SENS{c}:SWE:COUN?",
        ),
    )
    catalog_query = "CALC{c}:PAR:CAT?"
    add_commands = ("CALC{c}:PAR:SDEF '{name}','{parameter}'",)
    delete_command = "CALC{c}:PAR:DEL '{name}'"

    def check_ready(self) -> None:
        super().check_ready()
        language = (self.scpi.try_ask("SYST:LANG?") or "SCPI").strip("\"'")
        if language.upper() != "SCPI":
            raise self.unfit(
                f"is emulating {language} (SYST:LANG?). Set its remote language to the default."
            )
        # Most commands would create a channel that does not exist.
        if self.scpi.ask_number("INST:NSEL?") != self.channel:
            catalog = self.scpi.try_ask("CONF:CHAN:CAT?")
            if catalog is not None and self.channel not in map(as_number, fields(catalog)[::2]):
                raise self.unfit(
                    f"has no channel {self.channel}: CONF:CHAN:CAT? lists {catalog}. Set it up on "
                    "the analyzer, or choose another."
                )

    def hold(self) -> None:
        self.change(
            self.keep("INST:NSEL"),
            self.setting("INIT{c}:CONT", "OFF"),
            self.setting("TRIG{c}:SOUR", "IMM"),
            self.keep("SENS{c}:SWE:COUN"),
            self.on_restore("ABOR"),
        )

    def keep_selection(self) -> Change:
        kept = self.keep("CALC{c}:PAR:SEL", optional=True)
        names = [name for step in kept.undo for name in fields(step.expected)]
        return kept if names and not names[0].startswith(PREFIX) else Change()

    def is_left_uncorrected(self, parameter: str) -> bool:
        self._select(parameter)
        label = self.scpi.try_ask(f"SENS{self.channel}:CORR:SST?")
        return label is not None and label.strip("\"' ").lower() in ("", "cal off")

    def s_parameter(self, receiver: int, source: int) -> str:
        return f"S{receiver:02}{source:02}" if max(receiver, source) > 9 else f"S{receiver}{source}"

    def switch_term(self, idle: int, source: int) -> str:
        return f"A{idle}D{source}/B{idle}D{source}"

    def read_sweep_time(self) -> float | None:
        if self.read_sweep_type() == "segmented":
            return as_number(self.scpi.try_ask(self.query("SENS{c}:SEGM:SWE:TIME:SUM?")) or "")
        return super().read_sweep_time()

    def sweep(self, averages: int, within_s: float) -> None:
        # The average count does not say how many sweeps are taken; the sweep count does.
        self.scpi.send(f"SENS{self.channel}:SWE:COUN {averages}", f"SENS{self.channel}:AVER:CLE")
        self.scpi.run(f"INIT{self.channel}", within_s)

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        self._select(parameter)
        return self.ask_trace("CALC{c}:DATA? SDAT", points)

    def _select(self, parameter: str) -> None:
        self.scpi.send(f"CALC{self.channel}:PAR:SEL '{self.trace_name(parameter)}'")
