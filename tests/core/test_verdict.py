"""The error bound and the verdict, against the true α and against measured kits."""

import itertools
import json
import pickle
from itertools import takewhile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import accuracy, verdict
from benchmarks.fixtures import FREQUENCY_HZ, WAYS, connected, measured_kits
from halfwave.core.analysis import AnalysisSettings, LineStandard, analyze, analyze_kit
from halfwave.core.files import read_sweep
from halfwave.core.notes import EVERYWHERE, Note, spans, within
from halfwave.core.stored import current_curves, current_summary
from halfwave.core.sweep import Sweep
from halfwave.service.findings.registry import firing
from halfwave.simulated_vna import Bench
from tests.core.synthetic import GRID_HZ, LENGTH_M, noisy, pair, tem_gamma, waveguide_gamma

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CAUSES = ("noise", "reconnection", "standards", "length")


def on_bench(bench, count=5, **settings):
    thrus, lines = ([connected(bench, name) for _ in range(count)] for name in ("thru", "line"))
    return analyze(
        thrus[0],
        lines[0],
        bench.lengths_m["line"],
        repeat_thrus=thrus[1:],
        repeat_lines=lines[1:],
        settings=AnalysisSettings(**settings),
    )


def whole(standards):
    (thru_m, thru), *lines = standards.items()
    named = [LineStandard(f"{length_m:g}", sweep, length_m) for length_m, sweep in lines]
    return analyze_kit(thru, named, thru_length_m=thru_m)


def codes(analysis):
    return [note.code for note in analysis.notes]


@pytest.fixture(scope="module")
def kits(measured):
    return [(kit, accuracy.scikit_rf_gamma(kit).real) for kit in measured_kits(measured)]


def test_bad_bands_are_caught_and_good_ones_pass_however_the_launches_wear():
    counts = np.sum([verdict.of_way(way, 8, seed=5) for way in WAYS], axis=0)
    missed, condemned, covered = verdict.shares(counts)
    assert counts[1] > 25 and counts[3] > 100
    assert missed <= 0.05 and condemned <= 0.03 and covered >= 0.95


def test_the_bound_follows_the_error_of_every_measured_pair(kits):
    each = [verdict.of_kit(kit, true) for kit, true in kits]
    covered, bad, good = verdict.shares(np.sum(each, axis=0))
    assert covered >= 0.9 and bad <= 0.05 and good >= 0.6
    assert all(verdict.shares(counts)[0] >= 0.9 for counts in each)


def test_good_measured_kits_are_ok_and_no_rule_fires(kits):
    for kit, _ in kits:
        result = whole(kit.standards)
        assert (result.verdict.state, firing(result.summary())) == ("ok", []), kit.name


def test_a_line_that_is_said_to_cover_a_band_is_better_there(kits):
    better = []
    for kit, true in kits:
        (thru_m, thru), *lines = kit.standards.items()
        off = {
            f"{m:g}": np.abs(analyze(thru, line, m, thru_length_m=thru_m).alpha_np_per_m - true)
            for m, line in lines
        }
        for band in whole(kit.standards).critical:
            inside = within(thru.frequency_hz, [(band.low_hz, band.high_hz)])
            if band.covered_by:
                better.append(off[band.covered_by][inside].max() < off[band.line][inside].max())
    assert len(better) >= 5 and all(better)


def test_a_suggested_line_has_a_loss_to_measure(kits):
    losses = [
        np.interp(band.frequency_hz, result.frequency_hz, true) * (band.suggested_length_m - thru_m)
        for kit, true in kits
        for (thru_m, _), result in zip(
            itertools.combinations(kit.standards, 2), verdict.pairs_of(kit), strict=True
        )
        for band in result.critical
        if band.suggested_length_m
    ]
    assert len(losses) > 20 and min(losses) > 0.015


def test_the_probed_pairs_that_once_passed_are_caught(kits):
    (probed, true), at_hz = kits[3], kits[3][0].standards[0].frequency_hz
    short = analyze(probed.standards[0.0015], probed.standards[0.002], 0.0005)
    assert (short.verdict.state, short.trusted.any()) == ("critical", False)
    spiked = analyze(probed.standards[0.003], probed.standards[0.0065], 0.0035)
    off = np.abs(spiked.alpha_np_per_m / true - 1)
    assert off[np.abs(at_hz - 55e9) < 2e9].max() > 0.5 and not spiked.trusted[off > 0.3].any()
    assert np.nanmin(spiked.repeatability) > 1e-4


def test_sweeps_of_one_landing_measure_no_repeatability(measured):
    folder = measured / "pcb-probed"
    thrus, lines = (
        [read_sweep(p) for p in (folder / f"{n}.s2p", *sorted(folder.glob(f"resweeps/{n}_*")))]
        for n in ("line_0_0mm", "line_5_0mm")
    )
    settings = AnalysisSettings(band_hz=(0, 110e9))
    result = analyze(
        thrus[0], lines[0], 0.005, repeat_thrus=thrus[1:], repeat_lines=lines[1:], settings=settings
    )
    assert (result.repeatability_source, codes(result).count("not_reconnected")) == ("inferred", 2)
    assert np.isnan(result.alpha_u95_np_per_m).all()


