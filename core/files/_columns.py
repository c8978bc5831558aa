"""Join named columns into S-parameters."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..arrays import ComplexArray, FloatArray, IndexArray
from ..errors import FileFormatError, LimitError
from . import limits
from ._column_names import Heading
from ._contents import (
    ALL_PORTS,
    HERTZ,
    SAVE_AS_TOUCHSTONE,
    Contents,
    Parameters,
    check_magnitudes,
    immittance_to_s,
    in_hertz,
    measured,
    place,
    port_references,
    to_complex,
    wraps_like_radians,
)
from ._text import listed, quoted

_LOWEST_UNNAMED_HZ = 1e7

Column = tuple[Heading, FloatArray | ComplexArray]


def join_columns(
    format: str, columns: Sequence[Column], lines: IndexArray | None, unread: Sequence[str] = ()
) -> Contents:
    """Return the contents of a table whose columns have one length."""
    contents = Contents(format, np.empty(0), {}, lines, unread=list(unread))
    contents.frequency_hz = _frequencies(columns, contents)
    columns = _with_decibels_named(_of_one_kind(columns), contents)
    numbers = _port_numbers(columns, contents)
    _read_references(columns, numbers, contents)
    parts: dict[tuple[str, int, int], dict[str, Column]] = {}
    # A phase may be listed both wrapped and unwrapped.
    for column in sorted(columns, key=_is_unwrapped):
        head, values = column
        if head.ports is None:
            continue
        key = head.kind, numbers[head.ports[0]], numbers[head.ports[1]]
        earlier = parts.setdefault(key, {}).setdefault(head.part, column)
        alike = _is_unwrapped(earlier) == _is_unwrapped(column)
        if alike and not np.array_equal(earlier[1], values, equal_nan=True):
            raise FileFormatError(
                f"The columns {quoted(earlier[0].name)} and {quoted(head.name)} name the same "
                f"thing but differ, as two sweeps would. Keep one sweep in each file."
            )
    columns = [column for found in parts.values() for column in found.values()]
    _check_degrees(columns)
    degrees = _degrees_are_evident(columns)
    kinds: dict[str, Parameters] = {}
    for (kind, row, column), found in parts.items():
        name = f"{kind.capitalize()}{row}{column}"
        kinds.setdefault(kind, {})[row, column] = _parameter(name, found, contents)
    if not degrees and any(_angle_part(found) == "phase" for found in parts.values()):
        contents.warnings.append("The phase columns name no unit; degrees were assumed.")
    for kind, parameters in kinds.items():
        if kind in ("y", "z"):
            contents.s = _converted(kind, parameters, contents)
        elif kind == "s":
            contents.s = parameters
        else:
            contents.modes[kind] = parameters
    return contents


def _is_unwrapped(column: Column) -> bool:
    return "unwrapped" in column[0].name.lower()


def _of_one_kind(columns: Sequence[Column]) -> list[Column]:
    """Keep S, Y or Z, whichever has the most entries; S where they have as many."""
    heads = [head for head, _ in columns if head.ports]
    best = max("syz", key=lambda kind: len({h.ports for h in heads if h.kind[0] == kind}))
    return [(head, values) for head, values in columns if not head.ports or head.kind[0] == best]


def _with_decibels_named(columns: list[Column], contents: Contents) -> list[Column]:
    """Take magnitudes that name no unit as decibels, if most of them are negative."""
    whole = {(head.kind, head.ports) for head, _ in columns if head.part in ("im", "db", "lin")}
    bare = [c for c in columns if c[0].part == "mag" and (c[0].kind, c[0].ports) not in whole]
    if not bare or np.mean([measured(values.real) < 0 for _, values in bare]) < 0.5:
        return columns
    contents.warnings.append(
        f"The magnitudes, such as {quoted(bare[0][0].name)}, name no unit and most are negative, "
        f"so dB was assumed."
    )
    heads = {head for head, _ in bare}
    return [(replace(head, part="db") if head in heads else head, v) for head, v in columns]


def _port_numbers(columns: Sequence[Column], contents: Contents) -> dict[str, int]:
    """Number the ports by the digits in their names or, failing that, in alphabetical order."""
    names = sorted({name for head, _ in columns for name in head.ports or ()})
    if len(names) > limits.MAX_PORTS:
        raise LimitError(f"The file has {len(names):,} ports; the limit is {limits.MAX_PORTS}.")
    digits = [re.fullmatch(r"[^0-9]*([1-9][0-9]?)(?:_t1)?", name) for name in names]
    numbers = [int(match[1]) for match in digits if match]
    if len(set(numbers)) == len(names):
        return dict(zip(names, numbers, strict=True))
    contents.warnings.append(f"The ports were numbered in the order {listed(names)}.")
    return {name: number for number, name in enumerate(names, 1)}


def _read_references(
    columns: Sequence[Column], numbers: dict[str, int], contents: Contents
) -> None:
    impedances: dict[int, ComplexArray] = {}
    for head, values in columns:
        if head.part == "reactance" and measured(values.real).any():
            contents.warn_of_complex_references()
        elif head.part == "reference" and head.port is None:
            if not (values == values[0].real).all():
                raise FileFormatError(f"{quoted(head.name)} must hold one real resistance.")
            contents.reference_ohm[ALL_PORTS] = float(values[0].real)
        elif head.part == "reference" and head.port in numbers:
            impedances[numbers[head.port]] = values.astype(np.complex128)
    port_references(impedances, contents)


def _converted(kind: str, parameters: Parameters, contents: Contents) -> Parameters:
    """Return the S-parameters of Y or Z. Any reference is right for them, so it is stated."""
    ports = sorted({port for pair in parameters for port in pair})
    entries = list(product(ports, ports))
    if missing := [entry for entry in entries if entry not in parameters]:
        raise FileFormatError(
            f"{kind.upper()}{missing[0][0]}{missing[0][1]} is missing, and S-parameters need the "
            f"whole matrix.{contents.unread_columns()}"
        )
    contents.reference_ohm = {port: contents.reference(port) for port in ports}
    matrices = np.column_stack([parameters[entry] for entry in entries])
    ohms = np.array([*contents.reference_ohm.values()])
    s = immittance_to_s(matrices.reshape(-1, len(ports), len(ports)), kind, ohms)
    return dict(zip(entries, s.reshape(len(s), -1).T, strict=True))


def _frequencies(columns: Sequence[Column], contents: Contents) -> FloatArray:
    found = [(head, values.real) for head, values in columns if head.part == "frequency"]
    if not found:
        raise FileFormatError(
            f"No column is named as the frequency, like 'frequency_hz'.{contents.unread_columns()}"
        )
    named = [(head, in_hertz(values, HERTZ[head.unit])) for head, values in found if head.unit]
    (first, frequency_hz), *others = named or found
    for head, values in others:
        differing = np.flatnonzero(~np.isclose(values, frequency_hz, rtol=1e-5, equal_nan=True))
        if differing.size:
            raise FileFormatError(
                f"{quoted(first.name)} and {quoted(head.name)} differ on "
                f"{place(contents.lines, differing[0])}. All traces need the same frequencies."
            )
    if not named:
        if measured(frequency_hz).max() < _LOWEST_UNNAMED_HZ:
            raise FileFormatError(
                f"The frequency column {quoted(first.name)} names no unit, and its values do not "
                f"show one. Name it like 'frequency_ghz' or 'Freq (MHz)'."
            )
        # The ZVA's export and METAS's ("S[1,1]re") have no unit, and are always in hertz.
        if not any(re.search(r"trc|\]re$", head.name.lower()) for head, _ in columns):
            contents.warnings.append("The frequency column names no unit; hertz were assumed.")
    return frequency_hz


def _angle_part(found: dict[str, Column]) -> str | None:
    if "re" in found and "im" in found:
        return None
    return next((part for part in ("deg", "rad", "phase") if part in found), None)


def _check_degrees(columns: Sequence[Column]) -> None:
    angles = [column for column in columns if column[0].part == "deg"]
    if angles and wraps_like_radians(np.column_stack([values.real for _, values in angles])):
        raise FileFormatError(
            f"{quoted(angles[0][0].name)} says degrees, but wraps as radians do. "
            f"Name the phase columns like 'S21_rad'."
        )


def _degrees_are_evident(columns: Sequence[Column]) -> bool:
    """Return whether phases with no unit wrap as degrees do; refuse those that may be radians."""
    complete = {head.ports for head, _ in columns if head.part in ("im", "deg", "rad")}
    unnamed = [c for c in columns if c[0].part == "phase" and c[0].ports not in complete]
    if not unnamed:
        return True
    angles = measured(np.column_stack([values.real for _, values in unnamed]))
    if 0 < np.abs(angles).max() <= 2 * np.pi + 0.01:
        raise FileFormatError(
            f"{quoted(unnamed[0][0].name)} names no unit, and could be in radians or degrees. "
            f"Name the phase columns like 'S21_rad' or 'S21_deg'."
        )
    return bool(np.abs(angles).max() <= 360 and (np.abs(np.diff(angles, axis=0)) > 180).any())


def _parameter(name: str, found: dict[str, Column], contents: Contents) -> ComplexArray:
    values = {
        part: column.real * (head.scale if part in ("re", "im", "lin", "mag") else 1)
        for part, (head, column) in found.items()
    }
    if "re" in found and "im" in found:
        return to_complex(values["re"], values["im"], "ri")
    angle = _angle_part(found)
    size = next((part for part in ("db", "lin", "mag") if part in found), None)
    if angle and size:
        degrees = np.degrees(values[angle]) if angle == "rad" else values[angle]
        if size != "db":
            why = f"{quoted(found[size][0].name)} does not say dB"
            check_magnitudes(values[size], contents.lines, why)
        return to_complex(values[size], degrees, "db" if size == "db" else "ma")
    if "complex" in found and np.iscomplexobj(whole := found["complex"][1]):
        return to_complex(whole.real, whole.imag, "ri") * found["complex"][0].scale
    names = " and ".join(quoted(head.name) for head, _ in found.values())
    raise FileFormatError(
        f"{name} needs a real and an imaginary part, or a magnitude and a phase, but has only "
        f"{names}.{contents.unread_columns()} {SAVE_AS_TOUCHSTONE}"
    )
