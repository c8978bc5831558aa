"""Mistakes that leave a believable γ must be pointed out, and sound data must not."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from skrf.media import MLine

from benchmarks import fixtures
from halfwave.core.analysis import AnalysisSettings, LineStandard, analyze, analyze_kit
from halfwave.core.files import read_sweep, read_switch_terms
from halfwave.core.flags import PointFlag
from halfwave.core.gamma import extract_gamma
from halfwave.core.loss import loss_report
from halfwave.core.sweep import Sweep, SwitchTerms
from tests.core.synthetic import (
    GRID_HZ,
    LENGTH_M,
    changed,
    delay,
    matrices,
    noisy,
    pair,
    says,
    standard,
    tem_gamma,
    to_cascade,
    to_s,
    waveguide_gamma,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRUTH = tem_gamma(GRID_HZ)
DECLARED = AnalysisSettings(repeatability=0.001)
FORWARD = 0.25 * np.exp(-2j * np.pi * GRID_HZ * 3e-9)
REVERSE = 0.2j * np.exp(-2j * np.pi * GRID_HZ * 4e-9)


def switched(sweep):
    """Return what an analyzer with these switch terms reads."""
    s11, s12, s21, s22 = sweep.s.reshape(-1, 4).T
    out, back = s21 / (1 - s22 * FORWARD), s12 / (1 - s11 * REVERSE)
    return Sweep(
        GRID_HZ, matrices(s11 + s12 * out * FORWARD, back, out, s22 + s21 * back * REVERSE)
    )


def kit(*millimetres, stated=None, **last):
    """Return a thru and lines; the last line may have a fault, or a wrong length."""
    lines = [
        LineStandard(f"{n}mm", standard(GRID_HZ, TRUTH * n / 1e3), n / 1e3) for n in millimetres
    ]
    sweep = standard(GRID_HZ, TRUTH * lines[-1].length_m, **last)
    lines[-1] = replace(lines[-1], sweep=sweep, length_m=(stated or millimetres[-1]) / 1e3)
    return standard(GRID_HZ, 0), lines


@pytest.mark.parametrize(
    ("raw", "terms", "words"),
    [
        (True, SwitchTerms(FORWARD, REVERSE), None),
        (False, None, None),
        (True, None, "give its switch terms"),
        (True, SwitchTerms(REVERSE, FORWARD), "look exchanged"),
        (False, SwitchTerms(FORWARD, REVERSE), "Corrected data needs none"),
    ],
)
def test_missing_exchanged_or_needless_switch_terms_are_pointed_out(raw, terms, words):
    thru, short, line = (
        replace(noisy(switched(sweep) if raw else sweep, 1e-3, seed), switch_terms=terms)
        for seed, sweep in enumerate(standard(GRID_HZ, TRUTH * m) for m in (0, 0.01, LENGTH_M))
    )
    lines = [LineStandard("short", short, 0.01), LineStandard("long", line, LENGTH_M)]
    for analysis in (analyze(thru, line, LENGTH_M), analyze_kit(thru, lines)):
        assert says(analysis, words) if words else not says(analysis, "switch terms")


@pytest.mark.parametrize("length_m", [0.0025, 0.015, 0.05])
def test_a_measured_kit_shows_that_its_switch_terms_are_missing_or_exchanged(measured, length_m):
    standards = fixtures.fr4_kit(measured).standards
    terms, band = standards[0].switch_terms, AnalysisSettings(band_hz=(0, 14e9))

    def given(terms):
        thru, line = (replace(standards[key], switch_terms=terms) for key in (0, length_m))
        return analyze(thru, line, length_m, settings=band)

    assert not says(given(terms), "switch terms")
    assert says(given(None), "give its switch terms")
    assert says(given(SwitchTerms(terms.reverse, terms.forward)), "look exchanged")


def test_a_line_that_never_reaches_20_degrees_is_pointed_out():
    assert says(analyze(*pair(length_m=0.0005), 0.0005), "Use a longer line")
    assert not analyze(*pair(length_m=0.002), 0.002, settings=DECLARED).warnings
    assert not says(analyze_kit(*kit(0.5, 25)), "Use a longer line")


def test_centimetres_for_inches_are_pointed_out():
    sweeps = pair(length_m=0.0254)
    assert says(analyze(*sweeps, 0.01), "which few lines have")
    assert not analyze(*sweeps, 0.01, settings=replace(DECLARED, er_eff=22)).warnings


@pytest.mark.parametrize("length_m", [0.008, 0.01, 0.013, 0.015, 0.02])
def test_dispersion_far_from_0_hz_slips_no_turn(length_m):
    frequency = skrf.Frequency(60, 106, 101, "GHz")
    gamma = MLine(frequency, w=0.23e-3, h=0.254e-3, t=None, ep_r=9.8, tand=0.003).gamma
    found = extract_gamma(*pair(frequency.f, gamma, length_m), length_m)
    np.testing.assert_allclose(found.gamma_per_m, gamma, rtol=1e-9)


@pytest.mark.parametrize("cutoff_hz", [None, 59.014e9])
def test_a_long_empty_waveguide_leaves_no_turn_open(cutoff_hz):
    frequency_hz = np.linspace(75e9, 110e9, 401)
    gamma = waveguide_gamma(frequency_hz, 59.014e9)
    settings = AnalysisSettings(cutoff_hz=cutoff_hz)
    found = extract_gamma(*pair(frequency_hz, gamma, 0.1), 0.1, settings=settings)
    np.testing.assert_allclose(found.gamma_per_m, gamma, rtol=1e-9)
    assert not found.flags.any()


@pytest.mark.parametrize("cutoff_hz", [6.557e6, 5e9])
def test_a_wrong_cutoff_is_pointed_out(cutoff_hz):
    frequency_hz = np.linspace(8.2e9, 12.4e9, 201)
    sweeps = pair(frequency_hz, waveguide_gamma(frequency_hz, 6.557e9), 0.1)
    found = extract_gamma(*sweeps, 0.1, settings=AnalysisSettings(cutoff_hz=cutoff_hz))
    assert (found.flags == PointFlag.AMBIGUOUS_TURNS).all()
    assert says(found, "a cutoff of 6.56 GHz, not the")


def test_every_point_past_a_jump_in_phase_is_flagged():
    thru, line = pair()
    found = extract_gamma(thru, changed(line, slice(200, None), -line.s[200:]), LENGTH_M)
    assert found.flags[200:].all()
    assert not found.flags[:190].any()


def test_a_weak_and_mismatched_fixture_costs_no_digits():
    frequency_hz = np.linspace(1e6, 12e9, 151)
    gamma = tem_gamma(frequency_hz, 1, 0)
    sweeps = pair(frequency_hz, gamma, 0.001, reflection=0.7, transmission=0.05)
    np.testing.assert_allclose(extract_gamma(*sweeps, 0.001).gamma_per_m, gamma, rtol=1e-8)


@pytest.mark.parametrize("fault", [{"stated": 26.5}, {"inner": 0.1}])
def test_three_standards_that_disagree_say_so(fault):
    assert says(analyze_kit(*kit(10, 25, **fault)), "fit one γ poorly")
    assert not analyze_kit(*kit(10, 25), settings=DECLARED).warnings


def test_a_standard_that_misfits_within_the_repeatability_is_not_blamed():
    standards = kit(3, 25, 11, inner=0.02j)
    for rho, blamed in ((0.001, True), (0.03, False)):
        analysis = analyze_kit(*standards, settings=AnalysisSettings(repeatability=rho))
        assert analysis.standards[-1].suspect == blamed


def test_a_line_that_borrows_its_turns_speaks_of_no_estimate():
    frequency_hz = np.linspace(75e9, 110e9, 201)
    gamma = tem_gamma(frequency_hz)
    lines = [LineStandard(f"{m}", standard(frequency_hz, gamma * m), m) for m in (0.002, 0.03)]
    analysis = analyze_kit(standard(frequency_hz, 0), lines)
    assert says(analysis, "that another line gives")
    assert not says(analysis, "estimate")


def test_a_band_that_the_repeats_do_not_reach_blames_them_and_not_the_sweep():
    repeats = [standard(GRID_HZ, 0, shunt=b).select(slice(200)) for b in (0.001, -0.001)]
    analysis = analyze(*pair(), LENGTH_M, repeat_thrus=repeats)
    assert [band.exceeded for band in analysis.critical] == [False, None, None]
    assert says(analysis, "The repeats have too few points")
    assert not says(analysis, "Sweep more finely")


@pytest.mark.parametrize("width_hz", [50e6, 200e6])
def test_a_resonance_in_raw_data_behind_long_cables_is_kept(width_hz):
    gamma = TRUTH + 0.1 / LENGTH_M / (1 + 1j * (GRID_HZ - 3.23e9) / width_hz)
    near, far, cable = (np.exp(-2j * np.pi * GRID_HZ * ns * 1e-9) for ns in (1, 2.7, 5))
    a = to_cascade(matrices(0.1 * near, 0.3 * cable, 0.1 * cable, 0.3 * far))
    b = to_cascade(matrices(0.3 * near, 0.1 * cable, 0.3 * cable, 0.1 * far))
    thru, line = (Sweep(GRID_HZ, to_s(a @ delay(gamma * m) @ b)) for m in (0, LENGTH_M))
    analysis = analyze(thru, line, LENGTH_M)
    np.testing.assert_allclose(analysis.alpha_smooth_np_per_m, gamma.real, atol=0.01 / LENGTH_M)
    assert not any(band.glitch for band in analysis.critical)


def test_a_resonance_hides_no_glitch_beside_it():
    gamma = TRUTH + 0.3 / LENGTH_M / (1 + 1j * (GRID_HZ - 3.6e9) / 100e6)
    assert analyze(*pair(gamma=gamma), LENGTH_M).verdict.state == "ok"
    analysis = analyze(*pair(gamma=gamma, shunt=0.4), LENGTH_M)
    off = np.abs(analysis.alpha_np_per_m / gamma.real - 1) > 0.3
    assert off[GRID_HZ < 4e9].any() and not analysis.trusted[off].any()


def test_gain_and_sensitivity_between_the_bands_are_pointed_out(measured):
    kit = measured / "fr4-kit"
    terms = [kit / "Gamma_21.s1p", kit / "Gamma_12.s1p"]
    thru, line = (read_switch_terms(terms, read_sweep(kit / f"line_{n}_0mm.s2p")) for n in (0, 15))
    whole = analyze(thru, line, 0.015)
    assert says(whole, "The loss is negative at 21 of 399 points, between 17.1 GHz and 18.1 GHz")
    assert not whole.trusted[whole.frequency_hz > 16e9].any()
    report = loss_report(whole, [10e9, 18e9])
    assert says(report, "Do not use the loss at 18 GHz") and report.points[1].trusted is False

    sound = analyze(thru, line, 0.015, settings=AnalysisSettings(band_hz=(0.1e9, 14e9)))
    assert not says(sound, "negative")
