"""Tables with named columns: the CSV of Keysight, Rohde & Schwarz and Anritsu, and plain ones."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..errors import FileFormatError, LimitError
from . import limits
from ._cells import parse_cells, plain_frequencies
from ._columns import Column, Heading, heading, join_columns
from ._contents import SAVE_AS_TOUCHSTONE, Contents
from ._numbers import check_counts, check_last_number, looks_like_data, to_number
from ._text import Line, head, quoted

_DELIMITERS = ("\t", ";", ",", "|", "  ", " ")
# A spreadsheet's errors, such as #N/A, start with a comment mark too.
_COMMENT = re.compile(r'[\s"]*(?:[!%]|//|#(?![A-Z/0]+[!?]?"?[\t;,|]|##+"?[\t;,|]))')
_BLOCK_MARK = re.compile(r'[\s",;]*(begin ch\w+_data|end)\s*(?:$|[",;\t])', re.IGNORECASE)
_MAY_BE_HEADER = re.compile(r"freq|hz|stimulus|\bf\b", re.IGNORECASE)
_STARTS_AS_ROW = re.compile(r"""[\s"',;|(]*[+-]?[.,]?[0-9]""")
_WORD_OR_DATE = re.compile(r"[A-Za-z]{2}|[0-9][/:][0-9]|-[0-9]{2}-|\.[0-9]{2}\.[0-9]{4}")
_UNIT_CELL = re.compile(r"\W*([kmgt]?hz|db|deg|degrees?|°|rad|lin|u|re|im|real|imag)?\W*", re.I)
_ANRITSU_COLUMN = re.compile(r"(logmag|linmag|phase|real|imag|imaginary)([0-9]{1,2})(\.\w+)?", re.I)
_REFERENCE = re.compile(r"reference impedance\W{1,9}([0-9]+(?:[.,][0-9]+)?)", re.IGNORECASE)
_ROWS_PER_BATCH = 10_000
_MAX_HEADER_LINES = 1_000
_MAX_BLOCKS = 64


@dataclass
class _Block:
    """The rows under one header. They become numbers a batch at a time, to bound the memory."""

    line: int
    names: list[str]
    delimiter: str
    headings: dict[int, Heading]
    decimal_comma: bool | None = None
    waiting: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    batches: list[list[np.ndarray]] = field(default_factory=list)

    def add(self, line: Line) -> None:
        cells = _split(line.text, self.delimiter)
        if not self.lines and not self._fits(cells):
            # A script may write its header with commas and its rows with spaces.
            self.delimiter = next(
                (other for other in _DELIMITERS if self._fits(_split(line.text, other))),
                self.delimiter,
            )
            cells = _split(line.text, self.delimiter)
        if not self._fits(cells):
            cause = "is cut short: it has" if len(cells) < len(self.names) else "has"
            raise FileFormatError(
                f"The row on line {line.number} {cause} {len(cells)} cells, but line {self.line} "
                f"names {len(self.names)} columns."
            )
        self.waiting.append(cells)
        self.lines.append(line.number)
        if len(self.lines) > limits.MAX_POINTS:
            raise LimitError(f"The file has more than the limit of {limits.MAX_POINTS:,} points.")
        if len(self.waiting) * len(cells) >= 10 * _ROWS_PER_BATCH:
            self._convert()

    def columns(self) -> list[Column]:
        self._convert()
        joined = map(np.concatenate, zip(*self.batches, strict=True))
        return list(zip(self.headings.values(), joined, strict=True))

    def is_row(self, text: str) -> bool:
        """Return whether a line that starts with a word has numbers where they belong."""
        cells = _split(text, self.delimiter)
        numbers = [
            to_number(cells[index].strip().replace(",", ".")) is not None
            for index in self.headings
            if index < len(cells)
        ]
        return sum(numbers) > len(self.headings) / 2

    def _fits(self, cells: list[str]) -> bool:
        named = len(self.names)
        if len(cells) >= named:
            return not "".join(cells[named:]).strip()
        # Only a delimiter shows that the missing cells are the last ones, such as remarks.
        return len(cells) > max(self.headings) and self.delimiter[0] != " "

    def _convert(self) -> None:
        if not self.waiting:
            return
        cells = {index: [row[index] for row in self.waiting] for index in self.headings}
        if self.decimal_comma is None:
            values = "".join("".join(cells[i]) for i, head in self.headings.items() if head.ports)
            self.decimal_comma = values.count(",") > values.count(".")
        lines, comma = self.lines[-len(self.waiting) :], self.decimal_comma
        batch = []
        for index, column in self.headings.items():
            words = cells[index]
            if column.part == "frequency":
                words = plain_frequencies(words, column.unit, decimal_comma=comma)
            batch.append(parse_cells(words, lines, column.name, decimal_comma=comma))
        self.batches.append(batch)
        self.waiting = []
        check_counts(len(self.lines) * len(self.headings), 0)


