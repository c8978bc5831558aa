"""What a family of analyzers must supply, with the behaviour that most families share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..core.arrays import ComplexArray, FloatArray
from .checks import as_number
from .decoding import TEXT, DecodingError, as_trace, decode_axis, decode_numbers
from .error_reports import ERROR_QUEUE, ErrorReport
from .errors import InstrumentRefusalError
from .identity import Identity
from .scpi import Scpi
from .settings import ReadBack
from .undo import Change, Setup, Undo, is_plain, same_value, spell

_SWEEP_TYPES = {
    "LIN": "linear",
    "LOG": "log",
    "SEG": "segmented",
    "FSE": "segmented",
    "ISE": "segmented",
}


@dataclass(frozen=True, kw_only=True)
class Commands:
    """A family's command headers. `{c}` is the channel, `{p}` a port; None means it has none.

    A header is a setting, which `?` reads, unless it ends in `?` or is noted as an event.
    """

    start: str = "SENS{c}:FREQ:STAR"
    stop: str = "SENS{c}:FREQ:STOP"
    points: str = "SENS{c}:SWE:POIN"
    if_bandwidth: str = "SENS{c}:BWID"
    power: str = "SOUR{c}:POW"
    averaging: str | None = "SENS{c}:AVER"
    average_count: str = "SENS{c}:AVER:COUN"
    sweep_type: str | None = "SENS{c}:SWE:TYPE"
    sweep_time: str | None = "SENS{c}:SWE:TIME?"
    correction: str = "SENS{c}:CORR:STAT"
    port_count: str | None = None
    axis: str = "SENS{c}:FREQ:DATA?"
    data_format: str | None = "FORM:DATA"
    byte_order: str | None = "FORM:BORD"
    #: The arguments of `data_format` for 64-bit numbers (None if it has none), and for text.
    binary: str | None = "REAL"
    text: str = "ASC"
    #: The event that hands the front panel back.
    local: str | None = None
    #: Queries that show the rest of what the driver touches, for `halfwave probe`.
    survey: tuple[str, ...] = ()


class Driver(ABC):
    """One family's dialect. `Analyzer` runs the procedure, and calls these for the details.

    A subclass sets `vendors`, `models` and `commands`, and writes the four abstract methods.
    Every change to the set-up must go through `change`, which is what restores it.
    """

    #: Regular expressions, matched without regard to case at the start of the `*IDN?` fields.
    vendors: ClassVar[str]
    models: ClassVar[str] = ""
    commands: ClassVar[Commands] = Commands()
    error_report: ClassVar[ErrorReport] = ERROR_QUEUE
    has_channels: ClassVar[bool] = True
    #: The warning on a sweep that has neither correction nor switch terms.
    uncorrected_warning: ClassVar[str] = (
        "Correction is off and the analyzer gave no switch terms, so the mismatch of its idle "
        "port stays in the data. Calibrate the analyzer for the best result."
    )

    def __init__(
        self, scpi: Scpi, setup: Setup, identity: Identity, channel: int, ports: tuple[int, int]
    ) -> None:
        self.scpi = scpi
        self.identity = identity
        self.channel = channel
        self.ports = ports
        self.encoding = TEXT
        self._setup = setup

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(
            re.match(cls.vendors, identity.vendor, re.IGNORECASE)
            and re.match(cls.models, identity.model, re.IGNORECASE)
        )

    @abstractmethod
    def hold(self) -> None:
        """Stop the channel's sweeping and take over its trigger. May be called repeatedly."""

    @abstractmethod
    def define(self, parameters: Sequence[str]) -> None:
        """Make the next sweep measure `parameters`, such as `S21`. May be called repeatedly."""

    @abstractmethod
    def sweep(self, averages: int, within_s: float) -> None:
        """Restart the averaging, take a fresh sweep, and return when all its averages are in."""

    @abstractmethod
    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        """Return one of the defined parameters from the sweep that was just taken."""

    def check_identity(self) -> None:  # noqa: B027
        """Raise, having sent nothing, if the model or its firmware cannot be driven."""

    def check_ready(self) -> None:
        """Raise, having changed nothing, if the channel and ports cannot be measured."""
        if not self.has_channels and self.channel != 1:
            raise self.unfit(f"has one channel, so channel {self.channel} cannot be used.")
        if max(self.ports) > 2 and self.commands.port_count:
            count = as_number(self.scpi.try_ask(self.commands.port_count) or "")
            if count is not None and count < max(self.ports):
                raise self.unfit(
                    f"has {count:g} ports ({self.commands.port_count}), so port "
                    f"{max(self.ports)} cannot be used. Choose another pair."
                )

    def s_parameter(self, receiver: int, source: int) -> str:
        return f"S{receiver}_{source}" if max(receiver, source) > 9 else f"S{receiver}{source}"

    def switch_term(self, idle: int, source: int) -> str | None:
        """Return the name of a/b at port `idle` with port `source` driving, if there is one."""
        return None

    def define_switch_terms(self, parameters: Sequence[str], terms: Sequence[str]) -> None:
        """Add `terms` to the `parameters` already defined; a refusal only leaves them out."""
        self.define([*parameters, *terms])

    def read_settings(self) -> ReadBack:
        commands, ask_number = self.commands, self.scpi.ask_number
        averaging = commands.averaging is None or self.scpi.ask_flag(self.query(commands.averaging))
        return ReadBack(
            channel=self.channel,
            ports=self.ports,
            sweep_type=self.read_sweep_type(),
            start_hz=ask_number(self.query(commands.start)),
            stop_hz=ask_number(self.query(commands.stop)),
            points=round(ask_number(self.query(commands.points))),
            if_bandwidth_hz=ask_number(self.query(commands.if_bandwidth)),
            power_dbm=self.read_power(),
            averages=max(1, round(ask_number(self.query(commands.average_count))))
            if averaging
            else 1,
            correction_on=self.read_correction(),
            sweep_time_s=self.read_sweep_time(),
        )

    def read_sweep_type(self) -> str:
        """Return `linear`, `log`, `segmented`, or the analyzer's word for any other type."""
        if self.commands.sweep_type is None:
            return "linear"
        reply = self.scpi.ask(self.query(self.commands.sweep_type)).strip("\"'")
        return _SWEEP_TYPES.get(reply[:3].upper(), reply)

    def read_sweep_time(self) -> float | None:
        query = self.commands.sweep_time
        seconds = as_number(self.scpi.try_ask(self.query(query)) or "") if query else None
        return seconds if seconds is not None and 0 <= seconds < 1e30 else None

    def read_power(self) -> float | None:
        return max(self.scpi.ask_number(f"{header}?") for header in self.power_headers())

    def power_headers(self) -> list[str]:
        return list(
            dict.fromkeys(self.commands.power.format(c=self.channel, p=p) for p in self.ports)
        )

    def read_correction(self) -> bool:
        return self.scpi.ask_flag(self.query(self.commands.correction))

    def is_left_uncorrected(self, parameter: str) -> bool:
        """Return whether the calibration, which is on, is known not to cover `parameter`."""
        return False

    def keep_correction(self) -> Change:
        """Return what switches the calibration, which is on now, on again at the end."""
        return self.keep(self.commands.correction)

    def use_format(self, *, text: bool = False) -> None:
        commands = self.commands
        if commands.data_format is None:
            return
        if text or commands.binary is None:
            self.change(self.setting(commands.data_format, commands.text))
            return
        changes = [self.setting(commands.data_format, commands.binary)]
        if commands.byte_order:
            changes.append(self.setting(commands.byte_order, "SWAP"))
        try:
            self.change(*changes)
        except InstrumentRefusalError:  # Some firmware has binary on some links only.
            self.use_format(text=True)

    def read_axis(self, expected: ReadBack) -> FloatArray:
        return self.ask_axis(self.commands.axis, expected)

    def ask_axis(self, query: str, expected: ReadBack) -> FloatArray:
        """Return the frequencies that `query` reads, and note the encoding that they came in."""
        query = self.query(query)
        try:
            axis, self.encoding = decode_axis(self.scpi.ask_data(query), expected)
        except DecodingError as error:
            raise self.scpi.bad_data(query, str(error)) from None
        return axis

    def ask_trace(self, query: str, points: int) -> ComplexArray:
        """Return the trace that `query` reads, in the encoding that the axis came in."""
        query = self.query(query)
        try:
            return as_trace(decode_numbers(self.scpi.ask_data(query), self.encoding), points)
        except DecodingError as error:
            raise self.scpi.bad_data(query, str(error)) from None

    def survey(self) -> dict[str, str | None]:
        """Return the replies that describe the set-up, changing nothing."""
        c = self.commands
        headers = [c.sweep_type, c.start, c.stop, c.points, c.if_bandwidth, c.averaging]
        headers += [c.average_count, c.correction, c.data_format, c.byte_order, *c.survey]
        queries = [self.query(header) for header in (*headers, *self.power_headers()) if header]
        return {query: self.scpi.try_ask(query) for query in queries}

    def change(self, *changes: Change) -> None:
        self._setup.apply(changes)

    def setting(self, header: str, value: str | float, *, optional: bool = False) -> Change:
        """Return the change that sets `header`; none if it is `optional` and missing."""
        kept = self.keep(header, optional=optional)
        if not kept.undo or same_value(kept.undo[0].expected, spell(value)):
            return kept
        return Change([f"{self.header(header)} {spell(value)}"], kept.undo)

    def keep(self, header: str, *, optional: bool = False) -> Change:
        """Return the change that does nothing now, and puts the present value back at the end."""
        query = self.query(header)
        reply = self.scpi.try_ask(query) if optional else self.scpi.ask(query)
        if reply is None:
            return Change()
        if not is_plain(reply):
            raise self.scpi.bad_data(query, f"{reply[:60]!r}, which could not be set again")
        argument = reply if reply[0] in "\"'" else spell(reply)
        return Change(undo=[Undo(f"{self.header(header)} {argument}", query, reply)])

    def on_restore(self, command: str) -> Change:
        """Return the change that sends an event, such as an abort, when the set-up is restored."""
        return Change(undo=[Undo(self.header(command), optional=True)])

    def header(self, template: str) -> str:
        return template.replace("{c}", str(self.channel))

    def query(self, template: str) -> str:
        return self.header(template) + ("" if "?" in template else "?")

    def unfit(self, why: str) -> InstrumentRefusalError:
        return InstrumentRefusalError(f"{self.scpi} {why}")
