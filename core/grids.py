"""Bring sweeps onto one frequency grid and one reference impedance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .arrays import ComplexArray, FloatArray, IndexArray
from .errors import GridMismatchError, InputError
from .sweep import Sweep
from .units import describe_grid as describe_grid
from .units import format_frequency

MIN_SHARED_POINTS = 5
# Unrelated grids meet by chance here and there; so few points would lose count of the phase.
MIN_SHARED_FRACTION = 0.1
MAX_INTERPOLATED_STEP_DEG = 120.0

# (relative, absolute in Hz). Coarse rounding is six digits, or whole kilohertz; fine rounding is
# single precision, or whole hertz.
_COARSE_ROUNDING = (5e-6, 500.0)
_FINE_ROUNDING = (2e-7, 1.0)
_ROUNDING_OF_DOUBLES = 1e-12
_MAX_SHARE_OF_STEP = 0.25


def align(
    sweeps: Sequence[Sweep], *, interpolate: bool = False, names: Sequence[str] | None = None
) -> tuple[list[Sweep], list[str]]:
    """Return the sweeps on the first one's grid and reference, and sentences on what that took.

    Frequencies that are equal within rounding count as the same. Where the grids differ, only the
    points that all of them hold are kept, unless `interpolate` is set. A sweep that is interpolated
    or renormalised has its switch terms taken out first; any other keeps them.

    Parameters
    ----------
    names
        What to call each sweep in a sentence, such as "the thru".

    Raises
    ------
    GridMismatchError
        If the sweeps share too few frequencies.
    """
    if not sweeps:
        return [], []
    if names is None:
        names = [f"sweep {number}" for number in range(1, len(sweeps) + 1)]
    first, warnings = sweeps[0], []
    placed = [(np.arange(len(first)), first)]
    for sweep, name in zip(sweeps[1:], names[1:], strict=True):
        points, moved, notes = _place(sweep, name, first, names[0], interpolate)
        if not np.allclose(moved.reference_ohm, first.reference_ohm, rtol=1e-9, atol=0):
            notes.append(
                f"The reference impedance is {_ohms(moved)} for {name} but {_ohms(first)} for "
                f"{names[0]}, so {name} was renormalised to {_ohms(first)}."
            )
            moved = renormalise(moved, first.reference_ohm)
        placed.append((points, moved))
        warnings += notes
    return _keep_shared(placed, names), list(dict.fromkeys(warnings))


def match_points(first_hz: FloatArray, second_hz: FloatArray) -> tuple[IndexArray, IndexArray]:
    """Return the indices, into each rising grid, of the frequencies that both hold."""
    points = _match_within(first_hz, second_hz, *_COARSE_ROUNDING)
    # Rounding moves every point a little. If only some points come close, they do so by chance.
    if points[0].size >= _points_in_overlap(first_hz, second_hz):
        return points
    return _match_within(first_hz, second_hz, *_FINE_ROUNDING)


def renormalise(sweep: Sweep, reference_ohm: tuple[float, float]) -> Sweep:
    """Return the corrected sweep as seen from other reference resistances.

    With Γ = (R′ − R)/(R′ + R) and K = 1/√(1 − Γ²) at each port, S′ = K (S − Γ)(1 − ΓS)⁻¹ K⁻¹.
    This needs no impedance matrix, which an ideal thru does not have.
    """
    sweep = sweep.corrected()
    old, new = np.array(sweep.reference_ohm), np.array(reference_ohm, dtype=float)
    if not (new > 0).all():
        raise InputError(f"A reference resistance must be positive, not {reference_ohm}.")
    g1, g2 = (new - old) / (new + old)
    k1, k2 = (new + old) / (2 * np.sqrt(new * old))
    s = np.empty_like(sweep.s)
    with np.errstate(all="ignore"):
        loop = sweep.s12 * sweep.s21
        s[:, 0, 0] = (sweep.s11 - g1) * (1 - g2 * sweep.s22) + g2 * loop
        s[:, 1, 1] = (sweep.s22 - g2) * (1 - g1 * sweep.s11) + g1 * loop
        s[:, 0, 1] = sweep.s12 / (k1 * k2)
        s[:, 1, 0] = sweep.s21 / (k1 * k2)
        s /= ((1 - g1 * sweep.s11) * (1 - g2 * sweep.s22) - g1 * g2 * loop)[:, None, None]
    return replace(sweep, s=s, reference_ohm=reference_ohm)


def _place(
    sweep: Sweep, name: str, first: Sweep, first_name: str, interpolate: bool
) -> tuple[IndexArray, Sweep, list[str]]:
    """Return the points of `first` that `sweep` can supply, and `sweep` at just those."""
    grid_hz, own_hz = first.frequency_hz, sweep.frequency_hz
    if np.array_equal(grid_hz, own_hz):
        return np.arange(len(first)), sweep, []
    points, own_points = match_points(grid_hz, own_hz)
    grids = f"{first_name} has {describe_grid(grid_hz)}, and {name} has {describe_grid(own_hz)}"
    covered = np.union1d(points, np.flatnonzero((grid_hz >= own_hz[0]) & (grid_hz <= own_hz[-1])))
    can_interpolate = min(covered.size, len(sweep)) >= min(MIN_SHARED_POINTS, len(first))
    if interpolate and can_interpolate and covered.size > points.size and len(sweep) > 1:
        moved = _interpolated(sweep.corrected(), name, grid_hz[covered])
        note = f"The grids differ: {grids}. As asked, {name} was interpolated onto "
        return covered, moved, [f"{note}{describe_grid(moved.frequency_hz)}."]

    needed = max(
        min(MIN_SHARED_POINTS, len(first), len(sweep)),
        MIN_SHARED_FRACTION * _points_in_overlap(grid_hz, own_hz),
    )
    if points.size < needed:
        advice = ", or ask for interpolation" if can_interpolate and not interpolate else ""
        raise GridMismatchError(
            f"The frequency grids do not match: {grids}. They share {points.size or 'no'} "
            f"point{'' if points.size == 1 else 's'}. Measure both with the same sweep{advice}."
        )
    notes = []
    offset_hz = np.abs(grid_hz[points] - own_hz[own_points])
    if (offset_hz > _ROUNDING_OF_DOUBLES * grid_hz[points]).any():
        notes.append(
            f"The frequencies of {name} were matched to those of {first_name} within rounding; "
            f"they differ by at most {format_frequency(offset_hz.max())}."
        )
    if points.size < max(len(first), len(sweep)):
        notes.append(
            f"The grids differ: {grids}. Only the shared points are used: "
            f"{describe_grid(grid_hz[points])}."
        )
    return points, replace(sweep.select(own_points), frequency_hz=grid_hz[points]), notes


def _keep_shared(placed: list[tuple[IndexArray, Sweep]], names: Sequence[str]) -> list[Sweep]:
    holders = np.bincount(np.concatenate([points for points, _ in placed]))
    shared = holders == len(placed)
    if shared.sum() < min(MIN_SHARED_POINTS, *(len(sweep) for _, sweep in placed)):
        parts = "; ".join(
            f"{name} supplies {describe_grid(sweep.frequency_hz)}"
            for name, (_, sweep) in zip(names, placed, strict=True)
        )
        raise GridMismatchError(
            f"The frequency grids do not match: only {shared.sum()} points are in all of them "
            f"({parts}). Measure all standards with the same sweep."
        )
    return [
        sweep if shared[points].all() else sweep.select(shared[points]) for points, sweep in placed
    ]


def _match_within(
    first_hz: FloatArray, second_hz: FloatArray, relative: float, absolute_hz: float
) -> tuple[IndexArray, IndexArray]:
    nearest = np.searchsorted((second_hz[1:] + second_hz[:-1]) / 2, first_hz)
    # A share of the step keeps the matching one to one, however narrow the sweep.
    step_hz = np.minimum(_nearest_step(first_hz), _nearest_step(second_hz)[nearest])
    rounding_hz = np.maximum(relative * first_hz, absolute_hz)
    tolerance_hz = np.minimum(rounding_hz, _MAX_SHARE_OF_STEP * step_hz)
    points = np.flatnonzero(np.abs(second_hz[nearest] - first_hz) <= tolerance_hz)
    return points, nearest[points]


def _nearest_step(frequency_hz: FloatArray) -> FloatArray:
    steps = np.diff(frequency_hz, prepend=-np.inf, append=np.inf)
    return np.minimum(steps[:-1], steps[1:])


def _points_in_overlap(first_hz: FloatArray, second_hz: FloatArray) -> int:
    """Return how many points the coarser grid has in the range that both cover."""
    low, high = max(first_hz[0], second_hz[0]), min(first_hz[-1], second_hz[-1])
    return min(int(((grid >= low) & (grid <= high)).sum()) for grid in (first_hz, second_hz))


def _interpolated(sweep: Sweep, name: str, grid_hz: FloatArray) -> Sweep:
    """Interpolate each S-parameter with a cubic spline, after taking its delay out.

    A chord across a turning phasor is shorter than its radius, which would read as loss.
    """
    from scipy.interpolate import CubicSpline

    sound = np.isfinite(sweep.s).all(axis=(1, 2))
    if sound.sum() < 2:
        raise GridMismatchError(f"Too few sound points are left in {name} to interpolate it.")
    own_hz, s = sweep.frequency_hz[sound], sweep.s[sound]
    turns = s[1:] * s[:-1].conj()
    _check_resolved(turns[:, 1, 0], name)
    weight = np.abs(turns) + np.finfo(float).tiny
    steps_hz = np.diff(own_hz)[:, None, None]
    slope = (weight * np.angle(turns)).sum(axis=0) / (weight * steps_hz).sum(axis=0)

    def rotation(frequency_hz: FloatArray) -> ComplexArray:
        return np.exp(1j * slope * frequency_hz[:, None, None])

    values = CubicSpline(own_hz, s / rotation(own_hz))(grid_hz) * rotation(grid_hz)
    values[np.interp(grid_hz, sweep.frequency_hz, ~sound * 1.0) > 0] = np.nan
    leak = sweep.leak and replace(
        sweep.leak, loss_np=np.interp(grid_hz, own_hz, sweep.leak.loss_np[sound])
    )
    return replace(sweep, frequency_hz=grid_hz, s=values, leak=leak)


def _check_resolved(turns: ComplexArray, name: str) -> None:
    step_deg = np.degrees(np.median(np.abs(np.angle(turns))))
    if step_deg > MAX_INTERPOLATED_STEP_DEG:
        raise GridMismatchError(
            f"The phase of {name} turns by {step_deg:.0f}° from point to point, which is too "
            f"coarse to interpolate. Measure it again with the same sweep as the other standards."
        )


def _ohms(sweep: Sweep) -> str:
    return " and ".join(f"{ohm:g} Ω" for ohm in dict.fromkeys(sweep.reference_ohm))
