"""Critical frequencies, where βℓ = nπ, and the ±20° band around each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._numerics import quiet
from .arrays import BoolArray, FloatArray, IndexArray
from .errors import LimitError
from .gamma import Propagation

HALF_WIDTH_RAD = float(np.radians(20))
MAX_BANDS = 20_000
_NOTHING = np.array([np.nan])


@dataclass(frozen=True, eq=False)
class Bands:
    """The critical bands that a sweep touches, order 0 included, one entry of each array a band.

    The edges are cut to the sweep, so `frequency_hz` may lie outside them. Points `start` to
    `stop` − 1 are inside a band: none, if it falls between two points. The last three arrays
    have one entry a point: βℓ made monotonic, and the index of the band that the point is in and
    of the one within 90° of it, or −1.
    """

    order: IndexArray
    frequency_hz: FloatArray
    low_hz: FloatArray
    high_hz: FloatArray
    start: IndexArray
    stop: IndexArray
    phase: FloatArray
    member: IndexArray
    nearest: IndexArray

    def __len__(self) -> int:
        return self.order.size

    @property
    def critical(self) -> BoolArray:
        """The points inside a band of order 1 or more."""
        return (self.member >= 0) & (self.phase > np.pi / 2)

    @cached_property
    def _edges(self) -> IndexArray:
        return np.stack([self.start, self.stop], axis=1).ravel()

    @cached_property
    def _inside(self) -> IndexArray:
        return np.flatnonzero(self.member >= 0)

    def peak(self, values: FloatArray) -> FloatArray:
        """Return each band's largest value, ignoring NaN; NaN for a band that has none."""
        padded = np.concatenate([values, _NOTHING])
        peaks = np.fmax.reduceat(padded, self._edges)[::2] if len(self) else values[:0]
        return np.where(self.stop > self.start, peaks, np.nan)

    def total(self, values: FloatArray | BoolArray) -> FloatArray:
        """Return each band's sum, ignoring NaN."""
        inside = values[self._inside]
        weights = np.where(np.isfinite(inside), inside, 0.0)
        return np.bincount(self.member[self._inside], weights, minlength=len(self)).astype(float)

    @quiet
    def around(self, values: FloatArray) -> FloatArray:
        """Return the r.m.s. on each band's shoulders, out to ±90°; NaN if it has none."""
        used = (self.member < 0) & np.isfinite(values)
        index, slots = self.nearest[used] + 1, len(self) + 1
        squares = np.bincount(index, values[used] ** 2, slots)
        return np.sqrt(squares / np.bincount(index, minlength=slots))[1:]

    def beside(self, chosen: BoolArray) -> BoolArray:
        """Return the points inside the chosen bands or on their shoulders."""
        return np.append(chosen, False)[self.nearest]

    def holds(self, chosen: BoolArray) -> BoolArray:
        """Return the points inside the chosen bands."""
        return np.append(chosen, False)[self.member]

    def spread(self, values: FloatArray) -> FloatArray:
        """Return each band's value at each of its points."""
        return np.concatenate([values, _NOTHING])[self.member]


@quiet
def critical_bands(pair: Propagation) -> Bands:
    """Find the bands on the measured βℓ, and carry it on past points that were set aside.

    There are none where β is negative, as it is for swapped standards.
    """
    frequency_hz, axis_hz, sound = pair.frequency_hz, pair.axis_hz, pair.trusted
    # A glitch can make βℓ run backwards. Sorting removes that and moves no other point.
    measured = np.sort(pair.x.imag[sound])
    if not pair.permittivity > 0 or measured[-1] <= 0:
        none, index = np.empty(0), np.empty(0, dtype=np.intp)
        nowhere = np.full(sound.size, -1)
        return Bands(index, none, none, none, index, index, pair.x.imag, nowhere, nowhere)
    at_hz = axis_hz[sound]
    beyond = axis_hz[-1] / at_hz[-1] + 2 * np.pi / measured[-1]
    known_hz = np.concatenate([[0.0], at_hz, [beyond * at_hz[-1]]])
    known = np.concatenate([[0.0], np.maximum(measured, 0), [beyond * measured[-1]]])
    phase = np.interp(axis_hz, known_hz, known)

    first = int(np.ceil((phase[0] - HALF_WIDTH_RAD) / np.pi))
    last = int(np.floor((phase[-1] + HALF_WIDTH_RAD) / np.pi))
    if last - first >= MAX_BANDS:
        raise LimitError(
            f"The sweep spans {last - first + 1:,} half-wavelengths of this line; the limit is "
            f"{MAX_BANDS:,}. Limit the band."
        )
    order = np.arange(first, last + 1)
    low, centre, high = (order * np.pi + side * HALF_WIDTH_RAD for side in (-1, 0, 1))
    low_hz, centre_hz, high_hz = (
        np.hypot(np.interp(at, known, known_hz), pair.cutoff_hz) for at in (low, centre, high)
    )
    turn = np.rint(phase / np.pi).astype(np.intp)
    inside = (phase >= turn * np.pi - HALF_WIDTH_RAD) & (phase <= turn * np.pi + HALF_WIDTH_RAD)
    nearest = np.where((turn >= first) & (turn <= last), turn - first, -1)
    return Bands(
        order=order,
        frequency_hz=np.where(order == 0, pair.cutoff_hz, centre_hz),
        low_hz=np.clip(low_hz, frequency_hz[0], frequency_hz[-1]),
        high_hz=np.clip(high_hz, frequency_hz[0], frequency_hz[-1]),
        start=np.searchsorted(phase, low, side="left"),
        stop=np.searchsorted(phase, high, side="right"),
        phase=phase,
        member=np.where(inside, nearest, -1),
        nearest=nearest,
    )


def phase_margin(low_rad: FloatArray, high_rad: FloatArray) -> FloatArray:
    """Return how near a phase comes to a multiple of π, on its way from `low_rad` to `high_rad`."""
    start = np.pi * np.floor(low_rad / np.pi)
    return np.maximum(np.minimum(low_rad - start, start + np.pi - high_rad), 0)
