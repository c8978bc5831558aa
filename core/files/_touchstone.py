"""Touchstone 1.0, 1.1, 2.0 and 2.1."""

import re
from itertools import groupby
from math import inf

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import FileFormatError
from ._contents import (
    HERTZ,
    SAVE_AS_TOUCHSTONE,
    Contents,
    in_hertz,
    port_references,
    to_complex,
)
from ._keywords import Keywords, is_keyword, parse_keywords, without_information
from ._numbers import Rows, check_last_number, damaged_row, looks_like_data, scan
from ._options import Options, check_defaults, check_form, choose_options, is_option_line
from ._records import count_ports, records, without_noise
from ._text import Line, head, line_at, quoted, without_comments

_MARKED_LINE = re.compile(rb'^[ \t";,]*([#\[][^\n!]*)', re.MULTILINE)
_PORT_IMPEDANCE = re.compile(rb"! ?Port Impedance([-+.0-9eE \t]+(?:\n ?![-+.0-9eE \t]+$)*)", re.M)
_HEADING = re.compile(rb'(?im)^[ \t!#"]*freq[^\n]*')


def is_touchstone(text: bytes) -> bool:
    """Return whether the text has an option line or a version 2 keyword."""
    marked = (match[1].decode("utf-8", "replace") for match in _MARKED_LINE.finditer(head(text)))
    return any(is_option_line(line) or is_keyword(line) for line in marked)


def read_touchstone(text: bytes) -> Contents:
    bare = without_information(without_comments(text))
    rows, words = scan(bare)
    warnings: list[str] = []
    option_lines = [line for line in words if is_option_line(line.text)]
    keywords = None
    if any(is_keyword(line.text) and "end]" not in line.text.lower() for line in words):
        keywords = parse_keywords(words, rows)
    span = keywords.span if keywords else (option_lines[0].number if option_lines else 0, inf)
    _check_nothing_before(rows, span[0], keywords)
    rows = rows.between(*span)
    if not len(rows):
        raise _no_rows(words, span[0])
    if not span[0] and rows.counts.max() <= 3:
        raise FileFormatError(
            f"From line {rows.lines[0]} on the file holds a single trace, of one port only, with "
            f"no option line or column names to say what it is. {SAVE_AS_TOUCHSTONE}"
        )
    _check_stray_text(words, rows, span, warnings)
    options = choose_options(option_lines, rows, warnings)

    if keywords is None:
        rows = without_noise(rows)
    ports = keywords.ports if keywords else count_ports(rows)
    triangle = keywords is not None and keywords.matrix != "full"
    table, lines = records(rows, 1 + (ports * (ports + 1) if triangle else 2 * ports**2))
    check_last_number(bare if bare[-80:] == text[-80:] else b"")
    if keywords and keywords.points not in (None, len(table)):
        raise FileFormatError(
            f"[Number of Frequencies] is {keywords.points:,}, but the file holds {len(table):,}, "
            f"the last on line {lines[-1]}. It is cut short or was edited."
        )
    check_defaults(table, lines, options, bool(option_lines), warnings)
    check_form(table, lines, options)

    reference_ohm = _references(options, keywords, ports)
    values = to_complex(table[:, 1::2], table[:, 2::2], options.form or "ma")
    matrices = _as_s(_as_matrices(values, ports, keywords), options, keywords, reference_ohm)
    contents = Contents(
        "touchstone",
        in_hertz(table[:, 0], HERTZ[options.unit or "ghz"]),
        {(i + 1, j + 1): matrices[:, i, j] for i in range(ports) for j in range(ports)},
        lines,
        dict(enumerate(reference_ohm.tolist(), 1)),
        warnings,
    )
    if keywords is None and ports == 2:
        _check_heading(text, warnings)
    _read_port_impedances(text, contents)
    return contents


def _no_rows(words: list[Line], start: float) -> FileFormatError:
    damaged = [line for line in words if line.number > start and looks_like_data(line.text)]
    if damaged and start:
        return damaged_row(damaged[0])
    if start:
        return FileFormatError(f"The file has no data after its header (line {start}).")
    return FileFormatError(
        f"The file holds no sweep: it is not Touchstone, CITI or JSON, and no line names a "
        f"frequency column and S-parameter columns. {SAVE_AS_TOUCHSTONE}"
    )


def _check_nothing_before(rows: Rows, start: float, keywords: Keywords | None) -> None:
    before = rows.between(0, start)
    # A title may be a number or a date, and references may stand on lines of their own.
    full = before.lines[before.counts > max(6, keywords.ports if keywords else 0)]
    if full.size:
        raise FileFormatError(
            f"Line {full[0]} holds data, but the header that says how to read it ends only on "
            f"line {start}. Move the header to the top, and keep one sweep in each file."
        )


