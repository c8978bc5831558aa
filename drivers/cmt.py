"""Copper Mountain analyzers, through the S2VNA and S4VNA programs. The commands are the ENA's."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from .ena import Ena
from .errors import InstrumentRefusalError
from .settings import ReadBack
from .undo import Change, Undo


class CopperMountain(Ena):
    vendors = "CMT|Copper Mountain|Planar"
    models = ""
    commands = replace(Ena.commands, sweep_time=None, local="SYST:LOC")

    _corrected = True

    def max_traces(self) -> int:
        return 16

    def check_ready(self) -> None:
        if self.scpi.try_ask("SYST:READ?") == "0":
            raise self.unfit("has no analyzer ready (SYST:READ?). Check its USB cable and power.")
        super().check_ready()

    def await_trigger_state(self) -> None:
        # After an abort or a change of settings, the program passes through its stop state.
        if self.scpi.try_ask("TRIG:STAT?") in ("HOLD", "MEAS"):
            self.scpi.wait_until("TRIG:STAT?", lambda state: state == "WTRG", self.scpi.timeout_s)

    def redefine(self, trace: int, parameter: str) -> Change:
        change = super().redefine(trace, parameter)
        (undo,) = change.undo
        receiver = re.fullmatch(r"(\w+)\((\d+)\)", undo.expected)
        if receiver is None:
            return change
        # A receiver's trace reads back as A(1), but is set with two commands.
        define = Undo(f"{self.for_trace(self.define_header, trace)} {receiver[1]}")
        source = replace(undo, command=f"CALC{self.channel}:PAR{trace}:SPOR {receiver[2]}")
        return Change(change.do, [define, source])

    def switch_term(self, idle: int, source: int) -> str:
        return f"R{idle}{source}/T{idle}{source}"

    def define_switch_terms(self, parameters: Sequence[str], terms: Sequence[str]) -> None:
        """Add nothing: every sweep keeps the receivers' data."""

    def read_axis(self, expected: ReadBack) -> FloatArray:
        self._corrected = expected.correction_on
        try:
            return super().read_axis(expected)
        except InstrumentRefusalError:  # Older programs send binary over HiSLIP only.
            self.use_format(text=True)
            return super().read_axis(expected)

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        if "/" in parameter:
            a, b = (
                self.ask_trace(f"SENS{{c}}:DATA:RAWD? {r}", points) for r in parameter.split("/")
            )
            with np.errstate(all="ignore"):
                return a / b
        if not self._corrected:  # From the same stage as the receivers' data.
            return self.ask_trace(f"SENS{{c}}:DATA:RAWD? {parameter}", points)
        try:
            return self.ask_trace(f"SENS{{c}}:DATA:CORR? {parameter}", points)
        except InstrumentRefusalError:
            return super().read_parameter(parameter, points)
