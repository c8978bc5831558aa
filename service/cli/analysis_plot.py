"""An analysis as a picture: α, ε_eff and the sensitivity, with the critical bands behind them."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter

from ...core.analysis import Analysis, CriticalBand
from ...core.arrays import FloatArray
from ...core.settings import SENSITIVITY_CAP

_RAW, _SMOOTH, _ALERT = "#0072b2", "#222222", "#d55e00"
_BANDS = {
    "critical band": "#dddddd",
    "past the threshold": "#f6c9a8",
    "past the threshold, covered by another line": "#faf0c8",
    "not judged": "#dcd3ee",
}


def draw_analysis(analysis: Analysis, title: str, file_format: str) -> bytes:
    """Return the picture as the bytes of a file, such as "png". No display is needed."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    alpha, permittivity, sensitivity = figure.subplots(3, sharex=True)
    figure.suptitle(title, parse_math=False, wrap=True)
    scale, unit = (1e9, "GHz") if analysis.stop_hz >= 1e9 else (1e6, "MHz")
    x = analysis.frequency_hz / scale

    _quantity(
        alpha,
        x,
        analysis.alpha_np_per_m,
        analysis.alpha_smooth_np_per_m,
        analysis.alpha_u95_np_per_m,
    )
    _quantity(permittivity, x, analysis.er_eff, analysis.er_eff_smooth, analysis.er_eff_u95)
    flagged = analysis.flags > 0
    if flagged.any():
        marks = analysis.alpha_np_per_m[flagged]
        alpha.plot(x[flagged], marks, "x", color=_ALERT, markersize=3, label="flagged")
    _sensitivity(sensitivity, x, analysis)
    alpha.set_ylabel("α (Np/m)")
    permittivity.set_ylabel(r"$\varepsilon_\mathrm{eff}$")
    sensitivity.set_xlabel(f"Frequency ({unit})")

    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.margins(x=0)
        for band in sorted(analysis.critical, key=lambda band: bool(band.exceeded)):
            colour = _BANDS[_kind(band)]
            axes.axvspan(band.low_hz / scale, band.high_hz / scale, color=colour, lw=0, zorder=0)
    kinds = dict.fromkeys(map(_kind, analysis.critical))
    handles = [
        handle for axes in (alpha, sensitivity) for handle in axes.get_legend_handles_labels()[0]
    ]
    handles += [Patch(color=_BANDS[kind], label=kind) for kind in kinds]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)

    picture = io.BytesIO()
    figure.savefig(picture, format=file_format, dpi=130)
    return picture.getvalue()


def _kind(band: CriticalBand) -> str:
    plain, exceeded, covered, unknown = _BANDS
    if band.exceeded is None:
        return unknown
    return plain if not band.exceeded else covered if band.covered_by else exceeded


def _quantity(
    axes: Axes, x: FloatArray, raw: FloatArray, smooth: FloatArray, half_width: FloatArray
) -> None:
    axes.plot(x, raw, color=_RAW, lw=1, label="raw")
    axes.plot(x, smooth, color=_SMOOTH, lw=1, ls="--", label="smooth")
    if np.isfinite(half_width).any():
        low, high = raw - half_width, raw + half_width
        axes.fill_between(x, low, high, color=_RAW, alpha=0.2, lw=0, label="95 % interval")
    axes.ticklabel_format(axis="y", useOffset=False)
    # A few wild points near 0 Hz must not flatten the rest; a glitch of ordinary size still shows.
    values = raw[np.isfinite(raw)]
    if values.size and np.ptp(values) > 0:
        low, high = np.percentile(values, [2, 98])
        low, high = max(values.min(), 2 * low - high), min(values.max(), 2 * high - low)
        margin = 0.06 * (high - low) + 1e-6 * abs(high) + 1e-12
        axes.set_ylim(low - margin, high + margin)


def _sensitivity(axes: Axes, x: FloatArray, analysis: Analysis) -> None:
    axes.set_yscale("log")
    ticks = [0.5, 1, 2, 5, 10, 20, 50, 100]
    axes.set_yticks(ticks, map(str, ticks))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.plot(x, analysis.sensitivity, color=_RAW, lw=1)
    axes.axhline(analysis.threshold, color=_ALERT, lw=1, ls=":", label="threshold")
    peak = np.nanmax(analysis.sensitivity, initial=2 * analysis.threshold)
    axes.set_ylim(0.5, 1.25 * min(peak, SENSITIVITY_CAP))
    whose = " of the best line" if analysis.standards else ""
    axes.set_ylabel(f"Sensitivity{whose}\n(ρ {analysis.repeatability_source})")
