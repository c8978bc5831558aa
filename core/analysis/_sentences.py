"""The verdict in an RF engineer's words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._numerics import quantile
from ..arrays import BoolArray, FloatArray
from ..notes import spans
from ..results import CriticalBand
from ..units import format_frequency, format_length, format_places, format_share

# 0.06 dB. Between the bands, the bound of most published pairs is under this.
ORDINARY_ERROR_NP = 0.007
# More stretches than this are summed up as a share.
_MOST_SPANS = 2
# Advice aims past the tolerance, so that the next sweep does not land on its edge.
_ROOM = 2.0
# Past this, the figure says only that the loss is lost.
_MOST_FACTOR = 20

FEW_POINTS = (
    "The sweep has too few sound points between the half-wavelength frequencies to tell how good "
    "the loss is. Sweep more points over a wider band, or repeat the connections."
)
OPEN_TURNS = (
    "But β and ε_eff may be off by whole turns of phase: give an estimate of ε_eff, or start the "
    "sweep lower."
)


@dataclass(frozen=True, eq=False)
class Words:
    """Phrases for where the loss is good. `judged` are the points above the band at 0 Hz."""

    frequency_hz: FloatArray
    is_good: BoolArray
    judged: BoolArray
    share: FloatArray
    tolerance: float

    def good(self) -> str:
        return f"The loss is good to {self._how_good()} {self._stretches(self.is_good)}"

    def rest(self) -> str:
        if not (self.is_good & self.judged).any():
            return ""
        found = spans(self.frequency_hz, self.is_good)
        where = self._stretches(self.is_good) if len(found) == 1 else self._part(self.is_good)
        return f"; it is good to {self._how_good()} {where}"

    def near(self, bands: Sequence[CriticalBand]) -> str:
        peak = max(band.error_share or 0 for band in bands)
        return f"near {_centres(bands)}{_off_by(', where it may', peak)}"

    def across(self, bad: BoolArray) -> str:
        where, lead = self._stretches(bad), ", where it may typically"
        if bad[self.judged].all():
            where, lead = "anywhere", ": it may typically"
        known = self.share[bad & (self.share > self.tolerance)]
        return where + (_off_by(lead, quantile(known)) if 2 * known.size > bad.sum() else "")

    def _how_good(self) -> str:
        shares = self.share[self.is_good]
        worst, typical = format_share(shares.max()), format_share(quantile(shares))
        return worst if worst == typical else f"{worst} (typically {typical})"

    def _part(self, points: BoolArray) -> str:
        return f"at {min(max(round(100 * points[self.judged].mean()), 1), 99)} % of the points"

    def _stretches(self, points: BoolArray) -> str:
        found = spans(self.frequency_hz, points)
        # Noise frays the low end of a stretch into single points, which need no mention.
        main = max(found, key=lambda span: span[1] - span[0])
        inside = (self.frequency_hz >= main[0]) & (self.frequency_hz <= main[1])
        if (points & ~inside).sum() <= 0.05 * inside.sum():
            found = (main,)
        if len(found) <= _MOST_SPANS:
            return " and ".join(map(_from_to, found))
        low, high = (format_frequency(edge) for edge in (found[0][0], found[-1][1]))
        return f"{self._part(points)}, between {low} and {high}"


def cure(
    cause: str,
    *,
    excess: float,
    repeated: bool,
    repaired_to: float | None,
    cure_m: float | None,
    longer_m: float,
) -> str:
    """Return why the bound is `excess` times the tolerance, and what to do."""
    other = f"a line of {format_length(cure_m, digits=6)}" if cure_m else "a longer line"
    meanwhile = ""
    if repaired_to is not None:
        meanwhile = f"; the repaired curve is good to {format_share(repaired_to)} there"
    if cause == "noise":
        times = np.ceil(min(_ROOM * excess, _MOST_FACTOR) ** 2)
        return (
            f"The analyzer's noise is too high for so small a loss: average {times:.0f} times as "
            "many sweeps, narrow the IF bandwidth as much, or use a longer line."
        )
    if cause == "reconnection":
        return (
            "The connections do not repeat: clean or replace the connectors, tighten them to their "
            f"torque, and keep the cables still{meanwhile}."
        )
    if cause == "length":
        return "The lengths are not known well enough: measure them, or use a longer line."
    if cause == "low_loss":
        length = format_length(_ROOM * longer_m, digits=2)
        return (
            "The line has too little loss to stand out from the launches' own differences: use "
            + ("a much longer line." if excess > _MOST_FACTOR else f"a line of {length} or more.")
        )
    if repeated:
        return (
            "The standards' launches differ, though each repeats well: look for a damaged one, or "
            f"add {other}{meanwhile}."
        )
    return (
        "The launches differ between the standards: clean the connectors and repeat each "
        f"connection, or add {other}{meanwhile}."
    )


def past_threshold(bands: Sequence[CriticalBand], past: bool) -> str:
    if past and (unsound := [band for band in bands if band.trusted is None]):
        return (
            f"Do not trust it elsewhere: near {_centres(unsound)} few points are sound, and the "
            "sensitivity of those is too high. Limit the band, or clean the connectors."
        )
    if past and not any(band.exceeded for band in bands):
        return f"But the half-wavelength error shows near {_centres(bands)}: clean the connectors."
    what = "takes the sensitivity past its threshold" if past else "leaves little margin"
    return (
        f"But near {_centres(bands)} the fixture's repeatability {what}, so the next connection "
        "may not be: clean the connectors, or repeat the connections to measure it."
    )


def unjudged(bands: Sequence[CriticalBand]) -> str:
    return f"But near {_centres(bands)} too few points are sound to tell: sweep more finely there."


def _centres(bands: Sequence[CriticalBand]) -> str:
    return format_places([band.frequency_hz for band in bands])


def _off_by(lead: str, share: float) -> str:
    return f"{lead} be {format_share(share)} off" if share < 10 else ""


def _from_to(span: tuple[float, float]) -> str:
    low, high = map(format_frequency, span)
    return f"at {low}" if low == high else f"from {low} to {high}"
