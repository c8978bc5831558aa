"""A line's loss and ε_eff at chosen frequencies, and its split into conductor and dielectric."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ._numerics import SPEED_OF_LIGHT_M_PER_S, finite_or_none, quantile, quiet
from .analysis import NOTICEABLE_GAIN
from .arrays import BoolArray, FloatArray
from .delta_l import DeltaLFit, Weights, fit_delta_l
from .errors import InputError, LimitError
from .loss_limits import loss_at
from .results import Analysis
from .settings import AnalysisSettings
from .stored import (
    Curves,
    Summary,
    current_curves,
    current_summary,
    in_bands,
    require_plausible,
    sound_points,
)
from .units import DB_PER_NEPER, METRES_PER, format_frequency
from .views import LossView

MAX_FREQUENCIES = 1000

_GIGAHERTZ = 1e9
_FEWEST_FIT_POINTS = 8
# Over less than an octave, √f and f are too much alike to tell apart.
_NARROWEST_FIT = 2.0
_POOR_FIT_SHARE = 0.1


@dataclass(frozen=True, kw_only=True)
class LossPoint:
    """The line at one frequency. A value is None where a point next to it was set aside.

    The plain figures are raw, `u95` is the half-width of their 95 % interval, and `smooth` has
    the half-wavelength error repaired. Prefer `smooth` where the point is `critical`: inside a
    critical band that no other line covers. `conductor` and `dielectric` come from the fit.
    `error` is the 95 % bound on the loss, and `trusted` is None if there is no bound.
    `delta_l` is the Delta-L style fit, and its uncertainty a share of that.
    """

    frequency_hz: float
    loss_db_per_m: float | None
    loss_db_per_cm: float | None
    loss_db_per_inch: float | None
    loss_u95_db_per_m: float | None
    loss_u95_db_per_cm: float | None
    loss_u95_db_per_inch: float | None
    loss_smooth_db_per_m: float | None
    loss_smooth_db_per_cm: float | None
    loss_smooth_db_per_inch: float | None
    er_eff: float | None
    er_eff_u95: float | None
    er_eff_smooth: float | None
    conductor_db_per_m: float | None
    dielectric_db_per_m: float | None
    critical: bool
    loss_error_db_per_m: float | None = None
    loss_smooth_error_db_per_m: float | None = None
    trusted: bool | None = None
    delta_l_db_per_m: float | None = None
    delta_l_db_per_inch: float | None = None
    delta_l_uncertainty: float | None = None


@dataclass(frozen=True, kw_only=True)
class LossFit:
    """loss = conductor·√(f/1 GHz) + dielectric·(f/1 GHz), with neither term negative.

    `loss_tangent` is the effective one that the second term implies. `residual_db_per_m` is the
    r.m.s. misfit over the `points` that were used, from `low_hz` to `high_hz`.
    """

    conductor_db_per_m_at_1ghz: float
    dielectric_db_per_m_at_1ghz: float
    loss_tangent: float
    residual_db_per_m: float
    points: int
    low_hz: float
    high_hz: float


@dataclass(frozen=True, kw_only=True, repr=False)
class LossReport(LossView):
    """`fit` is None where the sweep cannot support one; a warning then says why."""

    points: tuple[LossPoint, ...]
    fit: LossFit | None
    warnings: tuple[str, ...]
    verdict: dict[str, Any] | None = None
    delta_l: DeltaLFit | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain JSON types."""
        plain = asdict(self)
        return plain | {"points": list(plain["points"]), "warnings": list(self.warnings)}


def loss_report(
    analysis: Analysis,
    frequencies_hz: Sequence[float] = (),
    *,
    fit_band_hz: tuple[float, float] | None = None,
    delta_l_weights: Weights = "uniform",
) -> LossReport:
    """Return the report at `frequencies_hz`; by default, at round frequencies across the sweep.

    Values are interpolated between the two nearest points, and never extrapolated.
    `fit_band_hz` limits the fits, and nothing else.

    Raises
    ------
    InputError
        If the analysis is not plausible, or a frequency lies outside it.

    Examples
    --------
    >>> import halfwave
    >>> result = halfwave.analyze("thru.s2p", "line.s2p", "25mm")
    >>> (point,) = halfwave.loss_report(result, [5e9]).points
    >>> print(f"{point.loss_db_per_inch:.2f} dB/inch")
    0.37 dB/inch
    """
    return stored_loss_report(
        analysis.curves(),
        analysis.summary(),
        frequencies_hz,
        fit_band_hz=fit_band_hz,
        delta_l_weights=delta_l_weights,
    )


