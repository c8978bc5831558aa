"""Find the line that names a table's columns, and the delimiter between them."""

import csv
import re

from ._columns import Heading, heading
from ._text import Line

DELIMITERS = ("\t", ";", ",", "|", "  ", " ")
_MAY_BE_HEADER = re.compile(r"freq|hz|stimulus|\bf\b", re.IGNORECASE)
_ANRITSU_COLUMN = re.compile(r"(logmag|linmag|phase|real|imag|imaginary)([0-9]{1,2})(\.\w+)?", re.I)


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
    text = re.sub(r"(?<=[(\[])([0-9]{1,2}), ?([0-9]{1,2})(?=[)\]])", r"\1_\2", text)
    best, best_score = None, 0
    for delimiter in DELIMITERS:
        spaced = re.sub(r" (?=[(\[])", "", text) if delimiter == " " else text
        names = [name.strip(' \t"') for name in split_cells(spaced, delimiter)]
        while names and not names[-1]:
            names.pop()
        found = [column for name in names if (column := heading(name))]
        if len(names) > 1 and any(column.part == "frequency" for column in found):
            score = sum(1 if column.part == "complex" else 2 for column in found)
            if score > best_score:
                best, best_score = (names, delimiter), score
    return best


def headings_of(names: list[str]) -> dict[int, Heading]:
    return {index: column for index, name in enumerate(names) if (column := heading(name))}


def name_anritsu_traces(names: list[str], remarks: list[Line]) -> list[str]:
    """Anritsu numbers its columns by trace, and lists the traces' parameters in a comment."""
    listed = [
        line.text for line in remarks[-200:] if re.match(r"\W*parameter\s*:", line.text, re.I)
    ]
    traces = re.findall(r'[^\s,;"]+', listed[-1].partition(":")[2]) if listed else []

    def renamed(name: str) -> str:
        match = _ANRITSU_COLUMN.fullmatch(name)
        if match is None or not 1 <= int(match[2]) <= len(traces):
            return name
        return f"{traces[int(match[2]) - 1]} {match[1]}{match[3] or ''}"

    return [renamed(name) for name in names]
