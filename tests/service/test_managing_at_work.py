"""Renaming, retiring and deleting while jobs are on their way."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from halfwave.service.pipeline import deleting, renaming, retiring
from halfwave.service.store import fixtures
from tests.service import at_the_bench
from tests.service.lab import SWITCHED, eventually
from tests.service.managing import ON_THE_BENCH, add_instrument

FEW = {"points": 51}
WAITING = text(
    "SELECT count(*) FROM pg_stat_activity "
    "WHERE wait_event_type = 'Lock' AND datname = current_database()"
)


def test_queued_jobs_follow_a_rename_and_a_deleted_one_holds_up_none(live):
    for name in ("doomed", "retired"):
        live.fixture(name, SWITCHED)
    live.fixture("by hand")
    blocking = at_the_bench.start(live, fixture="by hand")
    at_the_bench.prompted(live, blocking)
    doomed, retired = (live.submit("thru", fixture=name) for name in ("doomed", "retired"))
    run = at_the_bench.start(live, repeats=1, sweeps_per_connection=1, settings=FEW)
    capture = live.submit("line", settings=FEW)

    live.call("DELETE", "/fixtures/doomed?with_data=true", 204)
    live.patch("/fixtures/retired", retired=True)
    live.patch("/fixtures/kit/standards/line", name="25mm")
    live.patch("/fixtures/kit", name="fr4")
    live.post(f"/runs/{blocking['id']}/cancel", 200)

    assert [live.ended(job, "/jobs")["state"] for job in (run, capture)] == ["done", "done"]
    assert [sweep["standard"] for sweep in live.sweeps("fr4")] == ["25mm", "25mm", "thru"]
    assert "was retired" in live.ended(retired)["error"] and live.sweeps("retired") == []
    live.get(f"/captures/{doomed['id']}", 404)
    live.patch("/fixtures/fr4/standards/25mm", name="a")
    study = live.get(f"/runs/{run['id']}")["study"]
    assert [standard["name"] for standard in study["standards"]] == ["thru", "a"]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_job_that_is_asked_for_meanwhile_waits_and_is_refused(lab, database):
    def someone_waits():
        with database.read() as session:
            return session.scalar(WAITING)

    add_instrument(lab)
    for change, status in (
        (lambda *at: deleting.delete_fixture(*at, with_data=True), 404),
        (lambda *at: renaming.rename_fixture(*at, "new"), 404),
        (lambda *at: retiring.set_fixture_retired(*at, True), 409),
    ):
        lab.fixture("zkit")
        with ThreadPoolExecutor(1) as pool, database.write() as session:
            change(session, fixtures.get(session, "zkit", lock=True))
            asked = pool.submit(lab.post, "/captures", status, standard="thru", **ON_THE_BENCH)
            eventually(lambda asked=asked: asked.done() or someone_waits())
        assert "'zkit'" in asked.result()
    assert lab.get("/jobs")["items"] == []
