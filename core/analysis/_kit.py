"""Join the assessments of a kit's lines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._connections import Connections
from .._numerics import finite_or_none, log, quantile, squared, wrap
from ..arrays import ComplexArray, FloatArray
from ..bands import HALF_WIDTH_RAD
from ..cascade import thru_line
from ..flags import FlagArray, PointFlag, flagged, surrounded, trusted
from ..multiline import Multiline, along_eigenvectors
from ..results import CriticalBand, StandardFit
from ._assess import Assessment

# A misfit below this, in nepers and radians, is no fault of any standard.
_SMALLEST_FAULT = 0.005
# The median misfit, in all and in loss alone. Measured kits reach 0.047 and 0.005.
_POOR_FIT, _POOR_LOSS_FIT = 0.06, 0.01
# A bound is itself uncertain by about so much, so a line that is nearer than this may be worse.
_CLEARLY_BETTER = 1.5
# Of the tolerance. Of two lines that are both so good, the one clear of λ/2 covers the other.
_NEGLIGIBLE = 0.05
_EXPLAINED = 0.85
_LARGEST_RESIDUAL = 0.3


def covered_bands(
    frequency_hz: FloatArray,
    lines: dict[str, Assessment],
    shares: dict[str, FloatArray],
    most: float,
) -> list[CriticalBand]:
    """Return every line's bands, each with the other line whose loss is best across it.

    `shares` has each line's own error bound as a share of α, which must not pass `most`.
    """
    bands, least = [], _NEGLIGIBLE * most
    for name, line in lines.items():
        for band in line.verdicts:
            start = int(np.searchsorted(frequency_hz, band.low_hz))
            inside = slice(start, np.searchsorted(frequency_hz, band.high_hz, side="right"))
            peaks = {other: s[inside].max() for other, s in shares.items() if s[inside].size}
            limit = np.fmin(most, np.maximum(peaks.pop(name, np.nan) / _CLEARLY_BETTER, least))
            better = {
                other: peak
                for other, peak in peaks.items()
                if peak <= limit
                and (limit > least or (lines[other].bands.member[inside] < 0).all())
            }
            best = min(better, key=better.__getitem__, default=None)
            bands.append(replace(band, covered_by=best))
    return sorted(bands, key=lambda band: band.frequency_hz)


def all_critical(lines: Sequence[Assessment]) -> FloatArray:
    """Return 1 where every line is in a critical band at once, falling to 0 twice as far out."""
    phases = np.array([line.bands.phase for line in lines])
    clearest = np.abs(wrap(phases, np.pi)).max(axis=0)
    return np.clip(2 - clearest / HALF_WIDTH_RAD, 0, 1) * (phases.max(axis=0) > np.pi / 2)


def repaired_gamma(kit: Multiline, lines: Sequence[Assessment]) -> ComplexArray:
    """Return the kit's γ, fading into the lines' repaired γ where all are critical at once."""
    if all(line.repair.x is pair.x for line, pair in zip(lines, kit.pairs, strict=True)):
        return kit.gamma_per_m
    lengths = np.array([pair.length_m for pair in kit.pairs])
    mean = (lengths[:, None] * [line.repair.x for line in lines]).sum(axis=0) / (lengths @ lengths)
    return kit.gamma_per_m + all_critical(lines) * np.nan_to_num(mean - kit.gamma_per_m)


def disagreement(kit: Multiline) -> FlagArray:
    """Flag the points at which some standard lies far from the kit's fit."""
    # On a very long line, a small error in its length makes as much, and harms nothing.
    longest_m = max(pair.length_m for pair in kit.pairs)
    limit = np.maximum(_LARGEST_RESIDUAL, 0.01 * longest_m * np.abs(kit.gamma_per_m))
    far = np.fmax.reduce(np.abs(kit.residuals), axis=0) > limit
    return flagged(PointFlag.STANDARDS_DISAGREE, surrounded(far))


def joint_flags(lines: Sequence[Assessment]) -> FlagArray:
    """Return flags for the kit: a point is set aside only where every line is."""
    flags = np.array([line.flags for line in lines])
    present = np.bitwise_or.reduce(flags, axis=0)
    return np.where(
        trusted(flags).any(axis=0), present & np.uint8(PointFlag.AMBIGUOUS_TURNS), present
    )


def shifts(kit: Multiline, connections: Sequence[Connections]) -> list[ComplexArray]:
    """Return how each standard's γℓ moves with each of its connections."""
    thru, moved = connections[0].analysed, []
    for standard in connections:
        if len(standard) < 2:
            moved.append(standard.errors)
            continue
        roots = np.array(
            [along_eigenvectors(thru_line(thru, s).t, kit.eigenvectors) for s in standard.sweeps]
        )
        own = along_eigenvectors(thru_line(thru, standard.analysed).t, kit.eigenvectors)
        moved.append(log(roots * (1 / own)))
    return moved


def usual_error(lines: Sequence[Assessment]) -> float:
    """Return the typical ρ, if it is known: a standard that misfits by less is not at fault."""
    rho = lines[0].repeatability
    return 0.0 if lines[0].source == "inferred" else quantile(rho[np.isfinite(rho)])


def standard_fits(
    kit: Multiline,
    names: Sequence[str],
    lengths: Sequence[float],
    counts: Sequence[int],
    repeatability: float,
) -> tuple[list[StandardFit], list[str]]:
    """Return each standard's residual, and a sentence if one stands out or all fit badly."""
    squares = squared(kit.residuals)
    checked = np.isfinite(squares)
    residuals = np.sqrt(np.nansum(squares, axis=1) / checked.sum(axis=1))
    suspect, warnings = None, []
    if np.isfinite(residuals).any():
        worst = int(np.nanargmax(residuals))
        # A scaled residual, squared, is the misfit that goes when its standard is left out.
        explained = np.nansum(squares[worst]) / kit.misfit[checked[worst]].sum()
        rivals = np.sum(residuals > 0.97 * residuals[worst]) - 1
        at_fault = residuals[worst] > np.fmax(_SMALLEST_FAULT, repeatability)
        if at_fault and explained > _EXPLAINED and not rivals:
            suspect = worst
            whose = f"Line {names[worst]}" if worst else "The thru"
            warnings.append(
                f"{whose} disagrees with the other standards: it alone explains {explained:.0%} "
                f"of their misfit. Check its length, its launches and its connection. It counts "
                f"towards γ until it is left out."
            )
        else:
            warnings += _poor_fit(kit)
    fits = [
        StandardFit(
            name=name,
            length_m=float(lengths[index]),
            connections=counts[index],
            residual=finite_or_none(residuals[index]),
            suspect=index == suspect,
        )
        for index, name in enumerate(names)
    ]
    return fits, warnings


def _poor_fit(kit: Multiline) -> list[str]:
    """Return a sentence if the standards disagree widely, though no one of them can be blamed."""
    residuals = kit.residuals[:, np.isfinite(kit.residuals).any(axis=0)]
    overall, in_loss = (
        quantile(np.fmax.reduce(np.abs(part), axis=0)) for part in (residuals, residuals.real)
    )
    if overall <= _POOR_FIT and in_loss <= _POOR_LOSS_FIT:
        return []
    return [
        f"The standards fit one γ poorly: at a typical point, one is off by {overall:.2g} nepers "
        f"or radians. Check each length, the thru's too, and compare the lines one at a time."
    ]
