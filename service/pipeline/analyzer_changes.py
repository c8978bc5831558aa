"""Telling a change of analyzer from a fault of the connectors."""

from typing import Any

from ...core.notes import Note
from .inputs import Chosen, other_analyzer

# The causes of a verdict that a difference between two analyzers would pass for.
_MISTAKEN = ("reconnection", "standards", "low_loss", "threshold", "wear")
_MIXED = "analyzers_differ"


def notes(thru: Chosen, lines: list[Chosen]) -> list[Note]:
    found = [
        Note(
            "analyzer_changed",
            f"{each.foreign} earlier connection(s) of {each.name!r} were measured on another "
            "analyzer, so they do not count towards its repeatability.",
        )
        for each in (thru, *lines)
        if each.foreign
    ]
    if mixed := _mixed(thru, lines):
        found.append(Note(_MIXED, mixed))
    return found


def explained(summary: dict[str, Any], thru: Chosen, lines: list[Chosen]) -> dict[str, Any]:
    """Return the summary, with the analyzers as the verdict's cause if the sweeps are from two."""
    verdict = summary["verdict"]
    if verdict["cause"] not in _MISTAKEN or not (mixed := _mixed(thru, lines)):
        return summary
    doubt = "is not good to the tolerance" if verdict["state"] == "critical" else "is in doubt"
    text = f"The loss {doubt}. {mixed}"
    return summary | {"verdict": verdict | {"cause": _MIXED, "summary": text}}


def _mixed(thru: Chosen, lines: list[Chosen]) -> str | None:
    line = next((line for line in lines if other_analyzer(line.row, thru.row)), None)
    return line and (
        f"{thru.name!r} was measured on {thru.row.identity} and {line.name!r} on "
        f"{line.row.identity}: measure all the standards on one analyzer."
    )
