"""The two promises: released programs keep working, and what a release stored opens whole."""

import copy
import gzip
import json
from contextlib import closing

import pytest

from halfwave.service.cli.main import main
from halfwave.service.maintenance.integrity import check
from halfwave.service.pipeline.intake import take_in
from halfwave.service.settings import parse_database_url
from halfwave.service.store import fixtures, sweep_data, sweeps
from halfwave.service.store.migrate import known_revisions, open_database
from halfwave.service.store.new_sweeps import NewSweep
from tests.released import surface
from tests.released.record import HERE
from tests.service.lab import measured_file, opened
from tests.service.life import findings, key

RELEASES = sorted(HERE.glob("revision-*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def unpacked(release, path):
    path.write_bytes(gzip.decompress((release / "database.sqlite3.gz").read_bytes()))
    return path


def assert_holds(new, old, place):
    """A later release may add fields, and must keep every value."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert name in new, f"{place}.{name} is gone"
            assert_holds(new[name], value, f"{place}.{name}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, (now, then) in enumerate(zip(new, old, strict=True)):
            assert_holds(now, then, f"{place}[{index}]")
    else:
        assert new == old, place


def assert_reads_as_it_did(lab, release, bench, *parts):
    answers = json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))
    for part in parts:
        for path, old in answers[part].items():
            new = lab.get(path)
            if path == "/changes":  # a restore adds its own entry
                new["items"] = new["items"][-len(old["items"]) :]
            assert_holds(new, old, path)
    before = lab.latest()
    lab.upload("thru", measured_file(bench, "thru", before["frequency_hz"]))
    assert lab.latest()["id"] != before["id"]
    assert lab.latest()["repeatability_source"] == "measured"
    fresh = measured_afresh(lab)
    assert state(lab, "kit") == state(lab, fresh)
    said, is_open = findings(lab, fresh), {key(alert) for alert in lab.alerts()}
    firing = {key(alert) for alert in lab.alerts(fixture=fresh)}
    assert firing and firing <= is_open <= firing | {each for each in said if said[each] == "hold"}


def measured_afresh(lab):
    """Give a new fixture the sweeps that count, in their order, and the same pin."""
    lab.fixture("fresh")
    history = lab.get("/fixtures/kit")["history"]
    ids = [s["id"] for s in lab.sweeps()[::-1] if s["history"] == history and not s["excluded_at"]]
    with lab.http.app.state.database.write() as session:
        arrivals = [
            NewSweep(
                standard=row.standard.name,
                sweep=sweep_data.load(session, row),
                source="upload",
                reconnected=row.reconnected,
                identity=row.identity,
            )
            for row in (sweeps.get(session, id) for id in ids)
        ]
        taken = take_in(session, fixtures.get(session, "fresh"), arrivals, keep_unpaired=False)
        copies = {id: each.row.id for id, each in zip(ids, taken.sweeps, strict=True)}
    pinned = [copies[id] for id in lab.get("/fixtures/kit/standards/line/baseline")["sweep_ids"]]
    lab.call("PUT", "/fixtures/fresh/standards/line/baseline", 200, json={"sweep_ids": pinned})
    return "fresh"


def state(lab, name):
    latest = lab.latest(name)
    charts = [lab.get(f"/fixtures/{name}/standards/{each}/baseline") for each in ("thru", "line")]
    return (
        [
            latest[field]
            for field in ("verdict", "repeatability", "alpha_error_np_per_m", "critical")
        ],
        [(chart["state"], len(chart["sweep_ids"]), chart["readings"]) for chart in charts],
    )


def test_the_present_revision_is_recorded():
    assert HERE / f"revision-{max(known_revisions())}" in RELEASES


@each_release
def test_a_released_database_opens_whole(release, tmp_path, bench):
    url = f"sqlite:///{unpacked(release, tmp_path / 'old.sqlite3')}"
    with closing(open_database(parse_database_url(url))) as database:
        assert not check(database).damage
    with opened(url) as lab:
        assert_reads_as_it_did(lab, release, bench, "fixture", "installation")


@each_release
def test_a_released_backup_restores_whole(release, database_url, tmp_path, bench):
    backup = unpacked(release, tmp_path / "backup")
    assert main(["restore", str(backup), "--database-url", database_url]) == 0
    with opened(database_url) as lab:
        assert_reads_as_it_did(lab, release, bench, "fixture", "installation")


@each_release
def test_a_released_archive_imports_whole(release, lab, bench):
    lab.call("POST", "/archives", 201, content=(release / "archive.zip").read_bytes())
    assert_reads_as_it_did(lab, release, bench, "fixture")


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_the_api_keeps_all_that_was_released(lab):
    released, present = json.loads((HERE / "openapi.json").read_bytes()), lab.http.app.openapi()
    assert surface.api_breaks(released, present) == []

    broken = copy.deepcopy(present)
    del broken["paths"]["/api/v1/alerts"]
    del broken["components"]["schemas"]["Alert"]["properties"]["message"]
    broken["components"]["schemas"]["NewFixture"]["required"].append("threshold")
    breaks = "\n".join(surface.api_breaks(released, broken))
    for lost in ("GET /api/v1/alerts: call", ".message: string", "needs threshold"):
        assert lost in breaks


def test_the_commands_and_python_names_keep_all_that_was_released():
    released = (HERE / "names.txt").read_text(encoding="utf-8").splitlines()
    present = [*surface.command_facts(), *surface.python_facts(released)]
    assert surface.name_breaks(released, present) == []

    old = ["f(a b | c", "halfwave serve --port"]
    assert surface.name_breaks(old, ["f(a b c | d", "halfwave serve --port"]) == []
    assert surface.name_breaks(old, ["f(b a | c"]) == old
