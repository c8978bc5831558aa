"""A station without work lets its engine rest, and is called for its next job."""

import os
import threading
import time
from contextlib import closing

import pytest
from sqlalchemy import text

from benchmarks.fleet import Cable
from halfwave.service.jobs import engine, station, worker
from halfwave.service.jobs.lease import Lease
from halfwave.service.jobs.station import Station
from halfwave.service.settings import Settings, parse_database_url
from halfwave.service.store import wakeups
from halfwave.service.store.database import Database
from tests.service.at_the_bench import checked_sweeps
from tests.service.lab import SWITCHED, eventually
from tests.service.test_stations import silence

on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


@pytest.fixture(autouse=True)
def hasty(monkeypatch):
    monkeypatch.setattr(worker, "REST_AFTER_S", 0.05)
    monkeypatch.setattr(worker, "_SLOWEST_POLL_S", 0.05)
    monkeypatch.setattr(worker, "_RETRY_S", 0.05)
    monkeypatch.setattr(wakeups, "_RECONNECT_S", 0.05)


@pytest.fixture
def far(lab, settings, database_url, vna, monkeypatch):
    """The cable of a resting station, which shares only PostgreSQL with `lab` and never asks."""
    monkeypatch.setattr(station, "RENEW_EVERY_S", 3600)
    monkeypatch.setattr(worker, "_CALLED_POLL_S", 3600)
    lab.post("/instruments", name="vna", resource=vna.resource, station="far")
    lab.fixture(standards=SWITCHED)
    with (
        Cable(database_url) as cable,
        closing(Database(parse_database_url(cable.url))) as database,
        Station(database, settings, "far"),
    ):
        rested()
        yield cable


def rested():
    eventually(lambda: not engine.is_awake())


def test_the_engine_rests_between_jobs_but_not_during_one_and_leaves_no_thread(live, vna):
    def engine_threads():
        return [t.name for t in threading.enumerate() if t.name.startswith(("dbos", "queue-"))]

    rested()
    vna.inject("endless_sweep")
    endless, waiting = live.submit("thru"), live.submit("line")
    eventually(lambda: vna.sweeps)
    time.sleep(0.3)
    assert engine.is_awake() and engine_threads() and len(vna.sweeps) == 1
    live.post(f"/captures/{endless['id']}/cancel", 200)
    assert live.ended(waiting)["state"] == "done"
    rested()
    eventually(lambda: not engine_threads())
    assert live.capture("thru")["state"] == "done"
    assert [sweep["standard"] for sweep in checked_sweeps(live)] == ["line", "thru"]


@pytest.mark.skipif(os.name != "posix", reason="the file may still be open")
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_job_database_that_goes_during_a_rest_is_made_again(live, tmp_path):
    live.capture("thru")
    rested()
    for path in tmp_path.glob("halfwave.jobs.sqlite3*"):
        path.unlink(missing_ok=True)
    assert live.capture("line")["state"] == "done"


@on_postgresql
def test_a_call_wakes_only_its_station_and_only_on_commit(database):
    woken = []
    with wakeups.Listener(database, "bench 'é'", lambda: woken.append(1)):
        eventually(lambda: woken)
        with database.write() as session:
            wakeups.call(session, "another")
        with pytest.raises(KeyError), database.write() as session:
            wakeups.call(session, "bench 'é'")
            raise KeyError
        time.sleep(0.1)
        assert len(woken) == 1
        with database.write() as session:
            wakeups.call(session, "bench 'é'")
        eventually(lambda: len(woken) == 2)


@on_postgresql
def test_a_resting_station_is_called_and_keeps_few_connections(lab, database, far):
    def others():
        database.close_spare_connections()
        with database.read() as session:
            query = "SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = current_database()"
            return session.scalar(text(query))

    assert lab.capture("thru")["state"] == "done"
    rested()
    eventually(lambda: others() <= 3)


@on_postgresql
def test_a_job_that_came_during_an_outage_is_found(lab, far, caplog):
    far.cut()
    job = lab.submit("thru")
    eventually(lambda: "cannot be used" in caplog.text)
    far.mend()
    assert lab.ended(job)["state"] == "done"


@on_postgresql
def test_an_outage_while_the_engine_wakes_is_survived(lab, far, monkeypatch, caplog):
    start = engine._start

    def cut_and_start(*args, **kwargs):
        monkeypatch.setattr(engine, "_start", start)
        far.cut()
        start(*args, **kwargs)

    monkeypatch.setattr(engine, "_start", cut_and_start)
    job = lab.submit("thru")
    eventually(lambda: "job engine cannot start" in caplog.text)
    far.mend()
    assert lab.ended(job)["state"] == "done"


@on_postgresql
def test_a_station_that_lost_its_name_while_resting_takes_no_job(
    lab, database, far, vna, tmp_path, caplog
):
    silence(database, "far", seconds=21)
    other = Lease(database, Settings(data_dir=tmp_path / "other"), "far")
    assert other.try_take()
    job = lab.submit("thru")
    eventually(lambda: "another process's" in caplog.text)
    assert (lab.get(f"/captures/{job['id']}")["state"], vna.sweeps) == ("queued", [])
    assert not engine.is_awake()
    other.release()
