"""What a kit is planned for: a band, a medium, launches and their repeatability."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ._error_model import reflection_from
from ._numerics import SPEED_OF_LIGHT_M_PER_S, TURN, quantile, quiet
from .arrays import BoolArray, ComplexArray, FloatArray, frozen
from .errors import InputError
from .gamma import propagating_axis
from .settings import MAX_REPEATABILITY, AnalysisSettings
from .stored import (
    Curves,
    Summary,
    current_curves,
    current_summary,
    in_bands,
    require_plausible,
    sound_points,
)
from .trend import local_mean
from .units import DB_PER_NEPER, format_frequency

MAX_BAND_RATIO = 1e6
# Of the sweep.
_ERROR_WINDOW = 0.05
# The default; and launches that measure better are not counted on to be built as well again.
USUAL_RETURN_LOSS_DB = 15.0
# 0.035 dB: the usual bound between the critical bands, over the pairs of four published kits.
USUAL_LOSS_ERROR_NP = 0.004


@dataclass(frozen=True, eq=False)
class RepeatabilityCurve:
    """ρ over rising frequencies. It is held below them, and grows in proportion above."""

    frequency_hz: FloatArray
    values: FloatArray

    def __post_init__(self) -> None:
        for name in ("frequency_hz", "values"):
            object.__setattr__(self, name, frozen(getattr(self, name), np.float64))
        at, values = self.frequency_hz, self.values
        shaped = at.ndim == 1 and at.size > 0 and at.shape == values.shape
        if not (shaped and at[0] > 0 and (np.diff(at) > 0).all() and (values >= 0).all()):
            raise InputError("A repeatability curve needs a value from 0 at each rising frequency.")

    def at(self, frequency_hz: FloatArray) -> FloatArray:
        growth = np.maximum(frequency_hz / self.frequency_hz[-1], 1)
        return np.interp(frequency_hz, self.frequency_hz, self.values) * growth


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The conditions of a plan. Raises `InputError` for a value that makes no sense.

    Attributes
    ----------
    er_eff, cutoff_hz
        ε_eff; or a waveguide's cutoff and the permittivity that fills it.
    loss_tangent, loss_db_per_m, loss_frequency_hz
        The loss, in one of two ways; none is the safe side. `loss_db_per_m` holds at
        `loss_frequency_hz`, by default the top of the band. It is scaled with f below that and
        with √f above, which is the least loss that any mix of conductor and dielectric gives.
    return_loss_db
        Of a launch, at its worst in the band.
    tolerance, loss_error_np, reflection
        The error of α that is accepted; the bound on αℓ between the critical bands; and the
        difference of the launches' reflections, which is taken to be ρ unless it was measured.
        Where it was, the bound alone judges a kit, and the threshold plays no part.
    notes
        Sentences on where the values came from, which the plan passes on.

    Examples
    --------
    >>> import halfwave
    >>> conditions = halfwave.Conditions(band_hz=(1e9, 10e9), er_eff=3.4, repeatability=0.01)
    >>> conditions.return_loss_db
    15.0
    """

    band_hz: tuple[float, float]
    er_eff: float
    repeatability: float | RepeatabilityCurve
    loss_tangent: float | None = None
    loss_db_per_m: float | None = None
    loss_frequency_hz: float | None = None
    cutoff_hz: float | None = None
    return_loss_db: float = USUAL_RETURN_LOSS_DB
    threshold: float = 2.0
    notes: tuple[str, ...] = ()
    tolerance: float = AnalysisSettings.tolerance
    loss_error_np: float | RepeatabilityCurve = USUAL_LOSS_ERROR_NP
    reflection: RepeatabilityCurve | None = None

    def __post_init__(self) -> None:
        AnalysisSettings(
            threshold=self.threshold,
            band_hz=self.band_hz,
            cutoff_hz=self.cutoff_hz,
            tolerance=self.tolerance,
        )
        if not isinstance(self.loss_error_np, RepeatabilityCurve):
            check_range("loss_error_np", self.loss_error_np, 0, 1)
        check_range("er_eff", self.er_eff, 0.01, 1e4)
        check_range("return_loss_db", self.return_loss_db, 1, 100)
        if not isinstance(self.repeatability, RepeatabilityCurve):
            check_range("repeatability", self.repeatability, 0, MAX_REPEATABILITY)
        limits = {"loss_tangent": (0, 1), "loss_db_per_m": (0, 1e6), "loss_frequency_hz": (1, 1e15)}
        for name, (lowest, highest) in limits.items():
            if getattr(self, name) is not None:
                check_range(name, getattr(self, name), lowest, highest)
        if self.loss_tangent is not None and self.loss_db_per_m is not None:
            raise InputError("Give the loss as a loss tangent or in dB per metre, not as both.")
        if self.loss_frequency_hz is not None and self.loss_db_per_m is None:
            raise InputError("A frequency was given for the loss, but no loss in dB per metre.")
        self._check_band()

    def _check_band(self) -> None:
        low_hz, high_hz = self.band_hz
        if not (low_hz >= 1 and high_hz <= min(low_hz * MAX_BAND_RATIO, 1e15)):
            raise InputError(
                "No line has any phase at 0 Hz: a band must start at 1 Hz or more, span at most "
                "six decades, and end by 1e15 Hz."
            )
        if self.cutoff_hz and low_hz <= self.cutoff_hz:
            cutoff = format_frequency(self.cutoff_hz)
            raise InputError(f"The band must start above the waveguide's cutoff of {cutoff}.")

    def gamma_per_m(self, frequency_hz: FloatArray) -> ComplexArray:
        axis_hz = propagating_axis(frequency_hz, self.cutoff_hz or 0.0)
        beta = TURN * np.sqrt(self.er_eff) / SPEED_OF_LIGHT_M_PER_S * axis_hz
        share = frequency_hz / (self.loss_frequency_hz or self.band_hz[1])
        typed = (self.loss_db_per_m or 0.0) / DB_PER_NEPER * np.minimum(share, np.sqrt(share))
        return typed + beta * ((self.loss_tangent or 0.0) / 2 + 1j)

    def repeatability_at(self, frequency_hz: FloatArray) -> FloatArray:
        return _at(self.repeatability, frequency_hz)

    def loss_error_at(self, frequency_hz: FloatArray) -> FloatArray:
        return _at(self.loss_error_np, frequency_hz)

    def reflection_at(self, frequency_hz: FloatArray) -> FloatArray:
        return _at(self.reflection or self.repeatability, frequency_hz)

    @property
    def has_loss(self) -> bool:
        return bool(self.loss_tangent or self.loss_db_per_m)


