import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from halfwave.service.findings.wording import place
from halfwave.service.pipeline.stored_names import Renaming
from tests.service.lab import SWITCHED, measured_file
from tests.service.managing import (
    KIT,
    add_everything,
    add_instrument,
    add_kit,
    measured,
    start_a_job,
    stored,
)

PATHS = {
    "zlong": f"{KIT}/standards/zlong",
    "zthru": f"{KIT}/standards/zthru",
    "zvna": "/instruments/zvna",
    "zkit": KIT,
}


def test_the_new_name_is_everywhere_and_nothing_else_changes(lab, database):
    add_everything(lab)
    for old, path in PATHS.items():
        before, new = stored(database), f"{old[1:]} µ-2"
        lab.patch(path, name=new)
        expected = {k: sorted(row.replace(old, new) for row in v) for k, v in before.items()}
        assert expected != before
        for table, rows in stored(database).items():
            # An alert's history is a log too, and holds people's own notes.
            assert rows == (before if table == "alert_changes" else expected)[table], (old, table)
    assert lab.get("/changes")["items"][0]["events"][0] == {
        "type": "fixture.renamed",
        "fixture": "zkit",
        "name": "kit µ-2",
    }
    lab.get(KIT, 404)

    def alerts():
        return {(a["id"], a["state"]) for a in lab.alerts(state=None, fixture="kit µ-2")}

    before = alerts()
    lab.upload("long µ-2", measured("zlong", 2), fixture="kit µ-2", reconnected=False)
    assert alerts() == before


def test_an_analysis_across_fixtures_follows_only_the_standard_that_it_used(lab):
    ours, theirs = (add_kit(lab, name, ("zthru", "zlong")) for name in ("zkit", "other"))
    made = lab.post("/analyses", thru_sweep_id=ours["zthru"], line_sweep_id=theirs["zlong"])

    def names():
        now = lab.get(f"/analyses/{made['id']}")
        return now["inputs"]["thru"]["standard"], now["inputs"]["lines"][0]["standard"], now["line"]

    lab.patch("/fixtures/other/standards/zthru", name="unused")
    lab.patch(f"{KIT}/standards/zlong", name="unused")
    assert names() == ("zthru", "zlong", "zlong")
    lab.patch(f"{KIT}/standards/zthru", name="a")
    lab.patch("/fixtures/other/standards/zlong", name="b")
    assert names() == ("a", "b", "b")


def test_a_name_that_is_taken_or_a_running_job_changes_nothing(lab, database):
    add_kit(lab)
    lab.fixture("other")
    add_instrument(lab)
    add_instrument(lab, "twin")
    before = stored(database)
    for old, taken in (("zkit", "other"), ("zlong", "zshort"), ("zvna", "twin")):
        assert f"named {taken!r} already" in lab.patch(PATHS[old], 409, name=taken)
        lab.patch(PATHS[old], 422, name="a/b")
        lab.patch(PATHS[old], name=old)
    lab.patch(KIT, 422, name="new", band_hz=[2e9, 1e9])
    assert stored(database) == before

    job = start_a_job(lab, database)
    for path in (KIT, PATHS["zlong"], PATHS["zvna"], "/instruments/twin"):
        assert job["id"] in lab.patch(path, 409, name="new")
        assert job["id"] in lab.patch(path, 409, retired=True)
        assert job["id"] in lab.call("DELETE", f"{path}?with_data=true", 409)


def test_a_rename_and_a_setting_go_in_one_request(lab, bench):
    lab.fixture()
    lab.reconnect(bench)
    fixture = lab.patch("/fixtures/kit", name="new", repeatability=0.2)
    assert (fixture["name"], fixture["repeatability"]) == ("new", 0.2)
    lab.patch("/fixtures/new/standards/line", name="26mm", length_m="26mm")
    assert (lab.latest("new")["line"], lab.latest("new")["length_m"]) == ("26mm", 0.026)
    lab.upload("line", measured_file(bench, "line"), 404, fixture="new")


def test_captures_follow_a_renamed_bench(client, vna):
    client.add_instrument("vna", vna.resource)
    client.create_fixture("kit", SWITCHED)
    client.capture("vna", "kit", "thru")
    client.rename_instrument("vna", "pna #1")
    client.rename_standard("kit", "line", "25 mm")
    client.rename_fixture("kit", "50% kit?")
    client.capture("pna #1", "50% kit?", "25 mm")
    assert {sweep.instrument for sweep in client.sweeps("50% kit?")} == {"pna #1"}
    assert client.analysis("50% kit?").line == "25 mm"


NAMES = st.text("ab'\" .:(µ", min_size=1, max_size=4).filter(lambda name: name == name.strip())


@settings(max_examples=150, derandomize=True, deadline=None)
@given(old=NAMES, new=NAMES)
def test_a_fixture_and_a_line_of_one_name_are_told_apart(old, new):
    text = place(old, old)
    assert Renaming("fixture", old, new).sentence(text) == place(new, old)
    assert Renaming("standard", old, new).sentence(text) == place(old, new)


@pytest.mark.parametrize(
    ("text", "renamed"),
    [
        ("Line 25 mm: it is noisy.", "Line b: it is noisy."),
        ("The repeats of line 25 mm differ.", "The repeats of line b differ."),
        ("Line 25 mm old: it is noisy.", None),
        ("A line 25 mm long would cover this band.", None),
    ],
)
def test_a_name_without_quotes_is_replaced_only_where_it_is_one(text, renamed):
    assert Renaming("standard", "25 mm", "b", ["25 mm old"]).sentence(text) == (renamed or text)
