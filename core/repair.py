"""Repair the half-wavelength error in γ, and tell where it is visible."""

from dataclasses import dataclass

import numpy as np

from ._numerics import quantile, quiet
from .arrays import BoolArray, ComplexArray, FloatArray
from .bands import Bands
from .gamma import Propagation
from .trend import local_line


@dataclass(frozen=True, eq=False)
class Repair:
    """Per point, the repaired γℓ and the smooth γℓ; per band, the size of the glitch."""

    x: ComplexArray
    smooth: ComplexArray
    share: FloatArray
    stands_out: BoolArray


@quiet
def repair(pair: Propagation, bands: Bands) -> Repair:
    """Return γℓ with the half-wavelength error taken out."""
    sound = pair.trusted
    position = pair.axis_hz * abs(bands.phase[-1]) / pair.axis_hz[-1]
    weight = np.where(sound, np.sin(bands.phase) ** 4, 0.0)
    smooth = local_line(position, pair.x, weight)
    departure = np.where(sound, np.abs((pair.x - smooth).real), np.nan)
    scatter = quantile(departure[np.isfinite(departure) & (bands.member < 0)])
    x = np.where(bands.critical & np.isfinite(smooth), smooth, pair.x)
    share = bands.peak(departure / np.abs(smooth.real))
    return Repair(x, smooth, share, bands.peak(departure) > 8 * scatter + 1e-4)
