"""A local straight-line fit along electrical length, in time linear in the number of points."""

import numpy as np

from .arrays import ComplexArray, FloatArray

WINDOW_RAD = 0.6
_BINS_PER_WINDOW = 5
_REACH = 4 * _BINS_PER_WINDOW
_KERNEL = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _BINS_PER_WINDOW) ** 2)
_MAX_BINS = 1_000_000


def local_line(
    position: FloatArray, values: ComplexArray, weight: FloatArray, window: float = WINDOW_RAD
) -> ComplexArray:
    """Return the weighted fit of `values` around each rising `position`, in a Gaussian window.

    `weight` is from 0 to 1, and `values` may be NaN where it is 0. The result is NaN where the
    window holds too little weight, or too few points, to fix a line.
    """
    width = window / _BINS_PER_WINDOW
    position = position - position[0] + 1.5 * width
    if not position[-1] < _MAX_BINS * width:
        return np.full(values.shape, complex(np.nan, np.nan))
    bins = (position / width).astype(np.intp)
    count = int(bins[-1]) + 2
    weighted = np.where(weight > 0, values, 0) * weight

    def near(terms: FloatArray | None) -> FloatArray:
        sums = np.bincount(bins, terms, count).astype(float)
        return np.convolve(sums, _KERNEL)[_REACH:-_REACH]

    total = near(weight)
    middle = near(weight * position) / total
    variance = near(weight * position**2) / total - middle**2
    mean = (near(weighted.real) + 1j * near(weighted.imag)) / total
    moment = (near(weighted.real * position) + 1j * near(weighted.imag * position)) / total
    centres = (np.arange(count) + 0.5) * width
    fitted = mean + (moment - mean * middle) / variance * (centres - middle)
    supported = (total > 0.02 * near(None)) & (variance > 1e-4)
    supported &= (centres - middle) ** 2 < 100 * variance
    fitted[~supported] = complex(np.nan, np.nan)
    return np.asarray(np.interp(position, centres, fitted), dtype=np.complex128)


def local_mean(
    position: FloatArray, values: FloatArray, weight: FloatArray, share: float
) -> FloatArray:
    """Return the weighted mean around each rising `position`, in a Gaussian window.

    Its σ is `share` of the span. Where it holds no weight, the nearest means stand in.
    """
    used = (weight > 0) & np.isfinite(values)
    if not used.any():
        return np.full(values.shape, np.nan)
    count = round(_BINS_PER_WINDOW / share)
    place = (position - position[0]) * (count / ((position[-1] - position[0]) or 1))
    bins = np.rint(place[used]).astype(np.intp)
    sums, total = (
        np.convolve(np.bincount(bins, terms, count + 1), _KERNEL)[_REACH:-_REACH]
        for terms in (values[used] * weight[used], weight[used])
    )
    held = np.flatnonzero(total > 0)
    return np.interp(place, held, sums[held] / total[held])
