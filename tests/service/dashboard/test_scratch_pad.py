"""Analyse files: a whole kit in one drop, and nothing stored until it is kept."""

import pytest
from playwright.sync_api import expect

from tests.service.dashboard.pages import answer, drawn, enter, follow, plot, press, refused, sees
from tests.service.lab import measured_file

DROP = """(zone, files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
  zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
GUESS = "async (names) => (await import('/static/js/scratch/guess.js')).guess(names)"
KITS = [
    {
        "Gamma_21.s1p": "forward",
        "Gamma_12.s1p": "reverse",
        "LICENSE": "",
        "line_0_0mm.s2p": "thru 0 mm",
        "line_2_5mm.s2p": "line 2.5 mm",
        "trl_line_-3_5mm.s2p": "line -3.5 mm",
        "short_0_0mm.s2p": " 0 mm",
    },
    {"Cascade_line_0200u.s2p": "thru 200 um", "Cascade_line_5250u.s2p": "line 5250 um"},
    {
        "THRU-2.S2P": "thru",
        "line-15mm-3.s2p": "line 15 mm",
        "short line 1p5in.csv": "line 1.5 in",
        "board 3 main.s2p": "line",
        "switch terms.s2p": "switch_terms",
    },
]


def test_files_are_tried_without_a_trace_and_then_kept(page, served_lab, bench, errors):
    lab = served_lab
    page.goto("/")
    sees(page, "Welcome to halfwave")
    follow(page.get_by_role("main"), "Analyse files")
    for kit in KITS:
        guesses = page.evaluate(GUESS, list(kit))
        assert [f"{g['role']} {g['length']}".rstrip() for g in guesses] == list(kit.values())

    names = {"Thru 1": "thru", "Thru 2": "thru", "board_25mm_a": "line", "board b": "line"}
    files = [[f"{name}.s2p", measured_file(bench, real).decode()] for name, real in names.items()]
    page.locator(".drop").evaluate(DROP, [*files, ["notes_3mm.txt", "not a sweep"]])
    enter(page, {"Length of board b.s2p": "25"})
    press(page, "Analyse")
    expect(page.locator(".fault:visible")).to_contain_text("needs a unit")
    expect(page.get_by_label("Length of board b.s2p")).to_be_focused()
    refused(page, errors, 422)
    enter(page, {"Length of board b.s2p": "2.5 cm"})
    press(page, "Analyse")
    expect(page.locator("form .notice")).to_contain_text("notes_3mm.txt")
    refused(page, errors, 422)

    page.get_by_label("Role of notes_3mm.txt").select_option("Leave out")
    press(page, "Analyse")
    sees(page, "(connections: thru 2, line 2)")
    page.get_by_text("Analysis options").click()
    enter(page, {"Tolerance": "15 %"})
    expect(plot(page, "Loss")).to_be_hidden()
    press(page, "Analyse")
    sees(page, "(15 % allowed)")
    summary, loss = page.locator(".verdict").text_content(), drawn(page, "Loss", "Raw")[1]
    assert lab.get("/fixtures")["items"] == lab.get("/alerts")["items"] == []

    press(page, "Keep as a fixture")
    answer(page, {"Name": "board"}, "Keep")
    sees(page, "Provenance")
    expect(page.locator(".verdict")).to_have_text(summary)
    kept = lab.latest("board")
    assert (kept["tolerance"], len(lab.sweeps("board"))) == (0.15, 4)
    assert kept["loss_db_per_m"] == pytest.approx(loss)
