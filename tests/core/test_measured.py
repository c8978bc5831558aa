"""Published measurements: known values, and agreement with scikit-rf."""

import numpy as np
import pytest

import halfwave
from benchmarks import accuracy, fixtures
from halfwave.core.analysis import AnalysisSettings, LineStandard, analyze, analyze_kit
from halfwave.core.files import read_sweep
from halfwave.core.flags import PointFlag
from halfwave.core.gamma import extract_gamma
from halfwave.core.sweep import Sweep

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def kits(measured):
    return {"fr4": fixtures.fr4_kit(measured), "wafer": fixtures.wafer_kit(measured)}


@pytest.fixture(scope="module")
def pairs(measured, kits):
    """Thru, line, and the difference of their lengths."""

    def read(folder, thru, line, length_m):
        return (*(read_sweep(measured / folder / f"{name}.s2p") for name in (thru, line)), length_m)

    fr4 = kits["fr4"].standards
    return {
        "15 mm": (fr4[0], fr4[0.015], 0.015),
        "50 mm": (fr4[0], fr4[0.05], 0.05),
        "wafer": read("wafer-cpw", "Cascade_line_0200u", "Cascade_line_1800u", 0.0016),
        "microstrip": read("fr4-microstrip", "MSL100", "MSL200", 0.1),
        "stripline": read("stripline", "pcb_stripline_119mm", "pcb_stripline_238mm", 0.119),
    }


@pytest.mark.parametrize(
    ("name", "gigahertz", "alpha", "beta", "er_eff"),
    [
        ("15 mm", 2.5, 0.796, 99.29, 3.591),
        ("15 mm", 12.5, 5.815, 516.5, 3.887),
        ("50 mm", 2.5, 0.909, 99.70, 3.621),
        ("wafer", 60, 22.62, 2850.2, 5.137),
        ("microstrip", 5, 1.519, 192.67, 3.380),
        ("stripline", 10, 2.716, 378.40, 3.260),
        ("stripline", 40, 6.832, 1507.5, 3.233),
    ],
)
def test_gamma_has_its_known_value(pairs, name, gigahertz, alpha, beta, er_eff):
    analysis = analyze(*pairs[name])
    point = np.argmin(np.abs(analysis.frequency_hz - gigahertz * 1e9))
    assert analysis.alpha_np_per_m[point] == pytest.approx(alpha, rel=0.01)
    assert analysis.beta_rad_per_m[point] == pytest.approx(beta, rel=0.0005)
    assert analysis.er_eff[point] == pytest.approx(er_eff, rel=0.001)
    assert analysis.plausible
    assert analysis.flags[point] == 0


@pytest.mark.parametrize(
    ("name", "gigahertz"),
    [
        ("15 mm", [5.21, 10.23]),
        ("50 mm", [1.58, 3.15, 4.69, 6.22]),
        ("wafer", [41.4, 82.9, 123.3]),
        ("microstrip", [0.821, 1.645, 2.466]),
    ],
)
def test_the_critical_frequencies_are_the_known_ones(pairs, name, gigahertz):
    analysis = analyze(*pairs[name])
    found = [band.frequency_hz for band in analysis.critical[: len(gigahertz)]]
    step_hz = np.diff(analysis.frequency_hz)[0]
    np.testing.assert_allclose(found, np.array(gigahertz) * 1e9, atol=step_hz, rtol=0)


@pytest.mark.parametrize(
    ("name", "peaks"),
    [
        ("15 mm", [1.45, 1.62, 100, 100]),
        ("50 mm", [1.02, 1.03, 1.08, 100]),
        ("wafer", [1.09, 1.19, 100, 100]),
    ],
)
def test_the_first_band_has_its_known_sensitivity(pairs, name, peaks):
    for rho, peak in zip([0.001, 0.01, 0.03, 0.05], peaks, strict=True):
        analysis = analyze(*pairs[name], settings=AnalysisSettings(repeatability=rho))
        assert analysis.repeatability_source == "declared"
        assert analysis.critical[0].peak_sensitivity == pytest.approx(peak, rel=0.05)


