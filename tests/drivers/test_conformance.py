"""What every family must do, through PyVISA on a socket."""

import dataclasses
import json
import re

import numpy as np
import pytest

from halfwave.core.errors import InputError
from halfwave.drivers import InstrumentRefusalError, SweepSettings, connect, families
from halfwave.simulated_vna import MODELS
from halfwave.simulated_vna.panel import Span
from tests.drivers.helpers import (
    AS_TEXT,
    EVERYTHING,
    MULTIPORT,
    WITH_SWITCH_TERMS,
    assert_is_last_sweep,
    beyond_calibration,
    capture,
    eventually,
)

NOISE = 5e-3


def test_every_simulated_family_has_a_driver():
    assert set(MODELS) <= set(families())


def test_present_settings_give_the_benchs_truth_and_leave_no_trace(sim):
    sim.bench.connect("line")
    before = sim.snapshot()
    with connect(sim.resource) as vna, vna.preserving_setup():
        sweep = vna.acquire()
    assert (vna.family, vna.identity.serial) == (sim.model, "SIMULATED")
    assert_is_last_sweep(sweep, sim)
    np.testing.assert_allclose(sweep.s, sim.bench.true_s(sweep.frequency_hz), atol=NOISE)
    assert not np.allclose(sweep.s21, sweep.s12, atol=1e-5)
    assert (sweep.switch_terms, sweep.warnings) == (None, ())
    assert vna.read_back.correction_on
    is_named = sim.model not in ("anritsu", "fieldfox", "siglent")
    assert sweep.provenance.correction == ("full" if is_named else "unspecified")
    assert (sweep.provenance.power_dbm, vna.read_back.unanswered) == (-10, ())
    assert vna.read_back.data_format == ("text" if sim.model in AS_TEXT else "float64")
    assert sim.snapshot() == before
    assert sim.refused == []
    assert not any(re.search(r"\*RST|PRES|DEL:ALL", command) for command in sim.commands)
    if sim.model not in ("ena", "librevna", "hp8753", "siglent"):  # No command leaves remote.
        eventually(lambda: not sim.remote)


def test_settings_are_applied_read_back_and_undone(sim):
    before = sim.snapshot()
    sweep, used = capture(sim, EVERYTHING)
    assert_is_last_sweep(sweep, sim)
    np.testing.assert_allclose(sweep.frequency_hz, np.linspace(1e9, 5e9, 51))
    recorded = json.loads(json.dumps(dataclasses.asdict(used)))
    assert recorded | dataclasses.asdict(EVERYTHING) == recorded
    assert (recorded["channel"], recorded["ports"], sweep.warnings) == (1, [1, 2], ())
    assert sim.sweeps[-1].averages == 3
    assert sim.snapshot() == before
    assert sim.refused == []


def test_a_sweep_that_takes_time_is_awaited_with_all_the_operators_averages(start, model):
    sim = start(model, time_scale=0.03 if model == "hp8753" else 1)  # It is 40 times slower.
    with sim.front_panel() as panel:
        panel.channels[1].averaging, panel.channels[1].average_count = True, 4
    with connect(sim.resource) as vna:
        for standard in ("thru", "reflect"):  # An average that was not cleared would blend them.
            sim.bench.connect(standard)
            sweep = vna.acquire()
            assert (sim.sweeps[-1].finished, sim.sweeps[-1].averages) == (True, 4)
            assert_is_last_sweep(sweep, sim)
            np.testing.assert_allclose(sweep.s, sim.bench.true_s(sweep.frequency_hz), atol=NOISE)
    assert vna.read_back.averages == 4


def test_one_average_switches_the_operators_averaging_off(sim):
    with sim.front_panel() as panel:
        panel.channels[1].averaging, panel.channels[1].average_count = True, 16
    before = sim.snapshot()
    assert capture(sim, SweepSettings(averages=1))[1].averages == 1
    assert sim.sweeps[-1].averages == 1
    assert sim.snapshot() == before


