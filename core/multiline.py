"""γ from a thru and several lines at once, with no loop over frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ._numerics import log, nearest_branch, quantile, quiet, squared
from ._prepare import prepare
from .arrays import BoolArray, ComplexArray, FloatArray
from .cascade import Matrix
from .errors import InputError, LimitError
from .flags import PointFlag
from .gamma import Propagation, solve_pair
from .notes import Note
from .settings import DEFAULT_SETTINGS, AnalysisSettings, length_difference
from .sweep import Sweep, SweepLike

# As many as a fixture of the service can have beside its thru.
MAX_LINES = 49
_BORROWED = Note(
    "turns", "Its turns of phase were counted with the permittivity that another line gives."
)


@dataclass(frozen=True, eq=False)
class LineStandard:
    """A line of a kit: its own length, its sweep, and those of other connections, newest first.

    Examples
    --------
    >>> import halfwave
    >>> halfwave.LineStandard("25 mm", halfwave.read_sweep("line.s2p"), 0.025).length_m
    0.025
    """

    name: str
    sweep: SweepLike
    length_m: float
    repeats: Sequence[SweepLike] = ()


@dataclass(frozen=True, eq=False)
class Multiline:
    """γ of a kit. Arrays of shape (standards, n) have the thru first.

    Attributes
    ----------
    pairs
        Each line solved against the thru alone.
    residuals
        How far each standard's γℓ lies from the fit, over √(1 − leverage), so that a long line
        cannot hide by pulling the fit towards itself. NaN where it was not used or not checked.
    misfit
        The sum of the squared, unscaled residuals at each point.
    gain_per_m
        The deviation of γ per unit deviation of one standard's γℓ.
    eigenvectors
        The cascade matrix of fixture A, up to the scale of its columns.
    """

    frequency_hz: FloatArray
    gamma_per_m: ComplexArray
    pairs: tuple[Propagation, ...]
    residuals: ComplexArray
    misfit: FloatArray
    gain_per_m: FloatArray
    eigenvectors: Matrix
    plausible: bool
    warnings: tuple[Note, ...]


@quiet
def multiline_gamma(
    thru: SweepLike,
    lines: Sequence[LineStandard],
    *,
    thru_length_m: float = 0.0,
    settings: AnalysisSettings = DEFAULT_SETTINGS,
) -> Multiline:
    """Return γ from all the standards together. No estimate is needed; repeats are not used."""
    return solve_kit(thru, lines, thru_length_m, settings)[0]


def solve_kit(
    thru: SweepLike, lines: Sequence[LineStandard], thru_length_m: float, settings: AnalysisSettings
) -> tuple[Multiline, list[Sweep]]:
    """Return the solution, and the standards on the grid that it has."""
    names = _names(lines)
    lengths = [
        length_difference(line.length_m, thru_length_m, name)
        for line, name in zip(lines, names, strict=True)
    ]
    standards, notes = prepare(
        [thru, *(line.sweep for line in lines)], ["the thru", *names], settings
    )
    pairs = _solve_pairs([standard.corrected() for standard in standards], lengths, settings)
    ranked = sorted(zip(lines, pairs, strict=True), key=lambda entry: entry[1].plausible)
    warnings = [note.about(f"Line {line.name}") for line, pair in ranked for note in pair.warnings]
    return replace(_combine(pairs), warnings=(*warnings, *notes)), standards


def along_eigenvectors(t: Matrix, vectors: Matrix) -> ComplexArray:
    """Return e^x from the diagonal of V⁻¹TV, which an error in V changes only in second order."""
    v = vectors
    a, b = v.m11 * v.m22, v.m12 * v.m21
    cross = t.m12 * (v.m21 * v.m22) - t.m21 * (v.m11 * v.m12)
    growing = (t.m22 * a - t.m11 * b - cross) / (a - b)
    # Both diagonal terms count alike: the root of their ratio, with the sign of the growing one.
    return growing / np.sqrt(growing * (t.m11 + t.m22 - growing))


def _names(lines: Sequence[LineStandard]) -> list[str]:
    if not lines:
        raise InputError("A kit needs at least one line.")
    if len(lines) > MAX_LINES:
        raise LimitError(f"The kit has {len(lines)} lines; the limit is {MAX_LINES}.")
    if len({line.name for line in lines}) < len(lines):
        raise InputError("Each line of a kit needs a name of its own.")
    return [f"line {line.name}" for line in lines]


def _solve_pairs(
    standards: Sequence[Sweep], lengths: Sequence[float], settings: AnalysisSettings
) -> list[Propagation]:
    """Solve each line; one that cannot count its turns borrows ε_eff from those that can."""
    thru, lines = standards[0], standards[1:]
    pairs = [solve_pair(thru, *entry, settings) for entry in zip(lines, lengths, strict=True)]
    ambiguous = np.uint8(PointFlag.AMBIGUOUS_TURNS)
    sure = [pair.plausible and not (pair.flags & ambiguous).all() for pair in pairs]
    if not any(sure):
        return pairs
    best = max((p for p, good in zip(pairs, sure, strict=True) if good), key=lambda p: p.length_m)
    helped = replace(settings, er_eff=best.permittivity, cutoff_hz=best.cutoff_hz)
    for index, pair in enumerate(pairs):
        if not sure[index] or bool(pair.cutoff_hz) != bool(best.cutoff_hz):
            again = solve_pair(thru, lines[index], lengths[index], helped)
            # Its notes would speak of an estimate that the user never gave.
            settled = again.plausible and not (again.flags & ambiguous).any()
            again = replace(again, warnings=(_BORROWED,)) if settled else again
            pairs[index] = again if again.plausible else pair
    return _checked_against_each_other(pairs)


def _checked_against_each_other(pairs: list[Propagation]) -> list[Propagation]:
    """Mark the lines whose delay cannot belong to the length that they were given."""
    typical = quantile(np.array([pair.permittivity for pair in pairs if pair.plausible]))
    checked = []
    for pair in pairs:
        # A very short line's delay is mostly its launches'.
        long_enough = np.nanmax(pair.x.imag) > 0.5
        if pair.plausible and long_enough and not 1 / 1.5 < pair.permittivity / typical < 1.5:
            note = (
                f"It gives a permittivity of {pair.permittivity:.3g}, but another line gives "
                f"{typical:.3g}. Check that each sweep goes with its length, the thru's too."
            )
            pair = replace(
                pair, plausible=False, warnings=(Note("implausible", note), *pair.warnings)
            )
        checked.append(pair)
    return checked


def _combine(pairs: Sequence[Propagation]) -> Multiline:
    """Diagonalise every T with one set of eigenvectors, and regress the exponents on length."""
    x = np.array([np.zeros_like(pairs[0].x), *(pair.direction * pair.x for pair in pairs)])
    lengths = np.array([0.0, *(pair.direction * pair.length_m for pair in pairs)])[:, None]
    # A line that is shorter than the thru was solved the other way round, which inverts T.
    ts = [pair.t if pair.direction > 0 else pair.t.adjugate() for pair in pairs]
    sound = np.array([pair.trusted for pair in pairs])
    lines_used = np.where(sound.any(axis=0), sound, np.isfinite(x[1:]))
    used = np.vstack([lines_used.any(axis=0), lines_used])
    roots = np.ones_like(x)
    roots[1:] = [(pair.t.m11 + pair.t.m22 + pair.direction * pair.psi) / 2 for pair in pairs]
    stacked = Matrix(
        *(
            np.where(used, [np.full(x.shape[1], unit), *(getattr(t, name) for t in ts)], 0)
            for name, unit in (("m11", 1), ("m12", 0), ("m21", 0), ("m22", 1))
        )
    )
    vectors = _eigenvectors(stacked, roots, used)
    roots = _keep_finite(along_eigenvectors(stacked, vectors), roots)
    vectors = _eigenvectors(stacked, roots, used)
    roots = _keep_finite(along_eigenvectors(stacked, vectors), roots)
    gamma, residuals, misfit, gain = _regress(nearest_branch(log(roots), x.imag), lengths, used)
    return Multiline(
        frequency_hz=pairs[0].frequency_hz,
        gamma_per_m=gamma,
        pairs=tuple(pairs),
        residuals=residuals,
        misfit=misfit,
        gain_per_m=gain,
        eigenvectors=vectors,
        plausible=all(pair.plausible for pair in pairs),
        warnings=(),
    )


def _keep_finite(values: ComplexArray, fallback: ComplexArray) -> ComplexArray:
    return np.where(np.isfinite(values), values, fallback)


def _eigenvectors(t: Matrix, roots: ComplexArray, used: BoolArray) -> Matrix:
    """Return the eigenvectors of Σ conj(sinh(x_i − x_j)) T_i T_j⁻¹, the decaying wave's first.

    The weights are of rank two, so the double sum is P adj Q − Q adj P for two single sums. Its
    eigenvalues are ∓Σ|sinh(x_i − x_j)|²: real, and apart unless every pair is critical at once.
    """

    def weighted(weights: ComplexArray) -> Matrix:
        weights = np.where(used, weights.conj(), 0)
        return Matrix(*((weights * m).sum(axis=0) for m in (t.m11, t.m12, t.m21, t.m22)))

    product = weighted(roots) @ weighted(1 / roots).adjugate()
    half = (product.m22 - product.m11) / 2
    value = np.sqrt(half * half + product.m12 * product.m21)
    plus, minus = value + half, value - half
    # Each eigenvector has two forms; the one that does not cancel is taken.
    usual = squared(plus) >= squared(minus)
    return Matrix(
        np.where(usual, plus, product.m12),
        np.where(usual, product.m12, minus),
        np.where(usual, -product.m21, -minus),
        np.where(usual, plus, product.m21),
    )


def _regress(
    x: ComplexArray, lengths: FloatArray, used: BoolArray
) -> tuple[ComplexArray, ComplexArray, FloatArray, FloatArray]:
    """Return the slope of x over length, the scaled residuals, the misfit, and the slope's gain."""
    count = used.sum(axis=0)
    centred = (lengths - (lengths * used).sum(axis=0) / count) * used
    spread = (centred**2).sum(axis=0)
    x = np.where(used, x, 0)
    gamma = (centred * x).sum(axis=0) / spread
    free = 1 - 1 / count - centred**2 / spread
    left = (x - x.sum(axis=0) / count - gamma * centred) * used
    residuals = np.where(used & (free > 1e-9), left / np.sqrt(free), np.nan)
    return gamma, residuals, squared(left).sum(axis=0), 1 / np.sqrt(spread)
