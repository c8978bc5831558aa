"""Where one model or firmware departs from its family."""

import socket

import numpy as np
import pytest

from halfwave.core.errors import InputError
from halfwave.drivers import (
    BadDataError,
    CaptureCancelledError,
    InstrumentRefusalError,
    SweepSettings,
    connect,
)
from halfwave.drivers.transport import Transport
from tests.drivers import gateways
from tests.drivers.helpers import (
    SHORT_S,
    ZVA,
    assert_is_last_sweep,
    beyond_calibration,
    capture,
    eventually,
)

FEW = SweepSettings(points=11, averages=2)


def options(sim, **values):
    with sim.front_panel() as panel:
        panel.options.update(values)


def captures_cleanly(sim, settings=FEW, **connection):
    before = sim.snapshot()
    sweep, used = capture(sim, settings, **connection)
    assert_is_last_sweep(sweep, sim)
    assert (sim.snapshot(), sim.refused) == (before, [])
    return sweep, used


@pytest.mark.parametrize(
    ("model", "operator"),
    [
        ("znb", "SOUR:POW2:OFFS 20,CPAD"),
        ("znb", "SOUR:POW1:OFFS 10,ONLY"),
        ("ena", "SOUR:POW:PORT:COUP OFF;:SOUR:POW:PORT2 10"),
        ("cmt", "SOUR:POW:PORT:COUP OFF;:SOUR:POW:PORT1 10"),
        ("anritsu", "SOUR:POW:PORT2 10"),
    ],
)
def test_the_ceiling_sees_the_strongest_port(sim, operator):
    sim.operate(operator)
    with pytest.raises(InputError, match="is set to 10 dBm, above its ceiling of -5"):
        capture(sim, max_power_dbm=-5)
    assert sim.sweeps == []
    assert captures_cleanly(sim)[0].provenance.power_dbm == 10
    if sim.model != "znb":  # An offset may make up for an attenuator, so it stays.
        assert (
            captures_cleanly(sim, SweepSettings(power_dbm=-12), max_power_dbm=-5)[1].power_dbm
            == -12
        )


@pytest.mark.parametrize(
    ("model", "query"), [("znb", "POW2:OFFS?"), ("ena", "POW:PORT2?"), ("anritsu", "POW:PORT2?")]
)
def test_a_port_that_does_not_tell_its_power_is_warned_of(sim, query):
    if sim.model == "ena":
        sim.operate("SOUR:POW:PORT:COUP OFF")
    sim.inject("no_reply", on=query, times=None)
    (warning,) = capture(sim)[0].warnings
    assert warning.startswith("Port 2 did not tell its power")


@pytest.mark.parametrize("model", ["ena", "cmt"])
def test_the_ceiling_sees_the_ports_of_an_analyzer_that_does_not_tell_of_their_coupling(sim):
    sim.operate("SOUR:POW:PORT:COUP OFF;:SOUR:POW:PORT2 10")
    before = sim.snapshot()
    sim.inject("no_reply", on="PORT:COUP?", times=None)
    with pytest.raises(InputError, match="is set to 10 dBm, above its ceiling of -5"):
        capture(sim, max_power_dbm=-5)
    assert capture(sim, SweepSettings(power_dbm=-12), max_power_dbm=-5)[1].power_dbm == -12
    assert sim.snapshot() == before


def test_an_ena_with_one_power_for_all_its_ports_draws_no_warning(start):
    sim = start("ena")
    sim.inject("refuse", on="POW:PORT", times=None)
    sweep, used = capture(sim, SweepSettings(power_dbm=-12))
    assert (used.power_dbm, sweep.warnings) == (-12, ())


def test_a_fieldfox_that_does_not_tell_of_its_levelling_is_warned_of(start):
    sim = start("fieldfox")
    sim.operate("SOUR:POW:ALC HIGH")
    sim.inject("no_reply", on="ALC?", times=None)
    (warning,) = capture(sim, max_power_dbm=-5)[0].warnings
    assert "may be above the ceiling" in warning


