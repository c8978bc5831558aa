import numpy as np
import pytest

import halfwave
from halfwave.core.errors import InputError
from halfwave.core.mixed_mode import PORT_ORDERS
from halfwave.drivers import (
    BadDataError,
    InstrumentRefusalError,
    RestoreError,
    SweepSettings,
    connect,
    probe,
    replay,
)
from halfwave.service.cli import simulate
from halfwave.service.cli.main import main
from halfwave.simulated_vna import MODELS, PairBench, dialects
from halfwave.simulated_vna.vna import PAIR_MODELS
from tests.drivers.helpers import ZVA

ALL = (1, 2, 3, 4)
SETTINGS = SweepSettings(start_hz=0.2e9, stop_hz=9e9, points=41, averages=2)


def capture(sim, ports=ALL):
    before = sim.snapshot()
    with connect(sim.resource, ports=ports) as vna:
        vna.configure(SETTINGS)
        record = vna.acquire_four_port()
    assert (sim.snapshot(), sim.refused) == (before, [])
    return record


def analysis(sim, mode="differential"):
    thru = capture(sim)
    sim.bench.connect("line")
    return thru, halfwave.analyze(thru, capture(sim), "25mm", mode=mode)


@pytest.mark.parametrize("pairs", PORT_ORDERS)
@pytest.mark.parametrize("family", PAIR_MODELS)
def test_each_mode_has_its_true_gamma_and_the_analyzer_is_left_as_it_was(start, family, pairs):
    sim = start(family, bench=PairBench(pairs=pairs, slop=0, noise=0))
    thru = capture(sim)
    sim.bench.connect("line")
    line = capture(sim)
    assert (line.provenance.correction, line.provenance.impedance_ohm) == ("full", (50,) * 4)
    for mode in ("differential", "common"):
        result = halfwave.analyze(thru, line, "25mm", mode=mode)
        truth = sim.bench.true_gamma(line.frequency_hz, mode)
        np.testing.assert_allclose(result.alpha_np_per_m, truth.real, rtol=1e-3)
        np.testing.assert_allclose(result.beta_rad_per_m, truth.imag, rtol=1e-5)


@pytest.mark.parametrize("family", PAIR_MODELS)
def test_all_16_parameters_come_in_the_order_of_the_ports_given(start, family):
    sim = start(family, bench=PairBench(slop=10, noise=0), wiring=(3, 1, 4, 2))
    sim.bench.connect("line")
    record = capture(sim, (3, 1, 4, 2))
    np.testing.assert_allclose(record.s, sim.bench.true_s(record.frequency_hz), atol=1e-7)
    np.testing.assert_allclose(record.s, sim.last_four_port.s, atol=1e-10)


@pytest.mark.parametrize(("traces", "sweeps"), [(4, 4), (9, 2), (16, 1)])
def test_an_ena_takes_as_many_sweeps_as_its_layout_needs(start, monkeypatch, traces, sweeps):
    monkeypatch.setattr(dialects.DIALECTS["ena"], "max_traces", traces)
    # Uncalibrated, it drives only the ports that its traces ask for.
    sim = start("ena", bench=PairBench(noise=0), calibrated=False)
    record = capture(sim)
    np.testing.assert_allclose(record.s, sim.bench.true_s(record.frequency_hz, raw=True))
    assert len(sim.sweeps) == sweeps * SETTINGS.averages
    assert any(f"took {sweeps} sweeps" in each for each in record.warnings) == (sweeps > 1)


@pytest.mark.parametrize("family", PAIR_MODELS)
def test_a_calibration_of_two_of_the_ports_is_named_and_not_trusted(start, family):
    sim = start(family, bench=PairBench())
    with sim.front_panel() as panel:
        panel.channels[1].calibration_type = "two_port"
    thru, result = analysis(sim)
    assert thru.provenance.correction == "partial"
    assert "does not cover all four ports" in " ".join(thru.warnings)
    assert "partly_calibrated" in {note.code for note in result.notes}
    assert not result.trusted.any()


