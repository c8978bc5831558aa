"""A full disk and a lost database: a clear refusal, nothing half stored, and no restart."""

import sqlite3
import time
from contextlib import closing, contextmanager

import pytest
from dbos import DBOS

from benchmarks.fleet import Cable
from halfwave.service.jobs import analyzers, lease, station, worker
from halfwave.service.jobs.lease import Lease
from halfwave.service.jobs.station import Station
from halfwave.service.pipeline import intake
from halfwave.service.server import Service
from halfwave.service.settings import Settings, parse_database_url
from halfwave.service.store.migrate import open_database
from tests.needs import missing
from tests.service.at_the_bench import checked_sweeps, start
from tests.service.lab import SWITCHED, eventually, everything, lab_at, measured_file, served
from tests.service.test_stations import silence


@contextmanager
def full_disk(process):
    """Make every write to any file fail, in one process."""
    import resource

    before = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, before[1]))
    yield
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, before)


@pytest.fixture
def cable(postgresql_url):
    with Cable(postgresql_url) as cable:
        yield cable


@pytest.fixture
def cabled(cable, tmp_path, vna):
    """As `live`, with a cable to PostgreSQL that can be cut."""
    settings = Settings(port=0, data_dir=tmp_path, database_url=cable.url)
    with Service(settings) as service, lab_at(service.url) as lab:
        lab.post("/instruments", name="vna", resource=vna.resource)
        lab.fixture(standards=SWITCHED)
        yield lab


def cut_before(monkeypatch, module, name, cable):
    """Cut the cable at the next call of a function. Return a list that then has an item."""
    function, cuts = getattr(module, name), []

    def cutting(*args, **kwargs):
        if not cuts:
            cable.cut()
            cuts.append(name)
        return function(*args, **kwargs)

    monkeypatch.setattr(module, name, cutting)
    return cuts


@pytest.mark.slow
def test_a_full_disk(tmp_path, sqlite_url, vna, bench):
    if not hasattr(pytest.importorskip("resource"), "prlimit"):
        missing("only Linux can limit another process's files")
    as_left, line = vna.snapshot(), measured_file(bench, "line")
    large = line + b"! padding\n" * 2**20
    with served(tmp_path, sqlite_url) as (process, lab):
        lab.fixture(repeatability=0.9)
        lab.reconnect(bench)
        before, archive = everything(lab), lab.get("/fixtures/kit/archive").content
        lab.fixture("switched", SWITCHED)
        lab.post("/instruments", name="vna", resource=vna.resource)
        vna.inject("late_reply", delay_s=0.5)
        jobs = [lab.submit(name, fixture="switched") for name in ("thru", "line")]
        eventually(lambda: vna.sweeps)
        with full_disk(process):
            assert "disk" in lab.upload("line", line, 503)
            assert "disk" in lab.submit("thru", 503)
            for refusal in (
                lab.upload("line", large, 503),
                lab.call("POST", "/fixtures/kit/sweeps", 503, files={"file": ("line.s2p", large)}),
                lab.get("/fixtures/kit/archive", 503),
                lab.call("POST", "/archives", 503, content=archive),
            ):
                assert "temporary folder" in refusal
            assert everything(lab) == before
            eventually(lambda: not vna.clients and vna.snapshot() == as_left)
        assert not lab.upload("line", large)["duplicate"]
        stored = [lab.ended(job)["sweep_id"] for job in jobs]
        assert [sweep["id"] for sweep in checked_sweeps(lab, "switched")] == stored
    assert vna.snapshot() == as_left


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_an_end_that_the_engine_cannot_record_does_not_block_the_instrument(
    live, tmp_path, monkeypatch
):
    monkeypatch.setattr(worker, "_AUDIT_EVERY_S", 0.2)
    with closing(sqlite3.connect(tmp_path / "halfwave.jobs.sqlite3", timeout=60)) as engine:
        engine.execute(
            "CREATE TRIGGER full BEFORE UPDATE ON workflow_status "
            "WHEN new.status IN ('SUCCESS', 'ERROR') "
            "BEGIN SELECT RAISE(ABORT, 'database or disk is full'); END"
        )
        first = live.capture("thru")
        time.sleep(0.3)
        assert DBOS.get_workflow_status(first["id"]).status == "PENDING"
        engine.execute("DROP TRIGGER full")
    assert live.capture("line")["state"] == "done"
    assert [sweep["standard"] for sweep in checked_sweeps(live)] == ["thru", "line"]


def test_a_database_lost_in_mid_upload(cabled, cable, bench, monkeypatch):
    cabled.reconnect(bench)
    before, line = everything(cabled), measured_file(bench, "line")
    cut_before(monkeypatch, intake, "review", cable)  # the sweep and its analysis are written
    assert "database cannot be used" in cabled.upload("line", line, 503)
    assert "database cannot be used" in cabled.get("/fixtures/kit", 503)
    health = cabled.http.get("/healthz")
    assert (health.status_code, health.headers["retry-after"]) == (503, "5")
    cable.mend()
    assert everything(cabled) == before
    assert not cabled.upload("line", line)["duplicate"]


def test_jobs_go_on_wherever_they_lose_the_database(cabled, cable, vna, monkeypatch):
    as_left = vna.snapshot()
    for module, name, path in [
        (analyzers, "restore_interrupted", "/captures"),
        (analyzers, "_keep_journal", "/runs"),
        (intake, "review", "/captures"),
    ]:
        swept = len(vna.sweeps)
        with monkeypatch.context() as patch:
            cuts = cut_before(patch, module, name, cable)
            job = cabled.submit("line") if path == "/captures" else start(cabled, repeats=1)
            eventually(lambda cuts=cuts: cuts)
            time.sleep(0.2)
        cable.mend()
        assert cabled.ended(job, path)["state"] == "done"
        assert len(vna.sweeps) - swept == (1 if path == "/captures" else 4)
    assert len(checked_sweeps(cabled)) == len(vna.sweeps)
    assert vna.snapshot() == as_left


def test_a_long_outage_frees_the_analyzer_and_the_capture_resumes(cabled, cable, vna, monkeypatch):
    as_left = vna.snapshot()
    vna.inject("endless_sweep")
    capture = cabled.submit("line")
    eventually(lambda: vna.sweeps)
    with monkeypatch.context() as patch:
        cable.cut()
        patch.setattr(lease, "_TRUSTED_S", 0)
        eventually(lambda: not vna.clients and vna.snapshot() == as_left)
    cable.mend()
    assert cabled.ended(capture)["state"] == "done"
    assert [sweep["standard"] for sweep in checked_sweeps(cabled)] == ["line"]


def test_a_standby_does_not_oust_a_holder_that_was_cut_off_with_it(
    cable, postgresql_url, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(station, "RENEW_EVERY_S", 0.02)
    here, there = (Settings(data_dir=tmp_path / name) for name in ("here", "there"))
    with (
        closing(open_database(parse_database_url(postgresql_url))) as direct,
        closing(open_database(parse_database_url(cable.url))) as database,
    ):
        holder = Lease(direct, here, "local")
        assert holder.try_take()
        with Station(database, there, stand_by=True):
            cable.cut()
            eventually(lambda: "cannot be used" in caplog.text)
            silence(direct, "local", seconds=60)
            cable.mend()
            time.sleep(0.5)
            assert holder.renew()
        holder.release()
