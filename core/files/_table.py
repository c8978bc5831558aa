"""Tables with named columns: the CSV of Keysight, Rohde & Schwarz and Anritsu, and plain ones."""

import io
import re
from collections.abc import Iterator

import numpy as np

from ..errors import FileFormatError, LimitError
from ._columns import join_columns
from ._contents import SAVE_AS_TOUCHSTONE, Contents
from ._numbers import check_last_number, check_text_size, looks_like_data
from ._remarks import heed_remarks
from ._table_block import STARTS_AS_ROW, Block
from ._table_header import column_names, headings_of, name_anritsu_traces
from ._text import Line, head, listed, quoted

# A spreadsheet's errors, such as #N/A, start with a comment mark too.
_COMMENT = re.compile(r'[\s"]*(?:[!%]|//|#(?![A-Z/0]+[!?]?"?[\t;,|]|##+"?[\t;,|]))')
_BLOCK_MARK = re.compile(r'[\s",;]*(begin ch\w+_data|end)\s*(?:$|[",;\t])', re.IGNORECASE)
# A frequency, and one trace's two parts.
_SINGLE_TRACE_COLUMNS = 3
_MAX_HEADER_LINES = 1_000
_MAX_BLOCKS = 64


def is_table(text: bytes) -> bool:
    """Return whether a line near the top names a frequency column and another."""
    lines = head(text).decode("utf-8", "replace").split("\n")[:_MAX_HEADER_LINES]
    return any(
        # A remark in a Touchstone file that lost its option line may speak of frequencies too.
        not line.lstrip().startswith("!") or any(h.ports for h in headings_of(found[0]).values())
        for line in lines
        if (found := column_names(line))
    )


def read_table(text: bytes) -> Contents:
    sorter = _Sorter()
    for line in _lines(text):
        sorter.take(line)
    (first, *others), notes = _without_other_channels(sorter.finish())
    columns = first.columns()
    for block in others:
        if len(block.lines) != len(first.lines):
            raise FileFormatError(
                f"The tables on lines {first.line} and {block.line} have different frequencies, "
                f"as two sweeps would. Keep one sweep in each file."
            )
        columns += block.columns()
    check_last_number(text, decimal_comma=bool(first.decimal_comma))
    contents = join_columns("table", columns, np.array(first.lines), first.unread())
    heed_remarks(sorter.remarks, contents)
    _check_text_among_rows(sorter.remarks, first, contents)
    contents.warnings += notes
    return contents


def _without_other_channels(blocks: list[Block]) -> tuple[list[Block], list[str]]:
    """If one table alone holds a two-port, pass over the stray traces of other sweeps."""
    whole = [block for block in blocks if block.parameter_count() >= 4]
    if len(whole) != 1 or len(blocks) == 1:
        return blocks, []
    grid = whole[0].frequencies()
    alike = [np.array_equal(block.frequencies(), grid) for block in blocks]
    notes = [
        f"The table on line {block.line} has other frequencies than the two-port on line "
        f"{whole[0].line}, and was passed over."
        for block, same in zip(blocks, alike, strict=True)
        if not same
    ]
    return [block for block, same in zip(blocks, alike, strict=True) if same], notes


def _lines(text: bytes) -> Iterator[Line]:
    for number, line in enumerate(io.BytesIO(text), 1):
        if line.strip(b' \t\v\f\n,;"|'):
            yield Line(number, line.decode("utf-8", "replace").rstrip("\n"))


class _Sorter:
    """Sorts a file's lines into headers, the rows under each, and remarks."""

    def __init__(self) -> None:
        self.remarks: list[Line] = []
        self._blocks: dict[tuple[str, ...], Block] = {}
        self._block: Block | None = None
        self._unnamed_header: Line | None = None
        self._unnamed_names: list[str] = []
        self._headless_row: Line | None = None
        self._text_lines = self._text_characters = 0

    def take(self, line: Line) -> None:
        block, text = self._block, line.text
        if block and block.holds(text) and not _COMMENT.match(text):
            block.add(line)
            return
        self._text_lines += 1
        self._text_characters += len(text)
        check_text_size(self._text_lines, self._text_characters)
        if (block and block.add_units(line)) or self._take_header(line):
            return
        if not (STARTS_AS_ROW.match(text) and looks_like_data(text)):
            self.remarks.append(line)
        elif self._blocks:
            raise _headless(line)
        elif line.number > _MAX_HEADER_LINES:
            raise self._unnamed()
        else:
            self._headless_row = line
            self.remarks.append(line)

    def finish(self) -> list[Block]:
        if not self._blocks:
            raise self._unnamed()
        _check_closed(self.remarks)
        blocks = [block for block in self._blocks.values() if block.lines]
        if not blocks:
            raise FileFormatError("The table has no rows of numbers under its header.")
        if self._headless_row and blocks[0].is_row(self._headless_row.text):
            raise _headless(self._headless_row)
        return blocks

    def _take_header(self, line: Line) -> bool:
        found = column_names(line.text)
        if found is None:
            return False
        names, delimiter = found
        headings = headings_of(name_anritsu_traces(names, self.remarks))
        if any(column.ports for column in headings.values()):
            block = Block(line.number, names, delimiter, headings)
            self._block = self._blocks.setdefault(tuple(names), block)
            if len(self._blocks) > _MAX_BLOCKS:
                raise LimitError(f"The file has more than the limit of {_MAX_BLOCKS} tables.")
            return True
        # A title can look like this too, so it is a fault only if rows follow.
        if not (self._headless_row and self._unnamed_header):
            self._unnamed_header, self._unnamed_names = line, names
        self.remarks.append(line)
        if self._block and self._block.lines and not _COMMENT.match(line.text):
            self._block = None
        return True

    def _unnamed(self) -> FileFormatError:
        where = f" on line {self._unnamed_header.number}" if self._unnamed_header else ""
        names = self._unnamed_names
        unknown = [name for name in names if not headings_of([name])]
        cause = (
            f"The header{where} does not say which S-parameter each column holds: it has "
            f"{listed(unknown or names)}."
        )
        if len(names) > _SINGLE_TRACE_COLUMNS:
            return FileFormatError(
                f"{cause} Name them like 'S21 dB' and 'S21 deg', or save an .s2p."
            )
        return FileFormatError(f"{cause} That is a single trace. {SAVE_AS_TOUCHSTONE}")


def _headless(line: Line) -> FileFormatError:
    return FileFormatError(
        f"Line {line.number} holds numbers, but no header above it names their S-parameters. "
        f"Put the header first, and keep one sweep in each file."
    )


def _check_closed(remarks: list[Line]) -> None:
    """Keysight closes each block, so one that is left open was cut short."""
    marks = [line for line in remarks if _BLOCK_MARK.match(line.text)]
    if marks and "begin" in marks[-1].text.lower():
        raise FileFormatError(
            f"BEGIN on line {marks[-1].number} has no END, so the file is cut short. "
            f"Copy or save it again."
        )


def _check_text_among_rows(remarks: list[Line], block: Block, contents: Contents) -> None:
    among = [
        line
        for line in remarks
        if block.lines[0] < line.number < block.lines[-1]
        and not (_COMMENT.match(line.text) or _BLOCK_MARK.match(line.text))
    ]
    if among:
        contents.warnings.append(
            f"Text among the data was passed over: {quoted(among[0].text)} "
            f"on line {among[0].number}."
        )
