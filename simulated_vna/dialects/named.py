"""Families whose traces have names that are unique in the whole instrument."""

from ..panel import Channel, Trace
from ..scpi import ScpiError, Suffixes, string
from .base import Dialect

MAX_TRACES = 200


class NamedTraces(Dialect):
    def all_traces(self) -> list[Trace]:
        return [trace for channel in self.panel.channels.values() for trace in channel.traces]

    def same_name(self, one: str, other: str) -> bool:
        return one == other

    def find(self, name: str, channel: Channel | None = None) -> tuple[Channel, Trace] | None:
        for each in [channel] if channel else self.panel.channels.values():
            for trace in each.traces:
                if self.same_name(trace.name, name):
                    return each, trace
        return None

    def named(self, token: str, channel: Channel | None = None) -> tuple[Channel, Trace]:
        found = self.find(string(token), channel)
        if found is None:
            raise ScpiError(-224, "no trace has this name")
        return found

    def free_number(self) -> int:
        free = set(range(1, MAX_TRACES + 1)) - {trace.number for trace in self.all_traces()}
        if not free:
            raise ScpiError(-221, "too many traces")
        return min(free)

    def add_trace(self, channel_number: int, name: str, parameter: str) -> Trace:
        """Add a trace that is not displayed, and its channel if there is none."""
        trace = Trace(self.free_number(), parameter, name, options=dict(self.trace_options))
        self.quantity(trace)
        channel = self.panel.channels.get(channel_number) or self.add_channel(channel_number)
        channel.traces.append(trace)
        return trace

    def remove_trace(self, channel: Channel, trace: Trace) -> None:
        channel.traces.remove(trace)
        if channel.selected == trace.number:
            channel.selected = None

    def remove_all_traces(self, at: Suffixes) -> None:
        for channel in self.panel.channels.values():
            channel.traces, channel.selected = [], None

    def remove_channel(self, channel: Channel) -> None:
        if len(self.panel.channels) == 1:
            raise ScpiError(-221, "the last channel cannot be deleted")
        self.sweeper.forget(channel.number)
        del self.panel.channels[channel.number]
        if self.panel.active_channel == channel.number:
            self.panel.active_channel = min(self.panel.channels)
