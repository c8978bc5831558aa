import sqlite3
from contextlib import closing
from datetime import timedelta

from sqlalchemy import delete, select, update

from halfwave.service.cli.main import main
from halfwave.service.maintenance import housekeeping
from halfwave.service.maintenance.retention import remove_older
from halfwave.service.store.analyses import AnalysisBlobRow
from halfwave.service.store.base import now
from halfwave.service.store.events import EventRow
from halfwave.service.store.jobs import JobRow
from halfwave.service.store.sweep_data import SweepBlobRow
from halfwave.simulated_vna import Bench
from tests.service.delivery.receivers import refusing_port
from tests.service.lab import everything, measured_file, opened


def lived_in(lab):
    lab.fixture()
    lab.reconnect(Bench(seed=3, slop=10), 2)
    with refusing_port() as port:  # its station never runs
        resource = f"TCPIP::127.0.0.1::{port}::SOCKET"
        lab.post("/instruments", name="vna", resource=resource, station="bench")
    return lab.submit("thru")


def test_a_backup_taken_while_serving_restores_whole(lab, database_url, tmp_path, bench, capsys):
    waiting = lived_in(lab)
    backup, restored = str(tmp_path / "backup"), f"sqlite:///{tmp_path / 'new/data.sqlite3'}"
    assert main(["backup", backup, "--database-url", database_url]) == 0
    expected = everything(lab)
    lab.reconnect(bench)
    assert main(["backup", backup, "--database-url", database_url]) == 2
    assert main(["restore", backup, "--database-url", database_url]) == 2
    assert "not empty" in capsys.readouterr().err
    assert main(["restore", backup, "--database-url", restored]) == 0
    with opened(restored) as again:
        assert everything(again) == expected
        assert "restored" in again.get(f"/captures/{waiting['id']}")["error"]


def test_one_command_moves_sqlite_into_postgresql(sqlite_url, postgresql_url):
    with opened(sqlite_url) as old:
        lived_in(old)
        assert main(["move", "--database-url", sqlite_url, "--to", postgresql_url]) == 0
        with opened(postgresql_url) as new:
            assert everything(new) == everything(old)
            assert new.get("/instruments/vna")["station"] == "bench"
            for lab in (old, new):
                lab.reconnect(Bench(seed=4))
            assert new.latest()["sensitivity"] == old.latest()["sensitivity"]


def test_a_running_installation_is_not_moved(client, tmp_path, capsys):
    target = f"sqlite:///{tmp_path / 'target.sqlite3'}"
    assert main(["move", "--data-dir", str(tmp_path / "data"), "--to", target]) == 2
    assert "Stop `halfwave serve`" in capsys.readouterr().err


def test_the_check_names_every_damaged_record(lab, database, database_url, tmp_path, capsys):
    lived_in(lab)
    assert main(["check", "--database-url", database_url]) == 0
    assert "4 sweeps, 3 analyses: all sound" in capsys.readouterr().out
    ids = [sweep["id"] for sweep in lab.sweeps()[:2]] + [lab.latest()["id"]]
    with database.write() as session:
        session.execute(
            update(SweepBlobRow).filter_by(sweep_id=ids[0], role="original").values(data=b"x")
        )
        session.execute(delete(SweepBlobRow).filter_by(sweep_id=ids[1], role="arrays"))
        session.execute(update(AnalysisBlobRow).filter_by(analysis_id=ids[2]).values(data=b"x"))
    assert main(["check", "--database-url", database_url]) == 1
    report = capsys.readouterr().out
    assert all(id in report for id in ids) and "3 problem(s)" in report

    backup = str(tmp_path / "backup")
    assert main(["backup", backup, "--database-url", database_url]) == 0
    assert main(["restore", backup, "--data-dir", str(tmp_path / "new")]) == 2
    assert "damaged" in capsys.readouterr().err


def test_no_data_are_not_taken_for_sound_data(tmp_path, capsys):
    empty = tmp_path / "empty"
    with closing(sqlite3.connect(empty)) as database:
        database.execute("CREATE TABLE x (y)")
    for command in (["check"], ["backup", str(tmp_path / "b")], ["restore", str(empty)]):
        assert main([*command, "--data-dir", str(tmp_path / "typo")]) == 2
        assert "no halfwave data" in capsys.readouterr().err


def test_retention_keeps_all_that_an_alert_or_the_next_analysis_rests_on(lab, database):
    lab.fixture()
    bench = Bench(seed=3)
    lab.reconnect(bench, 3)
    lab.post("/fixtures/kit/servicings")
    bench.slop = 10
    lab.reconnect(bench, 2)
    lab.post("/fixtures/kit/servicings")
    bench.slop = 0.1
    lab.reconnect(bench, 2)
    lab.post("/fixtures/kit/standards", name="short", kind="reflect")
    lab.upload("short", measured_file(bench, "reflect"))
    before = everything(lab)

    assert remove_older(database, now() - timedelta(days=1)).sweeps == 0
    foreseen = remove_older(database, now(), dry_run=True)
    assert everything(lab) == before
    assert remove_older(database, now()) == foreseen
    after = everything(lab)
    assert after["sweeps"] == [sweep for sweep in before["sweeps"] if sweep["history"] > 1]
    assert (after["alerts"], after["latest"]) == (before["alerts"], before["latest"])
    rested_on = {step["analysis_id"] for alert in after["alerts"] for step in alert["history"]}
    assert {a["id"] for a in after["analyses"]} >= rested_on - {None} != set()
    assert len(after["trend"]["items"]) == len(before["trend"]["items"])


def test_finished_jobs_and_old_events_are_pruned(lab, database):
    waiting = lived_in(lab)
    old, recent = (lab.post(f"/captures/{lab.submit('line')['id']}/cancel", 200) for _ in "ab")
    long_ago = now() - timedelta(days=100)
    with database.write() as session:
        session.execute(update(JobRow).values(created_at=long_ago))
        session.execute(update(JobRow).filter_by(id=old["id"]).values(finished_at=long_ago))
        session.execute(update(EventRow).values(created_at=long_ago))
    housekeeping.tidy(database)
    assert [job["id"] for job in lab.get("/jobs")["items"]] == [recent["id"], waiting["id"]]
    with database.read() as session:
        assert len(session.scalars(select(EventRow)).all()) == 1
    assert len(lab.sweeps()) == 4
