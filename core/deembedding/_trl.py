"""Run scikit-rf's multiline TRL so that it stays on our γ at every point.

It takes one estimate, at the first frequency, and carries its own result on from there. One bad
point, or a line passing 180°, can then put the whole rest of a sweep on the wrong root.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._numerics import SPEED_OF_LIGHT_M_PER_S, TURN, wrap
from ..arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ..sweep import Sweep
from . import _padding

_LONGEST_RUN = 256
_TERMS = (
    *(
        f"{direction} {term}"
        for direction in ("forward", "reverse")
        for term in (
            "directivity",
            "source match",
            "reflection tracking",
            "isolation",
            "switch term",
        )
    ),
    "k",
)


@dataclass(frozen=True, eq=False)
class Standards:
    """Corrected sweeps on one grid. `lines` and their own `lengths_m` have the thru first."""

    lines: Sequence[Sweep]
    lengths_m: Sequence[float]
    reflect: Sweep
    reflect_estimate: float
    reflect_offset_m: float


@dataclass(frozen=True, eq=False)
class ErrorTerms:
    """The eight-term model under scikit-rf's names, and its γ. NaN where there is no solution."""

    terms: dict[str, ComplexArray]
    gamma_per_m: ComplexArray

    def select(self, points: IndexArray) -> "ErrorTerms":
        return ErrorTerms({k: v[points] for k, v in self.terms.items()}, self.gamma_per_m[points])

    def removed_from(self, sweep: Sweep) -> ComplexArray:
        """Return the S-parameters between the reference planes, for a sweep on the same grid."""
        from skrf.calibration import EightTerm

        s = np.full(sweep.s.shape, complex(np.nan, np.nan))
        points = np.isfinite(self.gamma_per_m) & np.isfinite(sweep.s).all(axis=(1, 2))
        if points.any():
            network = sweep.select(points).to_network()
            terms = {name: values[points] for name, values in self.terms.items()}
            model = EightTerm.from_coefs(network.frequency, terms)
            s[points] = model.apply_cal(network).s
        return s


def solve(standards: Standards, gamma_per_m: ComplexArray, sound: BoolArray) -> ErrorTerms:
    """Return the error terms, solved in runs that each start from `gamma_per_m`.

    A run is kept up to its first point that leaves that estimate, and the next starts there. No
    run carries on past a point that is not `sound`.
    """
    sweeps = [*standards.lines, standards.reflect]
    usable = np.all([np.isfinite(sweep.s).all(axis=(1, 2)) for sweep in sweeps], axis=0)
    left = np.flatnonzero(usable & np.isfinite(gamma_per_m))
    blank = np.full(gamma_per_m.size, complex(np.nan, np.nan))
    found = ErrorTerms({name: blank.copy() for name in _TERMS}, blank)
    size = _LONGEST_RUN
    while left.size:
        points = left[:size]
        points = points[: _leading(sound[points]) + 1]
        run = _run(standards, points, complex(gamma_per_m[points][0]))
        if run is None:
            left, size = left[points.size == 1 :], max(points.size // 2, 1)
            continue
        kept = 1 + _leading(follows(run.gamma_per_m, gamma_per_m[points], standards)[1:])
        found.gamma_per_m[points[:kept]] = run.gamma_per_m[:kept]
        for name, values in run.terms.items():
            found.terms[name][points[:kept]] = values[:kept]
        left, size = left[kept:], min(2 * kept, _LONGEST_RUN)
    return found


def _run(standards: Standards, points: IndexArray, estimate: complex) -> ErrorTerms | None:
    from skrf import Network
    from skrf.calibration import TUGMultilineTRL

    networks = [each.select(points).to_network() for each in (*standards.lines, standards.reflect)]
    *lines, reflect = map(_padding.padded, networks) if _padding.is_needed() else networks
    # The sweeps have theirs taken out already; without any, scikit-rf would warn.
    no_switch_term = Network(frequency=lines[0].frequency, s=np.zeros(points.size))
    options: dict[str, Any] = {
        "er_est": -((estimate * SPEED_OF_LIGHT_M_PER_S / (TURN * lines[0].f[0])) ** 2),
        "reflect_meas": reflect,
        "reflect_est": standards.reflect_estimate,
        "reflect_offset": standards.reflect_offset_m,
        "switch_terms": (no_switch_term, no_switch_term),
    }
    calibration = TUGMultilineTRL(lines, list(standards.lengths_m), **options)
    try:
        calibration.run()
    except (np.linalg.LinAlgError, ValueError):
        return None
    terms = {name: np.asarray(calibration.coefs[name], dtype=np.complex128) for name in _TERMS}
    if _padding.is_needed():
        terms = _padding.unpadded(terms)
    tracking = terms["forward reflection tracking"] * terms["reverse reflection tracking"]
    solved = np.isfinite(np.sum(list(terms.values()), axis=0) + 1 / (tracking * terms["k"]))
    return ErrorTerms(terms, np.where(solved, calibration.gamma, np.nan))


def follows(found: ComplexArray, estimate: ComplexArray, standards: Standards) -> BoolArray:
    """Return where γ is on the estimate's branch, and nearer to it than to its mirror image."""
    extra_m: FloatArray = np.subtract(standards.lengths_m[1:], standards.lengths_m[0])[:, None]

    def distance(gamma: ComplexArray) -> FloatArray:
        x = gamma * extra_m
        return np.hypot(x.real, wrap(x.imag)).sum(axis=0)

    same_branch = np.abs(found - estimate) * np.abs(extra_m).max() < 1
    return same_branch & (distance(found - estimate) < distance(found + estimate) / 2)


def _leading(mask: BoolArray) -> int:
    """Return how many true values `mask` starts with."""
    return int(np.argmin(np.append(mask, False)))
