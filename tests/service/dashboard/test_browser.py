"""Journeys through the dashboard, in Chromium. The `page` fixture checks console and network."""

import re
from dataclasses import replace
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect

from halfwave.core.files import write_touchstone
from halfwave.service.store.tokens import create as create_token
from halfwave.simulated_vna import Bench
from tests.service.dashboard.pages import (
    answer,
    drawn,
    enter,
    follow,
    plot,
    press,
    refused,
    sees,
    x_ranges,
)
from tests.service.lab import eventually, measured_file

HOSTILE = "<img src=x onerror=alert(1)> &amp; %{x} #?'\""


@pytest.fixture
def lab(served_lab):
    return served_lab


def test_swapped_files_are_put_right_and_their_result_explored(page, lab, bench):
    thru, line = (measured_file(bench, standard) for standard in ("thru", "line"))
    lab.fixture("board")
    lab.upload("thru", line, fixture="board")
    lab.upload("line", thru, fixture="board")
    page.goto("/#/fixtures/board")
    sees(page, "look swapped")
    press(page, "Swap thru and line")
    answer(page, {}, "Swap")
    sees(page, "The loss is good to")
    sees(page, "Repeatability inferred, not measured")
    analysis = lab.latest("board")
    for warning in analysis["warnings"]:
        sees(page, warning)
    x, y = drawn(page, "Loss", "Raw")
    assert x == pytest.approx(np.array(analysis["frequency_hz"]) / 1e9)
    assert y == analysis["loss_db_per_m"]
    page.get_by_label("Loss in").select_option("dB/in")
    inches = pytest.approx([loss * 0.0254 for loss in y])
    eventually(lambda: drawn(page, "Loss", "Raw")[1] == inches)

    # Zooming one chart, by keyboard or by mouse, zooms them all.
    plot(page, "Loss").press("+")
    eventually(lambda: x_ranges(page) == [pytest.approx([2.5375, 7.5125])] * 5)
    plot(page, "Loss").scroll_into_view_if_needed()
    box = plot(page, "Loss").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 60, steps=2)
    page.mouse.up()
    eventually(lambda: (r := x_ranges(page)) == [r[0]] * 5 and r[0][1] - r[0][0] < 2)
    with page.expect_download() as download:
        press(page, "Save “Loss” as a picture")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")

    follow(page, "What if")
    page.get_by_label("Size |Δ|").fill("0.2")
    page.get_by_label("Angle of Δ").fill("90")
    esf = lab.get(f"/analyses/{analysis['id']}/esf", magnitude=0.2, angle_deg=90)
    assert drawn(page, "α ESF", "0.2 ∠ 90°")[1] == esf["esf_alpha_per_m"]
    assert drawn(page, "β ESF", "0.2 ∠ 90°")[1] == esf["esf_beta_per_m"]

    # With its line excluded the fixture has no result, and the last one is not left standing.
    follow(page, "Result")
    sees(page, "Provenance")
    line_id = analysis["inputs"]["lines"][0]["sweep_id"]
    lab.call("PUT", f"/sweeps/{line_id}/exclusion", 200, json={"reason": "loose"})
    sees(page, "There is no result")
    expect(plot(page, "Loss")).to_be_hidden()


def test_a_guided_run_from_an_empty_lab_needs_only_enter(page, lab, vna):
    page.goto("/#/instruments")
    press(page, "Add an instrument")
    answer(page, {"Name": "vna", "VISA resource": vna.resource}, "Connect and add")
    press(page, "Test")
    sees(page, "“vna” answers.")
    follow(page, "Runs")
    press(page, "New fixture")
    answer(page, {"Name": "kit", "Length of each line": "25 mm"}, "Create")
    follow(page, "Guided run")
    enter(page, {"Connections of each standard": "2", "Sweeps of each connection": "1"})
    press(page, "Start the run")

    def connect(asked, connected):
        expect(page.locator(".prompt h2")).to_have_text(f"Connect the {asked}, then press Enter")
        vna.bench.connect(connected)
        page.keyboard.press("Enter")

    connect("thru", "thru")
    connect("line", "thru")
    sees(page, "The last sweep was not stored")
    for standard in ("line", "thru", "line"):
        connect(standard, standard)
    (run,) = eventually(lambda: lab.get("/runs", state="done")["items"])
    expect(page.locator(".verdict")).to_contain_text(run["study"]["verdict"]["summary"])
    assert [sweep["standard"] for sweep in lab.sweeps()] == ["line", "thru"] * 2
    follow(page, "See the result")
    sees(page, "Repeatability measured by reconnecting")


