"""Is a sweep of the standard that it is said to be of? Only gross mistakes are looked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ._numerics import SPEED_OF_LIGHT_M_PER_S, TURN, quiet
from .arrays import ComplexArray, FloatArray
from .grids import match_points
from .repeatability import is_only_noise
from .sweep import Sweep

_NO_TRANSMISSION = 1e-3
# In the mean |S21/S21′ − 1|. A badly worn fixture stays below 0.1.
_UNLIKE = 0.5
_CLEARLY = 4.0
_SLOWEST_WAVE = 4.0


@dataclass(frozen=True)
class Labelled:
    """A sweep, and what it is said to be of. `length_m` is None for a reflect."""

    name: str
    length_m: float | None
    sweep: Sweep


@dataclass(frozen=True)
class Doubt:
    """Why a label seems wrong. `against` names the known sweep that contradicts it."""

    kind: Literal["open", "other", "order", "unlike"]
    reason: str
    against: str | None = None


@quiet
def doubt(new: Labelled, known: Sequence[Labelled]) -> Doubt | None:
    """Return what speaks against the label of `new`, given the last sweep of each thru or line."""
    if new.length_m is not None and np.nanmedian(np.abs(new.sweep.s21)) < _NO_TRANSMISSION:
        return Doubt("open", f"The sweep of {new.name!r} shows no transmission (under −60 dB).")
    ratios = {
        other.name: found
        for other in known
        if (found := _transmission_ratio(new.sweep, other.sweep)) is not None
    }
    own = _distance(ratios[new.name][1]) if new.name in ratios else None
    others = [other for other in known if other.name != new.name and other.name in ratios]
    for other in sorted(others, key=lambda other: _distance(ratios[other.name][1])):
        frequency_hz, ratio = ratios[other.name]
        expected = _least_distance(new, other, frequency_hz) if own is None else own
        if _CLEARLY * _distance(ratio) < expected:
            reason = f"The sweep looks like the last one of {other.name!r}, not like {new.name!r}."
            return Doubt("other", reason, other.name)
    if own is not None:
        reason = f"The sweep looks nothing like the last one of {new.name!r}."
        return Doubt("unlike", reason, new.name) if own > _UNLIKE else None
    for other in others:
        if _out_of_order(_extra_m(new, other), *ratios[other.name]):
            reason = (
                f"The delays of this sweep and of the last one of {other.name!r} are in the "
                "opposite order to their lengths, so one of them is of another standard."
            )
            return Doubt("order", reason, other.name)
    return None


@quiet
def same_connection(before: Sweep, after: Sweep) -> bool:
    """Return whether two sweeps of a standard show no sign of a reconnection between them.

    The reflections tell, since a cable's drift moves them far less than it moves transmission.
    """
    first, second = match_points(before.frequency_hz, after.frequency_hz)
    if not first.size:
        return False
    change = after.corrected().s[second] - before.corrected().s[first]
    s11, s22 = change[:, 0, 0], change[:, 1, 1]
    return is_only_noise(np.array([np.zeros_like(s11), s11, s22], dtype=np.complex128))


def _transmission_ratio(sweep: Sweep, other: Sweep) -> tuple[FloatArray, ComplexArray] | None:
    own, theirs = match_points(sweep.frequency_hz, other.frequency_hz)
    ratio = sweep.corrected().s21[own] / other.corrected().s21[theirs]
    known = np.isfinite(ratio)
    return (sweep.frequency_hz[own][known], ratio[known]) if known.sum() > 1 else None


def _distance(ratio: ComplexArray) -> float:
    return float(np.fmin(np.abs(ratio - 1), 2).mean())


def _extra_m(new: Labelled, other: Labelled) -> float:
    if new.length_m is None or other.length_m is None:
        return 0.0
    return new.length_m - other.length_m


def _least_distance(new: Labelled, other: Labelled, frequency_hz: FloatArray) -> float:
    """Return how far apart two standards must be: as far as air would put them."""
    if new.length_m is None:
        return 1.0
    phase = TURN * frequency_hz * abs(_extra_m(new, other)) / SPEED_OF_LIGHT_M_PER_S
    return float(np.minimum(phase, 1).mean())


def _out_of_order(extra_m: float, frequency_hz: FloatArray, ratio: ComplexArray) -> bool:
    """Return whether the longer standard is the quicker, on a grid fine enough to tell."""
    in_air = TURN * np.diff(frequency_hz) * extra_m / SPEED_OF_LIGHT_M_PER_S
    if _SLOWEST_WAVE * np.abs(in_air).max() > np.pi or abs(in_air.sum()) < 0.2:
        return False
    lag = -np.angle(ratio[1:] * ratio[:-1].conj()).sum()
    return bool(lag / in_air.sum() < -0.5)
