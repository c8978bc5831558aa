"""What is particular to one family, and what happens if a fact about it is the other way round."""

import numpy as np
import pytest

from halfwave.drivers import InstrumentRefusalError, SweepSettings, connect
from tests.drivers.helpers import SHORT_S, assert_is_last_sweep, capture


def test_a_pna_capture_command_for_command(start):
    sim = start("pna")
    capture(sim, SweepSettings(stop_hz=1234567890.125, averages=2))
    names = [f"HALFWAVE1_{parameter}" for parameter in ("S11", "S12", "S21", "S22")]
    assert [command for command in sim.commands if "?" not in command][:-1] == [
        "SENS1:SWE:MODE HOLD",
        "SENS1:FREQ:STOP 1234567890.125",
        "SENS1:AVER:COUN 2",
        "SENS1:AVER ON",
        "FORM:DATA REAL,64",
        "FORM:BORD SWAP",
        *(f"CALC1:PAR:EXT '{name}','{name[-3:]}'" for name in names),
        f"CALC1:PAR:SEL '{names[2]}'",
        "SENS1:AVER:CLE",
        "SENS1:SWE:GRO:COUN 2",
        "SENS1:SWE:MODE GRO",
        *(f"CALC1:PAR:SEL '{name}'" for name in (names[2], *names)),
        "CALC1:PAR:MNUM 1",
        *(f"CALC1:PAR:DEL '{name}'" for name in reversed(names)),
        "FORM:BORD NORM",
        "FORM:DATA ASC,0",
        "SENS1:AVER 0",
        "SENS1:AVER:COUN 1",
        "SENS1:FREQ:STOP 10000000000",
        "CALC1:PAR:MNUM 1",
        "CALC1:PAR:MNUM 1",
        "SENS1:SWE:GRO:COUN 1",
        "SENS1:SWE:MODE CONT",
        *["SYST:LOC"] * (sim.commands.count("SYST:LOC") - 1),
    ]


@pytest.mark.parametrize(
    ("model", "lacking"),
    [
        ("pna", "CALC1:X?"),
        ("pna", "CALC1:DATA?"),
        ("pna", "PAR:SEL?"),
        ("pna", "SYST:LOC"),
        ("pna", "AVER:MODE?"),
        ("ena", "SWE:TIME?"),
        ("ena", "TRIG:AVER"),
        ("ena", "TRIG:POIN"),
        ("ena", "SERV:CHAN:TRAC:COUN?"),
        ("znb", "ABOR"),
        ("znb", "SYST:LANG?"),
        ("cmt", "DATA:CORR? S21"),
        ("cmt", "SYST:READ?"),
        ("cmt", "TRIG:STAT?"),
        ("anritsu", "DATA:SDAT?"),
        ("anritsu", "SWE:TIM?"),
        ("fieldfox", "INST:GTL"),
        ("fieldfox", "SWE:MTIM?"),
        ("librevna", "DEEMB"),
    ],
)
def test_firmware_that_lacks_a_command(start, model, lacking):
    sim = start(model)
    before = sim.snapshot()
    fault = sim.inject("refuse", on=lacking, times=1 if model == "librevna" else None)
    sweep, _ = capture(sim, SweepSettings(points=11, averages=2), timeout_s=SHORT_S)
    assert fault.fired
    assert_is_last_sweep(sweep, sim)
    assert (sim.sweeps[-1].averages, sweep.warnings) == (2, ())
    assert sim.snapshot() == before


@pytest.mark.parametrize(
    ("model", "lacking"),
    [("pna", "a1/b1"), ("cmt", "R21"), ("anritsu", "USR")],
)
def test_a_model_with_no_fourth_receiver_gives_a_sweep_and_a_warning(start, model, lacking):
    sim = start(model, calibrated=False)
    before = sim.snapshot()
    sim.inject("refuse", on=lacking, times=None)
    sweep, _ = capture(sim, timeout_s=SHORT_S)
    assert_is_last_sweep(sweep, sim)
    assert sweep.switch_terms is None
    assert "no switch terms" in sweep.warnings[0]
    assert sim.snapshot() == before


