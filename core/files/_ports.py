"""Choose the two-port in a file that holds more: two of its ports, or a mode of two pairs."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..errors import FileFormatError, InputError
from ..mixed_mode import (
    PORT_ORDERS,
    REFERENCE_FACTOR,
    FourPort,
    Mode,
    Pairs,
    find_pairs,
    format_pairs,
    mode_matrix,
    mode_sweep,
    renumbered,
    single_leg,
)
from ..sweep import Sweep
from ._contents import Contents
from ._points import sound_points
from ._two_port import choose_ports, two_port

_QUARTERS: dict[Mode, str] = {"differential": "sdd", "common": "scc"}
_CHOOSE_MODE = "--mode differential or --mode common (or set a fixture's `mode`)"


class Chosen(NamedTuple):
    """A two-port; if it is a mode of four ports, also their pairs and their data."""

    sweep: Sweep
    pairs: Pairs | None = None
    four_port: FourPort | None = None


def chosen_sweep(
    contents: Contents, ports: tuple[int, int] | None, mode: Mode | None, pairs: Pairs | None
) -> Chosen:
    if contents.modes and not (contents.s and (mode is None or len(contents.s) >= 16)):
        if sum(map(len, contents.modes.values())) < 16:
            return Chosen(two_port(_stated_mode(contents, mode), ports))
        contents = _single_ended(contents)
    if mode is not None and len(contents.ports) > 2:
        return _mode_of(contents, mode, pairs or contents.pairs)
    if mode is not None:
        raise FileFormatError(
            f"The {mode} mode needs four ports, but the file holds {len(contents.ports)}. If it "
            f"holds that mode already, name no mode, on the command line or in its fixture."
        )
    if ports is None and len(contents.ports) == 4 and len(contents.s) == 16:
        raise _choice_needed(contents)
    sweep = two_port(contents, ports)
    ends = choose_ports(contents, ports)
    others = [port for port in contents.ports if port not in ends]
    entries = list(product(others, ends))
    if not any(entry in contents.s for entry in entries):
        return Chosen(sweep)
    absent = np.zeros(contents.frequency_hz.size, dtype=np.complex128)
    waves = np.nan_to_num(np.column_stack([contents.s.get(entry, absent) for entry in entries]))
    return Chosen(single_leg(sweep, _rising(contents, waves, sweep).reshape(len(sweep), -1, 2)))


def _rising(contents: Contents, values: np.ndarray, sweep: Sweep) -> np.ndarray:
    """Return the rows of `values` at the points that the sweep kept."""
    order = np.argsort(contents.frequency_hz, kind="stable")
    return values[order[np.searchsorted(contents.frequency_hz[order], sweep.frequency_hz)]]


def _four_port(contents: Contents, ports: list[int]) -> FourPort:
    entries = list(product(ports, ports))
    if missing := [entry for entry in entries if entry not in contents.s]:
        raise FileFormatError(
            f"S{missing[0][0]}{missing[0][1]} is missing, but a mode needs all 16 S-parameters of "
            f"its four ports.{contents.unread_columns()}"
        )
    frequency_hz, values = sound_points(contents, np.column_stack([contents.s[e] for e in entries]))
    return FourPort(
        frequency_hz,
        values.reshape(-1, 4, 4),
        tuple(map(contents.reference, ports)),
        tuple(dict.fromkeys(contents.warnings)),
    )


def _mode_of(contents: Contents, mode: Mode, pairs: Pairs | None) -> Chosen:
    held = contents.ports
    if pairs is None:
        if held != [1, 2, 3, 4]:
            raise FileFormatError(
                f"The file holds the ports {', '.join(map(str, held))}. Name the input's pair "
                f"and the output's, as in --pairs 1,3:2,4."
            )
        four_port = _four_port(contents, held)
        return Chosen(mode_sweep(four_port, mode), find_pairs(four_port), four_port)
    ports = [*pairs[0], *pairs[1]]
    if not set(ports) <= set(held):
        raise InputError(
            f"The pairs {format_pairs(pairs)} were asked for, but the file's ports are "
            f"{', '.join(map(str, held))}."
        )
    four_port = _four_port(contents, sorted(ports))
    return Chosen(mode_sweep(four_port, mode, renumbered(pairs)), pairs, four_port)


def _choice_needed(contents: Contents) -> FileFormatError:
    held = contents.ports
    pairs = find_pairs(_four_port(contents, held)) or PORT_ORDERS[0]
    return FileFormatError(
        f"The file holds 4 ports. For a coupled pair, give {_CHOOSE_MODE}. For a single line, say "
        f"which two ports are its ends, as in --ports {held[0]},{held[pairs[1][0] - 1]}."
    )


def _stated_mode(contents: Contents, mode: Mode | None) -> Contents:
    """Return a mode that the file lists as such. Asked for, it has a mode's usual reference."""
    held: list[Mode] = [each for each, name in _QUARTERS.items() if name in contents.modes]
    if mode is None and len(held) > 1:
        raise FileFormatError(f"The file holds both modes of a pair. Give {_CHOOSE_MODE}.")
    if not held or mode not in (None, *held):
        raise FileFormatError(
            f"The file holds {' and '.join(map(str.capitalize, contents.modes))}, but not the "
            f"{mode or 'differential or common'} mode."
        )
    own = replace(contents, s=contents.modes[_QUARTERS[mode or held[0]]])
    if mode and not own.reference_ohm:
        own.reference_ohm = {
            port: own.reference(port) * REFERENCE_FACTOR[mode] for port in own.ports
        }
    return own


def _single_ended(contents: Contents) -> Contents:
    ends = sorted(
        {port for quarter in contents.modes.values() for pair in quarter for port in pair}
    )
    if len(ends) != 2:
        raise FileFormatError(f"The file's modes have {len(ends)} ports, but two are needed.")
    waves = list(product("dc", ends))
    mixed = np.array([[contents.modes[f"s{a}{b}"][i, j] for b, j in waves] for a, i in waves])
    matrix = mode_matrix(PORT_ORDERS[0])
    s = matrix.T @ mixed.transpose(2, 0, 1) @ matrix
    entries = {(i + 1, j + 1): s[:, i, j] for i, j in np.ndindex(4, 4)}
    return replace(contents, s=entries, modes={}, pairs=PORT_ORDERS[0])
