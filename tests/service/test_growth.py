"""The work of a request must not grow with the store. It is counted in rows, never in seconds."""

from contextlib import contextmanager

import pytest
from sqlalchemy import event

from benchmarks import serving
from benchmarks.ageing import repeated
from benchmarks.scale import POINTS, READS
from halfwave.service.store.sweeps import REPEATS

COPIES = 600


@contextmanager
def queries_of(database):
    seen = []

    def note(connection, cursor, statement, parameters, context, many):
        if statement.startswith("SELECT"):
            seen.append((statement, parameters))

    event.listen(database.engine, "before_cursor_execute", note)
    try:
        yield seen
    finally:
        event.remove(database.engine, "before_cursor_execute", note)


def rows_visited(plan):
    own = (plan["Actual Rows"] + plan.get("Rows Removed by Filter", 0)) * plan["Actual Loops"]
    return max([own, *map(rows_visited, plan.get("Plans", []))])


def work_of(database, statement, parameters):
    """Return the most rows that a step of the query visits, or on SQLite a guess from its steps."""
    with database.engine.connect() as connection:
        if not database.is_sqlite:
            explain = f"EXPLAIN (ANALYZE, FORMAT JSON) {statement}"
            return rows_visited(connection.exec_driver_sql(explain, parameters).scalar()[0]["Plan"])
        ticks, sqlite = [], connection.connection.driver_connection
        sqlite.set_progress_handler(lambda: ticks.append(1), 5)
        connection.exec_driver_sql(statement, parameters).all()
        sqlite.set_progress_handler(None, 0)
        return len(ticks)


def long_reads(database, queries):
    return [q[0].partition("FROM")[2] for q in queries if work_of(database, *q) >= COPIES / 2]


@pytest.fixture
def api(lab, database, bench):
    """An idle fixture, buried under one that was long reconnected and then long left alone."""
    api, bench.slop = serving.Api(lab.http), serving.HEALTHY_SLOP
    for name, count in (("idle", 1), ("kit", REPEATS // 2)):
        api.add_fixture(name)
        api.upload_each(name, serving.pairs(bench, POINTS, count))
    with repeated(database, COPIES):
        api.upload_each("kit", serving.pairs(bench, POINTS, 1))
    with repeated(database, COPIES):
        api.upload("kit", "line", serving.measure(bench, POINTS), reconnected=False)
    return api


@pytest.mark.slow
def test_no_common_request_reads_through_the_history(api, database, bench):
    with queries_of(database) as queries:
        for path in READS.values():
            is_list = not path.endswith("latest")
            api.get(f"{path}{'&' if '?' in path else '?'}{'limit=10' * is_list}")
        for name in ("kit", "idle"):
            api.upload(name, "line", serving.measure(bench, POINTS), reconnected=False)
    assert long_reads(database, queries) == []
    if not database.is_sqlite:  # where statistics come by themselves, and change the plans
        with database.write() as session:
            session.connection().exec_driver_sql("ANALYZE")
        assert long_reads(database, queries) == []

    whole_table = "SELECT seq FROM sweeps WHERE source || '' = 'none'"
    assert work_of(database, whole_table, ()) > COPIES, "the measure must notice a scan"


def test_a_long_page_takes_no_more_queries_than_a_short_one(lab, database, bench):
    bench.slop = 10
    lab.fixture()
    lab.reconnect(bench, 3)
    for path in ("/fixtures/kit/sweeps", "/fixtures/kit/analyses", "/alerts"):
        counts = []
        for limit in (1, 5):
            with queries_of(database) as queries:
                assert len(lab.get(path, limit=limit)["items"]) == limit
            counts.append(len(queries))
        assert counts[0] == counts[1], path
