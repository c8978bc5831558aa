"""The service as a lab script sees it, for tests."""

import os
import re
import time
from contextlib import closing, contextmanager

import httpx
import numpy as np
import pytest
from fastapi.testclient import TestClient

from halfwave.core.files import write_touchstone
from halfwave.service.api.app import create_app
from halfwave.service.settings import Settings
from halfwave.service.store.migrate import open_database
from tests.warm_start import HALFWAVE, popen

FREQUENCY_HZ = np.linspace(0.05e9, 10e9, 201)
STANDARDS = [
    {"name": "thru", "kind": "thru", "length_m": 0},
    {"name": "line", "kind": "line", "length_m": 0.025},
]
SWITCHED = [s | {"select": {"commands": [f'SIM:CONNect "{s["name"]}"']}} for s in STANDARDS]
_routes = []


def eventually(probe, timeout_s=60):
    """Return the first true value of `probe`."""
    began_s = time.monotonic()
    while not (value := probe()):
        waited_s = time.monotonic() - began_s
        assert waited_s < timeout_s, f"{probe} was not true within {timeout_s} s"
        time.sleep(min(0.03 + waited_s / 3, 0.25))  # a probe takes time from what it waits for
    return value


def app_with_shared_routes(settings, database):
    """As `create_app`. Routes hold no state and are slow to build, so all share the first's."""
    app = create_app(settings, database)
    _routes[:] = _routes or app.router.routes
    assert len(app.router.routes) == len(_routes), "the routes now depend on the settings"
    app.router.routes[:] = _routes
    return app


def measured_file(bench, standard, frequency_hz=FREQUENCY_HZ, *, reconnect=True):
    if reconnect:
        bench.connect(standard)
    return write_touchstone(bench.measure(frequency_hz))


class Lab:
    def __init__(self, http):
        self.http = http

    def call(self, method, path, status, **kwargs):
        response = self.http.request(method, f"/api/v1{path}", **kwargs)
        assert response.status_code == status, response.text[:2000]
        if status >= 400:
            assert response.headers["content-type"] == "application/problem+json"
            return response.json()["detail"]
        return response.json() if "json" in response.headers.get("content-type", "") else response

    def get(self, path, status=200, **params):
        return self.call("GET", path, status, params=params)

    def post(self, path, status=201, **body):
        return self.call("POST", path, status, json=body)

    def patch(self, path, status=200, **body):
        return self.call("PATCH", path, status, json=body)

    def fixture(self, name="kit", standards=STANDARDS, **settings):
        return self.post("/fixtures", name=name, standards=standards, **settings)

    def upload(self, standard, data, status=201, fixture="kit", **params):
        path = f"/fixtures/{fixture}/sweeps"
        return self.call("POST", path, status, content=data, params={"standard": standard} | params)

    def reconnect(self, bench, times=1, fixture="kit", standards=("thru", "line")):
        """Connect, measure and upload each standard, `times` over."""
        return [
            self.upload(standard, measured_file(bench, standard), fixture=fixture)
            for _ in range(times)
            for standard in standards
        ]

    def sweeps(self, fixture="kit"):
        return self.get(f"/fixtures/{fixture}/sweeps", limit=1000)["items"]

    def latest(self, fixture="kit", status=200, **params):
        return self.get(f"/fixtures/{fixture}/analyses/latest", status, **params)

    def alerts(self, rule=None, state="open", fixture="kit"):
        params = {"fixture": fixture, "state": state, "rule": rule, "limit": 1000}
        return self.get("/alerts", **{k: v for k, v in params.items() if v})["items"]

    def submit(self, standard, status=202, **body):
        defaults = {"instrument": "vna", "fixture": "kit", "standard": standard}
        return self.post("/captures", status, **defaults | body)

    def ended(self, job, path="/captures"):
        def probe():
            now = self.get(f"{path}/{job['id']}")
            return now if now["finished_at"] else None

        return eventually(probe)

    def capture(self, standard, **body):
        return self.ended(self.submit(standard, **body))


def everything(lab):
    """All that the API tells of the fixture `kit`."""
    sweeps, alerts = lab.sweeps(), lab.alerts(state=None)
    analyses = lab.get("/fixtures/kit/analyses")["items"]
    return {
        "fixture": lab.get("/fixtures/kit"),
        "servicings": lab.get("/fixtures/kit/servicings"),
        "sweeps": sweeps,
        "originals": [lab.get(f"/sweeps/{sweep['id']}/original").content for sweep in sweeps],
        "data": [lab.get(f"/sweeps/{sweep['id']}/data") for sweep in sweeps],
        "analyses": [lab.get(f"/analyses/{analysis['id']}") for analysis in analyses],
        "latest": lab.latest(),
        "trend": lab.get("/fixtures/kit/trend"),
        "alerts": [lab.get(f"/alerts/{alert['id']}") for alert in alerts],
    }


@contextmanager
def opened(url):
    """The API alone, in this process, on the database at `url`."""
    settings = Settings(database_url=url)
    with (
        closing(open_database(settings.database())) as database,
        TestClient(app_with_shared_routes(settings, database), base_url="http://127.0.0.1") as http,
    ):
        yield Lab(http)


@contextmanager
def lab_at(url):
    with httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
        yield Lab(http)


@contextmanager
def halfwave_process(log, *args, ready=r"serving at (\S+)", env=None):
    """Run the command until it prints `ready`; yield it, and the first group of that match."""
    with log.open("wb") as output:
        process = popen([*HALFWAVE, *map(str, args)], stdout=output, env=os.environ | (env or {}))

    def probe():
        text = log.read_text(encoding="utf-8", errors="replace")
        assert process.poll() is None, text
        return re.search(ready, text)

    try:
        yield process, eventually(probe, 120)[1]
    finally:
        process.kill()
        process.wait(30)


@contextmanager
def served(tmp_path, database_url, *args):
    """Run `halfwave serve` as a process that can be killed; yield it and its lab."""
    command = ("serve", "--port", 0, "--data-dir", tmp_path, "--database-url", database_url, *args)
    log = tmp_path / f"serve-{time.monotonic_ns()}.log"
    with halfwave_process(log, *command) as (process, url), lab_at(url) as lab:
        yield process, lab


def is_estimate(curve):
    """Say whether the store keeps a curve, known by its name, to a millionth and not exactly."""
    return any(word in curve for word in ("u95", "esf", "error", "repeatability", "sensitivity"))


def as_stored(document):
    """Return an analysis's JSON, made to equal that of the same analysis from the store."""
    return {
        name: [x and pytest.approx(x, rel=1e-6, abs=0) for x in value]
        if isinstance(value, list) and is_estimate(name)
        else value
        for name, value in document.items()
    }