def test_a_fieldfox_takes_a_level_only_with_manual_levelling(start):
    sim = start("fieldfox")
    sim.operate("SOUR:POW:ALC HIGH")
    assert captures_cleanly(sim)[1].power_dbm is None
    with pytest.raises(InputError, match="highest power"):
        capture(sim, max_power_dbm=-5)
    sweep, used = captures_cleanly(sim, SweepSettings(power_dbm=-30), max_power_dbm=-5)
    noise = np.std(sweep.s - sim.bench.true_s(sweep.frequency_hz))
    assert (used.power_dbm, noise) == (-30, pytest.approx(1e-3, rel=0.2))
    sim.operate("SOUR:POW:ALC LOW")
    assert "ceiling was not checked" in capture(sim, max_power_dbm=-5)[0].warnings[0]


def test_a_fieldfox_is_given_time_to_hold(start):
    sim = start("fieldfox")
    options(sim, slow_to_hold=True)
    captures_cleanly(sim)


@pytest.mark.parametrize(
    ("model", "identity", "words"),
    [
        ("fieldfox", "Agilent Technologies,N9914A,1,A.07.75", r"A\.07\.75.*too old.*A\.08\.00"),
        ("librevna", "LibreVNA,LibreVNA-GUI,1,1.6.0", r"1\.6\.0.*Install 1\.6\.2"),
        ("librevna", "LibreVNA,LibreVNA-GUI,1,1.6.1-abc", r"Install 1\.6\.2"),
        ("hp8753", "HEWLETT PACKARD,8753ET,0,7.74", "8753ET.*one direction"),
    ],
)
def test_what_cannot_work_is_refused_by_name(start, model, identity, words):
    sim = start(model, identity=identity)
    with pytest.raises(InstrumentRefusalError, match=words):
        capture(sim)
    assert sim.commands == ["*IDN?"]


def test_a_zva_sweeps_only_its_own_channel(start):
    sim = start("znb", identity=ZVA, channels=2)
    captures_cleanly(sim)
    assert {record.channel for record in sim.sweeps} == {1}


@pytest.mark.parametrize("firmware", ["A.07.50.67", "A.08.50.10", "A.09.00.00"])
def test_a_pna_with_old_firmware(start, firmware):
    sim = start("pna", identity=f"Agilent Technologies,E8364B,1,{firmware}", channels=2)
    sim.operate("CALC2:PAR:SEL 'CH2_S11_2'")
    captures_cleanly(sim)
    assert ("SENS1:X?" in sim.commands) == (firmware < "A.09")


def test_a_pna_that_triggers_only_its_active_channel(start):
    sim = start("pna", channels=2, calibrated=False)
    sim.operate("TRIG:SCOP ACT;:CALC2:PAR:MNUM 2")
    captures_cleanly(sim, timeout_s=2)


@pytest.mark.parametrize("is_an_error", [False, True])
def test_a_pna_with_a_titled_trace_and_nothing_selected(start, is_an_error):
    sim = start("pna")
    with sim.front_panel() as panel:
        panel.channels[1].traces[0].options["title"] = "Input match"
        panel.options["no_selection_is_an_error"] = is_an_error
        before = sim.snapshot()
        panel.channels[1].selected = None
    sweep, used = capture(sim, FEW)
    assert_is_last_sweep(sweep, sim)
    assert (sim.snapshot(), used.unanswered, sweep.warnings) == (before, (), ())


@pytest.mark.parametrize("name", ["E5061A", "E5062A"])
def test_an_ena_with_a_plain_trigger_is_not_asked_for_more(start, name):
    captures_cleanly(start("ena", identity=f"Agilent Technologies,{name},1,A.03.00"))


@pytest.mark.parametrize("state", ["WAIT", "WTRG"])
def test_copper_mountains_linux_server(start, state):
    sim = start("cmt")
    options(sim, linux=True, waiting_state=state)
    states = iter(["HOLD"])
    status = sim._interpreter.dialect._trigger_status
    sim._interpreter.dialect.add("TRIGger[:SEQuence]:STATus?", lambda at: next(states, status(at)))
    captures_cleanly(sim)
    sim.operate("FORM:DATA REAL")
    assert captures_cleanly(sim)[1].data_format == "float64"
    assert not any("FORM" in command for command in sim.commands)


