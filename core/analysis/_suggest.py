"""The line whose loss would be good in the critical bands that are not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._numerics import quantile
from ..planning import BandErrors, covering_lengths
from ..results import CriticalBand
from ..settings import AnalysisSettings
from ._evidence import Evidence

# The search takes time with each band, and a line for the first of them helps the rest too.
_MOST_BANDS = 30
# In widths of a band, on each side of it: out to 100° from λ/2.
_SHOULDER = 2


def with_suggestions(
    found: Evidence, bands: Sequence[CriticalBand], settings: AnalysisSettings
) -> list[CriticalBand]:
    needy = [
        index
        for index, band in enumerate(bands)
        if band.order and band.state == "critical" and not band.covered_by
    ][:_MOST_BANDS]
    if not needy:
        return list(bands)
    chosen = [bands[index] for index in needy]
    lengths_m = [found.line_lengths_m[band.line] for band in chosen]
    alpha, beside, peak = np.transpose([_figures(found, band) for band in chosen])
    # Where the bound speaks for a band, ρ does not matter.
    by_threshold = settings.bare_threshold or not found.shown
    suggested = covering_lengths(
        orders=[band.order for band in chosen],
        lengths_m=lengths_m,
        repeatabilities=[by_threshold * (band.repeatability or 0.0) for band in chosen],
        threshold=settings.threshold,
        thru_length_m=found.thru_length_m,
        errors=BandErrors(
            alpha, beside * found.length_m, peak * found.length_m, settings.tolerance
        ),
    )
    lengths = dict(zip(needy, suggested, strict=True))
    return [
        replace(band, suggested_length_m=lengths[index]) if index in lengths else band
        for index, band in enumerate(bands)
    ]


def _figures(found: Evidence, band: CriticalBand) -> tuple[float, float, float]:
    """Return α in a band, and its bound beside the band and at the peak."""
    reach_hz = _SHOULDER * (band.high_hz - band.low_hz)
    edges_hz = band.low_hz - reach_hz, band.low_hz, band.high_hz, band.high_hz + reach_hz
    first, start, stop, last = np.searchsorted(found.frequency_hz, edges_hz)
    alpha, error = found.repaired[first : last + 1], found.bound.total[first : last + 1]
    beside = np.append(error[: start - first], error[stop - first + 1 :])
    return (
        quantile(alpha[np.isfinite(alpha)]),
        quantile(beside[np.isfinite(beside)], 0.75),
        np.fmax.reduce(error, initial=0),
    )
