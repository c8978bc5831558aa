"""Tell from S21 and S12 whether switch terms are missing or wrong.

Whatever the fixtures are, |S12/S21| is the same for every reciprocal standard once the right switch
terms are out. Its phase is not used: cables drift in phase, and that does no harm to α.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._numerics import quantile
from ..arrays import FloatArray
from ..notes import Note
from ..sweep import Sweep, SwitchTerms
from ..units import DB_PER_NEPER
from ._bound import CHOSEN, COVERAGE, Loss, roughness

_SAMPLE_POINTS = 100
_FEWEST_POINTS = 8
# In nepers. Measured kits stay under half of this, and pass it without their switch terms.
_NOTICEABLE = 0.004
_SHARE_OF_LOSS = 0.03
_CLEARLY_WORSE = 2.0
_MEDIAN_PER_DEVIATION = 0.674
# A thousandth of a decibel.
_NEGLIGIBLE_NP = 1e-4


def doubt_switch_terms(standards: Sequence[Sweep]) -> list[str]:
    """Return a sentence if the standards, thru first and on one grid, lack the right terms."""
    some = slice(None, None, max(len(standards[0]) // _SAMPLE_POINTS, 1))
    raw = [standard.select(some) for standard in standards]
    thru, *lines = corrected = [standard.corrected() for standard in raw]
    imbalance = _imbalance(corrected)
    if not imbalance > _NOTICEABLE / 4:
        return []
    spoiled = f"S21 and S12 disagree between the standards by {imbalance * DB_PER_NEPER:.2g} dB"
    has_terms = any(standard.switch_terms is not None for standard in raw)
    if has_terms and imbalance > _CLEARLY_WORSE * _imbalance([_exchanged(s) for s in raw]):
        return [
            f"The forward and reverse switch terms look exchanged: {spoiled}, and by far less the "
            f"other way round. Give the forward term, a2/b2 with port 1 driving, first."
        ]
    if has_terms and imbalance > _CLEARLY_WORSE * _imbalance(raw):
        return [
            f"The switch terms do not fit these sweeps: {spoiled}, and by far less without them. "
            f"Corrected data needs none."
        ]
    loss = max(_median(np.abs(np.log(np.abs(thru.s21 / line.s21)))) for line in lines)
    if not imbalance > max(_NOTICEABLE, _SHARE_OF_LOSS * loss):
        return []
    advice = "Check the switch terms" if has_terms else "If this is raw data, give its switch terms"
    text = (
        f"{spoiled} at a typical point, where the whole loss is {loss * DB_PER_NEPER:.2g} dB. At "
        f"some points the loss may be off by several times as much. {advice}; otherwise look for "
        f"noise or a changed set-up."
    )
    return [Note("nonreciprocal", text)]


def doubt_missing_terms(loss: Loss, bound_np: FloatArray) -> list[Note]:
    """Return a note if S12 and S21 differ, beyond noise, by enough to matter to the bound.

    A missing switch term moves α about as much as it parts the two. It swells the bound as well, so
    it is held against no more than what well-made standards would give.
    """
    sound = loss.weight > 0
    size = _median(np.abs(loss.imbalance[sound])) / _MEDIAN_PER_DEVIATION
    noise = _median(roughness(loss.frequency_hz, loss.imbalance, sound.astype(float))[sound])
    usual_np = np.fmin(_median(bound_np[sound]), CHOSEN.most_hidden_np)
    if not (size > _CLEARLY_WORSE * noise and COVERAGE * size > max(usual_np, _NEGLIGIBLE_NP)):
        return []
    text = (
        f"S21 and S12 disagree between the standards by {2 * size * DB_PER_NEPER:.2g} dB, which "
        "is more than noise and moves the loss about as much. If this is raw data, give its switch "
        "terms; otherwise calibrate again."
    )
    return [Note("switch_terms", text)]


def _imbalance(standards: Sequence[Sweep]) -> float:
    """Return the median of |ln |det T||, over the lines and the points."""
    thru, *lines = (np.log(np.abs(standard.s12 / standard.s21)) for standard in standards)
    return _median(np.abs(np.array(lines) - thru))


def _median(values: FloatArray) -> float:
    finite = values[np.isfinite(values)]
    return quantile(finite) if finite.size >= _FEWEST_POINTS else np.nan


def _exchanged(sweep: Sweep) -> Sweep:
    terms = sweep.switch_terms
    if terms is None:
        return sweep
    return replace(sweep, switch_terms=SwitchTerms(terms.reverse, terms.forward)).corrected()
