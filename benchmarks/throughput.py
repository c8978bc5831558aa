"""Sweeps a second from 16 clients, beside a bare route that only stores the same bytes.

Each client has a fixture with ten connections of each standard, and uploads a thru and a line by
turns, each as soon as the last is answered. So every sweep is parsed, stored, analysed against
twenty others, charted and judged. The servers take turns, and the median round counts. Clients,
servers and database share the machine.
"""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import cycle
from statistics import median

import psutil

from benchmarks import bare, serving
from benchmarks.serving import Pair
from benchmarks.timing import Figure, report, rounded, timings
from halfwave.service.store.sweeps import REPEATS
from halfwave.simulated_vna import Bench

CLIENTS = 16
POINTS = (401, 1_601)
MIN_PERCENT = 12
ROUNDS = 5
PAIRS_A_ROUND = 4
SWEEPS_A_ROUND = CLIENTS * PAIRS_A_ROUND * 2


class Clients:
    """Clients that are dealt out over some servers. Calling it runs a round."""

    def __init__(self, stack: ExitStack, urls: Sequence[str], files: list[Pair], name: str) -> None:
        self.apis = {
            f"{name}-{number}": stack.enter_context(serving.api_at(url))
            for number, url in zip(range(CLIENTS), cycle(urls))
        }
        self._files = files

    def __call__(self, count: int = PAIRS_A_ROUND) -> None:
        files, self._files = self._files[:count], self._files[count:]
        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(lambda name: self.apis[name].upload_each(name, files), self.apis))


def compare(
    urls: Sequence[str], processes: Sequence[psutil.Process], bare_url: str, points: int, where: str
) -> Iterator[Figure]:
    bench = Bench(slop=serving.HEALTHY_SLOP)
    files = serving.pairs(bench, points, REPEATS + ROUNDS * PAIRS_A_ROUND)
    with ExitStack() as stack:
        ours, theirs = (Clients(stack, to, files, str(points)) for to in (urls, [bare_url]))
        for name, api in ours.apis.items():
            api.add_fixture(name)
        ours(REPEATS)
        theirs(1)
        cpu_s = -sum(map(serving.cpu_seconds, processes))
        ours_s, bare_s = map(median, timings(ours, theirs, rounds=ROUNDS))
        cpu_s += sum(map(serving.cpu_seconds, processes))
    basis = (
        f"{rounded(SWEEPS_A_ROUND / ours_s)}/s against {rounded(SWEEPS_A_ROUND / bare_s)}/s; "
        f"{rounded(cpu_s / ROUNDS / SWEEPS_A_ROUND * 1e3)} ms of halfwave's CPU a sweep; "
        f"{max(map(serving.memory_mb, processes)):.0f} MB a process"
    )
    name, at_least = f"{where}, {points:,} points", MIN_PERCENT if where == "SQLite" else None
    yield Figure(name, 100 * bare_s / ours_s, " %", basis, at_least=at_least)


def on_database(server: str | None, count: int, where: str) -> Iterator[Figure]:
    with ExitStack() as stack:
        enter = stack.enter_context
        url = enter(serving.empty_database(server))
        apis, processes = zip(*(enter(serving.served(url)) for _ in range(count)), strict=True)
        bare_url = enter(bare.served(enter(serving.empty_database(server))))
        urls = [str(api.http.base_url) for api in apis]
        for points in POINTS:
            yield from compare(urls, processes, bare_url, points, where)


def figures(databases: dict[str, str | None]) -> Iterator[Figure]:
    for database, server in databases.items():
        yield from on_database(server, 1, database)
        if server:
            yield from on_database(server, 2, f"{database}, two processes")


if __name__ == "__main__":
    sys.exit(report(figures(serving.databases(__doc__))))