def is_table(text: bytes) -> bool:
    """Return whether a line near the top names a frequency column and another."""
    lines = head(text).decode("utf-8", "replace").split("\n")[:_MAX_HEADER_LINES]
    return any(_names(line) for line in lines if not _STARTS_AS_ROW.match(line)) or any(
        _names(line) for line in lines[:20]
    )


def read_table(text: bytes) -> Contents:
    remarks: list[Line] = []
    blocks = [block for block in _blocks(text, remarks) if block.lines]
    if not blocks:
        raise FileFormatError("The table has no rows of numbers under its header.")
    first, columns = blocks[0], blocks[0].columns()
    for block in blocks[1:]:
        if len(block.lines) != len(first.lines):
            raise FileFormatError(
                f"The tables on lines {first.line} and {block.line} have different frequencies, "
                f"as two sweeps would. Keep one sweep in each file."
            )
        columns += block.columns()
    check_last_number(text, decimal_comma=bool(first.decimal_comma))
    contents = join_columns("table", columns, np.array(first.lines))
    _read_remarks(remarks, first, contents)
    return contents


def _lines(text: bytes) -> Iterator[Line]:
    for number, line in enumerate(io.BytesIO(text), 1):
        if line.strip(b' \t\v\f\n,;"|'):
            yield Line(number, line.decode("utf-8", "replace").rstrip("\n"))


def _blocks(text: bytes, remarks: list[Line]) -> list[_Block]:
    """Sort the lines into headers, their rows, and remarks."""
    blocks: dict[tuple[str, ...], _Block] = {}
    block: _Block | None = None
    unnamed: Line | None = None
    headers = 0
    for line in _lines(text):
        commented = _COMMENT.match(line.text) is not None
        starts_as_row = _STARTS_AS_ROW.match(line.text) is not None
        if block and starts_as_row and not _is_remark(line, block):
            block.add(line)
        elif block and not block.lines and _add_units(block, line):
            continue
        elif (headers := headers + 1) <= 2 * _MAX_HEADER_LINES and (found := _names(line.text)):
            named = _start_block(line, *found, remarks)
            if named is None:
                # Titles can look like this too, so the rows that follow must decide.
                unnamed = unnamed or line
                block = block if commented or (block and not block.lines) else None
            else:
                block = blocks.setdefault(tuple(named.names), named)
        elif block and not commented and (block.is_row(line.text) or looks_like_data(line.text)):
            block.add(line)
        elif blocks and not block and looks_like_data(line.text):
            raise FileFormatError(
                f"Line {line.number} holds numbers, but the header above it names no "
                f"S-parameter. Keep one sweep in each file."
            )
        elif blocks or not starts_as_row:
            remarks.append(line)
        elif unnamed and line.number > _MAX_HEADER_LINES:
            break
        check_counts(0, len(remarks))
        if len(blocks) > _MAX_BLOCKS:
            raise LimitError(f"The file has more than the limit of {_MAX_BLOCKS} tables.")
    if not blocks:
        where = f"The header on line {unnamed.number}" if unnamed else "The header"
        raise FileFormatError(
            f"{where} does not say which S-parameter each column holds, as when a single trace "
            f"is saved. {SAVE_AS_TOUCHSTONE} On a Keysight ENA that is Save/Recall > Save SnP; "
            f"on a Copper Mountain analyzer, Save Data to Touchstone File."
        )
    _check_closed(remarks)
    return list(blocks.values())


