"""Turn a table's cells into numbers, with whatever decimal mark and grouping they were saved."""

import re
from collections.abc import Sequence

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import FileFormatError
from ._numbers import to_number
from ._text import quoted

_PLAIN = b"0123456789.+-eE \t\n"
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+(?:[{mark}][0-9]*)?"


def to_complex_number(word: str) -> complex | None:
    """Return the value of text such as "(0.1-0.2j)" or "0.1 - 0.2i"."""
    word = re.sub(r"\s*([+-])\s*", r"\1", word.strip().lower()).replace("+-", "-")
    if "_" in word or not word.isascii():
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
    values = []
    for word, cell, line in zip(words, cells, lines, strict=True):
        word = word.strip().removeprefix("'")
        value = to_number(word) if word else np.nan
        if value is None and (value := to_complex_number(word)) is None:
            mixed = to_number(word.replace("?", ".").replace(",", ".")) is not None
            cause = "has a different decimal mark from the rest" if mixed else "is not a number"
            raise FileFormatError(
                f"Line {line} holds {quoted(cell)} under {quoted(name)}, which {cause}."
            )
        values.append(value)
    return np.array(values)


def ungrouped(cells: Sequence[str], *, decimal_comma: bool) -> Sequence[str]:
    """Remove separators for thousands, unless they could be decimal marks, as in "1.250"."""
    mark, other = (",", ".") if decimal_comma else (".", ",")
    if not re.search(rf"[0-9][{other} '’][0-9]", "\n".join(cells)):
        return cells
    pattern = re.compile(_GROUPED.format(group=f"{other} '’", mark=mark))
    cells = [cell.strip() for cell in cells]
    grouped = [cell for cell in cells if pattern.fullmatch(cell)]
    if not any(cell.count(other) != 1 or mark in cell for cell in grouped):
        return cells
    remove = str.maketrans("", "", f"{other} '’")
    return [cell.translate(remove) if pattern.fullmatch(cell) else cell for cell in cells]
