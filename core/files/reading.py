"""The one way in for every file. Its content, never its name, decides how it is read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..errors import FileFormatError, InputError, LimitError
from ..mixed_mode import FourPort, Mode, Pairs, check_mode
from ..sweep import Sweep
from . import _header, limits
from ._citi import is_citi, read_citi
from ._contents import Contents
from ._json import is_json, read_json
from ._mdif import is_mdif, read_mdif
from ._one_path import driven_half, join
from ._ports import Chosen, chosen_sweep
from ._switch_terms import attach, both_terms, one_term
from ._table import is_table, read_table
from ._text import check_lines, decode
from ._touchstone import is_touchstone, read_touchstone
from .zips import gunzipped, is_zip, unpack

Source: TypeAlias = bytes | str | PathLike[str]


@dataclass(frozen=True)
class Measurement:
    """A sweep, and what its file says about it.

    Attributes
    ----------
    format
        "touchstone", "citi", "mdif", "table" or "json".
    measured_at
        Naive where the file names no time zone. None where it has no date, or an ambiguous one.
    pairs
        The pairs of ports between which a mode was taken.
    four_port
        All that the mode was taken from, with the ports of the pairs in rising order.
    """

    sweep: Sweep
    format: str
    measured_at: datetime | None = None
    instrument: str | None = None
    pairs: Pairs | None = None
    four_port: FourPort | None = None


def read_sweep(
    source: Source,
    *,
    name: str | None = None,
    ports: tuple[int, int] | None = None,
    mode: Mode | None = None,
    pairs: Pairs | None = None,
    flipped: Source | None = None,
) -> Sweep:
    """Return the two-port sweep in a file. What was assumed or set aside is in its `warnings`.

    Parameters
    ----------
    source
        The file's bytes, or its path. A `str` is always a path.
    name
        What to call the file in an error; by default its path.
    ports
        The two ports to take, counted from 1. A file with more than two needs them, or a mode.
    mode, pairs
        "differential" or "common", of a coupled pair; and the ports at its input and its output,
        such as `((1, 3), (2, 4))`. By default the data show them.
    flipped
        A second file, whose S11 and S21 become S22 and S12: the standard turned round on a
        one-path analyzer, or a reflect's one-port file for port 2.

    Raises
    ------
    FileFormatError
        If the file is damaged or ambiguous, or holds no whole two-port sweep.
    LimitError
        If it is larger than `limits` allows.

    Examples
    --------
    >>> import halfwave
    >>> sweep = halfwave.read_sweep("line.s2p")
    >>> sweep.s.shape, sweep.warnings
    ((21, 2, 2), ())
    """
    return read_measurement(
        source, name=name, ports=ports, mode=mode, pairs=pairs, flipped=flipped
    ).sweep


def read_measurement(
    source: Source,
    *,
    name: str | None = None,
    ports: tuple[int, int] | None = None,
    mode: Mode | None = None,
    pairs: Pairs | None = None,
    flipped: Source | None = None,
) -> Measurement:
    """Read a file as `read_sweep` does, and keep the time and instrument that its header names."""
    check_mode(mode, pairs)
    if sum(choice is not None for choice in (ports, mode, flipped)) > 1:
        raise InputError("Give only one of the two ports, a mode, and a flipped sweep.")
    with _reading(source, name):
        contents, header = _parse(_load(source))
        if flipped is None:
            sweep, pairs, four_port = chosen_sweep(contents, ports, mode, pairs)
        else:
            sweep, pairs, four_port = Chosen(driven_half(contents))
    if flipped is not None:
        with _reading(flipped, "The flipped sweep" if isinstance(flipped, bytes) else None):
            sweep = join(sweep, driven_half(_parse(_load(flipped))[0]))
    measured_at, instrument = _header.measured_at(header), _header.instrument(header)
    return Measurement(sweep, contents.format, measured_at, instrument, pairs, four_port)


def read_switch_terms(
    sources: Sequence[Source],
    sweep: Sweep,
    *,
    ports: tuple[int, int] | None = None,
    interpolate: bool = False,
) -> Sweep:
    """Return the raw sweep with switch terms attached, at the points that they share.

    Parameters
    ----------
    sources
        Two one-port files, forward (a2/b2, port 1 driving) and then reverse (a1/b1); or one
        two-port file with the forward term as S21 and the reverse one as S12.
    ports
        The two ports to take from a single file that has more.
    """
    if isinstance(sources, bytes | str) or len(sources) not in (1, 2):
        raise InputError(
            "Switch terms are two one-port files, forward and then reverse, or one two-port file."
        )
    labels = ["Forward switch term", "Reverse switch term"] if sources[1:] else ["Switch terms"]
    terms = []
    for source, label in zip(sources, labels, strict=True):
        with _reading(source, label if isinstance(source, bytes) else None):
            contents, _ = _parse(_load(source))
            terms.append(one_term(contents) if sources[1:] else both_terms(contents, ports))
    return attach(sweep, terms[0], terms[-1], interpolate=interpolate)


@contextmanager
def _reading(source: Source, name: str | None) -> Iterator[None]:
    """Put the file's name before any refusal. Arithmetic on missing values stays quiet."""
    if name is None and isinstance(source, str | PathLike):
        name = str(source)
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        if not name:
            raise
        shown = "".join(filter(str.isprintable, name[-200:]))
        raise type(error)(f"{shown}: {error}") from None


def _load(source: Source) -> bytes:
    if isinstance(source, str | PathLike):
        path = Path(source)
        try:
            if path.is_dir():
                raise InputError("This is a folder, but a file is needed.")
            _check_size(path.stat().st_size)
            with path.open("rb") as file:
                # A pipe has no size to check beforehand.
                source = file.read() if path.is_file() else file.read(limits.MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"The file cannot be read: {cause}.") from None
    _check_size(len(source))
    data = bytes(source)
    data = gunzipped(_only_member(data) if is_zip(data) else data)
    _check_size(len(data))
    return data


def _check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise LimitError(f"The file is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes.")


def _only_member(data: bytes) -> bytes:
    if b"xl/workbook" in data or b"opendocument.spreadsheet" in data[:200]:
        raise FileFormatError("The file is a spreadsheet workbook. Save the sheet as CSV.")
    members = unpack(data)
    first = next(members, None)
    if first is None or next(members, None) is not None:
        held = "no file" if first is None else "several files"
        raise FileFormatError(f"The file is a zip of {held}, but one sweep is needed here.")
    return first.data


def _parse(data: bytes) -> tuple[Contents, list[str]]:
    """Return a file's contents, and the lines of its header."""
    text = decode(data)
    if is_json(text):
        return read_json(text)
    check_lines(text)
    if is_citi(text):
        reader = read_citi
    elif is_mdif(text):
        reader = read_mdif
    elif not is_touchstone(text) and is_table(text):
        reader = read_table
    else:
        reader = read_touchstone
    return reader(text), _header.header_lines(text)
