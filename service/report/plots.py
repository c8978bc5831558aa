"""The report's plots, as SVG. No text of a user's goes into them."""

import io
import threading

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from ...core.arrays import FloatArray
from ...core.stored import Curves, Summary, sound_points
from .verdict import Tone, band_state

_COLUMNS = 600
_SMALLEST_DELTA = 1e-5
_RAW, _REPAIRED, _LIMIT = "#0072b2", "#c75400", "#b82318"
# The hatching tells the bands apart on a printer without colour.
_SHADES: dict[Tone, tuple[str, str, str, str | None]] = {
    "ok": ("Critical band", "#e6e9ed", "#e6e9ed", None),
    "warning": ("Little margin", "#faf2e0", "#dcc08a", "---"),
    "unknown": ("Not judged", "#f0ecf8", "#b9a9de", ".."),
    "critical": ("Not to be trusted", "#fbecea", "#e6aaa4", "///"),
}
_drawing = threading.Lock()  # Matplotlib's font cache is not safe in threads


def draw(curves: Curves, summary: Summary) -> str:
    """Return an `<svg>` element with loss, ε_eff, the sensitivity and the repeatability."""
    scale, unit = (1e9, "GHz") if summary["stop_hz"] >= 1e9 else (1e6, "MHz")
    x = curves["frequency_hz"] / scale
    picture = io.StringIO()
    with _drawing:
        figure = Figure(figsize=(9, 8), layout="constrained")
        loss, permittivity, sensitivity, repeatability = figure.subplots(4, sharex=True)
        _quantity(loss, x, curves, "loss{}_db_per_m", "Loss (dB/m)")
        _quantity(permittivity, x, curves, "er_eff{}", "Effective permittivity")
        _sensitivity(sensitivity, x, curves["sensitivity"], summary)
        _repeatability(repeatability, x, curves["repeatability"], summary, scale)
        repeatability.set_xlabel(f"Frequency ({unit})")
        repeatability.set_xlim(x[0], x[-1])
        _finish(figure, summary, scale)
        unnamed = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(picture, format="svg", metadata=unnamed)
    text = picture.getvalue()
    return text[text.index("<svg") :]


def thinned(x: FloatArray, *curves: FloatArray) -> NDArray[np.intp]:
    """Return the indexes of each curve's lowest value, highest value and a gap, in each column."""
    if x.size <= 2 * _COLUMNS:
        return np.arange(x.size)
    column = ((x - x[0]) / (x[-1] - x[0]) * _COLUMNS).astype(int)
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    # A gap sorts last, so it is first in a column only by the third key.
    keys = [key for y in curves for key in (y, -y, np.isfinite(y))]
    return np.unique([np.lexsort((key, column))[starts] for key in keys])


def _trace(axes: Axes, x: FloatArray, y: FloatArray, style: str, colour: str, label: str) -> None:
    kept = thinned(x, y)
    present = np.pad(np.isfinite(y[kept]), 1)
    alone = kept[present[1:-1] & ~present[:-2] & ~present[2:]]  # no line would show these
    axes.plot(x[kept], y[kept], style, color=colour, lw=1.1, label=label)
    axes.plot(x[alone], y[alone], ".", color=colour, markersize=2)


def _quantity(axes: Axes, x: FloatArray, curves: Curves, name: str, label: str) -> None:
    raw, repaired, half_width = (curves[name.format(kind)] for kind in ("", "_smooth", "_u95"))
    is_sound = sound_points(curves)
    sound, aside = np.where(is_sound, raw, np.nan), np.where(is_sound, np.nan, raw)
    _trace(axes, x, sound, "-", _RAW, "Raw")
    _trace(axes, x, np.where(is_sound, repaired, np.nan), "--", _REPAIRED, "Repaired")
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
        axes.fill_between(x[at], low[at], high[at], fc=_RAW, alpha=0.2, label="95 % interval")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel(label)


def _sensitivity(axes: Axes, x: FloatArray, values: FloatArray, summary: Summary) -> None:
    threshold = summary["threshold"]
    _trace(axes, x, values, "-", _RAW, "Raw")
    axes.axhline(threshold, color=_LIMIT, lw=1.4, ls=":", label="Threshold")
    _logarithmic(axes, np.append(values, [0.9, 1.3 * threshold]))
    axes.set_ylabel("Sensitivity" + ("\nof the best line" if summary["standards"] else ""))


def _repeatability(
    axes: Axes, x: FloatArray, values: FloatArray, summary: Summary, scale: float
) -> None:
    values = np.maximum(values, _SMALLEST_DELTA)
    _trace(axes, x, values, "-", _RAW, "Raw")
    bands = [band for band in summary["critical"] if band["budget"] is not None]
    budgets = np.maximum([band["budget"] for band in bands], _SMALLEST_DELTA)
    if bands:
        low, high = ([band[edge] / scale for band in bands] for edge in ("low_hz", "high_hz"))
        axes.hlines(budgets, low, high, color=_LIMIT, lw=2.5, label="Budget")
    _logarithmic(axes, np.append(values, budgets))
    axes.set_ylabel(f"Repeatability ρ\n({summary['repeatability_source']})")


def _logarithmic(axes: Axes, values: FloatArray) -> None:
    shown = values[values > 0]
    low, high = (shown.min() / 1.3, shown.max() * 1.3) if shown.size else (1e-3, 1.0)
    axes.set_ylim(low, high)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high / low > 300 else (1, 2, 5)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _finish(figure: Figure, summary: Summary, scale: float) -> None:
    """Shade the bands, and add one legend for all."""
    entries = {}
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    bands = [(band_state(b).tone, b["low_hz"], b["high_hz"]) for b in summary["critical"]]
    if not summary["plausible"]:
        bands = [("unknown", summary["start_hz"], summary["stop_hz"])]
    for tone, (label, face, edge, hatch) in _SHADES.items():
        spans = [(low / scale, (high - low) / scale) for own, low, high in bands if own == tone]
        if not spans:
            continue
        entries[label] = Patch(facecolor=face, edgecolor=edge, hatch=hatch, linewidth=0)
        style = {"facecolor": face, "edgecolor": edge, "hatch": hatch, "linewidth": 0, "zorder": 0}
        for axes in figure.axes:
            low, high = axes.get_ylim()
            axes.broken_barh(spans, (low, high - low), **style)
            axes.set_ylim(low, high)
    figure.align_ylabels()
    columns = len(entries) if len(entries) <= 6 else (len(entries) + 1) // 2
    place = {"loc": "outside lower center", "ncols": columns, "columnspacing": 1.2}
    figure.legend(entries.values(), entries, frameon=False, **place)