def test_copper_mountain_sends_binary_over_hislip(start):
    sim = start("cmt")
    before = sim.snapshot()
    with gateways.hislip(sim) as (resource, _):
        assert capture(resource, FEW)[1].data_format == "float64"
    assert sim.snapshot() == before


@pytest.mark.parametrize("source", ["INT", "EXT"])
@pytest.mark.parametrize("name", ["MS46524B", "ME7868A"])
def test_a_shockline_that_knows_two_trigger_sources(start, name, source):
    sim = start("anritsu", identity=f"ANRITSU,{name},1,V2025.4.3", calibrated=False)
    sim.operate(f"TRIG:SOUR {source}")
    sweep, _ = captures_cleanly(sim)
    assert (sweep.provenance.correction, sweep.switch_terms) == ("factory", None)


def test_nothing_hangs_on_a_vectorstars_words_for_its_language_and_ratios(start):
    sim = start("anritsu", calibrated=False)
    options(sim, language="0", spells_out_ratios=False)
    before = sim.snapshot()
    for _ in range(2):
        with connect(sim.resource) as vna:
            sweeps = [vna.acquire(), vna.acquire()]
        truth = sim.bench.true_switch_terms(sweeps[1].frequency_hz)
        np.testing.assert_allclose(sweeps[1].switch_terms.reverse, truth.reverse, atol=1e-6)
        assert (sim.snapshot(), sweeps[0].warnings) == (before, ())
    options(sim, language="LIGHT")
    with pytest.raises(InstrumentRefusalError, match="emulating LIGHT"):
        capture(sim)


def test_a_librevna_does_not_answer_the_next_client_an_abandoned_opc(start):
    sim = start("librevna")
    sim.inject("endless_sweep")
    with connect(sim.resource) as vna:
        with pytest.raises(CaptureCancelledError):
            vna.acquire(cancelled=lambda: bool(sim.sweeps) and sim.commands[-1] == "*OPC?")
        assert_is_last_sweep(vna.acquire(), sim)


def test_a_librevna_whose_last_client_left_an_opc_behind(start):
    sim = start("librevna")
    sim.inject("endless_sweep")
    with socket.create_connection(("127.0.0.1", sim.port)) as earlier:
        earlier.sendall(b"VNA:ACQ:SINGLE TRUE;*OPC?\n")
        eventually(lambda: sim._interpreter.dialect.status.completion_owed)
    sweep, _ = capture(sim, FEW)
    np.testing.assert_allclose(sweep.s, sim.bench.true_s(sweep.frequency_hz), atol=5e-3)


def test_a_librevna_at_full_span(start):
    sim = start("librevna")
    sim.operate("VNA:FREQ:START 0")
    sweep, used = capture(sim)
    assert (len(sweep), used.start_hz, sweep.warnings) == (
        400,
        15e6,
        ("The point at 0 Hz was left out.",),
    )
    np.testing.assert_allclose(sweep.s, sim.last_sweep.s[1:], atol=1e-5)


def test_a_librevnas_dwell_time_is_waited_for(start):
    sim = start("librevna", time_scale=1)
    sim.operate("VNA:ACQ:DWELL 0.01")
    captures_cleanly(sim, SweepSettings(points=31), timeout_s=SHORT_S)
    assert sim.sweeps[-1].ended_s - sim.sweeps[-1].started_s > 1.5 * SHORT_S


def test_a_librevna_with_no_traces(start):
    sim = start("librevna")
    sim.operate("VNA:TRAC:DEL 0;DEL 0;DEL 0;DEL 0")
    with pytest.raises(InstrumentRefusalError, match=r"no traces\. Add a trace"):
        capture(sim, timeout_s=SHORT_S)


def test_a_librevnas_true_serial_owns_the_journal(start):
    sim, journal = start("librevna", identity="LibreVNA,LibreVNA-GUI,dummy_serial,1.6.2"), []
    capture(sim, FEW, journal=journal.append)
    assert journal[0]["serial"] == "SIMULATED"
    with connect(sim.resource) as vna:
        assert vna.identity.text == "LibreVNA,LibreVNA-GUI,SIMULATED,1.6.2"
        vna.restore(journal[0] | {"serial": "dummy_serial"})  # As the first release saved it.


