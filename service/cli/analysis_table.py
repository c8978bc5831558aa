"""An analysis for the terminal: the verdict, a few rows of γ, and the critical bands."""

from collections.abc import Sequence

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...core.analysis import Analysis, CriticalBand
from ...core.grids import describe_grid
from ...core.settings import SENSITIVITY_CAP
from ...core.units import DB_PER_NEPER, format_frequency, format_length, format_share
from ...core.verdict import STATES
from ..findings.finding import Finding
from .terminal import STATE_COLOURS, figure, new_console, new_table, verdict_text

_SAMPLE_ROWS = 10
_MAX_BANDS = 20


def print_analysis(
    analysis: Analysis, findings: Sequence[Finding], title: str, differences_m: Sequence[float]
) -> None:
    """`differences_m` has each line's length less the thru's."""
    console = new_console()
    verdict = analysis.verdict
    console.print(verdict_text(verdict.state, verdict.summary), "", sep="\n", soft_wrap=True)
    console.print(title, style="bold", soft_wrap=True)
    console.print(
        f"{describe_grid(analysis.frequency_hz)}; "
        f"{_lengths(differences_m)} than the thru; "
        f"repeatability {analysis.repeatability_source}\n",
        soft_wrap=True,
    )
    console.print(_points(analysis))
    _print_bands(console, analysis, findings)
    for warning in analysis.warnings:
        console.print(Text.assemble(("Note: ", "yellow"), warning), soft_wrap=True)
    _print_findings(console, analysis, findings)


def _lengths(differences_m: Sequence[float]) -> str:
    least, most = min(differences_m), max(differences_m)
    shorter, longer = f"{format_length(abs(least))} shorter", f"{format_length(abs(most))} longer"
    if least < 0 < most:
        return f"from {shorter} to {longer}"
    return f"{'up to ' if least < most else ''}{longer if most > 0 else shorter}"


def _sensitivity(value: float | None) -> str:
    return "≥ 100" if value is not None and value >= SENSITIVITY_CAP else figure(value, 3)


def _points(analysis: Analysis) -> Table:
    columns = {
        "Loss\ndB/m": (analysis.loss_db_per_m, 4),
        "± bound\ndB/m": (analysis.alpha_error_np_per_m * DB_PER_NEPER, 2),
        "Repaired\ndB/m": (analysis.loss_smooth_db_per_m, 4),
        "α\nNp/m": (analysis.alpha_np_per_m, 4),
        "β\nrad/m": (analysis.beta_rad_per_m, 5),
        "ε_eff\n": (analysis.er_eff, 4),
    }
    shown = {name: column for name, column in columns.items() if np.isfinite(column[0]).any()}
    table = new_table("Frequency\n", *shown, "Trusted\n")
    points = _sample_points(analysis.frequency_hz)
    for point in points:
        table.add_row(
            format_frequency(analysis.frequency_hz[point], digits=5)
            + (" *" if analysis.flags[point] else "  "),
            *(figure(values[point], digits) for values, digits in shown.values()),
            "yes" if analysis.trusted[point] else Text("no", style="red"),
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
    ranked = sorted(analysis.critical, key=lambda band: -STATES.index(band.state))
    shown = ranked[:_MAX_BANDS]
    kit = ["Line\n"] if analysis.standards else []
    reflection = ["ρ of\nS11, S22"] if analysis.repeatability_source == "measured" else []
    table = new_table(
        *kit,
        "n\n",
        "Critical\nfrequency",
        "Error\nbound",
        "Peak\nsensitivity",
        "ρ\n",
        *reflection,
        "Budget\n",
    )
    table.add_column("State\n", overflow="fold")
    for band in shown:
        table.add_row(
            *([band.line] if kit else []),
            str(band.order),
            format_frequency(band.frequency_hz),
            "–" if band.error_share is None else format_share(band.error_share),
            _sensitivity(band.peak_sensitivity),
            figure(band.repeatability, 2),
            *([figure(band.reflection_repeatability, 2)] if reflection else []),
            figure(band.budget, 2),
            _state(band, fired.get((band.line, band.order), [])),
        )
    console.print()
    console.print(table)
    if len(ranked) > len(shown):
        console.print(f"--json lists {len(ranked) - len(shown)} more.")
    console.print()


def _state(band: CriticalBand, findings: Sequence[Finding]) -> Text:
    word = "not judged" if band.state == "unknown" else band.state
    rules = ", ".join(finding.rule for finding in findings)
    return Text(f"{word}: {rules}" if rules else word, style=STATE_COLOURS[band.state])


def _print_findings(console: Console, analysis: Analysis, findings: Sequence[Finding]) -> None:
    """Name the rules that fire. Where the threshold is the cause, give its figures too."""
    if analysis.warnings:
        console.print()
    if findings and analysis.verdict.cause == "threshold":
        first = min(findings, key=lambda finding: finding.severity != "critical")
        label = (f"Alert ({first.rule}): ", f"bold {STATE_COLOURS[first.severity]}")
        console.print(Text.assemble(label, first.message), soft_wrap=True)
    if rules := ", ".join(dict.fromkeys(finding.rule for finding in findings)):
        console.print(f"Rules that fire: {rules}. --json prints each alert.", soft_wrap=True)
    else:
        console.print("No rule fires.")
