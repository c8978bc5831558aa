"""How fast a Touchstone file is read, against scikit-rf, and how that grows with its size.

Both readers take turns on the same file, and the best CPU time of each counts.
"""

import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import skrf

from benchmarks.timing import Figure, best_cpu_seconds, duration, report, speedup
from halfwave.core.files import read_sweep

POINTS = 20_001
SIZES = (20_001, 200_001)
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


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    read_sweep(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def compare(folder: Path) -> Iterator[Figure]:
    for name, layout in LAYOUTS.items():
        path = write(folder / "sweep.s2p", POINTS, *layout)
        np.testing.assert_allclose(read_sweep(path).s, skrf.io.Touchstone(path).s, atol=1e-15)
        # scikit-rf's parser alone, without the cost of building a Network.
        readers = partial(read_sweep, path), partial(skrf.io.Touchstone, path)
        ours_s, theirs_s = best_cpu_seconds(*readers, rounds=9)
        yield speedup(f"{POINTS:,} points: {name}", ours_s, theirs_s, MIN_SPEEDUP)


def grow(folder: Path) -> Iterator[Figure]:
    paths = [write(folder / f"{n}.s2p", n, *LAYOUTS["RI, 10 digits"]) for n in SIZES]
    seconds = best_cpu_seconds(*(partial(read_sweep, path) for path in paths), rounds=9)
    peaks = [peak_bytes(path) for path in paths]
    for what, (small, large), basis in (
        ("Time", seconds, ", then ".join(map(duration, seconds))),
        ("Memory", peaks, ", then ".join(f"{peak / 1e6:.1f} MB" for peak in peaks)),
    ):
        name = f"{what} a point, from {SIZES[0]:,} points to {SIZES[1]:,}"
        growth = (large / SIZES[1]) / (small / SIZES[0])
        yield Figure(name, growth, "×", basis, at_most=MAX_GROWTH_PER_POINT)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield from compare(Path(folder))
        yield from grow(Path(folder))


if __name__ == "__main__":
    sys.exit(report(figures()))