@pytest.mark.parametrize("sweep_type", ["LINFREQ", "LOGFREQ"])
def test_an_hp_behind_a_gateway(start, sweep_type):
    sim = start("hp8753")
    sim.operate(f"{sweep_type};BR")
    before = sim.snapshot()
    with gateways.vxi11(sim) as (resource, _):
        sweep, _ = capture(resource, FEW)
    assert_is_last_sweep(sweep, sim, text=True)
    assert (sim.snapshot(), sim.refused) == (before, [])


@pytest.mark.parametrize(
    ("kind", "shown"), [("full", "BR"), ("one_port", "S21"), ("response", "S11")]
)
def test_an_hp_gets_back_a_calibration_that_does_not_cover_what_it_shows(start, kind, shown):
    sim = start("hp8753")
    wider = beyond_calibration(sim)
    with sim.front_panel() as panel:
        panel.channels[1].calibration_type = kind
    sim.operate(shown)
    before = sim.snapshot()
    sweep, _ = capture(sim, wider)
    assert "switched the analyzer's calibration off" in sweep.warnings[0]
    assert (sim.snapshot(), sim.refused) == (before, [])


def test_an_hp_is_handed_back_by_the_bus_once_its_set_up_is_restored(start, monkeypatch):
    sim, seen = start("hp8753"), []
    before = sim.snapshot()
    monkeypatch.setattr(Transport, "go_to_local", lambda link: seen.append(sim.snapshot()))
    with gateways.vxi11(sim) as (resource, _):
        capture(resource, FEW)
    assert seen == [before]


def test_an_hp_whose_block_length_holds_a_newline(start):
    sim = start("hp8753")
    with sim.front_panel() as panel:
        panel.channels[1].points = 0x0A0
    captures_cleanly(sim, None)


def test_an_hp_too_old_for_the_usual_greeting_is_driven_by_name(start):
    captures_cleanly(start("hp8753", identity="HEWLETT PACKARD,8720B,0,1.01"), driver="hp8753")


def test_an_hp_in_the_time_domain_is_refused(start):
    sim = start("hp8753")
    sim.operate("TIMDTRAN ON")
    with pytest.raises(InstrumentRefusalError, match="time domain"):
        capture(sim)


def test_a_siglents_points_that_were_never_swept_are_refused(start):
    sim = start("siglent", calibrated=False)
    sim.inject("ignore", on="DEF S22")
    with pytest.raises(BadDataError, match="only zeros at point 1 with port 2 driving"):
        capture(sim)


def test_a_siglent_that_takes_neither_way_to_clear_its_average(start):
    sim = start("siglent")
    sim.operate("SENS:AVER ON;AVER:COUN 4")
    sim.inject("refuse", on="AVER:CLE", times=None)
    before = sim.snapshot()
    with connect(sim.resource) as vna:
        vna.acquire()
        sim.bench.connect("reflect")
        assert np.abs(vna.acquire().s21).max() < 1e-3
    assert sim.snapshot() == before


def test_a_siglent_that_clears_its_average_under_calculate(start):
    sim = start("siglent")
    dialect, cleared = sim._interpreter.dialect, []
    dialect.add("CALCulate<c>:AVERage:CLEar", lambda at: cleared.append(at["c"]))
    sim.inject("refuse", on="SENS1:AVER:CLE", times=None)
    capture(sim, FEW)
    assert cleared == [1]


def test_a_siglent_keeps_the_traces_and_the_active_channel_of_its_operator(start):
    sim = start("siglent", channels=2)
    sim.operate("DISP:CHAN2:ACT;:DISP:WIND:TRAC3 1;:CALC2:PAR3:DEF S21")
    before = sim.snapshot()
    sweep, _ = capture(sim)
    np.testing.assert_allclose(sweep.s, sim.bench.true_s(sweep.frequency_hz), atol=5e-3)
    assert (sim.snapshot(), sim.refused) == (before, [])
