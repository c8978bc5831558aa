"""The paper's error cases, against data built with a known error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfwave.core.analysis import AnalysisSettings, analyze, esf_curves
from halfwave.core.errors import InputError
from halfwave.core.fixture_error import (
    delta_from_s21_error,
    esf,
    fit_delta,
    gamma_with_inner_error,
    gamma_with_outer_error,
    s_parameter_errors,
    transmission_error,
)
from halfwave.core.gamma import extract_gamma
from tests.core.synthetic import GRID_HZ, LENGTH_M, delay, fixture, pair, tem_gamma, to_s

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRUTH = tem_gamma(GRID_HZ)
deltas = st.complex_numbers(max_magnitude=0.1, allow_subnormal=False)


def solved(**errors):
    return extract_gamma(*pair(**errors), LENGTH_M)


@given(deltas)
def test_case_a_recovers_gamma(delta):
    found = gamma_with_outer_error(solved(outer=delta), delta)
    np.testing.assert_allclose(found, TRUTH, rtol=1e-10)


def test_case_a_takes_an_error_that_is_not_smooth():
    delta = np.random.default_rng(0).normal(0, 0.03, (GRID_HZ.size, 2)).view(complex)[:, 0]
    found = gamma_with_outer_error(solved(outer=delta), delta)
    np.testing.assert_allclose(found, TRUTH, rtol=1e-10)


@given(deltas)
def test_case_b_recovers_gamma(delta):
    found = gamma_with_inner_error(solved(inner=delta), delta)
    np.testing.assert_allclose(found, TRUTH, rtol=1e-10)


@given(deltas, deltas)
def test_case_c_recovers_gamma(first, second):
    found = gamma_with_inner_error(solved(inner=first, second=second), first, second)
    np.testing.assert_allclose(found, TRUTH, rtol=1e-10)


@pytest.mark.parametrize("delta", [0, 0.02, 0.05j, -0.1 + 0.03j])
@pytest.mark.parametrize("direction", [1, 1j])
def test_the_esf_is_the_finite_difference_of_gamma(delta, direction):
    found, step = solved(shunt=0.05), 1e-7 * direction
    above, below = (gamma_with_outer_error(found, delta + h) for h in (step, -step))
    np.testing.assert_allclose(esf(found, delta), (above - below) / (2 * step), rtol=1e-6)


def test_without_an_error_the_esf_is_flat():
    s11, s12, s21, s22 = to_s(fixture(GRID_HZ, 0.15, 0.3)).reshape(-1, 4).T
    np.testing.assert_allclose(esf(solved()) * LENGTH_M, 2 * s11 * s22 / (s12 * s21) - 1, rtol=1e-9)


def test_the_fit_finds_the_error_that_was_put_in():
    delta = 0.004 * np.exp(1j * GRID_HZ / 2e9) * GRID_HZ / 10e9
    np.testing.assert_allclose(fit_delta(solved(outer=delta), TRUTH), delta, atol=1e-12)


def test_the_fit_maps_any_error_onto_the_true_gamma():
    found = solved(shunt=0.3)
    fitted = gamma_with_outer_error(found, fit_delta(found, TRUTH), near=TRUTH)
    np.testing.assert_allclose(fitted, TRUTH, rtol=1e-10)


@given(deltas)
def test_delta_and_the_s_parameter_errors_describe_the_same_fixture(delta):
    a = fixture(GRID_HZ[:3], 0.3)
    for position, errored in (("outside", delay(delta) @ a), ("inside", a @ delay(delta))):
        errors = s_parameter_errors(delta, position=position)
        np.testing.assert_allclose(to_s(a) * (1 + errors), to_s(errored), atol=1e-13)
        assert delta_from_s21_error(errors[1, 0]) == pytest.approx(delta, abs=1e-14)


def test_two_connections_give_their_transmission_error():
    before, after = pair()[1], pair(outer=0.01 - 2j)[1]
    np.testing.assert_allclose(transmission_error(before.to_network(), after), 0.01 - 2j)


def test_the_what_if_curves_follow_the_analysis():
    sweeps, settings = pair(shunt=0.05), AnalysisSettings(band_hz=(2e9, 8e9))
    analysis = analyze(*sweeps, LENGTH_M, settings=settings)
    # In numpy 1, one complex product can differ from call to call in its last bit.
    rounding = 1e-12 if np.__version__.startswith("1.") else 0
    for name, curve in esf_curves(*sweeps, LENGTH_M, 0, settings=settings).items():
        np.testing.assert_allclose(curve, analysis.curves()[name], rtol=0, atol=rounding)
    moved = esf_curves(*sweeps, LENGTH_M, 0.03j, settings=settings)
    inside = (GRID_HZ >= 2e9) & (GRID_HZ <= 8e9)
    expected = esf(solved(shunt=0.05), 0.03j)[inside]
    np.testing.assert_allclose(moved["esf_alpha_per_m"] + 1j * moved["esf_beta_per_m"], expected)


@pytest.mark.parametrize("delta", [np.nan, np.inf, np.zeros(3)])
def test_a_malformed_delta_is_refused(delta):
    with pytest.raises(InputError, match="Δ must be"):
        esf(solved(), delta)
