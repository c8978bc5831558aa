"""Schemathesis over the whole OpenAPI document: no request may draw a 5xx.

For a longer search, which adds every boundary value, set HALFWAVE_FUZZ_EXAMPLES (per operation,
such as 100) and any HALFWAVE_FUZZ_SEED.

Nothing generated is ever contacted: no job runs, every address is replaced by one of the test's
own, and the process can connect nowhere else.
"""

import itertools
import os
import random
import socket
from collections import Counter, defaultdict
from functools import partial

import pytest
import schemathesis
from schemathesis.engine import events, from_schema

from tests.service.at_the_bench import start
from tests.service.delivery.receivers import refusing_port
from tests.service.lab import STANDARDS, SWITCHED, measured_file

EXAMPLES = int(os.environ.get("HALFWAVE_FUZZ_EXAMPLES", 0))
SEED = int(os.environ.get("HALFWAVE_FUZZ_SEED", 1))
ENDLESS = "GET /api/v1/events"
# A body that is random throughout is nearly always refused, so these also get a few of its fields.
SOUND_BODIES = {
    "/fixtures": {"name": None, "standards": STANDARDS},
    "/fixtures/{name}/standards": {"name": None, "kind": "line", "length_m": 0.01},
    "/analyses": {"thru_sweep_id": "", "line_sweep_id": "", "length_m": 0.025},
    "/plans": {"band_hz": [1e9, 10e9], "er_eff": 3.5, "repeatability": 0.01, "max_lines": 1},
    "/instruments": {"name": None, "resource": ""},
    "/captures": {"instrument": "vna", "fixture": "kit", "standard": "thru"},
    "/runs": {"instrument": "vna", "fixture": "kit"},
    "/schedules": {"name": None, "instrument": "vna", "fixture": "kit", "cron": "0 6 * * *"},
    "/silences": {"fixture": "kit", "duration_s": 60},
    "/notifiers": {"name": None, "url": ""},
}

schemathesis.serializer.alias("application/zip", "application/octet-stream")


@pytest.fixture
def strays(monkeypatch, vna, settings):
    """Refuse, and list, every look-up and connection but to the simulator and the database."""
    strays, connect, look_up = [], socket.socket.connect, socket.getaddrinfo

    def check(allowed, address):
        if not allowed:
            strays.append(address)
            raise PermissionError(f"The test allows no contact with {address}.")

    def checked_connect(self, address):
        # Windows makes an event loop's socket pair by connecting to itself.
        is_pair = os.name == "nt" and address[0] == "127.0.0.1"
        check(is_pair or address == ("127.0.0.1", vna.port), address)
        return connect(self, address)

    def checked_look_up(host, *args, **kwargs):
        check(host in ("127.0.0.1", settings.database().host), host)
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket.socket, "connect", checked_connect)
    monkeypatch.setattr(socket, "getaddrinfo", checked_look_up)
    return strays


def stock(lab, bench, vna, url):
    """Make records of every kind. Return the values that name them, by where they are used."""
    lab.post("/notifiers", name="hook", url=url)
    lab.post("/instruments", name="vna", resource=vna.resource)
    others = [{"name": "reflect", "kind": "reflect"}, {"name": "dut", "kind": "device"}]
    lab.fixture(standards=SWITCHED + others, repeatability=0.9)
    lab.fixture("empty")
    lab.fixture("spare", standards=SWITCHED + others)
    lab.post("/instruments", name="spare", resource=vna.resource)
    sweeps = lab.reconnect(bench, 3) + lab.reconnect(bench, standards=["reflect", "dut", "dut"])
    lab.post("/schedules", name="hourly", instrument="vna", fixture="kit", every_s=3600)
    lab.post("/silences", fixture="empty", duration_s=3600)
    lab.post("/notifiers/hook/test", 202)
    lab.submit("thru")
    start(lab)
    listed = ("captures", "runs", "jobs", "alerts", "silences", "deliveries")
    known = {kind: [item["id"] for item in lab.get(f"/{kind}")["items"]] for kind in listed}
    return known | {
        "fixtures": ["kit", "kit", "kit", "empty"],
        "standards": ["thru", "line", "line", "dut"],
        "lines": ["line"],
        "reflects": ["reflect"],
        "instruments": ["vna"],
        "notifiers": ["hook"],
        "schedules": ["hourly"],
        "sweeps": [sweep["id"] for sweep in sweeps],
        "analyses": [each["id"] for each in lab.get("/fixtures/kit/analyses")["items"]],
    }


