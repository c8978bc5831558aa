"""Sweeps take time. No thread runs them: each look at the clock catches up with it."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from .base_bench import BaseBench, Moment
from .readings import Conditions, Reading

RECORDS_KEPT = 10_000


@dataclass
class SweepRecord:
    """One trigger and the sweeps it started. Times are those of `time.monotonic()`.

    `standard` and `connection` are what was on the bench at the trigger. `ended_s` is None while
    the sweeps run, and `finished` stays False if they were aborted. `averages` is the number in
    the average at the end, and `client` the number of the TCP connection that triggered.
    """

    channel: int
    client: int
    standard: str
    connection: int
    started_s: float
    ended_s: float | None = None
    finished: bool = False
    averages: int = 0


@dataclass
class _Run:
    """The sweeps that a channel is working through. Without a record it runs free."""

    conditions: Conditions
    moment: Moment
    since_s: float
    left: float = math.inf
    record: SweepRecord | None = None
    awaited: bool = False
    stalled: bool = False
    frozen: bool = False

    @property
    def end_s(self) -> float:
        return math.inf if self.stalled else self.since_s + self.left * self.conditions.seconds


class Sweeper:
    """The runs and the data buffers of all channels, by channel number."""

    def __init__(
        self, bench: BaseBench, wiring: tuple[int, ...], on_finished: Callable[[int, Reading], None]
    ) -> None:
        self.records: deque[SweepRecord] = deque(maxlen=RECORDS_KEPT)
        self._bench = bench
        self._wiring = wiring
        self._on_finished = on_finished
        self._runs: dict[int, _Run] = {}
        self._averages: dict[int, Reading] = {}
        self._buffers: dict[int, dict[int, Reading]] = {}
        self._last_triggered: dict[int, dict[int, Reading]] = {}
        self._free_sweeps = 0

    def buffer(self, channel: int, source: int) -> Reading | None:
        """Return the last sweep in which a port drove, however old it is."""
        return self._buffers.get(channel, {}).get(source)

    def averaged(self, channel: int) -> int:
        return self._averages[channel].sweeps if channel in self._averages else 0

    def is_sweeping(self, channel: int) -> bool:
        return channel in self._runs

    def is_triggered(self, channel: int) -> bool:
        return channel in self._runs and self._runs[channel].record is not None

    def seconds_awaited(self) -> float | None:
        """Return how long `*OPC?` has yet to wait, or None if nothing is pending."""
        ends = [run.end_s for run in self._runs.values() if run.awaited]
        return max(max(ends) - time.monotonic(), 0.0) if ends else None

    def catch_up(self) -> None:
        now_s = time.monotonic()
        for channel, run in list(self._runs.items()):
            done = int(min((now_s - run.since_s) / run.conditions.seconds, run.left))
            if done > 0 and not run.stalled:
                self._complete(channel, run, done)

    def follow(self, channel: int, conditions: Conditions, *, free: bool) -> None:
        """Bring a channel into line with its settings."""
        if channel in self._averages and self._averages[channel].conditions != conditions:
            del self._averages[channel]
        run = self._runs.get(channel)
        if run is None:
            if free:
                self._runs[channel] = _Run(conditions, self._free_moment(), time.monotonic())
        elif run.record is None and not free:
            del self._runs[channel]
        elif run.conditions != conditions:
            run.conditions, run.since_s = conditions, max(run.since_s, time.monotonic())

    def trigger(
        self,
        channel: int,
        conditions: Conditions,
        count: int,
        *,
        client: int,
        awaited: bool,
        stalled: bool,
        frozen: bool,
        restart: bool,
    ) -> None:
        """Start `count` sweeps, as soon as the other channels' triggered sweeps are over."""
        under_way = None if restart else self._runs.get(channel)
        self.abort(channel)
        ends = [run.end_s for run in self._runs.values() if run.end_s < math.inf]
        moment, since_s = self._bench.advance(), max([time.monotonic(), *ends])
        if under_way:
            moment, since_s = under_way.moment, under_way.since_s
        record = SweepRecord(channel, client, moment.standard, moment.connection, since_s)
        self.records.append(record)
        run = _Run(conditions, moment, since_s, count, record, awaited, stalled, frozen)
        self._runs[channel] = run

    def abort(self, channel: int) -> None:
        run = self._runs.pop(channel, None)
        if run and run.record:
            run.record.ended_s = max(time.monotonic(), run.record.started_s)

    def clear_average(self, channel: int) -> None:
        self._averages.pop(channel, None)

    def forget(self, channel: int) -> None:
        self.abort(channel)
        self.clear_average(channel)
        self._buffers.pop(channel, None)

    def prime(self, channel: int, conditions: Conditions) -> None:
        """Fill the buffer, as on an analyzer that has been running for a while."""
        self._store(channel, conditions, self._free_moment(), 1)

    def _complete(self, channel: int, run: _Run, done: int) -> None:
        # The first of these sweeps began before the last look at the clock. The others began
        # after it, and the bench has not changed since, or it would have caused a look.
        later = self._free_moment()
        if run.record:
            later = replace(later, noise_key=run.moment.noise_key)
        for moment, count in ((run.moment, 1), (later, done - 1)):
            if count:
                self._store(channel, run.conditions, moment, count)
        run.moment = later
        run.since_s += done * run.conditions.seconds
        run.left -= done
        if run.record and not run.left:
            del self._runs[channel]
            reading = self._averages[channel]
            run.record.ended_s, run.record.finished = run.since_s, True
            run.record.averages = reading.averages
            if run.frozen and channel in self._last_triggered:
                self._buffers[channel].update(self._last_triggered[channel])
            else:
                self._last_triggered[channel] = dict(self._buffers[channel])
                self._on_finished(channel, reading)

    def _store(self, channel: int, conditions: Conditions, moment: Moment, count: int) -> None:
        before = self._averages.get(channel) or Reading(
            self._bench, self._wiring, conditions, (), 0
        )
        self._averages[channel] = reading = before.followed_by(moment, count)
        self._buffers.setdefault(channel, {}).update(dict.fromkeys(conditions.sources, reading))

    def _free_moment(self) -> Moment:
        # How many sweeps run free depends on the clock, so they must not use up the seeded
        # noise and drift of the triggered ones.
        self._free_sweeps += 1
        moment = self._bench.now()
        return replace(moment, noise_key=(moment.noise_key[0], self._free_sweeps))
