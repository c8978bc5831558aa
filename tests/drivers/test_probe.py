import pytest

from halfwave.drivers import probe
from halfwave.service.cli.main import main


def outcome(report):
    return {check.name: check.passed for check in report.checks}


def test_every_family_passes_and_is_left_as_it_was(sim):
    before = sim.snapshot()
    report = probe(sim.resource)
    assert outcome(report) == dict.fromkeys(["identify", "sweep", "text", "fresh", "restore"], True)
    assert (sim.snapshot(), sim.refused) == (before, [])
    sent = [line.split(" > ", 1)[1] for line in report.transcript if line[9:12] == " > "]
    sent = [command for line in sent for command in line.split(";") if command]
    assert sent[:-1] == sim.commands[: len(sent) - 1]


@pytest.mark.parametrize(
    ("fault", "failed"),
    [
        ({"kind": "missing_value"}, "sweep"),
        ({"kind": "short_block", "after": 4}, "text"),
        ({"kind": "ignore", "on": "SEL 'HALFWAVE1_S22'", "after": 1}, "text"),
        ({"kind": "frozen_sweep", "after": 1}, "fresh"),
        ({"kind": "refuse", "on": "MODE CONT", "times": None}, "restore"),
        ({"kind": "ignore", "on": "MNUM 1", "times": None}, "restore"),
    ],
)
def test_each_check_can_fail(start, fault, failed):
    sim = start("pna")
    sim.inject(**fault)
    report = probe(sim.resource, timeout_s=1)
    assert [name for name, passed in outcome(report).items() if not passed] == [failed]
    assert not report.passed


def test_the_command_saves_a_bug_report(start, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sim = start("znb", ports=4, wiring=(3, 4), channels=2)
    assert main(["probe", sim.resource, "--channel", "2", "--ports", "3", "4"]) == 0
    (saved,) = tmp_path.iterdir()
    assert saved.name in capsys.readouterr().out
    text = saved.read_text("utf-8")
    for part in ("pyvisa-py", "ok     restore", "> CALC2:DATA? SDAT", "< block of 6416 bytes"):
        assert part in text


def test_the_command_exits_1_with_a_transcript_when_a_check_fails(start, tmp_path, capsys):
    sim = start("pna", identity="Acme,Toaster,1,1")
    assert main(["probe", sim.resource, "--transcript", str(tmp_path / "t.txt")]) == 1
    assert "FAILED identify" in capsys.readouterr().out
    assert "< Acme,Toaster,1,1" in (tmp_path / "t.txt").read_text("utf-8")


def test_the_command_exits_2_for_bad_input(start, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sim = start("pna")
    assert main(["probe", "vna:5025"]) == 2
    assert main(["probe", sim.resource, "--transcript", "no/such/folder.txt"]) == 2
    sim.close()
    assert main(["probe", sim.resource]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 3
    assert list(tmp_path.iterdir()) == []
