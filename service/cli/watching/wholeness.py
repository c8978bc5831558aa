"""Telling a whole file from the beginning of one.

Most formats have no end mark, so a file that is cut at a line's end reads well, and its writer may
pause for any time. What gives it away is its frequencies: they stop short of a known sweep's.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from ....core.arrays import FloatArray
from ....core.errors import InputError
from ....core.files import Measurement, read_measurement
from ..folders import ANY_MODE
from .ledger import digest

# No file is read sooner. It is also the coarsest step of file times (FAT's), so that a later
# write always shows in the time.
QUIET_S = 2.0
# Two files that stop at the same frequency, and stay so for this long, are of a narrower sweep.
NARROWED_S = 600.0

# Files round their frequencies, some to six digits.
_SAME_FREQUENCY = 1e-5
# Formats that cannot be read unless they are whole.
_CLOSED_FORMATS = ("json",)


@dataclass(frozen=True)
class Reading:
    sha256: str
    checksum: str
    frequency_hz: FloatArray
    measured_at: datetime | None
    # Otherwise its last number may lack some digits.
    ends_cleanly: bool


def read(data: bytes, name: str, ports: tuple[int, int] | None) -> Reading:
    found = _measurement(data, name, ports)
    ends_cleanly = found.format in _CLOSED_FORMATS or data.endswith((b"\n", b"\r", b"\n\0"))
    sweep = found.sweep
    return Reading(
        digest(data), sweep.checksum(), sweep.frequency_hz, found.measured_at, ends_cleanly
    )


def is_among(grid: FloatArray, grids: Iterable[FloatArray]) -> bool:
    return any(len(other) == len(grid) and _starts_with(other, grid) for other in grids)


def points_expected(grid: FloatArray, grids: Collection[FloatArray]) -> int | None:
    """Return the length of a longer grid that begins with this one, if there is any."""
    longer = (len(other) for other in grids if len(other) > len(grid) and _starts_with(other, grid))
    return next(longer, None)


def _starts_with(grid: FloatArray, start: FloatArray) -> bool:
    return np.allclose(grid[: len(start)], start, rtol=_SAME_FREQUENCY, atol=0)


def _measurement(data: bytes, name: str, ports: tuple[int, int] | None) -> Measurement:
    try:
        return read_measurement(data, name=name, ports=ports)
    except InputError:
        if ports is not None:
            raise
        # Any two ports show an n-port's frequencies; the service decides which are meant.
        ways: list[dict[str, Any]] = [{"ports": (1, 2)}, ANY_MODE]
        for way in ways:
            with suppress(InputError):
                return read_measurement(data, name=name, **way)
        raise
