"""Judge one line: its repeatability, its sensitivity and each of its critical bands."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from .. import flags as point_flags
from .. import repeatability
from .._connections import Connections
from .._numerics import finite_or_none
from ..arrays import BoolArray, FloatArray
from ..bands import HALF_WIDTH_RAD, Bands, critical_bands
from ..cascade import Matrix
from ..fixture_error import smallest_delta
from ..flags import FlagArray, PointFlag, flagged
from ..gamma import Propagation
from ..notes import Note
from ..repair import Repair, repair
from ..results import CriticalBand, RepeatabilitySource
from ..sensitivity import budget, budget_bounds, nearest_pole, sensitivity
from ..settings import MAX_REPEATABILITY, AnalysisSettings
from ..units import DB_PER_NEPER, format_frequency
from ._between_bands import doubt_gain

_UNJUDGED = "Too few sound points lie in and around {} to judge it. Sweep more finely there."
_UNREPEATED = "The repeats have too few points in {} to judge it. Reconnect and use this sweep."
_CUT = "The sweep ends short of the centre of {}; only the part swept was judged."
_UNDERSTATED = "The peak of {} may pass the threshold between two points. Sweep more finely."
# −100 dB. No analyzer repeats better, so a smaller inferred ρ is rounding.
_SMALLEST_INFERRED = 1e-5


@dataclass(frozen=True, eq=False)
class Assessment:
    """One line's share of an analysis. `verdicts` has an entry for each of `bands`.

    `caveats` says, for each band, how its sensitivity may mislead, if it may.
    """

    bands: Bands
    repair: Repair
    repeatability: FloatArray
    source: RepeatabilitySource
    sensitivity: FloatArray
    flags: FlagArray
    verdicts: list[CriticalBand]
    warnings: list[Note]
    caveats: list[str | None]
    length_m: float


def assess(
    pair: Propagation,
    connections: Sequence[Connections],
    settings: AnalysisSettings,
    line: str | None = None,
) -> Assessment:
    """Return the assessment of `pair`, given the connections of the standards that measure ρ."""
    bands = critical_bands(pair)
    repaired = repair(pair, bands)
    flags = pair.flags
    source: RepeatabilitySource
    if any(len(standard) > 1 for standard in connections):
        rho, source = repeatability.from_errors([c.errors for c in connections]), "measured"
        flags = flags | flagged(PointFlag.BAD_REPEAT, pair.trusted & repeatability.unusable(rho))
    elif settings.repeatability is not None:
        rho, source = np.full(pair.x.size, settings.repeatability), "declared"
    else:
        rho, source = _inferred(pair, bands, repaired), "inferred"

    worst = np.where(point_flags.trusted(flags), sensitivity(pair.t, rho), np.nan)
    known = np.isfinite(worst)
    peak = bands.peak(worst)
    # What a few sound points show is enough to condemn a band, but not to clear it.
    judged = (peak > settings.threshold) | (2 * bands.total(known) > bands.stop - bands.start)
    allowed, used = _budgets(pair.t, bands, rho, known & (bands.member >= 0), settings.threshold)
    # The peak and the budget are found apart, so at the very edge rounding could set them at odds.
    close = (abs(used / allowed - 1) < 0.01) | (abs(peak / settings.threshold - 1) < 0.002)
    at_odds = close & ((peak > settings.threshold) != (used > allowed))
    allowed = np.where(at_odds, np.where(used > allowed, used, np.nextafter(used, 0)), allowed)
    verdicts = _verdicts(
        bands, np.where(judged, peak, np.nan), allowed, used, repaired, settings, line
    )
    warnings = point_flags.describe(pair.frequency_hz, flags)
    missed = _missed_between_points(pair.t, bands, known)
    well_swept = 2 * bands.total(pair.trusted) > bands.stop - bands.start
    unjudged = np.where(well_swept & (source == "measured"), _UNREPEATED, _UNJUDGED).tolist()
    caveats = list(map(_caveat, verdicts, missed, unjudged))
    between = pair.trusted & (bands.member < 0)
    warnings += doubt_gain(pair.frequency_hz, pair.gamma_per_m.real, pair.length_m, between)
    return Assessment(
        bands, repaired, rho, source, worst, flags, verdicts, warnings, caveats, pair.length_m
    )


def band_notes(found: Assessment, quiet: Collection[int] = ()) -> list[Note]:
    """Return a note for each way in which the sensitivity may mislead, but in `quiet` orders."""
    grouped: dict[str, list[CriticalBand]] = {}
    for band, caveat in zip(found.verdicts, found.caveats, strict=True):
        if caveat and band.order not in quiet:
            grouped.setdefault(caveat, []).append(band)
    return [Note("band", sentence.format(_named(bands))) for sentence, bands in grouped.items()]


def doubt_length(pairs: Sequence[Propagation]) -> list[Note]:
    """Return a sentence if even the longest line never leaves its band of order 0."""
    longest = max(pairs, key=lambda pair: pair.length_m)
    phase = longest.x.imag[longest.trusted].max(initial=0.0)
    if not 0 < phase < HALF_WIDTH_RAD:
        return []
    text = (
        f"No line is more than {np.degrees(phase):.2g}° longer than the thru, and it takes 20°. "
        f"Small changes in the launches rule γ at every point. Use a longer line."
    )
    return [Note("short_line", text)]


def _inferred(pair: Propagation, bands: Bands, repaired: Repair) -> FloatArray:
    """Return the peak |Δ| that maps raw γ onto smooth γ in the nearest critical band."""
    critical = bands.critical & pair.trusted
    points = critical if critical.any() else pair.trusted & (bands.member < 0)
    size = np.full(pair.x.size, np.nan)
    size[points] = np.abs(smallest_delta(pair.t.select(points), repaired.smooth[points]))
    # Where raw γ was taken as it is, what it leaves the law by is all that is known of Δ.
    law = pair.x.real if repaired.law is None else repaired.law.loss
    as_is = points & (repaired.smooth == pair.x)
    size[as_is] = np.abs(pair.x.real - law)[as_is]
    size = np.maximum(size, _SMALLEST_INFERRED)
    if not critical.any():
        return np.full(size.size, np.fmax.reduce(size))
    peaks = bands.peak(size)
    found = np.isfinite(peaks)
    if not found.any():
        return np.full(size.size, np.nan)
    centres = bands.order[found] * np.pi
    rho = peaks[found][np.searchsorted((centres[1:] + centres[:-1]) / 2, bands.phase)]
    return np.where(bands.critical, bands.spread(peaks), rho)


def _budgets(
    t: Matrix, bands: Bands, rho: FloatArray, known: BoolArray, threshold: float
) -> tuple[FloatArray, FloatArray]:
    """Return each band's budget, and the ρ to hold against it."""
    low, high = np.full((2, rho.size), np.nan)
    low[known], high[known] = budget_bounds(t.select(known), threshold)
    tightest = low <= bands.spread(-bands.peak(-high))
    most_used = (rho / low >= bands.spread(bands.peak(rho / high))) & (rho > 0)
    each = np.full(rho.size, np.nan)
    points = known & (tightest | most_used)
    each[points] = budget(t.select(points), threshold)
    allowed = -bands.peak(-each)
    scaled = np.where(each == 0, rho, rho * (bands.spread(allowed) / each))
    return allowed, bands.peak(scaled)