@quiet
def stored_loss_report(
    curves: Curves,
    summary: Summary,
    frequencies_hz: Sequence[float] = (),
    *,
    fit_band_hz: tuple[float, float] | None = None,
    delta_l_weights: Weights = "uniform",
) -> LossReport:
    """Return `loss_report` from what an analysis's `curves()` and `summary()` gave."""
    curves, summary = current_curves(curves), current_summary(summary)
    require_plausible(summary, "a loss report")
    grid_hz, sound = curves["frequency_hz"], sound_points(curves)
    at_hz = _checked(frequencies_hz, grid_hz) if len(frequencies_hz) else _round(grid_hz[sound])
    low_hz, high_hz = AnalysisSettings(band_hz=fit_band_hz).band_hz or (0.0, np.inf)
    fitted = sound & (grid_hz >= low_hz) & (grid_hz <= high_hz)
    data = grid_hz[fitted], curves["loss_db_per_m"][fitted]
    delta_l = None if summary["cutoff_hz"] else fit_delta_l(*data, delta_l_weights)
    fitted &= curves["alpha_np_per_m"] * summary["length_m"] >= -NOTICEABLE_GAIN
    fit, fit_notes = _fit(curves, summary, fitted & ~in_bands(grid_hz, summary["critical"]))

    def sampled(name: str) -> FloatArray:
        return np.interp(at_hz, grid_hz, np.where(sound, curves[name], np.nan))

    columns = {name: sampled(name) for name in ("er_eff", "er_eff_u95", "er_eff_smooth")}
    for stem in ("loss", "loss_u95", "loss_smooth"):
        per_metre = sampled(f"{stem}_db_per_m")
        columns |= {f"{stem}_db_per_{unit}": per_metre * m for unit, m in METRES_PER.items()}
    for stem in ("", "_smooth"):
        columns[f"loss{stem}_error_db_per_m"] = (
            sampled(f"alpha{stem}_error_np_per_m") * DB_PER_NEPER
        )
    if delta_l:
        columns["delta_l_db_per_m"] = delta_l.at(at_hz)
        columns["delta_l_db_per_inch"] = delta_l.at(at_hz) * METRES_PER["inch"]
        columns["delta_l_uncertainty"] = delta_l.uncertainty(at_hz, *data)
    trusted = loss_at(curves, at_hz)[2]
    bounded = summary["verdict"]["cause"] != "not_bounded"
    terms = (fit.conductor_db_per_m_at_1ghz, fit.dielectric_db_per_m_at_1ghz) if fit else np.nan
    columns["conductor_db_per_m"], columns["dielectric_db_per_m"] = (_basis(at_hz) * terms).T
    distinct_hz, place = np.unique(at_hz, return_inverse=True)
    critical = in_bands(distinct_hz, summary["critical"])[place]
    points = tuple(
        LossPoint(
            frequency_hz=float(frequency_hz),
            critical=bool(critical[index]),
            trusted=bool(trusted[index]) if bounded else None,
            **{name: finite_or_none(column[index]) for name, column in columns.items()},
        )
        for index, frequency_hz in enumerate(at_hz)
    )
    warnings = (*_point_warnings(points), *fit_notes, *summary["warnings"])
    return LossReport(
        points=points, fit=fit, warnings=warnings, verdict=summary["verdict"], delta_l=delta_l
    )


def _checked(frequencies_hz: Sequence[float], grid_hz: FloatArray) -> FloatArray:
    if len(frequencies_hz) > MAX_FREQUENCIES:
        raise LimitError(
            f"{len(frequencies_hz):,} frequencies were asked for; the limit is {MAX_FREQUENCIES:,}."
        )
    at_hz = np.array(frequencies_hz, dtype=float)
    outside = ~((at_hz >= grid_hz[0] * (1 - 1e-9)) & (at_hz <= grid_hz[-1] * (1 + 1e-9)))
    if outside.any():
        raise InputError(
            f"{_named(at_hz[outside])} is outside the analysis, which runs from "
            f"{_named(grid_hz[:1])} to {_named(grid_hz[-1:])}. Loss is not extrapolated."
        )
    return at_hz


