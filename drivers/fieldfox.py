"""Keysight FieldFox handheld analyzers, in network analyzer mode."""

import time

from .driver import Commands
from .numbered_traces import NumberedTraces
from .pna import KEYSIGHT
from .undo import Change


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
        survey=("INIT:CONT?", "DISP:WIND:SPL?"),
    )
    uncorrected_warning = (
        "No user calibration is on, so the sweep has at most the factory's correction. Calibrate "
        "the analyzer for the best result."
    )
    count_header = "CALC:PAR:COUN"
    define_header = "CALC:PAR{t}:DEF"
    select_command = "CALC:PAR{t}:SEL"
    selected_query = None
    data_query = "CALC:DATA:SDAT?"

    def max_traces(self) -> int:
        return 4

    def check_ready(self) -> None:
        super().check_ready()
        mode = self.scpi.ask("INST?").strip("\"'")
        if mode.upper() != "NA":
            # Switching could reset the mode and its calibration, which cannot be undone.
            raise self.unfit(f"is in {mode} mode (INST?). Switch it to NA mode.")

    def hold(self) -> None:
        self.change(self.setting("INIT:CONT", 0), self.on_restore("INIT:CONT 0"))

    def keep_display(self) -> list[Change]:
        # The active trace cannot be asked for, so the first is the best that can be done.
        return [self.on_restore("CALC:PAR1:SEL"), self.keep("DISP:WIND:SPL", optional=True)]

    def sweep(self, averages: int, within_s: float) -> None:
        deadline = time.monotonic() + within_s
        by_point = averages > 1 and (self.scpi.try_ask("SENS:AVER:MODE?") or "")[:4] == "POIN"
        self.scpi.send("SENS:AVER:CLE")
        for _ in range(1 if by_point else averages):
            self.scpi.run("INIT", max(deadline - time.monotonic(), self.scpi.timeout_s))
