"""What is wrong outside the critical bands, where no rule looks."""

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..flags import where
from ..notes import runs
from ..units import DB_PER_NEPER

# In nepers over the line. Noise and a healthy reconnection give less.
NOTICEABLE_GAIN = 0.02
_FEWEST_POINTS = 3


def doubt_gain(
    frequency_hz: FloatArray, alpha_np_per_m: FloatArray, length_m: float, judged: BoolArray
) -> list[str]:
    """Return a sentence if the line seems to amplify at any of the `judged` points."""
    gain = judged & (alpha_np_per_m * length_m < -NOTICEABLE_GAIN)
    if not gain.any():
        return []
    return [
        f"The loss is negative at {where(frequency_hz[gain], gain.size)}, down to "
        f"{alpha_np_per_m[gain].min() * DB_PER_NEPER:.3g} dB/m. No line amplifies, so the "
        f"launches differ there. Do not trust those points or the ones near them; limit the band."
    ]


def doubt_sensitivity(frequency_hz: FloatArray, past: BoolArray, in_band: BoolArray) -> list[str]:
    """Return a sentence if points are `past` the threshold, other than on a band's shoulders."""
    apart = past & ~in_band
    if apart.sum() >= _FEWEST_POINTS:
        for first, last in runs(past | in_band):
            apart[first : last + 1] &= ~in_band[first : last + 1].any()
    if np.count_nonzero(apart) < _FEWEST_POINTS:
        return []
    return [
        f"The sensitivity also passes the threshold away from the critical bands, at "
        f"{where(frequency_hz[apart], apart.size)}. No alert covers those: the launches are badly "
        f"matched there, or repeat badly. Do not trust α there; limit the band."
    ]
