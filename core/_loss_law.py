"""The smooth law that a line's loss follows, and the resonances of its own on top of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._numerics import quantile
from .arrays import BoolArray, FloatArray

# A hollow guide's walls and filling, before they are divided by √(1 − (f_c/f)²).
_GUIDE_POWERS = np.array([-1.5, -0.5, 0.5, 1])
# A loss that is flat can be told from the skin effect only in a sweep over three octaves.
_RATIO_FOR_FLAT = 8.0
# The law has so few terms that more points add nothing to it.
_MOST_POINTS = 2048
# From about 3 dB on, the law misses a loss by more than launches differ.
_LOSSY_NP = 0.3

_MOST_RESONANCES = 4
# Launches that differ leave ripple all along a sweep. A peak so many times that is something else.
_ALONE = 10.0
# In half-widths. Further out, any peak is as good as a Lorentzian's tail, or nothing.
_CORE = 4.0
# Of the sweep, at half height. With a wider peak, too little is left to tell that it stands alone.
_WIDEST = 0.1
# A peak lower than this share of the loss is left to count as an error: it does little harm.
_LEAST_HEIGHT = 0.05


@dataclass(frozen=True, eq=False)
class LossLaw:
    """What αℓ should be, in nepers.

    Attributes
    ----------
    loss
        Per point: the law with the tails of any resonances; in their cores, the data.
    resonant
        Per point: whether it is in such a core.
    flat
        The part that does not change with frequency, which is a contact's and not the line's.
    resonances_hz
        The centre of each.
    """

    loss: FloatArray
    resonant: BoolArray
    flat: float
    resonances_hz: tuple[float, ...]


def fit_law(
    frequency_hz: FloatArray,
    loss: FloatArray,
    weight: FloatArray,
    cutoff_hz: float,
    witness: FloatArray,
) -> LossLaw:
    """Fit `loss` where it has `weight`. A resonance counts only if the `witness` shows it too.

    The witness is the loss of S21 alone, which the half-wavelength error does not reach.
    """
    f = frequency_hz / frequency_hz[-1]
    sound, terms = weight > 0, _terms(f, cutoff_hz / frequency_hz[-1])
    weight = weight / np.nan_to_num(error_scale(loss), nan=1) ** 2
    peaks: list[_Peak] = []
    smooth, tails, flat = _fit(terms, peaks, loss, weight)
    # One resonance hides behind another, so all are set apart before any is judged.
    while len(peaks) < _MOST_RESONANCES:
        usable = sound & ~_cores(peaks, f.size)
        if not (peak := _peak(f, loss - smooth - tails, smooth, usable, witness)):
            break
        # The law was pulled up by the peak, which made that look narrower.
        for _ in range(2):
            smooth, _, _ = _fit(terms, [*peaks, peak], loss, weight)
            peak = _peak(f, loss - smooth - tails, smooth, usable, witness) or peak
        peaks.append(peak)
        smooth, tails, flat = _fit(terms, peaks, loss, weight)
    excess, cores = np.where(sound, loss - smooth, np.nan), _cores(peaks, f.size)
    kept = [peak for peak in peaks if _stands_alone(f, excess, tails, peak.core, cores)]
    if len(kept) < len(peaks):
        smooth, tails, flat = _fit(terms, kept, loss, weight)
    at, resonant = f[sound], _cores(kept, f.size)
    wide = at.size > 0 and not cutoff_hz and at[-1] >= _RATIO_FOR_FLAT * at[0]
    centres_hz = sorted(float(peak.centre * frequency_hz[-1]) for peak in kept)
    return LossLaw(np.where(resonant, loss, smooth + tails), resonant, flat * wide, (*centres_hz,))


def error_scale(loss: FloatArray) -> FloatArray:
    """Return how an error grows with αℓ: in a lossy line, the law's misfit and the noise do."""
    return np.hypot(1, loss / _LOSSY_NP)


class _Peak(NamedTuple):
    tail: FloatArray
    core: BoolArray
    centre: float


