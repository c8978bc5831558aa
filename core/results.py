"""What an analysis returns."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import BoolArray, ComplexArray, FloatArray
from .notes import UNCODED, Note, coded
from .settings import AnalysisSettings
from .stored import WHOLE_CURVES
from .verdict import NOT_BOUNDED, State, Verdict
from .views import AnalysisView

RepeatabilitySource: TypeAlias = Literal["measured", "declared", "inferred"]


def _missing() -> FloatArray:
    return np.array(np.nan)


@dataclass(frozen=True, kw_only=True)
class CriticalBand:
    """The ±20° around one frequency at which a line is `order` half-wavelengths long.

    The figures are None where the band holds too few trustworthy points to judge it. Such a band
    is unknown, not healthy.

    Attributes
    ----------
    frequency_hz, low_hz, high_hz
        The edges are cut to the sweep; the critical frequency is not, and may lie beyond them.
    peak_sensitivity
        The largest sensitivity in the band, capped at 100.
    exceeded
        Whether that passes the threshold, which is when `repeatability` passes `budget`.
    budget, budget_db, budget_deg
        The largest ρ that keeps the whole band within the threshold, at most 1; and the same as
        an error of S21's magnitude alone, or of its phase alone. 0 if the pair is past it as is.
    repeatability
        The band's ρ. Where ρ varies, `repeatability / budget` is the largest share of its own
        budget that any point has used.
    glitch, glitch_share
        Whether the error is visible in this very pair; and the peak departure of raw α from
        smooth α, as a share of α. None where too little of the sweep surrounds the band.
    line, covered_by
        In a kit, the line whose band this is, and the other line whose loss is best across it, if
        that is within the tolerance and better than this line's.
    error_share, reconnection_share, trusted
        The result's largest error bound in the band, as a share of α; the part of that which comes
        from reconnecting; and whether the bound is within the tolerance. In a kit they are of the
        multiline result.
    reflection_repeatability
        Like `repeatability`, but of S11 and S22. None unless it was measured.
    state, quiet
        The band's part in the verdict; and whether the bound has cleared it, so that the rules
        `sensitivity`, `margin` and `glitch` say nothing.
    suggested_length_m
        For a critical band that no line covers, the own length of a line that would be good there.
    wear
        In a stored analysis, how near `reconnection_share` is to the early warning, which is at 1.
    """

    order: int
    frequency_hz: float
    low_hz: float
    high_hz: float
    peak_sensitivity: float | None = None
    budget: float | None = None
    exceeded: bool | None = None
    budget_db: float | None = None
    budget_deg: float | None = None
    repeatability: float | None = None
    glitch: bool | None = None
    glitch_share: float | None = None
    line: str | None = None
    covered_by: str | None = None
    error_share: float | None = None
    reconnection_share: float | None = None
    trusted: bool | None = None
    reflection_repeatability: float | None = None
    state: State = "unknown"
    quiet: bool = False
    wear: float | None = None
    suggested_length_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class StandardFit:
    """How one standard of a kit agrees with the others.

    `residual` is the r.m.s. distance of its γℓ from the kit's fit, in nepers and radians, scaled
    so that all lengths compare; None with fewer than three standards. `suspect` marks the one
    standard that explains most of the misfit, which takes at least four to tell.
    """

    name: str
    length_m: float
    connections: int
    residual: float | None = None
    suspect: bool = False


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Analysis(AnalysisView):
    """γ of a line, how far it can be trusted, and where. Arrays are read-only; NaN is missing.

    Attributes
    ----------
    verdict, trusted, tolerance
        What it all amounts to; and the points whose bound is within the tolerance, with nothing
        else in doubt.
    alpha_error_np_per_m, alpha_smooth_error_np_per_m
        The 95 % bound on the error of raw α, from all that the data show; and that of repaired α.
    alpha_error_noise_np_per_m, alpha_error_reconnection_np_per_m,
    alpha_error_standards_np_per_m, alpha_error_length_np_per_m
        The causes of the first, which add in quadrature.
    alpha_np_per_m, beta_rad_per_m, er_eff, loss_db_per_m
        Raw values, from all lines together in a kit. Kept at flagged points too.
    alpha_smooth_np_per_m, beta_smooth_rad_per_m, er_eff_smooth, loss_smooth_db_per_m
        The same with the half-wavelength error repaired.
    alpha_u95_np_per_m, beta_u95_rad_per_m, er_eff_u95, loss_u95_db_per_m
        Half-widths of the 95 % intervals around the raw values. They need repeated connections.
    esf_alpha_per_m, esf_beta_per_m, repeatability, sensitivity
        The ESF at Δ = 0; ρ; the largest |ℓ·ESF| within ρ. In a kit, those of the line that is
        best at each point.
    reflection_repeatability
        Like ρ, but of S11 and S22, which cause the half-wavelength error. It must be measured.
    flags
        The `flags.PointFlag` bits of each point.
    critical, zero_bands
        The bands of order 1 and up; and each line's band of order 0, which raises no alert.
    length_m
        The line's length minus the thru's; the longest, in a kit.
    thru_connections, line_connections
        How many connections of each were used; the fewest of any line, in a kit.
    standards
        A kit's standards, thru first. Empty for a pair.
    cutoff_hz
        The cutoff that was given or found, for a waveguide.
    plausible
        False when the result cannot be a real line's. The first warning then says why.

    Examples
    --------
    >>> import halfwave
    >>> result = halfwave.analyze("thru.s2p", "line.s2p", "25mm")
    >>> result.loss_db_per_m.shape == result.frequency_hz.shape
    True
    >>> [round(band.frequency_hz / 1e9, 1) for band in result.critical]
    [3.2]
    """

    frequency_hz: FloatArray
    alpha_np_per_m: FloatArray
    beta_rad_per_m: FloatArray
    er_eff: FloatArray
    loss_db_per_m: FloatArray
    alpha_smooth_np_per_m: FloatArray
    beta_smooth_rad_per_m: FloatArray
    er_eff_smooth: FloatArray
    loss_smooth_db_per_m: FloatArray
    alpha_u95_np_per_m: FloatArray
    beta_u95_rad_per_m: FloatArray
    er_eff_u95: FloatArray
    loss_u95_db_per_m: FloatArray
    esf_alpha_per_m: FloatArray
    esf_beta_per_m: FloatArray
    repeatability: FloatArray
    sensitivity: FloatArray
    flags: NDArray[np.int64]
    repeatability_source: RepeatabilitySource
    critical: tuple[CriticalBand, ...]
    zero_bands: tuple[CriticalBand, ...]
    threshold: float
    length_m: float
    thru_connections: int
    line_connections: int
    standards: tuple[StandardFit, ...]
    cutoff_hz: float | None
    plausible: bool
    warnings: tuple[str, ...]
    # A program that builds an analysis of its own need give none of these.
    verdict: Verdict = NOT_BOUNDED
    tolerance: float = AnalysisSettings.tolerance
    trusted: BoolArray = field(default_factory=lambda: np.array(False))
    alpha_error_np_per_m: FloatArray = field(default_factory=_missing)
    alpha_smooth_error_np_per_m: FloatArray = field(default_factory=_missing)
    alpha_error_noise_np_per_m: FloatArray = field(default_factory=_missing)
    alpha_error_reconnection_np_per_m: FloatArray = field(default_factory=_missing)
    alpha_error_standards_np_per_m: FloatArray = field(default_factory=_missing)
    alpha_error_length_np_per_m: FloatArray = field(default_factory=_missing)
    reflection_repeatability: FloatArray = field(default_factory=_missing)

    def __post_init__(self) -> None:
        for name, values in self.curves().items():
            if not values.ndim:
                values = np.full(self.frequency_hz.shape, values)
            if name in WHOLE_CURVES:
                curve = values.astype(WHOLE_CURVES[name])
            else:
                curve = np.where(np.isfinite(values), values, np.nan)
            curve.flags.writeable = False
            object.__setattr__(self, name, curve)

    @property
    def notes(self) -> tuple[Note, ...]:
        """The `warnings`, each with its `code` and `text`."""
        return tuple(coded(UNCODED, self.warnings))

    @property
    def gamma_per_m(self) -> ComplexArray:
        return self.alpha_np_per_m + 1j * self.beta_rad_per_m

    @property
    def gamma_smooth_per_m(self) -> ComplexArray:
        return self.alpha_smooth_np_per_m + 1j * self.beta_smooth_rad_per_m

    @property
    def implausible_reason(self) -> str | None:
        return None if self.plausible else self.warnings[0]

    @property
    def start_hz(self) -> float:
        return float(self.frequency_hz[0])

    @property
    def stop_hz(self) -> float:
        return float(self.frequency_hz[-1])

    def curves(self) -> dict[str, NDArray[Any]]:
        """Return every per-point array under its JSON name."""
        return {name: v for name, v in self._fields().items() if isinstance(v, np.ndarray)}

    def summary(self) -> dict[str, Any]:
        """Return all but the curves, as plain JSON types."""
        rest = {name: v for name, v in self._fields().items() if not isinstance(v, np.ndarray)}
        for name in ("critical", "zero_bands", "standards"):
            rest[name] = [dict(vars(entry)) for entry in rest[name]]
        return rest | {
            "start_hz": self.start_hz,
            "stop_hz": self.stop_hz,
            "implausible_reason": None if self.plausible else self.notes[0].text,
            "verdict": self.verdict.to_dict(),
            "warnings": [note.text for note in self.notes],
            "notes": [{"code": note.code, "text": note.text} for note in self.notes],
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the whole analysis as plain JSON types, with None for a missing value."""
        return {name: _listed(curve) for name, curve in self.curves().items()} | self.summary()

    def _fields(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def _listed(curve: NDArray[Any]) -> list[Any]:
    listed = curve.astype(object)
    listed[np.isnan(curve)] = None
    return listed.tolist()
