"""Give data back as Touchstone, CSV and NumPy archives. Every number keeps all of its digits."""

import csv
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ..arrays import FloatArray
from ..errors import InputError
from ..mixed_mode import FourPort, as_four_port
from ..sweep import SweepLike, as_sweep

_COMMENT_WIDTH = 1000
# scikit-rf looks for these words anywhere in the comments, and then reads the data differently.
_TRIGGER_WORDS = re.compile(r"(exported|s-parameter uses|created with) ", re.IGNORECASE)
# Spreadsheets split at a semicolon or a tab in some locales, whatever the quoting.
_FORMULA_START = re.compile(r"(^|[;,])(?=[\s\"']*[=+\-@＝＋－＠])")


def write_touchstone(sweep: "SweepLike | FourPort", *, comments: Sequence[str] = ()) -> bytes:
    """Return the corrected sweep as an ASCII Touchstone file in hertz, real and imaginary parts.

    A four-port gives an `.s4p` with its 16 single-ended parameters.
    The file is version 1, or version 2 where the ports have different references. A missing
    value is written as `nan`. Whatever `comments` holds, it stays a comment.

    Examples
    --------
    >>> import halfwave
    >>> network = halfwave.read_sweep("line.s2p").to_network()
    >>> halfwave.write_touchstone(network).splitlines()[0]
    b'# Hz S RI R 50'
    """
    notes = [comments] if isinstance(comments, str) else list(comments)
    if isinstance(sweep, FourPort) or getattr(sweep, "nports", 2) == 4:
        sweep = as_four_port(sweep)
        data = _matrix_rows(sweep)
    else:
        sweep = as_sweep(sweep)
        if sweep.switch_terms is not None:
            notes.append("Switch terms have been taken out of this data.")
        pairs = np.ascontiguousarray(sweep.corrected().s.transpose(0, 2, 1)).reshape(-1, 4)
        table = np.column_stack([sweep.frequency_hz, pairs.view(np.float64)])
        data = _rows(table, b" ", b"\n", missing=b"nan")
    ohms = [_shortest(ohm) for ohm in sweep.reference_ohm]
    head, foot = [f"# Hz S RI R {ohms[0]}"], b""
    if len(set(ohms)) > 1:
        head = [
            "[Version] 2.0",
            *head,
            f"[Number of Ports] {len(ohms)}",
            *(["[Two-Port Data Order] 21_12"] if len(ohms) == 2 else []),
            f"[Number of Frequencies] {len(sweep)}",
            f"[Reference] {' '.join(ohms)}",
            "[Network Data]",
        ]
        foot = b"[End]\n"
    header = "".join(f"{line}\n" for line in [*_comment_lines(notes), *head])
    return header.encode("ascii") + data + foot


def write_csv(curves: Mapping[str, FloatArray], notes: Sequence[str] = ()) -> bytes:
    """Return one named column for each curve, as UTF-8. A missing value is an empty cell.

    Each note becomes a line that starts with `#`, above the names. No cell can become a formula.
    """
    table = _table(curves)
    text = io.StringIO()
    for note in notes:
        line = inert(note).replace('"', "''")
        # Unquoted, the line is a comment to NumPy and pandas.
        text.write(f"# {line}\r\n")
    csv.writer(text).writerow(map(inert, curves))
    # Flags are whole numbers, and are written so.
    whole = [np.asarray(values).dtype.kind in "biu" for values in curves.values()]
    parts = []
    for is_whole, columns in groupby(range(len(whole)), whole.__getitem__):
        part = table[:, list(columns)].astype(np.int64 if is_whole else np.float64)
        parts.append(_rows(part, b",", b"\n", missing=b"").splitlines())
    rows = b"\r\n".join([*map(b",".join, zip(*parts, strict=True)), b""])
    return text.getvalue().encode("utf-8", "replace") + rows


def write_npz(curves: Mapping[str, FloatArray], summary: Mapping[str, Any]) -> bytes:
    """Return a NumPy archive of the curves, with the summary as JSON text under `summary`.

    It loads with `allow_pickle=False`, and the same input always gives the same bytes.
    """
    if "summary" in curves:
        raise InputError("No curve may be called 'summary': the archive keeps that name.")
    text = orjson.dumps(dict(summary), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in {**curves, "summary": text}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)
    return buffer.getvalue()


def _matrix_rows(four_port: FourPort) -> bytes:
    """Return a line for each row of each matrix, with the frequency in front of the first."""
    numbers = np.ascontiguousarray(four_port.s).view(np.float64)
    first = np.column_stack([four_port.frequency_hz, numbers[:, 0]])
    rows = [
        _rows(table, b" ", b"\n", missing=b"nan").splitlines()
        for table in (first, numbers[:, 1], numbers[:, 2], numbers[:, 3])
    ]
    return b"\n".join([*map(b"\n ".join, zip(*rows, strict=True)), b""])


def _table(curves: Mapping[str, FloatArray]) -> FloatArray:
    columns = [np.asarray(values, dtype=np.float64) for values in curves.values()]
    if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
        raise InputError("A table needs at least one curve, and curves of one length.")
    return np.column_stack(columns)


def _rows(table: NDArray[Any], separator: bytes, line_end: bytes, *, missing: bytes) -> bytes:
    if table.size == 0:
        return b""
    # orjson prints the shortest digits that read back exactly, many times faster than `repr`.
    text = orjson.dumps(np.ascontiguousarray(table), option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
    return (
        text.replace(b"],[", line_end).replace(b",", separator).replace(b"null", missing) + line_end
    )


def _shortest(value: float) -> str:
    return repr(value).removesuffix(".0")


def _comment_lines(comments: Sequence[str]) -> list[str]:
    lines = []
    for line in (line for comment in comments for line in comment.splitlines()):
        text = _TRIGGER_WORDS.sub(r"\1_", _printable(line))
        text = text.encode("ascii", "backslashreplace").decode()
        # Readers take "! Gamma" and "! Port impedance" for data, but nothing that starts "! |".
        for start in range(0, len(text), _COMMENT_WIDTH):
            lines.append(f"! | {text[start : start + _COMMENT_WIDTH]}")
    return lines


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def inert(text: str) -> str:
    """Return text that no spreadsheet takes for a formula."""
    return _FORMULA_START.sub(r"\1'", _printable(text))
