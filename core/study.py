"""A repeatability study: noise and reconnection apart, and each band against its budget.

Δ of sweep k of connection i of a standard is taken as μ + c_i + n_ik, a one-way random-effects
model. The scatter within connections gives the variance of n. The scatter of the connections'
means gives that of c, once the noise left in those means is taken off. Both are reported on the
scale of ρ, 2√2·σ, so that ρ² is expected to be noise² + reconnection².
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ._connections import Connections, describe_source
from ._numerics import finite_or_none, quiet
from ._prepare import prepare
from .analysis import assess, band_notes
from .arrays import BoolArray, ComplexArray, FloatArray
from .errors import InputError
from .gamma import solve_pair
from .grids import match_points
from .repeatability import COVERAGE, connection_errors, is_only_noise, pooled_variance
from .settings import DEFAULT_SETTINGS, AnalysisSettings, length_difference
from .sweep import Sweep, SweepLike, as_sweep
from .units import format_frequency

__all__ = ["BandSpread", "Repeats", "StandardSpread", "Study", "study"]


@dataclass(frozen=True)
class Repeats:
    """The sweeps of one standard: a list for each connection, oldest first."""

    name: str
    length_m: float
    connections: Sequence[Sequence[SweepLike]]


@dataclass(frozen=True, kw_only=True)
class StandardSpread:
    """How one standard's Δ scatters, as an r.m.s. over the sweep.

    `noise` needs two sweeps of a connection; `reconnection` needs two connections as well.
    """

    name: str
    connections: int
    sweeps: int
    noise: float | None
    reconnection: float | None


@dataclass(frozen=True, kw_only=True)
class BandSpread:
    """One critical band of one line.

    `noise` and `reconnection` are r.m.s. values over the band, pooled over the thru and the line.
    The rest is as in `CriticalBand`, with ρ from the first sweep of every connection.
    """

    line: str
    order: int
    frequency_hz: float
    low_hz: float
    high_hz: float
    noise: float | None
    reconnection: float | None
    repeatability: float | None
    budget: float | None
    budget_db: float | None
    budget_deg: float | None
    peak_sensitivity: float | None
    exceeded: bool | None


@dataclass(frozen=True, kw_only=True)
class Study:
    """`exceeded` is False only if every band of every line was judged, and is within budget."""

    standards: tuple[StandardSpread, ...]
    critical: tuple[BandSpread, ...]
    threshold: float
    exceeded: bool | None
    warnings: tuple[str, ...]


@quiet
def study(
    thru: Repeats | None, lines: Sequence[Repeats], *, settings: AnalysisSettings = DEFAULT_SETTINGS
) -> Study:
    """Return the study of a thru and its lines. Budgets are those of their last connections.

    What cannot be judged is None, and a warning says why.
    """
    given = [*([thru] if thru else []), *lines]
    for standard in given:
        if not standard.connections or not all(len(sweeps) for sweeps in standard.connections):
            raise InputError(f"{standard.name!r} needs a connection, and a sweep of each.")
    spreads, warnings = [], []
    for standard in given:
        spread, notes = _spread(standard, settings)
        spreads.append(spread)
        warnings += notes
    if spreads and all(spread.sweeps == spread.connections for spread in spreads):
        warnings.append("Noise was not told from reconnection: that takes two sweeps a connection.")
    bands: list[BandSpread] = []
    whole = bool(thru and lines)
    if not whole:
        warnings.append("No critical band was judged: that takes the thru and a line.")
    for line in lines if thru else ():
        assert thru is not None
        try:
            found, notes = _judge(thru, line, settings)
        except InputError as error:
            found, notes, whole = [], [f"It was not judged. {error}"], False
        bands += found
        warnings += [f"Line {line.name!r}: {note}" for note in notes]
    verdicts = {band.exceeded for band in bands}
    return Study(
        standards=tuple(spreads),
        critical=tuple(bands),
        threshold=settings.threshold,
        exceeded=True if True in verdicts else False if whole and None not in verdicts else None,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _spread(standard: Repeats, settings: AnalysisSettings) -> tuple[StandardSpread, list[str]]:
    (reference,), _ = prepare([standard.connections[-1][0]], [repr(standard.name)], settings)
    errors = _errors(standard, reference.corrected())
    noise, reconnection = _variances([errors])
    warnings = []
    if any(np.isnan(connection).any() for connection in errors):
        warnings.append(
            f"Some sweeps of {standard.name!r} lack frequencies that its last connection has, "
            "and count only at the others."
        )
    if len(errors) > 1 and is_only_noise(_firsts(errors)):
        warnings.append(
            f"The connections of {standard.name!r} differ by no more than noise. If it was not "
            "reconnected between them, they make the fixture look better than it is."
        )
    spread = StandardSpread(
        name=standard.name,
        connections=len(errors),
        sweeps=sum(map(len, errors)),
        noise=_as_rho(noise),
        reconnection=_as_rho(reconnection),
    )
    return spread, warnings


def _judge(
    thru: Repeats, line: Repeats, settings: AnalysisSettings
) -> tuple[list[BandSpread], list[str]]:
    freedom = len(thru.connections) + len(line.connections) - 2
    if not freedom:
        raise InputError("Neither it nor the thru was connected twice.")
    last = [standard.connections[-1][0] for standard in (thru, line)]
    prepared, _ = prepare(last, ["the thru", "the line"], settings)
    first, second = (sweep.corrected() for sweep in prepared)
    pair = solve_pair(first, second, length_difference(line.length_m, thru.length_m), settings)
    if not pair.plausible:
        raise InputError(pair.warnings[0])
    errors = [_errors(thru, first), _errors(line, second)]
    connections = [
        Connections(sweep, [as_sweep(made[0]) for made in standard.connections], _firsts(own), [])
        for standard, sweep, own in zip((thru, line), (first, second), errors, strict=True)
    ]
    found = assess(pair, connections, settings, line.name)
    noise, reconnection = _variances(errors)
    sound = np.isfinite(found.sensitivity)
    bands = [
        BandSpread(
            line=line.name,
            order=band.order,
            frequency_hz=band.frequency_hz,
            low_hz=band.low_hz,
            high_hz=band.high_hz,
            noise=_as_rho(noise, sound & (found.bands.member == index)),
            reconnection=_as_rho(reconnection, sound & (found.bands.member == index)),
            repeatability=band.repeatability,
            budget=band.budget,
            budget_db=band.budget_db,
            budget_deg=band.budget_deg,
            peak_sensitivity=band.peak_sensitivity,
            exceeded=band.exceeded,
        )
        for index, band in enumerate(found.verdicts)
        if band.order > 0
    ]
    notes = [
        *pair.warnings,
        *found.warnings,
        *band_notes(found),
        *describe_source(connections, settings),
    ]
    return bands, notes + _advice(bands, freedom)


def _errors(standard: Repeats, reference: Sweep) -> list[ComplexArray]:
    """Return Δ against `reference`, shape (sweeps, n) for each connection; NaN where missing."""

    def error(source: SweepLike) -> ComplexArray:
        sweep = as_sweep(source).corrected()
        shared, own = match_points(reference.frequency_hz, sweep.frequency_hz)
        delta = np.full(len(reference), np.nan, dtype=np.complex128)
        if shared.size:
            delta[shared] = connection_errors([sweep.select(own)], reference.select(shared))[0]
        return delta

    return [np.array([error(sweep) for sweep in sweeps]) for sweeps in standard.connections]


def _firsts(errors: Sequence[ComplexArray]) -> ComplexArray:
    return np.array([connection[0] for connection in errors])


def _variances(standards: Sequence[Sequence[ComplexArray]]) -> tuple[FloatArray, FloatArray]:
    """Return the variances of noise and of reconnection at each point, pooled over standards.

    The second is unbiased, and so is negative at times. Clipping it before it is averaged over
    frequency would turn noise into reconnection.
    """
    noise, _ = pooled_variance([connection for errors in standards for connection in errors])
    means = [np.array([connection.mean(axis=0) for connection in errors]) for errors in standards]
    between, _ = pooled_variance(means)
    freedom = np.array([len(errors) - 1 for errors in standards])
    left = np.array([np.mean([1 / len(sweeps) for sweeps in errors]) for errors in standards])
    return noise, between - noise * (freedom @ left / freedom.sum())


def _as_rho(variance: FloatArray, points: BoolArray | slice = slice(None)) -> float | None:
    known = variance[points][np.isfinite(variance[points])]
    return finite_or_none(COVERAGE * np.sqrt(max(known.mean(), 0))) if known.size else None


def _advice(bands: Sequence[BandSpread], freedom: int) -> list[str]:
    # Δ is mostly phase, so each connection adds one degree of freedom rather than two.
    upper = np.sqrt(freedom / chdtri(freedom, 0.95))
    close, noisy = [], []
    for band in bands:
        if band.repeatability is None or band.budget is None:
            continue
        if not band.exceeded and band.repeatability * upper > band.budget:
            close.append(band)
        if band.exceeded and (band.noise or 0) > (band.reconnection or 0):
            noisy.append(band)
    advice = []
    if close:
        advice.append(
            f"At {_listed(close)} ρ is within its budget, but too few connections were made to "
            "say so with 95 % confidence."
        )
    if noisy:
        advice.append(
            f"At {_listed(noisy)} noise outweighs reconnection. Narrow the IF bandwidth, or "
            "average, before blaming the fixture."
        )
    return advice


def _listed(bands: Sequence[BandSpread]) -> str:
    listed = ", ".join(format_frequency(band.frequency_hz) for band in bands[:5])
    return listed + (f" and {len(bands) - 5} more" if len(bands) > 5 else "")
