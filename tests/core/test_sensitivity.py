"""Sensitivity and budget, against a brute-force search and on the simulated bench."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.accuracy import alert_trials
from halfwave.core.analysis import AnalysisSettings, analyze
from halfwave.core.cascade import thru_line
from halfwave.core.sensitivity import budget, budget_bounds, sensitivity
from tests.core.synthetic import GRID_HZ, LENGTH_M, pair, says, tem_gamma

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

pairs = st.builds(
    lambda reflection, shunt, loss_tangent: (
        thru_line(
            *pair(
                GRID_HZ[::3],
                tem_gamma(GRID_HZ[::3], loss_tangent=loss_tangent),
                reflection=reflection,
                shunt=shunt,
            )
        ).t
    ),
    st.floats(0.01, 0.6),
    st.floats(-0.2, 0.2),
    st.floats(0, 0.03),
)


def worst_on_rim(t, rho):
    """Eq. 29 of the paper, as printed, at 1,000 angles."""
    z = np.exp(rho * np.exp(2j * np.pi * np.arange(1000) / 1000))[:, None]
    a, b, det = t.m11 * z, t.m22 / z, t.m11 * t.m22 - t.m21 * t.m12
    psi = np.sqrt(a**2 - 2 * t.m11 * t.m22 + b**2 + 4 * t.m21 * t.m12)
    return np.abs(4 * (a - b) * det / (psi * (a + b + psi) * (psi - a - b))).max(axis=0)


@given(pairs, st.sampled_from([0, 0.001, 0.01, 0.05, 0.15, 0.5]))
def test_sensitivity_is_the_worst_esf_within_the_repeatability(t, rho):
    found, searched = sensitivity(t, rho), worst_on_rim(t, rho)
    assert (found >= np.minimum(searched, 100) * 0.99).all()
    resolved = found < 3
    np.testing.assert_allclose(found[resolved], searched[resolved], rtol=0.02)


@given(pairs)
def test_sensitivity_never_falls_as_repeatability_grows(t):
    values = np.array([sensitivity(t, rho) for rho in np.geomspace(1e-4, 1, 12)])
    assert (values[1:] >= values[:-1] * (1 - 1e-6)).all()


@given(pairs, st.sampled_from([1.1, 2, 10]))
def test_the_budget_is_where_sensitivity_meets_the_threshold(t, threshold):
    allowed = budget(t, threshold)
    some = (allowed > 0) & (allowed < 0.3)
    assert (sensitivity(t, allowed * 0.995)[some] <= threshold * (1 + 1e-4)).all()
    assert (sensitivity(t, allowed * 1.005)[some] > threshold * (1 - 1e-4)).all()
    assert (sensitivity(t, 0)[allowed == 0] > threshold).all()
    low, high = budget_bounds(t, threshold)
    assert ((low <= allowed + 1e-12) & (allowed <= high))[allowed < 0.3].all()


def test_a_band_is_exceeded_just_past_its_budget():
    def first_band(rho):
        settings = AnalysisSettings(repeatability=rho)
        return analyze(*pair(shunt=0.02), LENGTH_M, settings=settings).critical[0]

    band = first_band(0.001)
    assert band.repeatability == 0.001
    assert band.budget_db == pytest.approx(20 * np.log10(np.exp(band.budget)))
    assert band.budget_deg == pytest.approx(np.degrees(band.budget))
    assert first_band(band.budget * 0.999).exceeded is False
    assert first_band(band.budget * 1.001).exceeded is True


def test_critical_bands_lie_at_every_multiple_of_half_a_wavelength():
    half_wave_hz = np.pi / tem_gamma(np.ones(1)).imag[0] / LENGTH_M
    analysis = analyze(*pair(), LENGTH_M)
    assert [band.order for band in analysis.critical] == [1, 2, 3]
    for band in analysis.critical:
        expected = half_wave_hz * (band.order + np.array([-1 / 9, 0, 1 / 9]))
        found = [band.low_hz, band.frequency_hz, band.high_hz]
        np.testing.assert_allclose(found, np.minimum(expected, 10e9))
    assert [(band.order, band.frequency_hz) for band in analysis.zero_bands] == [(0, 0)]
    assert analysis.zero_bands[0].high_hz == pytest.approx(half_wave_hz / 9)


def test_a_band_whose_centre_is_past_the_sweep_is_reported_as_cut():
    analysis = analyze(
        *pair(), LENGTH_M, settings=AnalysisSettings(band_hz=(1e9, 3e9), repeatability=0.001)
    )
    (band,) = analysis.critical
    assert band.high_hz == 3e9 < band.frequency_hz == pytest.approx(3.228e9, rel=1e-3)
    assert analysis.zero_bands == ()
    assert says(analysis, "only the part swept")


@pytest.mark.parametrize("loss_tangent", [0, 0.01])
def test_ideal_matched_data_is_not_sensitive(loss_tangent):
    sweeps = pair(gamma=tem_gamma(GRID_HZ, loss_tangent=loss_tangent, skin=0), reflection=0)
    analysis = analyze(*sweeps, LENGTH_M, settings=AnalysisSettings(repeatability=0.1))
    np.testing.assert_allclose(analysis.sensitivity, 1)
    assert [(band.exceeded, band.glitch, band.budget) for band in analysis.critical] == [
        (False, False, 1)
    ] * 3


def test_a_band_between_two_points_is_unknown_not_healthy():
    analysis = analyze(*pair(np.arange(0.7e9, 6e9, 1e9)), LENGTH_M)
    (band,) = analysis.critical
    assert band.frequency_hz == pytest.approx(3.228e9, rel=1e-3)
    assert (band.peak_sensitivity, band.budget, band.exceeded, band.glitch) == (None,) * 4
    assert (analysis.verdict.state, analysis.trusted.any()) == ("unknown", False)


def test_a_peak_that_the_points_miss_is_pointed_out():
    settings = AnalysisSettings(repeatability=0.04)
    fine = analyze(*pair(GRID_HZ[:200]), LENGTH_M, settings=settings)
    coarse = analyze(*pair(np.arange(0.1e9, 5e9, 0.25e9)), LENGTH_M, settings=settings)
    assert fine.critical[0].exceeded
    assert not coarse.critical[0].exceeded
    assert says(coarse, "between two points")


# One in five is expected of `SOMETIMES`, and 30 trials scatter by 7 points.
NEVER, SELDOM, SOMETIMES, MOSTLY, ALWAYS = (0, 0), (0, 0.25), (0.05, 0.4), (0.75, 1), (0.95, 1)


@pytest.mark.parametrize(
    ("length_m", "loss_tangent", "expected"),
    [
        (0.025, 0.0145, [NEVER, NEVER, SELDOM, MOSTLY, ALWAYS]),
        (0.025, 0.002, [NEVER, SOMETIMES, ALWAYS, ALWAYS, ALWAYS]),
        (0.1, 0.0145, [NEVER, NEVER, NEVER, SELDOM, MOSTLY]),
    ],
)
@pytest.mark.slow
def test_alerts_come_with_slop_and_sooner_on_short_low_loss_lines(length_m, loss_tangent, expected):
    for slop, (fewest, most) in zip([0.1, 0.3, 1, 3, 10], expected, strict=True):
        analyses, errors = alert_trials(length_m, loss_tangent, slop, trials=30)
        trials = [analysis.critical for analysis in analyses]
        alerting = np.mean([any(band.exceeded for band in bands) for bands in trials])
        assert fewest <= alerting <= most
        assert alerting < 0.25 or np.median(errors) > 0.1
        assert alerting > 0.75 or np.median(errors) < 0.2
        for band in (band for bands in trials for band in bands):
            assert band.exceeded == (band.repeatability > band.budget)
            assert not (band.glitch and slop == 0.1)
