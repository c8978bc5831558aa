"""What the service adds to a sweep: an upload, against reading and analysing it in memory.

The fixture has ten connections of each standard. The upload is a POST of one file to a real
`halfwave serve`, which parses, stores, analyses, charts and judges it, and commits to disk. In
memory, the same file is parsed and analysed with the same twenty sweeps, and nothing is kept. Both
are medians of wall-clock time, taken by turns, and the two α must agree.
"""

import sys
from collections import deque
from collections.abc import Iterator
from statistics import median

import numpy as np

from benchmarks import serving
from benchmarks.serving import LENGTHS_M, Api
from benchmarks.timing import Figure, duration, report, timings
from halfwave.core.analysis import Analysis, analyze
from halfwave.core.files import read_measurement
from halfwave.core.sweep import Sweep
from halfwave.service.store.sweeps import REPEATS
from halfwave.simulated_vna import Bench

POINTS = (401, 1_601)
PAIRS = 60
MAX_RATIO = 2


class InMemory:
    """A script that keeps the last ten sweeps of each standard."""

    def __init__(self) -> None:
        self._sweeps: dict[str, deque[Sweep]] = {s: deque(maxlen=REPEATS) for s in LENGTHS_M}

    def read(self, standard: str, data: bytes) -> None:
        self._sweeps[standard].appendleft(read_measurement(data).sweep)

    def analyse(self) -> Analysis:
        thrus, lines = list(self._sweeps["thru"]), list(self._sweeps["line"])
        return analyze(
            thrus[0],
            lines[0],
            LENGTHS_M["line"],
            repeat_thrus=thrus,
            repeat_lines=lines,
            count_pair=False,
        )


def compare(api: Api, points: int, database: str) -> Figure:
    pairs = serving.pairs(Bench(slop=serving.HEALTHY_SLOP), points, REPEATS + PAIRS)
    name, script = str(points), InMemory()
    api.add_fixture(name)
    api.upload_each(name, pairs[:REPEATS])
    files = [file for pair in pairs for file in pair.items()]
    for file in files[: 2 * REPEATS]:
        script.read(*file)
    ours, theirs = iter(files[2 * REPEATS :]), iter(files[2 * REPEATS :])

    def upload() -> None:
        api.upload(name, *next(ours))

    def in_memory() -> None:
        script.read(*next(theirs))
        script.analyse()

    ours_s, theirs_s = map(median, timings(upload, in_memory, rounds=2 * PAIRS))
    stored = api.get(f"/fixtures/{name}/analyses/latest")["alpha_np_per_m"]
    if not np.allclose(stored, script.analyse().curves()["alpha_np_per_m"], rtol=1e-12):
        raise RuntimeError("The service and the script disagree on α.")
    basis = f"upload {duration(ours_s)}, in memory {duration(theirs_s)}"
    at_most = MAX_RATIO if database == "SQLite" else None
    title = f"An upload, {points:,} points, {database}"
    return Figure(title, ours_s / theirs_s, "×", basis, at_most=at_most)


def figures(databases: dict[str, str | None]) -> Iterator[Figure]:
    for database, server in databases.items():
        with serving.empty_database(server) as url, serving.served(url) as (api, _):
            for points in POINTS:
                yield compare(api, points, database)


if __name__ == "__main__":
    sys.exit(report(figures(serving.databases(__doc__))))
