"""Turn a table's cells into numbers, with whatever decimal mark and grouping they were saved."""

import re
from collections.abc import Sequence

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import FileFormatError
from ._numbers import to_number
from ._text import quoted

_PLAIN = b"0123456789.+-eE \t\n"
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+(?:[{mark}][0-9]*)?"


def to_complex_number(word: str) -> complex | None:
    """Return the value of text such as "(0.1-0.2j)" or "0.1 - 0.2i"."""
    word = re.sub(r" ?([+-]) ?", r"\1", " ".join(word.lower().split())).replace("+-", "-")
    # Python would also take "(0.5)", which a spreadsheet means as −0.5.
    if "_" in word or not word.isascii() or not word.rstrip(")").endswith(("i", "j")):
        return None
    try:
        return complex(re.sub(r"i(?=\)?$)", "j", word))
    except ValueError:
        return None


def parse_cells(
    cells: Sequence[str], lines: Sequence[int], name: str, *, decimal_comma: bool
) -> FloatArray | ComplexArray:
    """Return a column's numbers. An empty cell is NaN."""
    text = "\n".join(cells)
    if decimal_comma:
        text = text.replace(".", "?").replace(",", ".")
    words = text.split("\n")
    if not text.encode().translate(None, _PLAIN):
        try:
            return np.array(words, dtype=np.float64)
        except ValueError:
            pass  # The slow way finds the cell.
    return np.array([_number(*cell, name) for cell in zip(words, cells, lines, strict=True)])


def _number(word: str, cell: str, line: int, name: str) -> float | complex:
    word, cell = word.strip().removeprefix("'"), cell.strip()
    value = to_number(word) if word else np.nan
    if value is not None or (value := to_complex_number(word)) is not None:
        return value
    if _THOUSANDS_OR_DECIMAL.fullmatch(cell):
        cause = "could have a decimal mark or a separator for thousands"
    # A spreadsheet leaves as text, with their own decimal mark, the cells that it cannot read.
    elif (value := to_number(cell.replace(",", "."))) is not None:
        return value
    else:
        cause = "is not a number"
    raise FileFormatError(f"Line {line} holds {quoted(cell)} under {quoted(name)}, which {cause}.")


def plain_frequencies(
    cells: Sequence[str], unit: str | None, *, decimal_comma: bool
) -> Sequence[str]:
    """Remove the column's own unit from its cells, and separators for thousands.

    A separator that could be a decimal mark, as in "1.250", stays unless other cells settle it.
    """
    text = "\n".join(cells)
    if unit:
        text = re.sub(rf"(?i)(?<=[0-9]) ?{unit}\b", "", text)
    cells = [cell.strip() for cell in text.split("\n")]
    mark, other = (",", ".") if decimal_comma else (".", ",")
    if re.search(rf"[{mark}][0-9]{{3}}[.,]", text):
        mark, other = other, mark
    if not re.search(rf"[0-9][{other} '’][0-9]", text):
        return cells
    pattern = re.compile(_GROUPED.format(group=f"{other} '’", mark=mark))
    grouped = [cell for cell in cells if pattern.fullmatch(cell)]
    if not any(cell.count(other) != 1 or mark in cell for cell in grouped):
        return cells
    # With an exponent, what is left cannot be taken for another group of thousands.
    remove = str.maketrans("", "", f"{other} '’")
    return [f"{cell.translate(remove)}e0" if pattern.fullmatch(cell) else cell for cell in cells]
