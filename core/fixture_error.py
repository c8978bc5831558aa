"""A fixture's transmission error Δ, and what it does to γ (Buff et al. 2007, eq. 10–29).

Δ is complex: nepers and radians. The error is the two-port diag(e^−Δ, e^Δ), present while the
line was measured and absent for the thru. Each Δ may be one number or one per frequency.
"""

from typing import Literal, TypeAlias

import numpy as np

from ._numerics import log, nearest_branch, quiet
from .arrays import ComplexArray
from .cascade import Matrix, growing_root, require_one_grid
from .errors import InputError
from .gamma import Propagation
from .sweep import SweepLike, as_sweep

Delta: TypeAlias = complex | ComplexArray


@quiet
def gamma_with_outer_error(
    pair: Propagation, delta: Delta, *, near: ComplexArray | None = None
) -> ComplexArray:
    """Return γ per metre, given an error Δ between the analyzer and fixture A: case (a), eq. 16.

    The root is chosen as for the pair itself, or else as the one nearer to the γ in `near`.
    """
    delta = _checked(pair, delta)
    x = log(growing_root(*_without(pair, delta))[0])
    if near is None:
        return nearest_branch(x, (pair.x - delta).imag) / pair.length_m
    target = _exponent(pair, near)
    x, other = nearest_branch(x, target.imag), nearest_branch(-x, target.imag)
    np.copyto(x, other, where=np.abs(other - target) < np.abs(x - target))
    return x / pair.length_m


def gamma_with_inner_error(
    pair: Propagation, delta: Delta, second_delta: Delta = 0.0
) -> ComplexArray:
    """Return γ per metre, given errors between the fixtures and the line: cases (b) and (c).

    Both commute with the line, so γℓ = γℓ(0) − Δ − Δ′. That is eq. 21. Eq. 23, which the paper
    prints for two errors, does not return the γ that built the data.
    """
    return (pair.x - _checked(pair, delta) - _checked(pair, second_delta)) / pair.length_m


@quiet
def esf(pair: Propagation, delta: Delta = 0.0) -> ComplexArray:
    """Return the error sensitivity function ∂γ/∂Δ of case (a), per metre (eq. 29).

    ESF = (t11 e^Δ − t22 e^−Δ)/(ℓΨ), where Ψ = 2 sinh γℓ belongs to the root that
    `gamma_with_outer_error` takes. The real part is the α ESF and the imaginary part the β ESF.
    It is −1/ℓ for matched fixtures, and NaN where the point is missing or Ψ = 0.
    """
    delta = _checked(pair, delta)
    t, psi = pair.t, pair.psi
    if delta.any():
        t, ratio = _without(pair, delta)
        _, psi = growing_root(t, ratio)
    values = (t.m11 - t.m22) / (pair.length_m * psi)
    values[~(np.isfinite(values) & np.isfinite(pair.x))] = complex(np.nan, np.nan)
    return values


@quiet
def fit_delta(pair: Propagation, gamma_per_m: ComplexArray) -> ComplexArray:
    """Return the smallest Δ of case (a) that turns the pair's γ into `gamma_per_m`.

    The paper searches for it with a genetic algorithm, but 2 cosh γℓ = t11 e^Δ + t22 e^−Δ is a
    quadratic in e^Δ. One unknown always fits one equation: Δ sizes the error, and proves nothing
    about its cause. At the heart of a large glitch it reaches γ on the other root of eq. 16, so
    pass the same γ as `near` to `gamma_with_outer_error`.
    """
    return smallest_delta(pair.t, _exponent(pair, gamma_per_m))


def smallest_delta(t: Matrix, x: ComplexArray) -> ComplexArray:
    """Return the root of smaller size of 2 cosh x = t11 e^Δ + t22 e^−Δ."""
    sinh, cosh = np.sinh(x), np.cosh(x)
    spread = np.sqrt(sinh * sinh - t.m12 * t.m21)
    first, second = log((cosh + spread) / t.m11), log((cosh - spread) / t.m11)
    return np.where(np.abs(second) < np.abs(first), second, first)


@quiet
def transmission_error(before: SweepLike, after: SweepLike) -> ComplexArray:
    """Return the Δ that turns one connection of a standard into another.

    Inverts δ21 = δ12 = e^−Δ − 1 (eq. 27, 28), averaged over both directions. Valid while the
    phases differ by less than π. Not finite where either sweep transmits nothing.
    """
    before, after = as_sweep(before).corrected(), as_sweep(after).corrected()
    require_one_grid(before, after)
    return -(log(after.s21 / before.s21) + log(after.s12 / before.s12)) / 2


def s_parameter_errors(
    delta: Delta, *, position: Literal["outside", "inside"] = "outside"
) -> ComplexArray:
    """Return the δ with which Δ turns each S of fixture A into S(1 + δ). Shape (…, 2, 2).

    `position` is "outside" for case (a), eq. 27, and "inside" for cases (b) and (c), eq. 28.
    """
    if position not in ("outside", "inside"):
        raise InputError(f'position must be "outside" or "inside", not {position!r}.')
    passes = [[2, 1], [1, 0]] if position == "outside" else [[0, 1], [1, 2]]
    return np.expm1(-np.asarray(delta, dtype=np.complex128)[..., None, None] * np.array(passes))


@quiet
def delta_from_s21_error(s21_error: Delta) -> ComplexArray:
    """Return the Δ whose relative error of S21 is `s21_error`: the inverse of eq. 27 and 28."""
    return -log(1 + np.asarray(s21_error, dtype=np.complex128))


def _without(pair: Propagation, delta: ComplexArray) -> tuple[Matrix, ComplexArray]:
    """Return T and the S21 ratio with an outer error taken out."""
    t, up, down = pair.t, np.exp(delta), np.exp(-delta)
    return Matrix(t.m11 * up, t.m12 * up, t.m21 * down, t.m22 * down), pair.ratio * down


def _exponent(pair: Propagation, gamma_per_m: ComplexArray) -> ComplexArray:
    if np.shape(gamma_per_m) != pair.x.shape:
        raise InputError(f"γ needs one value for each of the {pair.x.size} frequencies.")
    return np.asarray(gamma_per_m) * pair.length_m


def _checked(pair: Propagation, delta: Delta) -> ComplexArray:
    values = np.asarray(delta, dtype=np.complex128)
    if values.shape not in ((), pair.x.shape):
        raise InputError(f"Δ must be one number, or one for each of {pair.x.size} frequencies.")
    if values.ndim == 0 and not abs(values) <= 100:
        raise InputError(f"Δ must be finite and at most 100 in size, not {delta}.")
    return values
