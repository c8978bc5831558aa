"""The 95 % intervals."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.accuracy import covered, interval_coverage
from halfwave.core.analysis import AnalysisSettings, LineStandard, analyze, analyze_kit
from halfwave.core.gamma import extract_gamma
from halfwave.simulated_vna import Bench
from tests.core.synthetic import LENGTH_M

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BENCH_HZ = np.linspace(50e6, 10e9, 201)


def connect(bench, name, times, **options):
    sweeps = []
    for _ in range(times):
        bench.connect(name)
        sweeps.append(bench.measure(BENCH_HZ, **options))
    return sweeps


@pytest.mark.parametrize("raw", [False, True])
def test_the_interval_comes_from_the_connections_solved_one_by_one(raw):
    bench = Bench(0, slop=1)
    thrus, lines = connect(bench, "thru", 4, raw=raw), connect(bench, "line", 3, raw=raw)
    by_thru = [extract_gamma(thru, lines[0], LENGTH_M).gamma_per_m for thru in thrus]
    by_line = [extract_gamma(thrus[0], line, LENGTH_M).gamma_per_m for line in lines]
    found = analyze(thrus[0], lines[0], LENGTH_M, repeat_thrus=thrus[1:], repeat_lines=lines[1:])
    found_factor = found.alpha_u95_np_per_m[0] / np.sqrt(
        2 * (4 * np.real(by_thru)[:, 0].var() + 3 * np.real(by_line)[:, 0].var()) / 5
    )
    t, n = (np.random.default_rng(size).normal(size=(size, 200_000)) for size in (4, 3))
    errors = np.abs(n[0] - t[0]) / np.sqrt(2 * (4 * t.var(axis=0) + 3 * n.var(axis=0)) / 5)
    assert found_factor == pytest.approx(np.quantile(errors, 0.95), rel=0.01)
    for part, width in ((np.real, found.alpha_u95_np_per_m), (np.imag, found.beta_u95_rad_per_m)):
        variance = (4 * part(by_thru).var(axis=0) + 3 * part(by_line).var(axis=0)) / 5
        np.testing.assert_allclose(width, found_factor * np.sqrt(2 * variance), rtol=1e-6)
    np.testing.assert_allclose(found.loss_u95_db_per_m, found.alpha_u95_np_per_m * 8.685889638)


@pytest.mark.parametrize(
    ("slop", "thrus", "lines"), [(0.1, 2, 1), (1, 5, 1), (0.5, 4, 4), (10, 5, 5)]
)
@pytest.mark.slow
def test_the_intervals_cover_the_truth_inside_the_bands_and_outside(slop, thrus, lines):
    shares = interval_coverage(slop, thrus, lines, trials=200, frequency_hz=BENCH_HZ)
    assert ((shares >= 0.92) & (shares <= 0.99)).all(), shares


def test_a_pair_outside_its_own_sample_gets_students_t():
    bench = Bench(0, slop=1)
    (thru, *repeats), (line,) = connect(bench, "thru", 6), connect(bench, "line", 1)
    found = analyze(thru, line, LENGTH_M, repeat_thrus=repeats, count_pair=False)
    alphas = [extract_gamma(each, line, LENGTH_M).gamma_per_m.real for each in repeats]
    expected = stats.t.ppf(0.975, 4) * np.sqrt(2) * np.std(alphas, axis=0, ddof=1)
    np.testing.assert_allclose(found.alpha_u95_np_per_m, expected, rtol=1e-6)


@pytest.mark.slow
def test_a_kits_intervals_cover_the_truth():
    hits, lengths_m = [], {"thru": 0, "a": 0.006, "b": 0.025}
    for seed in range(100):
        bench = Bench(seed, lengths_m=lengths_m, slop=1)
        thrus = connect(bench, "thru", 5)
        lines = [LineStandard(n, *connect(bench, n, 1), lengths_m[n]) for n in "ab"]
        analysis = analyze_kit(thrus[0], lines, repeat_thrus=thrus[1:])
        hits.append(covered(analysis, bench.true_gamma(BENCH_HZ)))
    shares = np.mean(hits, axis=(0, 2))
    assert ((shares >= 0.92) & (shares <= 0.99)).all(), shares


def test_a_length_tolerance_adds_in_quadrature():
    bench = Bench(0)
    (thru, *repeats), (line,) = connect(bench, "thru", 5), connect(bench, "line", 1)
    settings = AnalysisSettings(length_tolerance_m=LENGTH_M / 100)
    bare = analyze(thru, line, LENGTH_M, repeat_thrus=repeats)
    wide = analyze(thru, line, LENGTH_M, repeat_thrus=repeats, settings=settings)
    for value, width, share in [
        ("alpha_np_per_m", "alpha_u95_np_per_m", 0.01),
        ("beta_rad_per_m", "beta_u95_rad_per_m", 0.01),
        ("er_eff", "er_eff_u95", 0.02),
    ]:
        expected = np.hypot(bare.curves()[width], share * bare.curves()[value])
        np.testing.assert_allclose(wide.curves()[width], expected)
    alone = analyze(thru, line, LENGTH_M, settings=settings)
    assert np.isnan(alone.alpha_u95_np_per_m).all()
    assert alone.alpha_error_length_np_per_m == pytest.approx(alone.alpha_smooth_np_per_m / 100)
