"""All that a verdict is drawn from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..arrays import BoolArray, FloatArray
from ..notes import Note
from ..results import CriticalBand
from ._bound import Bound


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """A result with its bound, per metre.

    Attributes
    ----------
    sound, counted, low
        The points that no flag sets aside; those whose turns of phase are certain; and those in the
        band at 0 Hz, or below a waveguide's cutoff.
    clear
        In a kit, the points at which some line is clear of λ/2. A line's band that lies among them
        is no critical band of the kit.
    shown
        Whether the bound may speak for a band in place of the threshold. A declared ρ tells of
        connections that one pair cannot show, so there it may not.
    """

    frequency_hz: FloatArray
    alpha: FloatArray
    repaired: FloatArray
    bound: Bound
    length_m: float
    thru_length_m: float
    line_lengths_m: Mapping[str | None, float]
    sound: BoolArray
    counted: BoolArray
    low: BoolArray
    clear: BoolArray
    bands: Sequence[CriticalBand]
    notes: Sequence[Note]
    plausible: bool
    repeated: bool
    shown: bool
