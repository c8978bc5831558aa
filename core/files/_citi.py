"""CITIfile A.01.00 and A.01.01, as analyzers and circuit simulators write them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import FileFormatError, LimitError
from . import limits
from ._contents import (
    SAVE_AS_TOUCHSTONE,
    Contents,
    Form,
    Parameters,
    check_magnitudes,
    port_references,
    to_complex,
)
from ._numbers import Rows, damaged_row, scan, to_number
from ._remarks import heed_remarks, top_lines
from ._text import Line, head, quoted, without_comments

_FORMS: dict[str, Form] = {
    "RI": "ri",
    "MAGANGLE": "ma",
    "MA": "ma",
    "DBANGLE": "db",
    "DB": "db",
}
_ARRAY = re.compile(r"DATA\s+(\S.*?)\s+(\w+)")
_S_NAME = re.compile(r"S(?:\[(\d{1,2}), ?(\d{1,2})\]|(\d)(\d))?")
_PORT_NAME = re.compile(r"PORTZ\[(\d{1,2})\]")
_MAX_ARRAYS = 1000


@dataclass
class _Package:
    """One `CITIFILE` header with its data. A file may hold several."""

    variables: list[tuple[str, int]] = field(default_factory=list)
    axes: list[FloatArray] = field(default_factory=list)
    arrays: list[Line] = field(default_factory=list)
    blocks: list[tuple[Line, Rows]] = field(default_factory=list)


def is_citi(text: bytes) -> bool:
    start = head(text).lower()
    return b"citifile" in start and bool(re.search(rb'(?m)^[ \t"]*citifile[ \t,;]+a[.,]', start))


def read_citi(text: bytes) -> Contents:
    packages = [package for package in _packages(text) if package.arrays]
    sweeps = [contents for package in packages if (contents := _contents(package)).s]
    if not sweeps:
        raise FileFormatError(
            f"The CITI file has no DATA named like S[2,1], so it holds no S-parameters. "
            f"{SAVE_AS_TOUCHSTONE}"
        )
    first = sweeps[0]
    for other in sweeps[1:]:
        if first.s.keys() & other.s.keys() or not np.array_equal(
            first.frequency_hz, other.frequency_hz
        ):
            raise FileFormatError(
                f"The CITI file holds {len(sweeps)} different sweeps. Keep one sweep in each file."
            )
        first.s |= other.s
        first.reference_ohm |= other.reference_ohm
    heed_remarks(top_lines(text), first)
    return first


def _packages(text: bytes) -> list[_Package]:
    rows, words = scan(without_comments(text))
    lines = (Line(number, text.upper()) for number, text in words if not text.startswith("#"))
    packages: list[_Package] = []
    used = 0
    for line in lines:
        keyword, *arguments = re.findall(r'[^\s;"]+', line.text) or [""]
        if keyword == "CITIFILE":
            packages.append(_Package())
        elif not packages:
            continue
        elif keyword == "VAR":
            packages[-1].variables.append(_variable(line, arguments))
        elif keyword == "DATA":
            packages[-1].arrays.append(line)
        elif keyword == "SEG_LIST_BEGIN":
            packages[-1].axes.append(_segments(line, lines))
        elif keyword in ("BEGIN", "VAR_LIST_BEGIN"):
            block = _block(line, next(lines, None), rows)
            if keyword == "BEGIN":
                packages[-1].blocks.append((line, block))
            else:
                packages[-1].axes.append(block.values)
            if (used := used + 1) > _MAX_ARRAYS:
                raise LimitError(f"The CITI file has more than {_MAX_ARRAYS:,} arrays.")
    return packages


def _variable(line: Line, arguments: list[str]) -> tuple[str, int]:
    if len(arguments) != 3 or not re.fullmatch(r"[1-9][0-9]{0,8}", arguments[2]):
        raise FileFormatError(f"Line {line.number} should read like 'VAR FREQ MAG 201'.")
    return arguments[0], int(arguments[2])


def _segments(begin: Line, lines: Iterator[Line]) -> FloatArray:
    segments, total = [np.empty(0)], 0
    for line in lines:
        if line.text == "SEG_LIST_END":
            return np.concatenate(segments)
        keyword, *words = line.text.replace(",", ".").split() or [""]
        numbers = [number for word in words if (number := to_number(word)) is not None]
        if keyword != "SEG" or len(words) != 3 or len(numbers) != 3 or not numbers[2] >= 1:
            raise FileFormatError(f"Line {line.number} should read like 'SEG 1e9 2e9 201'.")
        if (total := total + numbers[2]) > limits.MAX_POINTS:
            raise LimitError(
                f"Line {line.number} passes the limit of {limits.MAX_POINTS:,} points."
            )
        segments.append(np.linspace(numbers[0], numbers[1], int(numbers[2])))
    raise FileFormatError(f"The list on line {begin.number} has no end: the file is cut short.")


def _block(begin: Line, end: Line | None, rows: Rows) -> Rows:
    if end is None:
        raise FileFormatError(f"The list on line {begin.number} has no end: the file is cut short.")
    if end.text not in ("END", "VAR_LIST_END"):
        raise damaged_row(end)
    block = rows.between(begin.number, end.number)
    if end.text == "VAR_LIST_END":
        _check_width(block, 1)
    return block


def _check_width(block: Rows, width: int) -> None:
    wrong = np.flatnonzero(block.counts != width)
    if wrong.size:
        raise FileFormatError(
            f"Line {block.lines[wrong[0]]} has {block.counts[wrong[0]]} numbers, not {width}."
        )


def _contents(package: _Package) -> Contents:
    if len(package.blocks) != len(package.arrays):
        raise FileFormatError(
            f"The header from line {package.arrays[0].number} on declares {len(package.arrays)} "
            f"arrays, but {len(package.blocks)} follow. The file is cut short or was edited."
        )
    s: Parameters = {}
    impedances: dict[int, ComplexArray] = {}
    frequency_hz = np.empty(0)
    for line, (begin, block) in zip(package.arrays, package.blocks, strict=True):
        match = _ARRAY.fullmatch(line.text)
        if match is None:
            raise FileFormatError(f"Line {line.number} should read like 'DATA S[2,1] RI'.")
        parameter, port = _S_NAME.fullmatch(match[1]), _PORT_NAME.fullmatch(match[1])
        if not parameter and not port:
            continue
        frequency_hz = _frequencies(package)
        if port and match[2] in ("MAG", "REAL") and block.values.size == frequency_hz.size:
            values = block.values.astype(np.complex128)
        else:
            values = _values(line, match[2], begin, block, frequency_hz.size)
        if port:
            impedances[int(port[1])] = values
        elif parameter:
            row, column = [int(digits) for digits in parameter.groups() if digits] or (1, 1)
            if s.setdefault((row, column), values) is not values:
                raise FileFormatError(f"Line {line.number} declares S{row}{column} a second time.")
    contents = Contents("citi", frequency_hz, s)
    port_references(impedances, contents)
    return contents


def _frequencies(package: _Package) -> FloatArray:
    names = [name for name, _ in package.variables]
    index = next((i for i, name in enumerate(names) if name in ("FREQ", "FREQUENCY")), None)
    if index is None or len(package.axes) != len(names):
        raise FileFormatError(f"The CITI file does not list its frequencies. {SAVE_AS_TOUCHSTONE}")
    for name, count in package.variables:
        if name != names[index] and count > 1:
            raise FileFormatError(
                f"The CITI file holds {count} sweeps, one for each value of {quoted(name)}. "
                f"Keep one sweep in each file."
            )
    declared, axis = package.variables[index][1], package.axes[index]
    if axis.size != declared:
        raise FileFormatError(
            f"VAR declares {declared:,} frequencies, but {axis.size:,} are listed."
        )
    return axis


def _values(line: Line, form: str, begin: Line, block: Rows, points: int) -> ComplexArray:
    if form not in _FORMS:
        raise FileFormatError(
            f"Line {line.number} has the format {quoted(form)}; RI, MAGANGLE or DBANGLE is needed."
        )
    _check_width(block, 2)
    if len(block) != points:
        raise FileFormatError(
            f"The array on line {begin.number} has {len(block):,} values "
            f"for {points:,} frequencies."
        )
    first, second = block.values[::2], block.values[1::2]
    if _FORMS[form] == "ma":
        check_magnitudes(first, block.lines, f"Line {line.number} says {form}")
    return to_complex(first, second, _FORMS[form])