def _check_stray_text(
    words: list[Line], rows: Rows, span: tuple[float, float], warnings: list[str]
) -> None:
    strays = [
        line
        for line in words
        if span[0] < line.number < span[1] and not line.text.startswith(("#", "%", "//"))
    ]
    among = [line for line in strays if rows.lines[0] < line.number < rows.lines[-1]]
    for line in strays:
        inside = rows.lines[0] < line.number < rows.lines[-1]
        as_wide = len(line.text.split()) == rows.counts[0]
        if (line.text[:1].isdigit() and (inside or as_wide)) or looks_like_data(line.text):
            raise damaged_row(line)
    if among:
        more = f", and {len(among) - 1} more" if len(among) > 1 else ""
        warnings.append(
            f"Text among the data was passed over: {quoted(among[0].text)} "
            f"on line {among[0].number}{more}."
        )


def _references(options: Options, keywords: Keywords | None, ports: int) -> FloatArray:
    stated = (keywords.reference_ohm if keywords else ()) or options.resistance_ohm or (50.0,)
    if len(stated) not in (1, ports):
        raise FileFormatError(
            f"The option line gives {len(stated)} reference resistances for {ports} port(s)."
        )
    return np.broadcast_to(stated, ports)


def _as_matrices(values: ComplexArray, ports: int, keywords: Keywords | None) -> ComplexArray:
    if keywords and keywords.matrix != "full":
        rows, columns = (np.tril_indices if keywords.matrix == "lower" else np.triu_indices)(ports)
        matrices = np.empty((len(values), ports, ports), np.complex128)
        matrices[:, rows, columns] = matrices[:, columns, rows] = values
        return matrices
    matrices = values.reshape(-1, ports, ports)
    order = keywords.order if keywords else "21_12"
    if ports == 2 and order is None and not np.array_equal(values[:, 1], values[:, 2], True):
        raise FileFormatError(
            "[Two-Port Data Order] is missing, so S21 cannot be told from S12. "
            "Add it, with 12_21 or 21_12."
        )
    return matrices.transpose(0, 2, 1) if ports == 2 and order == "21_12" else matrices


def _as_s(
    matrices: ComplexArray, options: Options, keywords: Keywords | None, reference_ohm: FloatArray
) -> ComplexArray:
    """Convert to single-ended S-parameters.

    Z, Y, H and G each give one of a port's voltage and current from the other. With σ = +1 where
    that is the voltage and −1 where it is the current, and m the matrix normalised to the
    references, S = σ (m − 1)(m + 1)⁻¹. Version 1 stores m; version 2 stores ohms and siemens.
    """
    modes = keywords.mode_matrix if keywords else None
    kind, ports = options.parameter, matrices.shape[1]
    if kind == "s":
        return matrices if modes is None else modes.T @ matrices @ modes
    if modes is not None:
        raise FileFormatError("Mixed-mode data is read only as S-parameters.")
    if kind in "hg" and ports != 2:
        raise FileFormatError(f"{kind.upper()}-parameters need two ports, not {ports}.")
    sign = np.broadcast_to({"z": 1.0, "y": -1.0, "h": (1.0, -1.0), "g": (-1.0, 1.0)}[kind], ports)
    if keywords:
        scale = reference_ohm ** (-sign / 2)
        matrices = scale[:, None] * matrices * scale
    identity = np.eye(ports)
    determinant = np.linalg.det(np.nan_to_num(matrices) + identity)
    sound = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(determinant) & (determinant != 0)
    s = np.full_like(matrices, np.nan)
    m = matrices[sound]
    s[sound] = sign[:, None] * np.linalg.solve(m + identity, m - identity)
    return s


def _check_heading(text: bytes, warnings: list[str]) -> None:
    """Compare the column names that a version 1 two-port file may carry with the fixed order."""
    for heading in _HEADING.finditer(text[:8192]):
        names = [name for name, _ in groupby(re.findall(rb"s([0-9][0-9])", heading[0].lower()))]
        ports = sorted(set(b"".join(names)))
        if len(set(names)) != 4 or len(ports) != 2:
            continue
        a, b = ports if names[0][0] == ports[0] else ports[::-1]
        order = [tuple(name) for name in names[:4]]
        where = f"Line {line_at(text, heading.start())} lists the columns"
        if order == [(a, a), (a, b), (b, a), (b, b)]:
            # Some writers mislabel just these two, and a line is reciprocal.
            warnings.append(
                f"{where} as S11, S12, S21, S22. They were read in Touchstone's order, "
                f"S11, S21, S12, S22."
            )
        elif order != [(a, a), (b, a), (a, b), (b, b)]:
            raise FileFormatError(
                f"{where} in another order than Touchstone's S11, S21, S12, S22. Remove that line "
                f"if it is wrong, or the option line to have the columns read by name."
            )


def _read_port_impedances(text: bytes, contents: Contents) -> None:
    ports = len(contents.ports)
    if b"Port Impedance" not in head(text):
        return
    # HFSS follows each point with its ports' impedances, and these overrule the option line.
    blocks = _PORT_IMPEDANCE.findall(text)
    numbers = scan(b"\n".join(blocks).replace(b"!", b" "))[0].values
    if len(blocks) == len(contents.frequency_hz) and numbers.size == len(blocks) * 2 * ports:
        impedances = numbers.view(np.complex128).reshape(-1, ports)
        port_references(dict(enumerate(impedances.T, 1)), contents)
