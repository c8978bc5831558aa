"""The worst ESF within a fixture's repeatability, and the repeatability that a threshold allows.

With D = (t11 e^Δ − t22 e^−Δ)/2 and r² = −t12 t21, (ℓ·ESF)² = D²/(D² − r²). It has poles at
e^Δ = (1 ± r)/t11, repeated every jπ, and is analytic elsewhere.
"""

import numpy as np

from ._numerics import TURN, log, quiet, squared, wrap
from .arrays import ComplexArray, FloatArray
from .cascade import Matrix
from .settings import MAX_REPEATABILITY, SENSITIVITY_CAP

# Below this, r is rounding, the poles cancel against the zeros of D, and |ℓ·ESF| is 1.
_MATCHED = 1e-12
_LARGE_DISC = 0.2
_RIM = np.exp(1j * TURN * np.arange(48) / 48)
_CONTOUR_POINTS = 24


@quiet
def sensitivity(t: Matrix, repeatability: FloatArray | float) -> FloatArray:
    """Return the largest |ℓ·ESF(Δ)| over |Δ| ≤ ρ at each point, capped at 100.

    A pole inside the disc gives the cap. Otherwise the maximum lies on the rim.
    `t` is T scaled to a determinant of 1. NaN where T or ρ is missing.
    """
    rho = np.broadcast_to(np.asarray(repeatability, dtype=float), t.m11.shape)
    r, pole = _mismatch(t), nearest_pole(t)
    facing = rho * pole / np.abs(pole)
    direction = _worst_direction(t, r, np.abs(facing * (1 - facing * facing / 3)))
    worst = np.fmax(_magnitude(t, rho * direction), _magnitude(t, facing))
    large = np.flatnonzero(rho > _LARGE_DISC)
    if large.size:
        part = t.select(large)
        for direction in _RIM:
            worst[large] = np.fmax(worst[large], _magnitude(part, rho[large] * direction))
    worst[np.abs(pole) <= rho] = SENSITIVITY_CAP
    worst[np.abs(r) < _MATCHED] = 1.0
    worst[~np.isfinite(r + rho)] = np.nan
    return np.minimum(worst, SENSITIVITY_CAP)


@quiet
def budget(t: Matrix, threshold: float) -> FloatArray:
    """Return the largest ρ that keeps each point's sensitivity within `threshold`, at most 1.

    It is the distance from Δ = 0 to the contour |ℓ·ESF| = threshold, which is known in closed
    form: D = ±r/√(1 − e^jφ/threshold²). It is 0 where the pair is past the threshold as it is.
    """
    r = _mismatch(t)
    d0, h0 = (t.m11 - t.m22) / 2, (t.m11 + t.m22) / 2
    both = np.stack([r, -r])[..., None]
    centre, step = np.zeros(both.shape), TURN / _CONTOUR_POINTS
    offsets = np.arange(_CONTOUR_POINTS) - _CONTOUR_POINTS / 2
    distance = np.full(r.size, np.inf)
    for _ in range(4):
        found = _contour_distance(t, both, centre + step * offsets, threshold)
        centre = centre + step * offsets[np.argmin(found, axis=2, keepdims=True)]
        step, offsets = step / 4, np.arange(-3.0, 4.0)
        distance = np.minimum(distance, found.min(axis=(0, 2), initial=np.inf))
    distance[squared(d0) > threshold**2 * np.abs(h0 * h0 - 1)] = 0.0
    distance[np.abs(r) < _MATCHED] = MAX_REPEATABILITY
    return np.minimum(distance, MAX_REPEATABILITY)


@quiet
def budget_bounds(t: Matrix, threshold: float) -> tuple[FloatArray, FloatArray]:
    """Return cheap bounds on `budget`, to find the few points of a band that can be its tightest.

    The contour stays within |r|·(1/√(1 − 1/threshold²) − 1) of a pole in D, and dΔ = dD/√(1 − r²
    + D²), which is near 1 around a pole.
    """
    r, pole = np.abs(_mismatch(t)), np.abs(nearest_pole(t))
    stretch = 1 / np.sqrt(1 - threshold**-2)
    reach = r * (stretch - 1) / np.sqrt(np.maximum(1 - r * r * (stretch**2 - 1), 0))
    matched = r < _MATCHED
    low = np.where(matched, MAX_REPEATABILITY, np.clip(pole - reach, 0, MAX_REPEATABILITY))
    return low, np.where(matched, MAX_REPEATABILITY, np.minimum(pole, MAX_REPEATABILITY))


