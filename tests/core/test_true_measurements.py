"""Data that are no true measurement are named, true ones are not, and kits come as published."""

import itertools
import re

import numpy as np
import pytest
import skrf

import halfwave
from halfwave.core.analysis import AnalysisSettings, LineStandard, analyze, analyze_kit
from halfwave.core.cascade import cascade_matrix
from halfwave.core.deembedding import TrlOptions, calibrate
from halfwave.core.files import read_sweep
from halfwave.core.gamma import extract_gamma
from halfwave.core.multiline import multiline_gamma
from halfwave.core.notes import coded
from halfwave.core.sweep import Sweep
from tests.core import synthetic
from tests.core.synthetic import GRID_HZ, LENGTH_M, changed, noisy, pair, standard, tem_gamma

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CODES = {"unmeasured_reverse", "flat_loss", "time_gate", "negative_er_eff"}
GAMMA = tem_gamma(GRID_HZ)
THRU, LINE = (noisy(sweep, 1e-4, seed) for seed, sweep in enumerate(pair()))
# Each kit's file names, and the metres in a unit of them.
KITS = {
    "fr4-kit": 1e-3,
    "pcb-launched": 1e-3,
    "pcb-probed": 1e-3,
    "wafer-cpw": 1e-6,
    "fr4-microstrip": 1e-3,
    "stripline": 1e-3,
}


def doubts(result):
    return {note.code: note for note in coded("", result.warnings) if note.code in CODES}


def assert_distrusted(result, code, gamma=GAMMA):
    spoilt = np.abs(result.alpha_np_per_m / gamma.real - 1) > 0.2
    distrusted = doubts(result)[code].distrusts(result.frequency_hz)
    assert spoilt.any() and distrusted[spoilt].all()
    assert not result.trusted[distrusted].any()
    return distrusted


def published(measured, name):
    found = {p: re.search(r"(?:line_|MSL)(-?[0-9_]+)", p.name) for p in (measured / name).glob("*")}
    return {
        float(match[1].replace("_", ".")) * KITS[name]: read_sweep(path)
        for path, match in found.items()
        if match
    }


def as_lines(kit, thru_m=0):
    return [LineStandard(str(m), sweep, m) for m, sweep in kit.items() if m != thru_m]


def bench_sweeps(frequency_hz, seed=0, **options):
    bench, sweeps = halfwave.Bench(seed, **options), []
    for name in bench.lengths_m:
        bench.connect(name)
        sweeps.append(bench.measure(frequency_hz))
    return sweeps


@pytest.mark.parametrize("factor", [1, 0], ids=["copied", "zeroed"])
def test_a_reverse_direction_filled_in_by_hand(factor):
    filled = [changed(sweep, np.s_[:, 1, 1], factor * sweep.s11) for sweep in (THRU, LINE)]
    assert_distrusted(analyze(*filled, LENGTH_M), "unmeasured_reverse")


def test_ideal_symmetric_data_get_the_note_and_stay_trusted():
    sweeps = [changed(s, np.s_[:, 1, 1], s.s11) for s in bench_sweeps(GRID_HZ, slop=0, noise=0)]
    assert doubts(analyze(*sweeps, LENGTH_M))["unmeasured_reverse"].distrust_hz == ()


@pytest.mark.parametrize(("decibels", "where"), [(1, 1), (6, 1), (20, 1), (3, 0)])
def test_a_pad_is_a_flat_loss(decibels, where):
    pad = [0, 0]
    pad[where] = decibels / 8.686
    sweeps = standard(GRID_HZ, pad[0] + 0 * GAMMA), standard(GRID_HZ, pad[1] + GAMMA * LENGTH_M)
    result = analyze(*sweeps, LENGTH_M)
    assert_distrusted(result, "flat_loss")
    assert f"what the {('thru', 'line')[where]} has in its path" in doubts(result)["flat_loss"]


def test_a_small_pad_shows_in_a_narrow_sweep_and_a_conductors_loss_does_not():
    band_hz = np.linspace(4e9, 10e9, 201)
    gamma = tem_gamma(band_hz)
    padded = standard(band_hz, gamma * LENGTH_M + 1 / 8.686)
    assert_distrusted(analyze(pair(band_hz)[0], padded, LENGTH_M), "flat_loss", gamma)
    thin = tem_gamma(band_hz, skin=10)
    assert not doubts(analyze(*pair(band_hz, thin), LENGTH_M))


