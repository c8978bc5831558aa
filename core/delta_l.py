"""A fit of a coupon's loss in the style of Delta-L. It claims no conformance to a standard."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .arrays import FloatArray
from .errors import InputError

Weights: TypeAlias = Literal["uniform", "tapered"]

_GIGAHERTZ = 1e9
_NEIGHBOURHOOD_HZ = 1e9
# Twice the fit's four unknowns; and enough residuals for a deviation.
_FEWEST_POINTS, _FEWEST_NEIGHBOURS = 8, 3
# At 1, the power would be the linear term again.
_EXPONENTS = (0.05, 0.95)


@dataclass(frozen=True, kw_only=True)
class DeltaLFit:
    """loss = `first_db_per_m` + a·x^b + c·x² + d·x, in dB/m, where x = (f − `low_hz`)/1 GHz."""

    first_db_per_m: float
    a: float
    b: float
    c: float
    d: float
    low_hz: float
    high_hz: float
    weights: Weights

    def at(self, frequency_hz: FloatArray) -> FloatArray:
        """Return the fitted loss in dB per metre; NaN outside the points that were fitted."""
        x = np.maximum(frequency_hz - self.low_hz, 0) / _GIGAHERTZ
        inside = np.abs(np.clip(frequency_hz, self.low_hz, self.high_hz) / frequency_hz - 1) < 1e-9
        fitted = self.first_db_per_m + self.a * x**self.b + self.c * x**2 + self.d * x
        return np.where(inside, fitted, np.nan)

    def uncertainty(
        self, at_hz: FloatArray, frequency_hz: FloatArray, loss_db_per_m: FloatArray
    ) -> FloatArray:
        """Return (|mean r| + 3·std r)/fit, for the residuals r within 1 GHz of each of `at_hz`.

        It measures ripple, and is no interval for the true loss.
        """
        left = loss_db_per_m - self.at(frequency_hz)
        start = np.searchsorted(frequency_hz, at_hz - _NEIGHBOURHOOD_HZ * (1 + 1e-9))
        stop = np.searchsorted(frequency_hz, at_hz + _NEIGHBOURHOOD_HZ * (1 + 1e-9))
        count = np.where(stop - start >= _FEWEST_NEIGHBOURS, stop - start, np.nan)
        sums = (np.append(0, np.cumsum(values)) for values in (left, left**2))
        mean, square = ((total[stop] - total[start]) / count for total in sums)
        spread = np.abs(mean) + 3 * np.sqrt(np.maximum(square - mean**2, 0))
        return spread / np.abs(self.at(at_hz))


def fit_delta_l(
    frequency_hz: FloatArray, loss_db_per_m: FloatArray, weights: Weights = "uniform"
) -> DeltaLFit | None:
    """Return the fit, pinned to the first point, with b by least squares; None for few points.

    "tapered" weights fall as (1 − the share of the span)³.
    """
    from scipy.optimize import minimize_scalar

    if weights not in ("uniform", "tapered"):
        raise InputError(f"The weights must be 'uniform' or 'tapered', not {weights!r}.")
    if frequency_hz.size < _FEWEST_POINTS:
        return None
    span = float(frequency_hz[-1] - frequency_hz[0]) / _GIGAHERTZ
    share = (frequency_hz - frequency_hz[0]) / _GIGAHERTZ / span
    root = np.sqrt(np.maximum(1 - share, 0) ** 3) if weights == "tapered" else np.ones(share.size)
    rise = (loss_db_per_m - loss_db_per_m[0]) * root

    def solved(exponent: float) -> tuple[FloatArray, float]:
        basis = np.column_stack([share**exponent, share**2, share]) * root[:, None]
        amounts = np.linalg.lstsq(basis, rise, rcond=None)[0]
        return amounts, float(np.sum((basis @ amounts - rise) ** 2))

    search = minimize_scalar(lambda b: solved(b)[1], bounds=_EXPONENTS, method="bounded")
    b = float(search.x)  # pyright: ignore[reportAttributeAccessIssue]
    a, c, d = (solved(b)[0] / [span**b, span**2, span]).tolist()
    return DeltaLFit(
        first_db_per_m=float(loss_db_per_m[0]),
        a=a,
        b=b,
        c=c,
        d=d,
        low_hz=float(frequency_hz[0]),
        high_hz=float(frequency_hz[-1]),
        weights=weights,
    )
