"""Small numerical tools that NumPy lacks, or does too slowly for one call per sweep."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from .arrays import ComplexArray, FloatArray

TURN = 2 * np.pi
SPEED_OF_LIGHT_M_PER_S = 299_792_458.0

_BATCH_POINTS = 8192

# glibc hands freed memory back beyond twice the largest block that it has seen freed. Each analysis
# would then fault its few megabytes in again, for a seventh of its time. This one is never touched.
np.empty(8 * 2**20, dtype=np.uint8)

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def quiet(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let a bad point turn into NaN without a RuntimeWarning: flags and sentences report it."""

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def log(z: ComplexArray) -> ComplexArray:
    """Return the principal logarithm. `np.log` takes twenty times longer near the unit circle."""
    result = np.empty(np.shape(z), dtype=np.complex128)
    result.real = np.log(np.abs(z))
    result.imag = np.arctan2(z.imag, z.real)
    return result


def small_exp(z: ComplexArray) -> ComplexArray:
    """Return e^z, by a short series for the small values that are usual."""
    result = z * (1 / 120)
    for coefficient in (1 / 24, 1 / 6, 1 / 2, 1):
        result += coefficient
        result *= z
    result += 1
    large = squared(z) > 0.05**2
    result[large] = np.exp(z[large])
    return result


def batches(rows: int, points: int) -> list[slice]:
    """Split so many sweeps into batches small enough for the processor's cache."""
    size = max(_BATCH_POINTS // points, 1)
    return [slice(start, start + size) for start in range(0, rows, size)]


def squared(z: ComplexArray | FloatArray) -> FloatArray:
    """Return |z|²."""
    return np.square(np.abs(z) if np.iscomplexobj(z) else z.real)


def wrap(angle: FloatArray, period: float = TURN) -> FloatArray:
    """Return the angle within half a period of zero."""
    return angle - period * np.rint(angle / period)


def nearest_branch(x: ComplexArray, phase: FloatArray) -> ComplexArray:
    """Return x + 2πjn, with n chosen point by point to bring Im x nearest to `phase`."""
    return x + 1j * TURN * np.rint((phase - x.imag) / TURN)


def quantile(values: FloatArray, share: float = 0.5) -> float:
    """Return the member of `values` that has `share` of them below it; NaN if there is none."""
    if values.size == 0:
        return np.nan
    rank = min(int(share * values.size), values.size - 1)
    return float(np.partition(values, rank)[rank])


def finite_or_none(value: float) -> float | None:
    """Return a plain float, or None for what JSON cannot hold."""
    return float(value) if np.isfinite(value) else None