def _is_remark(line: Line, block: _Block) -> bool:
    """Return whether a line that starts with a digit is a remark, such as "21 points"."""
    if not _WORD_OR_DATE.search(line.text) or looks_like_data(line.text):
        return False
    first, *others = (cell.strip() for cell in _split(line.text, block.delimiter))
    filled = sum(map(bool, others)) >= len(block.headings) - 1
    return not block.is_row(line.text) and not (filled and to_number(first) is not None)


def _split(text: str, delimiter: str) -> list[str]:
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


def _names(text: str) -> tuple[list[str], str] | None:
    """Return the column names and their delimiter, if the line could be a header."""
    if not _MAY_BE_HEADER.search(text):
        return None
    text = re.sub(r'^\s*("?)(?:[!#%]|//)+\s*', r"\1", text)
    text = re.sub(r"(?<=[(\[])([0-9]{1,2}), ?([0-9]{1,2})(?=[)\]])", r"\1_\2", text)
    best, best_score = None, 0
    for delimiter in _DELIMITERS:
        spaced = re.sub(r" (?=[(\[])", "", text) if delimiter == " " else text
        names = [name.strip(' \t"') for name in _split(spaced, delimiter)]
        while names and not names[-1]:
            names.pop()
        found = [column for name in names if (column := heading(name))]
        if len(names) > 1 and any(column.part == "frequency" for column in found):
            score = sum(1 if column.part == "complex" else 2 for column in found)
            if score > best_score:
                best, best_score = (names, delimiter), score
    return best


def _start_block(
    line: Line, names: list[str], delimiter: str, remarks: list[Line]
) -> _Block | None:
    headings = _headings(_name_anritsu_traces(names, remarks))
    if not any(column.ports for column in headings.values()):
        return None
    return _Block(line.number, names, delimiter, headings)


def _headings(names: list[str]) -> dict[int, Heading]:
    return {index: column for index, name in enumerate(names) if (column := heading(name))}


def _name_anritsu_traces(names: list[str], remarks: list[Line]) -> list[str]:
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


def _add_units(block: _Block, line: Line) -> bool:
    """Join a second header line, of units, to the names."""
    units = _split(line.text.lstrip("!#% "), block.delimiter)
    if len(units) < len(block.names) or not all(map(_UNIT_CELL.fullmatch, units)):
        return False
    names = [
        block.headings[i].name if i in block.headings else n for i, n in enumerate(block.names)
    ]
    headings = _headings([f"{n} {unit}".strip() for n, unit in zip(names, units, strict=False)])
    if not headings.keys() >= block.headings.keys():
        raise FileFormatError(f"The units on line {line.number} contradict the names above them.")
    block.headings = headings
    return True


def _check_closed(remarks: list[Line]) -> None:
    """Keysight closes each block, so one that is left open was cut short."""
    marks = [line for line in remarks if _BLOCK_MARK.match(line.text)]
    if marks and "begin" in marks[-1].text.lower():
        raise FileFormatError(
            f"BEGIN on line {marks[-1].number} has no END, so the file is cut short. "
            f"Copy or save it again."
        )


def _read_remarks(remarks: list[Line], block: _Block, contents: Contents) -> None:
    for line in remarks:
        if match := _REFERENCE.search(line.text):
            ohm = float(match[1].replace(",", "."))
            contents.reference_ohm = dict.fromkeys(contents.ports, ohm)
        elif "PORTZ" in line.text.upper():
            stated = re.findall(r"PORT([0-9]{1,2}):\s*([0-9]+(?:\.[0-9]+)?)", line.text.upper())
            contents.reference_ohm |= {int(port): float(ohm) for port, ohm in stated}
    among = [
        line
        for line in remarks
        if block.lines[0] < line.number < block.lines[-1]
        and not (_COMMENT.match(line.text) or _BLOCK_MARK.match(line.text))
    ]
    if among:
        contents.warnings.append(
            f"Text among the data was passed over: {quoted(among[0].text)} "
            f"on line {among[0].number}."
        )
