"""Repair the half-wavelength error in γ, and tell where it is visible.

Two witnesses tell the error from a real feature of the line, such as a resonance. The feature
shows in the ratio of the two S21, and the error does not; the error bends the ESF, and the feature
does not.
"""

from dataclasses import dataclass

import numpy as np

from ._loss_law import LossLaw, fit_law
from ._numerics import log, nearest_branch, quantile, quiet, squared
from .arrays import BoolArray, ComplexArray, FloatArray
from .bands import HALF_WIDTH_RAD, Bands
from .gamma import Propagation
from .trend import local_line

# Peak departure inside a band, over the r.m.s. departure on its shoulders.
_WORTH_REPAIRING = 1.5
_CLEARLY_MORE = 5.0
# The trend must miss the shoulders by this many times more than the S21 ratio to give way to it.
_MISFIT = 2.0
# A departure below this share of α is the fit's own.
_FIT_BIAS = 0.005
_SMALLEST_GLITCH_NP = 1e-4
_LARGEST_SHARE = 100.0
_LOUDER_ECHO = 2.0


@dataclass(frozen=True, eq=False)
class Repair:
    """The outcome of `repair`.

    Attributes
    ----------
    x
        Per point: the repaired γℓ. That is a local straight line in and around the bands that show
        the error, and the raw value in the others and at a resonance.
    smooth
        Per point: γℓ free of the error, as best it can be told; NaN where it cannot.
    share
        Per band: the peak departure of raw α from smooth α, as a share of α, at most 100.
    stands_out
        Per band: whether that departure is clearly more than the scatter around the band.
    real_feature
        Per band: whether S21 itself shows a sharp feature there, which was kept.
    kept
        Per band: the peak departure from the trend that was put down to the line, not the fixture.
    law
        The smooth law of the loss, which the error bound holds the data against.
    """

    x: ComplexArray
    smooth: ComplexArray
    share: FloatArray
    stands_out: BoolArray
    real_feature: BoolArray
    kept: FloatArray
    law: LossLaw | None = None


@quiet
def repair(pair: Propagation, bands: Bands) -> Repair:
    """Return γℓ with the half-wavelength error taken out of the critical bands."""
    trend = _trend(pair, bands)
    floor = _fit_bias(trend.real, bands)
    guide = nearest_branch(log(pair.ratio), pair.x.imag)
    smooth, left, sharp = _error_free(pair, bands, trend, guide, floor)
    scatter, phase_scatter = bands.around(left.real), bands.around(left.imag)
    error = _only(pair.trusted, pair.x - smooth)
    peak = bands.peak(np.abs(error.real))
    needed = (peak > _WORTH_REPAIRING * scatter + floor) | (
        bands.peak(np.abs(error.imag)) > _CLEARLY_MORE * phase_scatter + floor
    )
    mended = bands.holds(needed) & bands.critical & np.isfinite(smooth) & np.isfinite(pair.x)
    share = bands.peak(np.abs(error.real) / np.maximum(np.abs(smooth.real), 1e-9))
    weight = clear_weight(bands.phase, pair.trusted)
    # Where the S21 ratio stands in, it is joined to γℓ at the edges of the band.
    between = pair.trusted & ~mended
    if mended.any() and between.any():
        echo = np.interp(bands.phase, bands.phase[between], (pair.x - guide)[between])
        patched = np.where(mended, np.where(smooth == guide, guide + echo, smooth), pair.x)
    else:
        patched = pair.x
    law = fit_law(pair.frequency_hz, np.real(patched), weight, pair.cutoff_hz, guide.real)
    return Repair(
        x=_smoothed(pair, bands, needed, patched, law, weight) if mended.any() else pair.x,
        law=law,
        smooth=smooth,
        share=np.where(np.isfinite(scatter), np.minimum(share, _LARGEST_SHARE), np.nan),
        stands_out=_stands_out(error.real, left.real, bands),
        real_feature=sharp & (bands.order > 0),
        kept=bands.peak(np.where(error == 0, np.abs(pair.x - trend), 0.0)),
    )


