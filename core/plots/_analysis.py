"""An analysis as a picture: loss, ε_eff, the sensitivity and the repeatability."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..arrays import FloatArray
from ..notes import runs
from ..stored import Curves, Summary, sound_points
from ..units import DB_PER_NEPER, METRES_PER
from ._canvas import BLUE, GREEN, ORANGE, RED, frequency_axis, logarithmic, thinned, trace

_SMALLEST_DELTA = 1e-5
# The hatching tells them apart on a printer without colour.
_SHADES = {
    "Loss not trusted": ("#fbecea", "#e6aaa4", "///"),
    "Critical band": ("#55627226", "none", None),  # the hatching shows through it
}


def draw_analysis(
    figure: Figure,
    curves: Curves,
    summary: Summary,
    unit: str = "m",
    limits: Sequence[tuple[float, float]] = (),
) -> None:
    """Draw four plots, with the loss in dB for each `unit` of length. A limit is (Hz, dB/m)."""
    figure.set_size_inches(9, 8)
    loss, permittivity, sensitivity, repeatability = figure.subplots(4, sharex=True)
    scale = frequency_axis(repeatability, curves["frequency_hz"])
    x = curves["frequency_hz"] / scale
    metres = METRES_PER[unit]
    bound = curves["alpha_error_np_per_m"] * DB_PER_NEPER * metres
    losses = {f"loss{k}": curves[f"loss{k}_db_per_m"] * metres for k in ("", "_smooth")}
    _quantity(loss, x, {**curves, **losses}, "loss{}", f"Loss (dB/{unit})", bound)
    _limits(loss, x, [(at_hz / scale, most * metres) for at_hz, most in limits])
    _quantity(permittivity, x, curves, "er_eff{}", "Effective permittivity", curves["er_eff_u95"])
    _sensitivity(sensitivity, x, curves["sensitivity"], summary)
    _repeatability(repeatability, x, curves["repeatability"], summary, scale)
    if np.isfinite(reflection := curves["reflection_repeatability"]).any():
        trace(repeatability, x, reflection, "-.", GREEN, "ρ of S11 and S22")
    _finish(figure, curves, summary, scale)


def _quantity(
    axes: Axes, x: FloatArray, curves: Curves, name: str, label: str, half_width: FloatArray
) -> None:
    raw, repaired = (curves[name.format(kind)] for kind in ("", "_smooth"))
    is_sound = sound_points(curves)
    sound, aside = np.where(is_sound, raw, np.nan), np.where(is_sound, np.nan, raw)
    trace(axes, x, sound, "-", BLUE, "Raw")
    trace(axes, x, np.where(is_sound, repaired, np.nan), "--", ORANGE, "Repaired")
    low, high = sound - half_width, sound + half_width
    has_interval = np.isfinite(high).any()
    if has_interval:
        typical = np.nanpercentile([low, high], [10, 90])
        axes.update_datalim([(x[0], edge) for edge in typical])
    if is_sound.any():
        axes.set_ylim(axes.get_ylim())  # wild points and intervals must not flatten the curves
    if np.isfinite(aside).any():
        kept = thinned(x, aside)
        marks = np.clip(aside[kept], *axes.get_ylim()) if is_sound.any() else aside[kept]
        axes.plot(x[kept], marks, "x", color="#556272", markersize=3, label="Set aside")
    if has_interval:
        at = thinned(x, low, high)
        axes.fill_between(x[at], low[at], high[at], fc=BLUE, alpha=0.2, label="95 % bound")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel(label)


def _limits(axes: Axes, x: FloatArray, limits: Sequence[tuple[float, float]]) -> None:
    swept = [(at, most) for at, most in limits if x[0] <= at <= x[-1]]
    if not swept:
        return
    at, most = np.transpose(swept)
    low, high = axes.get_ylim()
    margin = 0.05 * (high - low)
    axes.plot(at, most, "kv", markersize=6, label="Limit", gid="limits", clip_on=False)
    axes.set_ylim(min(low, most.min() - margin), max(high, most.max() + margin))


def _sensitivity(axes: Axes, x: FloatArray, values: FloatArray, summary: Summary) -> None:
    threshold = summary["threshold"]
    trace(axes, x, values, "-", BLUE, "Raw")
    axes.axhline(threshold, color=RED, lw=1.4, ls=":", label="Threshold")
    logarithmic(axes, np.append(values, [0.9, 1.3 * threshold]))
    axes.set_ylabel("Sensitivity" + ("\nof the best line" if summary["standards"] else ""))


def _repeatability(
    axes: Axes, x: FloatArray, values: FloatArray, summary: Summary, scale: float
) -> None:
    values = np.maximum(values, _SMALLEST_DELTA)
    trace(axes, x, values, "-", BLUE, "Raw")
    bands = [band for band in summary["critical"] if band["budget"] is not None]
    budgets = np.maximum([band["budget"] for band in bands], _SMALLEST_DELTA)
    if bands:
        low, high = ([band[edge] / scale for band in bands] for edge in ("low_hz", "high_hz"))
        axes.hlines(budgets, low, high, color=RED, lw=2.5, label="Budget")
    logarithmic(axes, np.append(values, budgets))
    axes.set_ylabel(f"Repeatability ρ\n({summary['repeatability_source']})")


def _finish(figure: Figure, curves: Curves, summary: Summary, scale: float) -> None:
    """Shade the bands, and add one legend for all."""
    entries = {}
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    at = curves["frequency_hz"]
    edges = np.concatenate([at[:1], (at[1:] + at[:-1]) / 2, at[-1:]])
    bounded = summary["verdict"]["cause"] != "not_bounded"
    shaded = {
        "Critical band": [(band["low_hz"], band["high_hz"]) for band in summary["critical"]],
        "Loss not trusted": [
            (edges[i], edges[j + 1]) for i, j in runs((curves["trusted"] == 0) & bounded)
        ],
    }
    for label, (face, edge, hatch) in _SHADES.items():
        spans = [(low / scale, (high - low) / scale) for low, high in shaded[label]]
        if not spans:
            continue
        entries[label] = Patch(facecolor=face, edgecolor=edge, hatch=hatch, linewidth=0)
        style = {"facecolor": face, "edgecolor": edge, "hatch": hatch, "linewidth": 0, "zorder": 0}
        for axes in figure.axes[: 1 if hatch else None]:
            low, high = axes.get_ylim()
            axes.broken_barh(spans, (low, high - low), **style)
            axes.set_ylim(low, high)
    figure.align_ylabels()
    columns = len(entries) if len(entries) <= 6 else (len(entries) + 1) // 2
    place = {"loc": "outside lower center", "ncols": columns, "columnspacing": 1.2}
    figure.legend(entries.values(), entries, frameon=False, **place)
