"""A lot in the browser, from the first serial number to the printed report."""

import csv
import io

import numpy as np
import pytest
from playwright.sync_api import expect

from halfwave.simulated_vna import PairBench
from tests.service import coupons
from tests.service.dashboard.pages import answer, drawn, enter, follow, plot, press, sees
from tests.service.lab import eventually

INCH_M = 0.0254
LOSSY = "<img src=x> 2"


def test_a_lot_goes_from_the_first_serial_number_to_the_report(page, served_lab, vna):
    lab, bench = served_lab, vna.bench
    lab.post("/instruments", name="vna", resource=vna.resource)
    lab.fixture()
    nominal = coupons.true_loss(bench, [4e9, 8e9]) * INCH_M
    page.goto("/#/fixtures/kit/lots")
    press(page, "Edit limits")
    enter(page, {"Most loss at each frequency": "4 GHz: 0.5"})
    press(page, "Save")
    sees(page, "is no limit")
    typed = f"4 GHz: {1.15 * nominal[0]:.5f} dB/in\n8GHz {1.15 * nominal[1]:.5f} dB/inch"
    answer(page, {"Most loss at each frequency": typed}, "Save")
    stored = [limit["max_loss_db_per_m"] for limit in lab.get("/fixtures/kit")["limits"]]
    np.testing.assert_allclose(stored, 1.15 * nominal / INCH_M, rtol=1e-3)
    expect(page.get_by_label("Loss in")).to_have_value("dB/in")

    def asks_for(standard, serial):
        asked = f"Connect the {standard} of {serial}, then press Enter"
        expect(page.locator(".prompt h2")).to_have_text(asked)

    def measure(serial, times=1):
        for standard in ("thru", "line") * times:
            asks_for(standard, serial)
            bench.connect(standard)
            page.wait_for_timeout(320)  # no hand is as quick as a barcode reader
            page.keyboard.press("Enter")

    def scan(serial):
        page.keyboard.type(f"{serial}\n")

    press(page, "Test a lot")
    answer(page, {"Lot": "L 7", "First serial number": "SN1"}, "Start")
    measure("SN1", 3)
    sees(page, "SN1: Pass")
    scan("SN1")
    sees(page, "is in this lot already")
    bench.change_board(1.3)
    scan(LOSSY)
    asks_for("thru", LOSSY)
    scan("a second scan")  # its blanks and its Enter must not confirm the prompt
    page.wait_for_timeout(320)
    assert len(lab.sweeps()) == 6
    measure(LOSSY)
    sees(page, f"{LOSSY}: Fail")
    truth = coupons.true_loss(bench, [8e9])[0] * INCH_M
    bench.change_board()
    scan("SN3")
    measure("SN3")
    sees(page, "SN3: Pass")

    follow(page, "See the lot")
    sees(page, "2 pass")
    sees(page, "1 fail")
    assert drawn(page, "Loss of each", "Limit") == [[4, 8], pytest.approx(1.15 * nominal, rel=1e-3)]
    x, y = drawn(page, "Loss of each", "SN3")
    assert np.interp(8, x, np.array(y, float)) == pytest.approx(nominal[1], rel=0.02)
    with page.expect_download() as download:
        follow(page, "CSV")
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    assert [(row["sample"], row["result"]) for row in rows] == [
        ("SN1", "pass"),
        (LOSSY, "fail"),
        ("SN3", "pass"),
    ]
    assert float(rows[1]["loss_db_per_inch_at_8_ghz"]) == pytest.approx(truth, rel=0.02)
    with page.expect_popup() as popup:
        follow(page, f"Report of {LOSSY}")
    expect(popup.value.locator("[data-result=fail]").first).to_be_visible()
    sees(popup.value, LOSSY)
    sees(popup.value, "dB/inch")
    expect(popup.value.locator("figure #limits use")).to_have_count(2)
    assert lab.alerts(state=None) == []
    follow(page, "Runs")
    sees(page, f"{LOSSY}, lot L 7")


def test_a_lot_that_is_not_trusted_is_still_in_view(page, served_lab):
    lab = served_lab
    lab.fixture(standards=coupons.STANDARDS, tolerance=0.001, limits=coupons.limits(2))
    coupons.measure(lab, coupons.board(1, slop=3), "SN1", times=3)
    checks = coupons.samples(lab)["SN1"]["checks"]
    assert not any(check["trusted"] for check in checks)
    page.goto("/#/fixtures/kit/lots/L")
    assert drawn(page, "Loss of each", "SN1")
    low, high = plot(page, "Loss of each").evaluate("(plot) => plot.layout.yaxis.range")
    assert all(low < check["loss_db_per_m"] < high for check in checks)


def test_a_pair_is_set_up_shown_and_relabelled(page, served_lab):
    lab = served_lab
    page.goto("/")
    press(page, "New fixture")
    page.get_by_text("Analysis options").click()
    page.get_by_label("Mode").select_option("differential")
    answer(page, {"Name": "kit", "Length of each line": "50 mm"}, "Create")
    lab.patch("/fixtures/kit", limits=coupons.limits(1.25))
    sweeps = coupons.measure(lab, coupons.board(1, kind=PairBench), "SN1", "2612")
    sees(page, "differential, of the ports 1,3:2,4")
    follow(page, "Loss table")
    enter(page, {"Frequencies": "12.89 GHz"})
    press(page, "Update")
    sees(page, "Delta-L style fit")
    expect(page.locator("a[href*='frequency_hz=12.89']")).to_have_text("Report")
    follow(page, "Lots")
    expect(page.get_by_role("row", name="SN1")).to_contain_text("2612")
    follow(page, "2612")
    sees(page, "Mean and spread")

    page.goto(f"/#/sweeps/{sweeps[-1]['id']}")
    press(page, "Change the board")
    answer(page, {"Serial number": "other"}, "Save")
    sees(page, "other, lot 2612")
    assert eventually(lambda: coupons.results(lab))["other"] == "undecided"
