"""How fast a Touchstone file is read, against scikit-rf, and how that grows with its size.

Run `python benchmarks/reading.py`. It exits with 1 if a target is missed. Both readers take turns
on the same file, and the best processor time of each counts, so a busy machine matters little.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import skrf

from halfwave.core.files import read_sweep

POINTS = 20_001
SIZES = (2_001, 20_001, 200_001)
MIN_SPEEDUP = 2.0
MAX_GROWTH_PER_POINT = 1.5
# Name: format, layout of a value, line end.
LAYOUTS = {
    "RI, 10 digits": ("RI", "%.9e", "\n"),
    "RI, 17 digits": ("RI", "%.17g", "\n"),
    "RI, padded and signed, CR LF": ("RI", "%+24.15E", "\r\n"),
    "dB, 6 decimals": ("DB", "%.6f", "\n"),
}


def write(path: Path, points: int, form: str, layout: str, line_end: str) -> Path:
    rng = np.random.default_rng(0)
    s = rng.uniform(0.01, 0.9, (points, 4)) * np.exp(2j * np.pi * rng.random((points, 4)))
    if form == "DB":
        s = 20 * np.log10(np.abs(s)) + 1j * np.angle(s, deg=True)
    table = np.column_stack([np.linspace(1e7, 2e10, points), s.view(np.float64)])
    with path.open("w", encoding="ascii", newline=line_end) as file:
        np.savetxt(file, table, layout, header=f"! A benchmark\n# Hz S {form} R 50", comments="")
    return path


def best_seconds(*calls: Callable[[], object], rounds: int = 9) -> list[float]:
    times = np.empty((rounds, len(calls)))
    for turn, index in np.ndindex(times.shape):
        start = time.process_time()
        calls[index]()
        times[turn, index] = time.process_time() - start
    return times.min(axis=0).tolist()


def read_often(path: Path, times: int) -> None:
    for _ in range(times):
        read_sweep(path)


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    read_sweep(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def compare(folder: Path) -> bool:
    print(f"{f'{POINTS:,} points':<32}{'halfwave':>10}{'scikit-rf':>12}{'ratio':>8}")
    speedups = []
    for name, layout in LAYOUTS.items():
        path = write(folder / "sweep.s2p", POINTS, *layout)
        np.testing.assert_allclose(read_sweep(path).s, skrf.io.Touchstone(path).s, atol=1e-15)
        # scikit-rf's parser alone, without the cost of building a Network.
        ours, theirs = best_seconds(partial(read_sweep, path), partial(skrf.io.Touchstone, path))
        speedups.append(theirs / ours)
        print(f"{name:<32}{ours * 1e3:>7.1f} ms{theirs * 1e3:>9.1f} ms{speedups[-1]:>7.1f}×")
    return min(speedups) >= MIN_SPEEDUP


def grow(folder: Path) -> bool:
    paths = [write(folder / f"{n}.s2p", n, *LAYOUTS["RI, 10 digits"]) for n in SIZES]
    # Each size reads as many points a turn, or the short turns would find the quiet moments.
    repeats = [round(SIZES[-1] / points) for points in SIZES]
    turns = [partial(read_often, *pair) for pair in zip(paths, repeats, strict=True)]
    seconds = np.array(best_seconds(*turns, rounds=5)) / repeats
    peaks = np.array([peak_bytes(path) for path in paths])
    print(
        f"\n{'points':>8}{'file':>11}{'time':>12}{'a point':>11}{'peak memory':>14}{'a point':>10}"
    )
    for points, path, taken, peak in zip(SIZES, paths, seconds, peaks, strict=True):
        print(
            f"{points:>8,}{path.stat().st_size / 1e6:>8.1f} MB{taken * 1e3:>9.1f} ms"
            f"{taken / points * 1e6:>8.2f} µs{peak / 1e6:>11.1f} MB{peak / points:>8.0f} B"
        )
    per_point = np.array([seconds, peaks]) / SIZES
    return bool((per_point[:, -1] <= MAX_GROWTH_PER_POINT * per_point[:, -2]).all())


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        met = [compare(Path(folder)), grow(Path(folder))]
    print("\nAll targets are met." if all(met) else "\nA target is missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
