import sqlite3
from contextlib import closing

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from hypothesis import given
from hypothesis.extra import numpy as arrays

from halfwave.service.errors import StartupError
from halfwave.service.settings import parse_database_url
from halfwave.service.store import blobs, tables
from halfwave.service.store.migrate import open_database


def test_the_migrations_build_the_tables_that_the_code_expects(database):
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_a_database_from_a_newer_release_is_refused_untouched(database, settings):
    with database.writer.begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StartupError, match="newer halfwave"):
        open_database(settings.database())
    with database.engine.connect() as connection:
        assert connection.exec_driver_sql("SELECT * FROM alembic_version").all() == [("9999",)]


def test_what_is_not_halfwaves_database_is_refused(tmp_path):
    (tmp_path / "text").write_text("not a database, " * 100)
    with closing(sqlite3.connect(tmp_path / "other")) as other:
        other.execute("CREATE TABLE jobs (x)")
    for name, cause in [
        ("text", "not a database"),
        ("other", "another program"),
        ("text/x", "folder"),
    ]:
        with pytest.raises(StartupError, match=cause):
            open_database(parse_database_url(f"sqlite:///{tmp_path / name}"))


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:secret@localhost/x",
        "mysql://localhost/x?password=secret",
        "sqlite://?password=secret",
        "postgresql://me:a@secret@localhost/x",
        "postgresql://localhost/x&password=secret",
        "postgresql://localhost:5432/x?password=a@secret",
        "sqlite://",
        "secret",
    ],
)
def test_an_unusable_database_url_is_refused_without_its_password(url):
    with pytest.raises(StartupError, match="postgresql://") as refusal:
        parse_database_url(url)
    assert "secret" not in str(refusal.value)


@given(arrays.arrays("f8", arrays.array_shapes()), arrays.arrays("c16", arrays.array_shapes()))
def test_stored_arrays_come_back_bit_for_bit(real, complex_):
    back = blobs.decode(blobs.encode({"real": real, "complex": complex_.T}))
    assert (back["real"].shape, back["real"].tobytes()) == (real.shape, real.tobytes())
    assert back["complex"].tobytes() == np.ascontiguousarray(complex_.T).tobytes()