def test_an_alert_arrives_live_and_is_acknowledged_by_keyboard(page, lab, service, errors):
    lab.fixture()
    lab.fixture("sound")
    lab.reconnect(Bench(seed=2), 3, fixture="sound")
    page.goto("/")
    sees(page, "No alert is open.")
    expect(page.locator("#tools")).to_contain_text("Live")

    lab.reconnect(Bench(seed=1, slop=10), 3)
    expect(page.locator(".tile").first).to_contain_text("Critical")
    expect(page.locator("#nav .count")).to_have_text("1")
    assert len(lab.alerts(state="firing")) > 3
    page.get_by_role("button", name="Acknowledge").press("Enter")
    expect(page.get_by_label("Note")).to_be_focused()
    page.keyboard.type("New connectors ordered")
    page.keyboard.press("Enter")
    alert = eventually(lambda: lab.alerts(state="acknowledged"))[0]
    assert lab.alerts(state="firing") == []
    assert "New connectors ordered" in [
        c["note"] for c in lab.get(f"/alerts/{alert['id']}")["history"]
    ]

    follow(page.get_by_role("navigation"), "Alerts")
    entry = page.locator("[data-key='kit/verdict']")
    expect(entry).to_contain_text("Acknowledged")
    press(entry, "Silence")
    answer(page, {"For": "2 h"}, "Silence")
    expect(entry).to_contain_text("Silenced until")
    assert all(alert["silenced"] for alert in lab.alerts())
    press(page, "End now")
    expect(entry).not_to_contain_text("Silenced until")

    # Neither a fixture that nobody sweeps, nor a page that is cut off, looks healthy.
    follow(page, "Overview")
    sound = page.locator(".tile[data-key='sound']")
    expect(sound.locator(".badge.ok")).to_have_text("Good")
    page.clock.set_fixed_time("2100-01-01")
    page.reload()
    expect(sound).to_contain_text("not swept lately")
    expect(sound.locator(".ok")).to_have_count(0)
    expect(page.locator("#tools")).to_contain_text("Live")
    assert errors == []
    service.__exit__()
    expect(page.locator("#stale")).to_contain_text("may be out of date")
    expect(page.locator("#tools")).to_contain_text("Not live")
    page.close()
    errors[:] = [error for error in errors if "Failed to load resource" not in error]