def _at(value: float | RepeatabilityCurve, frequency_hz: FloatArray) -> FloatArray:
    if isinstance(value, RepeatabilityCurve):
        return value.at(frequency_hz)
    return np.full(frequency_hz.shape, float(value))


@quiet
def measured_conditions(curves: Curves, summary: Summary, **given: Any) -> Conditions:
    """Return the conditions that an analysis found. Any field of `Conditions` overrides its own.

    `curves` and `summary` are those of `Analysis`. Only that of a single line shows the launches'
    return loss; a kit's leaves the default.
    """
    curves, summary = current_curves(curves), current_summary(summary)
    require_plausible(summary, "a plan")
    frequency_hz, sound = curves["frequency_hz"], sound_points(curves)
    swept = float(frequency_hz[sound][0]), float(frequency_hz[sound][-1])
    low_hz, high_hz = given.get("band_hz", swept)
    clear = sound & ~in_bands(frequency_hz, [*summary["critical"], *summary["zero_bands"]])
    wanted = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
    points = next(p for p in (clear & wanted, clear, sound) if p.any())
    found = _medium({name: curve[points] for name, curve in curves.items()}, summary)
    if "loss_db_per_m" in given:
        del found["loss_tangent"]
    errors = _errors(curves, summary, clear)
    if "repeatability" in given or summary["repeatability_source"] == "declared":
        errors.pop("reflection", None)
    found |= errors
    notes = []
    if "repeatability" not in given:
        known = sound & np.isfinite(curves["repeatability"])
        if not known.any():
            raise InputError("The analysis has no repeatability. Give one, or reconnect and sweep.")
        rho = curves["repeatability"][known]
        found["repeatability"] = RepeatabilityCurve(frequency_hz[known], rho)
        if summary["repeatability_source"] == "inferred":
            notes.append(
                "The repeatability was inferred from one pair of sweeps, and may be far too good. "
                "Reconnect and sweep each standard five times before building to this plan."
            )
    if low_hz < swept[0] * 0.99 or high_hz > swept[1] * 1.01:
        notes.append(
            f"The fixture was measured only from {format_frequency(swept[0])} to "
            f"{format_frequency(swept[1])}; beyond that, its figures are extrapolated."
        )
    return Conditions(**{"band_hz": swept, "notes": tuple(notes)} | found | given)


