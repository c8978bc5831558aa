"""Pictures of a de-embedded device, a plan and a loss report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..sweep import Sweep
from ._canvas import BLUE, GREEN, ORANGE, RED, frequency_axis, logarithmic, trace

Span = tuple[float, float]


def draw_device(figure: Figure, sweep: Sweep, unreliable_hz: Sequence[Span]) -> None:
    axes = figure.subplots()
    scale = frequency_axis(axes, sweep.frequency_hz)
    for name, colour in {"s21": BLUE, "s12": GREEN, "s11": ORANGE, "s22": RED}.items():
        size = np.abs(getattr(sweep, name))
        decibels = 20 * np.log10(np.where(size > 0, size, np.nan))
        trace(axes, sweep.frequency_hz / scale, decibels, "-", colour, name.upper())
    _finish(axes, "Magnitude (dB)", np.divide(unreliable_hz, scale), "Unreliable")


def draw_plan(figure: Figure, plan: Any) -> None:
    axes, frequency_hz = figure.subplots(), np.array(plan.frequency_hz)
    scale, threshold = frequency_axis(axes, frequency_hz), dict(plan.assumed)["threshold"]
    trace(axes, frequency_hz / scale, np.array(plan.sensitivity), "-", BLUE, "Best line, at worst")
    axes.axhline(threshold, color=RED, lw=1.4, ls=":", label="Threshold")
    logarithmic(axes, np.append(plan.sensitivity, [0.9, 1.3 * threshold]))
    _finish(axes, "Sensitivity", np.divide(plan.gaps_hz, scale), "Not covered")


def draw_loss(figure: Figure, points: Sequence[Any]) -> None:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(point, name) for point in points], dtype=float)

    axes, order = figure.subplots(), np.argsort(column("frequency_hz"))
    x = column("frequency_hz")[order] / frequency_axis(axes, column("frequency_hz"))
    axes.autoscale(axis="x")
    loss, bound = (column(f"loss_smooth{kind}_db_per_m")[order] for kind in ("", "_error"))
    axes.plot(x, loss, "o", color=BLUE, label="Repaired")
    if np.isfinite(bound).any():
        axes.vlines(x, loss - bound, loss + bound, color=BLUE, alpha=0.5, label="95 % bound")
    axes.plot(x, column("conductor_db_per_m")[order], "--", color=ORANGE, label="Conductor")
    axes.plot(x, column("dielectric_db_per_m")[order], ":", color=GREEN, label="Dielectric")
    _finish(axes, "Loss (dB/m)", np.empty(0), "")


def _finish(axes: Axes, quantity: str, shaded: np.ndarray, meaning: str) -> None:
    for index, (low, high) in enumerate(shaded):
        axes.axvspan(low, high, color="#fbecea", lw=0, zorder=0, label=None if index else meaning)
    axes.set_ylabel(quantity)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
