"""Notice loss that is not a line's: a part that is flat, or more loss than phase."""

import numpy as np

from .._numerics import quantile
from ..arrays import BoolArray
from ..flags import where
from ..gamma import Propagation
from ..notes import EVERYWHERE, Note, spans
from ..units import DB_PER_NEPER

# In nepers: 0.8 dB. The smallest common pad is 1 dB, and a badly worn contact stays under this.
_SMALLEST_FAULT_NP = 0.09
# 0.35 dB. Launches that differ pass for a flat loss of less than this.
_CERTAIN_NP = 0.04
# A long, thin line's resistance at 0 Hz is flat too, but is a small part of its loss at the top.
_SHARE_OF_TOP_LOSS = 0.15
# Two stretches of the sweep are compared, two octaves apart where it is wide enough.
_STRETCH_SHARE, _FEWEST_POINTS = 0.1, 3
_APART, _LEAST_APART = 4.0, 1.2
# On a resistive line α comes up to β, and noise may take it a little past.
_CLEARLY_MORE = 1.1


def doubt_flat_loss(pair: Propagation, sound: BoolArray, name: str) -> list[Note]:
    """Return a note if much of the loss would be left at 0 Hz.

    A line's loss grows as √f or faster, so extrapolating in √f finds no more than the flat part.
    Extrapolating in f finds about as much as it can be. The two differ most in a narrow sweep.
    """
    frequency_hz, loss = pair.frequency_hz[sound], pair.x.real[sound]
    size = max(int(_STRETCH_SHARE * loss.size), _FEWEST_POINTS)
    if pair.cutoff_hz or loss.size < size:
        return []
    low_hz, low = frequency_hz[size // 2], quantile(loss[:size])
    if abs(low) < _SMALLEST_FAULT_NP:
        return []
    start = min(int(np.searchsorted(frequency_hz, _APART * low_hz)), loss.size - size)
    apart = frequency_hz[start + size // 2] / low_hz
    flat = low
    if low > 0:
        if apart < _LEAST_APART:
            return []
        growth = max(quantile(loss[start : start + size]) - low, 0)
        flat -= growth / (np.sqrt(apart) - 1)
        at_most = low - growth / (apart - 1)
        certain = flat >= max(_CERTAIN_NP, _SHARE_OF_TOP_LOSS * quantile(loss[-size:]))
        if at_most < _SMALLEST_FAULT_NP or not certain:
            return []
    more, less = (name, "the thru") if flat * pair.direction > 0 else ("the thru", name)
    text = (
        f"The loss has a flat part of about {abs(flat) * DB_PER_NEPER:.2g} dB, as from a pad, a "
        f"bad contact or a broken leg of a pair. Look for what {more} has in its path and {less} "
        f"has not, and check that both had one calibration."
    )
    return [Note("flat_loss", text, EVERYWHERE)]


def doubt_negative_er_eff(pair: Propagation, sound: BoolArray, name: str) -> list[Note]:
    """Return a note if α passes β, other than where both are too small to say anything."""
    loss, phase = np.abs(pair.x.real), np.abs(pair.x.imag)
    negative = sound & (loss > _CLEARLY_MORE * phase)
    if negative.sum() < sound.sum() / 2:
        negative &= loss > _SMALLEST_FAULT_NP
    if not negative.any():
        return []
    text = (
        f"ε_eff of {name} is negative at {where(pair.frequency_hz[negative], negative.size)}: "
        f"the wave decays faster than it turns, which no line's does. Look for a pad, a DC block "
        f"or an open contact, or give a waveguide's cutoff."
    )
    return [Note("negative_er_eff", text, spans(pair.frequency_hz, negative))]
