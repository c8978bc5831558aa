"""Power that leaves the measured path reads as loss: bring the error of α into the bound.

What all standards leak alike belongs to the fixture, and cancels with it. What is left is the slope
of the leak over the standards' lengths, however much else they lose.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._numerics import quantile
from ..arrays import BoolArray, FloatArray
from ..flags import where
from ..gamma import Propagation
from ..notes import Note
from ..sweep import LEAK_CURES, Sweep
from ..units import DB_PER_NEPER
from ._bound import Bound

# The leak is seen at the ports, after a path whose loss is not quite the line's. It also swells
# the α that its bound is compared with.
_MARGIN = 1.5
# A leak is named from this share of a bound on. The ripple that it makes is much of the rest.
_NAMED_SHARE = 1 / 3


def with_leak(
    bound: Bound,
    standards: Sequence[Sweep],
    pairs: Sequence[Propagation],
    alpha: FloatArray,
    tolerance: float,
) -> tuple[Bound, list[Note]]:
    """Return the bound on α with the leak of the standards, thru first, and a note if it counts."""
    first = next((standard.leak for standard in standards if standard.leak), None)
    if first is None:
        return bound, []
    error = np.nan_to_num(np.abs(_slope(standards, pairs)))
    leak = _MARGIN * error
    # It is a known error and no chance, so it adds in full.
    total = bound.total + leak
    widened = replace(
        bound,
        total=total,
        repaired=bound.repaired + leak,
        standards=np.sqrt(bound.standards**2 + leak * (total + bound.total)),
        leak=leak,
    )
    counts = leak > _NAMED_SHARE * np.maximum(total, tolerance * alpha)
    if not counts.any():
        return widened, []
    to = "the other mode" if first.code == "mode_conversion" else "the other ports"
    text = (
        f"The standards lose unequal power to {to} at "
        f"{where(pairs[0].frequency_hz[counts], counts.size)}, which moves the loss by up to "
        f"{error[counts].max() * DB_PER_NEPER:.3g} dB/m. {LEAK_CURES[first.code]}"
    )
    return widened, [Note(first.code, text)]


def blame_leak(bound: Bound, points: BoolArray, notes: Sequence[Note]) -> Note | None:
    """Return the note on a leak, if that is what spoils the bound at most of these points."""
    if bound.leak is None or not quantile((bound.leak / bound.total)[points]) > _NAMED_SHARE:
        return None
    return next((note for note in notes if note.code in LEAK_CURES and not note.distrust_hz), None)


def _slope(standards: Sequence[Sweep], pairs: Sequence[Propagation]) -> FloatArray:
    """Return the slope over the standards that γ rests on at each point, in Np/m."""
    leaks = np.array([s.leak.loss_np if s.leak else np.zeros(len(s)) for s in standards])
    lengths_m = np.array([0.0, *(pair.direction * pair.length_m for pair in pairs)])[:, None]
    sound = np.array([pair.trusted for pair in pairs])
    used = np.vstack([np.ones_like(sound[0]), sound | ~sound.any(axis=0)])
    centred = (lengths_m - (lengths_m * used).sum(axis=0) / used.sum(axis=0)) * used
    return (centred * np.where(used, leaks, 0)).sum(axis=0) / (centred**2).sum(axis=0)
