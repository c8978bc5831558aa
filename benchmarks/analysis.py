"""The speed of the mathematics, as ratios to scikit-rf's `TUGMultilineTRL` within one run.

Both sides start from sweeps in memory. They take turns, and each keeps its best CPU time.
"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from skrf.calibration import TUGMultilineTRL

from benchmarks.timing import Figure, best_cpu_seconds, duration, report, speedup
from halfwave.core.analysis import Analysis, LineStandard, analyze
from halfwave.core.fixture_error import esf
from halfwave.core.gamma import extract_gamma
from halfwave.core.multiline import multiline_gamma
from halfwave.core.sweep import Sweep
from halfwave.simulated_vna import Bench

POINTS = (1_601, 20_001)
LENGTHS_M = {"thru": 0.0, "line": 0.025, "b": 0.003, "c": 0.008, "d": 0.015, "e": 0.05}
REPEATS = 10
MAX_MEMORY_MB = 500
MAX_SLOWDOWN = 2.0


def ratios(points: int) -> Iterator[Figure]:
    bench, length_m = Bench(0, lengths_m=LENGTHS_M, slop=1), LENGTHS_M["line"]
    thrus, lines = (_connect(bench, name, REPEATS, points) for name in ("thru", "line"))
    kit = [
        LineStandard(name, _connect(bench, name, 1, points)[0], LENGTHS_M[name])
        for name in list(LENGTHS_M)[1:]
    ]
    theirs = [
        _scikit_rf([thrus[0], lines[0]], [0.0, length_m]),
        _scikit_rf([thrus[0], *(line.sweep for line in kit)], list(LENGTHS_M.values())),
    ]
    ours = [
        lambda: esf(extract_gamma(thrus[0], lines[0], length_m)),
        lambda: _full_analysis(thrus, lines),
        lambda: multiline_gamma(thrus[0], kit),
    ]
    pair_s, kit_s, gamma_s, full_s, multiline_s = best_cpu_seconds(*theirs, *ours * 3, rounds=2)
    yield speedup(f"γ and ESF of a pair, {points:,} points", gamma_s, pair_s, 1000)
    yield speedup(f"Full analysis, ten connections, {points:,} points", full_s, pair_s, 100)
    yield speedup(f"γ of a thru and five lines, {points:,} points", multiline_s, kit_s, 100)


def scaling() -> Iterator[Figure]:
    """Yield the memory and the linearity of the full analysis."""
    bench, sizes = Bench(0, slop=1), (10_001, 100_001)
    small, large = (
        [_connect(bench, name, REPEATS, points) for name in ("thru", "line")] for points in sizes
    )
    small_s, large_s = best_cpu_seconds(
        lambda: _full_analysis(*small), lambda: _full_analysis(*large), rounds=7
    )
    tracemalloc.start()
    _full_analysis(*large)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    given = sum(sweep.s.nbytes + sweep.frequency_hz.nbytes for group in large for sweep in group)
    name, basis = "Full analysis, 100,001 points", "with the twenty sweeps that it is given"
    yield Figure(f"{name}: memory", (peak + given) / 1e6, " MB", basis, at_most=MAX_MEMORY_MB)
    slowdown = (large_s / sizes[1]) / (small_s / sizes[0])
    basis = f"{duration(large_s)}, against {duration(small_s)} at 10,001"
    yield Figure(f"{name}: time a point", slowdown, "×", basis, at_most=MAX_SLOWDOWN)


def figures() -> Iterator[Figure]:
    for points in POINTS:
        yield from ratios(points)
    yield from scaling()


def _connect(bench: Bench, standard: str, times: int, points: int) -> list[Sweep]:
    sweeps = []
    for _ in range(times):
        bench.connect(standard)
        sweeps.append(bench.measure(np.linspace(25e6, 10e9, points)))
    return sweeps


def _full_analysis(thrus: Sequence[Sweep], lines: Sequence[Sweep]) -> Analysis:
    return analyze(
        thrus[0], lines[0], LENGTHS_M["line"], repeat_thrus=thrus[1:], repeat_lines=lines[1:]
    )


def _scikit_rf(sweeps: Sequence[Sweep], lengths_m: list[float]) -> Callable[[], None]:
    networks = [sweep.to_network() for sweep in sweeps]

    def solve() -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No switch terms")
            TUGMultilineTRL(networks, lengths_m, er_est=3.45).run()

    return solve


if __name__ == "__main__":
    sys.exit(report(figures()))
