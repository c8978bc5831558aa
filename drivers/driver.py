"""What a family of analyzers must supply, with the behaviour that most families share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from ..core.arrays import ComplexArray, FloatArray
from ..core.provenance import Correction, Provenance
from .changing import Changing
from .checks import as_flag, as_number
from .commands import Commands
from .decoding import TEXT, DecodingError, as_trace, decode_axis, decode_numbers
from .error_reports import ERROR_QUEUE, ErrorReport
from .errors import InstrumentRefusalError
from .handshake import Handshake
from .identity import Identity
from .scpi import Scpi
from .settings import ReadBack
from .undo import Change, Setup, same_value

_SWEEP_TYPES = {
    "LIN": "linear",
    "LOG": "log",
    "SEG": "segmented",
    "FSE": "segmented",
    "ISE": "segmented",
}


class Driver(Changing, ABC):
    """One family's dialect. `Analyzer` runs the procedure, and calls these for the details.

    A subclass sets `vendors`, `models` and `commands`, and writes the four abstract methods.
    Every change to the set-up must go through `change`, which is what restores it.
    """

    #: Regular expressions, matched without regard to case at the start of the `*IDN?` fields.
    vendors: ClassVar[str]
    models: ClassVar[str] = ""
    commands: ClassVar[Commands] = Commands()
    error_report: ClassVar[ErrorReport] = ERROR_QUEUE
    handshake: ClassVar[Handshake] = Handshake()
    has_channels: ClassVar[bool] = True
    #: Whether `ports` may be four, with 16 parameters to define and read.
    captures_four_ports: ClassVar[bool] = False
    #: Whether a capture goes on if `commands.correction` is not answered.
    correction_is_optional: ClassVar[bool] = False
    #: Whether `read_calibration` can tell a full calibration from others, when it is answered.
    names_its_calibration: ClassVar[bool] = False
    #: Whether a calibration stays on past its range, with the terms of its edge.
    extrapolates: ClassVar[bool] = False
    #: The warning on a sweep that has neither correction nor switch terms.
    uncorrected_warning: ClassVar[str] = (
        "Correction is off and the analyzer gave no switch terms, so the mismatch of its idle "
        "port stays in the data. Calibrate the analyzer for the best result."
    )

    def __init__(
        self, scpi: Scpi, setup: Setup, identity: Identity, channel: int, ports: tuple[int, ...]
    ) -> None:
        super().__init__(scpi, setup, channel)
        self.identity = identity
        self.ports = ports
        self.encoding = TEXT
        self.cautions: list[str] = []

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

    def check_identity(self) -> None:
        """Raise, having sent nothing, if the model or its firmware cannot be driven."""

    def read_serial(self) -> str | None:
        """Return the serial number, if the true one is not in the identity."""
        return None

    def check_ready(self) -> None:
        """Raise, having changed nothing, if the channel and ports cannot be measured."""
        if not self.has_channels and self.channel != 1:
            raise self.unfit(f"has one channel, so channel {self.channel} cannot be used.")
        if max(self.ports) > 2 and self.commands.port_count:
            count = as_number(self.scpi.try_ask(self.commands.port_count) or "")
            if count is not None and count < max(self.ports):
                raise self.unfit(
                    f"has {count:g} ports ({self.commands.port_count}), so port "
                    f"{max(self.ports)} cannot be used. Choose other ports."
                )

    def s_parameter(self, receiver: int, source: int) -> str:
        return f"S{receiver}_{source}" if max(receiver, source) > 9 else f"S{receiver}{source}"

    @property
    def s_parameter_names(self) -> list[str]:
        """The names of all the S-parameters of the ports, row by row."""
        return [
            self.s_parameter(receiver, source) for receiver in self.ports for source in self.ports
        ]

    def parameters_by_sweep(self) -> list[list[str]]:
        """Return the S-parameters that each sweep takes. The first has `transmission_name`."""
        return [self.s_parameter_names]

    @property
    def transmission_name(self) -> str:
        """The name of the S-parameter from the first port to the second."""
        return self.s_parameter(self.ports[1], self.ports[0])

    def caution(self, sentence: str) -> None:
        """Add a warning to the sweep that is being taken."""
        self.cautions.append(sentence)

    def switch_term(self, idle: int, source: int) -> str | None:
        """Return the name of a/b at port `idle` with port `source` driving, if there is one."""
        return None

    def define_switch_terms(self, parameters: Sequence[str], terms: Sequence[str]) -> None:
        """Add `terms` to the `parameters` already defined; a refusal only leaves them out."""
        self.define([*parameters, *terms])

    def read_settings(self) -> ReadBack:
        commands, ask_number = self.commands, self.scpi.ask_number
        averaging = self.read_averaging()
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

    def read_averaging(self) -> bool:
        header = self.commands.averaging
        return header is None or self.scpi.ask_flag(self.query(header))

    def averaging_changes(self, averages: int) -> list[Change]:
        count, switch = self.commands.average_count, self.commands.averaging
        changes = [self.setting(count, averages)] if averages > 1 or switch is None else []
        if switch is not None:
            changes.append(self.setting(switch, "ON" if averages > 1 else "OFF"))
        return changes

    def make_linear(self) -> Change:
        header = self.commands.sweep_type
        return self.setting(header, "LIN") if header else Change()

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
        """Return the power of the strongest of the ports, or None if it is not told in dBm."""
        return max(self.scpi.ask_number(f"{header}?") for header in self.power_headers())

    def strongest_port(self, headers: Mapping[int, str]) -> float | None:
        """Return the highest of the powers that optional headers give, one for each port."""
        levels = {p: as_number(self.scpi.try_ask(f"{h}?") or "") for p, h in headers.items()}
        for port in (port for port, level in levels.items() if level is None):
            self.caution(f"Port {port} did not tell its power, so that may be above the ceiling.")
        return max((level for level in levels.values() if level is not None), default=None)

    def is_at_full_power(self) -> bool:
        """Return whether the source gives all it can, though `power_changes` could set a level."""
        return False

    def power_changes(self, power_dbm: float) -> list[Change]:
        return [self.setting(header, power_dbm) for header in self.power_headers()]

    def power_headers(self) -> list[str]:
        return list(
            dict.fromkeys(self.commands.power.format(c=self.channel, p=p) for p in self.ports)
        )

    def read_correction(self) -> bool:
        return bool(self.ask_correction())

    def ask_correction(self) -> bool | None:
        query = self.query(self.commands.correction)
        if self.correction_is_optional:
            return as_flag(self.scpi.try_ask(query) or "")
        return self.scpi.ask_flag(query)

    def read_calibration(self, correction_on: bool) -> Provenance:
        """Return the correction that the parameters get. They are defined, and not yet swept."""
        if not correction_on:
            is_untold = self.correction_is_optional and self.ask_correction() is None
            return Provenance(correction="unknown" if is_untold else self.uncalibrated())
        is_partial = self.is_left_uncorrected(self.transmission_name)
        return Provenance(correction="partial" if is_partial else "unspecified")

    def uncalibrated(self) -> Correction:
        """Return what the data are with no user calibration: `raw`, or `factory`."""
        return "raw"

    def factory_switches(self) -> list[tuple[str, str]]:
        """Return the optional settings, and their values, that make `factory` data raw."""
        return []

    def is_factory_correction_off(self) -> bool:
        switches = self.factory_switches()
        return bool(switches) and all(
            same_value(self.scpi.try_ask(self.query(header)) or "", value)
            for header, value in switches
        )

    def bypass_factory_correction(self) -> bool:
        """Make `factory` data raw, so that switch terms fit them. Return whether that worked."""
        return self.try_settings(*self.factory_switches()) and self.is_factory_correction_off()

    def is_left_uncorrected(self, parameter: str) -> bool:
        """Return whether the calibration, which is on, is known not to cover `parameter`."""
        return False

    def keep_correction(self) -> Change:
        """Return what switches the calibration, which is on now, on again at the end."""
        return self.keep(self.commands.correction, optional=self.correction_is_optional)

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
