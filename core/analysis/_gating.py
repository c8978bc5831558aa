"""Notice the edges of a band that a time gate has spoilt.

A gate is a convolution over frequency, which runs out of data at both ends of the sweep. It
leaves a standard's |S21| smooth in the middle and sharply bent at each end. A fixture can do that
too, but then α does not bend with it. β is no witness: launches that differ bend it as much.
"""

import numpy as np

from ..arrays import BoolArray, FloatArray, IndexArray
from ..gamma import Propagation
from ..notes import Note, spans
from ..sweep import Sweep
from ..units import format_frequency

_SAMPLE_POINTS, _FEWEST_POINTS = 48, 15
# The share of the span, at each end, that the fit of the middle leaves out.
_EDGE = 0.2
# An end is bent if it leaves that fit by so many times the middle's own scatter, and by so many
# nepers or radians.
_STANDS_OUT, _SMALLEST_BEND = 8.0, 0.01
# A gate runs out of data alike at both ends, so it bends a standard the same way at each, and
# clearly. The ripple of measured launches does so by up to 10 times the scatter, or by 0.022 Np.
_CLEARLY_OUT, _CLEAR_BEND = 12.0, 0.03
# A gate's bend has fallen to this share of itself halfway to the middle. A fit that merely
# extrapolates badly falls more slowly.
_SHARP = 0.25
# A point is spoilt up to where the loss is back within this share of its fit.
_SHARE_OF_LOSS = 0.05


def doubt_gating(thru: Sweep, line: Sweep, pair: Propagation) -> list[Note]:
    """Return a note if a standard's transmission bends alike at both ends, and α with it."""
    frequency_hz = pair.frequency_hz
    points = np.flatnonzero(np.isfinite(pair.x))
    if pair.cutoff_hz or points.size < _FEWEST_POINTS:
        return []
    if not (_may_bend(thru, points) or _may_bend(line, points)):
        return []
    some = points[np.linspace(0, points.size - 1, min(points.size, _SAMPLE_POINTS)).astype(int)]
    left, place = _left_by_fit(thru, line, pair, some)
    if place is None:
        return []
    middle = np.abs(place - 0.5) <= 0.5 - _EDGE
    size = np.abs(left)
    halfway = size[np.searchsorted(place, [_EDGE / 2, 1 - _EDGE / 2])]
    scatter = left[middle].std(axis=0)
    floor = np.fmax(_STANDS_OUT * scatter, _SMALLEST_BEND)
    bent = (size[[0, -1]] > floor) & (halfway < np.fmax(_SHARP * size[[0, -1]], floor / 2))
    bent &= size[[0, -1]] > np.fmax(_CLEARLY_OUT * scatter, _CLEAR_BEND)
    bent &= left[0] * left[-1] > 0
    moved = size[[0, -1], 2] > floor[2] / 2
    if not (bent[:, :2].all(axis=0).any() and moved.any()):
        return []
    spoilt = np.zeros(frequency_hz.size, dtype=bool)
    spoilt[points] = _spoilt(thru, line, pair, points)
    low_hz, high_hz = (format_frequency(f) for f in frequency_hz[points[~spoilt[points]]][[0, -1]])
    text = (
        f"The edges of the band, below {low_hz} and above {high_hz}, are spoilt, as by a time "
        f"gate. Switch gating off, or sweep wider than the band that you need."
    )
    return [Note("time_gate", text, spans(frequency_hz, spoilt))]


def _may_bend(standard: Sweep, points: IndexArray) -> bool:
    """Return whether three points at each end lie off a straight line. Most sweeps stop here."""
    step = int(_EDGE / 2 * points.size)
    ends = points[[0, step, 2 * step, -1, -1 - step, -1 - 2 * step]]
    bends = np.log(np.abs(standard.s21[ends])).reshape(2, 3) @ (1, -2, 1)
    return min(abs(bends[0]), abs(bends[1])) > _SMALLEST_BEND / 2


def _left_by_fit(
    thru: Sweep, line: Sweep, pair: Propagation, points: IndexArray
) -> tuple[FloatArray, FloatArray | None]:
    """Return both ln|S21|, αℓ and βℓ, less a fit to the middle; and each point's place, 0 to 1.

    There is no place if the middle has too few points, as on a logarithmic sweep, which no gate
    takes.
    """
    f, x = pair.frequency_hz[points] / pair.frequency_hz[points[-1]], pair.x[points]
    place = (f - f[0]) / (1 - f[0])
    curves = np.column_stack(
        [*np.log(np.abs([thru.s21[points], line.s21[points]])), x.real, x.imag]
    )
    middle = np.abs(place - 0.5) <= 0.5 - _EDGE
    if middle.sum() < points.size / 2:
        return curves, None
    basis = np.column_stack([np.ones_like(f), place, np.sqrt(f)])
    return curves - basis @ np.linalg.lstsq(basis[middle], curves[middle], rcond=None)[0], place


def _spoilt(thru: Sweep, line: Sweep, pair: Propagation, points: IndexArray) -> BoolArray:
    """Return the points from each end up to the innermost one that leaves the fit."""
    left, place = _left_by_fit(thru, line, pair, points)
    if place is None:
        return np.isin(points, points[[0, -1]])
    low, high = place < _EDGE, place > 1 - _EDGE
    allowed = np.full(left.shape, _SMALLEST_BEND)
    allowed[:, 2] = _SHARE_OF_LOSS * np.abs(pair.x.real[points] - left[:, 2])
    off = (np.abs(left) > np.fmax(allowed, 2 * left[~low & ~high].std(axis=0))).any(axis=1)
    return (place <= place[off & low].max(initial=0)) | (place >= place[off & high].min(initial=1))
