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
from ..settings import DEFAULT_SETTINGS, AnalysisSettings, extra_length
from ..sweep import Sweep, SweepLike
from ..units import format_length
from ._phase_turns import air_slope, track_phase
from ._waveguide import propagating_axis

# A length in the next unit up or down moves ε_eff by a factor of 100.
PLAUSIBLE_ER_EFF = (0.8, 80.0)
# From air to gallium arsenide, with room for error. Centimetres for inches are a factor of 6.5.
_USUAL_ER_EFF = (0.9, 15.0)


@dataclass(frozen=True, eq=False)
class Propagation:
    """What one thru and one line say about the line. Every array has shape (n,).

    Attributes
    ----------
    length_m
        ℓ, the line's length minus the thru's.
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
        If the line is no longer than the thru, both are the same sweep, their grids do not
        match, or no point has a value. A result that only looks wrong is not `plausible`.
    """
    extra_m = extra_length(length_m, thru_length_m)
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
    pair = thru_line(thru, line)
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
    doubt = _doubt(permittivity, sound_share, turn_rad.max(initial=0), length_m, settings)
    warnings = (
        [Note("implausible", doubt)] if doubt else _remarks(permittivity, x.real[sound], settings)
    )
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


def _doubt(
    permittivity: float,
    sound_share: float,
    turn_rad: float,
    length_m: float,
    settings: AnalysisSettings,
) -> str | None:
    """Return why the result cannot be a real line's, if it cannot."""
    if not sound_share >= 0.1:
        return (
            f"Only {sound_share:.0%} of the points can be trusted. Check that both sweeps are of "
            f"standards that transmit, measured with one set-up, or limit the band."
        )
    low, high = PLAUSIBLE_ER_EFF
    if settings.er_eff is not None and not settings.cutoff_hz and settings.er_eff < 1:
        low = settings.er_eff / 2
    elif settings.er_eff is not None:
        low, high = max(low, settings.er_eff / 3), settings.er_eff * 3
    if low <= permittivity <= high:
        return None
    length = f"The line was taken to be {format_length(length_m)} longer than the thru"
    if abs(permittivity) < 0.01 and turn_rad < 0.3:
        return (
            f"The two sweeps look like one standard: their phases differ by only "
            f"{np.degrees(turn_rad):.2g}°. {length}: check what was connected for each, and then "
            f"the lengths and their unit."
        )
    if permittivity < -0.01:
        return (
            "The thru and the line look swapped: β is negative, so the line is electrically "
            "shorter than the thru. Check which sweep is which. If that is right, the sweep is "
            "too coarse for this line: use more points, or give an estimate of ε_eff."
        )
    against = "absurd" if settings.er_eff is None else f"far from the estimate {settings.er_eff:g}"
    found = f"ε_eff comes out as {abs(permittivity):.3g}, which is {against}. {length}: check "
    if permittivity > high:
        return f"{found}the lengths and their unit. If it is right, give an estimate of ε_eff."
    return (
        f"{found}the lengths and their unit, and that the sweeps are of different standards and "
        f"not swapped. A waveguide needs its cutoff, and a very coarse sweep an estimate of ε_eff."
    )


def _remarks(permittivity: float, loss: FloatArray, settings: AnalysisSettings) -> list[Note]:
    """Return what is odd about a result that may still be right."""
    remarks = []
    if settings.er_eff is not None and not 0.75 < permittivity / settings.er_eff < 1 / 0.75:
        remarks.append(
            f"The data give a permittivity of {permittivity:.3g}, but the estimate is "
            f"{settings.er_eff:g}. Check the estimate and the lengths."
        )
    if settings.er_eff is None and not _USUAL_ER_EFF[0] < permittivity < _USUAL_ER_EFF[1]:
        remarks.append(
            f"The data give a permittivity of {permittivity:.3g}, which few lines have. Check the "
            f"lengths, the thru's too, and their unit. Give the cutoff if the line is a waveguide."
        )
    if quantile(loss, 0.75) < -1e-3:
        text = (
            "α is negative at most points: the line transmits more than the thru. Check that they "
            "are not swapped, that both had one calibration, and the thru's connection."
        )
        remarks.append(Note("negative_loss", text))
    return coded("permittivity", remarks)
