"""MDIF, as circuit simulators write it. Its column line gives the order of the numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import FileFormatError, LimitError
from ._column_names import Heading, heading
from ._columns import Column, join_columns
from ._contents import PARTS, Contents
from ._numbers import Rows, damaged_row, looks_like_data, scan
from ._options import Options, parse_options
from ._records import records
from ._remarks import heed_remarks, top_lines
from ._text import Line, head, listed, quoted, without_comments

_BEGIN = re.compile(rb'(?im)^[ \t"]*begin[ \t]+(?!ch\w+_data)(\S+)')
_NAME = re.compile(r'[^\s%";,\[(]+(?:\[[^\]]*\]|\([0-9]+,[0-9]+\))?(?:\(\w+\))?')
_TYPED = re.compile(r"(.*?)(?:\((real|complex|int|integer|[013])\))?$", re.IGNORECASE)
_HALF = re.compile(r"n([0-9]{1,2}(?=_)|[0-9])_?([0-9]{1,2})([xy])", re.IGNORECASE)
# Noise data call the best source reflection N11.
_NOISE_BLOCK = "ndata"
_MAX_BLOCKS = 1000


@dataclass
class _Block:
    begin: Line
    end: int = 0
    names: list[str] = field(default_factory=list)
    option_lines: list[Line] = field(default_factory=list)


def is_mdif(text: bytes) -> bool:
    start = head(text)
    begin = _BEGIN.search(start) if b"begin" in start.lower() else None
    if begin is None:
        return False
    columns = re.search(rb'(?m)^[ \t"]*%', start[begin.end() :])
    return begin[1].lower().startswith(b"acdata") or columns is not None


def read_mdif(text: bytes) -> Contents:
    rows, words = scan(without_comments(text))
    blocks = [
        block for block in _blocks(words, rows) if _NOISE_BLOCK not in _first_words(block.begin)
    ]
    sweeps = [b for b in blocks if any(h and h.ports for h in _headings(b, Options()))]
    if not sweeps:
        names = [name for block in blocks for name in block.names]
        found = f"names the columns {listed(names)}" if names else "has no column line"
        raise FileFormatError(
            f"The MDIF file {found}, so it does not say which numbers are which S-parameter. It "
            f"needs a line like '% F N11X N11Y N21X …' or '% freq(real) S[1,1](complex) …'."
        )
    if sweeps[1:]:
        raise FileFormatError(
            f"The MDIF file holds {len(sweeps)} sweeps, the second from line "
            f"{sweeps[1].begin.number} on. Keep one sweep in each file."
        )
    contents = _contents(sweeps[0], rows)
    heed_remarks(top_lines(text), contents)
    return contents


def _first_words(line: Line) -> list[str]:
    return re.findall(r'[^\s,;"]+', line.text.lower())[:2] or [""]


def _blocks(words: list[Line], rows: Rows) -> Iterator[_Block]:
    block, above, last_end = None, list[Line](), 0
    if sum(_first_words(line)[0] == "begin" for line in words) > _MAX_BLOCKS:
        raise LimitError(f"The MDIF file has more than the limit of {_MAX_BLOCKS:,} blocks.")
    for line in words:
        keyword = _first_words(line)[0]
        if block is None:
            if keyword == "begin":
                _check_outside(rows.between(last_end, line.number))
                block = _Block(line, option_lines=above.copy())
            elif re.match(r"#.*hz\b", line.text, re.IGNORECASE):
                above.append(line)
        elif keyword == "end":
            last_end = block.end = line.number
            yield block
            block = None
        elif keyword.startswith("#"):
            block.option_lines.append(line)
        elif keyword == "begin":
            break
        elif looks_like_data(line.text) or np.ptp(
            rows.lines.searchsorted([block.begin.number, line.number])
        ):
            raise damaged_row(line)
        elif keyword.startswith("%") or block.names:
            block.names += _NAME.findall(line.text)
    if block is not None:
        raise FileFormatError(
            f"BEGIN on line {block.begin.number} has no END, so the file is cut short. "
            f"Copy or save it again."
        )
    _check_outside(rows.between(last_end, float("inf")))


def _check_outside(rows: Rows) -> None:
    # A title or a footer may be a number or a date.
    if (stray := rows.lines[rows.counts > 6]).size:
        raise FileFormatError(f"Line {stray[0]} holds data outside BEGIN and END.")


def _options(block: _Block) -> Options:
    """Return the option line's settings. Without one, a block is in hertz, real and imaginary."""
    # The line may be wrapped as in "# AC( GHz S MA R 50 FC 1 0 )", where FC 1 0 converts nothing.
    wrapping = re.compile(
        r"(?i)\bac\s*\(|\bfc\s+1(?:\.0*)?\s+0(?:\.0*)?(?![.0-9])|(?<!j)\)|\((?!\d)"
    )
    stated = {
        parse_options(Line(line.number, wrapping.sub(" ", line.text)))
        for line in block.option_lines
    }
    if len(stated) > 1:
        raise FileFormatError(
            f"The block on line {block.begin.number} has option lines that differ. Keep one."
        )
    if not stated:
        if any(map(_HALF.fullmatch, block.names)):
            raise FileFormatError(
                f"The block on line {block.begin.number} has no option line to say what X and Y "
                f"are. Add one, such as '# Hz S RI R 50'."
            )
        return Options("hz", form="ri")
    (options,) = stated
    if options.parameter != "s":
        raise FileFormatError(
            f"The block on line {block.begin.number} holds {options.parameter.upper()}-parameters, "
            f"which may or may not be normalised. Save S-parameters."
        )
    return replace(options, unit=options.unit or "ghz", form=options.form or "ma")


def _headings(block: _Block, options: Options) -> Iterator[Heading | None]:
    """Yield what each number of a record is. A complex column has two."""
    parts = PARTS[options.form or "ri"]
    for name in block.names:
        bare, stated = _TYPED.findall(name)[0]
        if half := _HALF.fullmatch(bare):
            found = heading(f"s{half[1]}_{half[2]}")
            yield found and replace(found, name=name, part=parts[half[3].lower() == "y"])
            continue
        found = heading(bare)
        whole = found is not None and found.part == "complex"
        if stated.lower() not in ("complex", "3") and (stated or not whole):
            unitless = found and found.part == "frequency" and not found.unit
            yield replace(found, unit=options.unit) if found and unitless else found
        elif found and whole:
            yield from (replace(found, part=part) for part in parts)
        elif found and found.part == "reference":
            yield from (found, replace(found, part="reactance"))
        else:
            yield from (None, None)


def _contents(block: _Block, rows: Rows) -> Contents:
    options = _options(block)
    headings = list(_headings(block, options))
    rows = rows.between(block.begin.number, block.end)
    if not len(rows):
        raise FileFormatError(f"The block {quoted(block.begin.text)} has no rows of numbers.")
    table, lines = records(rows, len(headings))
    columns: list[Column] = [(h, values) for h, values in zip(headings, table.T, strict=True) if h]
    ohms = options.resistance_ohm
    stated = {0: ohms[0]} if len(ohms) == 1 else dict(enumerate(ohms, 1))
    unread = [n for n in block.names if not any(_headings(replace(block, names=[n]), options))]
    contents = join_columns("mdif", columns, lines, unread)
    contents.reference_ohm = stated | contents.reference_ohm
    return contents
