import re
import shutil
import subprocess

import pytest
from fastapi.testclient import TestClient

from halfwave.service.api.app import create_app
from halfwave.service.cli.main import main
from halfwave.service.client import Client, UnreachableError
from halfwave.service.errors import StartupError
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from halfwave.service.store import tokens
from tests.needs import missing
from tests.service.lab import STANDARDS, SWITCHED, Lab, lab_at

ROLES = [None, "read", "operate", "admin"]
OPEN_TO_ALL = ("/healthz", "/api/v1/session")
ADMIN_ONLY = re.compile(
    r"(POST|PATCH|DELETE) /api/v1/instruments(/\{name\})?|\w+ /api/v1/(notifiers|changes).*"
    r"|POST /api/v1/(archives|deliveries.*)"
)


def least_role(method, path):
    if path in OPEN_TO_ALL:
        return None
    if ADMIN_ONLY.fullmatch(f"{method} {path}"):
        return "admin"
    return "read" if method == "GET" or path == "/api/v1/plans" else "operate"


@pytest.fixture
def keys(database):
    with database.write() as session:
        return {role: tokens.create(session, f"{role}-bot", role) for role in ROLES[1:]}


@pytest.fixture
def locked(settings, database):
    app = create_app(settings.model_copy(update={"host": "0.0.0.0"}), database)
    with TestClient(app, base_url="http://lab.example") as http:
        yield Lab(http)


def act_as(lab, token):
    lab.http.headers.pop("authorization", None)
    if token:
        lab.http.headers["authorization"] = f"Bearer {token}"


@pytest.mark.slow
def test_every_route_lets_in_its_roles_and_no_others(locked, keys):
    paths = locked.http.get("/openapi.json").json()["paths"]
    routes = [(method.upper(), path) for path in paths for method in paths[path]]
    assert len(routes) > 35
    for role in ROLES:
        act_as(locked, keys.get(role))
        for method, path in routes:
            # The unknown parameter ends a stream that would otherwise go on.
            url = re.sub(r"\{\w+\}", "x", path) + ("?fixture=x&x" if "events" in path else "")
            status = locked.http.request(method, url).status_code
            if ROLES.index(role) >= ROLES.index(least_role(method, path)):
                assert status not in (401, 403) and status < 500, (role, method, path)
            else:
                assert status == (403 if role else 401), (role, method, path)
    act_as(locked, None)
    assert locked.http.get("/metrics").status_code == 401


def test_only_admin_sets_scpi_commands_and_changes_are_put_down_to_their_maker(locked, keys):
    act_as(locked, keys["operate"])
    select = SWITCHED[1]["select"]
    assert "admin" in locked.post("/fixtures", 403, name="kit", standards=SWITCHED)
    locked.fixture(standards=STANDARDS)
    locked.post("/fixtures/kit/standards", 403, **SWITCHED[1] | {"name": "other"})
    locked.patch("/fixtures/kit/standards/line", 403, select=select)
    locked.patch("/fixtures/kit/standards/line", 422, length_m=0)
    act_as(locked, keys["admin"])
    locked.patch("/fixtures/kit/standards/line", select=select)
    changes = locked.get("/changes")["items"]
    assert [(change["actor"], change["action"]) for change in changes] == [
        ("admin-bot", "PATCH /api/v1/fixtures/kit/standards/line"),
        ("operate-bot", "POST /api/v1/fixtures"),
    ]
    assert changes[1]["events"] == [{"type": "fixture.created", "fixture": "kit"}]


def test_a_browser_signs_in_until_its_token_is_revoked(locked, keys, database):
    assert locked.get("/session") == {"name": None, "role": None, "token_required": True}
    locked.post("/session", 401, token="hw_guess")
    signed_in = locked.http.post("/api/v1/session", json={"token": keys["operate"]})
    assert {"HttpOnly", "SameSite=strict"} <= set(signed_in.headers["set-cookie"].split("; "))
    assert locked.get("/session")["name"] == "operate-bot"
    locked.call("GET", "/fixtures", 200, headers={"origin": "http://lab.example"})
    locked.call("POST", "/fixtures", 403, headers={"origin": "http://lab.example:81"})
    with database.write() as session:
        tokens.revoke(session, "operate-bot")
    assert "revoked" in locked.get("/fixtures", 401)
    assert locked.get("/session")["role"] is None


def test_a_revoked_token_hears_no_more_events(service):
    with service.database.write() as session:
        headers = {"authorization": f"Bearer {tokens.create(session, 'screen', 'read')}"}
    with (
        lab_at(service.url) as lab,
        lab.http.stream("GET", "/api/v1/events", headers=headers) as stream,
    ):
        lines = stream.iter_lines()
        lab.fixture("before")
        assert any("before" in line for line in lines)
        with service.database.write() as session:
            tokens.revoke(session, "screen")
        lab.fixture("after")
        assert not any("after" in line for line in lines)


def test_on_loopback_no_web_page_can_drive_it(lab):
    for headers in (
        {"host": "rebound.example"},
        {"host": "127.0.0.1.rebound.example:8000"},
        {"host": "[::1"},
        {"origin": "https://other.example"},
        {"origin": "http://127.0.0.1:9999"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "image"},
        {"x-forwarded-for": "192.0.2.1"},
    ):
        lab.call("GET", "/fixtures", 403, headers=headers)
    for host in ("localhost:8000", "[::1]:8000", "127.0.0.1"):
        lab.call("GET", "/fixtures", 200, headers={"host": host, "origin": f"http://{host}"})


def test_it_is_not_opened_to_others_without_a_token(tmp_path, capsys):
    data = ["--data-dir", str(tmp_path)]
    settings = Settings(port=0, data_dir=tmp_path, require_token=True)
    assert Settings(host="0.0.0.0").token_required
    assert main(["token", "create", "ops", "--role", "admin", *data]) == 0
    token = capsys.readouterr().out.strip()
    assert main(["token", "create", "ops", "--role", "read", *data]) == 2
    assert main(["token", "revoke", "ops", *data]) == main(["token", "list", *data]) == 0
    assert re.search(r"ops\tadmin\tcreated .*revoked", capsys.readouterr().out)
    assert not any(token.encode() in path.read_bytes() for path in tmp_path.iterdir())
    with pytest.raises(StartupError, match="halfwave token create"), Service(settings):
        pass


def test_it_serves_tls(tmp_path):
    if not shutil.which("openssl"):
        missing("openssl is not installed")
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=lab -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *request.split(), "-keyout", key, "-out", cert]
    subprocess.run(command, check=True, capture_output=True, timeout=60)
    with (
        pytest.raises(StartupError, match="PEM"),
        Service(Settings(port=0, data_dir=tmp_path, tls_cert=key)),
    ):
        pass
    with Service(Settings(port=0, data_dir=tmp_path, tls_cert=cert, tls_key=key)) as service:
        with Client(service.url, ca_file=cert) as client:
            assert client.fixtures() == []
        with Client(service.url) as client, pytest.raises(UnreachableError, match="CERTIFICATE"):
            client.fixtures()
