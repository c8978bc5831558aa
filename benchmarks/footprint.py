"""What a sweep adds to the database, and what a process costs while it has nothing to do.

Storage is the growth of halfwave's tables and indexes, over sweeps of a fixture with one line: the
sweep, its analysis and all that is recorded of them. An upload also keeps its file, here
Touchstone at full precision. The job engine's records, which last an hour, are left out.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

import psutil
from sqlalchemy import func, select, text

from benchmarks import serving
from benchmarks.serving import Api
from benchmarks.timing import Figure, report
from halfwave.service.settings import parse_database_url
from halfwave.service.store.database import Database
from halfwave.service.store.tables import metadata
from halfwave.simulated_vna import Bench, SimulatedVna

# How many pairs of sweeps are measured, by their points, after a few that complete the baselines.
PAIRS = {401: 20, 1_601: 10, 20_001: 3}
FIRST_PAIRS = 5
IDLE_S = 30.0
# PostgreSQL's counters can lag by this much.
SETTLE_S = 11.0

_ACTIVITY = text(
    "SELECT numbackends, xact_commit + xact_rollback FROM pg_stat_database WHERE datname = :name"
)


def stored_bytes(database: Database) -> int:
    with database.read() as session:
        if database.is_sqlite:
            pages = "(page_count - freelist_count) * page_size"
            pragmas = "pragma_page_count, pragma_freelist_count, pragma_page_size"
            return session.scalar(text(f"SELECT {pages} FROM {pragmas}"))
        return sum(session.scalar(select(func.pg_total_relation_size(t))) for t in metadata.tables)


def storage(api: Api, database: Database, bench: Bench, points: int, where: str) -> Figure:
    name, count = str(points), PAIRS[points]
    api.add_fixture(name)
    api.upload_each(name, serving.pairs(bench, points, FIRST_PAIRS))
    files, sizes = serving.pairs(bench, points, count), [stored_bytes(database)]
    api.upload_each(name, files)
    sizes.append(stored_bytes(database))
    for standard in [*serving.LENGTHS_M] * count:
        api.capture(name, standard, points, reconnected=True)
    sizes.append(stored_bytes(database))
    uploaded_kb, captured_kb = ((sizes[n + 1] - sizes[n]) / (2e3 * count) for n in range(2))
    basis = f"uploaded {uploaded_kb:,.0f} kB, with a file of {len(files[0]['line']) / 1e3:,.0f} kB"
    return Figure(f"A captured sweep, {points:,} points, {where}", captured_kb, " kB", basis)


def activity(server: str | None, url: str) -> tuple[int, int]:
    """Return a PostgreSQL database's connections, and its transactions so far."""
    if server is None:
        return 0, 0
    with closing(Database(parse_database_url(server))) as admin, admin.read() as session:
        return tuple(session.execute(_ACTIVITY, {"name": parse_database_url(url).database}).one())


def idle(server: str | None, where: str, *command: str) -> Figure:
    with serving.empty_database(server) as url, serving.running(url, *command) as started:
        process = psutil.Process(started.pid)
        time.sleep(SETTLE_S)
        cpu_s, (_, before) = serving.cpu_seconds(process), activity(server, url)
        time.sleep(IDLE_S)
        cpu_s, (connections, after) = serving.cpu_seconds(process) - cpu_s, activity(server, url)
        basis = f"{serving.memory_mb(process):.0f} MB"
    if server:
        basis += f"; {connections} connections; {(after - before) / IDLE_S:.0f} transactions/s"
    return Figure(f"Idle `{command[0]}`, {where}", 100 * cpu_s / IDLE_S, " % of a core", basis)


def figures(databases: dict[str, str | None]) -> Iterator[Figure]:
    for where, server in databases.items():
        with ExitStack() as stack:
            enter, bench = stack.enter_context, Bench(slop=serving.HEALTHY_SLOP)
            url = enter(serving.empty_database(server))
            api, _ = enter(serving.served(url))
            api.add_analyzer(enter(SimulatedVna(bench=bench, time_scale=0)).resource)
            database = enter(closing(Database(parse_database_url(url))))
            yield from (storage(api, database, bench, points, where) for points in PAIRS)
        yield idle(server, where, "serve", "--port", "0")
        if server:
            yield idle(server, where, "station", "bench")


if __name__ == "__main__":
    sys.exit(report(figures(serving.databases(__doc__))))
