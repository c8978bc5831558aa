"""HP and Agilent 8753, 8719, 8720 and 8722, whose mnemonics are older than SCPI."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from ..core.provenance import Correction, Provenance
from .checks import as_flag
from .commands import Commands
from .decoding import TEXT, DecodingError, as_trace, decode_axis, decode_numbers
from .driver import Driver
from .error_reports import HP_ERROR_QUEUE
from .errors import BadDataError
from .handshake import Handshake
from .identity import Identity
from .settings import ReadBack
from .undo import Change, Undo

_IDENTITY = re.compile(r"(HEWLETT|HP|Agilent)[^,]*?,?\s*(HP ?)?87(53|19|20|22)", re.IGNORECASE)
_MEASUREMENTS = ("S11", "S21", "S12", "S22", "AR", "BR", "AB", "MEASA", "MEASB", "MEASR")
_SWEEP_TYPES = {
    "LINFREQ": "linear",
    "LOGFREQ": "log",
    "LISFREQ": "segmented",
    "CWTIME": "CW time",
    "POWS": "power",
}
_FULL_CALIBRATIONS = ("CALIFUL2", "CALITRL2")
# OPC? goes before the command that it waits for.
_AWAITED_SWEEP = ("OPC?;{command};",)
_BIG_ENDIAN_DOUBLES = ">f8"
_NUMBERS_PER_LIMIT_LINE = 4


class Hp8753(Driver):
    """It measures on the active channel, and sweeps once for each parameter."""

    vendors = "HEWLETT|HP|Agilent"
    has_channels = False
    names_its_calibration = True
    error_report = HP_ERROR_QUEUE
    handshake = Handshake(
        identify="OUTPIDEN", completion=("{command}", "OPC?;NOOP;"), bus_local=True
    )
    commands = Commands(
        start="STAR",
        stop="STOP",
        points="POIN",
        if_bandwidth="IFBW",
        power="POWE",
        averaging="AVERO",
        average_count="AVERFACT",
        sweep_type=None,
        sweep_time="SWET?",
        correction="CORR",
        data_format=None,
        byte_order=None,
        survey=("LINFREQ?", "LOGFREQ?", "HOLD?", "S11?", "S21?", "S12?", "S22?"),
        rf_output="SOUP",
        impedance="SETZ",
        port_extension=("PORE",),
    )

    #: The traces of the last sweeps, in their order. The analyzer holds only the last of them.
    _traces: dict[str, ComplexArray] | None = None
    _points = 0

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return _IDENTITY.match(identity.text) is not None

    def check_identity(self) -> None:
        if self.identity.model.upper().endswith("ET"):
            raise self.unfit("measures in one direction only. A model with both is needed.")

    def read_serial(self) -> str | None:
        if self.identity.serial.strip("0"):
            return None
        serial = (self.scpi.try_ask("OUTPSERN") or "").strip("\"' ")
        return serial if serial.isalnum() else None

    def check_ready(self) -> None:
        super().check_ready()
        if max(self.ports) > 2:
            raise self.unfit(f"has 2 ports, so port {max(self.ports)} cannot be used.")
        if as_flag(self.scpi.try_ask("TIMDTRAN?") or ""):
            raise self.unfit("shows the time domain (TIMDTRAN?). Switch the transform off.")

    def hold(self) -> None:
        is_held = self.scpi.ask_flag("HOLD?")
        resume = Change() if is_held else Change(["HOLD"], [Undo("CONT", "HOLD?", "0")])
        self.change(resume, self.on_restore("HOLD"))

    def read_sweep_type(self) -> str:
        return _SWEEP_TYPES.get(self._sweep_mnemonic() or "", "of an unknown type")

    def make_linear(self) -> Change:
        present = self._sweep_mnemonic()
        return Change(["LINFREQ"], [Undo(present, f"{present}?", "1")]) if present else Change()

    def use_format(self, *, text: bool = False) -> None:
        # The format cannot be asked for, so it goes back to that of a preset.
        self.change(self.on_restore("FORM4"))
        self.scpi.send("FORM4" if text else "FORM3")
        self.encoding = TEXT if text else _BIG_ENDIAN_DOUBLES

    def define(self, parameters: Sequence[str]) -> None:
        shown = self._shown()
        self.change(Change(undo=[Undo(shown, f"{shown}?", "1")]))

    def read_correction(self) -> bool:
        """Return whether any parameter is corrected, and leave such a one chosen."""
        if super().read_correction():
            return True
        self.define(self.s_parameter_names)
        return any(map(self._is_corrected, self.s_parameter_names))

    def keep_correction(self) -> Change:
        return Change(undo=[Undo(self._shown()), *super().keep_correction().undo], always=True)

    def read_calibration(self, correction_on: bool) -> Provenance:
        corrected = list(map(self._is_corrected, self.s_parameter_names))
        if not all(corrected):
            return Provenance(correction="partial" if any(corrected) else "raw")
        name = self._chosen(_FULL_CALIBRATIONS)
        is_untold = any(self.scpi.lacks(f"{each}?") for each in _FULL_CALIBRATIONS)
        correction: Correction = "full" if name else "unspecified" if is_untold else "partial"
        return Provenance(correction=correction, calibration=name)

    def sweep(self, averages: int, within_s: float) -> None:
        # That one sweep holds all four, under a full calibration, is not confirmed.
        self._points = round(self.scpi.ask_number("POIN?"))
        previous = list(self._traces.values())[-1] if self._traces else None
        self._traces = {}
        for parameter in self.s_parameter_names:
            self.scpi.send(parameter, *["AVERREST"] * (averages > 1))
            command = f"NUMG{averages}" if averages > 1 else "SING"
            self.scpi.run(command, within_s, completion=_AWAITED_SWEEP)
            trace = self._read_buffer()
            if previous is not None and np.array_equal(trace, previous):
                raise BadDataError(
                    f"{self.scpi} sent {parameter} identical to the sweep before: it did not "
                    "sweep again. Check its trigger."
                )
            self._traces[parameter] = previous = trace

    def read_axis(self, expected: ReadBack) -> FloatArray:
        if expected.sweep_type == "linear":
            return np.linspace(expected.start_hz, expected.stop_hz, expected.points)
        # The results of the limit test are the one place where it lists its frequencies.
        data = self.scpi.ask_data("OUTPLIML", lines=expected.points)
        try:
            return decode_axis(data, expected, lambda n: n[::_NUMBERS_PER_LIMIT_LINE])[0]
        except DecodingError as error:
            raise self.scpi.bad_data("OUTPLIML", str(error)) from None

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        traces = self._traces or {}
        if self.encoding == TEXT and parameter == list(traces)[-1]:  # The probe's second reading.
            return self._read_buffer()
        return traces[parameter]

    def _shown(self) -> str:
        shown = next((name for name in _MEASUREMENTS if self.scpi.ask_flag(f"{name}?")), None)
        if shown is None:
            raise self.unfit("shows a measurement that could not be put back. Choose S11.")
        return shown

    def _is_corrected(self, parameter: str) -> bool:
        # Correction is on only while a parameter that it covers is chosen.
        self.scpi.send(parameter)
        return self.scpi.ask_flag("CORR?")

    def _read_buffer(self) -> ComplexArray:
        data = self.scpi.ask_data("OUTPDATA", lines=self._points if self.encoding == TEXT else None)
        try:
            return as_trace(decode_numbers(data, self.encoding), self._points)
        except DecodingError as error:
            raise self.scpi.bad_data("OUTPDATA", str(error)) from None

    def _sweep_mnemonic(self) -> str | None:
        usual, others = list(_SWEEP_TYPES)[:2], list(_SWEEP_TYPES)[2:]
        found = next((name for name in usual if self.scpi.ask_flag(f"{name}?")), None)
        return found or self._chosen(others)

    def _chosen(self, mnemonics: Iterable[str]) -> str | None:
        """Return the first of these optional choices that says that it is the chosen one."""
        return next((m for m in mnemonics if as_flag(self.scpi.try_ask(f"{m}?") or "")), None)
