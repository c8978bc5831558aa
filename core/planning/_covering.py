"""The line to add so that given critical bands are covered. Quick enough for every analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._error_model import ROOM, glitch_np, reflection_from
from ..arrays import BoolArray, FloatArray
from ..bands import HALF_WIDTH_RAD, phase_margin
from ..plan_conditions import USUAL_RETURN_LOSS_DB
from ..units import DB_PER_NEPER
from ._line_model import MAX_LINE_LOSS_DB, Launches, buildable, clearance, own_length

_CANDIDATES = 300
_MOST_SHARED_LENGTHS = 4
_LAUNCHES = Launches(USUAL_RETURN_LOSS_DB)
# A little more than a critical band's half-width, for the tolerance of a built line.
_MARGIN_RAD = 1.05 * HALF_WIDTH_RAD
# Times the present line. A longer one would hardly fit the fixture.
_MOST_GROWTH = 10


@dataclass(frozen=True, eq=False)
class BandErrors:
    """For each band: α, and the bound on αℓ beside the band and at its peak, in nepers."""

    alpha_np_per_m: FloatArray
    beside_np: FloatArray
    peak_np: FloatArray
    tolerance: float


def covering_lengths(
    *,
    orders: Sequence[int],
    lengths_m: Sequence[float],
    repeatabilities: Sequence[float],
    threshold: float,
    thru_length_m: float = 0.0,
    errors: BandErrors | None = None,
) -> list[float | None]:
    """Return, for each band, the own length of a line that covers it; the same one, if one can.

    A band is given by its order, its line's length minus the thru's, and its ρ. That fixes β
    across it, (nπ ± 20°)/ℓ, so the medium need not be known. With `errors`, the new line's own loss
    must be good to the tolerance there; without, it is taken as lossless, and must only be clear of
    its own bands. A band gets None where no line would do.
    """
    centre, lengths = np.pi * np.array(orders, dtype=float), np.array(lengths_m, dtype=float)
    low, high = (centre - HALF_WIDTH_RAD) / lengths, (centre + HALF_WIDTH_RAD) / lengths
    rho = np.array(repeatabilities, dtype=float)
    chosen = np.full(rho.size, np.nan)
    left = np.flatnonzero(rho <= _LAUNCHES.tolerated(np.ones(1), threshold))
    for _ in range(_MOST_SHARED_LENGTHS):
        if not left.size:
            break
        # From 20° in the highest band to a half-wavelength in the lowest, or on for more loss.
        longest_m = np.pi / low[left].min() if errors is None else _MOST_GROWTH * lengths.max()
        span = HALF_WIDTH_RAD / high[left].max(), longest_m
        candidates = buildable(np.geomspace(*span, _CANDIDATES))[:, None]
        margin = phase_margin(candidates * low[left], candidates * high[left])
        if errors is None:
            loss_np, covers = 0.0, margin >= _MARGIN_RAD
        else:
            loss_np = candidates * errors.alpha_np_per_m[left]
            covers = _is_good(errors, lengths, left, loss_np, margin)
        covers &= _LAUNCHES.tolerated(clearance(loss_np, margin), threshold) >= rho[left]
        # Most bands first, and then the widest margin, which stays below 2.
        best = np.argmax(2 * covers.sum(axis=1) + np.where(covers, margin, np.pi / 2).min(axis=1))
        chosen[left[covers[best]]] = candidates[best, 0]
        left = left[~covers[best]]
    if errors is None:
        chosen[left] = [float(f"{quarter:.3g}") for quarter in np.pi / (low + high)[left]]
    return [None if np.isnan(extra) else own_length(extra, thru_length_m) for extra in chosen]


def _is_good(
    errors: BandErrors,
    lengths_m: FloatArray,
    bands: np.ndarray,
    loss_np: FloatArray,
    margin: FloatArray,
) -> BoolArray:
    own_np = errors.alpha_np_per_m * lengths_m
    reflection = reflection_from(own_np, errors.peak_np - errors.beside_np)[bands]
    error_np = errors.beside_np[bands] + glitch_np(loss_np, margin, reflection)
    measurable = loss_np <= MAX_LINE_LOSS_DB / DB_PER_NEPER
    return measurable & (ROOM * error_np <= errors.tolerance * loss_np)
