"""Whether requests slow down, or the server grows, between 5,000 stored sweeps and 50,000.

Two servers run side by side, and take turns. Each has one fixture that holds all those sweeps. In
the first half of its life it is reconnected, and alerts come and go. In the second it is captured
again and again untouched, so every recent connection lies behind that half. Both halves are real
use, copied. A second fixture was last used before any of it. The sweeps are short, so that no
arithmetic hides the queries. Each time is a median.

PostgreSQL is analysed once it is filled, as autovacuum would do.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from statistics import median

from sqlalchemy import func, select

from benchmarks import serving
from benchmarks.ageing import repeated
from benchmarks.serving import Api
from benchmarks.timing import Figure, Task, duration, report, timings
from halfwave.service.settings import parse_database_url
from halfwave.service.store.database import Database
from halfwave.service.store.sweeps import REPEATS, SweepRow
from halfwave.simulated_vna import Bench, SimulatedVna

SIZES = (5_000, 50_000)
POINTS = 51
ROUNDS = 100
MAX_SLOWDOWN = 1.5
MAX_MEMORY_GROWTH = 1.1
READS = {
    "Latest analysis": "/fixtures/kit/analyses/latest",
    "A page of sweeps": "/fixtures/kit/sweeps",
    "A page of analyses": "/fixtures/kit/analyses",
    "A trend": "/fixtures/kit/trend",
    "A thinned trend": "/fixtures/kit/trend?thin=true",
    "A page of the idle fixture's sweeps": "/fixtures/idle/sweeps",
    "The overview": "/overview",
}
_WORN_PAIRS, _HEALTHY_PAIRS = 5, 20
_CAPTURES = 10


def live(api: Api, database: Database, bench: Bench, sweeps: int) -> None:
    """Give the fixture `kit` at least so many sweeps."""
    for name in ("idle", "kit"):
        api.add_fixture(name)
        api.upload_each(name, serving.pairs(bench, POINTS, REPEATS))
    with repeated(database, sweeps // 2 // (2 * (_WORN_PAIRS + _HEALTHY_PAIRS))):
        for bench.slop, count in ((30.0, _WORN_PAIRS), (serving.HEALTHY_SLOP, _HEALTHY_PAIRS)):
            api.upload_each("kit", serving.pairs(bench, POINTS, count))
    api.upload_each("kit", serving.pairs(bench, POINTS, REPEATS))
    with SimulatedVna(bench=bench, time_scale=0) as vna:
        api.add_analyzer(vna.resource)
        with repeated(database, sweeps // 2 // _CAPTURES):
            for _ in range(_CAPTURES):
                api.capture("kit", "line", POINTS, reconnected=False)
    with database.write() as session:
        if (session.scalar(select(func.count(SweepRow.seq))) or 0) < sweeps:
            raise RuntimeError("The database was not filled.")
        if not database.is_sqlite:
            session.connection().exec_driver_sql("ANALYZE")


def requests(api: Api, bench: Bench) -> dict[str, Task]:
    files = [serving.measure(bench, POINTS) for _ in range(2 * ROUNDS)]
    return {
        "Upload": lambda: api.upload("kit", "line", files.pop(), reconnected=False),
        "Upload to the idle fixture": lambda: api.upload("idle", "line", files.pop()),
    } | {name: partial(api.get, path) for name, path in READS.items()}


def compare(server: str | None, where: str) -> Iterator[Figure]:
    with ExitStack() as stack:
        tasks, processes = [], []
        for sweeps in SIZES:
            url = stack.enter_context(serving.empty_database(server))
            api, process = stack.enter_context(serving.served(url))
            bench = Bench(slop=serving.HEALTHY_SLOP)
            with closing(Database(parse_database_url(url))) as database:
                live(api, database, bench, sweeps)
            tasks.append(requests(api, bench))
            processes.append(process)
        small, large = tasks
        for name in small:
            small_s, large_s = map(median, timings(small[name], large[name], rounds=ROUNDS))
            basis = f"{duration(small_s)}, then {duration(large_s)}"
            yield Figure(f"{name}, {where}", large_s / small_s, "×", basis, at_most=MAX_SLOWDOWN)
        small_mb, large_mb = map(serving.memory_mb, processes)
        basis = f"{small_mb:.0f} MB, then {large_mb:.0f} MB"
        yield Figure(f"Memory, {where}", large_mb / small_mb, "×", basis, at_most=MAX_MEMORY_GROWTH)


def figures(databases: dict[str, str | None]) -> Iterator[Figure]:
    for database, server in databases.items():
        yield from compare(server, database)


if __name__ == "__main__":
    sys.exit(report(figures(serving.databases(__doc__))))
