"""Where a TRL calibration cannot be relied on, and why."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._numerics import quantile
from ..arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ..bands import HALF_WIDTH_RAD, phase_margin
from ..errors import InputError
from ..flags import surrounded
from ..notes import coded, runs
from ..results import Analysis
from ..stored import sound_points
from ..units import format_frequency, format_length
from ._trl import ErrorTerms, Standards, follows

Reason: TypeAlias = Literal[
    "short_line", "half_wavelength", "sensitivity", "set_aside", "misfit", "reflect"
]
Doubts: TypeAlias = dict[Reason, BoolArray]

EXPLANATIONS: dict[Reason, str] = {
    "short_line": "no line is 20 degrees longer than the thru",
    "half_wavelength": "every pair of standards is within 20 degrees of a multiple of 180",
    "sensitivity": "the fixture repeats too poorly for these lines",
    "set_aside": "the standards' data are not sound",
    "misfit": "the standards, corrected like a device, do not come out as what they are",
    "reflect": "the reflect is weak or far from its estimate, so S11 and S22 may be wrong",
}

_LARGEST_MISFIT = 0.15
_MOST_GAIN = 1.1
_WEAKEST_REFLECT = 0.3
# At 90° from the estimate, the wrong sign of S11 and S22 is chosen.
_FURTHEST_REFLECT_RAD = float(np.radians(70))


@dataclass(frozen=True, kw_only=True)
class UnreliableBand:
    """The first and the last point of a stretch. Bands of different reasons may overlap."""

    low_hz: float
    high_hz: float
    reason: Reason
    explanation: str


def unreliable_bands(frequency_hz: FloatArray, doubts: Doubts) -> tuple[UnreliableBand, ...]:
    bands = [
        UnreliableBand(
            low_hz=float(frequency_hz[first]),
            high_hz=float(frequency_hz[last]),
            reason=reason,
            explanation=EXPLANATIONS[reason],
        )
        for reason, mask in doubts.items()
        for first, last in runs(mask)
    ]
    return tuple(sorted(bands, key=lambda band: band.low_hz))


def anywhere(doubts: Doubts) -> BoolArray:
    return np.logical_or.reduce(list(doubts.values()))


def line_doubts(analysis: Analysis, points: BoolArray, lengths_m: Sequence[float]) -> Doubts:
    """Return the doubts that the lines alone raise, at some `points` of their analysis."""
    beta = analysis.beta_smooth_rad_per_m[points]
    margin = np.zeros(beta.size)
    for first, second in itertools.combinations(lengths_m, 2):
        phase = beta * abs(second - first)
        margin = np.fmax(margin, phase_margin(phase, phase))
    sound = sound_points(analysis.curves())
    for note in coded("input", analysis.warnings):
        sound = sound & ~note.distrusts(analysis.frequency_hz)
    sound = sound[points]
    narrow = sound & (margin <= HALF_WIDTH_RAD)
    short = beta * np.ptp(lengths_m) < np.pi / 2
    # An inferred ρ is that of the nearest critical band, and says little of other points.
    known = analysis.repeatability_source != "inferred"
    return {
        "short_line": narrow & short,
        "half_wavelength": narrow & ~short,
        "sensitivity": ~narrow & known & (analysis.sensitivity[points] > analysis.threshold),
        "set_aside": ~sound,
    }


def misfit_doubts(
    standards: Standards,
    terms: ErrorTerms,
    gamma_per_m: ComplexArray,
    reliable: BoolArray,
    length_tolerance_m: float,
) -> tuple[BoolArray, list[str]]:
    """Return where a corrected line is not a matched line, or a standard has gain.

    A line may be off its length by the tolerance, but by one amount at all frequencies. A single
    line always comes out matched, so only gain shows that such a kit has failed.
    """
    gamma = terms.gamma_per_m
    failed = ~follows(gamma, gamma_per_m, standards)
    failed |= np.abs(terms.removed_from(standards.reflect)[:, 0, 0]) > _MOST_GAIN
    failed |= np.exp(-gamma.real * np.ptp([0.0, *standards.lengths_m])) > _MOST_GAIN
    lengths_m = np.array(standards.lengths_m)
    lines = np.array([terms.removed_from(line) for line in standards.lines])
    # The error terms average over the launches, so the worst of many lines would overstate them.
    reflections = np.abs(lines[:, :, [0, 1], [0, 1]]).max(axis=2)
    failed |= np.sqrt(np.mean(reflections**2, axis=0)) > _LARGEST_MISFIT
    # The lengths that fit best, once γ has taken up what it can of their errors.
    excess_m = -np.angle(lines[:, :, 1, 0] * np.exp(np.outer(lengths_m, gamma))) / gamma.imag
    known = reliable & np.isfinite(excess_m).all(axis=0)
    errors_m = np.median(excess_m[:, known], axis=1) if known.any() else np.zeros(lengths_m.size)

    def misfit(tolerance_m: float) -> BoolArray:
        through = np.exp(-np.outer(lengths_m + np.clip(errors_m, -tolerance_m, tolerance_m), gamma))
        off = (
            np.abs(lines[:, :, [0, 1], [1, 0]] - through[:, :, None]).max(axis=2) > _LARGEST_MISFIT
        )
        return surrounded(failed | off.any(axis=0)) & reliable

    bad = misfit(length_tolerance_m)
    explained = bad & ~misfit(np.inf)
    if not explained.sum() > bad.sum() / 2:
        return bad, []
    return bad, [
        f"Errors of up to {format_length(np.abs(errors_m).max(), digits=2)} in the lines' lengths "
        f"would explain {explained.sum():,} of the {bad.sum():,} points that misfit. Correct the "
        f"lengths, or give that as the length tolerance."
    ]


def reflect_doubts(
    standards: Standards, terms: ErrorTerms, gamma_per_m: ComplexArray, reliable: BoolArray
) -> tuple[BoolArray, list[str]]:
    """Return where the solved reflect is too weak, or too far from its estimate to fix a sign."""
    solved = terms.removed_from(standards.reflect)[:, 0, 0]
    reliable = reliable & np.isfinite(solved)
    doubtful = np.zeros(reliable.size, dtype=bool)
    if not reliable.any():
        return doubtful, []
    if (size := quantile(np.abs(solved[reliable]), 0.9)) < _WEAKEST_REFLECT:
        raise InputError(
            f"The reflect returns only {size:.0%} of the wave at the reference planes. It must be "
            f"a short or an open, the same on both ports."
        )
    doubtful[reliable] = np.abs(solved[reliable]) < _WEAKEST_REFLECT
    points = np.flatnonzero(reliable & ~doubtful)
    gamma = gamma_per_m[points]
    ratio = solved[points] * np.exp(2 * gamma * standards.reflect_offset_m)
    # The square is blind to the sign, so it shows the reflect turning on past 90°.
    turned = np.unwrap(np.angle(ratio**2)) / 2
    astray = np.abs(turned) > _FURTHEST_REFLECT_RAD
    doubtful[points] = astray
    warnings = _kind_warnings(standards, terms, points[~astray])
    if astray.any():
        beta = gamma.imag
        offset_m = standards.reflect_offset_m - float(beta @ turned / (2 * beta @ beta))
        first_hz = float(standards.reflect.frequency_hz[points][astray][0])
        warnings.append(
            f"The reflect is over 70° from its estimate, first at {format_frequency(first_hz)}, "
            f"so S11 and S22 may have the wrong sign. A reflect offset of about "
            f"{format_length(offset_m, digits=2)} would fit it better."
        )
    return doubtful, warnings


def _kind_warnings(standards: Standards, terms: ErrorTerms, points: IndexArray) -> list[str]:
    """Notice a short that was called an open, which TRL itself cannot.

    In a fixture of two like halves, the way to a reference plane and back is as long as the way
    through a thru of no length.
    """
    tracking = np.array(
        [terms.terms[f"{way} reflection tracking"][points] for way in ("forward", "reverse")]
    )
    through = (standards.lines[0].s21 * np.exp(terms.gamma_per_m * standards.lengths_m[0]))[points]
    opposed = (np.abs(np.angle(-tracking / through)) < np.pi / 3).all(axis=0)
    if not points.size or opposed.mean() < 0.8:
        return []
    given, other = ("a short", "an open")[:: -int(standards.reflect_estimate)]
    return [
        f"The reflect was given as {given}, but looks like {other}. If it is one, S11 and S22 "
        f"have the wrong sign."
    ]