def test_a_change_of_impedance_counts_as_a_reconnection_though_s21_hides_it():
    result = on_bench(Bench(2, wear="impedance", slop=0.3))
    assert result.repeatability_source == "measured"
    assert all(b.reflection_repeatability > 2 * b.repeatability for b in result.critical[:1])


@pytest.mark.parametrize(
    ("bench", "settings", "cause", "advice"),
    [
        ({"noise": 1e-2}, {}, "noise", "average"),
        ({"slop": 5, "wear": "gap"}, {}, "reconnection", "clean or replace"),
        ({"slop": 8, "wear": "contact"}, {}, "reconnection", "clean or replace"),
        ({"launch_spread": 4, "loss_tangent": 0.008}, {}, "standards", "each repeats well"),
        ({}, {"length_tolerance_m": 0.01}, "length", "measure them"),
    ],
)
def test_the_advice_follows_the_cause(bench, settings, cause, advice):
    result = on_bench(Bench(4, **bench), **settings)
    assert (result.verdict.state, result.verdict.cause) == ("critical", cause)
    assert advice in result.verdict.summary and result.verdict.summary.count(". ") == 1
    assert cause != "noise" or "clean" not in result.verdict.summary


def test_averaging_as_advised_cures_a_noisy_sweep():
    summary = on_bench(Bench(4, noise=1e-2)).verdict.summary
    times = int(summary.partition("average ")[2].split()[0])
    assert on_bench(Bench(4, noise=1e-2 / np.sqrt(times))).verdict.state == "ok"


@given(
    st.integers(0, 10**6),
    st.sampled_from(WAYS),
    st.floats(0, 20),
    st.sampled_from([0, 1e-4, 3e-3]),
    st.integers(1, 3),
    st.sampled_from([None, 0.02]),
)
def test_the_parts_of_a_result_agree(seed, way, slop, noise, count, declared):
    result = on_bench(Bench(seed, wear=way, slop=slop, noise=noise), count, repeatability=declared)
    parts = [getattr(result, f"alpha_error_{cause}_np_per_m") for cause in CAUSES]
    np.testing.assert_allclose(np.linalg.norm(parts, axis=0), result.alpha_error_np_per_m, 1e-6)
    good = result.trusted
    assert (result.alpha_error_np_per_m <= 0.2 * result.alpha_np_per_m)[good].all()
    np.testing.assert_array_equal(within(result.frequency_hz, result.verdict.trusted_hz), good)
    assert (result.verdict.state == "ok") == (not firing(result.summary()))
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [note["text"] for note in document["notes"]] == document["warnings"]
    assert "other" not in codes(result)


def test_exact_data_of_a_lossless_line_are_good():
    result = analyze(*pair(gamma=tem_gamma(GRID_HZ, loss_tangent=0, skin=0)), LENGTH_M)
    assert (result.verdict.state, result.trusted.all()) == ("ok", True)


def test_one_pair_swept_within_one_critical_band_is_not_judged():
    result = analyze(*pair(np.linspace(3.1e9, 3.3e9, 101), shunt=0.05), LENGTH_M)
    assert (result.verdict.state, result.trusted.any()) == ("unknown", False)


def test_a_long_lossy_line_is_good_in_its_first_band_too():
    bench, grid_hz = Bench(2, lengths_m={"thru": 0, "line": 0.5}), np.linspace(1e7, 2e10, 2001)
    result = analyze(*(connected(bench, name, grid_hz) for name in ("thru", "line")), 0.5)
    assert result.verdict.state == "ok" and result.critical[0].frequency_hz < 0.2e9


@pytest.mark.parametrize("flat_np", [-0.015, 0.02])
def test_a_small_flat_loss_is_named_and_bounded(flat_np):
    thru, line = pair(inner=flat_np)
    result = analyze(noisy(thru, 1e-4, 0), noisy(line, 1e-4, 1), LENGTH_M)
    assert (result.verdict.state, result.verdict.cause) == ("critical", "contact_loss")
    assert (result.alpha_error_np_per_m > abs(flat_np) / LENGTH_M).all()


def test_the_band_at_0_hz_alone_raises_nothing():
    result = on_bench(Bench(1), band_hz=(0, 2.5e9))
    assert (result.trusted[0], result.verdict.state) == (False, "ok")


@pytest.mark.parametrize("filling", [1.0, 2.1])
def test_a_waveguide_is_not_condemned_for_its_shape(filling):
    cutoff_hz, frequency_hz = 6.557e9, np.linspace(6.8e9, 12.4e9, 301)
    ratio = (cutoff_hz / frequency_hz) ** 2
    walls = 0.3 * np.sqrt(frequency_hz / 1e10) * (1 + 0.9 * ratio) / np.sqrt(1 - ratio)
    gamma = waveguide_gamma(frequency_hz, cutoff_hz, filling) + walls
    thru, line = pair(frequency_hz, gamma, 0.05)
    result = analyze(noisy(thru, 1e-4, 0), noisy(line, 1e-4, 1), 0.05)
    assert (result.verdict.state, result.trusted.all()) == ("ok", True)


