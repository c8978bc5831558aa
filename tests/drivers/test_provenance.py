"""A sweep says what its data are, and switch terms are taken only where they are valid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import halfwave
from halfwave.drivers import BadDataError, InstrumentRefusalError, SweepSettings, connect
from halfwave.drivers.soundness import is_only_noise
from halfwave.simulated_vna import Bench
from tests.drivers.helpers import ZVA, assert_is_last_sweep, beyond_calibration, capture

NAMING = ["pna", "ena", "znb", "cmt", "librevna", "hp8753"]
FEW = SweepSettings(points=21)


def keysight(model):
    return f"Keysight Technologies,{model},1,A.17.20.07"


def set_up(sim, **values):
    with sim.front_panel() as panel:
        for name, value in values.items():
            setattr(panel if hasattr(panel, name) else panel.channels[1], name, value)
    return sim.snapshot()


@pytest.mark.parametrize(
    ("model", "identity", "correction"),
    [
        ("znb", None, "factory"),
        ("znb", "Rohde-Schwarz,ZNA26-2Port,1,2.30", "factory"),
        ("znb", "Rohde-Schwarz,ZNL6-2Port,1,1.30", "factory"),
        ("znb", ZVA, "raw"),
        *(("pna", keysight(m), "raw") for m in ("E5080A", "E5080B", "P5004B", "M9804A", "M9485A")),
        *(("pna", keysight(m), "raw") for m in ("P9375A", "P9482B", "NA5202A")),
    ],
)
def test_alpha_is_right_from_an_analyzer_with_a_factory_correction(
    start, model, identity, correction
):
    sim = start(model, identity=identity, calibrated=False, bench=Bench(slop=0, noise=1e-6))
    before = sim.snapshot()
    thru, used = capture(sim, SweepSettings(start_hz=0.5e9, stop_hz=2.5e9, points=51))
    sim.bench.connect("line")
    line, _ = capture(sim, SweepSettings(start_hz=0.5e9, stop_hz=2.5e9, points=51))
    alpha = halfwave.analyze(thru, line, 25e-3).alpha_np_per_m
    np.testing.assert_allclose(alpha, sim.bench.true_gamma(thru.frequency_hz).real, rtol=0.005)
    assert (thru.provenance.correction, used.correction_on) == (correction, False)
    assert (thru.switch_terms is not None) == (correction == "raw")
    assert ("factory-corrected" in " ".join(thru.warnings)) == (correction == "factory")
    assert (sim.snapshot(), sim.refused) == (before, [])


@pytest.mark.parametrize(
    ("model", "identity", "query", "during"),
    [
        ("pna", keysight("P5004B"), "SYST:FCOR:CHAN1:COUP?;RFR?", "OFF;0"),
        ("znb", ZVA, "CORR:FACT?", "0"),
        ("cmt", None, "SYST:CORR?", "0"),
        ("anritsu", None, "FRFCALON?;FRCVCALON?", "0;0"),
    ],
)
def test_the_factorys_correction_is_off_for_switch_terms_or_there_are_none(
    start, model, identity, query, during
):
    sim = start(model, identity=identity, calibrated=False)
    before = sim.snapshot()
    with connect(sim.resource) as vna:
        assert vna.acquire().switch_terms is not None
        assert sim.operate(query) == during
    sim.inject("refuse", on=query.partition(";")[0], times=None)
    sweep, _ = capture(sim)
    assert (sweep.provenance.correction, sweep.switch_terms) == ("factory", None)
    assert sim.snapshot() == before


@pytest.mark.parametrize(
    ("model", "identity", "command"),
    [
        ("pna", keysight("P5004B"), "COUP OFF"),
        ("znb", ZVA, "CORR:FACT OFF"),
        ("cmt", None, "SYST:CORR OFF"),
        ("anritsu", None, "FRFCALON 0"),
    ],
)
def test_a_factory_correction_that_stays_on_with_no_error_gets_no_switch_terms(
    start, model, identity, command
):
    sim = start(model, identity=identity, calibrated=False)
    before = sim.snapshot()
    sim.inject("ignore", on=command, times=None)
    sweep, _ = capture(sim, FEW)
    assert (sweep.provenance.correction, sweep.switch_terms) == ("factory", None)
    assert sim.snapshot() == before


@pytest.mark.parametrize(
    ("name", "ports", "has_terms"),
    [
        ("N5231B", 2, False),
        ("N5232B", 4, False),
        ("N5239B", 2, False),
        ("N5230C", 4, False),
        ("N5230C", 2, True),
    ],
)
def test_models_that_cannot_read_both_reference_receivers(start, name, ports, has_terms):
    sim = start("pna", identity=keysight(name), ports=ports, calibrated=False)
    assert (capture(sim, FEW)[0].switch_terms is not None) == has_terms
    assert any("a2/b2" in command for command in sim.commands) == has_terms


def test_ratios_near_one_are_no_switch_terms(start):
    # It is built like an N5231B, and does not say so where the driver looks.
    sim = start("pna", identity="Keysight Technologies,N5222B,N5231,A.17.20.07", calibrated=False)
    sweep, _ = capture(sim, FEW)
    assert sweep.switch_terms is None
    assert "size is not that of a load" in sweep.warnings[-1]


@pytest.mark.parametrize("moved", [{"port_extension_s": 1e-11}, {"fixturing": True}], ids=str)
def test_switch_terms_do_not_fit_data_whose_planes_were_moved(start, moved):
    sim = start("pna", calibrated=False)
    set_up(sim, **moved)
    assert capture(sim, FEW)[0].switch_terms is None


@pytest.mark.parametrize("kind", ["one_port", "response"])
@pytest.mark.parametrize("model", NAMING)
def test_a_calibration_that_is_not_full_does_not_pass_for_one(sim, kind):
    before = set_up(sim, calibration_type=kind)
    sweep, used = capture(sim, FEW)
    assert np.abs(sweep.s - sim.bench.true_s(sweep.frequency_hz)).max() > 0.1
    assert (sweep.provenance.correction, sweep.switch_terms) == ("partial", None)
    assert used.correction_on
    assert "does not cover S21" in sweep.warnings[0]
    assert (sim.snapshot(), sim.refused) == (before, [])


@pytest.mark.parametrize("model", ["pna", "znb"])
def test_an_invalid_calibration_is_doubtful(sim):
    set_up(sim, calibration_valid=False)
    sweep, _ = capture(sim, FEW)
    assert sweep.provenance.correction == "doubtful"
    assert "may not be valid" in sweep.warnings[0]


@pytest.mark.parametrize(
    ("model", "query", "reply", "correction"),
    [
        ("znb", "[SENSe<c>]:CORRection:SSTate?", "'Cav'", "partial"),
        ("znb", "[SENSe<c>]:CORRection:SSTate?", "'Cal Off!'", "factory"),
        ("znb", "[SENSe<c>]:CORRection:SSTate?", "'Cax'", "unspecified"),
        ("znb", "[SENSe<c>]:CORRection:DATA:PARameter?", "FRTR", "partial"),
        ("pna", "CALCulate<c>:CORRection:TYPE?", '"Full 4 Port with power(1,2,3,4)"', "full"),
        ("pna", "CALCulate<c>:CORRection:TYPE?", '"Full 2 Port(1,3)"', "partial"),
        ("pna", "CALCulate<c>:CORRection:TYPE?", '"EnhancedResp(2,1)"', "partial"),
        ("pna", "CALCulate<c>:CORRection:TYPE?", '"SMC_2P"', "unspecified"),
        ("ena", "SENSe<c>:CORRection:TYPE<t>?", "ERES,2,1,0,0", "partial"),
        ("ena", "SENSe<c>:CORRection:TYPE<t>?", "SOLT4,+1,+2,+3,+4", "full"),
        ("hp8753", "CALIFUL2?", "0", "partial"),
        ("librevna", "VNA:CALibration:ACTIVE?", "OSL_12", "partial"),
        ("librevna", "VNA:CALibration:ACTIVE?", "OSL_1", "partial"),
        ("librevna", "VNA:CALibration:ACTIVE?", "TRL_12", "full"),
    ],
)
def test_the_other_words_that_analyzers_have_for_a_calibration(sim, query, reply, correction):
    sim._interpreter.dialect.add(query, lambda at, *arguments: reply)
    sweep, _ = capture(sim, FEW)
    assert sweep.provenance.correction == correction
    assert bool(sweep.warnings) == (correction != "full")


@pytest.mark.parametrize(("model", "identity"), [("pna", None), ("znb", None), ("znb", ZVA)])
def test_interpolation_is_recorded(start, model, identity):
    sim = start(model, identity=identity)
    exact, interpolated = capture(sim)[0].provenance, capture(sim, FEW)[0].provenance
    assert (exact.interpolated, interpolated.interpolated) == (False, True)
    assert exact.correction == interpolated.correction == "full"


@pytest.mark.parametrize("answer", [True, False, None])
def test_nothing_hangs_on_what_an_uncalibrated_rohde_schwarz_says(start, answer):
    sim = start("znb", calibrated=False)
    with sim.front_panel() as panel:
        panel.options["uncalibrated_state"] = answer
    for _ in range(2):
        sweep, used = capture(sim, FEW)
        assert (sweep.provenance.correction, used.correction_on) == ("factory", False)
        sim.inject("refuse", on="PAR:COUN?", times=None)


def test_a_librevna_past_its_calibration_is_doubtful(start):
    sim = start("librevna")
    wider = beyond_calibration(sim)
    before = sim.snapshot()
    sweep, used = capture(sim, wider)
    assert np.abs(sweep.s - sim.bench.true_s(sweep.frequency_hz)).max() > 0.1
    assert (used.correction_on, sweep.provenance.correction) == (True, "doubtful")
    assert "widen the sweep" in sweep.warnings[0]
    assert capture(sim, SweepSettings(stop_hz=3e9))[0].provenance.correction == "full"
    assert sim.snapshot() == before


@pytest.mark.parametrize("model", ["pna", "ena", "znb", "cmt", "hp8753"])
def test_impedance_port_extension_and_fixturing_are_recorded(sim):
    plain = capture(sim, FEW)[0].provenance
    assert (plain.impedance_ohm, plain.port_extension) == ((50, 50), False)
    has_fixturing = sim.model != "hp8753"
    before = set_up(sim, impedance_ohm=75.0, port_extension_s=1e-11, fixturing=has_fixturing)
    sweep, _ = capture(sim, FEW)
    assert_is_last_sweep(sweep, sim)
    assert sweep.reference_ohm == sweep.provenance.impedance_ohm == (75, 75)
    assert (sweep.provenance.port_extension, sweep.provenance.fixturing) == (
        True,
        has_fixturing or None,
    )
    assert [w.partition(" is on")[0] for w in sweep.warnings] == [
        "Port extension",
        "Fixture simulation",
    ][: 1 + has_fixturing]
    assert sim.snapshot() == before


def test_a_sweep_with_the_rf_off_is_refused(sim):
    before = set_up(sim, rf_output=False)
    if sim.model in ("anritsu", "fieldfox", "librevna"):  # No query is known.
        with pytest.raises(BadDataError, match="only noise"):
            capture(sim)
    else:
        with pytest.raises(InstrumentRefusalError, match="RF power off"):
            capture(sim)
        assert sim.sweeps == []
    assert sim.snapshot() == before


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.integers(0, 1000),
    st.integers(21, 300),
    st.sampled_from(["thru", "line", "reflect", "dut"]),
    st.sampled_from([np.linspace, np.geomspace]),
    st.floats(0, 100e-9),
)
def test_noise_is_told_from_any_standard_behind_any_cable(seed, points, standard, spaced, delay_s):
    bench, frequency_hz = Bench(seed, slop=3, er_eff=3.4), spaced(1e7, 20e9, points)
    bench.connect(standard)
    cable = np.exp(-2j * np.pi * frequency_hz * delay_s)[:, None, None]
    assert not is_only_noise(bench.measure(frequency_hz, power_dbm=-60, raw=True).s * cable)
    assert is_only_noise(bench.measure(frequency_hz, power_dbm=-120).s)
