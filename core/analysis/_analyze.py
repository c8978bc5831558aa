"""The steps of an analysis, in order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._connections import describe_source, gather
from .._numerics import quiet
from .._prepare import prepare
from ..arrays import ComplexArray, FloatArray
from ..fixture_error import Delta, esf
from ..flags import describe
from ..gamma import effective_permittivity, extract_gamma, solve_pair
from ..intervals import Intervals, intervals, pair_shifts, share_in_sample
from ..multiline import LineStandard, solve_kit
from ..notes import coded
from ..results import Analysis, CriticalBand, StandardFit
from ..settings import DEFAULT_SETTINGS, AnalysisSettings, length_difference
from ..sweep import SweepLike
from ..units import DB_PER_NEPER
from . import _kit
from ._assess import assess, doubt_length
from ._doubts import doubt_data


@quiet
def analyze(
    thru: SweepLike,
    line: SweepLike,
    length_m: float,
    *,
    thru_length_m: float = 0.0,
    repeat_thrus: Sequence[SweepLike] = (),
    repeat_lines: Sequence[SweepLike] = (),
    count_pair: bool = True,
    settings: AnalysisSettings = DEFAULT_SETTINGS,
) -> Analysis:
    """Return γ of a line, and how sensitive it is to the fixture's repeatability.

    Parameters
    ----------
    length_m, thru_length_m
        Each standard's own length.
    repeat_thrus, repeat_lines
        Sweeps of *other* connections of each standard, newest first. Ten connections of each are
        used, `thru` and `line` among them. A repeat that cannot be used is set aside, with a
        warning.
    count_pair
        Whether `thru` and `line` count as connections. Pass False when they are later sweeps of
        connections whose first sweeps are among the repeats, so that drift stays out of ρ.

    Raises
    ------
    InputError
        If the line is as long as the thru, both are the same sweep, their grids do not
        match, or no point has a value. A result that only looks wrong is not `plausible`.
    """
    difference_m = length_difference(length_m, thru_length_m)
    (thru, line), notes = prepare([thru, line], ["the thru", "the line"], settings)
    thru_alone, line_alone = thru.corrected(), line.corrected()
    pair = solve_pair(thru_alone, line_alone, difference_m, settings)
    extra_m = pair.length_m
    notes += doubt_data([thru, line], ["the thru", "the line"], [pair])
    thrus = gather(thru, repeat_thrus, "the thru", [line_alone], settings, count_pair)
    lines = gather(line, repeat_lines, "the line", [thru_alone], settings, count_pair)
    found = assess(pair, [thrus, lines], settings)
    shifts = [
        pair_shifts(pair, thrus, line_alone, -pair.direction),
        pair_shifts(pair, lines, thru_alone, pair.direction),
    ]
    gamma, share = pair.gamma_per_m, settings.length_tolerance_m / extra_m
    own = share_in_sample([thrus, lines], [0.0, extra_m])
    spread = intervals(pair.frequency_hz, gamma, shifts, np.sqrt(2) / extra_m, share, own)
    notes += doubt_length([pair])
    source_notes = describe_source([thrus, lines], settings)
    return Analysis(
        **_curves(pair.frequency_hz, gamma, found.repair.x / extra_m, spread, esf(pair)),
        **_split(found.verdicts),
        repeatability=found.repeatability,
        sensitivity=found.sensitivity,
        flags=found.flags.astype(float),
        repeatability_source=found.source,
        threshold=settings.threshold,
        length_m=extra_m,
        thru_connections=len(thrus),
        line_connections=len(lines),
        standards=(),
        cutoff_hz=pair.cutoff_hz or None,
        plausible=pair.plausible,
        warnings=(*pair.warnings, *notes, *found.warnings, *source_notes),
    )


@quiet
def analyze_kit(
    thru: SweepLike,
    lines: Sequence[LineStandard],
    *,
    thru_length_m: float = 0.0,
    repeat_thrus: Sequence[SweepLike] = (),
    count_pair: bool = True,
    settings: AnalysisSettings = DEFAULT_SETTINGS,
) -> Analysis:
    """Return γ from a thru and several lines together, and judge each line against the thru.

    Each `critical` entry is what `analyze` would give for its `line` alone, so `exceeded` says
    that this line cannot be trusted there. The kit can be, if the entry is `covered_by` another
    line. The per-point sensitivity, ESF and repeatability are those of the best line at each
    point. A line takes ρ from its own connections and the thru's; if neither was repeated, from
    those of the other lines.
    """
    if len(lines) == 1:
        return _kit_of_one(thru, lines[0], thru_length_m, repeat_thrus, count_pair, settings)
    kit, standards = solve_kit(thru, lines, thru_length_m, settings)
    corrected = [standard.corrected() for standard in standards]
    labels = ["the thru", *(f"line {line.name}" for line in lines)]
    repeats = [repeat_thrus, *(line.repeats for line in lines)]
    connections = [
        gather(
            standard,
            repeats[i],
            labels[i],
            corrected[:i] + corrected[i + 1 :],
            settings,
            count_pair,
        )
        for i, standard in enumerate(standards)
    ]
    found = {}
    for line, pair, own in zip(lines, kit.pairs, connections[1:], strict=True):
        repeated = len(connections[0]) > 1 or len(own) > 1
        measuring = [connections[0], own] if repeated else connections
        found[line.name] = assess(pair, measuring, settings, line.name)

    sensitivities = np.array([line.sensitivity for line in found.values()])
    best = np.argmin(np.nan_to_num(sensitivities, nan=np.inf), axis=0), np.arange(len(standards[0]))
    longest_m = max(pair.length_m for pair in kit.pairs)
    # Each length is taken to err on its own, so that the difference of two has the tolerance.
    share = settings.length_tolerance_m * kit.gain_per_m / np.sqrt(2)
    shifts = _kit.shifts(kit, connections)
    seen = share_in_sample(connections, [0.0, *(p.direction * p.length_m for p in kit.pairs)])
    spread = intervals(kit.frequency_hz, kit.gamma_per_m, shifts, kit.gain_per_m, share, seen)
    fits, fit_notes = _kit.standard_fits(
        kit,
        ["thru", *found],
        [thru_length_m, *(line.length_m for line in lines)],
        [len(standard) for standard in connections],
        _kit.usual_error(list(found.values())),
    )
    best_esf = np.array([esf(pair) for pair in kit.pairs])[best]
    repaired = _kit.repaired_gamma(kit, list(found.values()))
    disputed = _kit.disagreement(kit)
    fit_notes = coded("standards_disagree", fit_notes) + describe(kit.frequency_hz, disputed)
    fit_notes += doubt_data(standards, labels, kit.pairs) + doubt_length(kit.pairs)
    line_notes = [f"Line {name}: {note}" for name, line in found.items() for note in line.warnings]
    return Analysis(
        **_curves(kit.frequency_hz, kit.gamma_per_m, repaired, spread, best_esf),
        **_split(_kit.covered_bands(kit.frequency_hz, found, disputed == 0, settings.threshold)),
        repeatability=np.array([line.repeatability for line in found.values()])[best],
        sensitivity=np.where(disputed == 0, sensitivities[best], np.nan),
        flags=(_kit.joint_flags(list(found.values())) | disputed).astype(float),
        repeatability_source=found[lines[0].name].source,
        threshold=settings.threshold,
        length_m=longest_m,
        thru_connections=len(connections[0]),
        line_connections=min(len(standard) for standard in connections[1:]),
        standards=tuple(fits),
        cutoff_hz=max(kit.pairs, key=lambda pair: pair.length_m).cutoff_hz or None,
        plausible=kit.plausible,
        warnings=(*kit.warnings, *fit_notes, *line_notes, *describe_source(connections, settings)),
    )


def esf_curves(
    thru: SweepLike,
    line: SweepLike,
    length_m: float,
    delta: Delta,
    *,
    thru_length_m: float = 0.0,
    settings: AnalysisSettings = DEFAULT_SETTINGS,
) -> dict[str, FloatArray]:
    """Return `frequency_hz`, `esf_alpha_per_m` and `esf_beta_per_m` at any complex error Δ.

    The points and the root are those of `analyze`, whose ESF this equals at Δ = 0.
    """
    pair = extract_gamma(thru, line, length_m, thru_length_m=thru_length_m, settings=settings)
    values = esf(pair, delta)
    return {
        "frequency_hz": pair.frequency_hz,
        "esf_alpha_per_m": values.real.copy(),
        "esf_beta_per_m": values.imag.copy(),
    }


def _kit_of_one(
    thru: SweepLike,
    line: LineStandard,
    thru_length_m: float,
    repeat_thrus: Sequence[SweepLike],
    count_pair: bool,
    settings: AnalysisSettings,
) -> Analysis:
    pair = analyze(
        thru,
        line.sweep,
        line.length_m,
        thru_length_m=thru_length_m,
        repeat_thrus=repeat_thrus,
        repeat_lines=line.repeats,
        count_pair=count_pair,
        settings=settings,
    )
    standards = (
        StandardFit(name="thru", length_m=float(thru_length_m), connections=pair.thru_connections),
        StandardFit(
            name=line.name, length_m=float(line.length_m), connections=pair.line_connections
        ),
    )
    named = [replace(band, line=line.name) for band in (*pair.zero_bands, *pair.critical)]
    return replace(pair, standards=standards, **_split(named))


def _split(bands: Sequence[CriticalBand]) -> dict[str, Any]:
    return {
        "critical": tuple(band for band in bands if band.order > 0),
        "zero_bands": tuple(band for band in bands if band.order == 0),
    }


def _curves(
    frequency_hz: FloatArray,
    raw: ComplexArray,
    repaired: ComplexArray,
    spread: Intervals,
    esf_per_m: ComplexArray,
) -> dict[str, Any]:
    return {
        "frequency_hz": frequency_hz,
        "alpha_np_per_m": raw.real,
        "beta_rad_per_m": raw.imag,
        "er_eff": effective_permittivity(frequency_hz, raw),
        "loss_db_per_m": raw.real * DB_PER_NEPER,
        "alpha_smooth_np_per_m": repaired.real,
        "beta_smooth_rad_per_m": repaired.imag,
        "er_eff_smooth": effective_permittivity(frequency_hz, repaired),
        "loss_smooth_db_per_m": repaired.real * DB_PER_NEPER,
        "alpha_u95_np_per_m": spread.alpha_np_per_m,
        "beta_u95_rad_per_m": spread.beta_rad_per_m,
        "er_eff_u95": spread.er_eff,
        "loss_u95_db_per_m": spread.alpha_np_per_m * DB_PER_NEPER,
        "esf_alpha_per_m": esf_per_m.real,
        "esf_beta_per_m": esf_per_m.imag,
    }
