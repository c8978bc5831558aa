"""The speed of the mathematics, as ratios to scikit-rf's `TUGMultilineTRL` within one run.

    python benchmarks/analysis.py [POINTS …]

Both sides start from sweeps in memory. They take turns, and each keeps its best CPU time.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from skrf.calibration import TUGMultilineTRL

from halfwave.core.analysis import Analysis, LineStandard, analyze
from halfwave.core.fixture_error import esf
from halfwave.core.gamma import extract_gamma
from halfwave.core.multiline import multiline_gamma
from halfwave.core.sweep import Sweep
from halfwave.simulated_vna import Bench

POINTS = (1_601, 20_001)
LENGTHS_M = {"thru": 0.0, "line": 0.025, "b": 0.003, "c": 0.008, "d": 0.015, "e": 0.05}
REPEATS = 10
MAX_MEMORY_BYTES = 500e6
MAX_SLOWDOWN = 2.0


class Ratio(NamedTuple):
    """One comparison. It is `met` when halfwave is at least `target` times as fast."""

    task: str
    points: int
    halfwave_s: float
    scikit_rf_s: float
    target: float

    @property
    def ratio(self) -> float:
        return self.scikit_rf_s / self.halfwave_s

    @property
    def met(self) -> bool:
        return self.ratio >= self.target


class Scaling(NamedTuple):
    """The full analysis at 100,001 points.

    `peak_bytes` counts the sweeps that it is given too; `slowdown` is its time per point over
    that at 10,001 points.
    """

    seconds: float
    peak_bytes: int
    slowdown: float

    @property
    def met(self) -> bool:
        return self.peak_bytes < MAX_MEMORY_BYTES and self.slowdown <= MAX_SLOWDOWN


def ratios(points: int, *, rounds: int = 2) -> list[Ratio]:
    """Return the three comparisons at one size of sweep."""
    bench, length_m = Bench(0, lengths_m=LENGTHS_M, slop=1), LENGTHS_M["line"]
    thrus, lines = (_connect(bench, name, REPEATS, points) for name in ("thru", "line"))
    kit = [
        LineStandard(name, _connect(bench, name, 1, points)[0], LENGTHS_M[name])
        for name in list(LENGTHS_M)[1:]
    ]
    pair_s, gamma_s, full_s, kit_s, multiline_s = _best_times(
        [
            _scikit_rf([thrus[0], lines[0]], [0.0, length_m]),
            lambda: esf(extract_gamma(thrus[0], lines[0], length_m)),
            lambda: _full_analysis(thrus, lines),
            _scikit_rf([thrus[0], *(line.sweep for line in kit)], list(LENGTHS_M.values())),
            lambda: multiline_gamma(thrus[0], kit),
        ],
        rounds,
    )
    return [
        Ratio("γ and ESF of a pair", points, gamma_s, pair_s, 1000),
        Ratio("Full analysis, ten connections of each standard", points, full_s, pair_s, 100),
        Ratio("γ of a thru and five lines", points, multiline_s, kit_s, 100),
    ]


def scaling(*, rounds: int = 3) -> Scaling:
    """Return the memory and the linearity of the full analysis."""
    bench, sizes = Bench(0, slop=1), (10_001, 100_001)
    small, large = (
        [_connect(bench, name, REPEATS, points) for name in ("thru", "line")] for points in sizes
    )
    small_s, large_s = _best_times(
        [lambda: _full_analysis(*small), lambda: _full_analysis(*large)], rounds
    )
    tracemalloc.start()
    _full_analysis(*large)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    given = sum(sweep.s.nbytes + sweep.frequency_hz.nbytes for group in large for sweep in group)
    return Scaling(large_s, peak + given, (large_s / sizes[1]) / (small_s / sizes[0]))


def main(sizes: Sequence[int] = POINTS) -> int:
    """Print the figures, and return 1 if any misses its target."""
    results = [ratio for points in sizes for ratio in ratios(points)]
    print("| Task | Points | halfwave | scikit-rf | Ratio | Target |\n|---|---|---|---|---|---|")
    for r in results:
        print(
            f"| {r.task} | {r.points:,} | {r.halfwave_s * 1e3:.2f} ms | {r.scikit_rf_s:.2f} s "
            f"| {r.ratio:,.0f}× | {r.target:,}×{'' if r.met else ', missed'} |"
        )
    large = scaling()
    print(
        f"\nAt 100,001 points the full analysis takes {large.seconds:.2f} s and "
        f"{large.peak_bytes / 1e6:.0f} MB (limit {MAX_MEMORY_BYTES / 1e6:.0f}), and "
        f"{large.slowdown:.2f} times as long per point as at 10,001 (limit {MAX_SLOWDOWN:g})."
    )
    return int(not (large.met and all(r.met for r in results)))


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


def _best_times(tasks: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Return each task's CPU seconds a call, over batches long enough for a coarse clock."""
    best = [np.inf] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            spent = 0.0
            while spent < 0.5:
                start, calls = time.process_time(), 0
                while (batch := time.process_time() - start) < 0.1:
                    task()
                    calls += 1
                best[index], spent = min(best[index], batch / calls), spent + batch
    return best


if __name__ == "__main__":
    sys.exit(main([int(points) for points in sys.argv[1:]] or POINTS))