def test_a_query_that_must_work_is_reported_as_refused_and_not_as_slow(start):
    sim = start("ena")
    sim.inject("refuse", on="FREQ:DATA?")
    with pytest.raises(InstrumentRefusalError, match=r"E5071C.*SENS1:FREQ:DATA\?.*-113"):
        capture(sim, timeout_s=SHORT_S)


def test_copper_mountain_that_refuses_to_send_binary_over_a_socket(start):
    sim = start("cmt")
    sim.operate("FORM:DATA REAL")
    sim.inject("refuse", on="FREQ:DATA?")
    sweep, used = capture(sim, timeout_s=SHORT_S)
    assert_is_last_sweep(sweep, sim, text=True)
    assert used.data_format == "text"


def test_real_that_turns_out_to_be_32_bits_wide(start):
    sim = start("ena")
    sim.operate("FORM:DATA REAL32")
    sim.inject("ignore", on="FORM:DATA REAL")
    sweep, used = capture(sim)
    np.testing.assert_allclose(sweep.s, sim.last_sweep.s, atol=1e-7)
    assert used.data_format == "float32"
    assert "32-bit" in sweep.warnings[0]


@pytest.mark.parametrize("model", ["pna", "librevna"])
def test_an_opc_that_does_not_wait_for_the_sweep(start, model, monkeypatch):
    sim = start(model, time_scale=3)
    monkeypatch.setattr(sim._interpreter, "_wait", lambda pause: None)
    assert_is_last_sweep(capture(sim)[0], sim)


@pytest.mark.parametrize("model", ["pna", "fieldfox"])
def test_averaging_by_point_needs_one_trigger(sim):
    with sim.front_panel() as panel:
        panel.channels[1].average_mode = "POIN"
    capture(sim, SweepSettings(averages=5))
    assert [record.averages for record in sim.sweeps] == [5]


@pytest.mark.parametrize(
    ("model", "operator"),
    [
        ("pna", "CALC2:PAR:MNUM 2"),
        ("pna", "CALC1:PAR:EXT 'my trace','S21';:CALC1:PAR:SEL 'my trace'"),
        ("pna", "TRIG:SOUR MAN;:SENS1:SWE:MODE SING"),
        ("znb", "CALC1:PAR:DEF:SGR 1,2;:INST:NSEL 2"),
        ("ena", "TRIG:SCOP ACT;:DISP:WIND2:ACT;:TRIG:AVER ON;:TRIG:POIN ON"),
        ("ena", "CALC1:PAR:COUN 4;:CALC1:PAR2:DEF B;:CALC1:PAR3:DEF S11;:CALC1:PAR3:SEL"),
        ("anritsu", "FDH2;:SENS1:AVER:TYP SWE;:CALC1:PAR3:SEL;:DISP:WIND2:ACT"),
        ("anritsu", "FDH0;:SENS1:HOLD:FUNC SING;:SOUR1:POW:PORT2 -20"),
        ("fieldfox", "DISP:WIND:SPL D12H;:CALC:PAR1:DEF R1"),
        ("librevna", "VNA:TRAC:PAUSE S21;:VNA:TRAC:TYPE S12 MAXHOLD;:VNA:TRAC:PARAM S11 S22"),
        ("librevna", "VNA:ACQ:SINGLE TRUE"),
    ],
)
def test_an_operators_own_arrangement_is_measured_around_and_put_back(start, model, operator):
    sim = start(model, channels=1 if model in ("fieldfox", "librevna") else 2, time_scale=0)
    sim.operate(operator)
    before = sim.snapshot()
    sim.bench.connect("reflect")
    sweep, _ = capture(sim, SweepSettings(averages=2, power_dbm=-12))
    np.testing.assert_allclose(sweep.s, sim.bench.true_s(sweep.frequency_hz), atol=5e-3)
    assert sim.snapshot() == before
    assert sim.refused == []


