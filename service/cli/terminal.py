"""Tables and figures for the terminal."""

import math

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

STATE_COLOURS = {"ok": "green", "warning": "yellow", "critical": "red", "unknown": "magenta"}

_PIPED_WIDTH = 100


def new_console() -> Console:
    # File names and their contents reach these lines, so nothing is read as markup.
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def new_table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in headers:
        # A number that does not fit is folded, never cut.
        table.add_column(header, justify="right", overflow="fold")
    return table


def figure(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def verdict_text(state: str, summary: str) -> Text:
    return Text.assemble((f"{state.upper()}: ", f"bold {STATE_COLOURS[state]}"), summary)
