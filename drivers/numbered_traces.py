"""Families whose traces have numbers, so that halfwave must share them with the operator."""

from collections.abc import Sequence
from typing import ClassVar

from ..core.arrays import ComplexArray
from .checks import as_number
from .driver import Driver
from .undo import Change, Undo, same_value


class NumberedTraces(Driver):
    """Reuses a trace that measures the right thing, adds one if there is room, or borrows one.

    In the templates, `{t}` is the trace's number.
    """

    count_header: ClassVar[str] = "CALC{c}:PAR:COUN"
    define_header: ClassVar[str] = "CALC{c}:PAR{t}:DEF"
    select_command: ClassVar[str] = "CALC{c}:PAR{t}:SEL"
    selected_query: ClassVar[str | None] = "SERV:CHAN{c}:TRAC:ACT?"
    active_channel_query: ClassVar[str] = "SERV:CHAN:ACT?"
    data_query: ClassVar[str] = "CALC{c}:DATA:SDAT?"

    #: The number of the trace that measures each parameter, as `define` left them.
    traces: dict[str, int]
    trace_count: int

    def max_traces(self) -> int:
        return 16

    def define(self, parameters: Sequence[str]) -> None:
        count = round(self.scpi.ask_number(self.query(self.count_header)))
        traces = self._matching(parameters, count)
        missing = [parameter for parameter in parameters if parameter not in traces]
        total = max(count, min(count + len(missing), self.max_traces())) if missing else count
        spare = [*range(count + 1, total + 1), *range(count, 0, -1)]
        spare = [t for t in spare if t not in traces.values()]
        if len(spare) < len(missing):
            raise self.unfit(
                f"allows {total} trace(s) on channel {self.channel}, but {len(parameters)} are "
                "needed. Choose a channel and trace layout with more traces."
            )
        self.change(*self.keep_display(), self.setting(self.count_header, total))
        added = dict(zip(missing, spare, strict=False))
        self.change_traces(total, *(self.redefine(t, parameter) for parameter, t in added.items()))
        self.traces, self.trace_count = traces | added, total

    def change_traces(self, count: int, *changes: Change) -> None:
        """Make changes to some of the `count` traces that there are now."""
        changes = tuple(change for change in changes if change.do)
        if changes:
            # A restore that is repeated finds the added traces gone, and could not ask about them.
            header = self.header(self.count_header)
            bring_back = Undo(f"{header} {count}", f"{header}?", str(count))
            self.change(*changes, Change(undo=[bring_back], always=True))

    def activate_channel(self) -> Change:
        """Return the change that makes the channel the active one.

        A trigger may reach the active channel alone. And a channel that is not on the screen is
        never swept: activating it is refused, where reading it would give old data.
        """
        active = as_number(self.scpi.try_ask(self.active_channel_query) or "")
        if active is None or active == self.channel:
            return Change()
        back = Undo(f"DISP:WIND{active:.0f}:ACT", self.active_channel_query, f"{active:.0f}")
        return Change([f"DISP:WIND{self.channel}:ACT"], [back])

    def keep_display(self) -> list[Change]:
        """Return what puts back all that adding and selecting traces disturbs."""
        query = self.selected_query and self.query(self.selected_query)
        number = as_number(self.scpi.try_ask(query) or "") if query else None
        if not query:
            return []
        if number is None:  # The first is the best that can be done.
            return [self.on_restore(self.for_trace(self.select_command, 1))]
        select = self.for_trace(self.select_command, round(number))
        return [Change(undo=[Undo(select, query, f"{number:.0f}")])]

    def measures(self, trace: int, definition: str, parameter: str) -> bool:
        """Return whether a trace, whose query gave `definition`, measures `parameter`."""
        return same_value(definition, parameter)

    def redefine(self, trace: int, parameter: str) -> Change:
        return self.setting(self.for_trace(self.define_header, trace), parameter)

    def read_parameter(self, parameter: str, points: int) -> ComplexArray:
        self.scpi.send(self.for_trace(self.select_command, self.traces[parameter]))
        return self.ask_trace(self.data_query, points)

    def survey(self) -> dict[str, str | None]:
        count = self.query(self.count_header)
        traces = range(1, round(self.scpi.ask_number(count)) + 1)
        queries = [count, *(f"{self.for_trace(self.define_header, t)}?" for t in traces)]
        if self.selected_query:
            queries.append(self.query(self.selected_query))
        return super().survey() | {query: self.scpi.try_ask(query) for query in queries}

    def for_trace(self, template: str, trace: int) -> str:
        return template.format(c=self.channel, t=trace)

    def _matching(self, parameters: Sequence[str], count: int) -> dict[str, int]:
        traces: dict[str, int] = {}
        for trace in range(1, count + 1):
            definition = self.scpi.ask(f"{self.for_trace(self.define_header, trace)}?")
            for parameter in parameters:
                if self.measures(trace, definition, parameter):
                    traces.setdefault(parameter, trace)
        return traces
