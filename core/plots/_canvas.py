"""Figures for a screen or a file, and traces that stay quick however long the sweep."""

import io
import threading
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from ..arrays import FloatArray

# Told apart with any kind of colour vision.
BLUE, ORANGE, RED, GREEN = "#0072b2", "#c75400", "#b82318", "#00795a"
# About as many as a printed plot has pixels across.
_COLUMNS = 600
_drawing = threading.Lock()  # Matplotlib's font cache is not safe in threads

Drawing = Callable[[Figure], None]


def as_file(draw: Drawing, file_format: str, title: str | None = None) -> bytes:
    """Return a picture as the bytes of a file, such as "png". No display is needed."""
    picture = io.BytesIO()
    unnamed = dict.fromkeys(("Creator", "Date", "Format", "Type")) if file_format == "svg" else None
    with _drawing:
        figure = _drawn(Figure(layout="constrained"), draw, title)
        figure.savefig(picture, format=file_format, dpi=130, metadata=unnamed)
    return picture.getvalue()


def on_screen(draw: Drawing, title: str | None = None) -> Figure:
    """Return a picture as one of pyplot's figures, which a notebook or `pyplot.show()` shows."""
    from matplotlib import pyplot

    return _drawn(pyplot.figure(layout="constrained", FigureClass=_ShownOnce), draw, title)


class _ShownOnce(Figure):
    """A notebook would show a figure as the cell's value, and again as one that is still open."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from matplotlib import pyplot

        if "inline" in matplotlib.get_backend():
            pyplot.close(self)
        return {}


def _drawn(figure: Figure, draw: Drawing, title: str | None) -> Figure:
    if title:
        figure.suptitle(title, parse_math=False, wrap=True)
    draw(figure)
    return figure


def frequency_axis(axes: Axes, frequency_hz: FloatArray) -> float:
    """Label the axis, and return the hertz in its unit."""
    scale, unit = (1e9, "GHz") if frequency_hz.max() >= 1e9 else (1e6, "MHz")
    axes.set_xlabel(f"Frequency ({unit})")
    if frequency_hz.max() > frequency_hz.min():
        axes.set_xlim(frequency_hz.min() / scale, frequency_hz.max() / scale)
    return scale


def thinned(x: FloatArray, *curves: FloatArray) -> NDArray[np.intp]:
    """Return the indexes of each curve's lowest value, highest value and a gap, in each column."""
    if x.size <= 2 * _COLUMNS:
        return np.arange(x.size)
    column = ((x - x[0]) / (x[-1] - x[0]) * _COLUMNS).astype(int)
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    # A gap sorts last, so it is first in a column only by the third key.
    keys = [key for y in curves for key in (y, -y, np.isfinite(y))]
    return np.unique([np.lexsort((key, column))[starts] for key in keys])


def trace(axes: Axes, x: FloatArray, y: FloatArray, style: str, colour: str, label: str) -> None:
    kept = thinned(x, y)
    present = np.pad(np.isfinite(y[kept]), 1)
    alone = kept[present[1:-1] & ~present[:-2] & ~present[2:]]  # no line would show these
    axes.plot(x[kept], y[kept], style, color=colour, lw=1.1, label=label)
    axes.plot(x[alone], y[alone], ".", color=colour, markersize=2)


def logarithmic(axes: Axes, values: FloatArray) -> None:
    shown = values[values > 0]
    low, high = (shown.min() / 1.3, shown.max() * 1.3) if shown.size else (1e-3, 1.0)
    axes.set_ylim(low, high)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high / low > 300 else (1, 2, 5)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