def test_an_analyzer_that_was_held_in_another_format_stays_so(sim):
    with sim.front_panel() as panel:
        panel.channels[1].continuous = False
        if sim.model not in ("librevna", "hp8753"):  # An HP cannot be asked for its format.
            panel.data_bits = 64 if sim.model in AS_TEXT else 32
        if sim.model not in ("librevna", "fieldfox"):
            panel.byte_order = "NORM"
        if sim.model in ("pna", "ena", "cmt", "anritsu", "siglent"):
            panel.trigger_source = "EXT"
        if sim.model == "znb":
            panel.channels[1].options["trigger_source"] = "EXT"
    before = sim.snapshot()
    assert_is_last_sweep(capture(sim)[0], sim)
    assert sim.snapshot() == before


def test_a_rounded_or_clamped_setting_is_reported(sim):
    asked = 1e6 if sim.model == "librevna" else 12_345
    sweep, used = capture(sim, SweepSettings(if_bandwidth_hz=asked))
    assert used.if_bandwidth_hz != asked
    assert sweep.warnings == (
        f"The analyzer used if_bandwidth_hz = {used.if_bandwidth_hz:.0f}, not the {asked:.0f} "
        "that was asked for.",
    )


@pytest.mark.parametrize("model", [model for model in MODELS if model != "librevna"])
def test_a_calibration_that_the_settings_switch_off_is_reported_and_comes_back(sim):
    settings = beyond_calibration(sim)
    before = sim.snapshot()
    sweep, used = capture(sim, settings)
    assert not used.correction_on
    assert "switched the analyzer's calibration off" in sweep.warnings[0]
    assert (sweep.switch_terms is not None) == (sim.model in WITH_SWITCH_TERMS)
    assert before["channels"][1]["correction"]
    assert sim.snapshot() == before
    assert sim.refused == []


def test_several_configurations_in_one_block_are_all_undone(sim):
    settings = beyond_calibration(sim)
    before = sim.snapshot()
    with connect(sim.resource) as vna, vna.preserving_setup():
        for step in (SweepSettings(points=11), settings, SweepSettings(start_hz=2e7, stop_hz=3e7)):
            vna.configure(step)
            assert_is_last_sweep(vna.acquire(), sim)
    assert sim.snapshot() == before
    assert sim.refused == []


def test_raw_sweeps_carry_switch_terms_or_say_that_they_lack_them(start, model):
    sim = start(model, calibrated=False)
    before = sim.snapshot()
    sweep, used = capture(sim)
    assert_is_last_sweep(sweep, sim)
    assert not used.correction_on
    assert sim.snapshot() == before
    assert sweep.provenance.correction == ("factory" if model in ("znb", "fieldfox") else "raw")
    if model not in WITH_SWITCH_TERMS:
        assert sweep.switch_terms is None
        assert "Calibrate the analyzer" in sweep.warnings[0]
        return
    truth = sim.bench.true_switch_terms(sweep.frequency_hz)
    np.testing.assert_allclose(sweep.switch_terms.forward, truth.forward, atol=NOISE)
    np.testing.assert_allclose(sweep.switch_terms.reverse, truth.reverse, atol=NOISE)
    np.testing.assert_allclose(sweep.corrected().s, sim.last_sweep.corrected().s, atol=1e-10)
    assert np.abs(sweep.corrected().s - sweep.s).max() > NOISE
    assert sweep.warnings == ()


@pytest.mark.parametrize("model", MULTIPORT)
def test_any_channel_and_port_pair(start, model):
    sim = start(model, ports=4, wiring=(4, 2), channels=2, calibrated=False)
    before = sim.snapshot()
    sweep, used = capture(sim, SweepSettings(points=31, power_dbm=-20), channel=2, ports=(4, 2))
    assert (used.channel, used.ports, len(sweep)) == (2, (4, 2), 31)
    assert_is_last_sweep(sweep, sim)
    if model in WITH_SWITCH_TERMS:
        np.testing.assert_allclose(sweep.corrected().s, sim.last_sweep.corrected().s, atol=1e-10)
    assert sim.snapshot() == before
    assert sim.refused == []


