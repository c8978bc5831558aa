"""Put a file's points in rising order, and set aside those that cannot be used."""

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ..errors import FileFormatError, LimitError
from ..units import format_frequency
from . import limits
from ._contents import Contents

_HIGHEST_HZ = 1e15
# The edge that two segments share is measured twice, and differs by noise alone.
_SEGMENT_EDGE_DIFFERENCE = 0.02
_MAX_SHARE_OF_EDGES = 0.25
_SAME_VALUE = 1e-9
_ONE_SWEEP = "Keep one sweep in each file."


def sound_points(contents: Contents, values: ComplexArray) -> tuple[FloatArray, ComplexArray]:
    """Return rising frequencies and their rows of `values`; add warnings to `contents`.

    A point with a missing value keeps its place in the grid, as NaN throughout.
    """
    frequency_hz = contents.frequency_hz
    if frequency_hz.size > limits.MAX_POINTS:
        raise LimitError(
            f"The file has {frequency_hz.size:,} points; the limit is {limits.MAX_POINTS:,}."
        )
    _check_frequencies(contents)
    missing = np.asarray(~np.isfinite(values).all(axis=1))
    points = np.arange(frequency_hz.size)
    if (np.diff(frequency_hz) <= 0).any():
        points = _ordered(contents, values, missing)
    if frequency_hz[points[0]] == 0:
        contents.warnings.append(f"The 0 Hz row ({contents.place(points[0])}) was set aside.")
        points = points[1:]
    lost = points[missing[points]]
    if lost.size == points.size:
        raise FileFormatError("The file has no point above 0 Hz with all of its values.")
    if lost.size:
        values = np.where(missing[:, None], np.nan, values)
        first = f"{_hertz(frequency_hz[int(lost[0])])} ({contents.place(lost[0])})"
        contents.warnings.append(
            f"The point at {first} holds a missing value (not a number) and was set aside."
            if lost.size == 1
            else f"{lost.size:,} points hold a missing value (not a number) and were set aside, "
            f"the first at {first}."
        )
    return frequency_hz[points], values[points]


def _hertz(frequency_hz: float) -> str:
    return format_frequency(frequency_hz, digits=6)


def _check_frequencies(contents: Contents) -> None:
    frequency_hz = contents.frequency_hz
    wrong = np.flatnonzero(~((frequency_hz >= 0) & (frequency_hz < _HIGHEST_HZ)))
    if wrong.size:
        value = frequency_hz[wrong[0]]
        cause = "is missing" if np.isnan(value) else f"would be {value:g} Hz"
        advice = " Check the unit that the file states." if _HIGHEST_HZ <= value < 1e30 else ""
        raise FileFormatError(f"The frequency on {contents.place(wrong[0])} {cause}.{advice}")


def _ordered(contents: Contents, values: ComplexArray, missing: BoolArray) -> IndexArray:
    frequency_hz = contents.frequency_hz
    order = np.lexsort((missing, frequency_hz))
    is_first = np.diff(frequency_hz[order], prepend=-1) > 0
    kept = order[is_first]
    repeats, originals = order[~is_first], kept[is_first.cumsum()[~is_first] - 1]
    difference = np.nan_to_num(np.abs(values[repeats] - values[originals]).max(axis=1))
    differing = np.flatnonzero(difference > _SAME_VALUE)
    if differing.size:
        worst = int(differing[np.argmax(difference[differing] > _SEGMENT_EDGE_DIFFERENCE)])
        pair = (
            f"{_hertz(frequency_hz[int(repeats[worst])])} is on "
            f"{contents.place(originals[worst])} and again, with other values, on "
            f"{contents.place(repeats[worst])}"
        )
        if (
            difference[worst] > _SEGMENT_EDGE_DIFFERENCE
            or differing.size > _MAX_SHARE_OF_EDGES * kept.size
        ):
            _check_digits(frequency_hz, differing.size, kept.size, pair)
            raise FileFormatError(f"The file holds two different sweeps: {pair}. {_ONE_SWEEP}")
        contents.warnings.append(
            f"{differing.size} repeated point(s), as at the edge of a segment, were set aside "
            f"and the first of each kept: {pair}."
        )
    _check_one_pass(contents, np.sort(kept))
    return kept


def _check_digits(frequency_hz: FloatArray, repeats: int, distinct: int, pair: str) -> None:
    """Tell rounding from a second sweep: the frequencies stand still, but never turn back."""
    steps = np.diff(frequency_hz)
    if repeats < 2 or ((steps > 0).any() and (steps < 0).any()):
        return
    merged = " If two different sweeps were merged instead, part them." * (repeats == distinct)
    raise FileFormatError(
        f"The frequencies have too few digits to tell the points apart: {pair}. Save them with "
        f"more digits, or in hertz.{merged}"
    )


def _check_one_pass(contents: Contents, points: IndexArray) -> None:
    """Tell rows that are out of order from a second sweep on another grid."""
    frequency_hz = contents.frequency_hz[points]
    rising = np.diff(frequency_hz) > 0
    if rising.all() or not rising.any():
        return
    turns = ~rising if rising.mean() >= 0.5 else rising
    run = np.concatenate([[0], turns.cumsum()])
    where = contents.place(points[np.argmax(turns) + 1])
    # Sorted, a misplaced row breaks a run in a few places; two sweeps alternate all the way.
    if np.count_nonzero(np.diff(run[np.argsort(frequency_hz)])) > 3 * (run[-1] + 1):
        raise FileFormatError(
            f"The file holds two different sweeps: the frequencies start again on {where}. "
            f"{_ONE_SWEEP}"
        )
    contents.warnings.append(f"The rows were out of order, first on {where}, and were sorted.")
