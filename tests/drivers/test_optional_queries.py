"""No capture depends on an optional query. Which those are is found by watching a capture."""

import logging

import numpy as np
import pytest

from halfwave.drivers import InstrumentRefusalError, SweepSettings, probe, unanswered
from halfwave.drivers.scpi import Scpi
from halfwave.simulated_vna import MODELS, SimulatedVna
from tests.drivers import gateways
from tests.drivers.helpers import ZVA, assert_is_last_sweep, capture

SETTINGS = SweepSettings(points=11, averages=2)
RELATIVES = [
    ("pna", "Keysight Technologies,P5004B,1,A.19.30.21"),
    ("pna", "Agilent Technologies,N5230C,1,A.09.42.01"),
    ("znb", ZVA),
    ("anritsu", "ANRITSU,MS46524B,1,V2025.4.3"),
]


def optional_queries(sim, monkeypatch):
    asked, try_ask = {}, Scpi.try_ask

    def watched(scpi, query, **options):
        asked[query] = None
        return try_ask(scpi, query, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Scpi, "try_ask", watched)
        capture(sim, SETTINGS)
    return list(asked)


@pytest.mark.parametrize("kind", ["refuse", "no_reply"])
@pytest.mark.parametrize(("model", "identity"), [*((model, None) for model in MODELS), *RELATIVES])
def test_each_optional_query_in_turn(start, monkeypatch, model, identity, kind):
    done = set()
    for calibrated in (identity is None, identity is not None):
        sim = start(model, identity=identity, calibrated=calibrated)
        before = sim.snapshot()
        for query in optional_queries(sim, monkeypatch):
            if query in done:
                continue
            done.add(query)
            unanswered._by_analyzer.clear()
            fault = sim.inject(kind, on=query, times=None)
            sweep, used = capture(sim, SETTINGS)
            sim.clear_faults()
            assert (fault.fired, used.unanswered) == (1, (query,))
            assert sim.sweeps[-1].averages == 2 or "whether averaging" in sweep.warnings[-1], query
            assert_is_last_sweep(sweep, sim)
            assert sim.snapshot() == before, query
            if calibrated:
                assert sweep.switch_terms is None, query
                assert sweep.provenance.correction in ("full", "unspecified", "unknown"), query
    assert len(done) >= 4


@pytest.mark.parametrize("kind", ["refuse", "no_reply"])
@pytest.mark.parametrize(
    ("model", "operator", "query"),
    [
        ("pna", "", "SYST:CAP:HARD:PORT:COUN?"),
        ("pna", "CALC2:PAR:MNUM 2", "CALC2:PAR:SEL?"),
        ("pna", "CALC2:PAR:MNUM 2", "CALC2:PAR:MNUM?"),
        ("ena", "", "SERV:PORT:COUN?"),
        ("ena", "SOUR:POW:PORT:COUP OFF", "SOUR1:POW:PORT3?"),
        ("znb", "", "INST:PORT:COUN?"),
        ("znb", "INST:NSEL 2", "CONF:CHAN:CAT?"),
        ("znb", "SWE:TYPE SEGM", "SENS1:SEGM:SWE:TIME:SUM?"),
        ("cmt", "", "SERV:PORT:COUN?"),
        ("anritsu", "", "SYST:PORT:COUN?"),
        ("siglent", "", "SERV:PORT:COUN?"),
        ("siglent", "", "SERV:CHAN:ACT?"),
        ("siglent", "", "DISP:CHAN2:TRAC:LIST?"),
    ],
)
def test_those_that_only_another_set_up_brings_about(start, model, operator, query, kind):
    sim = start(model, ports=4, wiring=(3, 4), channels=2)
    sim.operate(operator)
    before = sim.snapshot()
    sim.inject(kind, on=query, times=None)
    sweep, used = capture(sim, ports=(3, 4))
    assert used.unanswered == (query,)
    np.testing.assert_allclose(sweep.s, sim.bench.true_s(sweep.frequency_hz), atol=5e-3)
    assert sim.snapshot() == before


def test_all_of_them_at_once(sim, monkeypatch):
    before = sim.snapshot()
    for query in optional_queries(sim, monkeypatch):
        if query != "CALC1:PAR:MNUM?":  # With no way to ask for the selection, it is lost.
            sim.inject("refuse", on=query, times=None)
    sweep, _ = capture(sim, SETTINGS)
    np.testing.assert_allclose(sweep.s, sim.bench.true_s(sweep.frequency_hz), atol=5e-3)
    assert sim.snapshot() == before


@pytest.mark.parametrize(
    ("kind", "query"),
    [("no_reply", "SENS1:CORR:EXT?"), ("refuse", "CALC1:X?"), ("refuse", "CALC1:DATA? SDATA")],
)
def test_it_is_noted_once_and_not_asked_at_the_next_capture(start, caplog, kind, query):
    sim = start("pna")
    fault = sim.inject(kind, on=query, times=None)
    with caplog.at_level(logging.INFO, "halfwave.drivers"):
        assert [capture(sim, timeout_s=0.4)[1].unanswered for _ in range(3)] == [(query,)] * 3
    assert fault.fired == sum(query in message for message in caplog.messages) == 1


def test_it_is_asked_again_by_a_probe_after_a_refused_capture_and_after_a_day(start, monkeypatch):
    sim = start("pna")

    def miss_once():
        sim.inject("no_reply", on="CORR:EXT?")
        assert [capture(sim)[0].provenance.port_extension for _ in range(2)] == [None, None]

    miss_once()
    assert probe(sim.resource).unanswered == ()
    sim.inject("queued_error")
    with pytest.raises(InstrumentRefusalError):
        capture(sim)
    assert capture(sim)[0].provenance.port_extension is False
    miss_once()
    monkeypatch.setattr(unanswered, "REMEMBERED_S", 0)
    assert capture(sim)[0].provenance.port_extension is False


def test_a_slow_reply_is_not_taken_for_silence(start):
    sim = start("pna")
    sim.inject("late_reply", on="CORR:EXT?", times=None, delay_s=0.1)
    sweep, used = capture(sim)
    assert (sweep.provenance.port_extension, used.unanswered) == (False, ())


@pytest.mark.parametrize("gateway", [gateways.hislip, gateways.vxi11])
def test_silence_on_a_link_that_marks_its_messages(gateway):
    with SimulatedVna("pna", time_scale=0) as sim, gateway(sim) as (resource, _):
        before = sim.snapshot()
        sim.inject("no_reply", on="CORR:EXT?", times=None)
        assert capture(resource, SETTINGS)[1].unanswered == ("SENS1:CORR:EXT?",)
        assert sim.snapshot() == before
