"""95 % intervals on γ, from how far it moves when a standard is connected again.

They leave out whatever repeats: launches that differ between thru and line, an error in the
lengths beyond the stated tolerance, and the analyzer's non-linearity.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._connections import Connections
from ._numerics import SPEED_OF_LIGHT_M_PER_S, TURN, batches, log
from .arrays import ComplexArray, FloatArray
from .gamma import Propagation
from .repeatability import pooled_variance
from .sweep import Sweep


@dataclass(frozen=True, eq=False)
class Intervals:
    """Half-widths at each point; NaN where no standard was connected twice."""

    alpha_np_per_m: FloatArray
    beta_rad_per_m: FloatArray
    er_eff: FloatArray


def intervals(
    frequency_hz: FloatArray,
    gamma_per_m: ComplexArray,
    shifts: Sequence[ComplexArray],
    gain: FloatArray | float,
    length_share: FloatArray | float,
    own_share: float,
) -> Intervals:
    """Return k·gain·s, where s is the pooled deviation of `shifts`.

    Parameters
    ----------
    shifts
        For each standard, how γℓ moves with each of its connections: shape (connections, n).
    gain
        The deviation of γ per unit deviation of one standard: √2/ℓ for a pair.
    length_share
        The 95 % half-width of ℓ as a share of ℓ. It adds in quadrature.
    own_share
        The share of γ's variance that s has seen: see `share_in_sample`.
    """
    alpha, beta = gamma_per_m.real, gamma_per_m.imag
    alpha_variance, freedom = pooled_variance([shift.real for shift in shifts])
    beta_variance, _ = pooled_variance([shift.imag for shift in shifts])
    counts = freedom.astype(np.intp)
    factors = [
        _coverage_factor(n, own_share) if some else np.nan
        for n, some in enumerate(np.bincount(counts))
    ]
    factor = (np.array(factors)[counts] * gain) ** 2
    # dε = −2 Re(γ dγ)/k², which keeps the correlation between α and β.
    er_variance, _ = pooled_variance([(shift * gamma_per_m).real for shift in shifts])
    wavenumber = TURN * frequency_hz / SPEED_OF_LIGHT_M_PER_S
    er_length = (beta**2 - alpha**2) * length_share
    return Intervals(
        np.sqrt(factor * alpha_variance + (alpha * length_share) ** 2),
        np.sqrt(factor * beta_variance + (beta * length_share) ** 2),
        2 * np.sqrt(factor * er_variance + er_length**2) / wavenumber**2,
    )


def share_in_sample(connections: Sequence[Connections], lengths_m: Sequence[float]) -> float:
    """Return the share of γ's variance that comes from deviations within the repeats themselves.

    It is 0 when the analysed sweeps are not among the connections.
    """
    weights = np.square(np.subtract(lengths_m, np.mean(lengths_m)))
    within = [1 - 1 / len(each) if each.holds_analysed else 0.0 for each in connections]
    return round(float(weights @ within / weights.sum()), 3)


def pair_shifts(pair: Propagation, moved: Connections, partner: Sweep, sign: int) -> ComplexArray:
    """Return how γℓ moves when each connection of one standard is solved against `partner`.

    The solution is exact, not linearised, so it holds inside the critical bands. `sign` is 1 when
    the standard is the line and −1 when it is the thru.
    """
    if len(moved) < 2:
        return moved.errors
    loop = partner.s12 * partner.s21

    def trace(s: Sweep, own_loop: ComplexArray) -> ComplexArray:
        """Return 2 cosh γℓ, times the root of the product of all four transmissions."""
        return (s.s11 - partner.s11) * (partner.s22 - s.s22) + own_loop + loop

    own = moved.analysed
    unit = 1 / np.sqrt(4 * loop * own.s12 * own.s21)
    unit *= np.where(
        ((trace(own, own.s12 * own.s21) * unit).conj() * (pair.t.m11 + pair.t.m22)).real < 0, -1, 1
    )
    inverse = 2 / (pair.t.m11 + pair.t.m22 + pair.psi)
    shifts = np.empty_like(moved.errors)
    for rows in batches(*shifts.shape):
        change = moved.changes[rows]
        cosh = np.array(list(map(trace, moved.sweeps[rows], moved.loops[rows]))) * change * unit
        sinh = _sqrt(cosh * cosh - 1)
        # As for the pair itself, the root is the one nearer to the S21 ratio.
        offset = cosh - (pair.ratio * change if sign > 0 else pair.ratio / change)
        np.negative(sinh, out=sinh, where=(offset.conj() * sinh).real > 0)
        shifts[rows] = log((cosh + sinh) * inverse)
    return shifts


def _sqrt(z: ComplexArray) -> ComplexArray:
    """Return a square root of either sign, three times faster than `np.sqrt`."""
    larger = np.sqrt((np.abs(z) + np.abs(z.real)) / 2) + 1e-300
    smaller = z.imag / (2 * larger)
    result = np.empty_like(z)
    result.real = np.where(z.real > 0, larger, smaller)
    result.imag = np.where(z.real > 0, smaller, larger)
    return result


@functools.lru_cache(maxsize=1024)
def _coverage_factor(freedom: int, own_share: float) -> float:
    """Return the k for which k·s covers 95 % of errors: Student's t, if `own_share` is 0.

    An error that is partly in its own sample swells s just when it is large, so t would cover up
    to 99 %. Over s it is √(1 − a)·t + √(aν)·cos θ, where a is that share and θ is the angle of a
    random direction in ν dimensions.
    """
    if freedom == 0:
        return np.nan
    from scipy.special import betaincinv, stdtr, stdtrit

    half = (freedom - 1) / 2
    levels = (np.arange(200) + 0.5) / 200
    cosine = 2 * betaincinv(half, half, levels) - 1 if half else np.array([-1.0, 1.0])
    seen, unseen = np.sqrt(own_share * freedom) * cosine, np.sqrt(1 - own_share)
    low, high = 0.0, 2 * float(stdtrit(freedom, 0.975))
    while high - low > 1e-7:
        middle = (low + high) / 2
        enough = stdtr(freedom, (middle - seen) / unseen).mean() >= 0.975
        low, high = (low, middle) if enough else (middle, high)
    return high
