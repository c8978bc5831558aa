"""Finding, renaming, retiring and deleting, in the browser."""

import re

from playwright.sync_api import expect

from halfwave.simulated_vna import Bench
from tests.service.dashboard.pages import answer, enter, follow, press, refused, sees
from tests.service.lab import STANDARDS


def card(page, title):
    return page.locator(".card", has=page.get_by_role("heading", name=title, exact=True))


def test_a_fixture_is_found_renamed_retired_brought_back_and_deleted(
    page, served_lab, bench, errors
):
    lab, names = served_lab, page.locator(".tile h3")
    lab.fixture(description="On the left bench")
    lab.fixture("spare")
    lab.reconnect(bench)
    page.goto("/")
    page.get_by_label("State").select_option("No data")
    expect(names).to_have_text(["spare"])
    page.get_by_label("Search fixtures").press_sequentially("LEFT b", delay=60)
    sees(page, "No fixture matches.")
    page.get_by_label("State").select_option("Any")
    expect(names).to_have_text(["kit"])
    expect(page).to_have_url("/#/?search=LEFT+b")

    page.goto("/#/fixtures/kit/settings")
    press(card(page, "This fixture"), "Rename")
    enter(page, {"New name": "spare"})
    press(page.get_by_role("dialog"), "Rename")
    expect(page.locator("dialog .notice")).to_contain_text("spare")
    refused(page, errors, 409)
    answer(page, {"New name": "board #1"}, "Rename")
    expect(page.get_by_role("heading", level=1)).to_have_text("board #1")
    press(card(page, "This fixture"), "Retire")
    answer(page, {}, "Retire")
    follow(page, "Overview")
    expect(names).to_have_text(["spare"])
    page.get_by_label("Show").select_option("Retired")
    follow(page, "board #1")
    follow(page, "Settings")
    expect(page.locator(".verdict")).to_contain_text("Retired")
    press(page, "Bring back")
    expect(page.locator(".verdict")).not_to_contain_text("Retired")

    press(card(page, "This fixture"), "Delete")
    press(page.get_by_role("dialog"), "Delete")
    sees(page, "2 sweeps")
    refused(page, errors, 409)
    enter(page, {"Type its name to confirm": "board"})
    press(page, "Delete for good")
    sees(page, "nothing was deleted")
    assert len(lab.sweeps("board %231")) == 2
    answer(page, {"Type its name to confirm": "board #1"}, "Delete for good")
    expect(names).to_have_text(["spare"])
    assert [fixture["name"] for fixture in lab.get("/fixtures")["items"]] == ["spare"]


def test_standards_and_instruments_are_managed_alike(page, served_lab, vna, errors):
    lab = served_lab
    lab.fixture(standards=[*STANDARDS, {"name": "old", "kind": "line", "length_m": 0.01}])
    lab.post("/instruments", name="old", resource=vna.resource)
    for address, records in {
        "fixtures/kit/settings": lambda: lab.get("/fixtures/kit")["standards"][2:],
        "instruments": lambda: lab.get("/instruments")["items"],
    }.items():
        page.goto(f"/#/{address}")
        press(page.get_by_role("row", name=re.compile("^old")).first, "Rename")
        answer(page, {"New name": "new"}, "Rename")
        row = page.get_by_role("row", name=re.compile("^new")).first
        press(row, "Retire")
        answer(page, {}, "Retire")
        expect(row.locator(".badge")).to_have_text("Retired")
        assert [(each["name"], each["retired"]) for each in records()] == [("new", True)]
        press(row, "Bring back")
        expect(row).not_to_contain_text("Retired")
        press(row, "Delete")
        answer(page, {}, "Delete")
        expect(row).to_have_count(0)
        assert records() == []


def test_a_servicing_is_dated_before_a_run_or_at_a_local_time(page, live):
    live.reconnect(Bench(seed=3, slop=10), 2)
    points = {"start_hz": 5e7, "stop_hz": 1e10, "points": 201}
    asked = {"instrument": "vna", "fixture": "kit", "repeats": 2, "sweeps_per_connection": 1}
    run = live.ended(live.post("/runs", 202, **asked, settings=points), "/runs")
    page.goto(f"/#/runs/{run['id']}")
    press(page, "It was serviced before this run")
    answer(page, {"What was done": "New connectors"}, "Mark as serviced")
    assert {sweep["id"] for sweep in live.sweeps() if sweep["history"] == 2} == {*run["sweep_ids"]}
    follow(page, "See the result")
    expect(page.locator(".verdict.ok")).to_be_visible()

    live.fixture("spare")
    page.goto("/#/fixtures/spare/settings")
    press(page, "Mark as serviced")
    answer(page, {"Time": "2024-03-01 14:05"}, "Mark as serviced")
    sees(page, "2024-03-01 14:05:00")
    (servicing,) = live.get("/fixtures/spare/servicings")["items"]
    assert servicing["serviced_at"] == "2024-03-01T08:35:00Z"  # the browser is in India
