"""What a sweep adds to the database, and what a process costs while it has nothing to do.

Storage is the growth of halfwave's tables and indexes, over sweeps of a fixture with one line: the
sweep, its analysis and all that is recorded of them. An upload also keeps its file, here
Touchstone at full precision. The job engine's records, which last an hour, are left out. An
analyzer without a calibration also measures its switch terms, anew with each sweep.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from datetime import datetime

import numpy as np
import psutil
from numpy.typing import ArrayLike
from sqlalchemy import func, select, text

from benchmarks import serving
from benchmarks.serving import Api
from benchmarks.timing import Figure, duration, report
from halfwave.core.arrays import ComplexArray
from halfwave.service.jobs.worker import REST_AFTER_S
from halfwave.service.settings import parse_database_url
from halfwave.service.store.database import Database
from halfwave.service.store.tables import metadata
from halfwave.simulated_vna import Bench, SimulatedVna

# How many pairs of sweeps are measured, by their points, after a few that complete the baselines.
PAIRS = {401: 20, 1_601: 10, 20_001: 3}
FIRST_PAIRS = 5
# For each point, as doubles: the frequency and four complex parameters; and two complex terms.
SWEEP_BYTES, SWITCH_TERM_BYTES = 72, 32
IDLE_S = 30.0
STARTS = 3
# PostgreSQL's counters can lag by this much.
SETTLE_S = 11.0

_ACTIVITY = text(
    "SELECT numbackends, xact_commit + xact_rollback FROM pg_stat_database WHERE datname = :name"
)


class NoisyTermsBench(Bench):
    """The simulator's own switch terms repeat exactly, and so would be stored only once."""

    _draws = np.random.default_rng(0)

    def idle_reflections(self, frequency_hz: ArrayLike) -> ComplexArray:
        terms = super().idle_reflections(frequency_hz)
        return terms + self._draws.normal(0, 1e-5, terms.shape)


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

    def capture(pairs: int) -> None:
        for standard in [*serving.LENGTHS_M] * pairs:
            api.capture(name, standard, points, reconnected=True)

    def growth_kb(add: Callable[[], None]) -> float:
        before = stored_bytes(database)
        add()
        return (stored_bytes(database) - before) / (2e3 * count)

    capture(FIRST_PAIRS)
    captured_kb = growth_kb(lambda: capture(count))
    with_terms = api.get(f"/fixtures/{name}/sweeps")["items"][0]["has_switch_terms"]
    raw_kb = points * (SWEEP_BYTES + with_terms * SWITCH_TERM_BYTES) / 1e3
    basis = f"{captured_kb:,.0f} kB, its arrays {raw_kb:,.0f} kB"
    if not with_terms:
        files = serving.pairs(bench, points, count)
        uploaded_kb = growth_kb(lambda: api.upload_each(name, files))
        basis += f"; uploaded {uploaded_kb:,.0f} kB, its file {len(files[0]['line']) / 1e3:,.0f} kB"
    kind = f"{points:,} points{' with switch terms' if with_terms else ''}"
    title = f"A captured sweep over its raw arrays, {kind}, {where}"
    return Figure(title, captured_kb / raw_kb, "×", basis, at_most=2.2)


def storages(server: str | None, where: str, *, calibrated: bool) -> Iterator[Figure]:
    with ExitStack() as stack:
        enter, bench = stack.enter_context, NoisyTermsBench(slop=serving.HEALTHY_SLOP)
        url = enter(serving.empty_database(server))
        api, _ = enter(serving.served(url))
        analyzer = enter(SimulatedVna(bench=bench, time_scale=0, calibrated=calibrated))
        api.add_analyzer(analyzer.resource)
        database = enter(closing(Database(parse_database_url(url))))
        yield from (storage(api, database, bench, points, where) for points in PAIRS)


def activity(server: str | None, url: str) -> tuple[int, int]:
    """Return a PostgreSQL database's connections, and its transactions so far."""
    if server is None:
        return 0, 0
    with closing(Database(parse_database_url(server))) as admin, admin.read() as session:
        return tuple(session.execute(_ACTIVITY, {"name": parse_database_url(url).database}).one())


def watch(
    process: psutil.Process, server: str | None, url: str, name: str
) -> tuple[Figure, int, float]:
    """Return an idle process's share of a core, its connections and its transactions a second."""
    time.sleep(REST_AFTER_S + SETTLE_S)
    cpu_s, (_, before) = serving.cpu_seconds(process), activity(server, url)
    time.sleep(IDLE_S)
    cpu_s, (connections, after) = serving.cpu_seconds(process) - cpu_s, activity(server, url)
    rate, basis = (after - before) / IDLE_S, f"{serving.memory_mb(process):.0f} MB"
    if server:
        basis += f"; {connections} connections; {rate:.1f} transactions/s"
    return Figure(name, 100 * cpu_s / IDLE_S, " % of a core", basis), connections, rate


def idle_server(server: str | None, where: str) -> Figure:
    with serving.empty_database(server) as url, serving.served(url) as (_, process):
        return watch(process, server, url, f"Idle `serve`, {where}")[0]


def start_delay_s(api: Api) -> float:
    """Return the time from asking for a capture, on an idle station, until it is running."""
    time.sleep(REST_AFTER_S + SETTLE_S)
    asked_s = time.time()
    api.capture("kit", "thru", 401, reconnected=True)
    started_at = api.get("/captures")["items"][0]["started_at"]
    return datetime.fromisoformat(started_at).timestamp() - asked_s


def idle_station(server: str, where: str) -> Iterator[Figure]:
    """Time captures that another process asks for; then count, with the station left alone."""
    with ExitStack() as stack:
        enter = stack.enter_context
        url, analyzer = enter(serving.empty_database(server)), enter(SimulatedVna(time_scale=0))
        station = psutil.Process(enter(serving.running(url, "station", "bench")).pid)
        with serving.served(url) as (api, _):
            new = {"name": "vna", "resource": analyzer.resource, "station": "bench"}
            api.call("POST", "/instruments", 201, json=new)
            api.add_fixture("kit")
            delays_s = [start_delay_s(api) for _ in range(STARTS)]
        load, connections, rate = watch(station, server, url, f"Idle `station`, {where}")
    yield load
    yield Figure("An idle station's transactions", rate, " a second", at_most=2)
    yield Figure("An idle station's connections", connections, "", at_most=3)
    basis = f"the slowest of {', '.join(map(duration, delays_s))}"
    yield Figure("Until a capture starts on an idle station", max(delays_s), " s", basis, at_most=1)


def figures(databases: dict[str, str | None]) -> Iterator[Figure]:
    for where, server in databases.items():
        for calibrated in (True, False):
            yield from storages(server, where, calibrated=calibrated)
        yield idle_server(server, where)
        if server:
            yield from idle_station(server, where)


if __name__ == "__main__":
    sys.exit(report(figures(serving.databases(__doc__))))
