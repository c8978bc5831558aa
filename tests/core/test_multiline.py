"""Kits of several lines, against a known γ."""

import dataclasses

import numpy as np
import pytest

from halfwave.core.analysis import AnalysisSettings, LineStandard, analyze, analyze_kit
from halfwave.core.errors import InputError
from halfwave.core.flags import PointFlag
from halfwave.core.multiline import multiline_gamma
from tests.core.synthetic import GRID_HZ, changed, noisy, says, standard, tem_gamma, waveguide_gamma

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRUTH = tem_gamma(GRID_HZ)
THRU = standard(GRID_HZ, 0)


def line(millimetres, frequency_hz=GRID_HZ, gamma=TRUTH, **options):
    sweep = standard(frequency_hz, gamma * millimetres / 1000, **options)
    return LineStandard(f"{millimetres}mm", sweep, millimetres / 1000)


@pytest.mark.parametrize(
    "fixtures", [{}, {"reflection": 0}, {"reflection": 0.6, "transmission": 0.35}]
)
@pytest.mark.parametrize("lengths", [[25], [50, 25], [3, 11, 17, 52]])
@pytest.mark.parametrize("gamma", [TRUTH, 1j * TRUTH.imag])
def test_a_kit_gives_the_true_gamma(gamma, lengths, fixtures):
    thru = line(1, gamma=gamma, **fixtures).sweep
    lines = [line(length, gamma=gamma, **fixtures) for length in lengths]
    analysis = analyze_kit(thru, lines, thru_length_m=0.001)
    np.testing.assert_allclose(analysis.gamma_per_m, gamma, rtol=1e-10)
    np.testing.assert_allclose(analysis.gamma_smooth_per_m, gamma, rtol=1e-10)
    assert analysis.plausible
    assert not any(fit.suspect or (fit.residual or 0) > 1e-10 for fit in analysis.standards)


def test_a_waveguide_kit_needs_no_estimate():
    frequency_hz = np.linspace(8.2e9, 12.4e9, 101)
    gamma = waveguide_gamma(frequency_hz, 6.557e9)
    thru, *lines = (line(length, frequency_hz, gamma) for length in (0, 2, 10, 100))
    found = multiline_gamma(thru.sweep, lines)
    np.testing.assert_allclose(found.gamma_per_m, gamma, rtol=1e-10)
    assert found.plausible


def test_a_short_line_counts_the_turns_for_one_that_the_sweep_is_too_coarse_for():
    frequency_hz = np.linspace(0.3e9, 10e9, 12)
    gamma = tem_gamma(frequency_hz)
    thru, *lines = (line(length, frequency_hz, gamma) for length in (0, 10, 250))
    np.testing.assert_allclose(multiline_gamma(thru.sweep, lines).gamma_per_m, gamma, rtol=1e-10)


@pytest.mark.parametrize("bad", range(5))
@pytest.mark.parametrize("fault", [{"shunt": 0.2}, {"inner": 0.03}, {"inner": TRUTH * 3e-4}])
def test_the_residual_points_at_the_bad_standard(bad, fault):
    made = [line(n, **(fault if i == bad else {})) for i, n in enumerate([0, 3, 11, 17, 52])]
    thru, *lines = (
        dataclasses.replace(each, sweep=noisy(each.sweep, 1e-3, i)) for i, each in enumerate(made)
    )
    analysis = analyze_kit(thru.sweep, lines)
    assert np.argmax([fit.residual for fit in analysis.standards]) == bad
    assert [fit.suspect for fit in analysis.standards] == [i == bad for i in range(5)]
    assert says(analysis, "disagrees with the other standards")


def test_points_that_no_one_gamma_fits_are_flagged_and_covered_by_no_line():
    fault = np.clip(GRID_HZ / 1e9 - 8, 0, 0.8)
    analysis = analyze_kit(THRU, [line(12.5, inner=fault), line(25)])
    assert not analysis.flags[GRID_HZ < 8.2e9].any()
    assert (analysis.flags[GRID_HZ > 8.5e9] == PointFlag.STANDARDS_DISAGREE).all()
    assert np.isnan(analysis.sensitivity[GRID_HZ > 8.5e9]).all()
    assert analysis.critical[-1].covered_by is None
    assert says(analysis, "no one γ fits")


