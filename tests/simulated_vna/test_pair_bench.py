from dataclasses import replace

import numpy as np
import pytest
import skrf
from skrf.calibration.calibration import terminate_nport

import halfwave
from halfwave.core.errors import InputError
from halfwave.core.files import read_sweep
from halfwave.core.mixed_mode import PORT_ORDERS, FourPort, mixed_mode_s
from halfwave.simulated_vna import Bench, PairBench, SimulatedVna

F = np.linspace(0.1e9, 10e9, 100)
MODES = ("differential", "common")


def kit(bench, **options):
    thru = bench.measure(F, **options)
    bench.connect("line")
    return thru, bench.measure(F, **options)


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize("pairs", PORT_ORDERS)
def test_files_give_each_modes_true_gamma_in_every_port_order(pairs):
    bench = PairBench(pairs=pairs, slop=0, noise=0)
    files = [halfwave.write_touchstone(each) for each in kit(bench)]
    for mode in MODES:
        result = halfwave.analyze(*files, "25mm", mode=mode)
        np.testing.assert_allclose(result.gamma_per_m, bench.true_gamma(F, mode), rtol=1e-8)
        assert "{},{}:{},{}".format(*pairs[0], *pairs[1]) in " ".join(result.warnings)
    assert (bench.true_gamma(F).real > 1.2 * bench.true_gamma(F, "common").real).all()


@pytest.mark.parametrize("standard", ["thru", "line", "reflect", "dut"])
def test_with_no_coupling_each_leg_is_the_two_port_bench(standard):
    pair, single = PairBench(coupling=0, slop=0), Bench(slop=0)
    for bench in (pair, single):
        bench.connect(standard)
        bench.chip = True
    s = pair.true_s(F)
    np.testing.assert_allclose(s, np.kron(np.eye(2), single.true_s(F)), atol=1e-12)
    np.testing.assert_allclose(pair.true_s(F, raw=True)[:, :2, :2], single.true_s(F, raw=True))


@pytest.mark.parametrize("pairs", PORT_ORDERS)
def test_the_conversion_of_a_skewed_worn_pair_is_scikit_rfs(pairs):
    _, line = kit(PairBench(3, pairs=pairs, slop=3, skew_s_per_m=4e-10))
    network = line.to_network().subnetwork([port - 1 for end in pairs for port in end])
    network.se2gmm(p=2)
    np.testing.assert_allclose(mixed_mode_s(line, pairs), network.s, atol=1e-12)
    # 10 ps of skew turns tan(πfτ) of the transmission into the other mode.
    share = abs(network.s[:20, 3, 0] / network.s[:20, 1, 0])
    np.testing.assert_allclose(share, np.tan(np.pi * F[:20] * 10e-12), atol=0.015)


def test_skew_that_matters_enters_the_verdict():
    results = {}
    for skew_s in (0.5e-12, 15e-12):
        bench = PairBench(1, skew_s_per_m=skew_s / 25e-3, slop=0.02)
        thru, line = kit(bench)
        bench.connect("line")
        results[skew_s] = result = halfwave.analyze(
            thru, line, "25mm", mode="differential", repeat_lines=[bench.measure(F)]
        )
        wrong = abs(result.alpha_np_per_m / bench.true_gamma(F).real - 1) > result.tolerance
        assert not (wrong & result.trusted).any()
    slight, large = results.values()
    assert "mode_conversion" not in codes(slight) and slight.trusted.mean() > 0.8
    assert "mode_conversion" in codes(large) and wrong.mean() > 0.5


def test_each_launch_wears_by_itself_and_the_seed_fixes_it():
    one, same = PairBench(4, slop=3), PairBench(4, slop=3)
    assert len(set(one.now().launches)) == 4
    before = one.now().launches
    np.testing.assert_array_equal(kit(one)[1].s, kit(same)[1].s)
    assert not set(before) & set(one.now().launches)


def test_the_idle_ports_reflect_as_scikit_rf_has_it():
    bench = PairBench(skew_s_per_m=4e-10)
    bench.connect("line")
    raw = bench.true_s(F, raw=True)
    network = FourPort(F, bench.without_switch_terms(raw, F)).to_network()
    idle = [skrf.Network(frequency=network.frequency, s=s) for s in bench.idle_reflections(F).T]
    np.testing.assert_allclose(terminate_nport(network, idle).s, raw, atol=1e-12)
    assert abs(network.s - raw).max() > 0.01


def test_switch_terms_are_never_applied_to_a_mode_in_silence():
    thru, line = kit(PairBench(), raw=True)
    files = [halfwave.write_touchstone(each) for each in (thru, line)]
    terms = halfwave.write_touchstone(Bench().measure(F))
    for result in (
        halfwave.analyze(thru, line, "25mm", mode="differential"),
        halfwave.analyze(*files, "25mm", mode="differential", switch_terms=[terms]),
    ):
        assert "raw_four_port" in codes(result) and not result.trusted.any()


@pytest.mark.parametrize("ohms", [(50, 50, 50, 50), (50, 75, 50, 75)])
def test_scikit_rf_reads_the_s4p_back_exactly(ohms, tmp_path):
    bench = PairBench()
    bench.connect("dut")
    record = replace(bench.measure(F), reference_ohm=ohms)
    path = tmp_path / "pair.s4p"
    path.write_bytes(halfwave.write_touchstone(record, comments=["a pair"]))
    network = skrf.Network(str(path))
    np.testing.assert_array_equal(network.s, record.s)
    np.testing.assert_array_equal(network.f, F)
    assert tuple(network.z0[0]) == ohms
    assert halfwave.write_touchstone(network, comments=["a pair"]) == path.read_bytes()
    assert read_sweep(path, mode="differential").reference_ohm == (100, 2 * ohms[1])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: PairBench(pairs=((1, 2), (3, 5))), "ports 1 to 4"),
        (lambda: PairBench(coupling=1), "coupling"),
        (lambda: PairBench(skew_s_per_m=np.nan), "skew"),
        (lambda: SimulatedVna("fieldfox", bench=PairBench()), "no coupled pair"),
        (lambda: SimulatedVna(bench=PairBench(), wiring=(3, 4)), "four different ports"),
    ],
)
def test_what_cannot_be_built_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
