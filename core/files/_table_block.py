"""The rows of a table that stand under one header."""

import re
from dataclasses import dataclass, field

import numpy as np

from ..errors import FileFormatError, LimitError
from . import limits
from ._cells import parse_cells, plain_frequencies
from ._column_names import Heading
from ._columns import Column
from ._numbers import check_number_count, looks_like_data, to_number
from ._table_header import DELIMITERS, headings_of, split_cells
from ._text import Line

STARTS_AS_ROW = re.compile(r"""[\s"',;|(]*[+-]?[.,]?[0-9]""")
_WORD_OR_DATE = re.compile(r"[A-Za-z]{2}|[0-9][/:][0-9]|-[0-9]{2}-|\.[0-9]{2}\.[0-9]{4}")
_UNIT_CELL = re.compile(
    r"\W*([kmgt]?hz|db|deg|degrees?|°|rad|lin|u|units?|re|im|real|imag)?\W*", re.I
)
_LONGEST_DATE = 30
_CELLS_PER_BATCH = 100_000


@dataclass
class Block:
    """Rows become numbers a batch at a time, to bound the memory."""

    line: int
    names: list[str]
    delimiter: str
    headings: dict[int, Heading]
    decimal_comma: bool | None = None
    last_number: int = 0
    waiting: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    batches: list[list[np.ndarray]] = field(default_factory=list)

    def add(self, line: Line) -> None:
        cells = split_cells(line.text, self.delimiter)
        if (not self.lines or self.delimiter == "  ") and not self._fits(cells):
            # A script may write its header with commas and its rows with spaces, and a minus
            # sign may take one of two spaces.
            self.delimiter = next(
                (other for other in DELIMITERS if self._fits(split_cells(line.text, other))),
                self.delimiter,
            )
            cells = split_cells(line.text, self.delimiter)
        if not self._fits(cells):
            cause = "is cut short: it has" if len(cells) < len(self.names) else "has"
            raise FileFormatError(
                f"The row on line {line.number} {cause} {len(cells)} cells, but line {self.line} "
                f"names {len(self.names)} columns."
            )
        if not self.lines:
            numeric = [i for i, cell in enumerate(cells) if re.fullmatch(r"[-+.,\deE ]+", cell)]
            self.last_number = max([*numeric, *self.headings])
        self.waiting.append(cells)
        self.lines.append(line.number)
        if len(self.lines) > limits.MAX_POINTS:
            raise LimitError(f"The file has more than the limit of {limits.MAX_POINTS:,} points.")
        if len(self.waiting) * len(cells) >= _CELLS_PER_BATCH:
            self._convert()

    def columns(self) -> list[Column]:
        self._convert()
        joined = map(np.concatenate, zip(*self.batches, strict=True))
        return list(zip(self.headings.values(), joined, strict=True))

    def frequencies(self) -> np.ndarray:
        """Return the first frequency column as it is written, in its own unit."""
        columns = (values for heading, values in self.columns() if heading.part == "frequency")
        return next(columns, np.empty(0))

    def unread(self) -> list[str]:
        return [name for i, name in enumerate(self.names) if name and i not in self.headings]

    def parameter_count(self) -> int:
        return len({heading.ports for heading in self.headings.values() if heading.ports})

    def holds(self, text: str) -> bool:
        """Return whether a line is one of the block's rows, sound or damaged."""
        if STARTS_AS_ROW.match(text):
            return not self._is_remark(text)
        return self.is_row(text) or looks_like_data(text)

    def is_row(self, text: str) -> bool:
        """Return whether a line that starts with a word has numbers where they belong."""
        cells = split_cells(text, self.delimiter)
        numbers = [
            to_number(cells[index].strip().replace(",", ".")) is not None
            for index in self.headings
            if index < len(cells)
        ]
        return sum(numbers) > len(self.headings) / 2

    def _is_remark(self, text: str) -> bool:
        """Return whether a line that starts with a digit is a remark, such as "21 points"."""
        if len(text) > _LONGEST_DATE and not text.strip("0123456789.,;+-eE \t"):
            return False  # Nearly every row ends here.
        if not _WORD_OR_DATE.search(text) or looks_like_data(text):
            return False
        first, *others = (cell.strip() for cell in split_cells(text, self.delimiter))
        filled = sum(map(bool, others)) >= len(self.headings) - 1
        return not self.is_row(text) and not (filled and to_number(first) is not None)

    def add_units(self, line: Line) -> bool:
        """Join a second header line to the names, if it is one of units."""
        units = [cell.strip() for cell in split_cells(line.text.lstrip("!#% "), self.delimiter)]
        if self.lines or len(units) < len(self.names) or max(map(len, units)) > 20:
            return False
        if not all(map(_UNIT_CELL.fullmatch, units)):
            return False
        names = [
            self.headings[i].name if i in self.headings else n for i, n in enumerate(self.names)
        ]
        headings = headings_of(
            [f"{n} {unit}".strip() for n, unit in zip(names, units, strict=False)]
        )
        if not headings.keys() >= self.headings.keys():
            raise FileFormatError(f"The units on line {line.number} contradict the names above.")
        self.headings = headings
        return True

    def _fits(self, cells: list[str]) -> bool:
        named = len(self.names)
        if len(cells) >= named:
            return not "".join(cells[named:]).strip()
        # Only a delimiter shows that the missing cells are the last ones, such as remarks.
        return len(cells) > max(self.last_number, *self.headings) and self.delimiter[0] != " "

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
        check_number_count(len(self.lines) * len(self.headings))
