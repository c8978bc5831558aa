"""The steps of an analysis, in order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._connections import counted, describe_source, gather
from .._numerics import quiet
from .._prepare import prepare
from ..arrays import ComplexArray, FloatArray
from ..fixture_error import Delta, esf
from ..flags import describe, trusted
from ..gamma import extract_gamma, solve_pair
from ..intervals import Intervals, intervals, pair_shifts, share_in_sample
from ..multiline import LineStandard, solve_kit
from ..notes import Note, coded
from ..results import Analysis, StandardFit
from ..settings import DEFAULT_SETTINGS, AnalysisSettings, length_difference
from ..stored import derived_curves
from ..sweep import SweepLike
from . import _kit
from ._assess import Assessment, assess, doubt_length
from ._conclude import Solved, conclude, split_bands
from ._doubts import doubt_data
from ._errors import kit_bound, pair_bound
from ._judge import error_share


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
    """Return γ of a line, how wrong its loss can be, and the verdict on that.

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
    notes += doubt_data([thru, line], ["the thru", "the line"], [pair])
    (thrus, lines), repeat_notes = counted(
        [
            gather(thru, repeat_thrus, "the thru", [line_alone], settings, count_pair),
            gather(line, repeat_lines, "the line", [thru_alone], settings, count_pair),
        ],
        ["the thru", "the line"],
    )
    found = assess(pair, [thrus, lines], settings)
    shifts = [
        pair_shifts(pair, thrus, line_alone, -pair.direction),
        pair_shifts(pair, lines, thru_alone, pair.direction),
    ]
    gamma, repaired = pair.gamma_per_m, found.repair.x / pair.length_m
    share = settings.length_tolerance_m / pair.length_m
    own = share_in_sample([thrus, lines], [0.0, pair.length_m])
    spread = intervals(pair.frequency_hz, gamma, shifts, np.sqrt(2) / pair.length_m, share, own)
    bound, bound_notes = pair_bound(pair, found, thrus, lines, settings)
    notes = _with(notes, bound_notes) + doubt_length([pair]) + found.warnings + repeat_notes
    notes = [*pair.warnings, *notes, *describe_source([thrus, lines], settings)]
    judged = conclude(
        Solved(pair.frequency_hz, gamma, repaired, found.flags, pair.length_m, pair.plausible),
        bound,
        {None: found},
        found.verdicts,
        [thrus, lines],
        notes,
        thru_length_m,
        settings,
    )
    return Analysis(
        **judged,
        **_curves(pair.frequency_hz, gamma, repaired, spread, esf(pair)),
        repeatability=found.repeatability,
        sensitivity=found.sensitivity,
        standards=(),
        cutoff_hz=pair.cutoff_hz or None,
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

    The bound and the verdict are those of the multiline result. The sensitivity and the glitch of
    each `critical` entry are what `analyze` would give for its `line` alone. The per-point
    sensitivity, ESF and repeatability are those of the best line at each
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
    connections, repeat_notes = counted(connections, labels)
    found: dict[str, Assessment] = {}
    bounds, shares, disputed = [], {}, _kit.disagreement(kit)
    for line, pair, own in zip(lines, kit.pairs, connections[1:], strict=True):
        repeated = len(connections[0]) > 1 or len(own) > 1
        measuring = [connections[0], own] if repeated else connections
        found[line.name] = assess(pair, measuring, settings, line.name)
        bounds.append(pair_bound(pair, found[line.name], connections[0], own, settings)[0])
        mended = found[line.name].repair.x.real / pair.length_m
        own_share = error_share(pair.gamma_per_m.real, mended, bounds[-1].total)
        shares[line.name] = np.where(pair.trusted & (disputed == 0), own_share, np.nan)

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
    flags = _kit.joint_flags(list(found.values())) | disputed
    bound, bound_notes = kit_bound(
        kit, repaired, trusted(flags), list(found.values()), bounds, corrected, shifts, settings
    )
    notes = [*kit.warnings, *coded("standards_disagree", fit_notes)]
    notes += describe(kit.frequency_hz, disputed) + doubt_data(standards, labels, kit.pairs)
    notes = _with(notes, bound_notes) + doubt_length(kit.pairs)
    # A line's negative loss is its own affair, unless the kit's bound shows it too.
    notes += [
        note.about(f"Line {name}")
        for name, line in found.items()
        for note in line.warnings
        if note.code == "set_aside"
    ]
    judged = conclude(
        Solved(kit.frequency_hz, kit.gamma_per_m, repaired, flags, longest_m, kit.plausible),
        bound,
        found,
        _kit.covered_bands(kit.frequency_hz, found, shares, settings.tolerance),
        connections,
        notes + repeat_notes + describe_source(connections, settings),
        thru_length_m,
        settings,
    )
    return Analysis(
        **judged,
        **_curves(kit.frequency_hz, kit.gamma_per_m, repaired, spread, best_esf),
        repeatability=np.array([line.repeatability for line in found.values()])[best],
        sensitivity=np.where(disputed == 0, sensitivities[best], np.nan),
        standards=tuple(fits),
        cutoff_hz=max(kit.pairs, key=lambda pair: pair.length_m).cutoff_hz or None,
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
    return replace(pair, standards=standards, **split_bands(named))


def _with(notes: Sequence[Note], more: Sequence[Note]) -> list[Note]:
    """Return both, with one note on a flat loss, and the most telling on S12 against S21."""
    named = any(note.code == "flat_loss" for note in notes)
    joined = [*notes, *(note for note in more if not (named and note.code == "contact_loss"))]
    first = next((note for note in joined if note.code == "switch_terms"), None)
    alike = ("switch_terms", "nonreciprocal") if first else ()
    return [note for note in joined if note is first or note.code not in alike]


def _curves(
    frequency_hz: FloatArray,
    raw: ComplexArray,
    repaired: ComplexArray,
    spread: Intervals,
    esf_per_m: ComplexArray,
) -> dict[str, Any]:
    curves = {
        "frequency_hz": frequency_hz,
        "alpha_np_per_m": raw.real,
        "beta_rad_per_m": raw.imag,
        "alpha_smooth_np_per_m": repaired.real,
        "beta_smooth_rad_per_m": repaired.imag,
        "alpha_u95_np_per_m": spread.alpha_np_per_m,
        "beta_u95_rad_per_m": spread.beta_rad_per_m,
        "er_eff_u95": spread.er_eff,
        "esf_alpha_per_m": esf_per_m.real,
        "esf_beta_per_m": esf_per_m.imag,
    }
    return curves | derived_curves(curves)
