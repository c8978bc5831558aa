import io

import pytest

from halfwave.core.errors import InputError
from halfwave.service.cli.main import main
from halfwave.service.jobs import execution
from halfwave.service.maintenance.integrity import check
from halfwave.service.store import tokens
from tests.service.lab import measured_file
from tests.service.managing import (
    KIT,
    add_everything,
    add_instrument,
    add_kit,
    measured,
    open_places,
    stored,
)


def delete(lab, path, status=204, **params):
    return lab.call("DELETE", path, status, params=params)


def logged(lab, type):
    change = lab.get("/changes")["items"][0]
    (event,) = [event for event in change["events"] if event["type"] == type]
    return change["actor"], event["deleted"]


def test_what_was_never_used_is_deleted_at_once_and_frees_its_name(lab):
    lab.fixture()
    lab.post("/fixtures/kit/servicings")
    lab.upload("thru", b"not a sweep", 422)
    lab.post("/fixtures/kit/standards", name="typo", kind="line", length_m="3mm")
    add_instrument(lab)
    lab.post("/instruments/zvna/checks", 202)
    for path in ("/fixtures/kit/standards/typo", "/fixtures/kit", "/instruments/zvna"):
        delete(lab, path)
        delete(lab, path, 404)
    assert lab.fixture()["history"] == 1


def test_a_fixture_with_data_is_asked_for_twice_by_an_admin_and_leaves_no_row(lab, database):
    with database.write() as session:
        keys = {role: tokens.create(session, f"{role}-bot", role) for role in ("operate", "admin")}
    add_everything(lab)
    job = lab.get("/jobs")["items"][0]
    before = stored(database)
    analyses = len(lab.get(f"{KIT}/analyses")["items"])

    lab.http.headers["authorization"] = f"Bearer {keys['operate']}"
    refusal = delete(lab, KIT, 409)
    for words in (f"3 sweeps, {analyses} analyses", "1 silence,", "'sole' would be switched off"):
        assert words in refusal
    assert refusal.endswith("?with_data=true.")
    for path in (KIT, f"{KIT}/standards/zlong", "/instruments/zvna"):
        assert "admin" in delete(lab, path, 403, with_data=True)
    assert stored(database) == before

    lab.http.headers["authorization"] = f"Bearer {keys['admin']}"
    delete(lab, KIT, with_data=True)
    actor, counts = logged(lab, "fixture.deleted")
    assert actor == "admin-bot"
    assert counts == {kind: len(before[kind]) for kind in counts} and len(counts) == 7
    left = {table: len(rows) for table, rows in stored(database).items() if rows}
    assert left == {"fixtures": 1, "standards": 2, "instruments": 1, "notifiers": 2, "tokens": 2}
    filters = {n["name"]: (n["enabled"], n["fixtures"]) for n in lab.get("/notifiers")["items"]}
    assert filters == {"sole": (False, ["zkit"]), "both": (True, ["other"])}
    with database.write() as session:  # the engine may still hold its queued job
        assert not execution.begin(session, job["id"])


def test_another_fixtures_analysis_outlives_the_thru_that_it_borrowed(lab, database):
    ours, theirs = (add_kit(lab, name, ("zthru", "zlong")) for name in ("zkit", "other"))
    made = lab.post("/analyses", thru_sweep_id=ours["zthru"], line_sweep_id=theirs["zlong"])
    latest = lab.latest("other")
    assert "fixture 'other'" in delete(lab, KIT, 409)
    delete(lab, KIT, with_data=True)
    assert (lab.get(f"/analyses/{made['id']}"), lab.latest("other")) == (made, latest)
    assert ours["zthru"] in lab.get(f"/analyses/{made['id']}/esf", 404)
    assert not check(database).damage


def test_a_deleted_line_leaves_the_fixture_as_if_it_had_never_had_it(lab, database):
    sweeps = add_everything(lab)
    add_kit(lab, "without", ("zthru", "zshort"))
    path = f"{KIT}/standards/zlong"
    refusal = delete(lab, path, 409)
    assert "1 sweep, 3 analyses" in refusal and "Schedule 'all' would go on" in refusal
    delete(lab, path, with_data=True)
    assert logged(lab, "standard.deleted")[1].items() >= {("sweeps", 1), ("schedules", 1)}
    assert open_places(lab) == open_places(lab, "without")
    assert lab.latest("zkit")["alpha_np_per_m"] == lab.latest("without")["alpha_np_per_m"]
    assert len(lab.get(f"{KIT}/trend")["items"]) == 1
    assert lab.get("/schedules/all")["standards"] == ["zthru", "zshort"]
    rows = stored(database)
    assert not any(sweeps["zlong"][-16:] in str(each) for each in rows.values())
    for table in ("standards", "analyses", "schedules", "silences", "trend_points"):
        assert "zlong" not in str(rows[table]), table
    assert not check(database).damage
    lab.upload("zthru", measured("zthru", 2), fixture="zkit")
    for standard, why in (("zthru", "the thru"), ("zshort", "last line")):
        assert why in delete(lab, f"{KIT}/standards/{standard}", 409, with_data=True)


def test_a_deleted_instrument_takes_its_jobs_and_schedules_and_no_sweep(lab, database):
    add_everything(lab)
    before = stored(database)
    assert "1 run, 1 job and 3 schedules" in delete(lab, "/instruments/zvna", 409)
    delete(lab, "/instruments/zvna", with_data=True)
    assert logged(lab, "instrument.deleted") == ("local", {"runs": 1, "jobs": 1, "schedules": 3})
    gone = {table: [] for table in ("instruments", "jobs", "runs", "schedules")}
    assert stored(database) == before | gone


def test_the_command_line_asks_for_the_name(client, bench, capsys, monkeypatch):
    def halfwave(command, typed="", exits=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        assert main([*command.split(), "--url", client.url]) == exits
        return "".join(capsys.readouterr())

    client.create_fixture("kit", {"thru": 0, "line": "25mm", "b": "9mm"})
    client.add_instrument("vna", "TCPIP::127.0.0.1::9::SOCKET", station="away")
    for standard in ("thru", "line"):
        client.upload("kit", standard, measured_file(bench, standard))
    halfwave("rename fixture kit fr4")
    halfwave("rename standard fr4 line a")
    halfwave("retire instrument vna")
    halfwave("retire fixture fr4")
    assert halfwave("status").split() == ["No", "fixtures.", "No", "instruments."]
    assert [fixture.name for fixture in client.overview(retired=True, search="FR")] == ["fr4"]
    halfwave("retire fixture fr4 --undo")
    halfwave("delete instrument vna")
    assert "type" not in halfwave("delete standard fr4 thru", "thru\n", exits=2)
    assert "1 sweep" in halfwave("delete standard fr4 a --yes")
    with pytest.raises(InputError, match="cannot be a name"):
        client.delete_standard("fr4", "..", with_data=True)
    assert "--yes" in halfwave("delete fixture fr4", exits=2)
    assert "nothing was deleted" in halfwave("delete fixture fr4", "y\n", exits=2)
    assert len(client.sweeps("fr4")) == 1
    assert "is deleted" in halfwave("delete fixture fr4", "fr4\n")
    assert client.fixtures() == client.instruments() == []
