"""Touchstone 1.0, 1.1, 2.0 and 2.1."""

import re
from itertools import groupby
from math import inf

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import FileFormatError
from ..mixed_mode import Pairs
from ._contents import (
    HERTZ,
    SAVE_AS_TOUCHSTONE,
    Contents,
    immittance_to_s,
    in_hertz,
    port_references,
    to_complex,
)
from ._keywords import Keywords, is_keyword, parse_keywords, without_information
from ._numbers import Rows, check_last_number, damaged_row, looks_like_data, scan
from ._options import Options, check_defaults, check_form, choose_options, is_option_line
from ._records import count_ports, records, without_noise
from ._remarks import heed_remarks, top_lines
from ._text import Line, head, line_at, quoted, without_comments

_MARKED_LINE = re.compile(rb'^[ \t";,]*([#\[][^\n!]*)', re.MULTILINE)
_PORT_IMPEDANCE = re.compile(rb"(?im)! ?port impedance([-+.0-9eE \t]+(?:\n ?![-+.0-9eE \t]+$)*)")
_HEADING = re.compile(rb'(?im)^[ \t!#"]*freq[^\n]*')
_BARE_OPTION_LINE = re.compile(rb"[^#]*?^[ \t]*#\s*\n[ \t]*[-+.0-9]", re.MULTILINE)
_MIXED_MODE_NAME = re.compile(rb"(s[dc][dc])([12])([12])")
# A frequency, S11 and S21: what a one-path analyzer may save.
_ONE_PATH_WIDTH = 5


def is_touchstone(text: bytes) -> bool:
    """Return whether the text has an option line or a version 2 keyword."""
    marked = (match[1].decode("utf-8", "replace") for match in _MARKED_LINE.finditer(head(text)))
    if any(is_option_line(line) or is_keyword(line) for line in marked):
        return True
    # A bare "#" asks for all the defaults, but in a table it is an empty comment.
    match = _BARE_OPTION_LINE.match(without_comments(head(text)))
    return match is not None and not re.search(rb"(?i)freq|hz", match[0])


def read_touchstone(text: bytes) -> Contents:
    bare = without_information(without_comments(text))
    rows, words = scan(bare)
    warnings: list[str] = []
    option_lines = [line for line in words if is_option_line(line.text)]
    option_lines = option_lines or [line for line in words if line.text == "#"][:1]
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
    lists_impedances = b"port impedance" in head(text).lower()
    options = choose_options(option_lines, rows, warnings, bare_r=lists_impedances)

    if keywords is None:
        rows = without_noise(rows)
    one_path = keywords is None and len(rows) > 1 and (rows.counts == _ONE_PATH_WIDTH).all()
    ports = keywords.ports if keywords else 2 if one_path else count_ports(rows)
    triangle = keywords is not None and keywords.matrix != "full"
    width = 1 + (ports * (ports + 1) if triangle else 2 * ports**2)
    table, lines = records(rows, _ONE_PATH_WIDTH if one_path else width)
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
    frequency_hz = in_hertz(table[:, 0], HERTZ[options.unit or "ghz"])
    contents = Contents("touchstone", frequency_hz, {}, lines, warnings=warnings)
    if one_path and options.parameter == "s":
        contents.s = {(1, 1): values[:, 0], (2, 1): values[:, 1]}
    elif one_path:
        raise FileFormatError(
            f"The rows hold only two of the four {options.parameter.upper()}-parameters."
        )
    else:
        matrices = _as_s(_as_matrices(values, ports, keywords), options, keywords, reference_ohm)
        contents.s = {(i + 1, j + 1): matrices[:, i, j] for i, j in np.ndindex(ports, ports)}
    # Without a stated resistance, a comment may give one. Other parameters were converted at it.
    if options.resistance_ohm or keywords or options.parameter != "s":
        contents.reference_ohm = dict(enumerate(reference_ohm.tolist(), 1))
    if keywords is None and ports == 2:
        _check_heading(text, warnings)
    if keywords and keywords.mode_matrix is not None:
        contents.pairs = _stated_pairs(keywords.mode_matrix)
    elif ports == 4:
        _read_mode_names(text, contents)
    if not (lists_impedances and _read_port_impedances(text, contents)):
        heed_remarks(top_lines(text), contents)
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
    """Convert to single-ended S. Version 1 normalises Y and Z; version 2 does not."""
    modes = keywords.mode_matrix if keywords else None
    if options.parameter == "s":
        return matrices if modes is None else modes.T @ matrices @ modes
    if modes is not None:
        raise FileFormatError("Mixed-mode data is read only as S-parameters.")
    ohms = reference_ohm if keywords else np.ones(reference_ohm.size)
    return immittance_to_s(matrices, options.parameter, ohms)


def _stated_pairs(modes: FloatArray) -> Pairs | None:
    legs = [(int(row.argmax()) + 1, int(row.argmin()) + 1) for row in modes if row.min() < 0]
    return (legs[0], legs[1]) if len(legs) == 2 else None


def _read_mode_names(text: bytes, contents: Contents) -> None:
    """Version 1 has no mixed mode, so analyzers that save one name its entries in comments."""
    names = dict.fromkeys(_MIXED_MODE_NAME.findall(text[:8192].lower()))
    if len(names) == len(contents.s):
        for (quarter, row, column), values in zip(names, contents.s.values(), strict=True):
            contents.modes.setdefault(quarter.decode(), {})[int(row), int(column)] = values
        contents.s = {}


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


def _read_port_impedances(text: bytes, contents: Contents) -> bool:
    """HFSS and scikit-rf follow each point with its ports' impedances, which overrule R."""
    blocks = _PORT_IMPEDANCE.findall(text)
    numbers = scan(b"\n".join(blocks).replace(b"!", b" "))[0].values
    ports = len(contents.ports)
    if numbers.size < 2 * ports:
        return False
    if numbers.size not in (len(blocks) * 2 * ports, len(blocks) * 2 * ports**2):
        contents.warnings.append(
            "The port impedances in the comments are damaged, and were not used."
        )
        return True
    impedances = numbers.view(np.complex128).reshape(len(blocks), -1)
    # Terminal data list a whole matrix.
    own = impedances if impedances.shape[1] == ports else impedances[:, :: ports + 1]
    port_references(dict(enumerate(own.T, 1)), contents)
    return True