@quiet
def nearest_pole(t: Matrix) -> ComplexArray:
    """Return the smallest Δ at which Ψ = 0 and the ESF is infinite."""
    r, inverse = _mismatch(t), 1 / t.m11
    first, second = _folded((1 + r) * inverse), _folded((1 - r) * inverse)
    return np.where(np.abs(second) < np.abs(first), second, first)


def _mismatch(t: Matrix) -> ComplexArray:
    return np.sqrt(-t.m12 * t.m21)


def _folded(exponential: ComplexArray) -> ComplexArray:
    """Return the smallest Δ with e^Δ = ±`exponential`."""
    delta = log(exponential)
    delta.imag = wrap(delta.imag, np.pi)
    return delta


def _magnitude(t: Matrix, delta: ComplexArray) -> FloatArray:
    up = np.exp(delta)
    d_squared = np.square((t.m11 * up - t.m22 / up) / 2)
    return np.sqrt(np.abs(d_squared) / np.abs(d_squared + t.m12 * t.m21))


def _contour_distance(
    t: Matrix, r: ComplexArray, angles: FloatArray, threshold: float
) -> FloatArray:
    # A low threshold stretches the contour near φ = 0; this warp crowds the samples there.
    level = threshold**-2
    warp = level / (1 + np.sqrt(1 - level**2))
    turn = np.exp(1j * angles)
    d = r / np.sqrt(1 - level * (turn + warp) / (1 + warp * turn))
    t11, t22 = t.m11[:, None], t.m22[:, None]
    return np.abs(_folded((d + np.sqrt(t11 * t22 + d * d)) / t11))


def _worst_direction(t: Matrix, r: ComplexArray, rho: FloatArray) -> ComplexArray:
    """Return the unit Δ/ρ at which |ESF| peaks on the rim, without a search.

    With v = (h + d·tanh Δ)/(d + h·tanh Δ), where d, h = (t11 ∓ t22)/2, |ESF|⁻² is proportional
    to |1 − rv||1 + rv|. The rim is very nearly a circle in tanh Δ, hence in v, so the task is to
    minimise the product of a circle's distances to two points.
    """
    d, h = (t.m11 - t.m22) / 2, (t.m11 + t.m22) / 2
    gap = squared(d) - squared(h) * rho**2
    centre = (h * d.conj() - d * h.conj() * rho**2) / gap
    radius = rho * np.abs(t.m11 * t.m22 / gap)
    v = centre + radius * _nearest_to_both(1 / r - centre, -1 / r - centre, radius)
    y = (h - d * v) / (h * v - d)
    delta = y + y * y * y / 3
    return delta / np.abs(delta)


def _nearest_to_both(a: ComplexArray, b: ComplexArray, radius: FloatArray) -> ComplexArray:
    """Return the unit e that minimises |a − radius·e||b − radius·e|.

    Along and across the bisector of a and b, the square is A cos²φ − B cos φ − C sin φ plus a
    constant. Its Lagrange multiplier solves a convex equation, which Newton's method approaches
    from below.
    """
    size_a, size_b = np.abs(a), np.abs(b)
    unit_a, unit_b = a / size_a, b / size_b
    pull_a, pull_b = (
        2 / (size_a / radius + radius / size_a),
        2 / (size_b / radius + radius / size_b),
    )
    along, across = unit_a + unit_b, unit_a - unit_b
    cos_half, sin_half = np.abs(along) / 2, np.abs(across) / 2
    turned = 1j * np.where((across * along.conj()).imag < 0, -1, 1)
    bisector = np.where(cos_half > sin_half, along / cos_half, across / (sin_half * turned)) / 2
    bend = pull_a * pull_b
    forward, sideways = (pull_a + pull_b) * cos_half / 2, (pull_a - pull_b) * sin_half / 2
    multiplier = np.maximum(np.maximum(np.abs(sideways), forward - bend), 1e-9 * bend)
    # Where the two points pull nearly alike, that start is far too low; this one is still below.
    slack = np.maximum(bend - forward, 0) / bend
    balanced = np.fmin(np.cbrt(sideways**2 * bend / 4), np.abs(sideways) / np.sqrt(4 * slack))
    multiplier = np.fmax(multiplier, balanced)
    for _ in range(4):
        cos2, sin2 = (forward / (bend + multiplier)) ** 2, (sideways / multiplier) ** 2
        norm = cos2 + sin2
        step = (np.sqrt(norm) - 1) * norm / (cos2 / (bend + multiplier) + sin2 / multiplier)
        multiplier += np.fmax(step, 0)
    cos = np.minimum(forward / (bend + multiplier), 1)
    return bisector * (cos + turned * np.copysign(np.sqrt(1 - cos**2), sideways))
