"""Keysight FieldFox handheld analyzers, in network analyzer mode."""

import time

from ..core.provenance import Correction
from .checks import as_flag
from .commands import Commands
from .numbered_traces import NumberedTraces
from .pna import KEYSIGHT
from .undo import Change

_LEVELLING = "SOUR:POW:ALC"


class FieldFox(NumberedTraces):
    vendors = KEYSIGHT
    models = r"N99\d\d"
    has_channels = False
    commands = Commands(
        start="SENS:FREQ:STAR",
        stop="SENS:FREQ:STOP",
        points="SENS:SWE:POIN",
        if_bandwidth="SENS:BWID",
        power="SOUR:POW",
        averaging=None,
        average_count="SENS:AVER:COUN",
        sweep_type=None,
        sweep_time="SENS:SWE:MTIM?",
        correction="SENS:CORR:USER",
        axis="SENS:FREQ:DATA?",
        # Blocks are little-endian, and FORM:BORD is not supported.
        byte_order=None,
        binary="REAL,64",
        text="ASC,0",
        local="INST:GTL",
        survey=("INIT:CONT?", "DISP:WIND:SPL?", "SOUR:POW:ALC?"),
    )
    correction_is_optional = True
    count_header = "CALC:PAR:COUN"
    define_header = "CALC:PAR{t}:DEF"
    select_command = "CALC:PAR{t}:SEL"
    selected_query = None
    data_query = "CALC:DATA:SDAT?"

    def max_traces(self) -> int:
        return 4

    def check_identity(self) -> None:
        if self.identity.is_older_than(8):
            raise self.unfit(
                f"has firmware {self.identity.firmware}, which is too old to trigger a sweep "
                "(INIT). Install A.08.00 or later."
            )

    def check_ready(self) -> None:
        super().check_ready()
        mode = self.scpi.ask("INST?").strip("\"'")
        if mode.upper() != "NA":
            # Switching could reset the mode and its calibration, which cannot be undone.
            raise self.unfit(f"is in {mode} mode (INST?). Switch it to NA mode.")

    def hold(self) -> None:
        held = self.setting("INIT:CONT", 0)
        self.change(Change(undo=held.undo, always=bool(held.do)), self.on_restore("INIT:CONT 0"))
        if held.do:  # It may finish the sweep that is under way first.
            sweep_s = len(self.ports) * (self.read_sweep_time() or 0.0)
            self.scpi.run(held.do[0], self.scpi.timeout_s + sweep_s)

    def read_power(self) -> float | None:
        levelling = self._levelling()
        if not levelling:
            self.caution(
                f"The analyzer did not tell whether its power level applies ({_LEVELLING}?), so "
                "the power may be above the ceiling."
            )
        return None if levelling in ("HIGH", "LOW") else super().read_power()

    def is_at_full_power(self) -> bool:
        return self._levelling() == "HIGH"

    def power_changes(self, power_dbm: float) -> list[Change]:
        # A level applies only with manual levelling.
        return [self.setting(_LEVELLING, "MAN", optional=True), *super().power_changes(power_dbm)]

    def uncalibrated(self) -> Correction:
        # This state also counts the factory's CalReady.
        return "raw" if as_flag(self.scpi.try_ask("SENS:CORR?") or "") is False else "factory"

    def keep_display(self) -> list[Change]:
        # The active trace cannot be asked for, so the first is the best that can be done.
        return [self.on_restore("CALC:PAR1:SEL"), self.keep("DISP:WIND:SPL", optional=True)]

    def sweep(self, averages: int, within_s: float) -> None:
        deadline = time.monotonic() + within_s
        by_point = averages > 1 and (self.scpi.try_ask("SENS:AVER:MODE?") or "")[:4] == "POIN"
        self.scpi.send("SENS:AVER:CLE")
        for _ in range(1 if by_point else averages):
            self.scpi.run("INIT", max(deadline - time.monotonic(), self.scpi.timeout_s))

    def _levelling(self) -> str:
        return (self.scpi.try_ask(f"{_LEVELLING}?") or "").strip("\"'").upper()
