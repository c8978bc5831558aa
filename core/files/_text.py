"""From a file's bytes to UTF-8 with one kind of line end, whatever saved it."""

import codecs
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import FileFormatError, LimitError
from . import limits

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed twice over. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"%PDF": "a PDF document. Save the sweep as Touchstone (.s2p)",
    b"\x89PNG": "a picture. Save the sweep as Touchstone (.s2p)",
    b"\xff\xd8\xff": "a picture. Save the sweep as Touchstone (.s2p)",
    b"MATLAB 5": "a MATLAB workspace. Write the sweep with rfwrite",
    b"\x80\x04": "a Python pickle, which is never opened. Write the sweep as Touchstone (.s2p)",
    b"\x80\x05": "a Python pickle, which is never opened. Write the sweep as Touchstone (.s2p)",
}
_LOOKALIKES = {
    "": "\ufeff\u200b\u200e\u200f\u2060",
    " ": "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000",
    "-": "\u2010\u2011\u2012\u2013\u2212",
    '"': "\u201c\u201d\u201e",
    "\n": "\u0085\u2028\u2029",
}
_HEAD_BYTES = 2**17
_QUOTED_CHARACTERS = 40
_LISTED_NAMES = 4


class Line(NamedTuple):
    """A line of a file, numbered from 1."""

    number: int
    text: str


def decode(data: bytes) -> bytes:
    """Return the text as UTF-8, with line feeds and plain spaces and minus signs."""
    for start, kind in _OTHER_KINDS.items():
        if data.startswith(start):
            raise FileFormatError(f"The file is {kind}.")
    encoding = _wide_encoding(data)
    if encoding or not data.isascii():
        data = _plain(_as_text(data, encoding)).encode("utf-8", "replace")
    # DOS ends a file with Ctrl-Z, and some analyzers pad it to a whole block.
    data = data.rstrip(b"\x00\x1a")
    if b"\r" in data:
        # Writing CR LF through a text stream on Windows doubles the CR.
        ends = b"\r\r\n" if b"\r\r\n" in data[:_HEAD_BYTES] else b"\r\n"
        data = data.replace(ends, b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\x00")) >= 0:
        raise FileFormatError(
            f"Line {line_at(data, position)} holds binary data, so the file is damaged or is not "
            f"text. Save the sweep as Touchstone (.s2p)."
        )
    if not data or data.isspace():
        raise FileFormatError("The file is empty.")
    return data


def check_lines(text: bytes) -> None:
    """Refuse text with too many lines, or too long a line."""
    if len(text) > limits.MAX_LINES and count_lines(text) > limits.MAX_LINES:
        raise LimitError(f"The file has more than the limit of {limits.MAX_LINES:,} lines.")
    start, longest = 0, limits.MAX_LINE_CHARACTERS
    while start + longest < len(text):
        end = text.rfind(b"\n", start, start + longest + 1)
        if end < 0:
            raise LimitError(
                f"Line {line_at(text, start)} is longer than the limit of {longest:,} characters."
            )
        start = end + 1


def head(text: bytes) -> bytes:
    """Return the start of the text, which is enough to hold any header."""
    return text[:_HEAD_BYTES]


def count_lines(text: bytes) -> int:
    """Return the number of line ends, several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def line_at(text: bytes, position: int) -> int:
    return text.count(b"\n", 0, position) + 1


def without_comments(text: bytes) -> bytes:
    """Remove all from a `!` to the end of its line. Lines keep their numbers."""
    if (last := text.rfind(b"!")) < 0:
        return text
    # Most files have comments only at the top, and a pattern is slow to pass over the rest.
    end = text.find(b"\n", last) + 1 or len(text)
    return re.sub(rb"![^\n]*", b"", text[:end]) + memoryview(text)[end:]


def quoted(text: str) -> str:
    """Return a file's own words, short and harmless enough to stand in a message."""
    text = text.strip()
    return repr(text if len(text) <= _QUOTED_CHARACTERS else f"{text[:_QUOTED_CHARACTERS]}…")


def listed(names: Sequence[str]) -> str:
    """Return the first few of a file's own names, quoted."""
    more = f" and {len(names) - _LISTED_NAMES} more" if names[_LISTED_NAMES:] else ""
    return ", ".join(map(quoted, names[:_LISTED_NAMES])) + more


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of ASCII characters give the encoding away.
    start = data[:400]
    zeros = tuple(start[offset::4].count(0) > len(start) / 8 for offset in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # pyright: ignore[reportArgumentType]


def _as_text(data: bytes, encoding: str | None) -> str:
    if encoding:
        return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on every character of a number or a keyword; only comments can differ.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def _plain(text: str) -> str:
    for plain, lookalikes in _LOOKALIKES.items():
        for character in lookalikes:
            text = text.replace(character, plain)
    return text
