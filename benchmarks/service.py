"""Two Touchstone files in and γ out: halfwave over HTTP, against scikit-rf in this process.

halfwave's time is a POST of both files to a real `halfwave serve`, which parses, stores and
analyses them, applies the rules and commits to disk, then a GET of the whole analysis and the
decoding of its JSON. scikit-rf's is `Network(path)` twice and `TUGMultilineTRL.run()`, and it
stores nothing. Both are medians of wall-clock time, taken by turns, and the two γ must agree.

A new fixture gets one analysis. One that has ten connections of each standard gets two, one for
each new sweep, and each rests on twenty stored sweeps.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
import skrf
from skrf.calibration import TUGMultilineTRL

from benchmarks import serving
from benchmarks.serving import Api, Pair
from benchmarks.timing import Figure, report, speedup, timings
from halfwave.core.arrays import ComplexArray
from halfwave.service.store.sweeps import REPEATS
from halfwave.simulated_vna import Bench

# Rounds by the number of points, and halfwave's turns in each.
ROUNDS = {1_601: 9, 20_001: 3}
TURNS = 3
MIN_SPEEDUP = 20


def with_halfwave(api: Api, fixture: str, pair: Pair) -> ComplexArray:
    api.call("POST", f"/fixtures/{fixture}/sweeps", 201, files=pair)
    analysis = api.get(f"/fixtures/{fixture}/analyses/latest")
    return np.array(analysis["alpha_np_per_m"]) + 1j * np.array(analysis["beta_rad_per_m"])


def with_scikit_rf(paths: list[Path]) -> ComplexArray:
    networks = [skrf.Network(path) for path in paths]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No switch terms")
        calibration = TUGMultilineTRL(networks, list(serving.LENGTHS_M.values()), er_est=3.45)
        calibration.run()
    return calibration.gamma


def compare(api: Api, folder: Path, points: int, database: str) -> Iterator[Figure]:
    calls = ROUNDS[points] * TURNS
    files = serving.pairs(Bench(slop=serving.HEALTHY_SLOP), points, REPEATS + calls)
    pair, paths = files[0], [folder / f"{standard}.s2p" for standard in files[0]]
    for path in paths:
        path.write_bytes(pair[path.stem])
    used, *new = names = [f"{points}-{number}" for number in range(1 + calls)]
    for name in names:
        api.add_fixture(name)
    api.upload_each(used, files[:REPEATS])
    ours, theirs = [], []

    def on_new() -> None:
        ours.append(with_halfwave(api, new.pop(), pair))

    def on_used() -> None:
        with_halfwave(api, used, files.pop())

    def reference() -> None:
        theirs.append(with_scikit_rf(paths))

    turns = timings(reference, *[on_new, on_used] * TURNS, rounds=ROUNDS[points])
    theirs_s, new_s, used_s = map(median, turns)
    # They weigh the two directions differently, which shows only near the half-wavelengths.
    if not np.median(abs(ours[0] / theirs[0] - 1)) < 1e-3:
        raise RuntimeError("halfwave and scikit-rf disagree on γ.")
    where = f"{points:,} points, {database}"
    yield speedup(f"A pair, new fixture, {where}", new_s, theirs_s, MIN_SPEEDUP)
    at_least = MIN_SPEEDUP if database == "SQLite" else None
    yield speedup(f"A pair, ten connections stored, {where}", used_s, theirs_s, at_least)


def figures(databases: dict[str, str | None]) -> Iterator[Figure]:
    for database, server in databases.items():
        with (
            serving.scratch_folder() as folder,
            serving.empty_database(server) as url,
            serving.served(url) as (api, _),
        ):
            for points in ROUNDS:
                yield from compare(api, folder, points, database)


if __name__ == "__main__":
    sys.exit(report(figures(serving.databases(__doc__))))