def _verdicts(
    bands: Bands,
    peak: FloatArray,
    allowed: FloatArray,
    used: FloatArray,
    repaired: Repair,
    settings: AnalysisSettings,
    line: str | None,
) -> list[CriticalBand]:
    verdicts = []
    for index, order in enumerate(bands.order.tolist()):
        judged = bool(np.isfinite(peak[index]))
        limit = float(allowed[index]) if judged else np.nan
        share = finite_or_none(repaired.share[index]) if judged and order else None
        visible = bool(repaired.stands_out[index])
        verdicts.append(
            CriticalBand(
                order=order,
                frequency_hz=float(bands.frequency_hz[index]),
                low_hz=float(bands.low_hz[index]),
                high_hz=float(bands.high_hz[index]),
                peak_sensitivity=finite_or_none(peak[index]),
                budget=finite_or_none(limit),
                exceeded=bool(peak[index] > settings.threshold) if judged else None,
                budget_db=finite_or_none(limit * DB_PER_NEPER),
                budget_deg=finite_or_none(limit * 180 / np.pi),
                repeatability=finite_or_none(used[index]) if judged else None,
                glitch=None if share is None else visible and share > settings.glitch_share,
                glitch_share=share,
                line=line,
            )
        )
    return verdicts


def _caveat(band: CriticalBand, miss: float, unjudged: str) -> str | None:
    if band.order == 0 or band.exceeded:
        return None
    if band.budget is None or band.repeatability is None:
        return unjudged
    if not band.low_hz <= band.frequency_hz <= band.high_hz:
        return _CUT
    if band.budget < MAX_REPEATABILITY and band.repeatability > band.budget - miss:
        return _UNDERSTATED
    return None


def _missed_between_points(t: Matrix, bands: Bands, known: BoolArray) -> FloatArray:
    """Return how much closer each band's pole may come than it does at any point.

    From one point to the next it slides along Im Δ, and so may come as close as its real part.
    """
    points = known & bands.critical
    distance, closest = np.full((2, known.size), np.nan)
    pole = nearest_pole(t.select(points))
    distance[points], closest[points] = np.abs(pole), np.abs(pole.real)
    at_nearest = distance == bands.spread(-bands.peak(-distance))
    return bands.peak(np.where(at_nearest, distance - closest, np.nan))


def _named(bands: list[CriticalBand]) -> str:
    listed = ", ".join(format_frequency(band.frequency_hz) for band in bands[:5])
    if len(bands) == 1:
        return f"the critical band at {listed}"
    return f"each of {len(bands):,} critical bands ({listed}{', …' if len(bands) > 5 else ''})"
