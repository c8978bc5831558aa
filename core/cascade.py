"""Cascade matrices over frequency (Buff, Nath and Steer 2007, eq. 1–6)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._numerics import quiet
from .arrays import BoolArray, ComplexArray, IndexArray
from .errors import GridMismatchError
from .sweep import Sweep, SweepLike, as_sweep


@dataclass(frozen=True, eq=False)
class Matrix:
    """A 2×2 matrix at each frequency, held as four arrays.

    Written out element by element, a product is many times faster than `@` on shape (n, 2, 2).
    """

    m11: ComplexArray
    m12: ComplexArray
    m21: ComplexArray
    m22: ComplexArray

    def __matmul__(self, other: Matrix) -> Matrix:
        return Matrix(
            self.m11 * other.m11 + self.m12 * other.m21,
            self.m11 * other.m12 + self.m12 * other.m22,
            self.m21 * other.m11 + self.m22 * other.m21,
            self.m21 * other.m12 + self.m22 * other.m22,
        )

    def scaled(self, factor: ComplexArray) -> Matrix:
        return Matrix(self.m11 * factor, self.m12 * factor, self.m21 * factor, self.m22 * factor)

    def select(self, points: BoolArray | IndexArray) -> Matrix:
        return Matrix(self.m11[points], self.m12[points], self.m21[points], self.m22[points])

    def adjugate(self) -> Matrix:
        """Return the inverse times the determinant."""
        return Matrix(self.m22, -self.m12, -self.m21, self.m11)

    def to_array(self) -> ComplexArray:
        """Return shape (n, 2, 2)."""
        return np.stack([self.m11, self.m12, self.m21, self.m22], axis=-1).reshape(-1, 2, 2)


@dataclass(frozen=True, eq=False)
class ThruLine:
    """All that a thru and a line say about each other.

    Attributes
    ----------
    t
        T = R_line R_thru⁻¹, scaled to a determinant of 1. Its eigenvalues are e^∓γℓ.
    determinant
        det T before scaling: 1 for reciprocal standards behind an unchanged set-up.
    ratio
        S21 of the thru over S21 of the line, scaled likewise: e^γℓ for matched fixtures.
    """

    t: Matrix
    determinant: ComplexArray
    ratio: ComplexArray


def require_one_grid(first: Sweep, second: Sweep) -> None:
    """Raise `GridMismatchError` unless both sweeps have the same frequencies, within rounding."""
    one, other = first.frequency_hz, second.frequency_hz
    if one.size != other.size or (np.abs(one - other) > 1e-9 * one).any():
        raise GridMismatchError("The two sweeps must have the same frequencies; align them first.")


@quiet
def cascade_matrix(sweep: SweepLike) -> Matrix:
    """Return R of eq. 1, after taking out any switch terms. Not finite where S21 = 0."""
    s = as_sweep(sweep).corrected()
    r22 = 1 / s.s21
    r12 = s.s11 * r22
    return Matrix(s.s12 - r12 * s.s22, r12, -s.s22 * r22, r22)


@quiet
def thru_line(thru: SweepLike, line: SweepLike) -> ThruLine:
    """Return T of eq. 6 for two sweeps on one grid."""
    thru, line = as_sweep(thru).corrected(), as_sweep(line).corrected()
    require_one_grid(thru, line)
    # det R = S12/S21, which is exact where r11 r22 − r12 r21 would cancel.
    ratio = thru.s21 / line.s21
    determinant = line.s12 / thru.s12 * ratio
    scale = 1 / np.sqrt(determinant)
    # The product is multiplied out, as its large terms would cancel behind a lossy fixture.
    change = line.s22 - thru.s22
    m11 = line.s12 * line.s21 - line.s11 * change
    thru_loop = thru.s12 * thru.s21
    product = Matrix(
        m11, line.s11 * thru_loop - thru.s11 * m11, -change, thru_loop + thru.s11 * change
    )
    return ThruLine(product.scaled(scale / (line.s21 * thru.s12)), determinant, ratio * scale)


@quiet
def growing_root(t: Matrix, ratio: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Return the eigenvalue of T that is e^+γℓ, and its Ψ = 2 sinh γℓ (eq. 8, 9).

    The S21 ratio q and the fixtures' inner reflections obey Γ_A Γ_B = (e^x − q)/(e^−x − q). The
    other root gives the inverse, so passive fixtures put the true root nearer to q. Where neither
    is clearly nearer, the root with Re((t22 − t11)/Ψ) > 0 is taken. The sign of α plays no part.
    """
    trace, difference = t.m11 + t.m22, t.m22 - t.m11
    psi = np.sqrt(difference * difference + 4 * t.m12 * t.m21)
    offset = trace - 2 * ratio
    loop = np.abs(offset + psi) / np.abs(offset - psi)
    unclear = (loop > 0.8) & (loop < 1.25)
    other = np.where(unclear, (difference * psi.conj()).real < 0, loop > 1)
    psi = np.where(other, -psi, psi)
    # Launches that differ grossly drive the roots far apart, and then a small one is near any q.
    stray = (np.abs(trace + psi) < 1) & (np.abs(ratio) > 1)
    np.negative(psi, out=psi, where=stray)
    return (trace + psi) / 2, psi
