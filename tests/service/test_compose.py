"""The compose file, run as plain processes. Only its addresses and volumes are moved."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import yaml

from tests.needs import missing
from tests.service.at_the_bench import really
from tests.service.delivery.receivers import free_port
from tests.service.lab import eventually, lab_at
from tests.test_packaging import FOLDERS

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text(encoding="utf-8").replace("\\\n", "")
MANUAL = (ROOT / "docs/compose.md").read_text(encoding="utf-8")
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text(encoding="utf-8"))
SERVICES = COMPOSE["services"]
PASSWORD = "p@ss:/?#%41 &=+\\$ü"


def instruction(name):
    return re.findall(rf"^{name} (.*)$", DOCKERFILE, re.MULTILINE)


def postgresql_programs():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if os.name != "posix" or not (found[-1] and shutil.which("bash") and shutil.which("curl")):
        missing("running the compose file needs PostgreSQL's programs, bash and curl")
    return Path(found[-1]).parent


class Containers:
    """What Docker would do with each service."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self._path = [Path(sys.executable).parent, postgresql_programs(), os.environ["PATH"]]
        self._ports = {port: str(free_port()) for port in ("5432", "8000", "5025")}

    def moved(self, text):
        text = re.sub(r"(?<=[@:])(db|vna)(?=:)|0\.0\.0\.0", "127.0.0.1", text)
        return re.sub(r"\b(5432|8000|5025)\b", lambda port: self._ports[port[0]], text)

    def environment(self, name):
        """Return a service's whole environment; nothing is inherited."""
        given = dict(pair.split("=", 1) for pair in instruction("ENV")) if name != "db" else {}
        given |= SERVICES[name].get("environment", {})
        settings = {
            key: re.sub(r"\$\{POSTGRES_PASSWORD:\?.*\}", lambda _: PASSWORD, self.moved(value))
            for key, value in given.items()
        }
        for volume, _, inside in (
            each.partition(":") for each in SERVICES[name].get("volumes", [])
        ):
            assert volume in COMPOSE["volumes"]
            settings |= {k: str(self._folder / volume) for k, v in settings.items() if v == inside}
        return settings | {"PATH": os.pathsep.join(map(str, self._path)), "LANG": "C.UTF-8"}

    def execute(self, name, command, **settings):
        return subprocess.run(
            [self.moved(word) for word in command],
            env=self.environment(name) | settings,
            capture_output=True,
            encoding="utf-8",
            timeout=120,
        )

    def run(self, name, command=None, **settings):
        entry = json.loads(*instruction("ENTRYPOINT"))
        return self.execute(name, entry + (command or SERVICES[name]["command"]), **settings)

    def up(self, name):
        command = json.loads(*instruction("ENTRYPOINT")) + SERVICES[name]["command"]
        process = subprocess.Popen(list(map(self.moved, command)), env=self.environment(name))
        self._stack.callback(process.wait, 60)
        self._stack.callback(process.kill)
        return process

    def is_healthy(self, name):
        inherited = ["CMD", *json.loads(instruction("HEALTHCHECK")[0].partition(" CMD ")[2])]
        form, *command = SERVICES[name].get("healthcheck", {}).get("test", inherited)
        assert form == "CMD"
        return self.execute(name, command).returncode == 0

    @contextmanager
    def database(self):
        """Do as the `postgres` image does: make the user and database, and ask for passwords."""
        settings = self.environment("db")
        user, owner = settings["POSTGRES_USER"], "postgres" if os.getuid() == 0 else None
        with tempfile.TemporaryDirectory(prefix="halfwave-compose-") as folder:
            shutil.chown(folder, owner or os.getuid())
            options = {"env": settings, "user": owner, "cwd": folder}
            Path(folder, "password").write_text(settings["POSTGRES_PASSWORD"], encoding="utf-8")
            make = f"initdb -D db -U {user} --pwfile password -A scram-sha-256 --no-sync"
            subprocess.run(make.split(), check=True, timeout=120, **options)
            create = f"CREATE DATABASE {settings['POSTGRES_DB']}\n".encode()
            alone = ["postgres", "--single", "-F", "-D", "db", "postgres"]
            subprocess.run(alone, input=create, check=True, timeout=120, **options)
            serve = self.moved("postgres -F -D db -h 0.0.0.0 -p 5432").split()
            with subprocess.Popen([*serve, "-k", folder], **options) as server:
                try:
                    yield
                finally:
                    server.send_signal(3)  # at once, whoever is connected


@pytest.fixture
def containers(tmp_path):
    with ExitStack() as stack:
        yield Containers(tmp_path, stack)


@pytest.mark.slow
def test_the_manuals_steps_lead_to_a_capture_by_the_station(containers):
    assert not any(containers.is_healthy(name) for name in ("db", "api", "vna"))
    vna = containers.up("vna")
    with containers.database():
        eventually(lambda: containers.is_healthy("db"))
        first_token = re.search(r"compose run --rm -T api ([\w -]+)", MANUAL)[1].split()
        assert "password" in containers.run("api", first_token, PGPASSWORD="wrong").stderr
        made = containers.run("api", first_token)
        assert made.returncode == 0, made.stderr
        assert not containers.is_healthy("station")

        api, station = containers.up("api"), containers.up("station")
        for name in ("vna", "api", "station"):
            eventually(lambda name=name: containers.is_healthy(name), 120)
        token = made.stdout.strip()
        script = re.search(r"```sh\n(post\(\).*?)```", MANUAL, re.DOTALL)[1]
        posted = containers.execute("api", ["bash", "-ec", script], HALFWAVE_TOKEN=token)
        assert posted.returncode == 0, posted.stderr

        (published,) = SERVICES["api"]["ports"]
        with lab_at(containers.moved(f"http://{published.rpartition(':')[0]}")) as lab:
            lab.get("/captures", 401)
            lab.http.headers["authorization"] = f"Bearer {token}"
            capture = lab.ended(*lab.get("/captures")["items"])
            assert really(lab, {"id": capture["sweep_id"]}) == "thru"
            assert lab.get("/instruments/vna")["station"] == "bench"
        station.terminate()
        assert (station.wait(60), vna.poll()) == (0, None)
    assert (containers.is_healthy("api"), api.poll()) == (False, None)


def test_nothing_is_root_open_or_without_a_password_by_default():
    assert instruction("USER") == ["halfwave"]
    assert not any({"user", "privileged"} & service.keys() for service in SERVICES.values())
    assert [p for s in SERVICES.values() for p in s.get("ports", [])] == ["127.0.0.1:8000:8000"]
    settings = [item for s in SERVICES.values() for item in s.get("environment", {}).items()]
    passwords = [value for key, value in settings if "PASSWORD" in key]
    assert len(passwords) == 3 and all(p.startswith("${POSTGRES_PASSWORD:?") for p in passwords)


def test_the_build_is_given_the_packages_sources_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    needed = {"constraints.txt", "pyproject.toml", "setup.py", project["project"]["readme"]}
    needed |= set(FOLDERS)
    rules = (ROOT / ".dockerignore").read_text(encoding="utf-8").splitlines()
    assert "*" in rules and {rule[1:] for rule in rules if rule.startswith("!")} == needed
