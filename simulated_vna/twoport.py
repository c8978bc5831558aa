"""Two-ports held as four arrays, which cascade far faster than stacks of 2×2 matrices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import ComplexArray

REFERENCE_OHM = 50.0


class TwoPort(NamedTuple):
    """S-parameters, each of shape (n,)."""

    s11: ComplexArray
    s12: ComplexArray
    s21: ComplexArray
    s22: ComplexArray

    @classmethod
    def of(cls, s: ComplexArray) -> TwoPort:
        return cls(s[:, 0, 0], s[:, 0, 1], s[:, 1, 0], s[:, 1, 1])

    def matrix(self) -> ComplexArray:
        """Return the S-parameters with shape (n, 2, 2)."""
        return np.stack(self, axis=1).reshape(-1, 2, 2)

    def flipped(self) -> TwoPort:
        return TwoPort(self.s22, self.s21, self.s12, self.s11)

    def then(self, other: TwoPort) -> TwoPort:
        """Return this two-port with `other` joined to its port 2. Either may be opaque."""
        bounces = 1 / (1 - self.s22 * other.s11)
        forward, reverse = self.s21 * bounces, other.s12 * bounces
        return TwoPort(
            self.s11 + forward * other.s11 * self.s12,
            reverse * self.s12,
            forward * other.s21,
            other.s22 + reverse * self.s22 * other.s21,
        )

    def extended(self, transmission: ComplexArray) -> TwoPort:
        """Return this two-port with a matched line added at port 2."""
        return TwoPort(
            self.s11, self.s12 * transmission, self.s21 * transmission, self.s22 * transmission**2
        )


def mismatched_line(transmission: ComplexArray, step: float) -> TwoPort:
    """Return a line whose impedance differs from its neighbours' by the reflection `step`."""
    bounces = 1 / (1 - (step * transmission) ** 2)
    reflected = step * (1 - transmission**2) * bounces
    passed = transmission * (1 - step**2) * bounces
    return TwoPort(reflected, passed, passed, reflected)


def series_then_shunt(
    series_ohm: ComplexArray, shunt_siemens: ComplexArray, far_ohm: ComplexArray
) -> TwoPort:
    """Return an L section between a 50 Ω port and a line of impedance `far_ohm`."""
    loaded = (1 + series_ohm * shunt_siemens) * far_ohm
    near = REFERENCE_OHM * shunt_siemens * far_ohm
    scale = 1 / (loaded + series_ohm + near + REFERENCE_OHM)
    passed = 2 * np.sqrt(REFERENCE_OHM * far_ohm) * scale
    return TwoPort(
        (loaded + series_ohm - near - REFERENCE_OHM) * scale,
        passed,
        passed,
        (series_ohm - loaded - near + REFERENCE_OHM) * scale,
    )
