"""What every reader hands over, and the arithmetic that they share."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from ..arrays import ComplexArray, FloatArray, IndexArray
from ..errors import FileFormatError
from ..mixed_mode import Pairs
from ..units import DB_PER_NEPER
from ._text import listed

Form: TypeAlias = Literal["ri", "ma", "db"]
Parameters: TypeAlias = dict[tuple[int, int], ComplexArray]

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
PARTS = {"ri": ("re", "im"), "ma": ("lin", "deg"), "db": ("db", "deg")}
ALL_PORTS = 0
SAVE_AS_TOUCHSTONE = "Save all four S-parameters as a Touchstone file (.s2p)."
# SCPI spells infinity 9.9E37 and not-a-number 9.91E37.
_SCPI_INFINITY = 9.8e37


@dataclass
class Contents:
    """S-parameters in a file's own order, before they are checked.

    Attributes
    ----------
    s
        Keyed by port numbers: `s[2, 1]` is S21.
    lines
        The line on which each point starts, where the format has one.
    reference_ohm
        What the file states, by port number or for `ALL_PORTS`.
    modes
        Mixed-mode parameters that the file lists as such, by their quarter, such as "sdd".
    pairs
        The pairs of ports, where the file states them.
    unread
        The names of the columns that were not understood.
    """

    format: str
    frequency_hz: FloatArray
    s: Parameters
    lines: IndexArray | None = None
    reference_ohm: dict[int, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    modes: dict[str, Parameters] = field(default_factory=dict)
    pairs: Pairs | None = None
    unread: list[str] = field(default_factory=list)

    @property
    def ports(self) -> list[int]:
        return sorted({port for s in (self.s, *self.modes.values()) for pair in s for port in pair})

    def reference(self, port: int) -> float:
        """Return a port's reference resistance: 50 Ω where the file is silent."""
        return self.reference_ohm.get(port, self.reference_ohm.get(ALL_PORTS, 50.0))

    def unread_columns(self) -> str:
        """Return a sentence to add to a refusal for something that such a column may hold."""
        return f" These columns were not understood: {listed(self.unread)}." * bool(self.unread)

    def warn_of_complex_references(self) -> None:
        self.warnings.append(
            "The port impedances in the file are complex or change with frequency. The data "
            "is used as it stands, which is right only if all standards have the same ports."
        )

    def place(self, point: int | np.integer) -> str:
        return place(self.lines, point)


def place(lines: IndexArray | None, point: int | np.integer) -> str:
    """Return "line 7", or "point 7" where points have no lines of their own."""
    return f"point {point + 1}" if lines is None else f"line {lines[point]}"


def in_hertz(values: FloatArray, scale: float) -> FloatArray:
    """Scale frequencies so that 1.001 GHz is the same double as 1001000000 Hz."""
    scaled = values * scale
    if scale == 1:
        return scaled
    rounded = np.round(scaled, 3)
    return np.where(np.abs(rounded - scaled) <= 2 * np.spacing(np.abs(scaled)), rounded, scaled)


def to_complex(first: FloatArray, second: FloatArray, form: Form) -> ComplexArray:
    """Join real and imaginary parts, or a magnitude and degrees. A missing value becomes NaN."""
    sound = (np.abs(first) < _SCPI_INFINITY) & (np.abs(second) < _SCPI_INFINITY)
    values = np.empty(first.shape, np.complex128)
    if form == "ri":
        values.real, values.imag = first, second
    else:
        magnitude = np.exp(first / DB_PER_NEPER) if form == "db" else first
        angle = np.radians(second)
        values.real, values.imag = magnitude * np.cos(angle), magnitude * np.sin(angle)
    values[~sound] = np.nan
    if form == "db":
        values[first == -np.inf] = 0  # A simulator's perfect match.
    return values


def measured(values: FloatArray) -> FloatArray:
    """Return the values with zero in place of each missing one, for judging their range."""
    return np.where(np.abs(values) < _SCPI_INFINITY, values, 0)


def check_magnitudes(magnitudes: FloatArray, lines: IndexArray | None, why: str) -> None:
    """Refuse linear magnitudes below zero. `magnitudes` has one row for each point."""
    negative = np.argwhere(measured(magnitudes) < 0)
    if negative.size:
        raise FileFormatError(
            f"{why}, but {place(lines, negative[0, 0])} has "
            f"{magnitudes[tuple(negative[0])]:g} for a magnitude, which cannot be negative."
        )


def wraps_like_radians(angles: FloatArray) -> bool:
    """Return whether angles stay within 2π, yet jump by about 2π as a wrapping phase does."""
    angles = measured(angles)
    if angles.shape[0] < 2 or np.abs(angles).max() > 2 * np.pi + 0.01:
        return False
    return bool(np.abs(np.diff(angles, axis=0)).max() > 1.3 * np.pi)


def port_references(impedances: dict[int, ComplexArray], contents: Contents) -> None:
    """Record the port impedances that a field solver lists for every frequency."""
    for port, ohm in impedances.items():
        if ohm[0].real > 0 and np.allclose(ohm, ohm[0].real, rtol=1e-6, atol=0):
            contents.reference_ohm[port] = float(ohm[0].real)
        elif ohm.any():
            contents.warn_of_complex_references()


def immittance_to_s(matrices: ComplexArray, kind: str, reference_ohm: FloatArray) -> ComplexArray:
    """Return the S-parameters of Z, Y, H or G, in ohms and siemens, at these references.

    Each gives one of a port's voltage and current from the other. With σ = +1 where that is the
    voltage and −1 where it is the current, and m the matrix normalised to the references,
    S = σ (m − 1)(m + 1)⁻¹.
    """
    ports = matrices.shape[1]
    if kind in "hg" and ports != 2:
        raise FileFormatError(f"{kind.upper()}-parameters need two ports, not {ports}.")
    sign = np.broadcast_to({"z": 1.0, "y": -1.0, "h": (1.0, -1.0), "g": (-1.0, 1.0)}[kind], ports)
    scale = reference_ohm ** (-sign / 2)
    matrices, identity = scale[:, None] * matrices * scale, np.eye(ports)
    determinant = np.linalg.det(np.nan_to_num(matrices) + identity)
    sound = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(determinant) & (determinant != 0)
    s = np.full_like(matrices, np.nan)
    m = matrices[sound]
    s[sound] = sign[:, None] * np.linalg.solve(m + identity, m - identity)
    return s
