"""How a result shows itself: a short `repr`, a table in a notebook, and `plot()`.

The library's results and the client's have the same fields, and share these classes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from .units import DB_PER_NEPER, describe_grid, format_frequency, format_length

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What fits on a screen. The fields hold the rest.
_MOST_ROWS = 12


@dataclass(frozen=True)
class _Outline:
    title: str
    text: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


class _View:
    def plot(self, title: str | None = None) -> Figure:
        """Draw the result in a new Matplotlib figure. In a script, follow with `pyplot.show()`."""
        from .plots import on_screen

        return on_screen(self.draw, title)

    def draw(self, figure: Figure) -> None:
        """Draw the result in an empty figure of your own."""
        raise NotImplementedError

    def _outline(self) -> _Outline:
        raise NotImplementedError

    def __repr__(self) -> str:
        outline, count = self._outline(), len(self._warnings())
        warnings = f" See `warnings` for {count} note{'s' * (count > 1)}." if count else ""
        return f"<{outline.title}. {outline.text}{warnings}>"

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        outline = self._outline()
        parts = [f"<p><strong>{escape(outline.title)}</strong><br>{escape(outline.text)}</p>"]
        if outline.rows:
            rows = [_row("td", row) for row in outline.rows[:_MOST_ROWS]]
            parts.append(f"<table>{_row('th', outline.columns)}{''.join(rows)}</table>")
        if (more := len(outline.rows) - _MOST_ROWS) > 0:
            parts.append(f"<p>… and {more:,} more.</p>")
        if warnings := self._warnings():
            items = "".join(f"<li>{escape(warning)}</li>" for warning in warnings)
            parts.append(f"<details><summary>Notes</summary><ul>{items}</ul></details>")
        # The class keeps MathJax from reading a name such as "$1 and $2" as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _warnings(self: Any) -> Sequence[str]:
        return self.warnings


class AnalysisView(_View):
    def draw(self: Any, figure: Figure) -> None:
        from .plots import draw_analysis

        draw_analysis(figure, self.curves(), self.summary())

    def _outline(self: Any) -> _Outline:
        what = f"{len(self.standards) - 1} lines, up to " if len(self.standards) > 2 else ""
        count = self.frequency_hz.size
        rows = [
            [
                format_frequency(self.frequency_hz[point], digits=4),
                _number(self.loss_db_per_m[point]),
                _number(self.alpha_error_np_per_m[point] * DB_PER_NEPER, digits=2),
                _number(self.er_eff[point]),
                "yes" if self.trusted[point] else "no",
            ]
            for point in sorted({(count - 1) * step // 10 for step in range(1, 11)})
        ]
        return _Outline(
            f"Analysis of {what}{format_length(self.length_m)}: {describe_grid(self.frequency_hz)}",
            f"{self.verdict.state.upper()}: {self.verdict.summary}",
            ["Frequency", "Loss (dB/m)", "± bound", "ε_eff", "Trusted"],
            rows,
        )


class DeviceView(_View):
    def draw(self: Any, figure: Figure) -> None:
        from .plots import draw_device

        draw_device(figure, self.sweep, [(band.low_hz, band.high_hz) for band in self.unreliable])

    def _outline(self: Any) -> _Outline:
        return _Outline(
            f"Device by {self.method}: {describe_grid(self.sweep.frequency_hz)}",
            f"{sum(self.reliable):,} of the points are reliable. {self.reference_planes}",
            ["Unreliable from", "to", "Because"],
            [
                [format_frequency(band.low_hz), format_frequency(band.high_hz), band.explanation]
                for band in self.unreliable
            ],
        )


class PlanView(_View):
    def draw(self, figure: Figure) -> None:
        from .plots import draw_plan

        draw_plan(figure, self)

    def _outline(self: Any) -> _Outline:
        return _Outline(
            f"Plan for {len(self.lines)} line{'s' * (len(self.lines) > 1)}",
            self.message,
            ["Length", "", "First critical frequency"],
            [
                [
                    format_length(line.length_m),
                    "to build" if line.new else "in the kit",
                    format_frequency(line.first_critical_hz),
                ]
                for line in self.lines
            ],
        )


class LossView(_View):
    def draw(self: Any, figure: Figure) -> None:
        from .plots import draw_loss

        draw_loss(figure, self.points)

    def _outline(self: Any) -> _Outline:
        fit = self.fit
        text = fit and (
            f"At 1 GHz, {fit.conductor_db_per_m_at_1ghz:.3g} dB/m from the conductor and "
            f"{fit.dielectric_db_per_m_at_1ghz:.3g} dB/m from the dielectric."
        )
        return _Outline(
            f"Loss at {len(self.points)} frequenc{'y' if len(self.points) == 1 else 'ies'}",
            text or "There is no fit.",
            ["Frequency", "Loss (dB/m)", "± bound", "Repaired (dB/m)", "ε_eff"],
            [
                [
                    format_frequency(point.frequency_hz, digits=6),
                    _number(point.loss_db_per_m),
                    _number(point.loss_error_db_per_m, digits=2),
                    *map(_number, (point.loss_smooth_db_per_m, point.er_eff)),
                ]
                for point in self.points
            ],
        )


def _number(value: float | None, digits: int = 4) -> str:
    return "—" if value is None or value != value else f"{value:.{digits}g}"


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