def test_copper_mountain_with_every_trace_on_a_receiver(start):
    sim = start("cmt")
    sim.operate("CALC1:PAR:COUN 16")
    for trace in range(1, 17):
        sim.operate(f"CALC1:PAR{trace}:DEF B;:CALC1:PAR{trace}:SPOR 2")
    before = sim.snapshot()
    assert_is_last_sweep(capture(sim)[0], sim)
    assert sim.snapshot() == before


def test_a_pna_with_no_measurement_selected(start):
    sim = start("pna")
    settings = SweepSettings(stop_hz=20e9, points=11)
    with sim.front_panel() as panel:
        panel.channels[1].selected = None
    assert_is_last_sweep(capture(sim, settings)[0], sim)
    assert sim.snapshot()["channels"][1]["correction"]
    assert sim.refused == []


@pytest.mark.parametrize(
    ("model", "leftover"),
    [("pna", "CALC1:PAR:EXT 'HALFWAVE1_S21','S21'"), ("librevna", "VNA:TRAC:NEW HALFWAVE1_S21")],
)
def test_a_trace_left_by_a_capture_that_died_without_a_journal_is_cleared_up(sim, leftover):
    before = sim.snapshot()
    sim.operate(leftover)
    assert_is_last_sweep(capture(sim)[0], sim)
    assert sim.snapshot() == before


def test_a_calibration_of_other_ports_is_pointed_out(start):
    sweep, used = capture(start("pna", ports=4), ports=(3, 4))
    assert used.correction_on
    assert "does not cover S43" in sweep.warnings[0]


def test_a_vectorstar_is_raw_while_it_gives_switch_terms(start):
    sim = start("anritsu", calibrated=False)
    with connect(sim.resource) as vna:
        vna.acquire()
        assert sim.operate("FRFCALON?;FRCVCALON?") == "0;0"
    assert sim.operate("FRFCALON?;FRCVCALON?") == "1;1"


def test_a_shockline_with_two_power_levels(start):
    sim = start("anritsu", identity="ANRITSU,MS46122B,1,V2025.4.3,V2.3.20", calibrated=False)
    before = sim.snapshot()
    sweep, used = capture(sim)
    assert_is_last_sweep(sweep, sim)
    assert (used.power_dbm, sweep.switch_terms, sim.refused) == (None, None, [])
    with pytest.raises(InstrumentRefusalError, match=r"MS46122B .* only a high and a low power"):
        capture(sim, SweepSettings(power_dbm=-10))
    assert sim.snapshot() == before


def test_a_shockline_that_was_left_sending_arrays_with_no_header(start):
    sim = start("anritsu", identity="ANRITSU,MS46524B,1,V2025.4.3")
    sim.operate("FDH2")
    before = sim.snapshot()
    assert_is_last_sweep(capture(sim)[0], sim)
    assert sim.snapshot() == before


def test_a_zva_which_puts_names_in_capitals(start):
    sim = start("znb", identity="Rohde&Schwarz,ZVA50-4Port,1,3.60", calibrated=False)
    before = sim.snapshot()
    assert_is_last_sweep(capture(sim)[0], sim)
    assert (sim.snapshot(), sim.refused) == (before, [])


@pytest.mark.parametrize(
    ("model", "operator", "advice"),
    [
        ("fieldfox", 'INST "SA"', "Switch it to NA mode"),
        ("librevna", "DEV:MODE SA", "Switch the GUI to VNA"),
        ("librevna", "VNA:SWEEP POWER", "Switch the GUI to FREQUENCY"),
        ("librevna", "DEV:DISC", "Plug it in"),
    ],
)
def test_a_mode_that_cannot_measure_is_left_alone(sim, operator, advice):
    sim.operate(operator)
    before = sim.snapshot()
    with pytest.raises(InstrumentRefusalError, match=advice):
        capture(sim)
    assert sim.snapshot() == before
