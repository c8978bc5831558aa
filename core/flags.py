"""Why a point is in doubt."""

from enum import IntFlag
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import BoolArray, ComplexArray, FloatArray
from .notes import Note
from .units import format_frequency

FlagArray: TypeAlias = NDArray[np.uint8]

# |ln det T|. Raw data without its switch terms stays below this on a sound analyzer.
MAX_NONRECIPROCITY = 0.2
# |γℓ − ln(S21 ratio)|. Identical launches get there only with a return loss under 3 dB each.
MAX_INCONSISTENCY = 1.2
# In nepers over the line. Noise and a healthy reconnection give less.
NOTICEABLE_GAIN = 0.02

_SPIKE_FACTOR = 8.0
_SMALLEST_SPIKE = 1e-4
_NEIGHBOURHOOD = 9


class PointFlag(IntFlag):
    """The bits of an analysis's `flags` curve. 0 is a sound point."""

    MISSING = 1
    NONRECIPROCAL = 2
    OUTLIER = 4
    BELOW_CUTOFF = 8
    BAD_REPEAT = 16
    AMBIGUOUS_TURNS = 32
    INCONSISTENT = 64
    STANDARDS_DISAGREE = 128


# An open count of turns leaves α and the sensitivity as they are, so it sets no point aside.
_SET_ASIDE = np.uint8(0xFF ^ PointFlag.AMBIGUOUS_TURNS)

_CAUSES = {
    PointFlag.MISSING: "a value is missing, nothing is transmitted, or the frequency is 0 Hz",
    PointFlag.NONRECIPROCAL: (
        "S21 and S12 disagree between the thru and the line. Look for a noise floor, missing "
        "switch terms or a changed set-up, or limit the band"
    ),
    PointFlag.OUTLIER: "the data jump away from the neighbouring points",
    PointFlag.INCONSISTENT: (
        "γ is far from what S21 alone gives. The launches reflect nearly everything there, or "
        "differ between the thru and the line. Limit the band"
    ),
    PointFlag.BELOW_CUTOFF: "the waveguide is below its cutoff",
    PointFlag.STANDARDS_DISAGREE: (
        "no one γ fits all the standards. Look at their residuals, or limit the band"
    ),
    PointFlag.BAD_REPEAT: "a repeated connection has a spike or no value there",
}


def trusted(flags: FlagArray) -> BoolArray:
    """Return the points that no flag sets aside."""
    return (flags & _SET_ASIDE) == 0


def flagged(flag: PointFlag, points: BoolArray) -> FlagArray:
    """Return an array with `flag` set at `points`."""
    return points * np.uint8(flag)


def describe(frequency_hz: FloatArray, flags: FlagArray) -> list[Note]:
    """Return one sentence for each reason that set points aside."""
    present = int(np.bitwise_or.reduce(flags))
    return [
        Note(
            "set_aside",
            f"Set aside {where(frequency_hz[flags & np.uint8(flag) != 0], flags.size)}: {cause}.",
        )
        for flag, cause in _CAUSES.items()
        if present & flag
    ]


def surrounded(bad: BoolArray) -> BoolArray:
    """Return the points among mostly bad ones: in a noise floor, some pass any test by luck."""
    if bad.size < _NEIGHBOURHOOD or not bad.any():
        return bad
    padded = np.pad(bad, _NEIGHBOURHOOD // 2, mode="reflect").astype(float)
    return bad | (np.convolve(padded, np.ones(_NEIGHBOURHOOD), "valid") >= 6)


def spikes(frequency_hz: FloatArray, values: ComplexArray) -> BoolArray:
    """Return the single points that leave a curve which is smooth around them.

    A spike bends the curve at itself and, half as much, at each neighbour. A step, a gap in the
    grid or a feature of several points does not have that shape.
    """
    found = np.zeros(values.size, dtype=bool)
    if values.size < 8:
        return found
    step_hz = np.diff(frequency_hz)
    share = step_hz[:-1] / (step_hz[:-1] + step_hz[1:])
    bend = np.abs(values[1:-1] - values[:-2] - share * (values[2:] - values[:-2]))
    padded = np.concatenate([np.full(3, np.nan), bend, np.full(3, np.nan)])
    around = np.fmax(np.fmax(padded[:-6], padded[1:-5]), np.fmax(padded[5:-1], padded[6:]))
    beside = np.fmin(padded[2:-4], padded[4:-2])
    found[1:-1] = (
        (bend > _SPIKE_FACTOR * around + _SMALLEST_SPIKE)
        & (beside > bend / 4)
        & (np.fmax(padded[2:-4], padded[4:-2]) < bend)
    )
    for end, inner in ((0, bend[1:6]), (-1, bend[-6:-1])):
        even = 0.25 < share[end] < 0.75
        found[end] = even and bend[end] > _SPIKE_FACTOR * inner.max() + _SMALLEST_SPIKE
    return found


def where(frequency_hz: FloatArray, total: int) -> str:
    """Return words for some of a sweep's points."""
    low, high = (format_frequency(frequency_hz[end], digits=4) for end in (0, -1))
    if frequency_hz.size == 1:
        return f"the point at {low}"
    return f"{frequency_hz.size:,} of {total:,} points, between {low} and {high}"
