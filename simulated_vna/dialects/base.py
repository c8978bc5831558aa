"""The commands and reply formats that the families share. Each picks those that it has."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Literal

import numpy as np

from ...core.arrays import FloatArray
from ..analyzer import Analyzer, Hardware
from ..base_bench import BaseBench
from ..panel import Channel, Trace
from ..readings import Quantity, formatted, pairs
from ..scpi import (
    Command,
    CommandTable,
    Range,
    ScpiError,
    Suffixes,
    boolean,
    choice,
    commands_in,
    number,
    quoted,
    split,
)
from .replies import Data, WhenSwept

DISPLAY_FORMATS = (
    *("MLOGarithmic", "MLINear", "PHASe", "UPHase", "REAL", "IMAGinary", "SWR", "POLar"),
)


def steps(mantissas: tuple[float, ...], low: float, high: float) -> tuple[float, ...]:
    """Return the values of a 1-2-5 kind of series between two limits."""
    values = (float(m * 10**exponent) for exponent in range(8) for m in mantissas)
    return tuple(value for value in values if low <= value <= high)


class Dialect(Analyzer):
    """An analyzer with a command set. A family fills the table in `install`."""

    power_range_dbm: ClassVar[tuple[float, float]]
    points_range: ClassVar[tuple[int, int]]
    if_bandwidths_hz: ClassVar[tuple[float, ...]]
    max_averages: ClassVar[int]
    clamps: ClassVar[bool] = False
    """Whether a number out of range is clamped in silence, or refused."""
    second_client: ClassVar[Literal["served", "waits", "evicts"]] = "served"
    no_error: ClassVar[str] = '+0,"No error"'
    integer_format: ClassVar[str] = "%+d"
    real_format: ClassVar[str] = "%+.11E"
    length_digits: ClassVar[int] = 0
    """The fixed width of a block's length field, or 0 for as few digits as it needs."""
    little_endian_order: ClassVar[str] = "SWAP"
    reply_separator: ClassVar[bytes] = b";"

    def __init__(self, bench: BaseBench, hardware: Hardware, time_scale: float) -> None:
        super().__init__(bench, hardware, time_scale)
        self.table = CommandTable()
        self.add = self.table.add
        self.add_common_commands()
        self.install()

    def install(self) -> None:
        raise NotImplementedError

    # Messages and replies

    def parse(self, message: str) -> Iterator[Command]:
        return commands_in(message)

    def arguments(self, command: Command) -> list[str]:
        return split(command.arguments, ",") if command.arguments else []

    def execute(self, command: Command) -> Any:
        handler, at = self.table.find(command.header)
        return handler(at, self.arguments(command))

    def show(self, value: bool | int | float | str) -> str:
        if isinstance(value, bool):
            return str(int(value))
        if isinstance(value, str):
            return value
        return (self.integer_format if isinstance(value, int) else self.real_format) % value

    def show_error(self, error: ScpiError) -> str:
        return f"{self.integer_format % error.code},{quoted(error.text)}"

    def ending(self, reply: bytes) -> bytes:
        return b"\n"

    def as_text(self, rows: FloatArray) -> bytes:
        return ",".join(map(self.real_format.__mod__, rows.ravel().tolist())).encode()

    def as_binary(self, rows: FloatArray, *, swapped: bool = False) -> bytes:
        little = (self.panel.byte_order == self.little_endian_order) != swapped
        dtype = np.dtype(f"{'<' if little else '>'}f{self.panel.data_bits // 8}")
        return self.block(rows.astype(dtype).tobytes())

    def block(self, payload: bytes) -> bytes:
        length = f"{len(payload):0{self.length_digits}d}"
        return f"#{len(length)}{length}".encode() + payload

    # What a header's suffixes point at

    def channel(self, at: Suffixes) -> Channel:
        if at.get("c", 1) not in self.panel.channels:
            raise ScpiError(-114, "no such channel")
        return self.panel.channels[at.get("c", 1)]

    def selected(self, at: Suffixes) -> Trace:
        channel = self.channel(at)
        for trace in channel.traces:
            if trace.number == channel.selected:
                return trace
        raise ScpiError(-221, "no trace is selected")

    def whole_panel(self, at: Suffixes) -> object:
        return self.panel

    def port(self, at: Suffixes) -> int:
        if not 1 <= at.get("p", 1) <= self.hardware.ports:
            raise ScpiError(-114, "no such port")
        return at.get("p", 1)

    # Data

    def complex_data(self, at: Suffixes, what: Trace | Quantity, *, raw: bool = False) -> Data:
        quantity = self.quantity(what) if isinstance(what, Trace) else what
        return Data(pairs(self.values(self.channel(at), quantity, raw=raw)))

    def formatted_data(self, at: Suffixes, trace: Trace) -> Data:
        return Data(formatted(self.values(self.channel(at), self.quantity(trace)), trace.format))

    def axis_data(self, at: Suffixes) -> Data:
        return Data(self.channel(at).stimulus.frequency_hz()[:, None], is_trace=False)

    # Groups of commands

    def setting(
        self,
        pattern: str,
        owner: Callable[[Suffixes], Any],
        name: str,
        parse: Callable[[str], Any],
    ) -> None:
        """Add a command and its query for an attribute of the panel, or one of its options."""

        def store(at: Suffixes) -> dict[str, Any]:
            holder = owner(at)
            return vars(holder) if name in vars(holder) else holder.options

        self.add(pattern, lambda at, token: store(at).update({name: parse(token)}))
        self.add(f"{pattern}?", lambda at: store(at)[name])

    def limits(self, low: float, high: float, unit: str = "") -> Range:
        return Range(low, high, unit, self.clamps)

    def parse_frequency(self, token: str) -> float:
        return self.limits(*self.frequency_range_hz, "Hz")(token)

    def parse_power(self, token: str) -> float:
        return self.limits(*self.power_range_dbm, "dBm")(token)

    def parse_if_bandwidth(self, token: str) -> float:
        """Round up to the next filter."""
        wanted = self.limits(self.if_bandwidths_hz[0], self.if_bandwidths_hz[-1], "Hz")(token)
        return next(step for step in self.if_bandwidths_hz if step >= wanted)

    def add_frequencies(self, branch: str, start: str = "STARt") -> None:
        def set_start(at: Suffixes, token: str) -> None:
            channel = self.channel(at)
            channel.start_hz = self.parse_frequency(token)
            channel.stop_hz = max(channel.stop_hz, channel.start_hz)

        def set_stop(at: Suffixes, token: str) -> None:
            channel = self.channel(at)
            channel.stop_hz = self.parse_frequency(token)
            channel.start_hz = min(channel.stop_hz, channel.start_hz)

        def centre(at: Suffixes) -> float:
            return (self.channel(at).start_hz + self.channel(at).stop_hz) / 2

        def span(at: Suffixes) -> float:
            return float(self.channel(at).stop_hz - self.channel(at).start_hz)

        def spread(at: Suffixes, centre_hz: float, span_hz: float) -> None:
            low, high = self.frequency_range_hz
            half = min(span_hz / 2, centre_hz - low, high - centre_hz)
            self.channel(at).start_hz, self.channel(at).stop_hz = centre_hz - half, centre_hz + half

        parse_span = self.limits(0, self.frequency_range_hz[1], "Hz")
        self.add(f"{branch}:{start}", set_start)
        self.add(f"{branch}:{start}?", lambda at: float(self.channel(at).start_hz))
        self.add(f"{branch}:STOP", set_stop)
        self.add(f"{branch}:STOP?", lambda at: float(self.channel(at).stop_hz))
        self.add(f"{branch}:CENTer", lambda at, f: spread(at, self.parse_frequency(f), span(at)))
        self.add(f"{branch}:CENTer?", centre)
        self.add(f"{branch}:SPAN", lambda at, f: spread(at, centre(at), parse_span(f)))
        self.add(f"{branch}:SPAN?", span)

    def add_points(self, pattern: str) -> None:
        self.setting(pattern, self.channel, "points", self.limits(*self.points_range).whole)
        self.add(f"{pattern}?", lambda at: self.channel(at).stimulus.points)

    def add_stimulus(self, sense: str, points: str = "POINts") -> None:
        self.add_frequencies(f"{sense}:FREQuency")
        self.add_points(f"{sense}:SWEep:{points}")
        bandwidth = f"{sense}:BWIDth|BANDwidth[:RESolution]"
        self.setting(bandwidth, self.channel, "if_bandwidth_hz", self.parse_if_bandwidth)

    def add_power(self, branch: str = "SOURce<c>:POWer") -> None:
        pattern = f"{branch}[:LEVel][:IMMediate][:AMPLitude]"
        self.setting(pattern, self.channel, "power_dbm", self.parse_power)
        self.setting("OUTPut[:STATe]", self.whole_panel, "rf_output", boolean)

    def reported_sweep_time_s(self, at: Suffixes) -> float:
        return self.sweep_time_s(self.channel(at)) * max(self.time_scale, 1.0)

    def add_sweep_time(self, pattern: str) -> None:
        def set_auto(at: Suffixes, token: str) -> None:
            channel = self.channel(at)
            channel.sweep_time_s = 0.0 if boolean(token) else self.sweep_time_s(channel)

        self.setting(pattern, self.channel, "sweep_time_s", self.limits(0, 86400, "s"))
        self.add(f"{pattern}?", self.reported_sweep_time_s)
        self.add(f"{pattern}:AUTO", set_auto)
        self.add(f"{pattern}:AUTO?", lambda at: not self.channel(at).sweep_time_s)

    def add_averaging(self, sense: str, *, has_state: bool = True) -> None:
        if has_state:
            self.setting(f"{sense}:AVERage[:STATe]", self.channel, "averaging", boolean)
        count = self.limits(1, self.max_averages).whole
        self.setting(f"{sense}:AVERage:COUNt", self.channel, "average_count", count)
        self.add(
            f"{sense}:AVERage:CLEar", lambda at: self.sweeper.clear_average(self.channel(at).number)
        )

    def add_correction(self, pattern: str) -> None:
        self.add(pattern, self.set_correction)
        self.add(f"{pattern}?", lambda at: self.channel(at).correction)

    def set_correction(self, at: Suffixes, token: str) -> None:
        if boolean(token) and not self.channel(at).calibration_applies:
            raise ScpiError(-221, "no calibration covers these frequencies")
        self.channel(at).correction = boolean(token)

    def add_reference_planes(self, impedance: str) -> None:
        """The system impedance, and the queries of port extension and fixture simulation."""
        self.setting(impedance, self.whole_panel, "impedance_ohm", Range(1e-3, 1e3))
        extension = "SENSe<c>:CORRection:EXTension[:STATe]?"
        self.add(extension, lambda at: bool(self.channel(at).port_extension_s))
        self.setting("CALCulate<c>:FSIMulator:STATe", self.channel, "fixturing", boolean)

    def add_format_with_width(self) -> None:
        """`ASCii,0`, `REAL,32` or `REAL,64`, where a bare `REAL` is 32 bits wide."""

        def set_format(at: Suffixes, kind: str, width: str = "") -> None:
            allowed = (0,) if choice("ASCii", "REAL")(kind) == "ASC" else (32, 64)
            bits = number(width) if width else allowed[0]
            if bits not in allowed:
                raise ScpiError(-224)
            self.panel.data_bits = int(bits)

        self.add("FORMat[:DATA]", set_format)
        self.add("FORMat[:DATA]?", lambda at: self.show_format())

    def show_format(self) -> str:
        return f"{'REAL' if self.panel.data_bits else 'ASC'},{self.panel.data_bits}"

    def add_format_by_name(self) -> None:
        """`ASCii`, `REAL32` or `REAL`, which is 64 bits wide."""
        bits = {"ASC": 0, "REAL32": 32, "REAL": 64}
        names = {width: name for name, width in bits.items()}

        def set_format(at: Suffixes, kind: str) -> None:
            self.panel.data_bits = bits[choice("ASCii", "REAL32", "REAL")(kind)]

        self.add("FORMat:DATA", set_format)
        self.add("FORMat:DATA?", lambda at: names[self.panel.data_bits])

    def add_byte_order(self) -> None:
        self.setting("FORMat:BORDer", self.whole_panel, "byte_order", choice("NORMal", "SWAPped"))

    def add_local(self, pattern: str) -> None:
        self.add(pattern, lambda at: setattr(self, "remote", False))

    def add_system(self) -> None:
        """The error queue, the status byte and the preset."""
        status = self.status
        self.add("SYSTem:ERRor[:NEXT]?", lambda at: self.next_error())
        self.add("SYSTem:PRESet", lambda at: self.preset())
        self.add("*STB?", lambda at: status.status_byte())
        self._add_mask("*SRE", "service_enable")

    def next_error(self) -> str:
        errors = self.status.errors
        return self.show_error(errors.popleft()) if errors else self.no_error

    def add_common_commands(self) -> None:
        status = self.status
        self.add("*IDN?", lambda at: self.identity)
        self.add("*RST", lambda at: self.preset())
        self.add("*CLS", lambda at: status.clear())
        self.add("*ESR?", lambda at: status.read_events())
        self.add("*OPC", lambda at: setattr(status, "completion_requested", True))
        self.add("*OPC?", lambda at: WhenSwept(self.show(1)))
        self.add("*WAI", lambda at: WhenSwept())
        self._add_mask("*ESE", "event_enable")

    def _add_mask(self, header: str, name: str) -> None:
        self.add(header, lambda at, mask: setattr(self.status, name, Range(0, 255).whole(mask)))
        self.add(f"{header}?", lambda at: getattr(self.status, name))
