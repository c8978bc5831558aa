"""Rohde & Schwarz ZNA, ZNB, ZNBT, ZNC, ZND, ZNL, ZVA, ZVB and ZVT."""

from ..core.arrays import ComplexArray
from ..core.provenance import Correction, Provenance
from .checks import as_number
from .commands import Commands
from .named_traces import PREFIX, NamedTraces
from .undo import Change, fields

_OLDER_LINE = "ZV[ABT]"
_NOT_APPLIED = ("", "cal off", "cal off!")
_INTERPOLATED = ("cai", "cal int")
# Reflection and transmission normalizations, one port, and one path.
_PARTIAL_TYPES = ("REFL", "RSH", "FOP", "FTR", "RTR", "FRTR", "OPTP")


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
        rf_output="OUTP",
        impedance="SENS{c}:PORT{p}:ZREF",
        port_extension=("SENS{c}:CORR:OFFS{p}:STAT",),
        fixturing=("CALC{c}:TRAN:VNET:SEND:DEEM{p}", "CALC{c}:TRAN:VNET:SEND:EMB{p}"),
    )
    correction_is_optional = True
    names_its_calibration = True
    captures_four_ports = True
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
        if as_number(self.scpi.try_ask("INST:NSEL?") or "") != self.channel:
            catalog = self.scpi.try_ask("CONF:CHAN:CAT?")
            if catalog is not None and self.channel not in map(as_number, fields(catalog)[::2]):
                raise self.unfit(
                    f"has no channel {self.channel}: CONF:CHAN:CAT? lists {catalog}. Set it up on "
                    "the analyzer, or choose another."
                )

    def hold(self) -> None:
        is_older = self.identity.is_model(_OLDER_LINE)
        self.change(
            self.keep("INST:NSEL", optional=True),
            self.setting("INIT{c}:CONT", "OFF"),
            self.setting("TRIG{c}:SOUR", "IMM"),
            # There, INIT would otherwise sweep every channel, each at its own power.
            self.setting("INIT{c}:SCOP", "SING", optional=True) if is_older else Change(),
            self.keep("SENS{c}:SWE:COUN"),
            self.on_restore("ABOR"),
        )

    def keep_selection(self) -> Change:
        kept = self.keep("CALC{c}:PAR:SEL", optional=True)
        names = [name for step in kept.undo for name in fields(step.expected)]
        return kept if names and not names[0].startswith(PREFIX) else Change()

    def read_power(self) -> float | None:
        channel_dbm = self.scpi.ask_number(self.query(self.commands.power))
        levels = []
        for port in self.ports:
            reply = self.scpi.try_ask(f"SOUR{self.channel}:POW{port}:OFFS?") or ""
            offset, _, mode = reply.upper().partition(",")
            if (offset_db := as_number(offset)) is None:
                self.caution(f"Port {port} did not tell its power offset, which was taken as 0 dB.")
            levels.append((offset_db or 0.0) + (0.0 if "ONLY" in mode else channel_dbm))
        return max(levels)

    def ask_correction(self) -> bool | None:
        # What the state reads with no calibration is not known, so it is asked only with one.
        count = self.scpi.try_ask(f"SENS{self.channel}:CORR:DATA:PAR:COUN?")
        return False if as_number(count or "") == 0 else super().ask_correction()

    def read_calibration(self, correction_on: bool) -> Provenance:
        if not correction_on and self.ask_correction() is False:
            return Provenance(correction="factory")
        labels = {self._label(parameter) for parameter in self.s_parameter_names}
        if None in labels:
            return Provenance(correction="unspecified" if correction_on else "unknown")
        if labels <= {*_NOT_APPLIED}:
            return Provenance(correction="factory")
        query = f"SENS{self.channel}:CORR:DATA:PAR? TYPE"
        name = (self.scpi.try_ask(query) or "").strip("\"' ").upper()[:80] or None
        correction: Correction = "unspecified"
        if labels & {*_NOT_APPLIED, "cav"} or name in _PARTIAL_TYPES:
            correction = "partial"
        elif "ca?" in labels:
            correction = "doubtful"
        elif name and labels <= {"cal", *_INTERPOLATED}:
            correction = "full"
        interpolated = True if labels & {*_INTERPOLATED} else False if "cal" in labels else None
        return Provenance(correction=correction, calibration=name, interpolated=interpolated)

    def factory_switches(self) -> list[tuple[str, str]]:
        return [("SENS{c}:CORR:FACT", "OFF")] if self.identity.is_model(_OLDER_LINE) else []

    def s_parameter(self, receiver: int, source: int) -> str:
        return f"S{receiver:02}{source:02}" if max(receiver, source) > 9 else f"S{receiver}{source}"

    def switch_term(self, idle: int, source: int) -> str | None:
        # The newer lines cannot switch their factory correction off, and it covers the switch.
        is_valid = self.identity.is_model(_OLDER_LINE)
        return f"A{idle}D{source}/B{idle}D{source}" if is_valid else None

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

    def _label(self, parameter: str) -> str | None:
        self._select(parameter)
        label = self.scpi.try_ask(f"SENS{self.channel}:CORR:SST?")
        return label and label.strip("\"' ").lower()

    def _select(self, parameter: str) -> None:
        self.scpi.send(f"CALC{self.channel}:PAR:SEL '{self.trace_name(parameter)}'")
