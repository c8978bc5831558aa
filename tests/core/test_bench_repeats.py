"""One board's reconnections bound another's error. The simulator knows the truth."""

import numpy as np
import pytest

from halfwave.core.analysis import analyze
from halfwave.core.bench_repeats import lend_repeats
from halfwave.core.repeatability import connection_errors, from_errors, measured_repeatability
from halfwave.simulated_vna import Bench

GRID_HZ = np.linspace(0.1e9, 14e9, 141)


def connections(bench, standard, count, **options):
    return [bench.connect(standard) or bench.measure(GRID_HZ, **options) for _ in range(count)]


@pytest.mark.parametrize("raw", [False, True])
def test_the_repeats_have_the_variance_pooled_over_boards_and_none_from_between_them(raw):
    boards = {n: Bench(n, slop=2, loss_tangent=0.01 * n, er_eff=3 + n / 10) for n in (1, 2, 3, 4)}
    groups = {n: connections(bench, "line", n, raw=raw) for n, bench in boards.items()}
    (sweep,) = groups[1]
    repeats = lend_repeats(sweep, 1, [(n, each) for n in groups for each in groups[n]])
    assert len(repeats) == 2 + 3 + 4
    lent = from_errors([connection_errors([r.corrected() for r in repeats], sweep.corrected())])
    np.testing.assert_allclose(lent, measured_repeatability(*groups.values()), rtol=0.03)


def test_a_board_that_alone_was_reconnected_keeps_its_own_sweeps():
    own, other = connections(Bench(1), "line", 3), connections(Bench(2), "line", 1)
    assert lend_repeats(own[0], "a", [("b", other[0]), *(("a", each) for each in own)]) == own


@pytest.mark.parametrize("wear", ["mixed", "contact", "impedance"])
def test_the_lent_bound_covers_the_error_and_is_not_much_wider_than_a_boards_own(wear):
    covered, widths = [], []
    for seed in range(6):
        study, bench = (Bench(seed + n, slop=3, wear=wear, er_eff=3.5 + n / 1e3) for n in (50, 0))
        lent, own = {}, {}
        for name in ("thru", "line"):
            own[name] = connections(bench, name, 5)
            others = [("study", each) for each in connections(study, name, 5)]
            lent[name] = lend_repeats(own[name][0], "board", others)
        found, alone = (
            analyze(
                own["thru"][0],
                own["line"][0],
                0.025,
                repeat_thrus=repeats["thru"],
                repeat_lines=repeats["line"],
                count_pair=False,
            )
            for repeats in (lent, own)
        )
        error = np.abs(found.alpha_np_per_m - bench.true_gamma(GRID_HZ).real)
        covered.append(error <= found.alpha_error_np_per_m)
        widths.append(found.alpha_error_np_per_m / alone.alpha_error_np_per_m)
    assert np.mean(covered) >= 0.95
    assert 0.9 < np.median(widths) < 2