def test_ports_in_reverse_turn_the_sweep_around(sim):
    sweep, _ = capture(sim, ports=(2, 1))
    assert_is_last_sweep(dataclasses.replace(sweep, s=sweep.s[:, ::-1, ::-1]), sim)


@pytest.mark.parametrize("missing", [{"channel": 2}, {"ports": (1, 3)}], ids=["channel", "port"])
def test_a_missing_channel_or_port_is_refused_and_not_created(sim, missing):
    before = sim.snapshot()
    with pytest.raises(InstrumentRefusalError, match=r"channel|port"):
        capture(sim, **missing)
    assert sim.sweeps == []
    assert sim.snapshot() == before


@pytest.mark.parametrize("model", [*MULTIPORT, "librevna", "hp8753"])
def test_a_log_sweep_keeps_its_true_axis(sim):
    with sim.front_panel() as panel:
        panel.channels[1].sweep_type = "LOG"
    sweep, used = capture(sim, SweepSettings(start_hz=1e8, stop_hz=1e9, points=11))
    np.testing.assert_allclose(sweep.frequency_hz, np.geomspace(1e8, 1e9, 11), atol=0.5)
    assert used.sweep_type == "log"


@pytest.mark.parametrize("model", [*MULTIPORT, "hp8753"])
def test_segments_are_read_as_they_are_or_made_linear_for_a_range(sim):
    with sim.front_panel() as panel:
        panel.channels[1].sweep_type = "FSEGM" if sim.model == "anritsu" else "SEGM"
    before = sim.snapshot()
    sweep, used = capture(sim)
    assert_is_last_sweep(sweep, sim)
    assert (used.sweep_type, used.points, used.stop_hz) == ("segmented", 284, 6e9)
    sweep, used = capture(sim, SweepSettings(points=11))
    assert (used.sweep_type, len(sweep)) == ("linear", 11)
    assert "made linear" in sweep.warnings[0]
    assert sim.snapshot() == before


def test_a_frequency_that_two_segments_share_is_kept_once(start):
    sim = start("pna")
    with sim.front_panel() as panel:
        panel.channels[1].sweep_type = "SEGM"
        panel.channels[1].segments = (Span(1e9, 2e9, 3), Span(2e9, 4e9, 3))
    sweep, _ = capture(sim)
    assert list(sweep.frequency_hz) == [1e9, 1.5e9, 2e9, 3e9, 4e9]
    np.testing.assert_allclose(sweep.s, sim.bench.true_s(sweep.frequency_hz), atol=NOISE)
    assert "1 point(s) repeat" in sweep.warnings[0]


def test_a_sweep_of_something_other_than_frequency_is_refused(sim):
    with sim.front_panel() as panel:
        if sim.model in (*MULTIPORT, "hp8753"):
            panel.channels[1].sweep_type = "POW"
        else:
            panel.channels[1].start_hz = panel.channels[1].stop_hz = 1e9
    before = sim.snapshot()
    with pytest.raises(InstrumentRefusalError, match="does not sweep frequency"):
        capture(sim)
    assert sim.snapshot() == before


def test_no_sweep_is_triggered_above_the_power_ceiling(sim):
    before = sim.snapshot()
    with pytest.raises(InputError, match="asked for -5 dBm, above its ceiling of -20 dBm"):
        capture(sim, SweepSettings(power_dbm=-5), max_power_dbm=-20)
    assert not any("-5" in command for command in sim.commands)
    with pytest.raises(InputError, match="is set to -10 dBm, above its ceiling"):
        capture(sim, max_power_dbm=-20)
    assert sim.sweeps == []
    assert capture(sim, SweepSettings(power_dbm=-20), max_power_dbm=-20)[1].power_dbm == -20
    assert sim.snapshot() == before


def test_a_start_above_the_operators_stop_is_refused(sim):
    before = sim.snapshot()
    with pytest.raises(InputError, match="Give both a start and a stop"):
        capture(sim, SweepSettings(start_hz=11e9))
    assert sim.snapshot() == before
