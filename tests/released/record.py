"""Record a release: `python -m tests.released.record`.

It adds a folder named after the present revision of the tables, with a small database, an archive
and what the API answered from them. It brings the snapshots of the public surface up to date.
"""

import gzip
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from unittest import mock

import numpy as np

from halfwave.core.files import write_touchstone
from halfwave.core.sweep import Sweep
from halfwave.service.maintenance.backups import back_up
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from halfwave.service.store import new_sweeps, tokens
from halfwave.service.store.migrate import known_revisions
from halfwave.simulated_vna import Bench, PairBench, SimulatedVna
from tests.released import surface
from tests.service.lab import SWITCHED, eventually, lab_at, measured_file

HERE = Path(__file__).parent
SMALL = {"start_hz": 0.1e9, "stop_hz": 5e9, "points": 50}


def live_a_little(lab, vna):
    """Leave a row in nearly every table."""
    lab.post("/instruments", name="vna", resource=vna.resource)
    lab.fixture(standards=SWITCHED, description="µstrip")
    lab.post("/fixtures/kit/servicings", note="new launches")
    vna.bench.slop = 10
    run = lab.post("/runs", 202, instrument="vna", fixture="kit", repeats=2, settings=SMALL)
    assert lab.ended(run, "/runs")["state"] == "done"
    vna.operate("SENS:CORR OFF")
    raw = lab.capture("line", settings=SMALL)["sweep_id"]
    frequency_hz = lab.get(f"/sweeps/{raw}/data")["frequency_hz"]
    lab.call("PUT", f"/sweeps/{raw}/exclusion", 200, json={"reason": "uncalibrated"})
    lab.upload("line", measured_file(Bench(seed=5, slop=10), "line", frequency_hz))
    lab.post(f"/alerts/{lab.alerts()[0]['id']}/acknowledge", 200, note="seen")
    lab.call("PUT", "/fixtures/kit/standards/line/baseline", 200, json={})
    lab.upload("line", measured_file(Bench(seed=6, slop=10), "line", frequency_hz))
    terms = write_touchstone(Sweep(frequency_hz, np.tile([[0, 1e-3], [2e-3, 0]], (50, 1, 1))))
    line = measured_file(Bench(seed=7, slop=10), "line", frequency_hz)
    files = {"line": ("line.s2p", line), "switch_terms": ("terms.s2p", terms)}
    lab.call("POST", "/fixtures/kit/sweeps", 201, files=files)
    # Of a rule with no alert, or the answers would change when it expires.
    lab.post("/silences", fixture="kit", rule="stale", duration_s=3600)
    lab.post("/schedules", name="yearly", instrument="vna", fixture="kit", cron="0 0 1 1 *")
    lab.patch("/schedules/yearly", paused=True)
    # The service itself is the receiver, and refuses: the delivery log gets an attempt.
    lab.post("/notifiers", name="hook", url=f"{lab.http.base_url}/healthz", secret="not a real one")
    lab.post("/notifiers/hook/test", 202)
    eventually(lambda: lab.get("/deliveries")["items"][0]["finished_at"])


def measure_a_board(lab):
    """A pair of a lot, whose files are stored in pieces as a long one's would be."""
    limits = [{"frequency_hz": 4e9, "max_loss_db_per_m": 20}]
    lab.fixture("pairs", mode="differential", limits=limits)
    bench = PairBench(seed=5)
    with mock.patch.object(new_sweeps, "PIECE_BYTES", 10_000):
        for standard in ("thru", "line"):
            data = measured_file(bench, standard, np.linspace(0.2e9, 5e9, 25))
            lab.upload(standard, data, fixture="pairs", sample="SN 1", lot="L")


def answers(lab):
    sweeps = [f"/sweeps/{sweep['id']}" for sweep in lab.sweeps()]
    of_fixture = [
        "/fixtures/kit",
        *(f"/fixtures/kit/{part}" for part in ("sweeps", "servicings", "trend", "analyses")),
        "/fixtures/kit/analyses/latest",
        "/fixtures/kit/standards/line/baseline",
        *sweeps,
        *(f"{sweep}/data" for sweep in sweeps),
        *(f"/alerts/{alert['id']}" for alert in lab.alerts(state=None)),
    ]
    of_installation = ["/runs", "/captures", "/schedules", "/notifiers", "/deliveries", "/changes"]
    of_installation += [
        f"/fixtures/pairs/{part}" for part in ("sweeps", "lots/L", "analyses/latest")
    ]
    return {
        "fixture": {path: lab.get(path) for path in of_fixture},
        "installation": {path: lab.get(path) for path in of_installation},
    }


def write(path, data):
    if path.suffix == ".gz":
        data = gzip.compress(data, mtime=0)
    path.write_bytes(data)


def main():
    folder = HERE / f"revision-{max(known_revisions())}"
    with (
        tempfile.TemporaryDirectory() as data,
        SimulatedVna(seed=5) as vna,
        Service(Settings(port=0, data_dir=data, database_url=None)) as service,
        lab_at(service.url) as lab,
    ):
        openapi = lab.http.get("/openapi.json").json()
        released = (HERE / "names.txt").read_text("utf-8").splitlines()
        names = sorted({*surface.command_facts(), *surface.python_facts(released)})
        lost = surface.api_breaks(json.loads((HERE / "openapi.json").read_bytes()), openapi)
        if lost := lost + surface.name_breaks(released, names):
            sys.exit("\n".join(["These would break a released program:", *lost]))
        names = sorted({*names, *released})
        write(HERE / "openapi.json", json.dumps(openapi, indent=1, ensure_ascii=False).encode())
        write(HERE / "names.txt", "".join(f"{name}\n" for name in names).encode())
        if folder.exists():
            return
        measure_a_board(lab)
        live_a_little(lab, vna)
        with service.database.write() as session:
            tokens.create(session, "someone", "read")
        folder.mkdir()
        write(folder / "answers.json.gz", json.dumps(answers(lab)).encode())
        write(folder / "archive.zip", lab.get("/fixtures/kit/archive").content)
        back_up(service.database, Path(data) / "backup")
        with closing(sqlite3.connect(Path(data) / "backup", isolation_level=None)) as copy:
            copy.executescript("UPDATE stations SET host = 'bench', holder = NULL; VACUUM")
        write(folder / "database.sqlite3.gz", (Path(data) / "backup").read_bytes())


if __name__ == "__main__":
    main()
