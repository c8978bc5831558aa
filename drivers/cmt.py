"""Copper Mountain analyzers, through the S2VNA and S4VNA programs. The commands are the ENA's."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from ..core.provenance import Correction
from .ena import Ena
from .errors import InstrumentRefusalError
from .settings import ReadBack
from .undo import Change, Undo

_WAITING = ("WAIT", "WTRG")


class CopperMountain(Ena):
    vendors = "CMT|Copper Mountain|Planar"
    models = ""
    # The format is no part of the survey, since a socket must not be asked for it.
    commands = replace(
        Ena.commands, sweep_time=None, local="SYST:LOC", data_format=None, byte_order=None
    )
    correction_is_optional = True

    _is_raw = False

    def max_traces(self) -> int:
        return 16

    def check_ready(self) -> None:
        if self.scpi.try_ask("SYST:READ?") == "0":
            raise self.unfit("has no analyzer ready (SYST:READ?). Check its USB cable and power.")
        super().check_ready()

    def await_trigger_state(self) -> None:
        # After an abort or a change of settings, the program passes through its stop state.
        if self.scpi.try_ask("TRIG:STAT?") in ("HOLD", "MEAS"):
            self.scpi.wait_until("TRIG:STAT?", _WAITING.__contains__, self.scpi.timeout_s)

    def use_format(self, *, text: bool = False) -> None:
        # On a socket, the Linux server never tells its format, and older ones have no binary.
        if not self.scpi.is_stream:
            self.try_settings(("FORM:DATA", "ASC" if text else "REAL"))

    def uncalibrated(self) -> Correction:
        return "factory"

    def factory_switches(self) -> list[tuple[str, str]]:
        return [("SYST:CORR", "OFF")]

    def bypass_factory_correction(self) -> bool:
        self._is_raw = super().bypass_factory_correction()
        return self._is_raw

    def define(self, parameters: Sequence[str]) -> None:
        self._is_raw = False
        super().define(parameters)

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
        try:
            return super().read_axis(expected)
        except InstrumentRefusalError:  # Older programs send binary over HiSLIP only.
            if not self.try_settings(("FORM:DATA", "ASC")):
                raise
            return super().read_axis(expected)

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        if "/" in parameter:
            a, b = (
                self.ask_trace(f"SENS{{c}}:DATA:RAWD? {r}", points) for r in parameter.split("/")
            )
            with np.errstate(all="ignore"):
                return a / b
        if self._is_raw:  # From the same stage as the receivers' data.
            return self.ask_trace(f"SENS{{c}}:DATA:RAWD? {parameter}", points)
        by_name = self.header("SENS{c}:DATA:CORR?")
        if not self.scpi.lacks(by_name):
            try:
                return self.ask_trace(f"{by_name} {parameter}", points)
            except InstrumentRefusalError:
                self.scpi.go_without(by_name)
        return super().read_parameter(parameter, points)
