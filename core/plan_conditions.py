"""What a kit is planned for: a band, a medium, launches and their repeatability."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ._numerics import SPEED_OF_LIGHT_M_PER_S, TURN, quantile, quiet
from .arrays import ComplexArray, FloatArray, frozen
from .errors import InputError
from .gamma import propagating_axis
from .settings import MAX_REPEATABILITY, AnalysisSettings
from .stored import Curves, Summary, in_bands, require_plausible, sound_points
from .units import DB_PER_NEPER, format_frequency

MAX_BAND_RATIO = 1e6
# The default; and launches that measure better are not counted on to be built as well again.
USUAL_RETURN_LOSS_DB = 15.0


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

    def __post_init__(self) -> None:
        AnalysisSettings(threshold=self.threshold, band_hz=self.band_hz, cutoff_hz=self.cutoff_hz)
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
        if isinstance(self.repeatability, RepeatabilityCurve):
            return self.repeatability.at(frequency_hz)
        return np.full(frequency_hz.shape, float(self.repeatability))


@quiet
def measured_conditions(curves: Curves, summary: Summary, **given: Any) -> Conditions:
    """Return the conditions that an analysis found. Any field of `Conditions` overrides its own.

    `curves` and `summary` are those of `Analysis`. Only that of a single line shows the launches'
    return loss; a kit's leaves the default.
    """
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


def _medium(curves: Mapping[str, FloatArray], summary: Summary) -> dict[str, Any]:
    """Return the typical permittivity, a low loss and a poor match: the safe side of each."""
    alpha, beta = curves["alpha_np_per_m"], curves["beta_rad_per_m"]
    axis_hz = propagating_axis(curves["frequency_hz"], summary["cutoff_hz"] or 0.0)
    found = {
        "er_eff": quantile(beta / axis_hz * SPEED_OF_LIGHT_M_PER_S / TURN) ** 2,
        "loss_tangent": float(np.clip(quantile(2 * alpha / beta, 0.25), 0, 1)),
        "cutoff_hz": summary["cutoff_hz"],
        "threshold": summary["threshold"],
    }
    if len(summary["standards"]) <= 2:
        # Away from the critical bands, ℓ·ESF = −(1 − 2 S11 S22/(S12 S21)) of the launch.
        esf = curves["esf_alpha_per_m"] + 1j * curves["esf_beta_per_m"]
        mismatch = quantile(np.abs(1 + esf * summary["length_m"]), 0.9) / 2
        return_loss_db = 10 * np.log10(1 + 1 / np.float64(mismatch))
        found["return_loss_db"] = float(np.clip(return_loss_db, 1, USUAL_RETURN_LOSS_DB))
    return found