def test_three_standards_cannot_tell_which_is_bad():
    analysis = analyze_kit(THRU, [line(11, inner=0.05), line(25)])
    assert all(fit.residual > 0.01 and not fit.suspect for fit in analysis.standards)


def test_a_point_that_one_line_lacks_comes_from_the_others():
    short, long = line(11), line(25)
    lines = [
        dataclasses.replace(short, sweep=changed(short.sweep, [5, 9], np.nan)),
        dataclasses.replace(long, sweep=changed(long.sweep, [9, 50], 0.3)),
    ]
    analysis = analyze_kit(THRU, lines)
    assert np.flatnonzero(analysis.flags).tolist() == [9]
    sound = analysis.flags == 0
    np.testing.assert_allclose(analysis.gamma_per_m[sound], TRUTH[sound], rtol=1e-10)


def test_each_band_is_its_lines_own_and_names_the_line_that_covers_it():
    settings = AnalysisSettings(repeatability=0.04)
    lines = [line(25), line(12.5)]
    analysis = analyze_kit(THRU, lines, settings=settings)
    alone = [analyze(THRU, each.sweep, each.length_m, settings=settings) for each in lines]
    found = {(band.line, band.order): band for band in analysis.critical}
    assert {key: band.covered_by for key, band in found.items()} == {
        ("25mm", 1): "12.5mm",
        ("25mm", 2): None,
        ("25mm", 3): "12.5mm",
        ("12.5mm", 1): None,
    }
    assert found["25mm", 1].exceeded
    for band in alone[0].critical:
        for name in ("frequency_hz", "peak_sensitivity", "budget", "exceeded", "glitch_share"):
            assert getattr(found["25mm", band.order], name) == getattr(band, name)
    np.testing.assert_array_equal(analysis.sensitivity, np.minimum(*(a.sensitivity for a in alone)))


def test_where_all_lines_are_critical_at_once_the_kit_is_repaired():
    analysis = analyze_kit(standard(GRID_HZ, 0, shunt=0.2), [line(25), line(12.5, shunt=-0.2)])
    near = np.abs(GRID_HZ - 6.456e9) < 0.3e9
    raw, repaired = (
        np.abs(alpha - TRUTH.real)[near].max()
        for alpha in (analysis.alpha_np_per_m, analysis.alpha_smooth_np_per_m)
    )
    assert repaired < raw / 2


def test_a_line_without_repeats_takes_the_repeatability_of_the_others():
    repeats = [line(25, outer=delta).sweep for delta in (0.002, -0.002)]
    analysis = analyze_kit(THRU, [line(11), dataclasses.replace(line(25), repeats=repeats)])
    assert analysis.repeatability_source == "measured"
    np.testing.assert_allclose(analysis.repeatability, 2 * np.sqrt(2) * 0.002)
    assert [fit.connections for fit in analysis.standards] == [1, 1, 3]


@pytest.mark.parametrize("lengths_m", [(0.017, 0.011), (0.011, 17)])
def test_lengths_that_do_not_go_with_their_sweeps_are_pointed_out(lengths_m):
    lines = [
        LineStandard(n, line(mm).sweep, m)
        for n, mm, m in zip("ab", (11, 17), lengths_m, strict=True)
    ]
    analysis = analyze_kit(THRU, lines)
    assert not analysis.plausible
    assert "length" in analysis.implausible_reason


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "at least one line"),
        ([line(11), line(11, outer=0.01)], "name of its own"),
        ([line(11), LineStandard("b", line(11).sweep, 0.02)], "11mm and line b are the same sweep"),
        ([line(11), LineStandard("b", line(20).sweep, 0)], "line b is 0 mm long"),
    ],
)
def test_a_malformed_kit_is_refused(lines, cause):
    with pytest.raises(InputError, match=cause):
        analyze_kit(THRU, lines)
