"""How sensitive a line that has not been built yet can be, at worst.

Behind launches with q = 1 − 2 S11 S22/(S12 S21), error-free data give
(ℓ·ESF)² = z²/(z² − 1), where z = (q cosh Δ − sinh Δ / tanh γℓ)/√(q² − 1). For |Δ| ≤ e the
smallest |z| is no less than (q cos e − sin e / |tanh γℓ|)/√(q² − 1) with q real and above 1. So
the worst case depends on the line only through |tanh γℓ|, its *clearance*.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..settings import SENSITIVITY_CAP
from ..units import DB_PER_NEPER

# A measured pair holds an error of up to ρ already, and its sensitivity looks a further ρ around.
ERROR_PER_REPEATABILITY = 2.0
# Past this, the analyzer's noise begins to matter more than the fixture.
MAX_LINE_LOSS_DB = 20.0


@dataclass(frozen=True)
class Launches:
    return_loss_db: float

    @property
    def floor(self) -> float:
        """q of a lossless launch at the worst phase: the sensitivity without any error."""
        reflected = 10 ** (-self.return_loss_db / 10)
        return (1 + reflected) / (1 - reflected)

    def tolerated(self, clearance: FloatArray, threshold: float) -> FloatArray:
        """Return the largest ρ that keeps the sensitivity within `threshold`."""
        q = self.floor
        least = min(np.sqrt((q * q - 1) / (1 - threshold**-2)), q)
        lean = np.arctan(q * clearance)
        return np.maximum(lean - np.arcsin(least / q * np.sin(lean)), 0) / ERROR_PER_REPEATABILITY

    def sensitivity(self, clearance: FloatArray, rho: FloatArray) -> FloatArray:
        q = self.floor
        error = np.minimum(ERROR_PER_REPEATABILITY * rho, np.pi / 2)
        z = (q * np.cos(error) - np.sin(error) / clearance) / np.sqrt(q * q - 1)
        return np.where(z > 1, np.minimum(z / np.sqrt(z * z - 1), SENSITIVITY_CAP), SENSITIVITY_CAP)


def clearance(loss_np: FloatArray | float, margin_rad: FloatArray) -> FloatArray:
    """Return |tanh γℓ|, at most 1; and 0 for a line that loses too much to be measured."""
    most_np = MAX_LINE_LOSS_DB / DB_PER_NEPER
    loss, sine = np.sinh(np.minimum(loss_np, most_np)) ** 2, np.sin(margin_rad) ** 2
    return np.sqrt((loss + sine) / (loss + np.maximum(1 - sine, sine))) * (loss_np <= most_np)


def buildable(lengths_m: FloatArray) -> FloatArray:
    """Return the distinct lengths, rounded to three digits."""
    unit = 10 ** (np.floor(np.log10(lengths_m)) - 2)
    return np.unique(np.rint(lengths_m / unit) * unit)


def own_length(extra_m: float, thru_length_m: float) -> float:
    """Return the sum without the noise of binary rounding: 0.0125, not 0.012499999999999999."""
    return float(f"{extra_m + thru_length_m:.12g}")
