"""Control charts of one standard's transmission error Δ against a baseline.

Δ is averaged over a few segments of the sweep, and watched in three ways. Each has limits from
the scatter that belongs to it, so a fixture that reconnects badly neither looks like drift nor
hides the drift of a standard that stays connected.

held
    An EWMA of the sweeps of one connection, against where that connection began. Its scatter is
    that of the steps from one such sweep to the next.
connections
    An EWMA of the first sweep of each connection, against the baseline. Its scatter is that of the
    recent jumps at reconnections, the last one included. Wear and a single bad connection therefore
    widen the limits as much as they move the level, and only a lasting shift gets through.
seated
    The present connection against the baseline, once it has stayed for a few sweeps. Its scatter is
    that of the jumps before it.

A chart has a fixed size, and takes a sweep in constant time.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from ._numerics import quiet, squared
from .arrays import ComplexArray, FloatArray
from .errors import GridMismatchError, InputError
from .grids import describe_grid, match_points
from .sweep import Sweep

Watch: TypeAlias = Literal["held", "connections", "seated"]
WATCHES: tuple[Watch, ...] = ("held", "connections", "seated")

SEGMENTS = 8
_POINTS = 256
_WEIGHT = 0.3
_SCATTER_WEIGHT = 0.1
# What an exponentially weighted mean of successive differences is worth, however long it runs.
_MOST_FREEDOM = 12
_FEWEST_JUMPS = 3
_FEWEST_STEPS, _MOST_STEPS = 4, 24
_SEATED_AFTER = 3
# Cables wander. Wander that forgets its past in n sweeps carries a level √n steps from its start.
_WANDER_SWEEPS = 50
_NORMAL_MEDIAN_SQUARE = 0.455


@dataclass(frozen=True, eq=False)
class Reference:
    """S21·S12 of one sweep, at a few hundred of its points."""

    frequency_hz: FloatArray
    loop: ComplexArray

    @classmethod
    def of(cls, sweep: Sweep, band_hz: tuple[float, float] | None = None) -> Reference:
        sweep = sweep.corrected()
        loop = sweep.s21 * sweep.s12
        low_hz, high_hz = band_hz or (0, np.inf)
        usable = np.isfinite(loop) & (np.abs(loop) > 1e-30)
        points = np.flatnonzero(
            usable & (sweep.frequency_hz >= low_hz) & (sweep.frequency_hz <= high_hz)
        )
        if not points.size:
            raise InputError("The sweep has no transmission in both directions within the band.")
        points = points[:: -(-points.size // _POINTS)]
        return cls(sweep.frequency_hz[points], loop[points])

    @property
    def starts(self) -> np.ndarray:
        count = min(SEGMENTS, self.loop.size)
        return np.arange(count) * self.loop.size // count

    def segment_hz(self, segment: int) -> tuple[float, float]:
        start, stop = np.append(self.starts, self.loop.size)[segment : segment + 2]
        return float(self.frequency_hz[start]), float(self.frequency_hz[stop - 1])

    @quiet
    def delta(self, sweep: Sweep) -> ComplexArray:
        """Return Δ = −½ ln(S21′S12′ / S21 S12) of each segment (Buff et al., eq. 27 and 28).

        The ratio is a least-squares one, so a notch in the transmission adds little noise.
        """
        own = np.minimum(np.searchsorted(sweep.frequency_hz, self.frequency_hz), len(sweep) - 1)
        points = np.arange(own.size)
        if not np.array_equal(sweep.frequency_hz[own], self.frequency_hz):
            points, own = match_points(self.frequency_hz, sweep.frequency_hz)
        loop = np.full(self.loop.size, complex(np.nan))
        if own.size:
            part = sweep.select(own).corrected()
            loop[points] = part.s21 * part.s12
        present, starts = np.isfinite(loop), self.starts
        # Δ slopes across a segment, so a mean over a part of it is not the same quantity.
        if (np.add.reduceat(np.where(present, 1, -3), starts) < 0).any():
            raise GridMismatchError(
                f"It has {describe_grid(sweep.frequency_hz)}, and lacks too many of the "
                "baseline's frequencies."
            )
        product = np.add.reduceat(np.where(present, loop * self.loop.conj(), 0), starts)
        delta = -0.5 * np.log(product / np.add.reduceat(present * squared(self.loop), starts))
        if not np.isfinite(delta).all():
            raise InputError("It has no transmission in a part of the band.")
        return np.asarray(delta, dtype=np.complex128)


@dataclass(frozen=True)
class Reading:
    """One watch, in the segment where it has used the most of its limit."""

    watch: Watch
    segment: int
    delta: complex
    limit: float

    @property
    def share(self) -> float:
        return abs(self.delta) / self.limit


@dataclass(frozen=True, eq=False)
class Levels:
    """Each watch's Δ and its standard deviation when nothing drifts. Shape (watches, segments).

    `freedom` has the degrees of freedom behind each watch's `sigma`: 0 if it cannot judge yet.
    """

    delta: ComplexArray
    sigma: FloatArray
    freedom: FloatArray

    def readings(self, sigmas: float, floor: float) -> list[Reading]:
        """Return a reading of each watch that can judge. No limit is tighter than `floor`."""
        readings = []
        for watch, delta, sigma, freedom in zip(
            WATCHES, self.delta, self.sigma, self.freedom.tolist(), strict=True
        ):
            if freedom:
                limit = np.maximum(_student(sigmas, freedom) * sigma, floor)
                worst = int(np.argmax(np.abs(delta) / limit))
                readings.append(Reading(watch, worst, complex(delta[worst]), float(limit[worst])))
        return readings


@dataclass(frozen=True, eq=False)
class Chart:
    """All that is remembered of a standard's sweeps. An array's last axis is the segment.

    Attributes
    ----------
    centre, centre_variance, baseline_connections
        The baseline's Δ, the variance of that mean, and how many connections it is the mean of.
    spread
        The variance within a connection that a chosen baseline has shown to be ordinary.
    start, level, recent, sweeps
        The present connection: where it began, its EWMA, its last three values and their count.
    steps, wander
        The first steps between sweeps of one connection, and the variance that they allow.
    mean
        The EWMA of the connections.
    jumps, scatter, scatter_before
        The count of reconnections, and a connection's variance with and without the last one.
    """

    centre: ComplexArray
    centre_variance: FloatArray
    baseline_connections: int
    spread: FloatArray
    start: ComplexArray
    level: ComplexArray
    recent: ComplexArray
    sweeps: int
    steps: ComplexArray
    wander: FloatArray
    mean: ComplexArray
    jumps: int
    scatter: FloatArray
    scatter_before: FloatArray

    @classmethod
    def of(cls, connections: Sequence[Sequence[ComplexArray]], *, vouched: bool = False) -> Chart:
        """Start from a baseline: the Δ of the sweeps of each of its connections, oldest first.

        With `vouched`, whatever a connection did during the baseline counts as ordinary.
        """
        groups = [np.array(group) for group in connections]
        centres = np.array([_median(group) for group in groups])
        centre, first, zero = centres.mean(axis=0), groups[0][0], np.zeros(centres.shape[1])
        chart = cls(
            centre=centre,
            centre_variance=centres.var(axis=0) / max(len(groups) - 1, 1),
            baseline_connections=len(groups),
            spread=np.max([group.var(axis=0) for group in groups], axis=0) if vouched else zero,
            start=first,
            level=first,
            recent=first[None],
            sweeps=1,
            steps=np.empty((0, first.size), dtype=np.complex128),
            wander=zero,
            mean=centre,
            jumps=0,
            scatter=zero,
            scatter_before=zero,
        )
        for number, group in enumerate(groups):
            chart = chart.after(group[0], reconnected=True) if number else chart
            for delta in group[1:]:
                chart = chart.after(delta, reconnected=False)
        return replace(chart, mean=centre, start=centres[-1], level=centres[-1])

    def after(self, delta: ComplexArray, *, reconnected: bool) -> Chart:
        return self._reconnected(delta) if reconnected else self._held(delta)

    def levels(self) -> Levels:
        return self._levels

    @functools.cached_property
    def _levels(self) -> Levels:
        # What is left of the baseline's own scatter is a fixed error of its centre.
        centre = np.maximum(self.centre_variance, self.scatter / self.baseline_connections)
        before = np.maximum(self.centre_variance, self.scatter_before / self.baseline_connections)
        variance = [
            self.wander,
            self.scatter * _WEIGHT / (2 - _WEIGHT) + centre + self.wander,
            self.scatter_before + before + self.wander,
        ]
        steps = len(self.steps)
        freedom = [
            # A median is worth about 0.4 of its values, but `wander` is generous already.
            steps if steps >= _FEWEST_STEPS else 0,
            _freedom(self.jumps),
            _freedom(self.jumps - 1) if self.sweeps > _SEATED_AFTER else 0,
        ]
        deltas = [self.level - self.start, self.mean - self.centre, self.level - self.centre]
        return Levels(np.array(deltas), np.sqrt(variance), np.array(freedom, dtype=float))

    def is_back(self, sigmas: float, floor: float) -> bool:
        """Return whether the present connection is as near the baseline as a connection gets.

        A reconnection restarts `held` from wherever it lands, which alone is no sign of a cure.
        """
        variance = self.scatter_before if self.jumps > _FEWEST_JUMPS else self.scatter
        variance = variance + self.centre_variance + self.wander
        limit = np.maximum(sigmas * np.sqrt(variance), floor)
        return bool((np.abs(self.level - self.centre) <= limit).all())

    def _reconnected(self, delta: ComplexArray) -> Chart:
        weight = max(1 / (self.jumps + 1), _SCATTER_WEIGHT)
        scatter = self.scatter + weight * (squared(delta - self.recent[-1]) / 2 - self.scatter)
        return replace(
            self,
            start=delta,
            level=delta,
            recent=delta[None],
            sweeps=1,
            mean=self.mean + _WEIGHT * (delta - self.mean),
            jumps=self.jumps + 1,
            scatter=scatter,
            scatter_before=self.scatter,
        )

    def _held(self, delta: ComplexArray) -> Chart:
        steps, wander = self.steps, self.wander
        if len(steps) < _MOST_STEPS:
            # Medians about the median: neither a step change nor a ramp may pass for scatter.
            steps = np.vstack([steps, delta - self.recent[-1]])
            typical = np.median(squared(steps - _median(steps)), axis=0) / _NORMAL_MEDIAN_SQUARE
            wander = np.maximum(_WANDER_SWEEPS * typical, self.spread)
        # The median of three keeps one spoilt sweep out of the level.
        recent = np.vstack([self.recent[-2:], delta])
        value = _median(recent) if len(recent) == 3 else self.level
        return replace(
            self,
            level=self.level + _WEIGHT * (value - self.level),
            recent=recent,
            sweeps=self.sweeps + 1,
            steps=steps,
            wander=wander,
        )


def _median(values: ComplexArray) -> ComplexArray:
    ordered = np.sort(values.view(np.float64), axis=0)
    middle = (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
    return middle.view(np.complex128)


def _freedom(jumps: int) -> int:
    return min(jumps, _MOST_FREEDOM) if jumps >= _FEWEST_JUMPS else 0


@functools.lru_cache(maxsize=256)
def _student(sigmas: float, freedom: float) -> float:
    """Return the Student's t that is as rare as `sigmas` normal deviations."""
    from scipy.special import ndtr, stdtrit

    return -float(stdtrit(freedom, ndtr(-sigmas)))