def clear_weight(phase: FloatArray, sound: BoolArray) -> FloatArray:
    """Return sin⁴βℓ: the error falls off as 1/sin²βℓ, so its variance does as the square."""
    return np.where(sound, np.square(np.square(np.sin(phase))), 0.0)


def _smoothed(
    pair: Propagation,
    bands: Bands,
    needed: BoolArray,
    patched: ComplexArray,
    law: LossLaw,
    weight: FloatArray,
) -> ComplexArray:
    """Return the law plus a local line through what it leaves, so that no band's edge is a step."""
    position = even_phase(pair, bands)
    left = patched.real - law.loss + 1j * np.where(weight > 0, patched.imag / position, 0.0)
    fitted = local_line(position, left, weight * ~law.resonant)
    fitted = law.loss + fitted.real + 1j * fitted.imag * position
    keep = law.resonant | ~np.isfinite(fitted + patched) | ~(pair.trusted | bands.critical)
    # Between a band that needs it and one that does not, the fit fades into the data.
    critical = bands.order > 0
    edges = np.pi * bands.order[critical, None] + [-HALF_WIDTH_RAD, HALF_WIDTH_RAD]
    share = np.interp(bands.phase, edges.ravel(), np.repeat(needed[critical] * 1.0, 2))
    return np.where(keep | (share == 0), patched, patched + share * (fitted - patched))


def even_phase(pair: Propagation, bands: Bands) -> FloatArray:
    """Return βℓ as it would be without dispersion."""
    return pair.axis_hz * abs(bands.phase[-1] / pair.axis_hz[-1])


def _error_free(
    pair: Propagation, bands: Bands, trend: ComplexArray, guide: ComplexArray, floor: FloatArray
) -> tuple[ComplexArray, ComplexArray, BoolArray]:
    """Choose for each band what stands for the true γℓ: the trend, the S21 ratio or γℓ itself.

    Returns that curve, how far raw γℓ is from it on the shoulders, and the bands in which the
    S21 ratio has a sharp feature.
    """
    departure, witness = _only(pair.trusted, pair.x - trend), _only(pair.trusted, guide - trend)
    sharp = bands.peak(np.abs(witness.real)) > _CLEARLY_MORE * (bands.around(witness.real) + floor)
    trend_miss, guide_miss = (bands.around(np.abs(x)) for x in (departure, departure - witness))
    calmer_inside = bands.peak(np.abs(departure)) < trend_miss
    by_guide = sharp | (trend_miss > np.where(calmer_inside, 1, _MISFIT) * guide_miss)
    confirmed = _confirmed(departure, witness, bands) | _trend_needs_echo(pair, trend, guide, bands)
    as_is = _flat_esf(pair, departure, bands) | (confirmed & ~by_guide)
    smooth = np.where(bands.holds(as_is), pair.x, np.where(bands.holds(by_guide), guide, trend))
    return (
        np.where(np.isfinite(departure), smooth, trend),
        np.where(bands.beside(by_guide), departure - witness, departure),
        sharp,
    )


def _only(points: BoolArray, values: ComplexArray) -> ComplexArray:
    return np.where(points, values, complex(np.nan, np.nan))


def _trend(pair: Propagation, bands: Bands) -> ComplexArray:
    """Fit γℓ with weights sin⁴βℓ, leaving out the points that a first fit misses by far."""
    position, weight = even_phase(pair, bands), clear_weight(bands.phase, pair.trusted)
    # Dispersion bends βℓ by more than a mild glitch does, but leaves β/f nearly straight.
    values = pair.x.real + 1j * np.where(weight > 0, pair.x.imag / position, 0.0)
    fitted = local_line(position, values, weight)
    miss = np.abs((pair.x - fitted).real)
    usual = quantile(miss[(weight > 0.1) & np.isfinite(miss)])
    tolerated = 10 * usual + 0.1 * np.abs(fitted.real) + 1e-9
    if (miss > tolerated)[weight > 0.02].any():
        second = local_line(position, values, weight / np.fmax(1, (miss / tolerated) ** 4))
        np.copyto(fitted, second, where=np.isfinite(second))
    return fitted.real + 1j * fitted.imag * position


