"""An analysis for the terminal: a few rows of γ, the critical bands, and what the rules say."""

from collections.abc import Sequence

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...core.analysis import Analysis, CriticalBand
from ...core.grids import describe_grid
from ...core.settings import SENSITIVITY_CAP
from ...core.units import format_frequency, format_length
from ..findings.finding import Finding
from .terminal import figure, new_console, new_table

_SAMPLE_ROWS = 10
_MAX_BANDS = 20
_MAX_MESSAGES = 6
_COLOURS = {"critical": "bold red", "warning": "bold yellow"}


def print_analysis(analysis: Analysis, findings: Sequence[Finding], title: str) -> None:
    console = new_console()
    console.print(title, style="bold", soft_wrap=True)
    console.print(
        f"{describe_grid(analysis.frequency_hz)}; "
        f"{'up to ' if analysis.standards else ''}{format_length(analysis.length_m)} longer than "
        f"the thru; repeatability {analysis.repeatability_source}\n",
        soft_wrap=True,
    )
    console.print(_points(analysis))
    _print_bands(console, analysis, findings)
    for warning in analysis.warnings:
        console.print(Text.assemble(("Note: ", "yellow"), warning), soft_wrap=True)
    _print_findings(console, analysis, findings)


def _sensitivity(value: float | None) -> str:
    return "≥ 100" if value is not None and value >= SENSITIVITY_CAP else figure(value, 3)


def _points(analysis: Analysis) -> Table:
    columns = {
        "α\nNp/m": (analysis.alpha_np_per_m, 4),
        "± 95 %\nNp/m": (analysis.alpha_u95_np_per_m, 2),
        "Smooth α\nNp/m": (analysis.alpha_smooth_np_per_m, 4),
        "Loss\ndB/m": (analysis.loss_db_per_m, 4),
        "β\nrad/m": (analysis.beta_rad_per_m, 5),
        "ε_eff\n": (analysis.er_eff, 4),
    }
    shown = {name: column for name, column in columns.items() if np.isfinite(column[0]).any()}
    table = new_table("Frequency\n", *shown, "Sensitivity\n")
    points = _sample_points(analysis.frequency_hz)
    for point in points:
        table.add_row(
            format_frequency(analysis.frequency_hz[point], digits=5)
            + (" *" if analysis.flags[point] else "  "),
            *(figure(values[point], digits) for values, digits in shown.values()),
            _sensitivity(analysis.sensitivity[point]),
        )
    if analysis.flags[points].any():
        table.caption, table.caption_justify = "* flagged: see the notes", "left"
    return table


def _sample_points(frequency_hz: np.ndarray) -> list[int]:
    """Return the points nearest to round frequencies across the sweep."""
    low, high = frequency_hz[0], frequency_hz[-1]
    if frequency_hz.size <= _SAMPLE_ROWS:
        return list(range(frequency_hz.size))
    rough = (high - low) / _SAMPLE_ROWS
    steps = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10(rough))
    step = steps[np.argmin(np.abs(np.log(steps / rough)))]
    targets = np.arange(np.ceil(low / step), np.floor(high / step * (1 + 1e-9)) + 1) * step
    return np.unique(np.searchsorted((frequency_hz[1:] + frequency_hz[:-1]) / 2, targets)).tolist()


def _print_bands(console: Console, analysis: Analysis, findings: Sequence[Finding]) -> None:
    if not analysis.critical:
        console.print("\nThe sweep reaches no half-wavelength frequency.\n")
        return
    fired: dict[tuple[str | None, int | None], list[Finding]] = {}
    for finding in findings:
        fired.setdefault((finding.standard, finding.order), []).append(finding)
    ranked = sorted(analysis.critical, key=lambda band: (band.line, band.order) not in fired)
    shown = sorted(ranked[:_MAX_BANDS], key=lambda band: band.frequency_hz)
    kit = ["Line\n"] if analysis.standards else []
    table = new_table(
        *kit, "n\n", "Critical\nfrequency", "Band\n", "Peak\nsensitivity", "ρ\n", "Budget\n"
    )
    table.add_column("Rules\n", overflow="fold")
    for band in shown:
        table.add_row(
            *([band.line] if kit else []),
            str(band.order),
            format_frequency(band.frequency_hz),
            _edges(band),
            _sensitivity(band.peak_sensitivity),
            figure(band.repeatability, 2),
            figure(band.budget, 2),
            _verdict(band, fired.get((band.line, band.order), [])),
        )
    console.print()
    console.print(table)
    if len(ranked) > len(shown):
        console.print(f"--json lists {len(ranked) - len(shown)} more.")
    console.print()


def _edges(band: CriticalBand) -> str:
    low, high = format_frequency(band.low_hz), format_frequency(band.high_hz)
    return f"{low.removesuffix(' ' + high.split()[1])}–{high}"


def _verdict(band: CriticalBand, findings: Sequence[Finding]) -> Text:
    if band.peak_sensitivity is None:
        return Text("not judged", style="yellow")
    rules = [Text(finding.rule, style=_COLOURS.get(finding.severity, "")) for finding in findings]
    return Text(", ").join(rules) if rules else Text("ok", style="green")


def _print_findings(console: Console, analysis: Analysis, findings: Sequence[Finding]) -> None:
    if analysis.warnings:
        console.print()
    ranked = sorted(findings, key=lambda finding: finding.severity != "critical")
    for finding in ranked[:_MAX_MESSAGES]:
        label = (f"Alert ({finding.rule}): ", _COLOURS.get(finding.severity, ""))
        console.print(Text.assemble(label, finding.message), soft_wrap=True)
    if len(findings) > _MAX_MESSAGES:
        console.print(f"--json prints {len(findings) - _MAX_MESSAGES} more.")
    if not findings:
        unjudged = sum(band.peak_sensitivity is None for band in analysis.critical)
        caveat = f", but {unjudged} band(s) could not be judged" if unjudged else ""
        console.print(f"No rule fires{caveat}.", style="yellow" if unjudged else "green")
