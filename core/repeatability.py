"""The repeatability ρ of a fixture, from several connections of its standards."""

from collections.abc import Sequence

import numpy as np

from ._numerics import batches, log, quiet, squared
from .arrays import BoolArray, ComplexArray, FloatArray
from .errors import GridMismatchError
from .sweep import Sweep, SweepLike, as_sweep

# A coverage factor of 2, for the difference of two connections.
COVERAGE = 2 * np.sqrt(2)

_SPIKE_FACTOR = 8.0
# The reflections' repeatability is only shown, and a chart has no more points across.
_REFLECTION_POINTS = 401
# Over 50 points, the correlation of noise stays under this.
_ROUGH, _FEWEST_POINTS = 0.2, 50


@quiet
def measured_repeatability(*standards: Sequence[SweepLike]) -> FloatArray:
    """Return ρ = 2√2·σ, where σ² is the variance of Δ, pooled over the standards.

    Each argument holds the sweeps of one standard, all on one grid. They must be of *different*
    connections: sweeps of one connection measure only noise, and make a bad fixture look good.
    NaN where no standard has two values.
    """
    groups = [[as_sweep(sweep).corrected() for sweep in group] for group in standards if group]
    grids = [sweep.frequency_hz for group in groups for sweep in group]
    if not grids or not all(np.array_equal(grid, grids[0]) for grid in grids):
        raise GridMismatchError("Repeatability needs sweeps that all have the same frequencies.")
    return from_errors([connection_errors(group, group[0]) for group in groups])


def from_errors(errors: Sequence[ComplexArray]) -> FloatArray:
    """Return ρ from each standard's `connection_errors`."""
    return COVERAGE * np.sqrt(pooled_variance(errors)[0])


def connection_errors(connections: Sequence[Sweep], reference: Sweep) -> ComplexArray:
    """Return Δ of each corrected sweep against `reference`, shape (connections, n).

    One logarithm serves both directions, which holds while |Im Δ| < π/2: far past any use.
    """
    inverse = 1 / (reference.s21 * reference.s12)
    errors = np.empty((len(connections), len(reference)), dtype=np.complex128)
    for rows in batches(*errors.shape):
        errors[rows] = log(np.array([s.s21 * s.s12 for s in connections[rows]]) * inverse) * -0.5
    return errors


def pooled_variance(groups: Sequence[ComplexArray | FloatArray]) -> tuple[FloatArray, FloatArray]:
    """Return the variance about each group's own mean, and its degrees of freedom, per point.

    Each group has shape (members, n). Values that are not finite are left out.
    """
    squares, freedom = np.zeros(groups[0].shape[1]), np.zeros(groups[0].shape[1])
    for values in groups:
        if len(values) < 2:
            continue
        mean = values.mean(axis=0)
        if np.isfinite(mean).all():
            for rows in batches(*values.shape):
                squares += _sum_of_squares(values[rows] - mean)
            freedom += len(values) - 1
            continue
        present = np.isfinite(values)
        count = present.sum(axis=0)
        mean = np.where(present, values, 0).sum(axis=0) / np.maximum(count, 1)
        squares += squared(np.where(present, values - mean, 0)).sum(axis=0)
        freedom += np.maximum(count - 1, 0)
    return squares / freedom, freedom


def _sum_of_squares(rows: ComplexArray | FloatArray) -> FloatArray:
    parts = np.ascontiguousarray(rows).view(np.float64)
    sums = np.einsum("ij,ij->j", parts, parts)
    return sums[::2] + sums[1::2] if np.iscomplexobj(rows) else sums


def unusable(rho: FloatArray) -> BoolArray:
    """Return where ρ is missing, or is a single spike that no reconnection could cause."""
    if rho.size < 8:
        return np.isnan(rho)
    padded = np.concatenate([rho[3:5], rho, rho[-5:-3]])
    around = np.fmax(np.fmax(padded[:-4], padded[1:-3]), np.fmax(padded[3:-1], padded[4:]))
    return np.isnan(rho) | (rho > _SPIKE_FACTOR * around + 1e-4)


def is_only_noise(errors: ComplexArray) -> bool:
    """Return whether Δ is as rough over frequency as noise. A reconnection's is smooth."""
    return smoothness(errors) < _ROUGH


def smoothness(errors: ComplexArray) -> float:
    """Return the correlation of neighbouring points, in how the rows differ; NaN if too few."""
    some = errors[:, :: max(errors.shape[1] // 400, 1)]
    rows = some[1:] - some[0]
    present = np.isfinite(rows).all(axis=0)
    if not present.all():
        rows = rows[:, present]
    if rows.shape[1] < _FEWEST_POINTS or not rows.size:
        return np.nan
    flat = rows.ravel()
    return float(np.vdot(flat[1:], flat[:-1]).real / np.vdot(flat, flat).real)


def reflection_repeatability(standards: Sequence[Sequence[Sweep]]) -> FloatArray:
    """Return 2√2·σ of S11 and S22 over the connections of each standard, as ρ is of Δ.

    It is referred to the line, by dividing by the transmission, so raw data compare with corrected.
    """
    grid_hz = standards[0][0].frequency_hz
    count = min(grid_hz.size, _REFLECTION_POINTS)
    some = np.linspace(0, grid_hz.size - 1, count).astype(np.intp)
    groups = []
    for sweeps in standards:
        s = np.array([sweep.s.take(some, axis=0) for sweep in sweeps])
        scale = 1 / np.sqrt(np.abs(s[0, :, 1, 0] * s[0, :, 0, 1]))
        groups += [s[..., port, port] * scale for port in (0, 1)]
    return np.interp(grid_hz, grid_hz[some], COVERAGE * np.sqrt(pooled_variance(groups)[0]))
