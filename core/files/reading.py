"""The one way in for every file."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import FileFormatError, GridMismatchError
from ..grids import match_points
from ..sweep import Sweep, SwitchTerms

Source: TypeAlias = bytes | str | PathLike[str]


@dataclass(frozen=True)
class Measurement:
    """A sweep, and what its file says about it."""

    sweep: Sweep
    format: str
    measured_at: datetime | None = None
    instrument: str | None = None


def read_measurement(
    source: Source, *, name: str | None = None, ports: tuple[int, int] | None = None
) -> Measurement:
    """Read a two-port Touchstone file."""
    frequency_hz, values, ohm = _read(source)
    if values.shape[1] != 4 or ports not in (None, (1, 2)):
        raise FileFormatError(f"{name or 'The file'} does not hold two ports.")
    s = values.reshape(-1, 2, 2).transpose(0, 2, 1)
    return Measurement(Sweep(frequency_hz, s, (ohm, ohm)), "touchstone")


def read_sweep(
    source: Source, *, name: str | None = None, ports: tuple[int, int] | None = None
) -> Sweep:
    """Read a two-port Touchstone file."""
    return read_measurement(source, name=name, ports=ports).sweep


def read_switch_terms(sources: Sequence[Source], sweep: Sweep) -> Sweep:
    """Attach the forward and reverse terms of two one-port files."""
    terms = []
    for frequency_hz, values, _ in map(_read, sources):
        points, own = match_points(sweep.frequency_hz, frequency_hz)
        if points.size < len(sweep):
            raise GridMismatchError("The switch terms do not cover the sweep.")
        terms.append(values[own, 0])
    return replace(sweep, switch_terms=SwitchTerms(*terms))


def _read(source: Source) -> tuple[FloatArray, ComplexArray, float]:
    try:
        text = (source if isinstance(source, bytes) else Path(source).read_bytes()).decode("latin1")
        line = next(line for line in text.lower().splitlines() if line.startswith("#"))
        _, unit, kind, form, _, ohm = line.split()
        scale = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}[unit]
        table = np.loadtxt(io.StringIO(text), comments=["!", "#"], ndmin=2)
        first, second = table[:, 1::2], table[:, 2::2]
        turn = np.exp(1j * np.radians(second))
        forms = {"sri": first + 1j * second, "sma": first * turn, "sdb": 10 ** (first / 20) * turn}
        return table[:, 0] * scale, forms[kind + form], float(ohm)
    except (OSError, ValueError, KeyError, StopIteration) as error:
        raise FileFormatError(f"The file is not a Touchstone file ({error}).") from None
