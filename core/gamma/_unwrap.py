"""Follow a line's phase from point to point, across bad points, gaps and coarse steps."""

from dataclasses import dataclass

import numpy as np

from .._numerics import TURN, quantile, wrap
from ..arrays import BoolArray, FloatArray

# How far, in radians, a step may leave the line's delay before its two ends are in doubt.
_STEADY_RAD = 1.0
_EROSIONS = 5
# Dispersion of 5 % adds up to half a turn over this many radians.
LONGEST_BRIDGE_RAD = 60.0


@dataclass(frozen=True)
class Unwrapped:
    """A continuous phase, up to whole turns, at the points that were steady enough to follow.

    `doubtful_from` indexes `phase`: past a gap that cannot be bridged, a turn may be lost.
    """

    steady: BoolArray
    phase: FloatArray
    doubtful_from: int | None


def finest_steps(axis: FloatArray, wrapped: FloatArray) -> tuple[float, float]:
    """Return a typical one of the smallest steps along `axis`, and the phase's slope over them."""
    steps, turns = np.diff(axis), wrap(np.diff(wrapped))
    fine = steps <= 1.01 * quantile(steps, 0.1)
    return quantile(steps[fine]), quantile(turns[fine] / steps[fine])


def refine_slope(axis: FloatArray, wrapped: FloatArray, slope: float, finest: float) -> float:
    """Return the mean slope over every step that the first estimate can predict."""
    steps, turns = np.diff(axis), np.diff(wrapped)
    for _ in range(3):
        left = wrap(turns - slope * steps)
        sure = ((abs(slope) * steps < 3) | (steps < 1.5 * finest)) & (np.abs(left) < _STEADY_RAD)
        if not sure.any():
            break
        slope += float(left[sure].sum() / steps[sure].sum())
        if sure.all():
            break
    return slope


def unwrap(axis: FloatArray, wrapped: FloatArray, slope: float) -> Unwrapped:
    """Unwrap what is left of the phase once the delay is taken out.

    Both ends of every large step are dropped, again and again, so that neither one bad point nor
    a stretch of noise can slip a turn into all that follows.
    """
    rest = wrapped - slope * axis
    kept = np.arange(axis.size)
    steps = wrap(np.diff(rest))
    for _ in range(_EROSIONS):
        large = np.abs(steps) > _STEADY_RAD
        if not large.any():
            break
        calm = ~(np.append(large, False) | np.append(False, large))
        if calm.sum() < max(3, axis.size // 4):
            break
        kept = kept[calm]
        steps = wrap(np.diff(rest[kept]))
    followed = rest[kept[0]] + np.append(0.0, np.cumsum(steps))
    phase = wrapped[kept] + TURN * np.rint((followed - rest[kept]) / TURN)
    bridged = abs(slope) * np.diff(axis[kept])
    doubtful = np.flatnonzero((np.abs(steps) > np.pi / 2) | (bridged > LONGEST_BRIDGE_RAD))
    steady = np.zeros(axis.size, dtype=bool)
    steady[kept] = True
    return Unwrapped(steady, phase, int(doubtful[0]) + 1 if doubtful.size else None)
