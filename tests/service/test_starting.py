"""Odd folders, roles and files at the start; what a restore or a kill leaves; and signals."""

import os
import runpy
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import uuid
from contextlib import ExitStack, closing

import pytest

from halfwave.service.cli import lifetime
from halfwave.service.cli.main import main
from halfwave.service.errors import StartupError
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from halfwave.service.store.database import Database
from halfwave.service.store.events import emit
from halfwave.service.store.migrate import open_database
from halfwave.service.temporary import remove_abandoned, temporary_folder
from tests.service.lab import SWITCHED, eventually, lab_at, opened, served

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.mark.parametrize("damage", ["header", "pages"])
def test_an_odd_folder_works_and_a_damaged_job_database_is_made_again(
    databases, tmp_path, vna, monkeypatch, damage
):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / ("my%20lab #1" + ("?x" if os.name == "posix" else ""))
    databases.sqlite(folder, tables=True, jobs=True)
    settings = Settings(port=0, data_dir=folder, database_url=None)
    jobs = folder / "halfwave.jobs.sqlite3"
    data, kept = jobs.read_bytes(), 0 if damage == "header" else 8192
    jobs.write_bytes(data[:kept] + b"\x55" * (len(data) - kept))
    with Service(settings) as service, lab_at(service.url) as lab:
        lab.post("/instruments", name="vna", resource=vna.resource)
        lab.fixture(standards=SWITCHED)
        assert lab.ended(lab.submit("thru"))["state"] == "done"
    assert list(tmp_path.iterdir()) == [folder]


def test_a_job_database_without_its_tables_is_named(databases, tmp_path, caplog):
    databases.sqlite(tmp_path, tables=True, jobs=True)
    with closing(sqlite3.connect(tmp_path / "halfwave.jobs.sqlite3")) as jobs:
        jobs.execute("DROP TABLE dbos_migrations")
    settings = Settings(port=0, data_dir=tmp_path, database_url=None)
    with pytest.raises(StartupError, match=r"delete .*jobs\.sqlite3"), Service(settings):
        pass
    assert "Traceback" not in caplog.text


