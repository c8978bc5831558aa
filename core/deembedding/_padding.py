"""Keep scikit-rf's multiline TRL away from a perfect fixture, where its older releases fail.

They solve a quadratic by the school formula, and its leading coefficient vanishes with the
fixture's reflections, as in simulated data. The result is then NaN, or rounding error alone. So
the standards are put between two known mismatches, which are taken out of the error terms again.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._numerics import quiet
from ..arrays import ComplexArray

if TYPE_CHECKING:
    from skrf import Network

# S11 and S22 of the pad, whose S21 and S12 are 1. Its square must stand well clear of rounding
# error; beyond that, a smaller pad disturbs measured data less.
_REFLECTION = 0.02


@cache
@quiet
def is_needed() -> bool:
    """Say whether the installed scikit-rf fails on a perfect thru and line."""
    from skrf import Frequency, Network
    from skrf.calibration import TUGMultilineTRL

    frequency, gamma_per_m, lengths_m = Frequency(1, 1, 1, "GHz"), 1 + 21j, [0, 0.05]
    lines = [
        Network(frequency=frequency, s=np.exp(-gamma_per_m * length_m) * (1 - np.eye(2))[None])
        for length_m in lengths_m
    ]
    none = Network(frequency=frequency, s=np.zeros(1))
    try:
        found = TUGMultilineTRL(lines, lengths_m, er_est=1, switch_terms=(none, none)).gamma
    except (np.linalg.LinAlgError, ValueError):
        return True
    return not np.allclose(found, gamma_per_m)


def padded(network: Network) -> Network:
    """Return a two-port with the pad at each port."""
    pad = network.copy()
    pad.s = np.tile([[_REFLECTION, 1], [1, _REFLECTION]], (len(network), 1, 1))
    return pad**network**pad


def unpadded(terms: dict[str, ComplexArray]) -> dict[str, ComplexArray]:
    """Return the eight-term model of the fixture alone, from that of pads and fixture."""
    terms, loops = dict(terms), []
    for direction in ("forward", "reverse"):
        seen = terms[f"{direction} directivity"] - _REFLECTION
        loop = 1 / (1 + _REFLECTION * seen)  # which is 1 − pad's reflection × true directivity
        tracking = terms[f"{direction} reflection tracking"] * loop**2
        match = terms[f"{direction} source match"] - tracking * _REFLECTION / loop
        terms[f"{direction} directivity"] = seen * loop
        terms[f"{direction} reflection tracking"] = tracking
        terms[f"{direction} source match"] = match
        loops.append(loop)
    return terms | {"k": terms["k"] * loops[0] / loops[1]}
