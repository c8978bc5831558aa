"""A probe's transcript stands in for its analyzer. Each file in transcripts/ pins one model."""

from dataclasses import replace
from pathlib import Path

import pytest

from halfwave.core.errors import InputError
from halfwave.drivers import probe, replay
from halfwave.drivers.pna import Pna
from halfwave.service.cli.main import main

TRANSCRIPTS = sorted((Path(__file__).parent / "transcripts").glob("*.txt"))
PNA = Path(__file__).parent / "transcripts" / "simulated-N5222B.txt"


@pytest.mark.parametrize("path", TRANSCRIPTS, ids=lambda path: path.stem)
def test_a_kept_transcript(path):
    report = replay(path)
    assert report.passed, report.summary()


@pytest.mark.parametrize("calibrated", [True, False])
def test_every_family_replays_to_the_same_report(start, model, calibrated, tmp_path):
    sim = start(model, calibrated=calibrated)
    with sim.front_panel() as panel:
        panel.channels[1].points = 11
    live = probe(sim.resource, ports=(2, 1))
    sim.close()
    (tmp_path / "t.txt").write_text(live.bug_report(), "utf-8")
    again = replay(tmp_path / "t.txt")
    assert again.passed, again.summary()
    assert replace(again, checks=again.checks[:-1], transcript=()) == replace(live, transcript=())


def test_the_probe_says_what_the_data_are_and_what_went_unanswered(start, tmp_path, capsys):
    sim, path = start("pna"), str(tmp_path / "t.txt")
    sim.inject("refuse", on="FSIM", times=None)
    sim.inject("no_reply", on="SWE:TIME?", times=None)
    for arguments in ([sim.resource, "--transcript", path], ["--replay", path]):
        assert main(["probe", *arguments]) == 0
        lines = capsys.readouterr().out.splitlines()
        assert {
            "data             fully calibrated (Full 2 Port(1,2)), 50 Ω, -10 dBm",
            "unanswered       SENS1:SWE:TIME?",
            "unanswered       CALC1:FSIM:STAT?",
        } <= set(lines)
    assert main(["probe"]) == main(["probe", sim.resource, "--replay", path]) == 2


def test_a_driver_that_sends_a_command_never_seen_fails(monkeypatch):
    monkeypatch.setattr(Pna, "delete_command", "CALC{c}:MEAS:DEL '{name}'")
    check = replay(PNA).checks[-1]
    assert not check.passed
    assert "not seen to take CALC1:MEAS:DEL" in check.detail


def test_a_driver_that_makes_other_data_of_the_replies_fails(monkeypatch):
    read = Pna.read_parameter
    monkeypatch.setattr(Pna, "read_parameter", lambda *arguments: read(*arguments).conj())
    check = replay(PNA).checks[-1]
    assert (check.passed, check.detail[:8]) == (False, "sums was")


def test_a_driver_that_gains_an_optional_query_still_passes(monkeypatch):
    monkeypatch.setattr(Pna, "commands", replace(Pna.commands, rf_output="OUTP:NEW"))
    report = replay(PNA)
    assert (report.passed, report.unanswered) == (True, ("OUTP:NEW?",))


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_a_transcript_that_went_through_an_editor(tmp_path, encoding, newline):
    path = tmp_path / "t.txt"
    path.write_text(PNA.read_text("utf-8"), encoding, "replace", newline)
    assert replay(path).passed


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: "", "not a whole transcript"),
        (lambda text: text[: text.index("# found")], "not a whole transcript"),
        (lambda text: text.replace("= block ", "= block !"), r"Line \d+ .* is damaged"),
        (lambda text: text.replace('"channel": 1', '"channel": "x"'), "channel must be"),
        (lambda text: text.replace('"driver": null', '"driver": []'), "name .* is damaged"),
        (lambda text: " 0.1 < 1\n" + text, "Line 1 "),
    ],
)
def test_a_damaged_transcript_is_refused(tmp_path, damage, words):
    (tmp_path / "t.txt").write_text(damage(PNA.read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=words):
        replay(tmp_path / "t.txt")
    with pytest.raises(InputError, match="cannot be read"):
        replay(tmp_path / "absent.txt")
