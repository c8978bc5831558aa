import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import halfwave
from halfwave.core.analysis import AnalysisSettings, analyze
from halfwave.core.delta_l import fit_delta_l
from halfwave.core.errors import InputError, LimitError
from halfwave.core.files import read_sweep
from halfwave.core.loss import loss_report
from halfwave.core.sweep import Sweep
from halfwave.simulated_vna import Bench

C = 299_792_458.0
DB_PER_NEPER = 20 * np.log10(np.e)
FREQUENCY_HZ = np.linspace(0.05e9, 10e9, 200)


def matched(loss_db_per_m, frequency_hz=FREQUENCY_HZ, cutoff_hz=0.0):
    """Return the analysis of 30 mm of a line with ε_eff = 4, behind perfect launches."""
    gamma = loss_db_per_m / DB_PER_NEPER + 4j * np.pi * np.sqrt(frequency_hz**2 - cutoff_hz**2) / C
    thru, line = (
        Sweep(frequency_hz, s21[:, None, None] * np.array([[0, 1], [1, 0]]))
        for s21 in (np.ones(frequency_hz.size), np.exp(-gamma * 0.03))
    )
    return analyze(thru, line, 0.03, settings=AnalysisSettings(cutoff_hz=cutoff_hz))


def on_bench(bench, count):
    thrus, lines = (
        [bench.connect(name) or bench.measure(FREQUENCY_HZ) for _ in range(count)]
        for name in ("thru", "line")
    )
    repeats = {"repeat_thrus": thrus[1:], "repeat_lines": lines[1:], "count_pair": False}
    return analyze(thrus[0], lines[0], 0.025, **repeats)


@given(conductor=st.floats(0.1, 10), dielectric=st.floats(0.1, 10), at_ghz=st.floats(1, 10))
def test_a_known_split_is_found_in_every_unit(conductor, dielectric, at_ghz):
    ghz = FREQUENCY_HZ / 1e9
    report = loss_report(matched(conductor * np.sqrt(ghz) + dielectric * ghz), [at_ghz * 1e9])
    (point,), fit = report.points, report.fit
    total = conductor * np.sqrt(at_ghz) + dielectric * at_ghz
    assert fit.conductor_db_per_m_at_1ghz == pytest.approx(conductor)
    assert fit.dielectric_db_per_m_at_1ghz == pytest.approx(dielectric)
    assert point.conductor_db_per_m + point.dielectric_db_per_m == pytest.approx(total)
    assert point.loss_db_per_m == pytest.approx(total, rel=1e-4)
    assert point.loss_db_per_cm == pytest.approx(total / 100, rel=1e-4)
    assert point.loss_db_per_inch == pytest.approx(total / 39.3701, rel=1e-4)
    assert point.er_eff == pytest.approx(4, rel=0.005)


def test_the_loss_tangent_of_the_bench_is_found_past_its_glitches():
    report = loss_report(on_bench(Bench(1, er_eff=3.45, loss_tangent=0.01, slop=1), 1))
    assert report.fit.loss_tangent == pytest.approx(0.01, rel=0.05)
    assert [point.frequency_hz for point in report.points] == [n * 1e9 for n in range(1, 11)]
    assert [point.frequency_hz for point in report.points if point.critical] == [3e9, 10e9]
    assert report.points[0].loss_u95_db_per_m is None
    assert all(0 < p.loss_error_db_per_m < 0.2 * p.loss_db_per_m for p in report.points[1:])


def test_the_intervals_cover_the_true_loss_and_permittivity():
    at_hz, covered = np.array([1e9, 3.25e9, 5e9, 8e9]), []
    for seed in range(40):
        bench = Bench(seed, slop=0.5, er_eff=3.45)
        truth = bench.true_gamma(at_hz).real * DB_PER_NEPER * 0.0254
        for point, loss in zip(loss_report(on_bench(bench, 5), at_hz).points, truth, strict=True):
            covered.append(abs(point.loss_db_per_inch - loss) <= point.loss_u95_db_per_inch)
            covered.append(abs(point.er_eff - 3.45) <= point.er_eff_u95)
    assert 0.9 <= np.mean(covered) <= 0.99


