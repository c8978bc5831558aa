"""Turning the arrays that an analyzer sends into numbers, trusting no stated format."""

import re
from collections.abc import Callable

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from .settings import MAX_FREQUENCY_HZ, ReadBack
from .transport import Data

TEXT = "text"
FORMAT_NAMES = {"<f8": "float64", ">f8": "float64", "<f4": "float32", ">f4": "float32", TEXT: TEXT}

# SCPI marks a missing value with 9.91e37. No ratio or wave amplitude comes anywhere near this.
_LARGEST_VALUE = 1e9
# Nor near this, which is what many numbers become in the wrong byte order.
_SMALLEST_VALUE = 1e-100
_SEPARATORS = bytes.maketrans(b",[]", b"   ")
_NUMBERS_AS_TEXT = re.compile(rb"[\s\d,.eE+\-\[\]naifNAIF]*")


class DecodingError(Exception):
    """An array that cannot be what was asked for. The message completes "answered … with"."""


def decode_numbers(data: Data, encoding: str) -> FloatArray:
    """Return the numbers in `data`. `encoding` is `TEXT` or a NumPy type, and applies to blocks."""
    if data.is_block and encoding != TEXT:
        if len(data.payload) % np.dtype(encoding).itemsize:
            raise DecodingError(f"a block of {len(data.payload)} bytes, which ends inside a number")
        with np.errstate(invalid="ignore"):
            return np.frombuffer(data.payload, encoding).astype(np.float64)
    try:
        if _NUMBERS_AS_TEXT.fullmatch(data.payload):
            return np.array(data.payload.translate(_SEPARATORS).split(), dtype=np.float64)
    except ValueError:
        pass
    raise DecodingError(f"{repr(data.payload[:40])[1:]} in place of numbers")


def decode_axis(
    data: Data, expected: ReadBack, pick: Callable[[FloatArray], FloatArray] = np.asarray
) -> tuple[FloatArray, str]:
    """Return the frequencies, and the encoding in which they agree with the settings.

    The axis is the one array whose values are known beforehand, so it settles the byte order and
    the width for all the others, whatever the analyzer was told or its manual says.
    """
    for encoding in FORMAT_NAMES if data.is_block else (TEXT,):
        try:
            axis = pick(decode_numbers(data, encoding))
        except DecodingError:
            continue
        if _fits(axis, expected):
            return axis, encoding
    raise DecodingError(
        f"{len(data.payload)} bytes that are not the {expected.points} frequencies from "
        f"{expected.start_hz:.12g} to {expected.stop_hz:.12g} Hz of its settings"
    )


def as_trace(numbers: FloatArray, points: int) -> ComplexArray:
    """Return real and imaginary parts, given in turn, as one complete trace."""
    if numbers.size != 2 * points:
        raise DecodingError(f"{numbers.size} numbers, where {points} points need {2 * points}")
    size = np.abs(numbers)
    missing = ~(size < _LARGEST_VALUE) | ((size < _SMALLEST_VALUE) & (size > 0))
    if missing.any():
        first = int(np.argmax(missing))
        raise DecodingError(
            f"{numbers[first]:.3g}, which is no measured value, at point {first // 2 + 1}"
        )
    return np.ascontiguousarray(numbers).view(np.complex128)


def _fits(axis: FloatArray, expected: ReadBack) -> bool:
    above_dc = axis[1:] if axis.size and axis[0] == 0 == expected.start_hz else axis
    if above_dc.size == 0 or not ((above_dc >= 1) & (above_dc <= MAX_FREQUENCY_HZ)).all():
        return False
    if expected.sweep_type == "segmented":  # Start, stop and points may describe another sweep.
        return True
    ends = np.sort(axis[[0, -1]]), sorted((expected.start_hz, expected.stop_hz))
    return axis.size == expected.points and np.allclose(*ends, rtol=1e-5, atol=1.0)
