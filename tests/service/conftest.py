import os

import pytest
from fastapi.testclient import TestClient

from benchmarks.fleet import scratch_database
from halfwave.service.api.app import create_app
from halfwave.service.client import Client
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from halfwave.service.store.migrate import open_database
from halfwave.simulated_vna import Bench, SimulatedVna
from tests.needs import missing
from tests.service.lab import SWITCHED, Lab, lab_at


@pytest.fixture
def postgresql_url():
    """A new database on the server that the environment names."""
    server = os.environ.get("HALFWAVE_TEST_POSTGRESQL_URL")
    if not server:
        missing("HALFWAVE_TEST_POSTGRESQL_URL does not name a PostgreSQL server")
    with scratch_database(server) as url:
        yield url


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'halfwave.sqlite3'}"


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def settings(tmp_path, database_url):
    return Settings(port=0, data_dir=tmp_path, database_url=database_url)


@pytest.fixture
def database(settings):
    database = open_database(settings.database())
    yield database
    database.close()


@pytest.fixture
def lab(settings, database):
    """The API alone, in this process: quick, and no job runs."""
    with TestClient(create_app(settings, database), base_url="http://127.0.0.1") as http:
        yield Lab(http)


@pytest.fixture
def bench():
    return Bench(seed=1)


@pytest.fixture
def vna():
    with SimulatedVna(seed=1) as vna:
        yield vna


@pytest.fixture
def service(settings):
    with Service(settings) as service:
        yield service


@pytest.fixture
def live(service, vna):
    """The whole service on a socket, with the instrument `vna` and the switched fixture `kit`."""
    with lab_at(service.url) as lab:
        lab.post("/instruments", name="vna", resource=vna.resource)
        lab.fixture(standards=SWITCHED)
        yield lab


@pytest.fixture
def client(tmp_path):
    """The Python client of a whole service, on SQLite."""
    settings = Settings(port=0, data_dir=tmp_path / "data", database_url=None)
    with Service(settings) as service, Client(service.url) as client:
        yield client
