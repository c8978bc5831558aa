"""Find the line that names a table's columns, and the delimiter between them."""

import csv
import re

from ._column_names import Heading, heading
from ._text import Line

DELIMITERS = ("\t", ";", ",", "|", "  ", " ")
_MAY_BE_HEADER = re.compile(r"freq|hz|stimulus|\bf\b|s\W?2\W{0,2}1", re.IGNORECASE)
# A comma between a parameter's two ports is no delimiter: "S(2,1)", "S(out, in)", "S2,1".
_PORTS = re.compile(
    r"(?i)(?<=[syztdc][(\[])[\w:.]{1,40}, ?[\w:.]{1,40}(?=[)\]])|(?<=s)[0-9],[0-9]\b"
)
_HELD_COMMA = "\x01"
_ANRITSU_COLUMN = re.compile(
    r"(log ?mag|lin ?mag|phase|real|imag|imaginary)([0-9]{0,2})(\.\w+)?", re.IGNORECASE
)


def split_cells(text: str, delimiter: str) -> list[str]:
    if delimiter == "  ":
        return re.split(r"\s{2,}|\t", text.strip())
    if delimiter == " ":
        return re.findall(r'"[^"]*"|\S+', text) if '"' in text else text.split()
    if '"' not in text:
        return text.split(delimiter)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return text.split(delimiter)


def column_names(text: str) -> tuple[list[str], str] | None:
    """Return the column names and their delimiter, if the line could be a header."""
    if not _MAY_BE_HEADER.search(text):
        return None
    text = re.sub(r'^\s*("?)(?:[!#%]|//)+\s*', r"\1", text)
    text = _PORTS.sub(lambda match: re.sub(", ?", _HELD_COMMA, match[0]), text)
    best, best_score = None, 0
    for delimiter in DELIMITERS:
        spaced = re.sub(r" (?=[(\[])", "", text) if delimiter == " " else text
        names = [
            name.strip(' \t"').replace(_HELD_COMMA, ",") for name in split_cells(spaced, delimiter)
        ]
        while names and not names[-1]:
            names.pop()
        found = [column for name in names if (column := heading(name))]
        parts = sum(column.ports is not None and column.part != "complex" for column in found)
        if len(names) > 1 and (parts >= 4 or any(column.part == "frequency" for column in found)):
            score = sum(1 if column.part == "complex" else 2 for column in found)
            if score > best_score:
                best, best_score = (names, delimiter), score
    return best


def headings_of(names: list[str]) -> dict[int, Heading]:
    return {index: column for index, name in enumerate(names) if (column := heading(name))}


def name_anritsu_traces(names: list[str], remarks: list[Line]) -> list[str]:
    """Anritsu lists the traces' parameters above. A column has its trace's number, or its place."""
    listed = [
        line.text for line in remarks[-200:] if re.match(r"\W*parameter\s*:", line.text, re.I)
    ]
    traces = re.findall(r'[^-\s,;"]+', listed[-1].partition(":")[2]) if listed else []

    matches = [_ANRITSU_COLUMN.fullmatch(name) for name in names]
    unnumbered = [index for index, match in enumerate(matches) if match and not match[2]]
    # Only if every trace has the same count of columns does a place say whose it is.
    each, left = divmod(len(unnumbered), len(traces) or 1)

    def renamed(index: int, match: re.Match[str] | None) -> str:
        if match is None or (left and not match[2]):
            return names[index]
        trace = int(match[2]) - 1 if match[2] else unnumbered.index(index) // each
        known = 0 <= trace < len(traces)
        return f"{traces[trace]} {match[1]}{match[3] or ''}" if known else names[index]

    return [renamed(index, match) for index, match in enumerate(matches)]
