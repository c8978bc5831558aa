"""Solve a thru and a line for γ: the root, the branch, and whether it can be a real line's."""

from dataclasses import dataclass, replace

import numpy as np

from .. import flags as point_flags
from .._numerics import SPEED_OF_LIGHT_M_PER_S, TURN, log, nearest_branch, quantile, quiet, wrap
from .._prepare import prepare
from ..arrays import BoolArray, ComplexArray, FloatArray
from ..cascade import Matrix, growing_root, thru_line
from ..errors import InputError
from ..flags import FlagArray, PointFlag, flagged
from ..notes import Note, coded
from ..settings import DEFAULT_SETTINGS, AnalysisSettings, length_difference
from ..sweep import Sweep, SweepLike
from . import _plausibility
from ._phase_turns import air_slope, track_phase
from ._waveguide import propagating_axis


@dataclass(frozen=True, eq=False)
class Propagation:
    """What one thru and one line say about the line. Every array has shape (n,).

    Attributes
    ----------
    length_m
        ℓ, by how much the line's length and the thru's differ. It is positive.
    x
        γℓ, for a wave that travels as e^−γz, on the right root and branch. NaN where missing.
    psi
        Ψ = 2 sinh γℓ of that root.
    t, ratio
        T and the S21 ratio, as in `cascade.ThruLine`.
    flags
        The `PointFlag` bits of each point.
    cutoff_hz
        The waveguide cutoff that was given or found; 0 for any other line.
    permittivity
        The median ε_eff or, in a waveguide, permittivity of the filling. Negative if β is.
    plausible
        False when the result cannot be a real line's. The first warning then says why.
    direction
        1, or −1 for a line that is shorter than the thru. The two have then changed places in
        `t` and `ratio`, so that all else holds as it is.
    """

    frequency_hz: FloatArray
    length_m: float
    x: ComplexArray
    psi: ComplexArray
    t: Matrix
    ratio: ComplexArray
    flags: FlagArray
    cutoff_hz: float
    permittivity: float
    plausible: bool
    warnings: tuple[Note, ...]
    direction: int = 1

    @property
    def gamma_per_m(self) -> ComplexArray:
        return self.x / self.length_m

    @property
    def trusted(self) -> BoolArray:
        return point_flags.trusted(self.flags)

    @property
    def axis_hz(self) -> FloatArray:
        """The frequency, bent so that β is proportional to it in a waveguide too."""
        return propagating_axis(self.frequency_hz, self.cutoff_hz)


@quiet
def extract_gamma(
    thru: SweepLike,
    line: SweepLike,
    length_m: float,
    *,
    thru_length_m: float = 0.0,
    settings: AnalysisSettings = DEFAULT_SETTINGS,
) -> Propagation:
    """Return γ of a line, with no estimate needed. `length_m` is the line's own length.

    Raises
    ------
    InputError
        If the line is as long as the thru, both are the same sweep, their grids do not
        match, or no point has a value. A result that only looks wrong is not `plausible`.
    """
    extra_m = length_difference(length_m, thru_length_m)
    (thru, line), warnings = prepare([thru, line], ["the thru", "the line"], settings)
    pair = solve_pair(thru, line, extra_m, settings)
    set_aside = point_flags.describe(pair.frequency_hz, pair.flags)
    return replace(pair, warnings=(*pair.warnings, *warnings, *set_aside))


@quiet
def effective_permittivity(frequency_hz: FloatArray, gamma_per_m: ComplexArray) -> FloatArray:
    """Return ε_eff = Re(−(γc/ω)²). In a waveguide it is below the filling's, often below 1."""
    wavenumber = TURN * frequency_hz / SPEED_OF_LIGHT_M_PER_S
    return (gamma_per_m.imag**2 - gamma_per_m.real**2) / wavenumber**2


