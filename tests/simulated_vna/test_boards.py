import numpy as np
import pytest

from halfwave.core.errors import InputError
from halfwave.simulated_vna import Bench, PairBench, SimulatedVna

F = np.linspace(1e9, 10e9, 10)
KINDS = pytest.mark.parametrize("kind", [Bench, PairBench])


@KINDS
def test_another_board_measures_as_one_built_with_that_loss_tangent(kind):
    bench, lossy = kind(slop=0, noise=0), kind(slop=0, noise=0, loss_tangent=0.016 * 1.3)
    for each in (bench, lossy):
        each.connect("line")
    moment, first = bench.now(), bench.measure(F).s
    bench.change_board(2)
    bench.change_board(1.3)
    assert np.allclose(bench.measure(F).s, lossy.measure(F).s, atol=1e-12)
    assert np.allclose(bench.true_gamma(F), lossy.true_gamma(F))
    # An analyzer reads its buffer after the sweep, when the board may be gone.
    assert np.array_equal(bench.observe(moment, F), first)


@KINDS
def test_each_board_has_launches_of_its_own_and_keeps_them(kind):
    bench = kind(seed=1, slop=0, launch_spread=1)
    built = set()
    for _ in range(3):
        built.add(bench.now().launches)
        bench.connect("thru")
        assert bench.now().launches in built
        bench.change_board()
    assert len(built) == 3


@pytest.mark.parametrize("factor", [-0.1, 30, float("nan")])
def test_a_loss_factor_out_of_range_is_refused(factor):
    with pytest.raises(InputError, match="between 0 and 10"):
        Bench().change_board(factor)


def test_the_board_is_changed_over_scpi():
    with SimulatedVna(seed=1) as vna:
        vna.operate("SIM:BOARd 1.3")
        assert np.allclose(vna.bench.true_gamma(F), Bench(loss_tangent=0.016 * 1.3).true_gamma(F))
        vna.operate("SIM:BOAR")
        assert np.allclose(vna.bench.true_gamma(F), Bench().true_gamma(F))