def test_a_flat_loss_that_is_named_counts_in_full_beside_ripple():
    flat, ripple = 0.06, 0.006 * np.sin(GRID_HZ / 2e8)
    result = analyze(pair()[0], standard(GRID_HZ, GAMMA * LENGTH_M + flat + ripple), LENGTH_M)
    assert "contact_loss" in {note.code for note in coded("", result.warnings)}
    assert (np.abs(result.alpha_np_per_m - GAMMA.real) <= result.alpha_error_np_per_m).all()


def test_a_dc_block_makes_er_eff_negative():
    blocked = standard(GRID_HZ, GAMMA * LENGTH_M + np.log(np.hypot(1, 1e8 / GRID_HZ)))
    result = analyze(pair()[0], blocked, LENGTH_M)
    distrusted = doubts(result)["negative_er_eff"].distrusts(GRID_HZ)
    assert distrusted[0] and (result.er_eff[distrusted] < 0).all()


@pytest.mark.parametrize("span_ns", [2, 5, 10])
def test_the_edges_of_a_time_gate(span_ns):
    def gated(sweep):
        # A flat top, as an analyzer's gate has. A rounded one takes from the whole band.
        gate = {"center": 0.15, "span": span_ns, "t_unit": "ns", "window": ("tukey", 0.5)}
        through = skrf.time.time_gate(sweep.to_network().s21, **gate).s[:, 0]
        return changed(sweep, np.s_[:, [0, 1], [1, 0]], through)

    sweeps = pair(reflection=0.02)
    distrusted = assert_distrusted(analyze(*map(gated, sweeps), LENGTH_M), "time_gate")
    assert distrusted.mean() < 0.45


def test_launches_that_differ_on_a_long_coupon_are_no_time_gate():
    coupon = {"lengths_m": {"thru": 0, "line": 0.1}, "er_eff": 3.5, "launch_spread": 0.3}
    for seed in range(12):
        sweeps = bench_sweeps(np.linspace(0.1e9, 20e9, 401), seed, slop=1, **coupon)
        assert not doubts(analyze(*sweeps, 0.1))


@pytest.mark.parametrize("wear", ["mixed", "cable", "placement", "impedance", "gap", "contact"])
def test_a_worn_bench_is_a_true_measurement(wear):
    for seed, slop in itertools.product(range(6), (1, 10)):
        assert not doubts(analyze(*bench_sweeps(GRID_HZ, seed, slop=slop, wear=wear), LENGTH_M))


def test_a_waveguide_a_resonance_a_long_cable_and_a_band_pass_fixture_are_true():
    band_hz = np.linspace(8e9, 12.4e9, 201)
    resonance = GAMMA + 20 / (1 + 1j * (GRID_HZ - 5e9) / 2e8)
    cable = tem_gamma(GRID_HZ, 2.1, 2e-4, 0.1) + 0.03
    window = 0.9 / (1 + ((GRID_HZ - 5e9) / 4.8e9) ** 20)
    band_pass = [Sweep(GRID_HZ, s.s * window[:, None, None]) for s in (THRU, LINE)]
    for sweeps, length_m in (
        (pair(band_hz, synthetic.waveguide_gamma(band_hz, 6.557e9)), LENGTH_M),
        (pair(gamma=resonance), LENGTH_M),
        (pair(gamma=cable, length_m=1.0), 1.0),
        (band_pass, LENGTH_M),
    ):
        result = analyze(*sweeps, length_m)
        assert result.plausible and not doubts(result)


@pytest.mark.parametrize("name", KITS)
def test_the_real_kits_draw_none_of_these_warnings(measured, name):
    kit = published(measured, name)
    for short_m, long_m in itertools.combinations(sorted(kit), 2):
        result = analyze(kit[short_m], kit[long_m], long_m - short_m)
        assert not doubts(result) and not synthetic.says(result, "opposite sign")
    thru_m = min(kit, key=abs)
    result = analyze_kit(kit[thru_m], as_lines(kit, thru_m), thru_length_m=thru_m)
    assert result.plausible and not doubts(result)


@pytest.mark.parametrize("name", KITS)
def test_no_part_of_a_real_kits_band_looks_gated(measured, name):
    kit = published(measured, name)
    top_hz = next(iter(kit.values())).frequency_hz[-1]
    for low, high in ((0.08, 0.64), (0.067, 0.667), (0.02, 0.8), (0.2, 0.9)):
        settings = AnalysisSettings(band_hz=(low * top_hz, high * top_hz))
        for short_m, long_m in itertools.combinations(sorted(kit), 2):
            result = analyze(kit[short_m], kit[long_m], long_m - short_m, settings=settings)
            assert "time_gate" not in doubts(result)


