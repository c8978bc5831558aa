"""The bracketed keywords of Touchstone 2.0 and 2.1."""

import re
from dataclasses import dataclass
from math import inf

import numpy as np

from ..arrays import FloatArray
from ..errors import FileFormatError, LimitError
from . import limits
from ._numbers import Rows, to_number
from ._text import Line, quoted

_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_KNOWN = {
    "version",
    "number of ports",
    "two port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "mixed mode order",
    "network data",
    "noise data",
    "end",
}


@dataclass(frozen=True)
class Keywords:
    """What the keywords state. The network data lies strictly between the lines of `span`."""

    ports: int
    points: int | None
    order: str | None
    matrix: str
    reference_ohm: tuple[float, ...]
    mode_matrix: FloatArray | None
    span: tuple[float, float]


def keyword_of(text: str) -> str | None:
    """Return the keyword that starts a line, in lower case and with plain spaces."""
    match = _KEYWORD.match(text)
    return " ".join(re.findall(r"[a-z]+", match[1].lower())) if match else None


def is_keyword(text: str) -> bool:
    return keyword_of(text) in _KNOWN


def without_information(text: bytes) -> bytes:
    """Blank the information block, which may hold anything. Lines keep their numbers."""
    begin = re.search(rb"(?i)\[begin[ _]+information\]", text) if b"[" in text else None
    if begin is None:
        return text
    end = re.compile(rb"(?i)\[end[ _]+information\]").search(text, begin.end())
    if end is None:
        line = text.count(b"\n", 0, begin.start()) + 1
        raise FileFormatError(f"[Begin Information] on line {line} has no [End Information].")
    blanks = b"\n" * text.count(b"\n", begin.start(), end.end())
    return text[: begin.start()] + blanks + text[end.end() :]


def parse_keywords(words: list[Line], rows: Rows) -> Keywords:
    found = _find(words)
    if "version" in found and not re.fullmatch(r"2([.,][01]0*)?", found["version"].text):
        raise _fault(found["version"], "[Version] must be 2.0 or 2.1")
    ports = _count(found, "number of ports")
    if ports is None:
        raise FileFormatError("A version 2 Touchstone file needs [Number of Ports].")
    if ports > limits.MAX_PORTS:
        raise LimitError(f"The file has {ports:,} ports; the limit is {limits.MAX_PORTS}.")
    reference_ohm, reference_end = _references(found.get("reference"), rows, ports)
    header = [line.number for name, line in found.items() if name not in ("noise data", "end")]
    start = max(*header, reference_end)
    if "network data" in found and start > found["network data"].number:
        raise FileFormatError(f"The keyword on line {start} must come before [Network Data].")
    stop = min((found[name].number for name in ("noise data", "end") if name in found), default=inf)
    if "end" in found and (extra := rows.between(found["end"].number, inf)).counts.sum() > 2:
        raise FileFormatError(
            f"Line {extra.lines[0]} holds data after [End]. Keep one sweep in each file."
        )
    return Keywords(
        ports=ports,
        points=_count(found, "number of frequencies"),
        order=_choice(found.get("two port data order"), "12_21", "21_12"),
        matrix=_choice(found.get("matrix format"), "full", "lower", "upper") or "full",
        reference_ohm=reference_ohm,
        mode_matrix=_mode_matrix(found.get("mixed mode order"), words, ports),
        span=(start, stop),
    )


def _find(words: list[Line]) -> dict[str, Line]:
    """Return each keyword's line, with only the keyword's arguments as its text."""
    found: dict[str, Line] = {}
    for line in words:
        name = keyword_of(line.text)
        if name in found:
            raise FileFormatError(
                f"Line {line.number} repeats the keyword of line {found[name].number}, as if the "
                f"file held two sweeps. Keep one sweep in each file."
            )
        if name in _KNOWN:
            found[name] = Line(line.number, line.text.partition("]")[2].strip(' \t;,"'))
        elif name is not None and found and "end" not in found:
            raise FileFormatError(
                f"Line {line.number} has the keyword {quoted(line.text)}, which Touchstone 2.1 "
                f"does not define. It may change what the numbers mean."
            )
    return found


def _fault(line: Line, rule: str) -> FileFormatError:
    return FileFormatError(f"Line {line.number} has {quoted(line.text)}, but {rule}.")


def _count(found: dict[str, Line], name: str) -> int | None:
    if name not in found:
        return None
    if not re.fullmatch(r"0*[1-9][0-9]{0,9}", found[name].text[:20]):
        raise _fault(found[name], f"the {name} must be a whole number above zero")
    return int(found[name].text[:20])


def _choice(line: Line | None, *choices: str) -> str | None:
    if line is not None and line.text.lower() not in choices:
        raise _fault(line, f"its keyword takes {' or '.join(choices)}")
    return line.text.lower() if line else None


def _references(line: Line | None, rows: Rows, ports: int) -> tuple[tuple[float, ...], int]:
    """Return the resistances, which may run on over the next lines, and the last of those lines."""
    if line is None:
        return (), 0
    words = re.split(r"[\s;]+|,\s+" if re.search(r"[\s;]", line.text) else r"\s", line.text)
    values = [to_number(word.strip(",").replace(",", ".")) or 0.0 for word in words if word]
    following, last_line = rows.between(line.number, inf), line.number
    if len(values) < ports and len(following):
        taken = min(int(np.searchsorted(following.counts.cumsum(), ports - len(values))), ports)
        values += following.values[: following.counts[: taken + 1].sum()].tolist()
        last_line = int(following.lines[: taken + 1][-1])
    if len(values) != ports or not all(0 < value < 1e9 for value in values):
        raise _fault(line, f"[Reference] needs a positive resistance for each of {ports} ports")
    return tuple(values), last_line


def _mode_matrix(line: Line | None, words: list[Line], ports: int) -> FloatArray | None:
    """Return M, which takes single-ended waves to the file's modes, so that S = Mᵀ S_mixed M."""
    if line is None:
        return None
    entry = r"([sdc])([0-9]{1,3})(?:,([0-9]{1,3}))?"
    more = [
        other.text
        for other in words
        if other.number > line.number and re.match(rf"{entry}(\s|$)", other.text.lower())
    ]
    entries = re.findall(entry, " ".join([line.text, *more]).lower())
    fault = _fault(line, f"[Mixed-Mode Order] must describe each of the {ports} ports")
    if len(entries) != ports:
        raise fault
    matrix = np.zeros((ports, ports))
    for row, (mode, *numbers) in zip(matrix, entries, strict=True):
        columns = [int(number) - 1 for number in numbers if number]
        weights = {"s": [1.0], "d": [0.5**0.5, -(0.5**0.5)], "c": [0.5**0.5, 0.5**0.5]}[mode]
        if len(columns) != len(weights) or not all(0 <= column < ports for column in columns):
            raise fault
        row[columns] = weights
    if not np.allclose(matrix @ matrix.T, np.eye(ports)):
        raise fault
    return matrix
