"""Group a Touchstone file's numbers into one record for each frequency."""

from math import inf

import numpy as np

from ..arrays import FloatArray, IndexArray
from ..errors import FileFormatError
from . import limits
from ._numbers import Rows

_NOISE_WIDTH = 5
_TWO_PORT_WIDTH = 9
_CONVINCING_RECORDS = 5


def records(rows: Rows, width: int) -> tuple[FloatArray, IndexArray]:
    """Return the numbers as a table `width` wide, and the line on which each record starts.

    A record may be wrapped over any number of lines, but each must start a line.
    """
    ends = rows.counts.cumsum()
    starts = ends - rows.counts
    whole = _whole_records(ends, width)
    if whole * width < rows.values.size:
        raise _broken_record(rows, int(np.searchsorted(starts, whole * width)), width)
    first_rows = np.flatnonzero(starts % width == 0)
    _check_wrapping(rows, first_rows, width)
    return rows.values.reshape(-1, width), rows.lines[first_rows]


def count_ports(rows: Rows) -> int:
    """Return the number of ports of a version 1 file, from how its numbers fall on lines.

    The file's name is no guide: one-port data is often saved as `.s2p`.
    """
    ends = rows.counts.cumsum()
    widths = {ports: 1 + 2 * ports**2 for ports in range(1, limits.MAX_PORTS + 1)}
    fitting = []
    for ports, width in widths.items():
        if rows.values.size % width == 0 and _whole_records(ends, width) * width == ends[-1]:
            steps = np.diff(rows.values[::width])
            # Three one-port rows also fit a two-port record, so the first that rises wins.
            enough = not fitting or steps.size >= _CONVINCING_RECORDS
            if enough and max((steps > 0).sum(), (steps < 0).sum()) >= 0.8 * steps.size:
                return ports if steps.size or _wrapped_as_specified(rows) else _likeliest(rows)
            fitting.append(ports)
    return fitting[0] if fitting else _likeliest(rows)


def without_noise(rows: Rows) -> Rows:
    """Drop the noise block of a version 1 two-port file.

    Its rows have five numbers, and start at a frequency no higher than the last of the network.
    """
    others = np.flatnonzero(rows.counts != _NOISE_WIDTH)
    if others.size == 0 or others[-1] == len(rows) - 1:
        return rows
    ends = rows.counts.cumsum()
    # The last line of a wrapped record may have five numbers too.
    last = int(others[-1] + (ends[others[-1]] % _TWO_PORT_WIDTH != 0))
    size = ends[last]
    if last == len(rows) - 1 or _whole_records(ends, _TWO_PORT_WIDTH) * _TWO_PORT_WIDTH < size:
        return rows
    network, noise = rows.values[:size:_TWO_PORT_WIDTH], rows.values[size::_NOISE_WIDTH]
    could_be_cut_row = noise.size == 1 and (np.diff(network) < 0).any()
    if size % _TWO_PORT_WIDTH or noise[0] > network.max() or could_be_cut_row:
        return rows
    return rows.between(-inf, rows.lines[last + 1])


def _whole_records(ends: IndexArray, width: int) -> int:
    """Return how many records, from the first on, end where a line ends."""
    numbers = ends[ends % width == 0] // width
    return int((numbers == np.arange(1, numbers.size + 1)).sum())


def _wrapped_as_specified(rows: Rows) -> bool:
    """Return whether only the first line has an odd count, as the lines of one record should."""
    return not (rows.counts[1:] % 2).any() or rows.values.size == _TWO_PORT_WIDTH


def _likeliest(rows: Rows) -> int:
    """Return the port count that most of a damaged file follows, to name the right line."""
    starts = (rows.counts.cumsum() - rows.counts)[rows.counts % 2 == 1]
    widths = np.diff(starts, append=rows.values.size)
    votes = {ports: (widths == 1 + 2 * ports**2).sum() for ports in (2, 1, *range(3, 17))}
    return max(votes, key=lambda ports: votes[ports])


def _broken_record(rows: Rows, first: int, width: int) -> FileFormatError:
    line, counts = rows.lines[first], rows.counts[first:]
    if counts.sum() < width:
        return FileFormatError(
            f"The last row (line {line}) is cut short: it has {counts.sum()} of its {width} "
            f"numbers. Copy or save the file again."
        )
    totals = counts[:width].cumsum()
    found = totals[np.argmin(np.abs(totals - width))] if counts[:2].max() < width else counts[0]
    return FileFormatError(
        f"The row on line {line} has {found} numbers where {width} are needed: a frequency, and "
        f"two for each parameter."
    )


def _check_wrapping(rows: Rows, first_rows: IndexArray, width: int) -> None:
    """Refuse two short rows that add up to one record by chance, among rows that are whole."""
    wrapped = first_rows[rows.counts[first_rows] < width]
    if not 0 < wrapped.size < first_rows.size / 2:
        return
    frequency = np.abs(rows.values[::width])
    starts = rows.counts.cumsum() - rows.counts
    # A true continuation starts with a parameter; a short row, with the next frequency.
    point = starts[wrapped] // width
    following = np.append(frequency, inf)[point + 1]
    start = rows.values[starts[wrapped + 1]]
    suspect = wrapped[(frequency[point] < start) & (start < following)]
    if suspect.size:
        raise FileFormatError(
            f"The row on line {rows.lines[suspect[0]]} has {rows.counts[suspect[0]]} numbers "
            f"where {width} are needed, and the next line seems to start another row."
        )