@pytest.mark.parametrize("er_eff", [None, 3.0])
@pytest.mark.parametrize("band_hz", [None, (10e9, 20e9)])
def test_the_stripline_keeps_its_branch_whole_or_cut(pairs, band_hz, er_eff):
    analysis = analyze(
        *pairs["stripline"], settings=AnalysisSettings(band_hz=band_hz, er_eff=er_eff)
    )
    found = analysis.er_eff[analysis.frequency_hz >= 2e9]
    assert ((found > 3.04) & (found < 3.44)).all()
    assert not analysis.flags[analysis.frequency_hz < 60e9].any()
    assert analysis.flags[np.abs(analysis.frequency_hz - 65e9) < 1e9].all()


@pytest.mark.parametrize("name", ["15 mm", "50 mm", "wafer", "microstrip", "stripline"])
def test_any_cut_of_a_sweep_is_on_the_right_branch_or_says_so(pairs, name):
    whole = extract_gamma(*pairs[name])
    thru, line, length_m = pairs[name]
    rng, usable = np.random.default_rng(0), int(0.85 * len(thru))
    for _ in range(60):
        start = rng.integers(usable - 10)
        cut = slice(start, start + int(np.exp(rng.uniform(2, np.log(usable - start)))))
        found = extract_gamma(thru.select(cut), line.select(cut), length_m)
        right = np.allclose(found.x, whole.x[cut])
        assert right or not found.plausible or (found.flags & PointFlag.AMBIGUOUS_TURNS).all()


@pytest.mark.parametrize("switch_terms", [True, False])
def test_the_short_fr4_line_glitches_and_alerts_where_the_long_one_does_not(pairs, switch_terms):
    def analysed(name, **settings):
        *sweeps, length_m = pairs[name]
        sweeps = sweeps if switch_terms else [Sweep(s.frequency_hz, s.s) for s in sweeps]
        return analyze(*sweeps, length_m, settings=AnalysisSettings(**settings))

    assert analysed("15 mm").critical[0].glitch
    assert analysed("15 mm", repeatability=0.03).critical[0].exceeded
    long = analysed("50 mm", repeatability=0.03)
    assert [band.exceeded for band in long.critical] == [False] * 9


def test_the_short_fr4_lines_glitch_is_larger_than_its_whole_loss(pairs, kits):
    (_, thru), *lines = kits["fr4"].standards.items()
    kit = analyze_kit(thru, [LineStandard(f"{m * 1e3:g}mm", sweep, m) for m, sweep in lines])
    near = np.abs(kit.frequency_hz - 5.2e9) < 0.3e9
    excess = (analyze(*pairs["15 mm"]).alpha_np_per_m - kit.alpha_np_per_m)[near].max()
    assert excess * 0.015 == pytest.approx(0.044, abs=0.001)
    assert excess > kit.alpha_np_per_m[near].max()
    assert next(band for band in kit.critical if band.line == "15mm").covered_by == "50mm"


@pytest.mark.parametrize(("name", "median_gain"), [("fr4", 7), ("wafer", 1.3)])
def test_multiline_gamma_and_the_repair_agree_with_scikit_rf(kits, name, median_gain):
    reference = accuracy.scikit_rf_gamma(kits[name])
    assert accuracy.multiline_difference(kits[name], reference) < 0.0015
    gains = accuracy.repair_gains(kits[name], reference)
    assert np.median(gains) >= median_gain
    assert min(gains) >= 1


def test_a_kit_swept_past_its_sound_range_is_not_called_good_there(measured):
    folder = measured / "fr4-kit"
    names = {2.5e-3: "2_5", 0.01: "10_0", 0.015: "15_0", 0.05: "50_0"}
    verdict = halfwave.analyze(
        folder / "line_0_0mm.s2p",
        [folder / f"line_{name}mm.s2p" for name in names.values()],
        list(names),
        switch_terms=[folder / "Gamma_21.s1p", folder / "Gamma_12.s1p"],
    ).verdict
    assert verdict.state == "critical" and verdict.trusted_hz[-1][1] < 16.5e9
    assert "Do not trust it elsewhere" in verdict.summary
