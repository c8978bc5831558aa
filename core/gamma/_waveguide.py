"""Recognise a waveguide by the bend in its phase."""

import numpy as np

from .._numerics import TURN
from ..arrays import FloatArray
from ..units import format_frequency

_FIT_POINTS = 64
_MOST_TURNS = 500
_CUTOFF_TOLERANCE = 0.1


def propagating_axis(frequency_hz: FloatArray, cutoff_hz: float) -> FloatArray:
    """Return √(f² − f_c²), to which β is proportional. It is 0 below the cutoff."""
    if not cutoff_hz:
        return frequency_hz
    return np.sqrt(np.maximum(frequency_hz**2 - cutoff_hz**2, 0.0))


def find_cutoff(frequency_hz: FloatArray, phase: FloatArray, air_slope: float) -> float:
    """Return the cutoff of the waveguide that fits `phase`, or 0 if a TEM line fits as well.

    In a waveguide (φ + 2πm)² is a straight line in f², for the right count of turns m only.
    Ripple can bend a TEM line's phase too, so a filled guide needs far more evidence than one
    whose fitted permittivity comes out as that of air.
    """
    span = frequency_hz[-1] / frequency_hz[0]
    if phase.size < 8 or span > 5 or phase[-1] <= phase[0]:
        return 0.0
    some = np.linspace(0, phase.size - 1, min(phase.size, _FIT_POINTS)).astype(int)
    f, phase = frequency_hz[some] / frequency_hz[-1], phase[some]
    centred = f - f.mean()
    slope = centred @ phase / (centred @ centred)
    straight_rms = np.std(phase - slope * centred)
    lowest = np.ceil((-0.5 - phase[0]) / TURN)
    turns = lowest + np.arange(np.clip(slope * f[0] / TURN + 2, 1, _MOST_TURNS))
    scale, cutoff, rms = _fit(f, phase + TURN * turns[:, None])
    best = int(np.argmin(np.where(np.isfinite(rms), rms, np.inf)))
    filling = scale[best] / (air_slope * frequency_hz[-1]) ** 2
    gain = straight_rms / rms[best]
    faster_than_light = phase[-1] + TURN * turns[best] < 0.9 * air_slope * frequency_hz[-1]
    in_air = 0.9 < filling < 1.1 and gain > (1 if faster_than_light and turns.size < 4 else 3)
    filled = filling > 0.9 and span > 1.2 and gain > 10 and straight_rms > 0.01
    if cutoff[best] > 0.25 and (in_air or filled):
        return float(cutoff[best] * frequency_hz[-1])
    return 0.0


def doubt_cutoff(
    axis_hz: FloatArray, phase: FloatArray, air_slope: float, cutoff_hz: float
) -> list[str]:
    """Return a sentence if the phase bends as for another cutoff than the one that was given."""
    found_hz = find_cutoff(np.hypot(axis_hz, cutoff_hz), phase, air_slope)
    if not found_hz or abs(found_hz / cutoff_hz - 1) < _CUTOFF_TOLERANCE:
        return []
    return [
        f"The phase bends like that of a waveguide with a cutoff of {format_frequency(found_hz)}, "
        f"not the {format_frequency(cutoff_hz)} given. β and ε_eff may be off by whole turns; α "
        f"is not. Check the cutoff and its unit, or leave it out."
    ]


def _fit(f: FloatArray, phases: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Fit φ² = a (f² − c²) to each row; return a, c and the misfit of φ."""
    weight = (phases > 0.3) * 1.0
    weight /= weight.sum(axis=1, keepdims=True)
    mean_f2 = weight @ f**2
    centred = f**2 - mean_f2[:, None]
    scale = (weight * centred * phases**2).sum(axis=1) / (weight * centred**2).sum(axis=1)
    cutoff_squared = mean_f2 - (weight * phases**2).sum(axis=1) / scale
    model = np.sqrt(np.maximum(scale[:, None] * (f**2 - cutoff_squared[:, None]), 0))
    return scale, np.sqrt(cutoff_squared), np.sqrt(np.mean((phases - model) ** 2, axis=1))
