"""Which two-port a stored sweep stands for: itself, or the fixture's mode of its four ports.

The mode is taken on reading, so a change of a fixture's `mode` or `pairs` applies to all of them.
"""

from dataclasses import replace
from typing import NamedTuple, cast

from sqlalchemy.orm import Session

from ...core.mixed_mode import (
    PORT_ORDERS,
    FourPort,
    Mode,
    mode_sweep,
    parse_pairs,
    port_order_note,
    renumbered,
)
from ...core.notes import EVERYWHERE, Note
from ...core.sweep import Sweep
from . import sweeps
from .fixtures import FixtureRow
from .sweeps import SweepRow

# The notes that belong to one choice of mode and pairs.
_OF_A_CHOICE = ("port_order", "mode_conversion")
_UNKNOWN_ORDER = Note(
    "port_order",
    "No two through paths stand out, so the port order is unknown. Check the connection, or give "
    "the fixture its `pairs`.",
    EVERYWHERE,
)


class Choice(NamedTuple):
    """A fixture's `mode` and `pairs`."""

    mode: Mode | None = None
    pairs: str | None = None


def choice_of(fixture: FixtureRow) -> Choice:
    mode = fixture.settings_json.get("mode")
    return Choice(mode, mode and fixture.settings_json.get("pairs"))


def two_port(session: Session, row: SweepRow, data: Sweep | FourPort, choice: Choice) -> Sweep:
    if isinstance(data, Sweep):
        notes = () if choice.mode in (None, row.mode) else (_other_mode(row, choice),)
        return replace(data, name=row.id, warnings=(*data.warnings, *notes))
    shown, kind = row.pairs, row.standard.kind
    if kind in ("reflect", "device") and not choice.pairs:  # which need show no through paths
        thru = sweeps.current_for(session, row, row.fixture.thru.id, use_latest=False)
        shown = (thru and thru.pairs) or shown
    sweep = mode_of(data, cast(Mode, choice.mode or row.mode), choice.pairs, shown)
    if kind == "reflect":  # it has no transmission to compare with
        sweep = replace(sweep, warnings=_less_choice(sweep.warnings))
    return replace(sweep, name=row.id)


def mode_of(four_port: FourPort, mode: Mode, overruled: str | None, shown: str | None) -> Sweep:
    """Return a mode, with a note on its pairs. It refuses no port order: a capture must be kept."""
    text = overruled or shown
    pairs = renumbered(parse_pairs(text)) if text else PORT_ORDERS[0]
    if overruled:
        order = Note("port_order", f"The {mode} mode was taken between the set pairs {overruled}.")
    else:
        order = port_order_note(mode, pairs) if shown else _UNKNOWN_ORDER
    warnings = (*_less_choice(four_port.warnings), order)
    return mode_sweep(replace(four_port, warnings=warnings), mode, pairs)


def of_concern(sweep: Sweep) -> list[str]:
    """Return a mode's warnings but for a port order that is not in doubt, which analyses state."""
    return [w for w in sweep.warnings if w is _UNKNOWN_ORDER or _code(w) != "port_order"]


def _code(warning: str) -> str | None:
    return getattr(warning, "code", None)


def _less_choice(warnings: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(each for each in warnings if _code(each) not in _OF_A_CHOICE)


def _other_mode(row: SweepRow, choice: Choice) -> Note:
    held = f"only the {row.mode} mode" if row.mode else "only two ports"
    text = f"It holds {held}, but the fixture's mode is {choice.mode}. Measure all four ports."
    return Note("other_mode", text, EVERYWHERE)
