"""A loss against its limits. It passes or fails only where its error bound leaves no doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

import numpy as np

from ._numerics import finite_or_none, quiet
from .arrays import BoolArray, FloatArray
from .stored import Curves, Summary, sound_points
from .units import DB_PER_NEPER, format_frequency

Result: TypeAlias = Literal["pass", "fail", "undecided"]

NO_LIMITS = "The fixture has no loss limits."


class Limit(Protocol):
    frequency_hz: float
    max_loss_db_per_m: float


@dataclass(frozen=True, kw_only=True)
class LimitCheck:
    """The loss at one limit. `reason` says why, unless it passes."""

    frequency_hz: float
    max_loss_db_per_m: float
    loss_db_per_m: float | None = None
    loss_error_db_per_m: float | None = None
    trusted: bool = False
    result: Result = "undecided"
    reason: str | None = None


def loss_at(curves: Curves, at_hz: FloatArray) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Return the raw loss and its bound in dB/m, and whether both nearest points are trusted.

    A value is NaN outside the sweep, and next to a point that was set aside.
    """
    grid_hz, sound = curves["frequency_hz"], sound_points(curves)
    # An end typed as 14 GHz must meet a point stored as 13.999999999 GHz.
    nearest_hz = np.clip(at_hz, grid_hz[0], grid_hz[-1])
    at_hz = np.where(np.abs(at_hz - nearest_hz) <= 1e-9 * nearest_hz, nearest_hz, np.nan)
    loss, error = (
        np.interp(at_hz, grid_hz, np.where(sound, curves[name], np.nan)) * DB_PER_NEPER
        for name in ("alpha_np_per_m", "alpha_error_np_per_m")
    )
    return loss, error, np.interp(at_hz, grid_hz, curves["trusted"] * 1.0) > 1 - 1e-6


@quiet
def check_limits(curves: Curves, summary: Summary, limits: Sequence[Limit]) -> list[LimitCheck]:
    losses, errors, trusted = loss_at(curves, np.array([limit.frequency_hz for limit in limits]))
    checks = []
    for limit, loss, error, good in zip(
        limits, losses.tolist(), errors.tolist(), trusted.tolist(), strict=True
    ):
        frequency_hz, most = limit.frequency_hz, limit.max_loss_db_per_m
        at = format_frequency(frequency_hz, digits=4)
        result: Result = "undecided"
        if not summary["plausible"]:
            loss, error, reason = np.nan, np.nan, summary["implausible_reason"]
        elif np.isnan(loss):
            reason = f"The sweeps give no loss at {at}."
        elif not good:
            reason = f"The loss cannot be trusted at {at}."
        elif loss - error > most:
            result = "fail"
            reason = f"The loss at {at} is {100 * (loss / most - 1):.1f} % over the limit."
        elif loss + error <= most:
            result, reason = "pass", None
        else:
            reason = (
                f"At {at} the limit lies within the error bound of ±{100 * error / loss:.1f} %."
            )
        checks.append(
            LimitCheck(
                frequency_hz=frequency_hz,
                max_loss_db_per_m=most,
                loss_db_per_m=finite_or_none(loss),
                loss_error_db_per_m=finite_or_none(error),
                trusted=good,
                result=result,
                reason=reason,
            )
        )
    return checks


def overall(checks: Sequence[LimitCheck], summary: Summary) -> tuple[Result, str | None]:
    """Return a board's result, and why if it does not pass. One sure failure fails it."""
    for result in ("fail", "undecided"):
        if own := [check for check in checks if check.result == result]:
            reasons = [check.reason or "" for check in own]
            if any(not check.trusted and check.loss_db_per_m is not None for check in own):
                reasons.append(summary["verdict"]["summary"])
            return result, " ".join(dict.fromkeys(reasons))
    return ("pass", None) if checks else ("undecided", NO_LIMITS)
