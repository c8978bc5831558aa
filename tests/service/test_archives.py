import io
import zipfile

import pytest

from halfwave.service.cli.main import main
from halfwave.service.store import tables
from halfwave.service.store.fixture_rows import archived_tables
from halfwave.simulated_vna import Bench
from tests.service.lab import SWITCHED, everything, opened


@pytest.fixture
def elsewhere(tmp_path):
    """Another installation, whose fixture `kit` has had a life."""
    with opened(f"sqlite:///{tmp_path / 'elsewhere.sqlite3'}") as lab:
        bench = Bench(seed=3, slop=10)
        lab.fixture(standards=SWITCHED, threshold=2.5)
        lab.fixture("other")
        lab.reconnect(bench, fixture="other")
        lab.reconnect(bench)
        lab.post("/fixtures/kit/servicings", note="new launches")
        bad, *_ = lab.reconnect(bench, 3)
        lab.call("PUT", f"/sweeps/{bad['id']}/exclusion", 200, json={"reason": "loose"})
        lab.post(f"/alerts/{lab.alerts()[0]['id']}/acknowledge", 200, note="seen")
        yield lab


def repacked(archive, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as old, zipfile.ZipFile(packed, "w", 8) as new:
        for name in old.namelist():
            if (data := change(name, old.read(name))) is not None:
                new.writestr(name, data)
    return packed.getvalue()


@pytest.mark.slow
def test_a_fixture_moves_without_loss_and_goes_on_working(lab, elsewhere, bench):
    lab.fixture("already here")
    lab.reconnect(bench, fixture="already here")
    lab.call("POST", "/archives", 201, content=elsewhere.get("/fixtures/kit/archive").content)
    assert everything(lab) == everything(elsewhere)
    again = lab.get("/fixtures/kit/archive").content
    assert "has that fixture already" in elsewhere.call("POST", "/archives", 409, content=again)
    for each in (lab, elsewhere):
        each.reconnect(Bench(seed=4))
    assert lab.latest()["sensitivity"] == elsewhere.latest()["sensitivity"]


@pytest.mark.slow
def test_a_damaged_archive_imports_nothing(lab, elsewhere):
    archive = elsewhere.get("/fixtures/kit/archive").content

    def edited(member, edit):
        return repacked(archive, lambda name, data: edit(data) if name == member else data)

    for damaged, status, cause in [
        (archive[: len(archive) // 2], 422, "damaged"),
        (edited("manifest.json", lambda _: None), 422, "no archive"),
        (
            edited("manifest.json", lambda d: d.replace(b'revision": "', b'revision": "9')),
            422,
            "newer",
        ),
        (edited("blobs/sweep_blobs/0.data", lambda data: data[:-1] + b"!"), 422, "checksum"),
        (edited("blobs/analysis_blobs/0.data", lambda _: None), 422, "damaged"),
        (edited("rows/standards.jsonl", lambda _: b""), 422, "damaged"),
        (edited("rows/fixtures.jsonl", lambda data: data.replace(b"2.5", b"0.5")), 422, "damaged"),
        (edited("rows/alerts.jsonl", lambda _: b" " * 120 * 2**20), 413, "times its size"),
    ]:
        assert cause in lab.call("POST", "/archives", status, content=damaged)
    assert lab.get("/fixtures")["items"] == []
    lab.fixture()
    assert "another name" in lab.call("POST", "/archives", 409, content=archive)
    assert lab.call("POST", "/archives?name=old", 201, content=archive)["name"] == "old"


def test_export_and_import_at_the_command_line(client, elsewhere, tmp_path):
    sent, back = tmp_path / "sent.zip", tmp_path / "back.zip"
    sent.write_bytes(elsewhere.get("/fixtures/kit/archive").content)
    assert main(["import", str(sent), "--url", client.url]) == 0
    assert main(["export", "kit", str(back), "--url", client.url]) == 0
    with zipfile.ZipFile(sent) as one, zipfile.ZipFile(back) as other:
        assert one.read("rows/sweeps.jsonl") == other.read("rows/sweeps.jsonl")
    assert main(["export", "none", str(tmp_path / "none.zip"), "--url", client.url]) == 2
    assert not list(tmp_path.glob("none*"))


def test_no_archived_row_can_refer_to_one_that_stays_behind():
    archived = archived_tables(tables.metadata)
    assert {key.column.table for table in archived for key in table.foreign_keys} <= set(archived)
    assert {"sweep_blobs", "alert_changes"} < {table.name for table in archived}
