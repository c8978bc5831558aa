"""How wrong α can be at each frequency, from all that the data show, and for what cause.

There are three witnesses, and the bound is the largest of theirs: the ripple of the loss about its
smooth law, the scatter over pairs of connections, and the residuals of a kit's standards.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._loss_law import LossLaw, error_scale
from ..arrays import FloatArray
from ..trend import local_mean

# Student's t at 95 % for five connections of each standard. With fewer, the ripple helps out.
COVERAGE = 2.3
# As shares of the sweep. An analyzer's noise changes from one of its bands to the next, and a
# launch's ripple is seldom quicker than the last.
_RIPPLE_WINDOW, _NOISE_WINDOW, _WAVE_WINDOW = 0.15, 0.05, 0.015
# The law has five terms, and what it leaves needs a few more points to mean anything.
_TERMS, _FEWEST_POINTS = 5, 8
# An error that is the square of a normal one has a mean of 0.7 times its deviation.
_ERROR_PER_DEVIATION = 1.7
# How much more than usual noise may give by chance.
_LUCK = 1.5
# Of the bound on it. The contacts of sound standards differ by up to 0.08 dB.
NAMED_FLAT_NP = 0.015


@dataclass(frozen=True)
class Constants:
    """All that was chosen on measured kits. `benchmarks.verdict` chooses them anew.

    Attributes
    ----------
    ripple
        How far the law may be from the truth, as a multiple of the r.m.s. ripple about it.
    hidden, most_hidden_np
        Standards whose loss ripples also differ by a smooth loss, which no single pair can show.
        It is taken as so many times the ripple, and as no more than well-made standards differ by.
    """

    ripple: float = 1.5
    hidden: float = 15.0
    most_hidden_np: float = 0.003


CHOSEN = Constants()


@dataclass(frozen=True, eq=False)
class Loss:
    """αℓ, in nepers. `weight` is 0 at a point that was set aside, and small near λ/2.

    `imbalance` is half of ln |S12/S21|, the line's less the thru's: 0 in a faultless analyzer.
    `clear` says whether any sound point lies outside the critical bands.
    """

    frequency_hz: FloatArray
    raw: FloatArray
    repaired: FloatArray
    law: LossLaw
    weight: FloatArray
    imbalance: FloatArray
    clear: bool


@dataclass(frozen=True, eq=False)
class Scatter:
    """How αℓ comes out over pairs of connections: its deviation, and that plus its mean error."""

    deviation: FloatArray
    error: FloatArray


@dataclass(frozen=True, eq=False)
class Bound:
    """A 95 % bound on the raw loss, with its causes, which add in quadrature; NaN if unknown.

    `repaired` is the bound on the repaired loss. `leak` is the part of `total`, counted among
    `standards`, that comes of power which left for another mode or port.
    """

    total: FloatArray
    repaired: FloatArray
    noise: FloatArray
    reconnection: FloatArray
    standards: FloatArray
    length: FloatArray
    leak: FloatArray | None = None

    def per_metre(self, length_m: FloatArray | float, length_error: FloatArray) -> "Bound":
        """Return the bound on α, given that on αℓ, and what the error of ℓ does to α."""
        return Bound(
            np.hypot(self.total / length_m, length_error),
            np.hypot(self.repaired / length_m, length_error),
            self.noise / length_m,
            self.reconnection / length_m,
            self.standards / length_m,
            length_error,
        )


def bound(
    loss: Loss,
    scatter: Scatter | None,
    *,
    misfit: FloatArray | None = None,
    checked: bool = False,
    at_least: FloatArray | float = 0.0,
    constants: Constants = CHOSEN,
) -> Bound:
    """Return the bound on αℓ.

    `misfit` is the deviation of αℓ that a kit's residuals show. If there are so many standards that
    it is `checked` by them, the shape of the curve plays no part.
    """
    at, weight = loss.frequency_hz, loss.weight * ~loss.law.resonant
    noise = _noise(loss, weight)
    if checked:
        reference, smooth, unseen = loss.repaired, np.full(at.size, np.nan), 0.0
    else:
        reference, (smooth, unseen) = loss.law.loss, _ripple(loss, weight, noise, constants)
    if misfit is not None:
        usual = np.sqrt(local_mean(at, misfit**2, loss.weight, _NOISE_WINDOW))
        smooth = np.fmax(smooth, np.fmax(COVERAGE * np.fmax(usual, noise), misfit))
    departure = np.abs(loss.raw - reference)
    total = np.maximum(departure + smooth, at_least)
    repaired = np.abs(loss.repaired - reference) + smooth
    from_noise = np.fmin(departure, 3 * noise) + np.hypot(constants.ripple * noise, unseen)
    from_noise = np.nan_to_num(np.fmax(from_noise, COVERAGE * noise))
    reconnection = np.zeros(at.size)
    if scatter is not None:
        total = np.fmax(total, COVERAGE * scatter.error)
        between = np.sqrt(local_mean(at, scatter.deviation**2, loss.weight, _NOISE_WINDOW))
        repaired = np.fmax(repaired, COVERAGE * between)
        varying = np.fmin(scatter.error, _ERROR_PER_DEVIATION * scatter.deviation)
        by_chance = np.minimum(varying, _LUCK * _ERROR_PER_DEVIATION * np.nan_to_num(noise))
        reconnection = COVERAGE * np.nan_to_num(_less(varying, by_chance))
        from_noise = np.fmax(from_noise, COVERAGE * by_chance)
    from_noise = np.minimum(from_noise, _less(total, reconnection))
    standards = _less(total, np.hypot(from_noise, reconnection))
    return Bound(total, repaired, from_noise, reconnection, standards, np.zeros(at.size))


def _ripple(
    loss: Loss, weight: FloatArray, noise: FloatArray, constants: Constants
) -> tuple[FloatArray, float]:
    """Return how far the law may be from the truth, and how much of that noise alone would give."""
    at, scale = loss.frequency_hz, error_scale(loss.law.loss)
    left = np.where(weight > 0, (loss.raw - loss.law.loss) / scale, 0)
    count = weight.sum() ** 2 / (weight @ weight)
    # Within one critical band, the law would take a glitch for the loss.
    if not (count >= _FEWEST_POINTS and loss.clear):
        return np.full(left.size, np.nan), 0.0
    # What makes S12 differ from S21, such as a missing switch term, moves their mean as much.
    squares = left**2 * count / (count - _TERMS)
    local = np.sqrt(local_mean(at, squares, weight, _RIPPLE_WINDOW))
    imbalance = local_mean(at, (loss.imbalance / scale) ** 2, weight, _RIPPLE_WINDOW)
    local = scale * np.fmax(local, np.sqrt(imbalance))

    # Noise counts too, as far as it could hide a ripple. Smoothing leaves a known share of it.
    # The weight is squared, so that what is left of a glitch does not pass for ripple.
    clear = weight**2
    waves = np.sqrt(np.average(local_mean(at, left, clear, _WAVE_WINDOW) ** 2, weights=clear))
    chance = np.average(np.nan_to_num(noise / scale) ** 2, weights=weight)
    chance = np.sqrt(chance / max(2 * np.sqrt(np.pi) * _WAVE_WINDOW * count, 1))
    # A flat loss is a contact's. Ripple alone moves the law's constant by some ten times itself.
    flat = constants.ripple * abs(loss.law.flat)
    hidden = min(np.hypot(constants.hidden * waves, flat), constants.most_hidden_np)
    seen = np.hypot(
        constants.hidden * _less(waves, _LUCK * chance),
        _less(flat, _LUCK * constants.hidden * chance),
    )
    unseen = float(_less(hidden, seen))
    flat = clear_flat(loss, constants)
    return np.hypot(constants.ripple * np.fmax(local, noise), max(hidden, flat)), unseen


def clear_flat(loss: Loss, constants: Constants = CHOSEN) -> float:
    """Return the bound on a flat loss that stands clear of the ripple; 0 if none does."""
    left = np.where(loss.weight > 0, (loss.raw - loss.law.loss) / error_scale(loss.law.loss), 0)
    ripple = np.sqrt(loss.weight @ left**2 / loss.weight.sum())
    whole = constants.ripple * abs(loss.law.flat)
    clear = float(np.fmax(whole - constants.hidden * ripple, 0))
    # Once it is certain, ripple is no reason to think it smaller.
    return whole if clear > NAMED_FLAT_NP else clear


def _noise(loss: Loss, weight: FloatArray) -> FloatArray:
    """Return the deviation of αℓ that changes at random from point to point.

    In a coarse sweep, ripple does that too. But noise also shows in S12 against S21, which neither
    a launch nor the line can reach; the factor allows for noise that is common to both.
    """
    own = roughness(loss.frequency_hz, loss.raw - loss.law.loss, weight)
    return np.minimum(own, 2 * roughness(loss.frequency_hz, loss.imbalance, weight))


def roughness(frequency_hz: FloatArray, values: FloatArray, weight: FloatArray) -> FloatArray:
    """Return the deviation of white noise that has the same second differences."""
    squares, around = np.zeros((2, values.size))
    squares[1:-1] = np.diff(values, 2) ** 2 / 6
    around[1:-1] = np.minimum(np.minimum(weight[:-2], weight[2:]), weight[1:-1])
    return np.sqrt(local_mean(frequency_hz, squares, around, _NOISE_WINDOW))


def _less(whole: ArrayLike, part: ArrayLike) -> FloatArray:
    return np.sqrt(np.maximum(np.square(whole) - np.square(part), 0))