def test_an_open_count_of_turns_is_a_warning_until_an_estimate_settles_it():
    frequency_hz = np.linspace(60e9, 61e9, 101)
    sweeps = pair(frequency_hz, tem_gamma(frequency_hz), 0.1)
    result = analyze(*sweeps, 0.1)
    assert (result.verdict.state, result.verdict.cause) == ("warning", "turns")
    assert not result.trusted.any()
    assert analyze(*sweeps, 0.1, settings=AnalysisSettings(er_eff=3.45)).verdict.state == "ok"


@pytest.mark.parametrize(("tangent", "length_m"), [*itertools.product((0.002, 0.016), (0.01, 0.1))])
def test_missing_switch_terms_are_named_whenever_they_matter(tangent, length_m):
    bench = Bench(1, loss_tangent=tangent, lengths_m={"thru": 0, "line": length_m})
    raw = [(bench.connect(name), bench.measure(GRID_HZ, raw=True))[1] for name in ("thru", "line")]
    right = analyze(*raw, length_m)
    bare = analyze(*(Sweep(sweep.frequency_hz, sweep.s) for sweep in raw), length_m)
    moved = np.abs(bare.alpha_np_per_m - right.alpha_np_per_m)
    assert (moved > right.alpha_error_np_per_m).mean() > 0.5
    assert "switch_terms" in codes(bare) and "switch_terms" not in codes(right)
    assert (moved <= bare.alpha_error_np_per_m).mean() > 0.9


@pytest.mark.parametrize("lengths_mm", [(7, 25), (12.5, 25), (3, 8, 15, 25, 40)])
def test_a_kits_bound_covers_its_error_where_each_standard_is_built_differently(lengths_mm):
    lengths_m = {"thru": 0.0} | {f"{mm}": mm / 1e3 for mm in lengths_mm}
    covered = []
    for seed in range(12):
        bench = Bench(seed, lengths_m=lengths_m, launch_spread=3)
        result = whole({m: connected(bench, name) for name, m in lengths_m.items()})
        off = np.abs(result.alpha_np_per_m - bench.true_gamma(FREQUENCY_HZ).real)
        covered.append((off <= result.alpha_error_np_per_m).mean())
    assert np.mean(covered) > 0.9


def test_five_good_connections_outweigh_a_worn_past_but_not_a_worn_present():
    bench = Bench(3, slop=5)
    worn = [[connected(bench, name) for _ in range(5)] for name in ("thru", "line")]
    bench.slop = 0.1
    clean = [[connected(bench, name) for _ in range(5)] for name in ("thru", "line")]
    for newer, older, state in ((clean, worn, "ok"), (worn, clean, "critical")):
        thrus, lines = (new + old for new, old in zip(newer, older, strict=True))
        result = analyze(
            thrus[0], lines[0], LENGTH_M, repeat_thrus=thrus[1:], repeat_lines=lines[1:]
        )
        assert result.verdict.state == state
        assert ("fixture_changed" in codes(result)) == (state == "ok")


def test_a_note_takes_its_ranges_out_of_trust_and_gives_the_reason():
    thru, line = pair()
    for ranges, state in (([(4e9, 5e9)], "warning"), (EVERYWHERE, "critical")):
        note = Note("gated", "It was gated.", ranges)
        result = analyze(thru, Sweep(GRID_HZ, line.s, warnings=(note,)), LENGTH_M)
        assert (result.verdict.state, result.verdict.cause) == (state, "gated")
        assert result.verdict.summary.endswith("It was gated.")
        np.testing.assert_array_equal(result.trusted, ~within(GRID_HZ, ranges))
    assert vars(pickle.loads(pickle.dumps(note))) == vars(note)


@given(st.lists(st.booleans(), min_size=1, max_size=30))
def test_ranges_and_points_are_two_forms_of_one_thing(points):
    mask, grid_hz = np.array(points), GRID_HZ[: len(points)]
    np.testing.assert_array_equal(within(grid_hz, spans(grid_hz, mask)), mask)


def test_what_the_first_release_stored_has_an_unknown_verdict():
    result = analyze(*pair(), LENGTH_M)
    old = {k: v for k, v in result.summary().items() if k not in ("verdict", "notes", "tolerance")}
    assert current_summary(old).keys() == result.summary().keys()
    assert current_summary(old)["verdict"]["state"] == "unknown"
    first = dict(takewhile(lambda item: item[0] != "flags", result.curves().items()))
    curves = current_curves(first | {"flags": np.ones(GRID_HZ.size)})
    assert curves["flags"].dtype == np.int64 and not curves["trusted"].any()
