import os
import subprocess

import pytest

from halfwave.service.server import Service
from halfwave.service.settings import Settings
from tests.service.lab import HALFWAVE, SWITCHED, eventually, measured_file, opened, served


@pytest.mark.slow
def test_kill_9_loses_no_sweep_and_the_analyzer_is_put_back(tmp_path, database_url, vna, bench):
    before = vna.snapshot()
    with served(tmp_path, database_url) as (process, lab):
        lab.fixture(standards=SWITCHED)
        lab.fixture("uploads")
        lab.post("/instruments", name="vna", resource=vna.resource)
        captured = lab.capture("thru")["sweep_id"]
        vna.inject("endless_sweep")
        interrupted, waiting = lab.submit("line", settings={"averages": 3}), lab.submit("thru")
        eventually(lambda: len(vna.sweeps) == 2)
        files = {name: measured_file(bench, name) for name in ("thru", "line")}
        uploaded = {lab.upload(n, data, fixture="uploads")["id"]: data for n, data in files.items()}
        process.kill()
    assert vna.snapshot() != before

    with served(tmp_path, database_url) as (_, lab):
        assert {id: lab.get(f"/sweeps/{id}/original").content for id in uploaded} == uploaded
        assert lab.latest("uploads")["plausible"]
        resumed = [lab.ended(job)["sweep_id"] for job in (interrupted, waiting)]
        assert [sweep["id"] for sweep in lab.sweeps()][::-1] == [captured, *resumed]
        assert lab.latest()["plausible"]
    assert vna.snapshot() == before


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot ask another process to stop")
@pytest.mark.slow
def test_a_stop_in_mid_capture_restores_the_analyzer_and_resumes(tmp_path, sqlite_url, vna):
    before = vna.snapshot()
    with served(tmp_path, sqlite_url) as (process, lab):
        lab.fixture(standards=SWITCHED)
        lab.post("/instruments", name="vna", resource=vna.resource)
        second = [*HALFWAVE, "serve", "--port", "0", "--database-url", sqlite_url]
        refused = subprocess.run(second, capture_output=True, text=True, timeout=120)
        assert (refused.returncode, "Another halfwave" in refused.stderr) == (2, True)
        vna.inject("endless_sweep")
        capture = lab.submit("line")
        eventually(lambda: vna.sweeps)
        process.terminate()
        assert process.wait(60) == 0
    assert vna.snapshot() == before
    with served(tmp_path, sqlite_url) as (_, lab):
        assert lab.ended(capture)["state"] == "done"


@pytest.mark.slow
def test_an_analyzer_is_put_back_though_its_job_was_cancelled_while_the_process_was_dead(
    tmp_path, sqlite_url, vna
):
    before = vna.snapshot()
    with served(tmp_path, sqlite_url) as (_, lab):
        lab.fixture(standards=SWITCHED)
        lab.post("/instruments", name="vna", resource=vna.resource)
        vna.inject("endless_sweep")
        capture = lab.submit("line", settings={"averages": 3})
        eventually(lambda: vna.sweeps)
    with opened(sqlite_url) as lab:
        lab.post(f"/captures/{capture['id']}/cancel", 200)
    assert vna.snapshot() != before
    with Service(Settings(port=0, data_dir=tmp_path, database_url=sqlite_url)):
        eventually(lambda: vna.snapshot() == before)
    assert len(vna.sweeps) == 1
