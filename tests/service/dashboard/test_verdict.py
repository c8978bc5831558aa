"""The dashboard shows the service's verdict, and works out none of its own."""

import gzip

import numpy as np
import pytest
from playwright.sync_api import expect

from halfwave.core.units import DB_PER_NEPER
from halfwave.simulated_vna import Bench
from tests.service.dashboard.pages import drawn, follow, plot, sees
from tests.service.lab import measured_file
from tests.service.test_one_verdict import CASES
from tests.service.test_released import RELEASES

WORDS = {"ok": "Good", "warning": "Warning", "critical": "Critical", "unknown": "Unknown"}


def fill(lab, state):
    options, count, declared, grid_hz = CASES[state]
    bench = Bench(1, **options)
    lab.fixture(state, repeatability=declared)
    for name in ("thru", "line") * count:
        lab.upload(name, measured_file(bench, name, grid_hz), fixture=state)
    return lab.latest(state)


def column(page, title):
    table = page.locator("table", has=page.get_by_role("columnheader", name=title, exact=True))
    expect(table).to_be_visible()
    place = table.locator("th").all_text_contents().index(title) + 1
    return table.locator(f"td:nth-child({place})").all_text_contents()


def test_each_page_gives_the_state_that_the_api_gives(page, served_lab):
    analyses = {state: fill(served_lab, state) for state in CASES}
    page.goto("/")
    expect(page.locator(".tile")).to_have_count(4)
    for state, analysis in analyses.items():
        assert analysis["verdict"]["state"] == state
        tile = page.locator(f".tile[data-key='{state}']")
        expect(tile.locator(f".badge.{state}")).to_have_text(WORDS[state])
        expect(tile).to_contain_text(analysis["verdict"]["summary"])
    for state, analysis in analyses.items():
        for address in (f"fixtures/{state}/loss", f"analyses/{analysis['id']}"):
            page.evaluate("document.querySelector('main').replaceChildren()")
            page.goto(f"/#/{address}")
            expect(page.locator("main .notice").first).to_have_attribute("data-state", state)
            words = WORDS[state] + analysis["verdict"]["summary"]
            expect(page.locator(f".verdict.{state}")).to_have_text(words)


def test_the_bound_and_what_is_trusted_are_shown(page, served_lab):
    analysis = fill(served_lab, "critical")
    ghz, trusted = np.array(analysis["frequency_hz"]) / 1e9, np.array(analysis["trusted"])
    bound = np.array(analysis["alpha_error_np_per_m"]) * DB_PER_NEPER
    assert trusted.any() and not trusted.all()
    page.goto("/#/fixtures/critical")
    assert drawn(page, "Loss", "Error bound")[1][: ghz.size] == pytest.approx(
        analysis["loss_db_per_m"] + bound
    )
    for name, points in {"Trusted": trusted, "Not trusted": ~trusted}.items():
        x = drawn(page, "Loss", name)[0]
        inside = (np.array(x[::5])[:, None] <= ghz) & (ghz <= np.array(x[2::5])[:, None])
        assert (inside.any(axis=0) == points).all()
    assert drawn(page, "Error bound", "Bound")[1] == pytest.approx(bound)
    assert max(filter(None, drawn(page, "Error bound", "Reconnection")[1])) == pytest.approx(
        max(analysis["alpha_error_reconnection_np_per_m"]) * DB_PER_NEPER
    )
    assert drawn(page, "Repeatability", "Reflections")[1] == analysis["reflection_repeatability"]
    bands = sorted(analysis["critical"], key=lambda band: -band["error_share"])
    assert bands != analysis["critical"]
    assert column(page, "Order") == [f"{band['order']} × λ/2" for band in bands]

    page.get_by_role("button", name="Budget", exact=True).last.press("Enter")
    expect(page.locator("#help:visible")).to_contain_text("The largest ρ")
    page.keyboard.press("Escape")
    expect(page.locator("#help")).to_be_hidden()

    follow(page, "Loss table")
    points = served_lab.get(f"/analyses/{analysis['id']}/loss")["points"]
    assert column(page, "Trusted") == ["Yes" if point["trusted"] else "No" for point in points]
    shown = [float(text) for text in column(page, "± bound")]
    assert shown == pytest.approx([point["loss_error_db_per_m"] for point in points], rel=0.05)
    follow(page, "Trends")
    used = drawn(page, "Tolerance used", "Error bound")[1]
    assert used[-1] == analysis["verdict"]["tolerance_used"]


class TestTheFirstRelease:
    @pytest.fixture
    def database_url(self, tmp_path):
        path = tmp_path / "released.sqlite3"
        path.write_bytes(gzip.decompress((RELEASES[0] / "database.sqlite3.gz").read_bytes()))
        return f"sqlite:///{path.as_posix()}"

    def test_an_analysis_without_a_bound_is_neither_trusted_nor_condemned(self, page, served_lab):
        analysis = served_lab.get("/fixtures/kit/analyses")["items"][-1]
        assert analysis["verdict"]["cause"] == "not_bounded"
        page.goto(f"/#/analyses/{analysis['id']}")
        expect(page.locator(".verdict")).to_have_attribute("data-state", "unknown")
        assert drawn(page, "Loss", "Raw")
        expect(plot(page, "Error bound")).to_have_count(0)
        expect(page.locator(".key.critical, .key.ok")).to_have_count(0)
        (run, *_) = served_lab.get("/runs", state="done")["items"]
        for address, text in {
            "": "Points trusted",
            "fixtures/kit/loss": "Loss and permittivity",
            "fixtures/kit/trends?span=all": "Latest analyses",
            f"runs/{run['id']}": "No verdict",
        }.items():
            page.goto(f"/#/{address}")
            sees(page, text)
            for nothing in ("NaN", "undefined", "null"):
                expect(page.get_by_role("main")).not_to_contain_text(nothing)
