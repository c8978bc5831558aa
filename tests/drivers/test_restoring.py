"""The set-up comes back after the death of the process, and a sweep outlives a failed restore."""

import json
import subprocess
import sys

import pytest

from halfwave.core.errors import InputError
from halfwave.drivers import BadDataError, RestoreError, SweepSettings, connect
from tests.drivers.helpers import (
    EVERYTHING,
    assert_is_last_sweep,
    beyond_calibration,
    capture,
    eventually,
)


class Death(BaseException):
    pass


def die_at(fatal):
    """Return a transcript that lets nothing more be sent from the `fatal`th command onwards."""
    commands = 0

    def transcript(line):
        nonlocal commands
        commands += line.startswith(">") and "?" not in line
        if commands >= fatal and line.startswith(">"):
            raise Death

    return transcript


@pytest.mark.slow
def test_the_journal_restores_after_death_at_any_command(sim):
    settings = beyond_calibration(sim)
    before = sim.snapshot()
    for fatal in range(1, 200):
        journal = [None]
        try:
            capture(sim, settings, journal=journal.append, transcript=die_at(fatal))
            break
        except Death:
            pass
        with connect(sim.resource) as vna:
            vna.restore(json.loads(json.dumps(journal[-1])))
        assert sim.snapshot() == before, f"after death at command {fatal}"
    assert 15 < fatal < 199
    assert journal[-1] is None
    assert len(journal) <= 10
    assert not any("?" in refused.text for refused in sim.refused)


def test_a_process_that_is_killed_in_mid_sweep(start, tmp_path):
    sim = start("pna")
    before = sim.snapshot()
    sim.inject("endless_sweep")
    script = """
import json, pathlib, sys
from halfwave.drivers import SweepSettings, connect
def journal(saved):
    pathlib.Path(sys.argv[2]).write_text(json.dumps(saved))
with connect(sys.argv[1], timeout_s=120) as vna, vna.preserving_setup(journal):
    vna.configure(SweepSettings(stop_hz=20e9, points=11))
    vna.acquire()
"""
    with subprocess.Popen([sys.executable, "-c", script, sim.resource, tmp_path / "j"]) as process:
        try:
            eventually(lambda: sim.sweeps, within_s=100)
        finally:
            process.kill()
    assert sim.snapshot() != before
    with connect(sim.resource) as vna:
        for _ in range(2):
            vna.restore(json.loads((tmp_path / "j").read_text()))
            assert sim.snapshot() == before


def test_nothing_is_changed_that_the_journal_could_not_record(sim):
    def full_disk(saved):
        if saved is not None:
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        capture(sim, EVERYTHING, journal=full_disk)
    assert [c for c in sim.commands if "?" not in c and " " in c] == []


def test_repeated_sweeps_do_not_grow_the_journal(sim):
    journal = []
    with connect(sim.resource) as vna, vna.preserving_setup(journal.append):
        vna.acquire()
        vna.acquire()
        entries = len(journal)
        for _ in range(3):
            vna.acquire()
        assert len(journal) == entries


def test_a_good_sweep_outlives_a_failed_restore_which_can_be_made_later(sim):
    before, journal = sim.snapshot(), []
    with (
        pytest.raises(RestoreError, match=r"by hand.*401") as caught,
        connect(sim.resource, timeout_s=0.5) as vna,
        vna.preserving_setup(journal.append),
    ):
        vna.configure(EVERYTHING)
        sweep = vna.acquire()
        sim.inject("refuse", on=" 401", times=None)
    assert caught.value.sweep is sweep
    assert_is_last_sweep(sweep, sim)
    assert sim.snapshot()["channels"][1]["start_hz"] == 10e6  # One refusal stops no other step.
    sim.clear_faults()
    with connect(sim.resource) as vna:
        vna.restore(journal[-1])
    assert sim.snapshot() == before


def test_a_step_back_that_has_no_effect_is_noticed(start):
    sim = start("pna")
    sim.inject("ignore", on="POIN 401", times=None)
    with pytest.raises(RestoreError, match="POIN 401 without effect"):
        capture(sim, SweepSettings(points=11))


def test_an_analyzer_that_is_switched_off_keeps_its_journal(start):
    sim, journal = start("pna"), []
    before = sim.snapshot()
    with (
        pytest.raises(RestoreError, match="could not be reached"),
        connect(sim.resource) as vna,
        vna.preserving_setup(journal.append),
    ):
        vna.acquire()
        vna._scpi.timeout_s = 0.1
        sim.close()
    with connect(sim.start().resource) as vna:
        vna.restore(journal[-1])
    assert sim.snapshot() == before


def test_when_both_fail_the_captures_error_is_the_one_raised(start):
    sim = start("pna")
    sim.inject("missing_value")
    sim.inject("refuse", on="POIN 401", times=None)
    with pytest.raises(BadDataError) as caught:
        capture(sim, SweepSettings(points=11))
    assert "not fully put back" in caught.value.__notes__[0]


def test_leaving_the_connection_restores_what_no_block_covered(sim):
    before = sim.snapshot()
    with connect(sim.resource) as vna:
        vna.configure(SweepSettings(points=11))
        with vna.preserving_setup():
            vna.configure(SweepSettings(points=21))
            assert len(vna.acquire()) == 21
        sweep = vna.acquire()
    assert (len(sweep), sweep.warnings) == (11, ())
    assert sim.snapshot() == before


def test_a_saved_setup_is_for_its_own_analyzer_only(start):
    journal = []
    capture(start("pna"), EVERYTHING, journal=journal.append)
    other = start("pna", identity="Keysight Technologies,N5222B,OTHER,A.17.20.07")
    with connect(other.resource) as vna, pytest.raises(InputError, match=r"OTHER.*SIMULATED"):
        vna.restore(journal[-2])


@pytest.mark.parametrize(
    "damage",
    [{"version": 2}, {"undo": 3}, {"undo": [{"order": "x"}]}, {"undo": [{"command": "A\n*RST"}]}],
)
def test_a_damaged_saved_setup_is_refused(start, damage):
    sim = start("pna")
    saved = {"version": 1, "model": "N5222B", "serial": "SIMULATED", "undo": []}
    with connect(sim.resource) as vna, pytest.raises(InputError, match="no set-up that halfwave"):
        vna.restore(saved | damage)
