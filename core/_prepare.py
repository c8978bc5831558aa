"""Make the sweeps of an analysis comparable: one band, one grid, switch terms taken out."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .arrays import ComplexArray
from .errors import GridMismatchError, InputError
from .grids import align, describe_grid, match_points
from .notes import EVERYWHERE, Note, coded
from .provenance import Difference, differences
from .settings import AnalysisSettings
from .sweep import Sweep, SweepLike, SwitchTerms, as_sweep
from .units import format_frequency

MAX_CONNECTIONS = 10
# Copies that went through a text file differ by their rounding; no analyzer repeats so well.
_SAME_DATA = 2e-6
# In the mean |S21/S21′ − 1|. Only a ruined fixture differs from itself by so much.
_UNLIKE = 0.5
_STRAY_FACTOR = 10.0
_BLOCKED = 0.1


def prepare(
    sources: Sequence[SweepLike], names: Sequence[str], settings: AnalysisSettings
) -> tuple[list[Sweep], list[Note]]:
    """Return the standards, thru first, on one grid, each with the switch terms that it needs."""
    sweeps = [as_sweep(source) for source in sources]
    warnings = [
        note.about(sentence_case(name))
        for sweep, name in zip(sweeps, names, strict=True)
        for note in coded("input", sweep.warnings)
    ]
    sweeps[0] = _in_band(sweeps[0], names[0], settings.band_hz)
    if not settings.interpolate:
        sweeps = [_in_band(s, n, settings.band_hz) for s, n in zip(sweeps, names, strict=True)]
    _refuse_copies(sweeps, names)
    warnings += _unlike_data(sweeps, names) + _partly_calibrated(sweeps, names)
    warnings += _share_switch_terms(sweeps, names)
    sweeps, notes = align(sweeps, interpolate=settings.interpolate, names=names)
    return sweeps, warnings + coded("grid", notes)


def prepare_repeats(
    standard: Sweep,
    repeats: Sequence[SweepLike],
    name: str,
    others: Sequence[Sweep],
    settings: AnalysisSettings,
    count_standard: bool,
) -> tuple[list[Sweep], list[Note]]:
    """Return the newest connections of a standard, corrected and on its grid.

    The standard itself is the first, if it counts. `others` are the other standards, corrected.
    """
    corrected = standard.corrected()
    itself = [corrected] if count_standard else []
    kept: dict[str, Sweep] = {}
    slight: dict[str, Note] = {}
    warnings = []
    for number, source in enumerate(repeats, start=1):
        if len(itself) + len(kept) == MAX_CONNECTIONS:
            break
        repeat = as_sweep(source)
        label = f"sweep {repeat.name} of {name}" if repeat.name else f"repeat {number} of {name}"
        unlike = list(differences(repeat.provenance, standard.provenance))
        if spoiling := next((each for each in unlike if each.spoils), None):
            why = f"it {spoiling.first}, but the analysed sweep {spoiling.second}"
            warnings.append(Note("repeat_set_aside", f"Set aside {label}: {why}."))
            continue
        try:
            repeat, notes = _like(standard, repeat, label, settings)
        except GridMismatchError as error:
            warnings.append(Note("repeat_set_aside", f"Set aside {label}. {error}"))
            continue
        if objection := _objection(repeat, corrected, [*itself, *kept.values()], others):
            warnings.append(Note("repeat_set_aside", f"Set aside {label}: {objection}."))
            continue
        kept[label] = repeat
        for each in unlike:
            slight.setdefault(each.code, _difference_note(each, label, "the analysed sweep"))
        if notes and not same_data(repeat, corrected):
            warnings += notes
    alike, notes = _without_strays(kept, corrected, name)
    return itself + alike, [*warnings, *slight.values(), *notes]


def same_data(first: Sweep, second: Sweep) -> bool:
    """Return whether two sweeps are copies of each other, wherever both have a value."""
    if first.s.shape != second.s.shape:
        return False
    # One value tells nearly all sweeps apart.
    middle = len(first) // 2, 1, 0
    one = first.s.item(middle)
    if abs(one - second.s.item(middle)) > _SAME_DATA * abs(one):
        return False
    apart = np.abs(first.s - second.s)
    return bool(np.isfinite(apart).any() and not (apart > _SAME_DATA * np.abs(first.s)).any())


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def _objection(
    repeat: Sweep, standard: Sweep, kept: Sequence[Sweep], others: Sequence[Sweep]
) -> str | None:
    """Return why `repeat` is no further connection of `standard`, if it is not."""
    if any(same_data(repeat, other) for other in kept):
        return "it holds the same data as another sweep, so it is not another connection"
    some = _some(repeat)
    own = _distance(repeat.s21[some], standard.s21[some])
    if own < 0.05 and _distance(repeat.s12[some], standard.s12[some]) < 0.05:
        return None
    if not np.isfinite(1 / (repeat.s21 * repeat.s12)).any():
        return "it has no transmission in both directions at any point"
    if any(_distance(repeat.s21[some], other.s21[some]) < own / 4 for other in others):
        return "it looks like a sweep of another standard"
    through = np.abs(repeat.s21 / standard.s21)
    if (through < _BLOCKED).sum() > (through >= _BLOCKED).sum():
        return "it transmits over 20 dB less, like a reflect or a connection that was not made"
    return None


def _without_strays(
    repeats: dict[str, Sweep], standard: Sweep, name: str
) -> tuple[list[Sweep], list[Note]]:
    """Set aside a repeat that is unlike its standard, but only if most of the others are alike.

    Otherwise the fixture may really be that bad, and must not be made to look better.
    """
    some = _some(standard)
    apart = {label: _distance(r.s21[some], standard.s21[some]) for label, r in repeats.items()}
    unlike = [label for label, distance in apart.items() if distance > _UNLIKE]
    if not unlike:
        return list(repeats.values()), []
    usual = np.median([distance for distance in apart.values() if distance > _SAME_DATA])
    strays = [label for label in unlike if apart[label] > _STRAY_FACTOR * usual]
    why = "it looks nothing like the other connections"
    notes: list[str] = [Note("repeat_set_aside", f"Set aside {s}: {why}.") for s in strays]
    if counted := [label for label in unlike if label not in strays]:
        more = f", like {len(counted) - 1} more," if len(counted) > 1 else ""
        notes.append(
            f"{sentence_case(counted[0])}{more} differs from the analysed sweep by over half, and "
            f"was counted. Check that both are really of {name}."
        )
    return [each for label, each in repeats.items() if label not in strays], coded(
        "repeat_unlike", notes
    )


def _some(sweep: Sweep) -> slice:
    return slice(None, None, max(len(sweep) // 64, 1))


def _distance(s21: ComplexArray, reference: ComplexArray) -> float:
    """Return the mean |S21/S21′ − 1|, over the points that both have."""
    apart = np.minimum(np.abs(s21 / reference - 1), 2)
    if not math.isnan(total := float(apart.sum())):
        return total / apart.size
    known = apart[~np.isnan(apart)]
    return float(known.sum() / known.size) if known.size else np.nan


def _in_band(sweep: Sweep, name: str, band_hz: tuple[float, float] | None) -> Sweep:
    if band_hz is None:
        return sweep
    # An edge typed as 14 GHz must keep a point stored as 14.000000001 GHz.
    low, high = band_hz[0] * (1 - 1e-9), band_hz[1] * (1 + 1e-9)
    inside = (sweep.frequency_hz >= low) & (sweep.frequency_hz <= high)
    if not inside.any():
        raise InputError(
            f"The band from {format_frequency(low)} to {format_frequency(high)} holds no point "
            f"of {name}, which has {describe_grid(sweep.frequency_hz)}."
        )
    return sweep if inside.all() else sweep.select(inside)


def _refuse_copies(sweeps: Sequence[Sweep], names: Sequence[str]) -> None:
    for index, sweep in enumerate(sweeps):
        for other, name in zip(sweeps[:index], names, strict=False):
            if same_data(sweep, other):
                raise InputError(
                    f"{sentence_case(name)} and {names[index]} are the same sweep. "
                    f"Give one sweep of each standard."
                )


def _unlike_data(sweeps: Sequence[Sweep], names: Sequence[str]) -> list[Note]:
    """Say how each standard differs from the first one whose analyzer said what its data are."""
    known = [(s.provenance, name) for s, name in zip(sweeps, names, strict=True) if s.provenance]
    return [
        _difference_note(difference, known[0][1], name)
        for provenance, name in known[1:]
        for difference in differences(known[0][0], provenance)
    ]


def _partly_calibrated(sweeps: Sequence[Sweep], names: Sequence[str]) -> list[Note]:
    """With only some parameters corrected, no pair of error boxes describes the data."""
    cure = "Measure all standards with a full calibration, or with none."
    return [
        Note("partly_calibrated", f"{sentence_case(name)} is partly calibrated. {cure}", EVERYWHERE)
        for sweep, name in zip(sweeps, names, strict=True)
        if sweep.provenance and sweep.provenance.correction == "partial"
    ][:1]


def _difference_note(difference: Difference, first: str, second: str) -> Note:
    text = (
        f"{sentence_case(first)} {difference.first}, but {second} {difference.second}. "
        f"Measure both with {difference.cure}."
    )
    return Note(difference.code, text, EVERYWHERE if difference.spoils else ())


def _lacks_switch_terms(sweep: Sweep) -> bool:
    could_take = sweep.provenance is None or sweep.provenance.takes_switch_terms
    return sweep.switch_terms is None and could_take


def _share_switch_terms(sweeps: list[Sweep], names: Sequence[str]) -> list[Note]:
    """Lend switch terms to the sweeps without any: they belong to the analyzer, not the sweep."""
    lender = next((i for i, sweep in enumerate(sweeps) if sweep.switch_terms is not None), None)
    warnings = []
    for index, sweep in enumerate(sweeps):
        if lender is not None and _lacks_switch_terms(sweep):
            sweeps[index], note = _borrow(sweep, names[index], sweeps[lender], names[lender])
            warnings.append(Note("switch_terms_lent", note))
    return warnings


def _borrow(sweep: Sweep, name: str, lender: Sweep, lender_name: str) -> tuple[Sweep, str]:
    terms = lender.switch_terms
    points, own = match_points(lender.frequency_hz, sweep.frequency_hz)
    lacking = f"{sentence_case(name)} has no switch terms"
    if terms is None or own.size < min(len(sweep), len(lender)):
        return sweep, f"{lacking}, and those of {lender_name} are on another grid: none were used."
    lent = replace(
        sweep.select(own), switch_terms=SwitchTerms(terms.forward[points], terms.reverse[points])
    )
    # Data that were corrected already would become less reciprocal, not more.
    reference = lender.select(points).corrected()
    if _nonreciprocity(lent.corrected(), reference) > _nonreciprocity(sweep.select(own), reference):
        return sweep, f"{lacking}. It fits {lender_name} better without them, so none were used."
    return lent, f"{lacking}, so those of {lender_name} were used for it."


def _nonreciprocity(sweep: Sweep, reference: Sweep) -> float:
    departure = np.abs(sweep.s12 * reference.s21 / (sweep.s21 * reference.s12) - 1)
    return float(np.fmin(departure, 1).mean())


def _like(
    standard: Sweep, repeat: Sweep, label: str, settings: AnalysisSettings
) -> tuple[Sweep, list[str]]:
    """Return the corrected repeat on the standard's grid, with NaN at the points that it lacks."""
    grid_hz, notes = standard.frequency_hz, []
    if standard.switch_terms is not None and _lacks_switch_terms(repeat):
        repeat, note = _borrow(repeat, label, standard, "its standard")
        notes.append(Note("switch_terms_lent", note))
    if repeat.reference_ohm == standard.reference_ohm:
        first = int(np.searchsorted(repeat.frequency_hz, grid_hz[0]))
        points = slice(first, first + grid_hz.size)
        if np.array_equal(repeat.frequency_hz[points], grid_hz):
            whole = len(repeat) == grid_hz.size
            return (repeat if whole else repeat.select(points)).corrected(), notes
    (shared, repeat), more = align(
        [standard, repeat], interpolate=settings.interpolate, names=["its standard", label]
    )
    s = np.full(standard.s.shape, np.nan, dtype=np.complex128)
    s[np.searchsorted(grid_hz, shared.frequency_hz)] = repeat.corrected().s
    if len(shared) < len(standard):
        more = [f"{sentence_case(label)} counts only at {describe_grid(shared.frequency_hz)}."]
    placed = Sweep(grid_hz, s, standard.reference_ohm, provenance=repeat.provenance)
    return placed, notes + coded("grid", more)