def _stands_out(inside: FloatArray, outside: FloatArray, bands: Bands) -> BoolArray:
    """Return the bands in which α departs by clearly more than it does around them.

    The test is made again on the mean of three points, which a glitch survives and noise does not.
    """
    # The more points a band has, the further the largest of them strays by chance.
    factor = np.maximum(_CLEARLY_MORE, 1.5 + np.sqrt(2 * np.log1p(bands.stop - bands.start)))
    found = np.zeros(len(bands), dtype=bool)
    averaged = [np.convolve(values, np.ones(3) / 3)[1:-1] for values in (inside, outside)]
    for peak, scatter in ([inside, outside], averaged):
        found |= bands.peak(np.abs(peak)) > factor * bands.around(scatter) + _SMALLEST_GLITCH_NP
    return found


def _fit_bias(loss: FloatArray, bands: Bands) -> FloatArray:
    """Return by how much a smooth αℓ may miss its straight-line fit in each band, as it bends."""
    at = np.pi * (bands.order + np.array([[-0.5], [0], [0.5]]))
    before, centre, after = np.interp(at, bands.phase, loss, left=np.nan, right=np.nan)
    bend = np.abs((before + after) / 2 - centre)
    return np.fmax(_FIT_BIAS * bands.peak(np.abs(loss)), bend / 2) + 1e-9


def _confirmed(departure: ComplexArray, witness: ComplexArray, bands: Bands) -> BoolArray:
    """Return the bands in which the S21 ratio makes the same departure from the trend as γℓ.

    Mismatch adds a ripple to the ratio that is nearly straight across a band, so the two are also
    compared with their straight parts taken out.
    """
    unexplained = departure - witness
    as_is = bands.total(squared(unexplained)) < bands.total(squared(departure)) / 4
    return as_is | (_curvature(unexplained, bands) < _curvature(departure, bands) / 4)


def _trend_needs_echo(
    pair: Propagation, trend: ComplexArray, guide: ComplexArray, bands: Bands
) -> BoolArray:
    """Return the bands in which the trend, unlike raw γℓ, implies an echo that the fixtures lack.

    The S21 ratio leaves the true γℓ by Γ_A Γ_B·Ψ. That echo has one size in a band and around it,
    even in raw data, whose long cables turn it too fast for the other tests.
    """
    scale = np.where(pair.trusted, 1 / np.abs(pair.psi), np.nan)
    echo = np.abs(pair.x - guide) * scale
    inside, usual = bands.peak(echo), bands.around(echo)
    needed = bands.peak(np.abs(trend - guide) * scale)
    return (inside < _LOUDER_ECHO * usual) & (needed > _LOUDER_ECHO * np.fmax(inside, usual))


def _flat_esf(pair: Propagation, departure: ComplexArray, bands: Bands) -> BoolArray:
    """Return the bands whose ESF is too flat for their departure to be a glitch.

    A glitch of size e moves ℓ·ESF by e/sinh γℓ. A feature of the line does not move it at all.
    """
    present = np.isfinite(departure)
    bend = _curvature(_only(present, (pair.t.m11 - pair.t.m22) / pair.psi), bands)
    mean_sinh_squared = bands.total(squared(pair.psi) * present) / (4 * bands.total(present))
    return bend * mean_sinh_squared < bands.total(squared(departure)) / 200


def _curvature(values: ComplexArray, bands: Bands) -> FloatArray:
    """Return each band's sum of squares about its own straight line; NaN with too few points."""
    present = np.isfinite(values)
    count = bands.total(present)
    offset = np.where(present, bands.phase, np.nan)
    offset -= bands.spread(bands.total(offset) / count)
    left = bands.total(squared(values))
    for part in (values.real, values.imag):
        left -= bands.total(part) ** 2 / count
        left -= bands.total(part * offset) ** 2 / bands.total(offset**2)
    return np.where(count > 4, left, np.nan)
