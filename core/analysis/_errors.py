"""The error bound of a pair and of a kit, per metre, from what their solutions hold."""

from collections.abc import Sequence

import numpy as np

from .._connections import Connections
from .._loss_law import fit_law
from .._numerics import quantile
from ..arrays import BoolArray, ComplexArray, FloatArray
from ..gamma import Propagation
from ..multiline import Multiline
from ..notes import Note
from ..repair import clear_weight, even_phase
from ..repeatability import pooled_variance
from ..settings import AnalysisSettings
from ..sweep import Sweep
from ..units import DB_PER_NEPER, format_places
from ._assess import Assessment
from ._bound import COVERAGE, NAMED_FLAT_NP, Bound, Loss, Scatter, bound, clear_flat
from ._kit import all_critical
from ._leak import with_leak
from ._reciprocity import doubt_missing_terms
from ._scatter import pair_scatter


def pair_loss(pair: Propagation, found: Assessment, thru: Sweep, line: Sweep) -> Loss:
    law, weight = found.repair.law, clear_weight(found.bands.phase, pair.trusted)
    assert law is not None
    raw, repaired = pair.x.real, found.repair.x.real
    clear = bool((pair.trusted & ~found.bands.critical).any())
    return Loss(pair.frequency_hz, raw, repaired, law, weight, _imbalance(thru, line), clear)


def pair_bound(
    pair: Propagation,
    found: Assessment,
    thrus: Connections,
    lines: Connections,
    settings: AnalysisSettings,
) -> tuple[Bound, list[Note]]:
    loss = pair_loss(pair, found, thrus.analysed, lines.analysed)
    scatter = pair_scatter(
        pair, thrus, lines, loss.repaired, even_phase(pair, found.bands), loss.weight
    )
    in_nepers = bound(loss, scatter)
    from_length = np.abs(loss.repaired) * settings.length_tolerance_m / pair.length_m**2
    per_metre, leaking = with_leak(
        in_nepers.per_metre(pair.length_m, from_length),
        [thrus.analysed, lines.analysed],
        [pair],
        np.fmin(loss.raw, loss.repaired) / pair.length_m,
        settings.tolerance,
    )
    return per_metre, _notes(loss, in_nepers) + leaking


def kit_bound(
    kit: Multiline,
    repaired: ComplexArray,
    sound: BoolArray,
    lines: Sequence[Assessment],
    line_bounds: Sequence[Bound],
    standards: Sequence[Sweep],
    shifts: Sequence[ComplexArray],
    settings: AnalysisSettings,
) -> tuple[Bound, list[Note]]:
    """Bound a kit as the one pair that would be as good: each standard errs as its residual."""
    at, length_m = kit.frequency_hz, np.sqrt(2) / kit.gain_per_m
    usual_m = quantile(length_m[np.isfinite(length_m)])
    weight = np.max([clear_weight(line.bands.phase, sound) for line in lines], axis=0)
    raw, mended = kit.gamma_per_m.real * usual_m, repaired.real * usual_m
    longest = int(np.argmax([pair.length_m for pair in kit.pairs]))
    law = fit_law(at, mended, weight, kit.pairs[longest].cutoff_hz, mended)
    clear = bool((sound & (all_critical(lines) < 1)).any())
    loss = Loss(
        at, raw, mended, law, weight, _imbalance(standards[0], standards[longest + 1]), clear
    )
    deviation = np.sqrt(2 * pooled_variance([shift.real for shift in shifts])[0])
    # Where no line is clear of λ/2, the kit is no better than the best of them.
    totals, share = np.array([each.total for each in line_bounds]), all_critical(lines) * usual_m
    best = np.argmin(np.nan_to_num(totals, nan=np.inf), axis=0), np.arange(at.size)
    moving = np.array([each.reconnection for each in line_bounds])[best] * share
    deviation = np.maximum(deviation, np.nan_to_num(moving) / COVERAGE)
    in_nepers = bound(
        loss,
        Scatter(deviation, deviation) if np.isfinite(deviation).any() else None,
        misfit=np.sqrt(2) * _rms(kit.residuals.real),
        checked=len(lines) > 2,
        at_least=np.nan_to_num(totals[best]) * share,
    )
    # A residual of phase is an error of length, and each length errs on its own.
    seen_m = COVERAGE * _rms(kit.residuals.imag) / np.abs(kit.gamma_per_m.imag)
    seen_m = quantile(seen_m[(weight > 0) & np.isfinite(seen_m)])
    wrong = np.fmax(settings.length_tolerance_m / np.sqrt(2), seen_m) * kit.gain_per_m
    per_metre, leaking = with_leak(
        in_nepers.per_metre(length_m, np.abs(repaired.real) * wrong),
        standards,
        kit.pairs,
        np.fmin(kit.gamma_per_m.real, repaired.real),
        settings.tolerance,
    )
    return per_metre, _notes(loss, in_nepers) + leaking


def _rms(residuals: FloatArray) -> FloatArray:
    return np.sqrt(np.nansum(residuals**2, axis=0) / np.isfinite(residuals).sum(axis=0))


def _imbalance(thru: Sweep, line: Sweep) -> FloatArray:
    return np.log(np.abs(line.s12 * thru.s21) / np.abs(line.s21 * thru.s12)) / 2


def _notes(loss: Loss, in_nepers: Bound) -> list[Note]:
    notes = doubt_missing_terms(loss, in_nepers.total)
    flat = clear_flat(loss)
    # The bound holds it only where no other lines have had their say.
    if flat > NAMED_FLAT_NP and quantile(in_nepers.total[loss.weight > 0]) >= flat:
        text = (
            f"The loss has a flat part of {loss.law.flat * DB_PER_NEPER:.2g} dB, which a line does "
            "not: clean the contacts, and look for a pad or a cracked joint in one standard."
        )
        notes.append(Note("contact_loss", text))
    if loss.law.resonances_hz:
        text = (
            f"The loss has a resonance at {format_places(loss.law.resonances_hz)}, which was taken "
            "to be the line's own. If the line should have none, it is in a launch."
        )
        notes.append(Note("resonance", text))
    return notes
