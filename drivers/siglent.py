"""Siglent SNA5000A and SNA6000A. No manual was seen, so all but a few commands are optional."""

import itertools
import time
from collections.abc import Sequence

from ..core.arrays import ComplexArray
from .checks import as_flag, as_number
from .commands import Commands
from .driver import Driver
from .undo import Change, Undo, fields

# Where it does not list its traces: the numbers down from here are the least likely to be in use.
_BLIND_TRACE = 16
_AVERAGING = "SENS{c}:AVER:STAT"
_ACTIVE_CHANNEL = "SERV:CHAN:ACT?"


class Siglent(Driver):
    """Data are read by name, as text. A port drives only if a trace needs it, so each gets one."""

    vendors = "Siglent"
    models = "SNA[56]"
    correction_is_optional = True
    commands = Commands(
        averaging=_AVERAGING,
        port_count="SERV:PORT:COUN?",
        axis="CALC{c}:DATA:XAXIS?",
        data_format=None,
        byte_order=None,
        survey=("TRIG:SOUR?", "INIT{c}:CONT?", "DISP:CHAN{c}:TRAC:LIST?", _ACTIVE_CHANNEL),
        rf_output="OUTP",
    )

    #: The trace that halfwave added for each port.
    _added: tuple[int, ...] = ()

    def check_ready(self) -> None:
        super().check_ready()
        channels = self._listed("DISP:CHAN:LIST?")
        if channels and self.channel not in channels:
            raise self.unfit(f"has no channel {self.channel}. Set it up, or choose another.")

    def hold(self) -> None:
        self.change(
            self._setting_or_usual("TRIG:SOUR", "MAN", usual="INT"),
            self._setting_or_usual("INIT{c}:CONT", "1", usual="1"),
            self._activate_channel(),
            self.on_restore("ABOR"),
        )

    def read_averaging(self) -> bool:
        # If it does not tell, a trigger for each of the count is right either way.
        return self._is_averaging() is not False

    def averaging_changes(self, averages: int) -> list[Change]:
        if self._is_averaging() is not None:
            return super().averaging_changes(averages)
        return [self.setting(self.commands.average_count, averages)]

    def define(self, parameters: Sequence[str]) -> None:
        if self._added and all(self._setup.owes(_shown(trace, 0)) for trace in self._added):
            return
        channels = self._listed("DISP:CHAN:LIST?")
        lists = [self._listed(f"DISP:CHAN{channel}:TRAC:LIST?") for channel in channels]
        if is_known := bool(lists) and all(lists):
            free = (t for t in itertools.count(1) if not any(t in each for each in lists))
        else:
            free = itertools.count(_BLIND_TRACE, -1)
        self._added = tuple(itertools.islice(free, len(self.ports)))
        if not is_known:
            numbers = " and ".join(map(str, sorted(self._added)))
            self.caution(f"The analyzer did not list its traces. Traces {numbers} were removed.")
        check = self.query("DISP:CHAN{c}:TRAC:LIST?") if is_known else ""
        changes = [
            Change(
                [
                    _shown(trace, 1),
                    f"CALC{self.channel}:PAR{trace}:DEF {self.s_parameter(port, port)}",
                ],
                [Undo(_shown(trace, 0), check, str(trace), absent=True, optional=not is_known)],
            )
            for trace, port in zip(self._added, self.ports, strict=True)
        ]
        self.change(*changes)

    def sweep(self, averages: int, within_s: float) -> None:
        deadline = time.monotonic() + within_s
        self.scpi.try_send("ABOR")
        if averages > 1:
            self._clear_average(averages)
        for _ in range(averages):
            self.scpi.run("TRIG:SING", max(deadline - time.monotonic(), self.scpi.timeout_s))

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        return self.ask_trace(f"SENS{{c}}:DATA:CORR? {parameter}", points)

    def _clear_average(self, averages: int) -> None:
        if self._is_averaging() is None:
            self.caution("The analyzer did not tell whether averaging is on. Check that it is.")
        if not any(self.scpi.try_send(f"{b}{self.channel}:AVER:CLE") for b in ("SENS", "CALC")):
            # Neither is confirmed. A count that changes starts the average again too.
            count = self.header(self.commands.average_count)
            self.change(self.keep(count))
            self.scpi.send(f"{count} 1", f"{count} {averages}")

    def _is_averaging(self) -> bool | None:
        return as_flag(self.scpi.try_ask(self.query(_AVERAGING)) or "")

    def _setting_or_usual(self, header: str, value: str, *, usual: str) -> Change:
        change = self.setting(header, value, optional=True)
        if change.undo:
            return change
        header = self.header(header)
        self.caution(f"The analyzer did not answer {header}?, so that was left at {usual}.")
        if self._setup.owes(f"{header} {usual}"):
            return Change()
        return Change([f"{header} {value}"], [Undo(f"{header} {usual}")])

    def _activate_channel(self) -> Change:
        # A new trace goes to the active channel.
        if self._listed("DISP:CHAN:LIST?") == [self.channel]:
            return Change()
        activate = f"DISP:CHAN{self.channel}:ACT"
        match self._listed(_ACTIVE_CHANNEL):
            case [active] if active != self.channel:
                back = Undo(f"DISP:CHAN{active}:ACT", _ACTIVE_CHANNEL, str(active))
                return Change([activate], [back])
            case [] if self.scpi.try_send(activate):
                self.caution(f"Channel {self.channel} was left as the active one.")
        return Change()

    def _listed(self, query: str) -> list[int]:
        numbers = map(as_number, fields(self.scpi.try_ask(query) or ""))
        return [round(number) for number in numbers if number]


def _shown(trace: int, state: int) -> str:
    return f"DISP:WIND:TRAC{trace} {state}"
