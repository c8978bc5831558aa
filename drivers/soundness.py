"""Checks that the numbers of a sweep are a measurement, whatever the analyzer says of itself."""

import numpy as np

from ..core.arrays import ComplexArray

# Points that were never swept read as zero, or on a Siglent as less than this.
_UNSWEPT = 1e-10
# From point to point, the level of noise bends by 8 dB in the median, and that of a signal by far
# less in at least one parameter. Unlike the phase, the level does not mind a long cable.
_NOISE_BEND_DB = 3.0
_FEWEST_POINTS_TO_TELL_NOISE = 11
# An idle port is a load. A ratio that large is of two receivers that saw the same wave, or noise.
_LARGEST_SWITCH_TERM = 0.7


def first_unswept(s: ComplexArray) -> tuple[int, int] | None:
    """Return the first point, and the index of the source port, at which nothing was received."""
    found = np.argwhere((np.abs(s) < _UNSWEPT).all(axis=1))
    return (int(found[0, 0]), int(found[0, 1])) if found.size else None


def first_mixed_up(s: ComplexArray) -> tuple[int, int] | None:
    """Return the indices, row by row, of a reflection and a transmission that are the same trace.

    Two of one kind may be equal in data with no noise, but these two never are.
    """
    traces, diagonal = s.reshape(len(s), -1).T, range(0, s[0].size, s.shape[1] + 1)
    pairs = ((i, j) for i in diagonal for j in range(len(traces)) if j not in diagonal)
    return next(
        (
            (i, j)
            for i, j in pairs
            if traces[i, 0] == traces[j, 0] != 0 and np.array_equal(traces[i], traces[j])
        ),
        None,
    )


def is_only_noise(s: ComplexArray) -> bool:
    """Return whether no parameter of `s`, of shape (n, ports, ports), holds a signal."""
    if len(s) < _FEWEST_POINTS_TO_TELL_NOISE:
        return False
    level_db = 20 * np.log10(np.maximum(np.abs(s), _UNSWEPT))
    bend_db = np.median(np.abs(np.diff(level_db, n=2, axis=0)), axis=0)
    return bool((bend_db > _NOISE_BEND_DB).all())


def is_switch_term(ratio: ComplexArray) -> bool:
    # A receiver that the model lacks reads as zero, and a ratio with it as zero or NaN.
    if not (np.isfinite(ratio).all() and ratio.any()):
        return False
    return bool(np.median(np.abs(ratio)) < _LARGEST_SWITCH_TERM)
