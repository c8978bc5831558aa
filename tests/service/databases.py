"""New databases for tests: empty ones, and copies of one whose tables were made only once."""

import os
import shutil
import uuid
from contextlib import ExitStack, closing, contextmanager

from sqlalchemy import Engine, create_engine, event
from sqlalchemy.engine.default import DefaultDialect

from halfwave.service.jobs import engine
from halfwave.service.settings import Settings, parse_database_url
from halfwave.service.store.migrate import open_database
from tests.needs import missing


class Databases:
    def __init__(self, folders):
        self._folders, self._exit = folders, ExitStack()
        self._admin, self._templates = None, {}

    def close(self):
        self._exit.close()

    def sqlite(self, folder, *, tables=False, jobs=False):
        """Return the URL of a new database, with the store's `tables` and those of its `jobs`."""
        if tables:
            if ("sqlite", jobs) not in self._templates:
                template = self._folders.mktemp("template")
                _make_tables(self.sqlite(template), jobs)
                self._templates["sqlite", jobs] = template
            shutil.copytree(self._templates["sqlite", jobs], folder, dirs_exist_ok=True)
        return f"sqlite:///{folder / 'halfwave.sqlite3'}"

    @contextmanager
    def postgresql(self, *, tables=False, jobs=False):
        """As `sqlite`, on the server that the environment names. It is dropped afterwards."""
        admin, name = self._server(), f"halfwave_test_{uuid.uuid4().hex}"
        source = ""
        if tables:
            if ("postgresql", jobs) not in self._templates:
                template = self._exit.enter_context(self.postgresql())
                _make_tables(template, jobs)
                self._templates["postgresql", jobs] = parse_database_url(template).database
            source = f"TEMPLATE {self._templates['postgresql', jobs]}"
        with admin.connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name} {source}")
        try:
            yield admin.url.set(database=name).render_as_string(hide_password=False)
        finally:
            with admin.connect() as connection:
                connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")

    def _server(self):
        if self._admin is None:
            url = os.environ.get("HALFWAVE_TEST_POSTGRESQL_URL")
            if not url:
                missing("HALFWAVE_TEST_POSTGRESQL_URL does not name a PostgreSQL server")
            self._admin = create_engine(parse_database_url(url), isolation_level="AUTOCOMMIT")
            self._exit.callback(self._admin.dispose)
        return self._admin


def share_compiled_statements(patch):
    """Compile each query once, not once in each test: SQLAlchemy keeps them engine by engine."""
    compiled = {}
    event.listen(Engine, "engine_connect", lambda c: c.execution_options(compiled_cache=compiled))
    # The dialect, of which each engine has its own, is part of a statement's key.
    patch.setattr(DefaultDialect, "__eq__", lambda self, other: type(self) is type(other))
    patch.setattr(DefaultDialect, "__hash__", lambda self: hash(type(self)))


def _make_tables(url, jobs):
    settings = Settings(database_url=url)
    with closing(open_database(settings.database())) as database:
        if jobs:
            try:
                engine.launch(engine.Context(database, settings))
            finally:
                engine.shut_down()
