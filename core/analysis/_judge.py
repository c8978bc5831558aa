"""From the bound to the trusted points, the state of each band, and the verdict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._numerics import finite_or_none, quantile
from ..arrays import BoolArray, FloatArray
from ..notes import spans, within
from ..results import CriticalBand
from ..settings import AnalysisSettings
from ..verdict import FAIR_SHARE, State, Verdict, threshold_state, worst
from . import _sentences
from ._evidence import Evidence
from ._leak import blame_leak
from ._suggest import with_suggestions

# With more of it untrusted than this, a verdict of `ok` still says why.
_WORTH_A_WORD = 0.1
# Where noise takes the bound in and out of the tolerance, the shortest stretches are given up.
MOST_RANGES = 40
# A loss of 0 or less is infinitely wrong, which JSON cannot say.
_LARGEST_SHARE = 100.0
# No analyzer resolves less. A solver's lossless line is right, though any error is all of its loss.
_EXACT_NP = 1e-6
# A kit's lengths that disagree by so much move ε_eff by a tenth.
_WRONG_LENGTH = 0.05
# Notes that know better than the bound what lies behind these causes.
_EXPLAINS = {"switch_terms": ("noise", "standards"), "contact_loss": ("standards",)}
# Data that were tampered with make the standards look unlike, beyond the points that they spoil.
_TAMPERED = ("time_gate", "unmeasured_reverse")


def error_share(alpha: FloatArray, repaired: FloatArray, error: FloatArray) -> FloatArray:
    """Return an error as a share of α; of the repaired α where a glitch has swollen the raw one."""
    return np.minimum(error / np.maximum(np.fmin(alpha, repaired), 0), _LARGEST_SHARE)


def judge(
    found: Evidence, settings: AnalysisSettings
) -> tuple[BoolArray, list[CriticalBand], Verdict]:
    """Return the trusted points, the bands with their states, and the verdict."""
    at, tolerance = found.frequency_hz, settings.tolerance
    share = error_share(found.alpha, found.repaired, found.bound.total)
    exact = found.bound.total * found.length_m < _EXACT_NP
    share[exact] = np.fmin(share[exact], tolerance / 100)
    share = np.where(found.sound & found.plausible, share, np.nan)
    doubted = within(at, [span for note in found.notes for span in note.distrust_hz])
    good = (share <= tolerance) & ~doubted
    trusted = _longest(good & found.counted)
    bands = _judged_bands(found, np.where(doubted, _LARGEST_SHARE, share), settings)
    if not found.plausible:
        return (
            trusted,
            bands,
            Verdict(state="critical", summary=found.notes[0].text, cause="implausible"),
        )

    bands = with_suggestions(found, bands, settings)
    judged = ~found.low if (~found.low).any() else found.low
    ranked = np.nan_to_num(np.where(doubted, np.nan, share), nan=_LARGEST_SHARE)[judged]
    widespread = quantile(ranked, 1 - FAIR_SHARE)
    critical = [b for b in bands if b.order > 0 and (b.trusted or not b.quiet)]
    used = max([widespread, *(band.error_share or 0 for band in critical)]) / tolerance
    figures = {
        "trusted_hz": spans(at, trusted),
        "trusted_share": float(trusted[judged].mean()),
        "typical_error": finite_or_none(quantile(share[good])),
        "tolerance_used": min(used, _LARGEST_SHARE),
    }
    words = _sentences.Words(at, good, judged, share, tolerance)
    state: State
    if used > 1 and not (doubted | ~found.sound | (share > tolerance))[judged].any():
        state, cause, summary = "unknown", "few_points", _sentences.FEW_POINTS
        figures["tolerance_used"] = None
    elif used > 1:
        failed = [band for band in critical if band.trusted is False]
        near = within(at, [(band.low_hz, band.high_hz) for band in failed])
        bad = ~good & (judged if widespread > tolerance else near)
        lengths_m = {band.suggested_length_m for band in failed}
        cure_m = lengths_m.pop() if len(lengths_m) == 1 and widespread <= tolerance else None
        cause, why = _cause(found, bad, doubted, share, settings, widespread > tolerance, cure_m)
        where = words.near(failed) if widespread <= tolerance else words.across(bad)
        state, summary = "critical", f"Do not trust the loss {where}{words.rest()}. {why}"
    else:
        state, cause, why = _short_of_ok(found, critical, good & judged, doubted & judged)
        if state == "ok" and (~good & judged).sum() > _WORTH_A_WORD * judged.sum():
            why = f"Elsewhere: {_cause(found, ~good & judged, doubted, share, settings, True)[1]}"
        summary = f"{words.good()}. {why}".strip()
    return trusted, bands, Verdict(state=state, summary=summary, cause=cause, **figures)


def _longest(good: BoolArray) -> BoolArray:
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    if len(edges) <= MOST_RANGES:
        return good
    kept = np.zeros_like(good)
    for start, stop in edges[np.argsort(edges[:, 0] - edges[:, 1])[:MOST_RANGES]]:
        kept[start:stop] = True
    return kept


def _judged_bands(
    found: Evidence, share: FloatArray, settings: AnalysisSettings
) -> list[CriticalBand]:
    at = found.frequency_hz
    starts = np.searchsorted(at, [band.low_hz for band in found.bands])
    stops = np.searchsorted(at, [band.high_hz for band in found.bands], side="right")
    edges = np.column_stack([starts, stops]).ravel().astype(np.intp)

    def over_bands(reduce: np.ufunc, values: FloatArray) -> FloatArray:
        each = reduce.reduceat(np.append(values, np.nan), edges)[::2] if edges.size else edges
        return np.where(stops > starts, each, np.nan)

    peaks, known = over_bands(np.fmax, share), over_bands(np.add, np.isfinite(share).astype(float))
    moving = error_share(found.repaired, found.repaired, found.bound.reconnection)
    wear = over_bands(np.fmax, np.where(np.isfinite(share) & found.repeated, moving, np.nan))
    covered = over_bands(np.minimum, found.clear.astype(float)) == 1
    judged = []
    for band, peak, count, size, worn, passed in zip(
        found.bands, peaks.tolist(), known, stops - starts, wear.tolist(), covered, strict=True
    ):
        # What a few sound points show is enough to condemn a band, but not to clear it.
        trusted = False if peak > settings.tolerance else True if 2 * count > size else None
        # A band that falls between two points spoils none.
        excused = (passed and trusted is not None) or (not size and found.shown)
        quiet = bool(excused or (trusted and found.shown)) and not settings.bare_threshold
        state = "ok" if quiet else threshold_state(vars(band), settings.margin_share)
        judged.append(
            replace(
                band,
                error_share=None if trusted is None else peak,
                reconnection_share=finite_or_none(worn),
                trusted=trusted,
                quiet=quiet,
                state="critical" if trusted is False and not quiet else state,
            )
        )
    return judged


def _cause(
    found: Evidence,
    bad: BoolArray,
    doubted: BoolArray,
    share: FloatArray,
    settings: AnalysisSettings,
    widespread: bool,
    cure_m: float | None = None,
) -> tuple[str, str]:
    """Return what spoils most of the `bad` points, and a sentence with the cure."""
    at, bound = found.frequency_hz, found.bound
    bounded = bad & ~doubted & np.isfinite(share)
    if 2 * bounded.sum() <= bad.sum():
        notes = [note for note in found.notes if note.distrust_hz]
        if notes and (bad & doubted).sum() >= (bad & ~found.sound).sum():
            note = max(notes, key=lambda note: note.distrusts(at)[bad].sum())
            return note.code, note
        aside = [note for note in found.notes if note.code == "set_aside"]
        return ("set_aside", aside[0]) if aside else ("few_points", _sentences.FEW_POINTS)
    # Across a sweep every point counts alike; in a band, the peak is what matters.
    scale = bound.total[bounded] if widespread else 1
    parts = {
        name: float(np.mean((getattr(bound, name)[bounded] / scale) ** 2))
        for name in ("noise", "reconnection", "standards", "length")
    }
    cause = max(parts, key=parts.__getitem__)
    if cause == "standards" and (leak := blame_leak(bound, bounded, found.notes)):
        return leak.code, leak
    # Connections that scatter make the standards look unlike, and must be mended first.
    moving = error_share(found.repaired, found.repaired, bound.reconnection)[bounded & ~found.low]
    if cause == "standards" and moving.max(initial=0) > settings.tolerance:
        cause = "reconnection"
    for note in found.notes:
        tampered = note.code in _TAMPERED and note.distrust_hz
        if cause in _EXPLAINS.get(note.code, ()) or (tampered and cause == "standards"):
            return note.code, note
    excess = quantile(share[bounded], 1 if cause == "noise" and not widespread else 0.75)
    excess /= settings.tolerance
    if cause == "standards" and widespread and _is_ordinary(bound.total[bounded] * found.length_m):
        cause = "low_loss"
    mended = error_share(found.repaired, found.repaired, bound.repaired)[bounded].max()
    return cause, _sentences.cure(
        cause,
        excess=excess,
        repeated=found.repeated,
        repaired_to=mended if mended <= settings.tolerance else None,
        cure_m=cure_m,
        longer_m=found.thru_length_m + found.length_m * excess,
    )


def _is_ordinary(error_np: FloatArray) -> bool:
    """Say whether an error is no more than well-made standards have, so that only ℓ can help."""
    return quantile(error_np) < _sentences.ORDINARY_ERROR_NP


def _short_of_ok(
    found: Evidence, bands: Sequence[CriticalBand], good: BoolArray, doubted: BoolArray
) -> tuple[State, str | None, str]:
    """Return the state of a result whose loss is good, its cause, and a sentence."""
    state = worst(["ok", *(band.state for band in bands)])
    if state in ("critical", "warning"):
        past = [band for band in bands if band.state == state]
        return state, "threshold", _sentences.past_threshold(past, state == "critical")
    if (good & ~found.counted).any():
        return "warning", "turns", _sentences.OPEN_TURNS
    for note in found.notes:
        spoils = note.distrust_hz and (doubted & note.distrusts(found.frequency_hz)).any()
        disputed = note.code == "standards_disagree" and _length_share(found) > _WRONG_LENGTH
        if spoils or disputed or note.code == "permittivity":
            return "warning", note.code, note
    if state == "unknown":
        return state, "few_points", _sentences.unjudged([b for b in bands if b.state == state])
    return "ok", None, ""


def _length_share(found: Evidence) -> float:
    shares = np.abs(found.bound.length / found.repaired)
    return quantile(shares[np.isfinite(shares)])
