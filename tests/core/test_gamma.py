"""Root and branch, against a known γ."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfwave.core.cascade import cascade_matrix, thru_line
from halfwave.core.flags import PointFlag
from halfwave.core.gamma import extract_gamma
from halfwave.core.settings import AnalysisSettings
from halfwave.core.sweep import Sweep
from halfwave.simulated_vna import Bench
from tests.core.synthetic import (
    GRID_HZ,
    LENGTH_M,
    changed,
    noisy,
    pair,
    says,
    tem_gamma,
    to_cascade,
    waveguide_gamma,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GRIDS = {
    "linear": GRID_HZ,
    "many turns from 0 Hz": np.linspace(30e9, 40e9, 201),
    "logarithmic": np.geomspace(1e5, 40e9, 201),
    "logarithmic, past π a step": np.geomspace(1e7, 100e9, 41),
    "segmented": np.r_[np.linspace(1e9, 2e9, 51), np.linspace(9e9, 10e9, 11), 20e9, 21e9],
    "five points": np.linspace(1e9, 5e9, 5),
    "two points": np.array([1e9, 1.5e9]),
}


def test_cascade_matrices_multiply_as_scikit_rf_cascades():
    thru, line = pair()
    product = cascade_matrix(thru) @ cascade_matrix(line.to_network())
    joined = thru.to_network() ** line.to_network()
    np.testing.assert_allclose(product.to_array(), to_cascade(joined.s), atol=1e-12)
    expected = to_cascade(line.s) @ np.linalg.inv(to_cascade(thru.s))
    np.testing.assert_allclose(thru_line(thru, line).t.to_array(), expected, atol=1e-12)


@pytest.mark.parametrize("reflection", [0.0, 0.15, 0.6])
@pytest.mark.parametrize("grid", GRIDS)
def test_gamma_is_exact_on_any_grid(grid, reflection):
    frequency_hz = GRIDS[grid]
    found = extract_gamma(*pair(frequency_hz, reflection=reflection), LENGTH_M)
    np.testing.assert_allclose(found.gamma_per_m, tem_gamma(frequency_hz), rtol=1e-9)
    assert found.plausible
    assert found.trusted.all()


@given(
    er_eff=st.floats(1, 12),
    loss_tangent=st.floats(0, 0.05),
    reflection=st.floats(0, 0.7),
    transmission=st.floats(0.05, 0.3),
    length_m=st.floats(0.002, 0.2),
    thru_share=st.floats(0, 0.5),
    start_hz=st.floats(1e6, 5e9),
)
def test_gamma_is_exact_behind_any_passive_fixture(
    er_eff, loss_tangent, reflection, transmission, length_m, thru_share, start_hz
):
    frequency_hz = np.linspace(start_hz, 12e9, 151)
    gamma = tem_gamma(frequency_hz, er_eff, loss_tangent)
    thru_m = thru_share * length_m
    sweeps = pair(
        frequency_hz,
        gamma,
        length_m,
        thru_length_m=thru_m,
        reflection=reflection,
        transmission=transmission,
    )
    found = extract_gamma(*sweeps, length_m, thru_length_m=thru_m)
    np.testing.assert_allclose(found.gamma_per_m, gamma, rtol=1e-7)


@pytest.mark.parametrize("reflection", [0.0, 0.3])
def test_a_lossless_line_is_exact_even_at_half_a_wavelength(reflection):
    phase = np.linspace(0.05, 3, 60) * np.pi
    frequency_hz = phase / tem_gamma(np.ones(1)).imag / LENGTH_M
    gamma = 1j * phase / LENGTH_M
    found = extract_gamma(*pair(frequency_hz, gamma, reflection=reflection), LENGTH_M)
    np.testing.assert_allclose(found.gamma_per_m, gamma, rtol=1e-9)


@pytest.mark.parametrize(("contact_np", "swapped"), [(0.004, False), (0.05, True)])
def test_a_short_lines_slight_gain_is_not_put_down_to_a_swap(contact_np, swapped):
    thru, line = pair(length_m=0.0005, outer=-contact_np)
    found = extract_gamma(thru, line, 0.0005)
    assert says(found, "α is negative") and says(found, "swapped") == swapped


def test_a_negative_alpha_is_shown_as_it_is():
    gamma = tem_gamma(GRID_HZ, loss_tangent=0, skin=-0.05)
    found = extract_gamma(*pair(gamma=gamma), LENGTH_M)
    assert says(found, "α is negative")
    np.testing.assert_allclose(found.gamma_per_m, gamma, rtol=1e-9)


def test_raw_data_with_switch_terms_and_networks_give_the_benchs_gamma():
    bench = Bench(1, slop=0, noise=0)
    thru = bench.measure(GRID_HZ, raw=True)
    bench.connect("line")
    line = bench.measure(GRID_HZ, raw=True)
    truth = bench.true_gamma(GRID_HZ)
    for sweeps in ((thru, line), (thru.to_network(), line.to_network())):
        np.testing.assert_allclose(extract_gamma(*sweeps, LENGTH_M).gamma_per_m, truth, rtol=1e-9)

    borrowed = extract_gamma(thru, Sweep(GRID_HZ, line.s), LENGTH_M)
    np.testing.assert_allclose(borrowed.gamma_per_m, truth, rtol=1e-9)
    assert says(borrowed, "those of the thru were used")
    already_corrected = extract_gamma(thru, line.corrected(), LENGTH_M)
    np.testing.assert_allclose(already_corrected.gamma_per_m, truth, rtol=1e-9)
    assert says(already_corrected, "none were used")


@pytest.mark.parametrize("given_cutoff", [True, False])
@pytest.mark.parametrize(
    ("low_hz", "high_hz", "cutoff_hz", "filling", "length_m"),
    [
        (8.2e9, 12.4e9, 6.557e9, 1, 0.0098),
        (8.2e9, 12.4e9, 6.557e9, 1, 0.2),
        (75e9, 110e9, 59.01e9, 1, 0.001),
        (75e9, 110e9, 59.01e9, 1, 0.05),
        (26e9, 40e9, 21e9, 2.2, 0.03),
        (5e9, 12e9, 6.557e9, 1, 0.03),
    ],
)
def test_a_waveguide_needs_no_estimate(low_hz, high_hz, cutoff_hz, filling, length_m, given_cutoff):
    frequency_hz = np.linspace(low_hz, high_hz, 201)
    gamma = waveguide_gamma(frequency_hz, cutoff_hz, filling)
    thru, line = pair(frequency_hz, gamma, length_m)
    settings = AnalysisSettings(cutoff_hz=cutoff_hz if given_cutoff else None)
    found = extract_gamma(noisy(thru, 3e-4, 0), noisy(line, 3e-4, 1), length_m, settings=settings)
    above = frequency_hz > cutoff_hz * 1.01
    np.testing.assert_allclose(found.x[above], gamma[above] * length_m, atol=0.01)
    assert found.plausible
    assert found.cutoff_hz == pytest.approx(cutoff_hz, rel=0.01)
    assert found.permittivity == pytest.approx(filling, rel=0.02)
    assert says(found, "waveguide") == (not given_cutoff or not above.all())
    assert (found.flags[frequency_hz < 0.99 * cutoff_hz] & PointFlag.BELOW_CUTOFF).all()


@pytest.mark.parametrize("point", [0, 1, 131, 200, 399])
@pytest.mark.parametrize(
    ("element", "spoil"),
    [
        ((1, 0), lambda s: np.nan),
        ((0, 0), lambda s: np.inf),
        ((1, 0), lambda s: 0),
        ((1, 0), lambda s: -s),
        ((0, 0), lambda s: s + 0.5),
        ((), lambda s: -s),
        ((), lambda s: s * 1e-6),
    ],
)
def test_a_bad_point_is_flagged_and_spoils_no_other(point, element, spoil):
    thru, line = pair()
    index = (point, *element)
    found = extract_gamma(thru, changed(line, index, spoil(line.s[index])), LENGTH_M)
    others = np.arange(GRID_HZ.size) != point
    np.testing.assert_allclose(found.gamma_per_m[others], tem_gamma(GRID_HZ)[others], rtol=1e-9)
    np.testing.assert_array_equal(found.trusted, others)
    assert says(found, "Set aside the point at")


def test_a_point_at_0_hz_is_set_aside():
    frequency_hz = np.linspace(0, 10e9, 101)
    found = extract_gamma(*pair(frequency_hz), LENGTH_M)
    assert found.flags[0] == PointFlag.MISSING
    np.testing.assert_allclose(found.gamma_per_m[1:], tem_gamma(frequency_hz)[1:], rtol=1e-9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("stretch", [slice(0, 80), slice(150, 260), slice(250, 400)])
def test_a_noise_floor_is_flagged_and_slips_no_turn(stretch, seed):
    thru, line = pair(length_m=0.1)
    s = line.s.copy()
    s[stretch, 0, 1] = s[stretch, 1, 0] = 0
    found = extract_gamma(thru, noisy(Sweep(GRID_HZ, s), 1e-4, seed), 0.1)
    assert not found.trusted[stretch].any()
    assert found.trusted.sum() > GRID_HZ.size - GRID_HZ[stretch].size - 5
    sound = found.trusted
    np.testing.assert_allclose(found.x[sound], tem_gamma(GRID_HZ)[sound] * 0.1, atol=0.01)


def test_a_dense_noisy_sweep_keeps_its_branch():
    frequency_hz = np.linspace(1e6, 10e9, 20_001)
    thru, line = pair(frequency_hz)
    found = extract_gamma(noisy(thru, 0.01, 0), noisy(line, 0.01, 1), LENGTH_M)
    np.testing.assert_allclose(found.x, tem_gamma(frequency_hz) * LENGTH_M, atol=0.15)
    assert found.trusted.mean() > 0.999


@pytest.mark.parametrize("step_turns", [0.45, 0.55, 0.8, 1.2, 1.7, 2.3])
def test_a_coarse_sweep_is_right_or_says_so_and_an_estimate_settles_it(step_turns):
    step_hz = step_turns * 2 * np.pi / tem_gamma(np.ones(1)).imag[0] / 0.2
    frequency_hz = 1e8 + step_hz * np.arange(21)
    sweeps, truth = pair(frequency_hz, length_m=0.2), tem_gamma(frequency_hz)
    alone = extract_gamma(*sweeps, 0.2)
    right = np.allclose(alone.gamma_per_m, truth, rtol=1e-9)
    assert right or not alone.plausible or (alone.flags & PointFlag.AMBIGUOUS_TURNS).all()
    assert right or step_turns > 1
    helped = extract_gamma(*sweeps, 0.2, settings=AnalysisSettings(er_eff=3.3))
    np.testing.assert_allclose(helped.gamma_per_m, truth, rtol=1e-9)
    assert helped.plausible


def test_a_narrow_band_far_from_0_hz_says_that_its_turns_are_open():
    frequency_hz = np.linspace(30e9, 30.01e9, 11)
    sweeps = [noisy(sweep, 1e-3, seed) for seed, sweep in enumerate(pair(frequency_hz))]
    alone = extract_gamma(*sweeps, LENGTH_M)
    assert says(alone, "does not settle")
    assert (alone.flags & PointFlag.AMBIGUOUS_TURNS).all()
    helped = extract_gamma(*sweeps, LENGTH_M, settings=AnalysisSettings(er_eff=3.3))
    np.testing.assert_allclose(helped.gamma_per_m, tem_gamma(frequency_hz), rtol=1e-3)


def test_a_wrong_estimate_does_not_overrule_clear_data():
    frequency_hz = GRIDS["many turns from 0 Hz"]
    found = extract_gamma(*pair(frequency_hz), LENGTH_M, settings=AnalysisSettings(er_eff=2.0))
    np.testing.assert_allclose(found.gamma_per_m, tem_gamma(frequency_hz), rtol=1e-9)
    assert says(found, "disagree by 1 turn")


def test_a_gap_too_wide_to_bridge_is_pointed_out():
    frequency_hz = np.r_[np.linspace(0.1e9, 1e9, 51), np.linspace(60e9, 61e9, 51)]
    found = extract_gamma(*pair(frequency_hz, length_m=0.1), 0.1)
    np.testing.assert_array_equal(found.flags != 0, frequency_hz > 1e9)
    assert says(found, "could not be followed")
