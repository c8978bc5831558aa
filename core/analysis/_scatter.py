"""What α does when the thru and the line are both connected again.

For any thru and line, 2 cosh γℓ = q + 1/q − ΔS11·ΔS22/√(S12 S21 S12′ S21′), where q is the ratio
of their transmissions and ΔS the difference of their reflections. Near λ/2 the last term is the
whole error, so connections must be solved with all four S-parameters.
"""

from typing import Any

import numpy as np

from .._connections import Connections
from ..arrays import FloatArray
from ..bands import HALF_WIDTH_RAD
from ..gamma import Propagation
from ..trend import local_line
from ._bound import Scatter

# Ten connections of each, or five met twice. More pairs of the same connections say little more.
_MOST_PAIRS = 10
_EDGE = np.sin(HALF_WIDTH_RAD)


def pair_scatter(
    pair: Propagation,
    thrus: Connections,
    lines: Connections,
    repaired: FloatArray,
    even_phase: FloatArray,
    weight: FloatArray,
) -> Scatter | None:
    """Return the scatter of αℓ over pairs of connections; None if neither standard was repeated."""
    if max(len(thrus), len(lines)) < 2:
        return None
    losses = _losses(pair, *(thrus, lines)[:: pair.direction])
    present = np.isfinite(losses)
    count = present.sum(axis=0)
    mean = np.where(present, losses, 0).sum(axis=0) / count
    # Pairs share their connections, so they scatter less about their mean than fresh ones would.
    # A standard that was connected once is taken to repeat like the other.
    seen = sum(1 - 1 / max(len(each), 1) for each in (thrus, lines)) / 2
    variance = np.where(present, (losses - mean) ** 2, 0).sum(axis=0) / (count * seen)
    # The half-wavelength error has one sign, so the mean has it too. Its smooth part is no error.
    excess = mean - repaired
    used = np.where(np.isfinite(excess), weight, 0)
    bias = np.nan_to_num(excess - local_line(even_phase, excess + 0j, used).real)
    return Scatter(np.sqrt(variance), np.sqrt(variance) + np.abs(bias))


def _losses(pair: Propagation, thrus: Connections, lines: Connections) -> FloatArray:
    """Return αℓ of each pair of connections, shorter first, with no complex logarithm."""
    thru, line = (_parts(each) for each in (thrus, lines))
    pairs = [
        (index % len(thru), (index + shift) % len(line))
        for shift in range(min(len(thru), len(line)))
        for index in range(max(len(thru), len(line)))
    ]
    own_thru, own_line = thrus.analysed, lines.analysed
    loops = own_thru.s12 * own_thru.s21, own_line.s12 * own_line.s21
    unit = 1 / np.sqrt(4 * loops[0] * loops[1])
    own = (own_line.s11 - own_thru.s11) * (own_thru.s22 - own_line.s22) + loops[0] + loops[1]
    unit *= np.where(((own * unit).conj() * (pair.t.m11 + pair.t.m22)).real < 0, -1, 1)
    turn = pair.t.m11 + pair.t.m22 + pair.psi
    turn /= np.abs(turn)
    pairs = list(dict.fromkeys(pairs))[:_MOST_PAIRS]
    losses = np.empty((len(pairs), turn.size))
    for loss, (i, j) in zip(losses, pairs, strict=True):
        (t11, t22, t_loop, t_change), (l11, l22, l_loop, l_change) = thru[i], line[j]
        cosh = ((l11 - t11) * (t22 - l22) + t_loop + l_loop) * (t_change * l_change * unit)
        np.arccosh(np.maximum((np.abs(cosh + 1) + np.abs(cosh - 1)) / 2, 1), out=loss)
        # Im cosh γℓ = sinh αℓ·sin βℓ gives the sign, except near λ/2, where the error adds to αℓ.
        sine = np.imag(turn * l_change * t_change.conj())
        np.negative(loss, out=loss, where=(cosh.imag * sine < 0) & (np.abs(sine) > _EDGE))
    return losses


def _parts(standard: Connections) -> list[tuple[Any, ...]]:
    """Return S11, S22, S12·S21 and e^Δ of each connection."""
    if len(standard) < 2:
        sweep = standard.analysed
        return [(sweep.s11, sweep.s22, sweep.s12 * sweep.s21, np.ones(len(sweep)))]
    return [
        (sweep.s11, sweep.s22, loop, change)
        for sweep, loop, change in zip(
            standard.sweeps, standard.loops, standard.changes, strict=True
        )
    ]
