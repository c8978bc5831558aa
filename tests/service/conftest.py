from contextlib import closing

import pytest
from fastapi.testclient import TestClient

from halfwave.service.cli.main import main
from halfwave.service.client import Client
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from halfwave.service.store.migrate import open_database
from halfwave.simulated_vna import Bench, SimulatedVna
from tests.service.databases import Databases, share_compiled_statements
from tests.service.lab import SWITCHED, Lab, app_with_shared_routes, lab_at

pytest.register_assert_rewrite("tests.service.life")


@pytest.fixture(scope="session", autouse=True)
def work_done_once():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("halfwave.service.server.create_app", app_with_shared_routes)
        share_compiled_statements(patch)
        yield


@pytest.fixture(scope="session")
def databases(tmp_path_factory):
    with closing(Databases(tmp_path_factory)) as databases:
        yield databases


@pytest.fixture
def postgresql_url(databases):
    """An empty database on the server that the environment names."""
    with databases.postgresql() as url:
        yield url


@pytest.fixture
def sqlite_url(databases, tmp_path):
    return databases.sqlite(tmp_path)


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, databases, tmp_path):
    """A new database. It is empty, unless `database` or `service` would make its tables anyway."""
    jobs = "service" in request.fixturenames
    tables = jobs or "database" in request.fixturenames
    if request.param == "sqlite":
        yield databases.sqlite(tmp_path, tables=tables, jobs=jobs)
    else:
        with databases.postgresql(tables=tables, jobs=jobs) as url:
            yield url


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
    app = app_with_shared_routes(settings, database)
    with TestClient(app, base_url="http://127.0.0.1") as http:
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
def client(databases, tmp_path):
    """The Python client of a whole service, on SQLite."""
    databases.sqlite(tmp_path / "data", tables=True, jobs=True)
    settings = Settings(port=0, data_dir=tmp_path / "data", database_url=None)
    with Service(settings) as service, Client(service.url) as client:
        yield client


@pytest.fixture
def halfwave(client, capsys, monkeypatch):
    """The command line, in this process, against the service of `client`."""
    monkeypatch.setenv("HALFWAVE_URL", client.url)

    def run(*args, exits=0):
        code = main([str(arg) for arg in args])
        output = capsys.readouterr()
        assert code == exits, output
        return output.out + output.err

    return run