@pytest.mark.parametrize(
    ("thru", "line", "cause"),
    [
        (THRU, changed(LINE, np.s_[:, 0, 1], noisy(LINE, 1e-4, 5).s12 - LINE.s12), "reverse dir"),
        (THRU, changed(LINE, np.s_[:, 0, 1], -LINE.s12), "S21 and S12 have the opposite sign"),
        (THRU, changed(LINE, np.s_[:, 0, 1], LINE.s12 / 2), "Only 0%.*S21 and S12 disagree"),
        (Sweep(GRID_HZ, THRU.s * [[1, -1], [-1, 1]]), LINE, "transmission has the opposite"),
        (Sweep(GRID_HZ, THRU.s.conj()), Sweep(GRID_HZ, LINE.s.conj()), "physicists"),
        (LINE, THRU, "look swapped"),
    ],
)
@pytest.mark.parametrize("er_eff", [None, 3.5])
def test_an_impossible_result_names_its_cause(thru, line, cause, er_eff):
    result = extract_gamma(thru, line, LENGTH_M, settings=AnalysisSettings(er_eff=er_eff))
    assert not result.plausible and re.search(cause, result.warnings[0])


def test_a_shorter_line_gives_what_the_standards_give_the_other_way_round():
    thrus, lines = zip(*(bench_sweeps(GRID_HZ, seed, slop=1) for seed in range(3)), strict=True)
    usual = analyze(thrus[0], lines[0], LENGTH_M, repeat_thrus=thrus[1:], repeat_lines=lines[1:])
    repeats = {"repeat_thrus": lines[1:], "repeat_lines": thrus[1:]}
    for length_m, thru_m in ((-LENGTH_M, 0), (0.005, 0.03)):
        result = analyze(lines[0], thrus[0], length_m, thru_length_m=thru_m, **repeats)
        assert result.length_m == pytest.approx(LENGTH_M)
        for name, curve in usual.curves().items():
            np.testing.assert_allclose(result.curves()[name], curve, rtol=1e-6, err_msg=name)
        swapped = analyze(thrus[0], lines[0], length_m, thru_length_m=thru_m)
        assert not swapped.plausible and "look swapped" in swapped.warnings[0]


def test_a_kit_with_a_shorter_line_deembeds_to_the_centre_of_its_thru():
    lengths_m = {"thru": 0.01, "a": 0.0, "b": 0.017, "c": 0.04}
    bench, sweeps = halfwave.Bench(0, lengths_m=lengths_m, slop=0, noise=0), {}
    for name in bench.standards:
        bench.connect(name)
        sweeps[name] = bench.measure(GRID_HZ[::8])
    lines = [LineStandard(name, sweeps[name], lengths_m[name] - 0.01) for name in "abc"]
    gamma = multiline_gamma(sweeps["thru"], lines).gamma_per_m
    options = TrlOptions(reflect_offset_m=-0.005, plane_shift_m=-0.005)
    result = calibrate(sweeps["thru"], lines, sweeps["reflect"], options=options)
    result = result.deembed(sweeps["dut"])
    assert result.reliable.mean() > 0.9 and (gamma.imag > 0).all()
    np.testing.assert_allclose(result.sweep.s, bench.true_device_s(GRID_HZ[::8]), atol=1e-7)


def test_the_launched_kit_is_taken_as_published(measured):
    kit = published(measured, "pcb-launched")
    result = multiline_gamma(kit[0], as_lines(kit))
    gamma = np.interp([10e9, 40e9], result.frequency_hz, result.gamma_per_m)
    np.testing.assert_allclose(gamma.real, [1.433, 4.506], rtol=0.01)
    np.testing.assert_allclose(gamma.imag, [325.47, 1303.9], rtol=5e-4)


def test_the_probed_kits_length_errors_are_no_misfit_within_their_tolerance(measured):
    kit = published(measured, "pcb-probed")
    # No reflect was published, so this is a short behind the kit's own fixtures.
    a = multiline_gamma(kit[0], as_lines(kit)).eigenvectors
    b = a.adjugate() @ cascade_matrix(kit[0])
    s = synthetic.matrices(
        (a.m12 - a.m11) / (a.m22 - a.m21), 0, 0, -(b.m11 + b.m21) / (b.m22 + b.m12)
    )
    short, results = Sweep(kit[0].frequency_hz, s, kit[0].reference_ohm), []
    for tolerance_m in (0, 50e-6):
        settings = AnalysisSettings(length_tolerance_m=tolerance_m, band_hz=(58e9, 110e9))
        results.append(
            calibrate(kit[0], as_lines(kit), short, settings=settings).deembed(kit[3e-3])
        )
    assert results[0].reliable.mean() < 0.85 and synthetic.says(results[0], "length tolerance")
    assert results[1].reliable.mean() > 0.9
