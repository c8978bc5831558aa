"""A run's study for the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...core.units import format_frequency
from ..models.runs import BandSpread, Study
from .terminal import verdict_text

_PIPED_WIDTH = 120


def print_study(study: Study) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    if study.verdict:
        console.print(
            verdict_text(study.verdict.state, study.verdict.summary), "", sep="\n", soft_wrap=True
        )
    standards = _table("Standard", "Connections", "Sweeps", "Noise", "Reconnection")
    for each in study.standards:
        figures = map(_figure, (each.noise, each.reconnection))
        standards.add_row(each.name, str(each.connections), str(each.sweeps), *figures)
    bands = _table("Line", "Critical", "Noise", "Reconnection", "ρ", "Budget", "Used")
    for band in study.critical:
        figures = map(_figure, (band.noise, band.reconnection, band.repeatability, band.budget))
        bands.add_row(band.line, format_frequency(band.frequency_hz), *figures, _used(band))
    for table in (standards, bands):
        if table.row_count:
            console.print(table, "")
    for warning in study.warnings:
        console.print(Text.assemble(("Note: ", "yellow"), warning), soft_wrap=True)
    # The budget is only the paper's worst case, so it is not held against a good result.
    if study.verdict is None or study.verdict.state != "ok":
        console.print(_budgets(study), soft_wrap=True)


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in headers:
        table.add_column(header, justify="right", overflow="fold")
    return table


def _figure(value: float | None) -> str:
    return "–" if value is None else f"{value:#.2g}" if value else "0"


def _used(band: BandSpread) -> Text:
    if band.exceeded is None or band.repeatability is None:
        return Text("not judged", style="yellow")
    share = f"{100 * band.repeatability / band.budget:.0f} %" if band.budget else "all"
    return Text(share, style="bold red" if band.exceeded else "green")


def _budgets(study: Study) -> Text:
    past = [band for band in study.critical if band.exceeded]
    if past:
        tightest = min(past, key=lambda band: band.budget or 0)
        return Text(
            f"Past the budget in {len(past)} of {len(study.critical)} critical bands. At "
            f"{format_frequency(tightest.frequency_hz)} the fixture must repeat within "
            f"{_figure(tightest.budget_db)} dB or {_figure(tightest.budget_deg)}°.",
            style="bold red",
        )
    if study.exceeded is None:
        return Text("Not every critical band could be judged.", style="yellow")
    if not study.critical:
        return Text("The sweep reaches no half-wavelength frequency.")
    return Text("Every critical band is within its budget.", style="green")