@quiet
def solve_pair(
    thru: Sweep, line: Sweep, length_m: float, settings: AnalysisSettings
) -> Propagation:
    """Solve two sweeps that are on one grid already. `length_m` is the line's minus the thru's."""
    frequency_hz = thru.frequency_hz
    difference_m, length_m = length_m, abs(length_m)
    shorter, longer = (thru, line) if difference_m > 0 else (line, thru)
    pair = thru_line(shorter, longer)
    root, psi = growing_root(pair.t, pair.ratio)
    x = log(root)
    present = np.isfinite(x) & (frequency_hz > 0)
    above = frequency_hz > (settings.cutoff_hz or 0.0)
    _require_points(present, above)
    x[~present] = psi[~present] = complex(np.nan, np.nan)

    lopsided = present & (np.abs(log(pair.determinant)) > point_flags.MAX_NONRECIPROCITY)
    lopsided = present & point_flags.surrounded(lopsided)
    outlier = np.zeros_like(present)
    # Unlike γ, the elements of T stay smooth through a half-wavelength glitch.
    for smooth in (pair.t.m11 + pair.t.m22, pair.t.m12 + pair.t.m21):
        outlier[present] |= point_flags.spikes(frequency_hz[present], smooth[present])
    usable = present & above & ~lopsided & ~outlier
    # Where the launches spoil the eigenvalues, the S21 ratio still carries the phase across.
    guide = nearest_branch(log(pair.ratio), x.imag)
    inconsistent = np.abs(x - guide) > point_flags.MAX_INCONSISTENCY
    inconsistent = present & point_flags.surrounded(inconsistent)
    track = track_phase(
        frequency_hz,
        np.where(inconsistent, guide, x),
        usable if usable.any() else present & above,
        length_m,
        settings.er_eff,
        settings.cutoff_hz,
    )
    below = present & (frequency_hz <= track.cutoff_hz)
    x = nearest_branch(x, np.where(below, 0.0, track.phase))
    outlier |= usable & ~below & ~inconsistent & (np.abs(wrap(x.imag - track.phase)) > 0.7)
    flags = (
        flagged(PointFlag.MISSING, ~present)
        | flagged(PointFlag.NONRECIPROCAL, lopsided)
        | flagged(PointFlag.OUTLIER, outlier & ~lopsided)
        | flagged(PointFlag.INCONSISTENT, inconsistent & usable & ~below)
        | flagged(PointFlag.BELOW_CUTOFF, below)
        | flagged(PointFlag.AMBIGUOUS_TURNS, track.ambiguous & present)
    )

    sound = point_flags.trusted(flags)
    axis_hz = propagating_axis(frequency_hz, track.cutoff_hz)[sound]
    index = _refractive_index(axis_hz, x.imag[sound], length_m)
    permittivity = index * abs(index)
    sound_share, turn_rad = sound.sum() / (present & ~below).sum(), np.abs(x.imag[sound])
    if not sound_share >= _plausibility.FEWEST_SOUND_SHARE:
        doubt = _plausibility.why_unsound(thru, line, pair.determinant, flags, sound_share)
    elif track.half_turn:
        doubt = _plausibility.HALF_TURN
    else:
        conjugated = index < 0 and _plausibility.is_conjugated(longer, x.real[sound])
        doubt = _plausibility.doubt_permittivity(
            permittivity, turn_rad.max(initial=0), difference_m, conjugated, settings
        )
    remarks = [] if doubt else _plausibility.remarks(permittivity, x.real[sound], settings)
    warnings = [Note("implausible", doubt)] if doubt else remarks
    return Propagation(
        frequency_hz=frequency_hz,
        length_m=length_m,
        x=x,
        psi=psi,
        t=pair.t,
        ratio=pair.ratio,
        flags=flags,
        cutoff_hz=track.cutoff_hz,
        permittivity=permittivity,
        plausible=doubt is None,
        warnings=(*warnings, *coded("turns", track.warnings)),
        direction=1 if difference_m > 0 else -1,
    )


def _require_points(present: BoolArray, above_cutoff: BoolArray) -> None:
    if not present.any():
        raise InputError(
            "No frequency above 0 Hz has a finite, non-zero S21 and S12 in both the thru and the "
            "line. All four S-parameters are needed: is one a reflect, or a one-path sweep?"
        )
    if not (present & above_cutoff).any():
        raise InputError("The whole sweep lies below the cutoff. Check the cutoff and its unit.")


def _refractive_index(axis_hz: FloatArray, phase: FloatArray, length_m: float) -> float:
    """Return the median βc/ω, over the top decade: at the foot of a log sweep, noise rules."""
    top = axis_hz >= axis_hz[-1:] / 10
    return quantile(phase[top] / axis_hz[top]) / air_slope(length_m)
