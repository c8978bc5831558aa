"""A long upload leaves SQLite's write lock to others while it is read, written and analysed."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import delete, func, select

from halfwave.service.maintenance.integrity import check
from halfwave.service.pipeline import solving
from halfwave.service.store import new_sweeps, postponing
from halfwave.service.store.shared_blobs import SharedBlobRow, SharedBlobUseRow
from halfwave.simulated_vna import Bench
from tests.service.lab import STANDARDS, measured_file

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
OF_STORAGE = ("id", "fixture", "created_at", "measured_at", "inputs")


@pytest.fixture
def all_is_long(monkeypatch):
    monkeypatch.setattr(postponing, "LOCKED_WORK_S", 0)
    monkeypatch.setattr(new_sweeps, "PIECE_BYTES", 10_000)


def pieces(database):
    with database.read() as session:
        return session.scalar(select(func.count()).select_from(SharedBlobRow))


@sqlite_only
def test_a_change_during_the_analysis_does_not_wait_and_is_not_missed(
    lab, bench, all_is_long, monkeypatch
):
    lab.fixture()
    lab.upload("thru", measured_file(bench, "thru"))
    began, go_on, analyze, lengths_m = threading.Event(), threading.Event(), solving.analyze, []

    def slowly(thru, line, length_m, **options):
        lengths_m.append(length_m)
        began.set()
        assert go_on.wait(30)
        return analyze(thru, line, length_m, **options)

    monkeypatch.setattr(solving, "analyze", slowly)
    with ThreadPoolExecutor() as pool:
        line = pool.submit(lab.upload, "line", measured_file(bench, "line"))
        assert began.wait(30)
        lab.patch("/fixtures/kit/standards/line", length_m="26mm")
        assert [sweep["standard"] for sweep in lab.sweeps()] == ["thru"]
        go_on.set()
    assert line.result()["analysis_ids"] == [lab.latest()["id"]]
    assert (lengths_m, lab.latest()["length_m"]) == ([0.025, 0.026], 0.026)
    assert (len(lab.sweeps()), lab.alerts("setup", state=None)) == (2, [])


@sqlite_only
def test_a_kit_that_wears_gets_the_same_results_and_alerts_either_way(lab, monkeypatch):
    kit = [*STANDARDS, {"name": "short", "kind": "line", "length_m": 0.011}]
    bench = Bench(seed=1, lengths_m={"thru": 0, "line": 0.025, "short": 0.011})
    files = []
    for bench.slop in [0.1] * 5 + [20]:
        files += [(each["name"], measured_file(bench, each["name"])) for each in kit]
    found = []
    for name, locked_work_s in {"quick": 1e9, "long": 0}.items():
        monkeypatch.setattr(postponing, "LOCKED_WORK_S", locked_work_s)
        lab.fixture(name, kit)
        for standard, data in files:
            lab.upload(standard, data, fixture=name)
        result = {key: value for key, value in lab.latest(name).items() if key not in OF_STORAGE}
        alerts = [(each["rule"], each["state"]) for each in lab.alerts(fixture=name, state=None)]
        found.append((result, alerts, len(lab.get(f"/fixtures/{name}/analyses")["items"])))
    assert found[0] == found[1]
    assert found[0][1] and any(band["wear"] for band in found[0][0]["critical"])


def test_a_long_file_comes_back_whole_and_a_refused_one_leaves_nothing(
    lab, database, bench, all_is_long
):
    lab.fixture()
    data = measured_file(bench, "thru")
    thru = lab.upload("thru", data)
    count = pieces(database)
    assert count == -(-len(data) // 10_000) > 1
    assert "cannot be analysed" in lab.upload("line", measured_file(bench, "line", [7e7]), 422)
    lab.upload("thru", b"! the same sweep\n" + data, 200)
    assert pieces(database) == count
    assert len(lab.get("/changes")["items"]) == 3  # the fixture, and the two that were accepted

    archive = lab.get("/fixtures/kit/archive").content
    lab.call("DELETE", "/fixtures/kit", 204, params={"with_data": True})
    assert pieces(database) == 0
    lab.call("POST", "/archives", 201, content=archive)
    assert lab.get(f"/sweeps/{thru['id']}/original").content == data
    assert check(database).damage == []

    with database.write() as session:
        session.execute(delete(SharedBlobUseRow).filter_by(role="original piece 2"))
    assert "checksum" in lab.get(f"/sweeps/{thru['id']}/original", 500)
    assert "piece 2 data are missing" in check(database).damage[0]