def test_every_page_and_form_keeps_names_as_text(page, lab, vna, bench):
    name = quote(HOSTILE, safe="")
    standards = [
        {"name": "thru", "kind": "thru"},
        {"name": HOSTILE, "kind": "line", "length_m": 0.025},
        {"name": "again", "kind": "line", "length_m": 0.026},
    ]
    lab.fixture(HOSTILE, standards, description=HOSTILE, repeatability=0.3)
    lab.post("/instruments", name=HOSTILE, resource=vna.resource)
    for standard, real in (("thru", "thru"), (HOSTILE, "line"), ("again", "line")):
        sweep = lab.upload(standard, measured_file(bench, real), fixture=name, filename=HOSTILE)
    analysis = lab.latest(name)
    page.set_viewport_size({"width": 768, "height": 1024})

    def visit(address):
        page.evaluate("document.querySelector('main')?.replaceChildren()")
        page.goto(f"/#/{address}")
        expect(page.get_by_role("main")).to_contain_text(HOSTILE)
        expect(page.locator("main img, .plot a")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= 768, address

    page.goto("/#/schedules")
    press(page, "New schedule")
    page.get_by_text("More settings").click()
    page.get_by_label("Reconnect through the switch").uncheck()
    answer(page, {"Name": HOSTILE, "Every": "1 d", "Standards": "thru"}, "Save")
    press(page, "Edit")
    answer(page, {"Every": "", "Or at (cron)": "30 6 1 1 *"}, "Save")
    sees(page, "30 6 1 1 *")
    assert lab.get(f"/schedules/{name}")["standards"] == ["thru"]

    follow(page, "Notifiers")
    press(page, "New notifier")
    page.get_by_label("Switched on").uncheck()
    answer(page, {"Name": HOSTILE, "URL": f"{lab.http.base_url}/hook", "Secret": "s" * 32}, "Save")
    press(page, "Edit")
    answer(page, {"Gather repeats for": "90 min"}, "Save")
    notifier = lab.get(f"/notifiers/{name}")
    assert (notifier["quiet_s"], notifier["signed"], notifier["enabled"]) == (5400, True, False)

    visit(f"fixtures/{name}/settings")
    before = lab.get(f"/fixtures/{name}")
    press(page, "Edit settings")
    page.get_by_label("Apply the threshold even where").check()
    enter(page, {"Tolerance": "7.3 %"})
    answer(page, {"Threshold": "3", "Band": "0.1 GHz to 9.87654321 GHz"}, "Save")
    sees(page, "100 MHz – 9.877 GHz")
    press(page, "Edit settings")
    answer(page, {}, "Save")
    press(page.locator("[data-key='again']"), "Edit")
    answer(page, {}, "Save")
    for rule in before["rules"]:
        press(page.locator(f"[data-key='{rule}']"), "Edit")
        answer(page, {}, "Save")
    changes = {"threshold": 3, "band_hz": [1e8, 9876543210], "tolerance": 0.073}
    assert lab.get(f"/fixtures/{name}") == before | changes | {"bare_threshold": True}

    for tab in ("loss", "what-if", "trends", "drift", "sweeps", "alerts"):
        visit(f"fixtures/{name}/{tab}")
    for address in ("", "alerts", "instruments", "runs", "schedules", "notifiers", "changes"):
        visit(address)
    visit(f"sweeps/{sweep['id']}")
    visit(f"plan?fixture={name}")
    press(page, "Plan")
    sees(page, lab.post("/plans", 200, fixture=HOSTILE)["message"])

    visit(f"analyses/{analysis['id']}")
    budgets = plot(page, "Repeatability")
    expect(budgets.locator(".main-svg").first).to_be_visible()
    edge_ghz = (
        next(band["low_hz"] for band in analysis["critical"] if band["line"] == HOSTILE) / 1e9
    )
    budgets.evaluate("(plot, xval) => Plotly.Fx.hover(plot, { xval })", edge_ghz)
    expect(budgets.locator(".hoverlayer")).to_contain_text(f"Budget of {HOSTILE[:12]}")
    with page.expect_popup() as popup:
        follow(page, "Report")
    expect(popup.value.get_by_role("heading", level=1)).to_have_text(HOSTILE)


class TestWithTokens:
    @pytest.fixture
    def settings(self, settings):
        return settings.model_copy(update={"require_token": True})

    @pytest.fixture
    def service(self, tokens, service):
        return service

    @pytest.fixture
    def tokens(self, database):
        with database.write() as session:
            return {role: create_token(session, role, role) for role in ("read", "admin")}

    def test_signing_in_gives_what_the_role_may_do(self, page, tokens, errors):
        page.goto("/#/instruments")
        expect(page.get_by_label("Token")).to_be_focused()
        enter(page, {"Token": "wrong"})
        press(page, "Sign in")
        sees(page, "The token is unknown")
        refused(page, errors, 401)

        add = page.get_by_role("button", name="Add an instrument")
        enter(page, {"Token": tokens["read"]})
        press(page, "Sign in")
        expect(add).to_be_disabled()
        expect(page.get_by_role("link", name="Notifiers")).to_have_count(0)
        assert tokens["read"] not in page.evaluate("document.cookie + JSON.stringify(localStorage)")

        press(page, "Sign out")
        enter(page, {"Token": tokens["admin"]})
        press(page, "Sign in")
        expect(add).to_be_enabled()
        press(page, "Sign out")
        expect(page.get_by_label("Token")).to_be_visible()

        page.goto("/docs#/fixtures/list_fixtures")
        press(page, "Authorize")
        page.locator(".modal-ux input").fill(tokens["read"])
        press(page, "Apply credentials")
        press(page, "Close")
        press(page, "Try it out")
        with page.expect_response(re.compile("/api/v1/fixtures")) as response:
            press(page, "Execute")
        assert response.value.status == 200


def test_a_long_trace_is_thinned_without_losing_a_peak(page, lab, bench):
    frequency_hz = np.linspace(1e9, 11e9, 100_001)
    bench.connect("line")
    sweep = bench.measure(frequency_hz)
    s = sweep.s.copy()
    peaks = np.arange(0, 100_001, 3125)
    s[peaks, 1, 0] *= np.where(np.arange(peaks.size) % 2, 3, 1 / 3)
    lab.fixture()
    stored = lab.upload("line", write_touchstone(replace(sweep, s=s)))
    decibels = 20 * np.log10(np.abs(s[:, 1, 0]))

    page.goto(f"/#/sweeps/{stored['id']}")
    x, y = drawn(page, "Transmission", "S21")
    assert len(x) < 3000
    shown = np.round((np.array(x) - 1) * 1e4).astype(int)
    assert y == pytest.approx(decibels[shown])
    assert set(peaks) <= set(shown)
    for _ in range(7):
        plot(page, "Transmission").press("+")
    eventually(lambda: np.allclose(np.diff(drawn(page, "Transmission", "S21")[0]), 1e-4))

    # On uneven grids with gaps, every column keeps its extremes, and its gap.
    random = np.random.default_rng(1)
    thin = "async (args) => (await import('/static/js/charts/thin.js')).thin(...args)"
    for _ in range(5):
        x, y = np.cumsum(random.exponential(size=1500) ** 2), random.standard_cauchy(1500)
        y[random.random(1500) < 0.05] = np.nan
        low, high = np.quantile(x, [random.uniform(0, 0.3), random.uniform(0.7, 1)])
        kept = np.array(page.evaluate(thin, [x.tolist(), y.tolist(), low, high, 20]))
        assert (np.diff(kept) > 0).all() and kept.size <= 3 * 20 + 2
        column = np.floor((x - low) / (high - low) * 20)
        for number in range(20):
            whole, part = y[column == number], y[kept][column[kept] == number]
            assert np.nanmax(part, initial=-np.inf) == np.nanmax(whole, initial=-np.inf)
            assert np.nanmin(part, initial=np.inf) == np.nanmin(whole, initial=np.inf)
            assert np.isnan(part).any() == np.isnan(whole).any()
