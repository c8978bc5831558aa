"""LibreVNA, through the SCPI server of LibreVNA-GUI 1.6.2 or later."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from ..core.provenance import Provenance
from .checks import as_number
from .commands import Commands
from .decoding import TEXT, DecodingError, as_trace, decode_axis, decode_numbers
from .error_reports import EVENT_STATUS
from .errors import InstrumentTimeoutError
from .handshake import Handshake
from .link import PATIENCE_S
from .named_traces import NamedTraces
from .settings import SETTLING_PER_POINT_S, ReadBack
from .undo import Change, Undo, is_plain


class LibreVna(NamedTraces):
    vendors = "LibreVNA"
    has_channels = False
    names_its_calibration = True
    extrapolates = True
    error_report = EVENT_STATUS
    # An *OPC? that an earlier client abandoned would be answered to this one.
    handshake = Handshake(opening="*CLS")
    commands = Commands(
        start="VNA:FREQ:START",
        stop="VNA:FREQ:STOP",
        points="VNA:ACQ:POINTS",
        if_bandwidth="VNA:ACQ:IFBW",
        power="VNA:STIM:LVL",
        averaging=None,
        average_count="VNA:ACQ:AVG",
        sweep_type="VNA:SWEEPTYPE",
        sweep_time=None,
        correction="VNA:CAL:ACTIVE?",
        data_format=None,
        byte_order=None,
        survey=("VNA:TRAC:LIST?", "VNA:ACQ:SINGLE?", "VNA:ACQ:RUN?"),
    )
    catalog_query = "VNA:TRAC:LIST?"
    # Traces of its own: the operator's may be paused, or hold their maximum.
    add_commands = ("VNA:TRAC:NEW {name}", "VNA:TRAC:PARAM {name} {parameter}")
    delete_command = "VNA:TRAC:DEL {name}"

    _axis: FloatArray

    def check_identity(self) -> None:
        # 1.6.0 lacks VNA:SWEEPTYPE, and until 1.6.2 the phase could come reversed.
        if self.identity.is_older_than(1, 6, 2):
            raise self.unfit(f"is version {self.identity.firmware}. Install 1.6.2 or later.")

    def read_serial(self) -> str | None:
        serial = self.scpi.ask("DEV:CONN?")
        return serial if serial.isalnum() else None

    def check_ready(self) -> None:
        super().check_ready()
        if self.scpi.ask("DEV:CONN?").lower() == "not connected":
            raise self.unfit("has no device (DEV:CONN?). Plug it in, and connect it in the GUI.")
        for query, needed in (("DEV:MODE?", "VNA"), ("VNA:SWEEP?", "FREQUENCY")):
            if (reply := self.scpi.ask(query)).upper() != needed:
                raise self.unfit(f"answers {query} with {reply}. Switch the GUI to {needed}.")
        try:
            self.scpi.ask(self.catalog_query, within_s=min(self.scpi.timeout_s, PATIENCE_S))
        except InstrumentTimeoutError:
            raise self.unfit(
                f"does not answer {self.catalog_query}, as happens when it has no traces. Add a "
                "trace in the GUI."
            ) from None

    def hold(self) -> None:
        single = self.keep("VNA:ACQ:SINGLE")
        running = self.scpi.ask_flag("VNA:ACQ:RUN?")
        stop = Undo("VNA:ACQ:STOP", "VNA:ACQ:RUN?", "FALSE")
        # Last, because the other settings start a sweep. A single sweep stops again by itself.
        resume = Undo("VNA:ACQ:RUN") if running else stop
        self.change(Change(["VNA:ACQ:STOP"] if running else [], [resume]), single)

    def keep_selection(self) -> Change:
        return Change()

    def define(self, parameters: Sequence[str]) -> None:
        super().define(parameters)
        for name in map(self.trace_name, parameters):
            if self.scpi.try_ask(f"VNA:TRAC:DEEMB:ACT? {name}") == "TRUE":
                self.scpi.send(f"VNA:TRAC:DEEMB:ACT {name} FALSE")

    def read_correction(self) -> bool:
        return self.scpi.ask("VNA:CAL:ACTIVE?").lower() not in ("", "none")

    def read_calibration(self, correction_on: bool) -> Provenance:
        if not correction_on:
            return super().read_calibration(correction_on)
        name = self.scpi.ask("VNA:CAL:ACTIVE?")[:80]
        kind, _, ports = name.upper().partition("_")
        is_full = kind.startswith(("SOLT", "TRL")) and set(map(str, self.ports)) <= set(ports)
        return Provenance(correction="full" if is_full else "partial", calibration=name)

    def read_sweep_time(self) -> float | None:
        """It tells no sweep time, but a dwell at each point makes one far longer than usual."""
        dwell_s = as_number(self.scpi.try_ask("VNA:ACQ:DWELL?") or "")
        if not dwell_s or dwell_s < 0:
            return None
        points = self.scpi.ask_number(self.query(self.commands.points))
        bandwidth_hz = self.scpi.ask_number(self.query(self.commands.if_bandwidth))
        return points * (dwell_s + 1 / max(bandwidth_hz, 1.0) + SETTLING_PER_POINT_S)

    def keep_correction(self) -> Change:
        kind = self.scpi.ask("VNA:CAL:ACTIVE?")
        if not is_plain(kind):
            raise self.scpi.bad_data("VNA:CAL:ACTIVE?", repr(kind[:60]))
        return Change(undo=[Undo(f"VNA:CAL:ACT {kind}", "VNA:CAL:ACTIVE?", kind)])

    def sweep(self, averages: int, within_s: float) -> None:
        # Without the stop, a sweep that is under way would go on instead of starting again.
        self.scpi.send("VNA:ACQ:STOP")
        self.scpi.run("VNA:ACQ:SINGLE TRUE", within_s)
        self.scpi.wait_until("VNA:ACQ:FIN?", lambda reply: reply == "TRUE", within_s)

    def read_axis(self, expected: ReadBack) -> FloatArray:
        query = self._data_query(self.s_parameter(self.ports[0], self.ports[0]))
        try:
            self._axis, _ = decode_axis(self.scpi.ask_data(query), expected, lambda n: n[::3])
        except DecodingError as error:
            raise self.scpi.bad_data(query, str(error)) from None
        if self._axis[0] == 0:  # Where "full span" starts. Nothing is measured there.
            self.caution("The point at 0 Hz was left out.")
        return self._axis[self._axis > 0]

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        query = self._data_query(parameter)
        try:
            data = self.scpi.ask_data(query)
            numbers = decode_numbers(data, TEXT)
            complete = numbers.size == 3 * self._axis.size and data.payload.endswith(b"]")
            if not (complete and np.array_equal(numbers[::3], self._axis)):
                raise DecodingError(f"{numbers.size // 3} points that are not the sweep's {points}")
            return as_trace(numbers.reshape(-1, 3)[self._axis > 0, 1:].ravel(), points)
        except DecodingError as error:
            raise self.scpi.bad_data(query, str(error)) from None

    def _data_query(self, parameter: str) -> str:
        return f"VNA:TRAC:DATA? {self.trace_name(parameter)}"
