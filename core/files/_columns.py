"""Tell from a column's name what it holds, and join named columns into S-parameters.

A name counts only if each of its words is understood, so that "S21 uncertainty (dB)" is never
taken for S21.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray, IndexArray
from ..errors import FileFormatError
from ._contents import (
    HERTZ,
    SAVE_AS_TOUCHSTONE,
    Contents,
    check_magnitudes,
    in_hertz,
    measured,
    place,
    to_complex,
    wraps_like_radians,
)
from ._text import quoted

_TRACE = re.compile(r"(?:trc|trace|tr)[ _]?[0-9]+|ch[0-9]+")
_PARAMETER = re.compile(r"s[ _]?[(\[]?([0-9]{1,2}(?=[,_][0-9])|[0-9])[,_]? ?([0-9]{1,2})(?![0-9])")
_SCIKIT_RF = re.compile(r"s_([a-z]+) ([0-9])([0-9])")
_FREQUENCY_WORDS = {"f", "freq", "freqs", "frequency", "frequencies", "frequenz", "stimulus"}
_FILLERS = {"u", "unit", "units", "part", "in", "of", "value", "values", "data", "unwrapped"}
_MEANINGS = {
    word: meaning
    for meaning, words in {
        "re": "re real r realteil",
        "im": "im imag imaginary i imaginärteil",
        "db": "db logmag log logm mlog dbmag magdb",
        "mag": "mag magnitude abs amplitude amp betrag m",
        "lin": "lin linear linmag mlin",
        "phase": "phase ang angle arg pha ph phi cang winkel",
        "deg": "deg degree degrees grad °",
        "rad": "rad radian radians",
    }.items()
    for word in words.split()
}
_PARTS = {
    frozenset(meanings.split()): part
    for part, spellings in {
        "complex": [""],
        "re": ["re", "re lin"],
        "im": ["im", "im lin"],
        "db": ["db", "db mag"],
        "mag": ["mag", "lin", "mag lin"],
        "deg": ["deg", "phase deg"],
        "rad": ["rad", "phase rad"],
        "phase": ["phase"],
    }.items()
    for meanings in spellings
}
_LOWEST_UNNAMED_HZ = 1e7


@dataclass(frozen=True)
class Heading:
    """What a column holds.

    `part` is "frequency", with its `unit` if named; "reference"; or, of the S-parameter at
    `ports`, one of "complex", "re", "im", "db", "mag", "deg", "rad" and "phase" (no unit named).
    """

    name: str
    part: str
    ports: tuple[int, int] | None = None
    unit: str | None = None


Column = tuple[Heading, FloatArray | ComplexArray]


def heading(name: str) -> Heading | None:
    """Return what a column of this name holds, or None if it is of no use."""
    text = _TRACE.sub(" ", name[:200].lower().replace("º", "°"))
    text = _SCIKIT_RF.sub(r"s\2\3 \1", text)
    parameters = list(_PARAMETER.finditer(text))
    words = set(re.findall(r"[a-zä]+|°", _PARAMETER.sub(" ", text))) - _FILLERS
    if len(parameters) == 1 and words <= _MEANINGS.keys():
        meanings = {_MEANINGS[word] for word in words} | ({"mag"} if "|" in text else set())
        part = _PARTS.get(frozenset(meanings))
        row, column = map(int, parameters[0].groups())
        return Heading(name, part, (row, column)) if part and row and column else None
    if parameters or not words:
        return None
    if words - {"ohm", "ohms"} in ({"reference"}, {"reference", "impedance"}) or re.fullmatch(
        r"z_?0\W*(_?ohms?)?\W*", text.strip()
    ):
        return Heading(name, "reference")
    words = {piece for word in words for piece in _split_unit(word)}
    units = words & HERTZ.keys()
    if len(units) <= 1 and words - units <= _FREQUENCY_WORDS:
        return Heading(name, "frequency", unit=next(iter(units), None))
    return None


def join_columns(format: str, columns: Sequence[Column], lines: IndexArray | None) -> Contents:
    """Return the contents of a table whose columns have one length."""
    warnings: list[str] = []
    contents = Contents(format, _frequencies(columns, lines, warnings), {}, lines, {}, warnings)
    parts: dict[tuple[int, int], dict[str, Column]] = {}
    for column in columns:
        head, values = column
        if head.ports is not None:
            earlier = parts.setdefault(head.ports, {}).setdefault(head.part, column)
            if not np.array_equal(earlier[1], values, equal_nan=True):
                raise FileFormatError(
                    f"The columns {quoted(earlier[0].name)} and {quoted(head.name)} name the same "
                    f"thing but differ, as two sweeps would. Keep one sweep in each file."
                )
    _check_degrees(columns)
    degrees = _degrees_are_evident(columns)
    for ports, found in parts.items():
        contents.s[ports] = _parameter(ports, found, lines)
    if not degrees and any(_angle_part(found) == "phase" for found in parts.values()):
        warnings.append("The phase columns name no unit; degrees were assumed.")
    for head, values in columns:
        if head.part == "reference":
            if not (values == values[0].real).all():
                raise FileFormatError(f"{quoted(head.name)} must hold one real resistance.")
            contents.reference_ohm = dict.fromkeys(contents.ports, float(values[0].real))
    return contents


def _split_unit(word: str) -> tuple[str, ...]:
    match = re.fullmatch(r"(f|freq|frequency)([kmgt]?hz)", word)
    return match.groups() if match else (word,)


def _frequencies(
    columns: Sequence[Column], lines: IndexArray | None, warnings: list[str]
) -> FloatArray:
    found = [(head, values.real) for head, values in columns if head.part == "frequency"]
    if not found:
        raise FileFormatError("No column is named as the frequency, like 'frequency_hz'.")
    named = [(head, in_hertz(values, HERTZ[head.unit])) for head, values in found if head.unit]
    (first, frequency_hz), *others = named or found
    for head, values in others:
        differing = np.flatnonzero(~np.isclose(values, frequency_hz, rtol=1e-5, equal_nan=True))
        if differing.size:
            raise FileFormatError(
                f"{quoted(first.name)} and {quoted(head.name)} differ on "
                f"{place(lines, differing[0])}. All traces need the same frequencies."
            )
    if not named:
        if measured(frequency_hz).max() < _LOWEST_UNNAMED_HZ:
            raise FileFormatError(
                f"The frequency column {quoted(first.name)} names no unit, and its values do not "
                f"show one. Name it like 'frequency_ghz' or 'Freq (MHz)'."
            )
        # The ZVA's export has no unit, and is always in hertz.
        if not any("trc" in head.name.lower() for head, _ in columns):
            warnings.append("The frequency column names no unit; hertz were assumed.")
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


def _parameter(
    ports: tuple[int, int], found: dict[str, Column], lines: IndexArray | None
) -> ComplexArray:
    values = {part: column.real for part, (_, column) in found.items()}
    if "re" in found and "im" in found:
        return to_complex(values["re"], values["im"], "ri")
    angle = _angle_part(found)
    if angle and ("db" in found or "mag" in found):
        degrees = np.degrees(values[angle]) if angle == "rad" else values[angle]
        if "db" in found:
            return to_complex(values["db"], degrees, "db")
        why = f"{quoted(found['mag'][0].name)} does not say dB"
        check_magnitudes(values["mag"], lines, why)
        return to_complex(values["mag"], degrees, "ma")
    if "complex" in found and np.iscomplexobj(whole := found["complex"][1]):
        return to_complex(whole.real, whole.imag, "ri")
    names = " and ".join(quoted(head.name) for head, _ in found.values())
    raise FileFormatError(
        f"S{ports[0]}{ports[1]} needs a real and an imaginary part, or a magnitude and a phase, "
        f"but has only {names}. {SAVE_AS_TOUCHSTONE}"
    )
