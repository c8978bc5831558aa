"""Several processes on one PostgreSQL database."""

import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from types import SimpleNamespace

import pytest
from dbos import DBOS

from benchmarks import crashes, fleet
from benchmarks.fleet import Process
from halfwave.service.jobs.lease import Lease
from halfwave.service.settings import Settings, parse_database_url
from halfwave.service.store import stations
from halfwave.service.store.migrate import open_database
from tests import warm_start
from tests.service.at_the_bench import checked_sweeps
from tests.service.delivery.receivers import webhook_receiver
from tests.service.lab import SWITCHED, eventually, lab_at
from tests.service.test_stations import silence


@pytest.fixture
def warm_fleet(monkeypatch):
    quicker = SimpleNamespace(Popen=warm_start.popen, STDOUT=subprocess.STDOUT)
    monkeypatch.setattr(fleet, "subprocess", quicker)


@pytest.mark.timeout(600)
@pytest.mark.usefixtures("warm_fleet")
def test_random_kills_and_a_cut_cable_cost_nothing(postgresql_url, monkeypatch, capsys, request):
    monkeypatch.setattr(sys, "argv", ["crashes", postgresql_url, "--kills=4", "--cut-s=1"])
    request.addfinalizer(partial(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM)))
    code, said = crashes.main(), capsys.readouterr()
    assert code == 0, said.out + said.err
    figures = dict(re.findall(r"^(.*?) +(\d+)$", said.out, re.MULTILINE))
    assert (figures["Kills"], figures["Acknowledged sweeps lost"]) == ("4", "0")
    for name in ("Uploads", "Captures", "Runs", "Bands past their budget at the end"):
        assert int(figures[name]) > 0


@pytest.mark.usefixtures("warm_fleet")
def test_a_standby_shares_the_events_and_takes_over_the_work(postgresql_url, tmp_path, vna, bench):
    as_left = vna.snapshot()
    with ExitStack() as stack:
        enter = stack.enter_context
        apis = [enter(Process(tmp_path / n, postgresql_url, "serve", "--port", "0")) for n in "ab"]
        for api in apis:  # they started together, on an empty database
            api.wait_until_ready()
        database = enter(closing(open_database(parse_database_url(postgresql_url))))
        holder, standby = sorted(
            apis, key=lambda a: not holds_the_name(database, tmp_path / a.name)
        )
        first, second = enter(lab_at(holder.url)), enter(lab_at(standby.url))
        hook = enter(webhook_receiver(usual=503))
        first.post("/notifiers", name="hook", url=hook.url, quiet_s=0)
        first.fixture("worn", repeatability=0.9)

        with second.http.stream("GET", "/api/v1/events?fixture=worn&duration_s=60") as stream:
            lines = stream.iter_lines()
            next(lines)
            sweep = first.reconnect(bench, fixture="worn")[-1]
            awaited = {sweep["id"], *(alert["id"] for alert in first.alerts(fixture="worn"))}
            assert len(awaited) > 1
            while awaited:
                awaited -= set(re.findall(r'"id": "(\w+)"', next(lines)))
        assert second.alerts(fixture="worn") == first.alerts(fixture="worn")

        second.fixture(standards=SWITCHED)
        second.post("/instruments", name="vna", resource=vna.resource)
        vna.inject("endless_sweep")
        jobs = [second.submit(name, settings={"averages": 2}) for name in ("line", "thru")]
        eventually(lambda: vna.sweeps and hook.requests)
        holder.kill()
        hook.usual = 200
        second.post("/schedules", name="often", instrument="vna", fixture="kit", every_s=0.5)
        assert (vna.snapshot() != as_left, len(vna.sweeps)) == (True, 1)
        silence(database, "local", seconds=21)  # in place of waiting that long

        resumed = [second.ended(job)["sweep_id"] for job in jobs]
        eventually(lambda: second.get("/deliveries", state="delivered")["items"])
        eventually(lambda: len(second.sweeps()) >= 4)
        second.ended(second.patch("/schedules/often", paused=True)["last_job"], "/jobs")
        stored = [sweep["id"] for sweep in checked_sweeps(second)]
        assert stored[:2] == resumed
    assert vna.snapshot() == as_left


def holds_the_name(database, data_dir):
    with database.read() as session:
        place = stations.find(session, "local").place
    return Lease(database, Settings(data_dir=data_dir), "local")._place == place


def test_migrations_that_start_together_take_turns(postgresql_url):
    together = threading.Barrier(6)

    def migrate(_):
        together.wait(60)
        database = open_database(parse_database_url(postgresql_url))
        with closing(database), database.engine.connect() as connection:
            return connection.exec_driver_sql("SELECT count(*) FROM alembic_version").scalar()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(migrate, range(6))) == [1] * 6


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_the_engine_holds_an_instrument_while_a_step_runs_even_if_cancelled(live, vna):
    vna.inject("endless_sweep")
    endless, waiting = live.submit("thru"), live.submit("line")
    eventually(lambda: vna.sweeps)
    DBOS.cancel_workflow(endless["id"])
    time.sleep(1.5)  # three polls of the queue
    assert (live.get(f"/captures/{waiting['id']}")["state"], len(vna.sweeps)) == ("queued", 1)
    live.post(f"/captures/{endless['id']}/cancel", 200)
    assert live.ended(waiting)["state"] == "done"
