import pytest

from tests.service.lab import STANDARDS

THRU, LINE = STANDARDS


def test_a_fixture_reads_back_with_typed_values_in_si_units(lab):
    lab.fixture("µstrip <b>", [THRU, LINE | {"length_m": "15 mm"}], band_hz=["0.1GHz", 14e9])
    fixture = lab.get("/fixtures/µstrip <b>")
    assert fixture["standards"][1]["length_m"] == pytest.approx(0.015)
    assert fixture["band_hz"] == [0.1e9, 14e9]
    assert fixture["threshold"] == 2


def test_a_fixture_that_makes_no_sense_is_refused_with_the_cause(lab):
    for change, cause in [
        ({"standards": [THRU | {"length_m": 0.025}, LINE]}, "longer than the thru"),
        ({"standards": [LINE]}, "exactly one thru"),
        ({"standards": [THRU, LINE, LINE]}, "Two standards are named 'line'"),
        ({"standards": [THRU, LINE | {"length_mm": 25}]}, "length_mm: there is no such field"),
        ({"standards": [THRU, LINE | {"length_m": "25"}]}, "unit"),
        ({"standards": [THRU, LINE | {"select": {"commands": ["A\n*RST"]}}]}, "commands"),
        ({"band_hz": [2e9, 1e9]}, "lower frequency"),
        ({"threshold": 0.5}, "threshold"),
        ({"name": "a/b"}, "slash"),
    ]:
        assert cause in lab.post("/fixtures", 422, **{"name": "a", "standards": STANDARDS} | change)
    assert lab.get("/fixtures")["items"] == []


def test_names_are_unique_and_unknown_ones_are_named(lab):
    lab.fixture()
    assert "already" in lab.post("/fixtures", 409, name="kit", standards=STANDARDS)
    assert "'other'" in lab.get("/fixtures/other", 404)
    assert "It has 'thru', 'line'" in lab.upload("lien", b"x", 404)
    assert "NUL" in lab.get("/fixtures/a%00b", 400)


def test_a_change_leaves_the_other_settings_alone(lab):
    lab.fixture(threshold=3, repeatability=0.01, rules={"margin": {"share": 0.4}})
    fixture = lab.patch("/fixtures/kit", repeatability=None, rules={"margin": {"enabled": False}})
    assert (fixture["threshold"], fixture["repeatability"]) == (3, None)
    assert fixture["rules"]["margin"]["share"] == 0.4
    assert not fixture["rules"]["margin"]["enabled"]
    assert "longer" in lab.patch("/fixtures/kit/standards/thru", 422, length_m=0.025)
    assert lab.get("/fixtures/kit")["standards"][0]["length_m"] == 0


def test_pages_hold_every_item_once(lab):
    for number in range(5):
        lab.fixture(f"f{number}")
    names, cursor = [], {}
    while cursor is not None:
        page = lab.get("/fixtures", limit=2, **cursor)
        names += [item["name"] for item in page["items"]]
        cursor = page["next"] and {"cursor": page["next"]}
    assert names == ["f4", "f3", "f2", "f1", "f0"]


def test_a_line_may_be_shorter_than_the_thru(lab):
    lab.post("/fixtures", 201, name="short", standards=[THRU, LINE | {"length_m": "-3.5mm"}])
    assert lab.get("/fixtures/short")["standards"][1]["length_m"] == -0.0035
    assert "Only a line" in lab.patch("/fixtures/short/standards/thru", 422, length_m=-1)
