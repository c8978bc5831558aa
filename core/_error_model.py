"""The error bound that a line which has not been built yet can expect.

Between its critical bands, the loss of a line errs by an amount in nepers that does not depend on
its length. Near λ/2, launches whose reflections differ by r add Re √(z² + r²) − Re z to that, where
z is γℓ less the nearest multiple of jπ.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray

# A built line is to be so much better than the tolerance, since its bound will scatter.
ROOM = 1.25
# r² scatters by so much from one set of five connections to the next.
_GLITCH_ROOM = 2.0


def glitch_np(loss_np: ArrayLike, margin_rad: ArrayLike, reflection: ArrayLike) -> FloatArray:
    z = np.add(loss_np, 1j * np.sin(margin_rad))
    return np.real(np.sqrt(z * z + _GLITCH_ROOM * np.square(reflection)) - z)


def reflection_from(loss_np: ArrayLike, peak_np: ArrayLike) -> FloatArray:
    """Return the r that gives a glitch of `peak_np` at λ/2."""
    peak = np.maximum(peak_np, 0)
    return np.sqrt(peak * (peak + 2 * np.maximum(loss_np, 0)))
