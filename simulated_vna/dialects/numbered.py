"""Families whose channels always exist, and whose traces are numbered from 1 in each."""

from typing import ClassVar

from ..panel import Channel, Trace
from ..scpi import ScpiError, Suffixes
from .base import Dialect

_PARAMETER_CYCLE = ("S11", "S21", "S12", "S22")


class NumberedTraces(Dialect):
    max_channels = 4
    max_traces: ClassVar[int] = 16

    def preset(self, channels: int = 1, *, calibrated: bool = False) -> None:
        super().preset(self.max_channels, calibrated=calibrated)
        self._hidden: dict[tuple[int, int], Trace] = {}
        self.show_channels(channels)

    def show_channels(self, count: int) -> None:
        for channel in self.panel.channels.values():
            channel.displayed = channel.number <= count
        self.panel.active_channel = min(self.panel.active_channel, count)

    def activate_channel(self, at: Suffixes) -> None:
        if not self.channel(at).displayed:
            raise ScpiError(-221, "the channel is not displayed")
        self.panel.active_channel = self.channel(at).number

    def trace(self, at: Suffixes) -> Trace:
        """Return a trace that is displayed."""
        traces = self.channel(at).traces
        if not 1 <= at.get("t", 1) <= len(traces):
            raise ScpiError(-114, "the trace is not displayed")
        return traces[at.get("t", 1) - 1]

    def add_traces(self, branch: str) -> None:
        self.add(f"{branch}:COUNt", self.set_count)
        self.add(f"{branch}:COUNt?", lambda at: len(self.channel(at).traces))
        self.add(f"{branch}<t>:DEFine", self.define)
        self.add(f"{branch}<t>:DEFine?", lambda at: self.show_parameter(self.trace(at)))
        self.add(f"{branch}<t>:SELect", self.select)

    def define(self, at: Suffixes, parameter: str) -> None:
        self.redefine(self.trace(at), parameter)

    def redefine(self, trace: Trace, parameter: str) -> None:
        self.quantity(Trace(0, parameter.upper(), options=trace.options))
        trace.parameter = parameter.upper()

    def show_parameter(self, trace: Trace) -> str:
        return trace.parameter

    def select(self, at: Suffixes) -> None:
        self.channel(at).selected = self.trace(at).number

    def set_count(self, at: Suffixes, token: str) -> None:
        channel, count = self.channel(at), self.limits(1, self.max_traces).whole(token)
        self._hidden |= {(channel.number, trace.number): trace for trace in channel.traces[count:]}
        del channel.traces[count:]
        while len(channel.traces) < count:
            self._show_next_trace(channel)
        channel.selected = min(channel.selected or 1, count)

    def _show_next_trace(self, channel: Channel) -> None:
        shown = len(channel.traces)
        if hidden := self._hidden.pop((channel.number, shown + 1), None):
            channel.traces.append(hidden)
        else:
            self.add_default_trace(channel, _PARAMETER_CYCLE[shown % 4])
