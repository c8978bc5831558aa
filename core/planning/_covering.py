"""The line to add so that given critical bands are covered. Quick enough for every alert."""

from collections.abc import Sequence

import numpy as np

from ..bands import HALF_WIDTH_RAD, phase_margin
from ..plan_conditions import USUAL_RETURN_LOSS_DB
from ._line_model import Launches, buildable, clearance, own_length

_CANDIDATES = 300
_MOST_SHARED_LENGTHS = 4
_LAUNCHES = Launches(USUAL_RETURN_LOSS_DB)
# A little more than a critical band's half-width, for the tolerance of a built line.
_MARGIN_RAD = 1.05 * HALF_WIDTH_RAD


def covering_lengths(
    *,
    orders: Sequence[int],
    lengths_m: Sequence[float],
    repeatabilities: Sequence[float],
    threshold: float,
    thru_length_m: float = 0.0,
) -> list[float | None]:
    """Return, for each band, the own length of a line that covers it; the same one, if one can.

    A band is given by its order, its line's length minus the thru's, and its ρ. That fixes β
    across it, (nπ ± 20°)/ℓ, so the medium need not be known. The new line is taken as lossless.
    A band gets None where the repeatability is too poor for any such line.
    """
    centre, lengths = np.pi * np.array(orders, dtype=float), np.array(lengths_m, dtype=float)
    low, high = (centre - HALF_WIDTH_RAD) / lengths, (centre + HALF_WIDTH_RAD) / lengths
    rho = np.array(repeatabilities, dtype=float)
    chosen = np.full(rho.size, np.nan)
    left = np.flatnonzero(rho <= _LAUNCHES.tolerated(np.ones(1), threshold))
    for _ in range(_MOST_SHARED_LENGTHS):
        if not left.size:
            break
        # From 20° in the highest band to a half-wavelength in the lowest.
        span = HALF_WIDTH_RAD / high[left].max(), np.pi / low[left].min()
        candidates = buildable(np.geomspace(*span, _CANDIDATES))[:, None]
        margin = phase_margin(candidates * low[left], candidates * high[left])
        tolerated = _LAUNCHES.tolerated(clearance(0.0, margin), threshold)
        covers = (margin >= _MARGIN_RAD) & (tolerated >= rho[left])
        # Most bands first, and then the widest margin, which stays below 2.
        best = np.argmax(2 * covers.sum(axis=1) + np.where(covers, margin, np.pi / 2).min(axis=1))
        chosen[left[covers[best]]] = candidates[best, 0]
        left = left[~covers[best]]
    chosen[left] = [float(f"{quarter:.3g}") for quarter in np.pi / (low + high)[left]]
    return [None if np.isnan(extra) else own_length(extra, thru_length_m) for extra in chosen]