def test_postgresql_that_is_not_utf8_or_allows_no_schema_is_refused(databases, tmp_path):
    admin, name = databases._server(), f"halfwave_test_{uuid.uuid4().hex}"
    url = admin.url.set(database=name, username=name, password="pw")
    settings = Settings(port=0, data_dir=tmp_path, database_url=url.render_as_string(False))
    with admin.connect() as connection:
        run = connection.exec_driver_sql
        run(f"CREATE ROLE {name} LOGIN PASSWORD 'pw'")
        try:
            for encoding, cause in [("LATIN1", "needs UTF-8"), ("UTF8", "GRANT CREATE")]:
                options = f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
                run(f"CREATE DATABASE {name} OWNER {name} {options}")
                run(f"REVOKE CREATE ON DATABASE {name} FROM {name}")
                with pytest.raises(StartupError, match=cause), Service(settings):
                    pass
                if encoding == "UTF8":  # the second cure that the message gives
                    with (
                        closing(Database(admin.url.set(database=name))) as owner,
                        owner.writer.begin() as other,
                    ):
                        other.exec_driver_sql(f"CREATE SCHEMA dbos AUTHORIZATION {name}")
                    with Service(settings) as service:
                        assert service.is_serving
                run(f"DROP DATABASE {name} WITH (FORCE)")
        finally:
            run(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
            run(f"DROP ROLE {name}")


@pytest.mark.parametrize("query", ["password=secret", "password=secret&colour=red"])
def test_a_database_that_refuses_is_named_without_its_password(query, tmp_path, capsys, caplog):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me@127.0.0.1:{closed.getsockname()[1]}/lab?{query}"
        assert main(["check", "--database-url", url]) == 2
        settings = Settings(port=0, data_dir=tmp_path, database_url=url)
        with pytest.raises(StartupError) as refusal, Service(settings):
            pass
    said = f"{capsys.readouterr()} {caplog.text} {refusal.value}"
    assert "127.0.0.1" in said and "secret" not in said


def test_after_a_restore_no_event_id_repeats_and_readers_reset(database_url, tmp_path):
    old, backup = f"sqlite:///{tmp_path / 'old.sqlite3'}", str(tmp_path / "backup")
    with opened(old) as lab:
        lab.fixture("a")
        assert main(["backup", backup, "--database-url", old]) == 0
        lab.fixture("b")
    assert main(["restore", backup, "--database-url", database_url]) == 0
    with opened(database_url) as lab:
        for name in "cde":
            lab.fixture(name)
        for place in (1, 2):
            text = lab.get("/events", after=place, duration_s=0).text
            assert "stream.reset" in text
        place = int(text.split("id: ")[1].split()[0])
        lab.fixture("f")
        text = lab.get("/events", after=place, duration_s=0).text
        assert 5 < place < 2**53 and f"id: {place + 1}\nevent: fixture.created" in text


@sqlite_only
def test_the_log_of_sqlite_shrinks(settings, tmp_path):
    with closing(open_database(settings.database())) as database:
        sizes = []
        for size in (12 * 2**20, 1, 1):
            with database.write() as session:
                emit(session, "test", text="x" * size)
            sizes.append((tmp_path / "halfwave.sqlite3-wal").stat().st_size)
    assert sizes[0] > 12 * 2**20 and sizes[-1] <= 8 * 2**20


def test_only_the_folders_of_a_dead_process_are_removed(tmp_path):
    dies = (
        "import os; from halfwave.service.temporary import temporary_folder\n"
        "with temporary_folder('halfwave-restore-'): os._exit(0)"
    )
    with temporary_folder("halfwave-restore-", tmp_path) as live:
        subprocess.run([sys.executable, "-c", dies], env=os.environ | {"TMPDIR": str(tmp_path)})
        old, new = (tempfile.mkdtemp(prefix="halfwave-import-", dir=tmp_path) for _ in range(2))
        (users := tmp_path / "halfwave-import-of-monday").mkdir()
        for folder in (old, users):
            os.utime(folder, (1e9, 1e9))
        assert len(list(tmp_path.iterdir())) == 5
        remove_abandoned(tmp_path)
        assert set(map(str, tmp_path.iterdir())) == {str(live.parent), new, str(users)}


def test_a_hang_up_stops_once_and_not_under_nohup():
    hang_up = getattr(signal, "SIGHUP", None) or signal.SIGBREAK
    before = signal.signal(hang_up, signal.SIG_DFL)
    try:
        with lifetime.stopping_cleanly():
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(hang_up)
            signal.raise_signal(hang_up)
        signal.signal(hang_up, signal.SIG_IGN)
        with lifetime.stopping_cleanly():
            assert signal.getsignal(hang_up) == signal.SIG_IGN
    finally:
        signal.signal(hang_up, before)


def test_ctrl_break_stops_as_sigterm_does(monkeypatch):
    if not hasattr(signal, "SIGBREAK"):  # another signal stands in for it
        monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)
    stopping_cleanly = runpy.run_path(lifetime.__file__)["stopping_cleanly"]
    for number in (signal.SIGTERM, signal.SIGBREAK):
        with stopping_cleanly(), pytest.raises(KeyboardInterrupt):
            signal.raise_signal(number)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGHUP")
@pytest.mark.slow
def test_a_hang_up_restores_the_analyzer_and_a_run_outlives_the_job_database(
    tmp_path, sqlite_url, vna
):
    before = vna.snapshot()
    # A fresh process, with the signal as a terminal leaves it even if the tests run under nohup.
    start = (
        "import signal, runpy; signal.signal(signal.SIGHUP, signal.SIG_DFL); "
        "runpy.run_module('halfwave.service', run_name='__main__')"
    )
    command = [sys.executable, "-c", start, "serve", "--port", "0", "--database-url", sqlite_url]
    with ExitStack() as stack:
        process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(process.kill)
        lab = stack.enter_context(lab_at(process.stdout.readline().split()[4]))
        lab.fixture(standards=SWITCHED)
        lab.post("/instruments", name="vna", resource=vna.resource)
        vna.inject("endless_sweep")
        run = lab.post("/runs", 202, instrument="vna", fixture="kit", repeats=2)
        eventually(lambda: vna.sweeps)
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 0
    assert vna.snapshot() == before
    for path in tmp_path.glob("halfwave.jobs.sqlite3*"):
        path.write_bytes(b"damage" * 1000)
    with served(tmp_path, sqlite_url) as (_, lab):
        assert lab.ended(run, "/runs")["state"] == "done"
        assert len(lab.sweeps()) == 2 * 2 * 2  # standards, repeats, sweeps of a connection
