"""Split text into lines of numbers and lines of words, at the speed of a JSON parser."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import orjson

from ..arrays import FloatArray, IndexArray
from ..errors import FileFormatError, LimitError
from . import limits
from ._text import Line, count_lines, line_at, quoted

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?", re.IGNORECASE)
_INFINITE = re.compile(r"[+-]?(?:inf|infinity|∞|1\.#inf0*(?:e\+0+)?)", re.IGNORECASE)
_MISSING = re.compile(
    r"[+-]?(?:nan(?:\(\w*\))?|1\.#(?:qnan|snan|ind)0*(?:e\+0+)?)|#?n/?a|null|none"
    r"|#(?:num|value|div/0|ref|name|null|nv|wert|zahl)[!?]?",
    re.IGNORECASE,
)
_COMMA_NUMBER = re.compile(rb"[+-]?[0-9]+(?:,[0-9]+)?(?:[eEdD][+-]?[0-9]+)?")
_COMMA_IN_DIGITS = re.compile(rb",(?<=[0-9],)[0-9][^\n]*")
_DIGITS = re.compile(rb"[+-]?[0-9]*[.,]?([0-9]*)([eEdD][+-]?[0-9]*)?")

_SEPARATORS = b'\t\v\f;"'
_COMMAS_SEPARATE = bytes.maketrans(_SEPARATORS + b",dD", b" " * len(_SEPARATORS) + b" ee")
# A point among decimal commas may group thousands, so it is made unreadable.
_COMMAS_ARE_DECIMAL = bytes.maketrans(_SEPARATORS + b",.dD", b" " * len(_SEPARATORS) + b".?ee")
_PLAIN_BYTES = b"0123456789.+-eE \n"
_PIECE_BYTES = 2**17
_SMALLEST_PIECE_BYTES = 2**11
_SPACE, _NEWLINE, _PLUS, _COMMA = b" \n+,"


@dataclass(frozen=True)
class Rows:
    """Lines that hold only numbers: `counts[i]` of `values` stand on line `lines[i]`."""

    values: FloatArray
    counts: IndexArray
    lines: IndexArray

    def __len__(self) -> int:
        return self.counts.size

    def between(self, after_line: float, before_line: float) -> "Rows":
        """Return the rows strictly between two lines."""
        first = np.searchsorted(self.lines, after_line, side="right")
        last = np.searchsorted(self.lines, before_line, side="left")
        counts = self.counts[first:last]
        start = self.counts[:first].sum()
        return Rows(self.values[start : start + counts.sum()], counts, self.lines[first:last])


def to_number(word: str) -> float | None:
    """Return the number that a word spells, NaN for a missing value, and None for other text."""
    if _NUMBER.fullmatch(word):
        return float(word.lower().replace("d", "e"))
    if _INFINITE.fullmatch(word):
        return -np.inf if word.startswith("-") else np.inf
    return np.nan if _MISSING.fullmatch(word) else None


def scan(text: bytes) -> tuple[Rows, list[Line]]:
    """Return the lines that hold only numbers, and all others that are not blank."""
    decimal_comma = _has_decimal_commas(text)
    table = _COMMAS_ARE_DECIMAL if decimal_comma else _COMMAS_SEPARATE
    parts: list[Rows] = []
    words: list[Line] = []
    first_line, total, characters = 1, 0, 0
    for piece, plain in _pieces(text.replace(b'","', b" ") if b'"' in text else text, table):
        rows = _plain_rows(plain, first_line) if plain else None
        if rows is None:
            rows, found = _rows_line_by_line(piece, first_line, decimal_comma)
            words += found
            characters += sum(len(line.text) for line in found)
            _check_words(words, characters)
        parts.append(rows)
        first_line += count_lines(piece)
        total += rows.values.size
        check_number_count(total)
    rows = Rows(
        np.concatenate([np.empty(0), *(part.values for part in parts)]),
        np.concatenate([np.empty(0, np.intp), *(part.counts for part in parts)]),
        np.concatenate([np.empty(0, np.intp), *(part.lines for part in parts)]),
    )
    return rows, words


def check_number_count(numbers: int) -> None:
    if numbers > limits.MAX_NUMBERS:
        raise LimitError(f"The file has more than the limit of {limits.MAX_NUMBERS:,} numbers.")


def check_text_size(lines: int, characters: int) -> None:
    if lines > limits.MAX_TEXT_LINES or characters > limits.MAX_TEXT_CHARACTERS:
        raise LimitError(
            f"The file has more than the limit of {limits.MAX_TEXT_LINES:,} lines of words, "
            f"or of {limits.MAX_TEXT_CHARACTERS:,} characters in them."
        )


def looks_like_data(text: str) -> bool:
    """Return whether a line of text is more likely a damaged row than a remark."""
    words = _words(text)
    numbers = sum(_NUMBER.fullmatch(word) is not None for word in words)
    if len(words) > 1 and numbers >= max(2, 0.6 * len(words)):
        return True
    return bool(words) and numbers > 0 and all(re.fullmatch(r"[-+.0-9eE]+", w) for w in words)


def damaged_row(line: Line) -> FileFormatError:
    """Return the error for a row that holds something other than numbers."""
    culprit = next((word for word in _words(line.text) if to_number(word) is None), None)
    if culprit is None:
        return FileFormatError(
            f"Line {line.number} has a decimal point, but the file uses decimal commas. "
            f"Save it with one decimal mark and no separators for thousands."
        )
    return FileFormatError(f"Line {line.number} holds {quoted(culprit)}, which is not a number.")


def check_last_number(text: bytes, *, decimal_comma: bool | None = None) -> None:
    """Refuse text that stops inside its last number, as a copy that was broken off does.

    That shows only where there is no final line end, and all other numbers have one layout.
    """
    tail = text[-2000:]
    if not re.search(rb"[-+.,0-9eEdD]\Z", tail):
        return
    if decimal_comma is None:
        decimal_comma = _has_decimal_commas(tail)
    separators = rb'[\s;"]+' if decimal_comma else rb'[\s;",]+'
    rows = [re.split(separators, line.strip()) for line in tail.split(b"\n")[1:]]
    words = [word for row in rows for word in row[1:] if word]
    matches = [_DIGITS.fullmatch(word) for word in words[-40:]]
    layouts = [(len(match[1]), len(match[2] or b"")) for match in matches if match]
    if len(layouts) < max(16, len(matches)) or len(set(layouts[:-1])) > 1:
        return
    if layouts[-1] < layouts[0]:
        raise FileFormatError(
            f"Line {line_at(text, len(text))}, the last row, is cut short inside the number "
            f"{quoted(words[-1].decode())}. Copy or save the file again."
        )


def _words(text: str) -> list[str]:
    return re.findall(r'[^\s;,"]+', text)


def _has_decimal_commas(text: bytes) -> bool:
    """Let the first rows that have a comma between digits vote on what it means."""
    if b"," not in text:
        return False
    votes = 0
    for match in islice(_COMMA_IN_DIGITS.finditer(text), 200):
        line = text[text.rfind(b"\n", 0, match.start()) + 1 : match.end()]
        words = line.replace(b'","', b" ").replace(b'"', b" ").replace(b";", b" ").split()
        if len(words) > 1 and all(_COMMA_NUMBER.fullmatch(word) for word in words):
            votes += 1
        elif not line.translate(_COMMAS_SEPARATE).translate(None, _PLAIN_BYTES):
            # A lone "1,5" could be either.
            votes -= b"." in line or line.count(b",") > 1
    return votes > 0


def _pieces(text: bytes, table: bytes) -> Iterator[tuple[bytes, bytes | None]]:
    """Yield runs of whole lines, each with its plain form if it is made of numbers alone."""
    start, size = 0, _SMALLEST_PIECE_BYTES
    # All that cannot be part of a number becomes a zero byte, which is quick to look for.
    table = bytes(code if code in _PLAIN_BYTES else 0 for code in table)
    while start < len(text):
        end = text.find(b"\n", start + size) + 1 or len(text)
        piece = text[start:end]
        plain = piece.translate(table)
        if 0 not in plain:
            yield piece, plain
            start, size = end, _PIECE_BYTES
        elif size > _SMALLEST_PIECE_BYTES:
            size //= 4
        else:
            yield piece, None
            start = end


def _plain_rows(plain: bytes, first_line: int) -> Rows | None:
    """Read the piece as one JSON array, made by putting a comma after each number."""
    codes = np.frombuffer(bytearray(b" " + plain + b"\n"), np.uint8)
    inked = codes > _SPACE
    edges = np.flatnonzero(inked[1:] != inked[:-1]) + 1
    starts, ends = edges[::2], edges[1::2]
    counts = np.diff(np.searchsorted(starts, np.flatnonzero(codes == _NEWLINE)), prepend=0)
    signed = starts[codes[starts] == _PLUS]
    codes[signed[codes[signed + 1] >= ord("0")]] = _SPACE
    codes[ends[:-1]] = _COMMA
    try:
        numbers = orjson.loads(b"[%b]" % codes.data)
        values = np.fromiter(numbers, np.float64, len(numbers))
    except orjson.JSONDecodeError:
        try:  # JSON has no ".5", "5." or "05".
            values = np.array(plain.split(), dtype=np.float64)
        except ValueError:
            return None
    filled = np.flatnonzero(counts)
    return Rows(values, counts[filled], filled + first_line)


def _check_words(words: list[Line], characters: int) -> None:
    try:
        check_text_size(len(words), characters)
    except LimitError:
        # A fault that runs through every row of a long sweep is better named than counted.
        if looks_like_data(words[-1].text):
            raise damaged_row(words[-1]) from None
        raise


def _rows_line_by_line(
    piece: bytes, first_line: int, decimal_comma: bool
) -> tuple[Rows, list[Line]]:
    values, counts, lines, words = [], [], [], []
    for number, text in enumerate(piece.decode("utf-8", "replace").split("\n"), first_line):
        if not text.strip(' \t\v\f;,"'):
            continue
        spelled = text.replace(".", "?").replace(",", ".") if decimal_comma else text
        row = [to_number(word) for word in _words(spelled)]
        if None in row:
            words.append(Line(number, text.strip(' \t;,"')))
        elif row:
            values += row
            counts.append(len(row))
            lines.append(number)
    rows = Rows(np.array(values, np.float64), np.array(counts, np.intp), np.array(lines, np.intp))
    return rows, words
