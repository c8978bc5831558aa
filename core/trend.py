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
