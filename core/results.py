"""What an analysis returns."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np

from .arrays import ComplexArray, FloatArray
from .views import AnalysisView

RepeatabilitySource: TypeAlias = Literal["measured", "declared", "inferred"]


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
        In a kit, the line whose band this is, and another line that is safe across it, if any.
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
    alpha_np_per_m, beta_rad_per_m, er_eff, loss_db_per_m
        Raw values, from all lines together in a kit. Kept at flagged points too.
    alpha_smooth_np_per_m, beta_smooth_rad_per_m, er_eff_smooth, loss_smooth_db_per_m
        The same with the half-wavelength error repaired.
    alpha_u95_np_per_m, beta_u95_rad_per_m, er_eff_u95, loss_u95_db_per_m
        Half-widths of the 95 % intervals around the raw values. They need repeated connections.
    esf_alpha_per_m, esf_beta_per_m, repeatability, sensitivity
        The ESF at Δ = 0; ρ; the largest |ℓ·ESF| within ρ. In a kit, those of the line that is
        best at each point.
    flags
        The `flags.PointFlag` bits of each point, as a number.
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
    flags: FloatArray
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

    def __post_init__(self) -> None:
        for name, values in self.curves().items():
            curve = np.where(np.isfinite(values), values, np.nan)
            curve.flags.writeable = False
            object.__setattr__(self, name, curve)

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

    def curves(self) -> dict[str, FloatArray]:
        """Return every per-point array under its JSON name."""
        return {name: v for name, v in self._fields().items() if isinstance(v, np.ndarray)}

    def summary(self) -> dict[str, Any]:
        """Return all but the curves, as plain JSON types."""
        rest = {name: v for name, v in self._fields().items() if not isinstance(v, np.ndarray)}
        for name in ("critical", "zero_bands", "standards"):
            rest[name] = [asdict(entry) for entry in rest[name]]
        return rest | {
            "start_hz": self.start_hz,
            "stop_hz": self.stop_hz,
            "implausible_reason": self.implausible_reason,
            "warnings": list(self.warnings),
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the whole analysis as plain JSON types, with None for a missing value."""
        return {name: _listed(curve) for name, curve in self.curves().items()} | self.summary()

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _listed(curve: FloatArray) -> list[float | None]:
    listed = curve.astype(object)
    listed[np.isnan(curve)] = None
    return listed.tolist()
