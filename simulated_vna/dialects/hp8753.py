"""HP 8753 and 872x: mnemonics and no SCPI, one parameter per sweep, and `#A` blocks."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ...core.arrays import FloatArray
from ...core.sweep import Sweep
from ..panel import Channel, Trace
from ..readings import Processing, Quantity, Reading, Wave
from ..scpi import Command, ScpiError, Suffixes, boolean, commands_in, number, quoted, split
from .base import Dialect
from .replies import Data, WhenSwept

_POINTS = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
_S_PARAMETERS = ("S11", "S12", "S21", "S22")
_RECEIVERS = {
    "AR": Quantity(1, Wave("b", 1), Wave("a", 1)),
    "BR": Quantity(1, Wave("b", 2), Wave("a", 1)),
    "AB": Quantity(1, Wave("b", 1), Wave("b", 2)),
    "MEASA": Quantity(1, Wave("b", 1)),
    "MEASB": Quantity(1, Wave("b", 2)),
    "MEASR": Quantity(1, Wave("a", 1)),
}
_SWEEP_TYPES = {
    "LINFREQ": "LIN",
    "LOGFREQ": "LOG",
    "LISFREQ": "SEGM",
    "CWTIME": "CW",
    "POWS": "POW",
}
_CALIBRATIONS = {"CALIFUL2": "full", "CALIS111": "one_port", "CALIRESP": "response", "CALITRL2": ""}
_FORMS = {"FORM2": (32, "NORM"), "FORM3": (64, "NORM"), "FORM4": (0, "NORM"), "FORM5": (32, "SWAP")}
_ACTIVE_FUNCTIONS = ("STAR", "STOP", "CENT", "SPAN", "POIN", "IFBW", "POWE", "AVERFACT")
_ANSWER_OPC = ("SING", "NUMG", "NOOP", "WAIT", "PRES")
_QUEUE_LENGTH = 20
_SYNTAX_ERROR = 33


class Hp8753(Dialect):
    identities: ClassVar[Mapping[int, str]] = {2: "HEWLETT PACKARD,8753E,0,7.10"}
    frequency_range_hz = (30e3, 6e9)
    power_range_dbm = (-85.0, 10.0)
    if_bandwidths_hz = (10.0, 30.0, 100.0, 300.0, 1e3, 3e3, 3.7e3, 6e3)
    max_averages = 999
    max_channels = 1
    clamps = True
    no_error = '0,"NO ERRORS"'
    integer_format = real_format = "%24.15E"
    reply_separator = b"\n"
    panel_options: ClassVar[Mapping[str, Any]] = {"time_domain": False, "debug": False}

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        super().preset(channels, calibrated=calibrated)
        self._channel.if_bandwidth_hz = 3e3
        self._in_buffer = "S11"
        self._swept: dict[str, tuple[Reading, Processing]] = {}
        self._active_function = "STAR"
        self._owes_completion = False

    @property
    def _channel(self) -> Channel:
        return self.panel.channels[1]

    def add_common_commands(self) -> None:
        """Of IEEE 488.2 it has `*IDN?` alone, and the oldest models lack that."""
        for mnemonic in ("IDN?", "OUTPIDEN", *(() if self.is_model("87..[AB]") else ("*IDN?",))):
            self.add(mnemonic, lambda at: self.identity)
        self.add("OUTPSERN", lambda at: "SIMULATED")
        self.add("OUTPOPTS", lambda at: "006 010")
        self.add("OUTPERRO", lambda at: self.next_error())
        self.add("ESR?", lambda at: self.status.read_events())
        self.add("CLES", lambda at: self.status.read_events() and None)
        self.add("OPC?", lambda at: setattr(self, "_owes_completion", True))
        self.add("PRES", lambda at: self.preset())
        self.add("NOOP", lambda at: None)
        self.add("WAIT", lambda at: WhenSwept())

    def install(self) -> None:
        channel, panel = self.channel, self.whole_panel
        self.add_frequencies("", start="STAR")
        self.setting("POIN", channel, "points", lambda token: _at_least(_POINTS, number(token)))
        self.add("POIN?", lambda at: self._channel.stimulus.points)
        self.setting("IFBW", channel, "if_bandwidth_hz", self.parse_if_bandwidth)
        self.setting("POWE", channel, "power_dbm", self.parse_power)
        self.setting("SOUP", panel, "rf_output", boolean)
        self.setting("SETZ", panel, "impedance_ohm", self.limits(0.1, 500))
        self.setting("TIMDTRAN", panel, "time_domain", boolean)
        self.setting("DEBU", panel, "debug", boolean)
        self.setting("SWET", channel, "sweep_time_s", self.limits(0, 86400, "s"))
        self.add("SWET?", self.reported_sweep_time_s)
        self.setting("AVERO", channel, "averaging", boolean)
        self.setting("AVERFACT", channel, "average_count", self.limits(1, self.max_averages).whole)
        self.add("AVERREST", lambda at: self.sweeper.clear_average(1))
        self.add("OUTPACTI", lambda at: self.table.find(f":{self._active_function}?")[0](at, []))
        self._one_of(_SWEEP_TYPES, lambda: self._channel, "sweep_type")
        parameters = {name: name for name in (*_S_PARAMETERS, *_RECEIVERS)}
        self._one_of(parameters, lambda: self._channel.traces[0], "parameter")
        self._add_correction()
        self._add_sweeps()
        # Longest first, since nothing need stand between a mnemonic and its argument.
        known = {each.strip(":?").upper() for each in self.table.patterns} - {"CENTER"} | {"CENT"}
        names = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
        self._syntax = re.compile(rf"({names})\s*(\?)?\s*(.*)", re.DOTALL)

    def _one_of(self, values: Mapping[str, str], owner: Callable[[], object], name: str) -> None:
        """Add a choice: each value is a mnemonic, whose query says whether it is the chosen one."""
        for mnemonic, value in values.items():
            self.add(mnemonic, lambda at, *, value=value: setattr(owner(), name, value))
            self.add(f"{mnemonic}?", lambda at, *, value=value: getattr(owner(), name) == value)

    def _add_correction(self) -> None:
        def is_on(at: Suffixes) -> bool:
            return self.quantity(self._channel.traces[0]) in self.calibrated(self._channel)

        def is_kind(kind: str, at: Suffixes) -> bool:
            return bool(self._channel.calibration) and self._channel.calibration_type == kind

        self.add("CORR", self.set_correction)
        self.add("CORR?", is_on)
        self.add("PORE?", lambda at: bool(self._channel.port_extension_s))
        for mnemonic, kind in _CALIBRATIONS.items():
            self.add(f"{mnemonic}?", partial(is_kind, kind))

    def _add_sweeps(self) -> None:
        self.add("HOLD", lambda at: self._run(continuous=False))
        self.add("CONT", lambda at: self._run(continuous=True))
        self.add("CONT?", lambda at: self._channel.continuous)
        for mnemonic in ("HOLD?", "TRIG?"):
            self.add(mnemonic, lambda at: not self._channel.continuous)
        self.add("SING", lambda at: self._sweep(1))
        self.add("NUMG", lambda at, count: self._sweep(self.limits(1, 999).whole(count)))
        for mnemonic, form in _FORMS.items():
            self.add(mnemonic, partial(self._set_form, *form))
        self.add("OUTPDATA", lambda at: self.complex_data(at, Trace(0, self._in_buffer)))
        self.add("OUTPLIML", self._limit_results)

    # Messages and replies

    def parse(self, message: str) -> Iterator[Command]:
        for text in filter(None, split(message, ";")):
            if text.upper().lstrip(":").startswith("SIM:"):
                yield from commands_in(text)
            elif text.upper() in ("AVERON", "AVEROFF"):  # The O of AVERO may do for both.
                yield Command(text, ":AVERO", text[4:])
            elif match := self._syntax.fullmatch(text.upper()):
                yield Command(text, f":{match[1]}{match[2] or ''}", match[3])
            else:
                yield Command(text, ":", "")

    def execute(self, command: Command) -> Any:
        mnemonic = command.header[1:]
        if mnemonic in _ACTIVE_FUNCTIONS:
            self._active_function = mnemonic
            if not command.arguments:
                return None
        result = super().execute(command)
        if self._owes_completion and mnemonic in _ANSWER_OPC:
            self._owes_completion = False
            return WhenSwept("1")
        return result

    def report(self, error: ScpiError) -> None:
        if len(self.status.errors) < _QUEUE_LENGTH:
            super().report(error)

    def show_error(self, error: ScpiError) -> str:
        if -200 < error.code <= -100:
            return f'{_SYNTAX_ERROR},"SYNTAX ERROR"'
        return f"{abs(error.code)},{quoted(error.text)}"

    def as_text(self, rows: FloatArray) -> bytes:
        return self._lines(rows).encode()

    def block(self, payload: bytes) -> bytes:
        order = "little" if self.panel.byte_order == "SWAP" else "big"
        return b"#A" + len(payload).to_bytes(2, order) + payload

    def ending(self, reply: bytes) -> bytes:
        return b"" if reply.startswith(b"#A") else b"\n"

    def _lines(self, rows: FloatArray) -> str:
        return "\n".join(",".join(map(self.real_format.__mod__, row)) for row in rows.tolist())

    def _set_form(self, bits: int, byte_order: str, at: Suffixes) -> None:
        self.panel.data_bits, self.panel.byte_order = bits, byte_order

    def _limit_results(self, at: Suffixes) -> Data:
        """Each point's stimulus, then -1 for "not tested", and two limits."""
        axis = self.axis_data(at).rows
        rows = np.hstack([axis, np.tile([-1.0, 0.0, 0.0], (len(axis), 1))])
        return Data(rows, is_trace=False, as_text=self._lines)

    # Sweeps

    def quantity(self, trace: Trace) -> Quantity:
        return _RECEIVERS.get(trace.parameter) or self.s_parameter(trace.parameter)

    def _run(self, *, continuous: bool) -> None:
        self.abort()
        self._channel.continuous = continuous

    def _sweep(self, count: int) -> WhenSwept:
        """The commands that follow wait for it, and it ends in hold."""
        self._channel.continuous = False
        self.trigger(self._channel, count)
        return WhenSwept()

    def after_sweeps(self) -> None:
        if self._channel.continuous:
            self._in_buffer = self._channel.traces[0].parameter

    def _remember(self, channel: int, reading: Reading) -> None:
        """The buffer keeps the parameter that was swept, whatever is selected after it."""
        super()._remember(channel, reading)
        self._in_buffer = self._channel.traces[0].parameter
        self._swept[self._in_buffer] = reading, self.processing(self._channel)

    def last_sweep(self) -> Sweep | None:
        """Return each S-parameter from the last sweep that measured it."""
        last = super().last_sweep()
        if last is None:
            return None
        s = last.s.copy()
        for index, name in enumerate(_S_PARAMETERS):
            own = self._sweep_of(*self._swept[name]) if name in self._swept else last
            row, column = (self.hardware.wiring.index(port + 1) for port in divmod(index, 2))
            if np.array_equal(own.frequency_hz, last.frequency_hz):
                s[:, row, column] = own.s[:, row, column]
        return Sweep(last.frequency_hz, s, switch_terms=last.switch_terms)


def _at_least(allowed: tuple[int, ...], wanted: float) -> int:
    return next((value for value in allowed if value >= wanted), allowed[-1])