@pytest.mark.parametrize(
    ("family", "correction", "said"),
    [
        ("pna", "raw", "cannot be corrected with two switch terms"),
        ("ena", "raw", "cannot be corrected with two switch terms"),
        ("znb", "factory", "factory-corrected"),
        ("cmt", "factory", "factory-corrected"),
    ],
)
def test_data_with_no_calibration_say_so(start, family, correction, said):
    thru, result = analysis(start(family, bench=PairBench(), calibrated=False))
    assert thru.provenance.correction == correction
    assert said in " ".join(thru.warnings) and said in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("family", "identity", "operator"),
    [
        ("pna", "Keysight Technologies,E5080B,1,A.17.20.07", "SYST:FCOR:CHAN1:COUP OFF"),
        ("znb", ZVA, "CORR:FACT OFF"),
        ("cmt", None, "SYST:CORR OFF"),
    ],
)
def test_data_are_raw_if_the_operator_switched_the_factorys_correction_off(
    start, family, identity, operator
):
    sim = start(family, identity=identity, bench=PairBench(), calibrated=False)
    assert capture(sim).provenance.correction == "factory"
    sim.operate(operator)
    thru, result = analysis(sim)
    assert thru.provenance.correction == "raw"
    assert not result.trusted.any()


@pytest.mark.parametrize("family", sorted(set(MODELS) - set(PAIR_MODELS)))
def test_the_other_families_refuse_by_name(start, family):
    sim = start(family)
    before = sim.snapshot()
    with pytest.raises(InstrumentRefusalError, match=f"the {family} driver, which captures two"):
        capture(sim)
    assert sim.snapshot() == before


def test_the_wrong_number_of_ports_is_refused(start):
    sim = start("pna")
    with pytest.raises(InstrumentRefusalError, match="has 2 ports"):
        capture(sim)
    for ports in ((1, 2, 3), (1, 2, 3, 3)):
        with pytest.raises(InputError, match="different port numbers"):
            capture(sim, ports)
    with connect(sim.resource) as vna, pytest.raises(InputError, match="has two ports"):
        vna.acquire_four_port()
    with connect(sim.resource, ports=ALL) as vna, pytest.raises(InputError, match="four_port"):
        vna.acquire()


def test_a_failure_between_an_enas_sweeps_leaves_it_as_it_was(start):
    sim = start("ena", bench=PairBench())
    before = sim.snapshot()
    sim.inject("missing_value", after=9)
    with pytest.raises(BadDataError):
        capture(sim)
    assert sim.snapshot() == before


def test_a_failed_restore_keeps_the_record(start):
    sim = start("pna", bench=PairBench())
    sim.inject("refuse", on="MODE CONT", times=None)
    with pytest.raises(RestoreError) as failure:
        capture(sim)
    np.testing.assert_array_equal(failure.value.four_port.s, sim.last_four_port.s)


@pytest.mark.parametrize("family", PAIR_MODELS)
def test_the_probe_passes_and_replays(start, family, tmp_path):
    sim = start(family, bench=PairBench())
    sim.operate("SENS:SWE:POIN 21")
    path = tmp_path / "probe.txt"
    assert main(["probe", "--ports", *"1234", sim.resource, "--transcript", str(path)]) == 0
    assert "four ports, correction on" in path.read_text("utf-8")
    assert replay(path).passed


def test_the_simulate_command_serves_a_pair(monkeypatch, capsys):
    reports = []

    class Clock:
        @staticmethod
        def sleep(seconds):
            reports.append(probe(capsys.readouterr().out.strip(), ports=ALL))
            raise KeyboardInterrupt

    monkeypatch.setattr(simulate, "time", Clock)
    assert main(["simulate", "--port=0", "--pairs", "1,2:3,4", "--skew-ps-per-mm", "0.1"]) == 0
    assert reports[0].passed and reports[0].provenance.calibration == "Full 4 Port(1,2,3,4)"
    assert main(["simulate", "--port=0", "--skew-ps-per-mm", "0.1"]) == 2