class Steering:
    """Points most generated names at records that exist, so that requests get past a 404."""

    def __init__(self, known, addresses, bench, archive):
        self._known, self._addresses, self._bench, self._archive = known, addresses, bench, archive
        self._chance = random.Random(SEED)

    def steer(self, case):
        self._is_real = self._chance.random() < 0.85
        steps = case.operation.path.split("/")
        for kind, step in itertools.pairwise(steps):
            if step.startswith("{"):
                name = step.strip("{}")
                case.path_parameters[name] = self._one_of(kind, case.path_parameters[name])
        if case.method == "POST" and isinstance(case.body, dict):
            case.body = self._mostly_sound(case.operation.path, case.body)
        if case.query and self._chance.random() < 0.5:
            case.query = self._few_of(case.query)
        if case.method == "PATCH" and isinstance(case.body, dict) and self._chance.random() < 0.5:
            case.body = self._few_of(case.body)
        case.query, case.body = self._steered("", case.query), self._steered("", case.body)
        if self._takes_away(case):  # which must not leave later requests with only 404s and 409s
            case.path_parameters["name"] = "spare"
        if case.media_type == "application/octet-stream":
            standard = self._chance.choice(["thru", "line"])
            case.body = self._spoiled(measured_file(self._bench, standard))
            case.query = (case.query or {}) | {"standard": standard}
        elif case.media_type == "application/zip":
            case.body = self._spoiled(self._archive)

    def _takes_away(self, case):
        if case.method == "PATCH" and isinstance(case.body, dict):
            return not case.body.keys().isdisjoint(("name", "retired"))
        return case.method == "DELETE" and "with_data" in (case.query or {})

    def _mostly_sound(self, path, body):
        sound = SOUND_BODIES.get(path.removeprefix("/api/v1"))
        if sound is None or self._chance.random() < 0.4:
            return body
        name = {"name": f"new {self._chance.getrandbits(40)}"} if "name" in sound else {}
        return sound | name | self._few_of(body)

    def _few_of(self, fields):
        return dict(self._chance.sample(list(fields.items()), min(len(fields), 2)))

    def _steered(self, field, value):
        if isinstance(value, dict):
            return {name: self._steered(name, item) for name, item in value.items()}
        if isinstance(value, list):
            return [self._steered(field, item) for item in value]
        if not isinstance(value, str):
            return value
        if field in self._addresses:
            return self._addresses[field]
        kind = "sweeps" if "sweep_id" in field else field.removesuffix("_id").rstrip("s") + "s"
        return self._one_of("analyses" if field == "analysis_id" else kind, value)

    def _one_of(self, kind, otherwise):
        is_known = self._is_real and kind in self._known
        return self._chance.choice(self._known[kind]) if is_known else otherwise

    def _spoiled(self, data):
        at = self._chance.randrange(len(data))
        spoiled = data[:at] + self._chance.randbytes(3) + data[at + 3 :]
        return self._chance.choice([data, data, spoiled, data[:at]])


@pytest.mark.timeout(3600 if EXAMPLES else 600)
@pytest.mark.slow
def test_no_generated_request_draws_a_5xx(lab, bench, vna, strays, request):
    phases = {"examples": False, "stateful": False, "coverage": bool(EXAMPLES)}
    config = schemathesis.Config.from_dict(
        {
            "seed": SEED,
            "suppress-health-check": ["all"],
            "headers": {"Host": "127.0.0.1"},
            "checks": {"enabled": False},
            "generation": {"max-examples": EXAMPLES or 4, "database": "none", "no-shrink": True},
            "phases": {name: {"enabled": enabled} for name, enabled in phases.items()},
        }
    )
    statuses, failures = defaultdict(Counter), {}
    with refusing_port() as port:
        addresses = {"resource": vna.resource, "url": f"http://127.0.0.1:{port}/hook"}
        known = stock(lab, bench, vna, addresses["url"])
        steering = Steering(known, addresses, bench, lab.get("/fixtures/kit/archive").content)
        schema = schemathesis.openapi.from_asgi(
            "/openapi.json", lab.http.app, config=config, headers={"Host": "127.0.0.1"}
        )

        @schemathesis.hook
        def before_call(context, case, **kwargs):
            steering.steer(case)

        @schemathesis.hook
        def after_call(context, case, response):
            statuses[case.operation.label][response.status_code] += 1
            if response.status_code >= 500:
                failures[case.operation.label] = f"{case!r:.1500}\n{response.text}"

        for hook in (before_call, after_call):
            request.addfinalizer(partial(schemathesis.hooks.unregister, hook))
        for event in from_schema(schema.exclude(name=ENDLESS)).execute():
            if isinstance(event, events.NonFatalError):
                failures[event.label] = event.info.format()
            assert not isinstance(event, events.FatalError), event.exception

    print(sum(statuses.values(), Counter()), len(statuses), "operations")
    print("Never succeeded:", {k: v for k, v in statuses.items() if min(v) >= 300})
    assert not failures, "\n\n".join(f"{label}: {text}" for label, text in failures.items())
    assert not strays
    paths = lab.http.app.openapi()["paths"]
    operations = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
    assert statuses.keys() == operations - {ENDLESS}
    assert sum(min(each) < 300 for each in statuses.values()) > 0.7 * len(operations)