def _cores(peaks: Sequence[_Peak], size: int) -> BoolArray:
    return np.any([np.zeros(size, dtype=bool), *(peak.core for peak in peaks)], axis=0)


def _terms(f: FloatArray, cutoff: float) -> list[FloatArray]:
    """Return a constant of either sign, the skin effect, dielectric, roughness and radiation."""
    root, squared = np.sqrt(f), f * f
    terms = [np.ones(f.size), -np.ones(f.size), root, f, squared, squared * squared]
    if cutoff:
        slowing = np.where(f > cutoff, 1 / np.sqrt(1 - cutoff**2 / squared), 0)
        terms += [np.nan_to_num(f**power * slowing, posinf=0) for power in _GUIDE_POWERS]
    return terms


def _fit(
    terms: list[FloatArray], peaks: Sequence[_Peak], loss: FloatArray, weight: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """Fit outside the cores with no term negative. Return the law, the tails and the constant."""
    from scipy.optimize import lsq_linear, nnls

    used = np.flatnonzero((weight > 0) & ~_cores(peaks, loss.size))
    used = used[:: used.size // _MOST_POINTS + 1]
    if not used.size:
        return np.full(loss.size, np.nan), np.zeros(loss.size), 0.0
    basis, own = np.array([*terms, *(peak.tail for peak in peaks)]), len(terms)
    root = np.sqrt(weight[used] / weight[used].max())
    problem = (basis[:, used] * root).T, loss[used] * root
    try:
        amounts = nnls(*problem)[0]
    except (RuntimeError, np.linalg.LinAlgError):  # in a narrow sweep, the terms are all alike
        amounts = lsq_linear(*problem, bounds=(0, np.inf), method="bvls").x
    return amounts[:own] @ basis[:own], amounts[own:] @ basis[own:], float(amounts[0] - amounts[1])


def _peak(
    f: FloatArray, excess: FloatArray, law: FloatArray, usable: BoolArray, witness: FloatArray
) -> _Peak | None:
    """Return the highest peak, if it may be a resonance."""
    at, excess, witness = f[usable], excess[usable], witness[usable]
    if not at.size:
        return None
    top = int(np.argmax(excess))
    height = excess[top]
    if not height > max(_LEAST_HEIGHT * law[usable][top], 3 * quantile(np.abs(excess))):
        return None
    low = np.flatnonzero(excess < height / 2)
    place = int(np.searchsorted(low, top))
    # A rise at the edge of the sweep, or of a single point, could be anything.
    if not 0 < place < low.size or low[place] - low[place - 1] < 3:
        return None
    points = [low[place - 1], top, low[place]]
    share = (at[top] - at[points[0]]) / (at[points[2]] - at[points[0]])
    own, seen = np.array([excess[points], witness[points]]) @ [share - 1, 1, -share]
    if not seen > own / 2:
        return None
    start, stop = (
        np.interp(height / 2, excess[[edge, edge + way]], at[[edge, edge + way]])
        for edge, way in ((points[0], 1), (points[2], -1))
    )
    if stop - start > _WIDEST * (at[-1] - at[0]):
        return None
    distance = (2 * f - start - stop) / (stop - start)
    return _Peak(1 / (1 + distance**2), np.abs(distance) <= _CORE, float(start + stop) / 2)


def _stands_alone(
    f: FloatArray, excess: FloatArray, tails: FloatArray, core: BoolArray, cores: BoolArray
) -> bool:
    """Say whether a peak towers over the ripple beside it, and over any dip within it."""
    low, high, known = f[core][0], f[core][-1], np.isfinite(excess)
    beside = (excess - tails)[(f > 2 * low - high) & (f < 2 * high - low) & ~cores & known]
    inside = excess[core & known]
    if beside.size < 3 or not inside.size:
        return False
    return bool(inside.max() > _ALONE * max(np.sqrt(np.mean(beside**2)), -inside.min() / 2))
