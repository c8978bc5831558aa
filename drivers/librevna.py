"""LibreVNA, through the SCPI server of LibreVNA-GUI 1.6.0 or later."""

import re
from collections.abc import Sequence

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from .decoding import TEXT, DecodingError, as_trace, decode_axis, decode_numbers
from .driver import Commands
from .error_reports import EVENT_STATUS
from .named_traces import NamedTraces
from .settings import ReadBack
from .undo import Change, Undo, is_plain


class LibreVna(NamedTraces):
    vendors = "LibreVNA"
    has_channels = False
    error_report = EVENT_STATUS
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
        version = [int(number) for number in re.findall(r"\d+", self.identity.firmware)[:2]]
        if version and version < [1, 6]:
            raise self.unfit(f"is version {self.identity.firmware}. Install 1.6.0 or later.")

    def check_ready(self) -> None:
        super().check_ready()
        if self.scpi.ask("DEV:CONN?").lower() == "not connected":
            raise self.unfit("has no device (DEV:CONN?). Plug it in, and connect it in the GUI.")
        for query, needed in (("DEV:MODE?", "VNA"), ("VNA:SWEEP?", "FREQUENCY")):
            if (reply := self.scpi.ask(query)).upper() != needed:
                raise self.unfit(f"answers {query} with {reply}. Switch the GUI to {needed}.")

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
        return self._axis

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        query = self._data_query(parameter)
        try:
            data = self.scpi.ask_data(query)
            numbers = decode_numbers(data, TEXT)
            complete = numbers.size == 3 * points and data.payload.endswith(b"]")
            if not (complete and np.array_equal(numbers[::3], self._axis)):
                raise DecodingError(f"{numbers.size // 3} points that are not the sweep's {points}")
            return as_trace(numbers.reshape(-1, 3)[:, 1:].ravel(), points)
        except DecodingError as error:
            raise self.scpi.bad_data(query, str(error)) from None

    def _data_query(self, parameter: str) -> str:
        return f"VNA:TRAC:DATA? {self.trace_name(parameter)}"
