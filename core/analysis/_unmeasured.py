"""Notice a reverse direction that was filled in by hand, with copies or with zeros.

γ needs both reflections: 2 cosh γℓ = q + 1/q − ΔS11·ΔS22/P, where ΔS is the line's less the
thru's, and P the root of the product of all four transmissions. A field solver's symmetric
data look the same and are right. So only the points where that last term counts are distrusted,
and none if the loss is as smooth as only the true S22 could make it.
"""

from collections.abc import Sequence

import numpy as np

from .._numerics import quantile
from ..arrays import BoolArray
from ..flags import surrounded
from ..gamma import Propagation
from ..notes import Note, spans
from ..sweep import Sweep

# A point is spoilt where the missing reflection could move the loss by this share of it.
_SHARE_OF_LOSS = 0.1
# A wrong S22 makes the loss ripple with the line's phase. Ideal data stay within this share of it.
_SMOOTH_SHARE, _FEWEST_POINTS = 0.005, 12
# Below this a reflection is a filler (−200 dB), or a simulator's rounding.
_NOTHING = 1.01e-10


def doubt_reflections(
    thru: Sweep, thru_name: str, lines: Sequence[tuple[str, Sweep, Propagation]]
) -> list[Note]:
    """Return a note if a standard's S22, or its S11, cannot have been measured."""
    own = _filling(thru)
    filled = [(name, line, pair) for name, line, pair in lines if own or _filling(line)]
    if not filled:
        return []
    name, sweep = (thru_name, thru) if own else filled[0][:2]
    spoilt = np.logical_or.reduce([_spoilt(thru, line, pair) for _, line, pair in filled])
    text = (
        f"{_filling(sweep)} in {name}, as if filled in by hand, which spoils γ where the launches "
        f"are mismatched. Unless these are ideal simulated data, measure both directions, or join "
        f"a flipped sweep."
    )
    return [Note("unmeasured_reverse", text, spans(thru.frequency_hz, spoilt))]


def _filling(sweep: Sweep) -> str | None:
    """Return words for what was not measured, if anything. A few points tell."""
    one, other = sweep.s[len(sweep) // 2].diagonal().tolist()
    if one != other and min(abs(one), abs(other)) > _NOTHING:
        return None
    s = sweep.s[:: max(len(sweep) // 8, 1)]
    s11, s12, s21, s22 = s[np.isfinite(s).all(axis=(1, 2))].reshape(-1, 4).T
    zero_1, zero_2 = (np.abs(each).max(initial=0) < _NOTHING for each in (s11, s22))
    if zero_1 and zero_2:
        return None  # Matched, as only a model is: no reflection is there to be missed.
    if zero_1:
        return "S11 looks unmeasured: it is zero"
    if not zero_2 and not np.array_equal(s11, s22):
        return None
    how = "zero" if zero_2 else "a copy of S11"
    if np.array_equal(s12, s21):
        return f"S12 and S22 look unmeasured: S12 is a copy of S21 and S22 is {how}"
    return f"S22 looks unmeasured: it is {how}"


def _is_ideal(pair: Propagation) -> bool:
    """Return whether the loss shows no ripple, over enough phase for any to show."""
    f, x = pair.frequency_hz[pair.trusted], pair.x[pair.trusted]
    if f.size < _FEWEST_POINTS or np.ptp(x.imag) < np.pi / 2:
        return False
    basis = (f / f[-1])[:, None] ** np.array([0, 0.5, 1, 2])
    left = x.real - basis @ np.linalg.lstsq(basis, x.real, rcond=None)[0]
    return bool(np.abs(left).max() < _SMOOTH_SHARE * np.abs(x.real).mean() + _NOTHING)


def _spoilt(thru: Sweep, line: Sweep, pair: Propagation) -> BoolArray:
    if _is_ideal(pair):
        return np.zeros(len(thru), dtype=bool)
    change = np.fmax(np.abs(line.s11 - thru.s11), np.abs(line.s22 - thru.s22))
    # The other port's change is unknown. It is taken to be as large, and never unusually small.
    other = change + quantile(change[np.isfinite(change)])
    product = np.sqrt(np.abs(thru.s21 * thru.s12 * line.s21 * line.s12))
    error = change * other / (product * np.abs(pair.psi))
    return surrounded(error > _SHARE_OF_LOSS * np.abs(pair.x.real))
