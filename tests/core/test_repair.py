"""The repair and the glitch test, against a known γ."""

import numpy as np
import pytest

from halfwave.core.analysis import AnalysisSettings, analyze
from halfwave.simulated_vna import Bench
from tests.core.synthetic import GRID_HZ, LENGTH_M, noisy, pair, says, tem_gamma, waveguide_gamma

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRUTH = tem_gamma(GRID_HZ)


def in_bands(analysis):
    f = analysis.frequency_hz
    return np.any([(f >= band.low_hz) & (f <= band.high_hz) for band in analysis.critical], axis=0)


def on_bench(seed, *, chip=False, raw=False, **options):
    bench = Bench(seed, **options)
    thru = bench.measure(GRID_HZ, raw=raw)
    bench.connect("line")
    bench.chip = chip
    return analyze(thru, bench.measure(GRID_HZ, raw=raw), LENGTH_M), bench.true_gamma(GRID_HZ)


def resonance(centre_hz, width_hz, depth_np):
    return depth_np / LENGTH_M / (1 + 1j * (GRID_HZ - centre_hz) / width_hz)


def test_a_glitch_is_found_and_repaired_with_no_step():
    analysis = analyze(*pair(shunt=0.2), LENGTH_M)
    inside = in_bands(analysis)
    raw, repaired = (
        np.abs(alpha - TRUTH.real)[inside].max()
        for alpha in (analysis.alpha_np_per_m, analysis.alpha_smooth_np_per_m)
    )
    assert repaired < raw / 5
    edges = np.flatnonzero(np.diff(inside))
    steps = np.abs(np.diff(analysis.alpha_smooth_np_per_m - TRUTH.real))
    assert steps[edges].max() < 2 * np.delete(steps, edges).max()
    error = np.abs(analysis.alpha_smooth_np_per_m - TRUTH.real)
    assert (error <= analysis.alpha_smooth_error_np_per_m).mean() > 0.95
    band = analysis.critical[0]
    share = np.abs(analysis.alpha_np_per_m / TRUTH.real - 1)[inside & (GRID_HZ < 4e9)].max()
    assert band.glitch
    assert band.glitch_share == pytest.approx(share, rel=0.2)
    lenient = AnalysisSettings(glitch_share=2 * share)
    assert not analyze(*pair(shunt=0.2), LENGTH_M, settings=lenient).critical[0].glitch


@pytest.mark.parametrize("reflection", [0, 0.15, 0.5])
@pytest.mark.parametrize("loss", [{}, {"loss_tangent": 0}, {"loss_tangent": 0, "skin": 0}])
def test_error_free_data_is_left_alone(loss, reflection):
    analysis = analyze(*pair(gamma=tem_gamma(GRID_HZ, **loss), reflection=reflection), LENGTH_M)
    np.testing.assert_array_equal(analysis.gamma_smooth_per_m, analysis.gamma_per_m)
    assert not any(band.glitch for band in analysis.critical)


@pytest.mark.parametrize("raw", [False, True])
def test_an_error_free_dispersive_line_is_left_alone(raw):
    analysis, truth = on_bench(0, slop=0, noise=0, raw=raw)
    np.testing.assert_allclose(analysis.gamma_smooth_per_m, truth, rtol=1e-9)


def test_an_error_free_waveguide_is_left_alone():
    frequency_hz = np.linspace(7e9, 12.4e9, 301)
    gamma = waveguide_gamma(frequency_hz, 6.557e9) + 1 / np.sqrt(frequency_hz / 6.557e9 - 1)
    analysis = analyze(*pair(frequency_hz, gamma, 0.05), 0.05)
    assert len(analysis.critical) == 3
    np.testing.assert_allclose(analysis.alpha_smooth_np_per_m, gamma.real, rtol=1e-9)


@pytest.mark.parametrize("centre_hz", [2.5e9, 2.9e9, 3.1e9, 3.228e9, 3.7e9, 4.8e9, 6.5e9])
@pytest.mark.parametrize("width_hz", [30e6, 100e6, 400e6])
@pytest.mark.parametrize("depth_np", [0.03, 0.3])
def test_a_real_resonance_is_kept_and_is_no_glitch(centre_hz, width_hz, depth_np):
    gamma = TRUTH + resonance(centre_hz, width_hz, depth_np)
    thru, line = pair(gamma=gamma)
    analysis = analyze(noisy(thru, 1e-4, 0), noisy(line, 1e-4, 1), LENGTH_M)
    tolerance = 0.1 * depth_np / LENGTH_M
    np.testing.assert_allclose(analysis.alpha_smooth_np_per_m, gamma.real, atol=tolerance)
    assert not any(band.glitch or band.exceeded for band in analysis.critical)
    assert (analysis.verdict.state, analysis.trusted[GRID_HZ > 0.5e9].all()) == ("ok", True)


def test_a_resonance_and_a_glitch_in_one_band_are_told_apart():
    gamma = TRUTH + resonance(3.05e9, 30e6, 0.1)
    analysis = analyze(*pair(gamma=gamma, shunt=0.2, reflection=0.05), LENGTH_M)
    near = np.abs(GRID_HZ - 3.2e9) < 0.3e9
    raw, repaired = (
        np.abs(alpha - gamma.real)[near].max()
        for alpha in (analysis.alpha_np_per_m, analysis.alpha_smooth_np_per_m)
    )
    assert repaired < raw / 2
    assert says(analysis, "a resonance at 3.05 GHz")


@pytest.mark.parametrize("noise", [1e-4, 3e-3, 1e-2])
@pytest.mark.parametrize("loss_tangent", [0.002, 0.016])
def test_a_healthy_bench_shows_no_glitch_however_noisy(noise, loss_tangent):
    for seed in range(10):
        analysis, _ = on_bench(seed, noise=noise, loss_tangent=loss_tangent, raw=bool(seed % 2))
        assert not any(band.glitch for band in analysis.critical)


def test_launches_that_differ_but_repeat_well_show_as_a_glitch():
    analysis, truth = on_bench(3, launch_spread=10)
    assert any(band.glitch for band in analysis.critical)
    inside = in_bands(analysis)
    raw, repaired = (
        np.abs(alpha - truth.real)[inside].max()
        for alpha in (analysis.alpha_np_per_m, analysis.alpha_smooth_np_per_m)
    )
    assert repaired < raw / 2