def _round(grid_hz: FloatArray) -> FloatArray:
    """Return up to eleven round frequencies within the grid."""
    low, high = grid_hz[0] * (1 - 1e-9), grid_hz[-1] * (1 + 1e-9)
    steps = 10 ** np.floor(np.log10((high - low) / 10)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax((high - low) / steps <= 10.01)]
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def _basis(frequency_hz: FloatArray) -> FloatArray:
    return np.column_stack([np.sqrt(frequency_hz / _GIGAHERTZ), frequency_hz / _GIGAHERTZ])


def _fit(curves: Curves, summary: Summary, used: BoolArray) -> tuple[LossFit | None, list[str]]:
    from scipy.optimize import nnls

    frequency_hz, loss = curves["frequency_hz"][used], curves["loss_db_per_m"][used]
    unsplit = "The loss was not split into conductor and dielectric"
    if summary["cutoff_hz"]:
        return None, [f"{unsplit}: a waveguide's does not go as √f and f."]
    if loss.size < _FEWEST_FIT_POINTS or frequency_hz[-1] < _NARROWEST_FIT * frequency_hz[0]:
        return None, [
            f"{unsplit}: that takes {_FEWEST_FIT_POINTS} sound points outside the critical bands, "
            f"over an octave or more."
        ]
    # The launches' errors grow with frequency, from a floor of noise.
    weight, basis = 1 / (frequency_hz / frequency_hz[-1] + 0.1), _basis(frequency_hz)
    conductor, dielectric = terms = nnls(basis * weight[:, None], loss * weight)[0]
    # α = π f √ε_eff tan δ / c
    index = np.sqrt(abs(quantile(curves["er_eff"][used])))
    per_tangent = DB_PER_NEPER * np.pi * _GIGAHERTZ * index / SPEED_OF_LIGHT_M_PER_S
    fit = LossFit(
        conductor_db_per_m_at_1ghz=float(conductor),
        dielectric_db_per_m_at_1ghz=float(dielectric),
        loss_tangent=float(dielectric / per_tangent),
        residual_db_per_m=float(np.sqrt(np.mean((basis @ terms - loss) ** 2))),
        points=loss.size,
        low_hz=float(frequency_hz[0]),
        high_hz=float(frequency_hz[-1]),
    )
    notes = []
    if fit.residual_db_per_m > _POOR_FIT_SHARE * np.abs(loss).mean():
        notes.append(
            f"The fit misses the loss by {fit.residual_db_per_m:.3g} dB/m r.m.s., over a tenth of "
            f"its mean, so the split is rough. Fit a narrower band, or use a longer line."
        )
    if not (conductor and dielectric):
        notes.append(
            f"The fit finds no {'dielectric' if conductor else 'conductor'} loss. Either it is too "
            f"small to see, or roughness, radiation or noise bends the curve."
        )
    return fit, notes


def _point_warnings(points: Sequence[LossPoint]) -> list[str]:
    warnings = []
    if missing := [p.frequency_hz for p in points if p.loss_db_per_m is None]:
        warnings.append(f"There is no value at {_named(missing)}: points there were set aside.")
    doubted = [p for p in points if p.trusted is False and p.loss_db_per_m is not None]
    if doubted:
        named = _named([p.frequency_hz for p in doubted])
        warnings.append(f"The loss is not good to the tolerance at {named}: mind its bound.")
    if critical := [
        p.frequency_hz for p in points if p.critical and not p.trusted and p.loss_db_per_m
    ]:
        warnings.append(f"Prefer the repaired values in a critical band: at {_named(critical)}.")
    if negative := [p.frequency_hz for p in points if (p.loss_smooth_db_per_m or 0) < 0]:
        warnings.append(f"Do not use the loss at {_named(negative)}: a real one is never negative.")
    return warnings


def _named(frequencies_hz: Sequence[float] | FloatArray) -> str:
    named = ", ".join(format_frequency(float(f), digits=6) for f in frequencies_hz[:5])
    return f"{named}, …" if len(frequencies_hz) > 5 else named