def test_a_measured_stripline_gives_its_known_figures(measured):
    thru, line = (read_sweep(measured / f"stripline/pcb_stripline_{n}mm.s2p") for n in (119, 238))
    analysis = analyze(thru, line, 0.238, thru_length_m=0.119)
    report = loss_report(analysis, [40e9, 10e9], fit_band_hz=(0, 50e9))
    losses = [point.loss_db_per_m / DB_PER_NEPER for point in report.points]
    assert losses == pytest.approx([6.832, 2.716], rel=0.01)
    assert [point.er_eff for point in report.points] == pytest.approx([3.233, 3.260], rel=0.001)
    fitted = [point.conductor_db_per_m + point.dielectric_db_per_m for point in report.points]
    assert fitted == pytest.approx([point.loss_db_per_m for point in report.points], rel=0.1)
    assert report.fit.high_hz <= 50e9 and report.fit.conductor_db_per_m_at_1ghz > 0


def test_a_point_that_was_set_aside_gives_no_value_and_does_not_move_the_fit():
    loss = 2 * FREQUENCY_HZ / 1e9 + np.sqrt(FREQUENCY_HZ / 1e9)
    loss[79] = 300
    report = loss_report(matched(loss), [4e9, 4.01e9, 4.05e9])
    assert [point.loss_db_per_m is None for point in report.points] == [True, True, False]
    assert "no value at 4 GHz, 4.01 GHz" in report.warnings[0]
    assert report.fit.dielectric_db_per_m_at_1ghz == pytest.approx(2)
    json.dumps(report.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("start_hz", "cutoff_hz", "why"), [(7e9, 0, "octave"), (4e9, 3e9, "waveguide")]
)
def test_no_split_is_made_where_it_would_mean_nothing(start_hz, cutoff_hz, why):
    report = loss_report(matched(5.0, np.linspace(start_hz, 10e9, 61), cutoff_hz))
    assert report.fit is None and any(why in warning for warning in report.warnings)
    assert report.points[0].conductor_db_per_m is None
    assert report.points[0].loss_db_per_m == pytest.approx(5)


def test_a_loss_of_another_shape_is_said_to_fit_badly():
    warnings = " ".join(loss_report(matched(0.05 * (FREQUENCY_HZ / 1e9) ** 3)).warnings)
    assert "the split is rough" in warnings and "no conductor loss" in warnings


def test_what_cannot_be_reported_is_refused():
    analysis, bench = matched(5.0), Bench(0)
    for frequency_hz in (11e9, 0, np.nan):
        with pytest.raises(InputError, match="not extrapolated"):
            loss_report(analysis, [frequency_hz])
    with pytest.raises(LimitError):
        loss_report(analysis, [1e9] * 1001)
    thru, line = bench.measure(FREQUENCY_HZ), bench.connect("line") or bench.measure(FREQUENCY_HZ)
    with pytest.raises(InputError, match="swapped"):
        loss_report(analyze(line, thru, 0.025))


def test_the_delta_l_style_figures_of_the_measured_stripline(measured):
    files = [measured / f"stripline/pcb_stripline_{mm}mm.s2p" for mm in (119, 238)]
    analysis = halfwave.analyze(*files, "119mm")
    report = loss_report(analysis, [4e9, 8e9, 12.89e9, 16e9, 28e9], fit_band_hz=(0, 40e9))
    assert report.delta_l.b == pytest.approx(0.57, abs=0.01)
    losses, shares = np.transpose(
        [(p.delta_l_db_per_inch, p.delta_l_uncertainty) for p in report.points]
    )
    np.testing.assert_allclose(losses, [0.354, 0.528, 0.704, 0.805, 1.162], rtol=0.01)
    np.testing.assert_allclose(100 * shares, [3.6, 2.0, 1.5, 0.8, 0.9], atol=0.3)


@pytest.mark.parametrize("weights", ["uniform", "tapered"])
def test_the_delta_l_style_fit_finds_its_own_form_and_sizes_a_ripple(weights):
    frequency_hz = np.linspace(1e8, 20e9, 2000)
    x = (frequency_hz - 1e8) / 1e9
    loss = 1 + 4 * x**0.6 + 0.01 * x**2 + 0.5 * x
    fit = fit_delta_l(frequency_hz, loss, weights)
    assert (fit.a, fit.b, fit.c, fit.d) == pytest.approx((4, 0.6, 0.01, 0.5), rel=1e-3)
    at_hz = np.array([10e9, 30e9])
    found = fit.uncertainty(at_hz, frequency_hz, loss + 0.1 * np.sin(2 * np.pi * x))
    assert found[0] == pytest.approx(3 * 0.1 / np.sqrt(2) / fit.at(at_hz)[0], rel=0.02)
    assert np.isnan(found[1]) and fit_delta_l(frequency_hz[:7], loss[:7]) is None
