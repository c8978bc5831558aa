"""Take a two-port sweep out of a file's contents, if all of it was really measured."""

import numpy as np

from ..arrays import ComplexArray
from ..errors import FileFormatError, InputError
from ..sweep import Sweep
from ._contents import SAVE_AS_TOUCHSTONE, Contents
from ._points import sound_points

# Analyzers fill a parameter that they did not measure with zero, −200 dB or another constant.
_FILLER_MAGNITUDE = 1.01e-10
_SIGNAL_MAGNITUDE = 1e-6
# A receiver that was not driven reads over 40 dB below one that was, and at random.
_NOISE_LEVEL, _NOISE_COHERENCE, _FEWEST_FOR_NOISE = 0.01, 0.7, 8
_MEASURE_BOTH_WAYS = "Measure all four S-parameters, with a full two-port sweep."
_OR_FLIP = (
    "On a one-path analyzer, sweep the standard turned round too, and join the two with "
    "`halfwave analyze --flipped` or `read_sweep(flipped=…)`."
)


def two_port(contents: Contents, ports: tuple[int, int] | None) -> Sweep:
    first, second = choose_ports(contents, ports)
    _check_measured(contents, first, second)
    pairs = [(first, first), (first, second), (second, first), (second, second)]
    frequency_hz, values = sound_points(
        contents, np.column_stack([contents.s[pair] for pair in pairs])
    )
    return Sweep(
        frequency_hz,
        values.reshape(-1, 2, 2),
        (contents.reference(first), contents.reference(second)),
        warnings=tuple(dict.fromkeys(contents.warnings)),
    )


def choose_ports(contents: Contents, ports: tuple[int, int] | None) -> tuple[int, int]:
    held = contents.ports
    if len(held) == 1:
        raise FileFormatError(
            f"The file holds one port only, but a two-port sweep is needed."
            f"{contents.unread_columns()} {SAVE_AS_TOUCHSTONE}"
        )
    if ports is None:
        if len(held) > 2:
            raise FileFormatError(
                f"The file holds {len(held)} ports. Say which two ports are the ends of the "
                f"line, as in --ports {held[0]},{held[1]}."
            )
        return held[0], held[1]
    if len(ports) != 2 or ports[0] == ports[1] or not set(ports) <= set(held):
        raise InputError(
            f"Ports {','.join(map(str, ports))} were asked for, but two different ones of the "
            f"file's ports are needed: {', '.join(map(str, held))}."
        )
    return ports[0], ports[1]


def is_blank(values: ComplexArray | None) -> bool:
    """Return whether a parameter is absent, missing throughout, or nothing but zero."""
    return values is None or not (np.abs(values) > _FILLER_MAGNITUDE).any()


def _is_signal(values: ComplexArray | None) -> bool:
    return values is not None and bool((np.abs(values) > _SIGNAL_MAGNITUDE).any())


def _is_filler(values: ComplexArray | None, opposite: ComplexArray | None) -> bool:
    if values is None or opposite is None or is_blank(values):
        return is_blank(values) and _is_signal(opposite)
    constant = values.size > 2 and (values == values[0]).all()
    return bool(constant and np.nanmax(np.abs(opposite - opposite[0]), initial=0) > 1e-3)


def _is_noise(values: ComplexArray | None, driven: ComplexArray | None) -> bool:
    if values is None or driven is None or values.size < _FEWEST_FOR_NOISE:
        return False
    if not np.nansum(np.abs(values)) < _NOISE_LEVEL * np.nansum(np.abs(driven)):
        return False
    turns = values[1:] * values[:-1].conj()
    return bool(np.abs(np.nansum(turns)) < _NOISE_COHERENCE * np.nansum(np.abs(turns)))


def _check_measured(contents: Contents, first: int, second: int) -> None:
    s = contents.s
    for direction, to, source in (("reverse", first, second), ("forward", second, first)):
        across, opposite = s.get((to, source)), s.get((source, to))
        if _is_filler(across, opposite):
            lack = "is not in the file" if across is None else "holds no measurement"
            state = f"S{to}{source} {lack}"
        # An amplifier's S12 may be noise, but then its S22 is not.
        elif _is_noise(across, opposite) and _is_noise(s.get((source, source)), opposite):
            state = f"S{to}{source} and S{source}{source} hold only noise"
        else:
            continue
        unread = contents.unread_columns() if across is None else ""
        raise FileFormatError(
            f"The {direction} direction was not measured: {state}.{unread} {_MEASURE_BOTH_WAYS} "
            f"{_OR_FLIP}"
        )
    for pair in ((first, first), (second, first), (first, second), (second, second)):
        if pair not in s or not np.isfinite(s[pair]).any():
            raise FileFormatError(
                f"S{pair[0]}{pair[1]} is missing.{contents.unread_columns()} {_MEASURE_BOTH_WAYS}"
            )
    for port, other in ((first, second), (second, first)):
        if not (is_blank(s[port, port]) and _is_signal(s[other, other])):
            continue
        # A reflect standard has no transmission either, but it reflects at both ports.
        if is_blank(s[first, second]):
            raise FileFormatError(
                f"The file holds one port only: all but S{other}{other} is zero. "
                f"{_MEASURE_BOTH_WAYS}"
            )
        contents.warnings.append(f"S{port}{port} is zero throughout, as if it was not measured.")