def check_range(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")


def _errors(curves: Curves, summary: Summary, clear: BoolArray) -> dict[str, RepeatabilityCurve]:
    """Return what an analysis's bound says of the fixture, whatever the length of the line."""
    at_hz, length_m = curves["frequency_hz"], summary["length_m"]
    error_np = curves["alpha_error_np_per_m"] * length_m
    beside_np = local_mean(at_hz, error_np, clear.astype(float), _ERROR_WINDOW)
    if not np.isfinite(beside_np).all():
        return {}
    found = {"loss_error_np": RepeatabilityCurve(at_hz[at_hz > 0], beside_np[at_hz > 0])}
    bands = {b["frequency_hz"]: b for b in summary["critical"] if b["error_share"] is not None}
    if bands:
        centres_hz = np.array(sorted(bands))
        alpha = np.nan_to_num(curves["alpha_smooth_np_per_m"])
        loss_np = np.maximum(np.interp(centres_hz, at_hz, alpha), 0) * length_m
        peak_np = loss_np * [bands[centre]["error_share"] for centre in centres_hz.tolist()]
        peak_np = np.maximum(peak_np - np.interp(centres_hz, at_hz, beside_np), 0)
        found["reflection"] = RepeatabilityCurve(centres_hz, reflection_from(loss_np, peak_np))
    return found


def _medium(curves: Mapping[str, FloatArray], summary: Summary) -> dict[str, Any]:
    """Return the typical permittivity, a low loss and a poor match: the safe side of each."""
    alpha, beta = curves["alpha_np_per_m"], curves["beta_rad_per_m"]
    axis_hz = propagating_axis(curves["frequency_hz"], summary["cutoff_hz"] or 0.0)
    tangent, half = quantile(2 * alpha / beta, 0.25), alpha.size // 2
    if half and not summary["cutoff_hz"] and beta[-1] > 2 * beta[0]:
        # A contact that differs adds to the loss at every frequency alike, and not to its slope.
        low, high = ([quantile(v[part]) for v in (alpha, beta)] for part in np.s_[:half, half:])
        tangent = 2 * (high[0] - low[0]) / (high[1] - low[1])
    found = {
        "er_eff": quantile(beta / axis_hz * SPEED_OF_LIGHT_M_PER_S / TURN) ** 2,
        "loss_tangent": float(np.clip(tangent, 0, 1)),
        "cutoff_hz": summary["cutoff_hz"],
        "threshold": summary["threshold"],
        "tolerance": summary["tolerance"],
    }
    if len(summary["standards"]) <= 2:
        # Away from the critical bands, ℓ·ESF = −(1 − 2 S11 S22/(S12 S21)) of the launch.
        esf = curves["esf_alpha_per_m"] + 1j * curves["esf_beta_per_m"]
        mismatch = quantile(np.abs(1 + esf * summary["length_m"]), 0.9) / 2
        return_loss_db = 10 * np.log10(1 + 1 / np.float64(mismatch))
        found["return_loss_db"] = float(np.clip(return_loss_db, 1, USUAL_RETURN_LOSS_DB))
    return found
