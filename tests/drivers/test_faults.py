"""Each fault, in every family, ends in a clear error or good data, with the set-up restored."""

import socket

import pytest

from halfwave.drivers import (
    BadDataError,
    CaptureCancelledError,
    InstrumentConnectionError,
    InstrumentRefusalError,
    InstrumentTimeoutError,
    SweepSettings,
    connect,
)
from tests.drivers.helpers import SHORT_S, assert_is_last_sweep, capture, timeout_of

SMALL = SweepSettings(start_hz=1e9, stop_hz=2e9, points=21)
FAILURES = {
    "late_reply": (InstrumentTimeoutError, "did not finish answering .*DATA"),
    "no_reply": (InstrumentTimeoutError, "did not finish answering .*DATA"),
    "cut_block": (InstrumentTimeoutError, "did not finish answering .*DATA"),
    "drop_in_block": (InstrumentConnectionError, "DATA.*closed the connection"),
    "short_block": (BadDataError, "DATA.*21"),
    "missing_value": (BadDataError, r"DATA.*9\.91e\+37.*point 11"),
    "queued_error": (InstrumentRefusalError, "unleveled|command error"),
    "endless_sweep": (InstrumentTimeoutError, "waiting for a trigger"),
}


@pytest.mark.parametrize("kind", FAILURES)
def test_a_fault_is_named_and_the_next_capture_is_good(sim, kind):
    error, words = FAILURES[kind]
    before = sim.snapshot()
    # A LibreVNA's first trace is also its axis; spare that one, to strike the same way in all.
    spared = sim.model == "librevna" and kind in ("short_block", "missing_value")
    sim.inject(kind, delay_s=30, after=int(spared))
    with connect(sim.resource) as vna:
        with pytest.raises(error, match=words) as caught, vna.preserving_setup():
            vna.configure(SMALL)
            with timeout_of(vna, SHORT_S if error is InstrumentTimeoutError else 10):
                vna.acquire()
        assert sim.resource in str(caught.value)
        assert caught.match("Check|Try again")
        assert sim.snapshot() == before
        assert all(record.ended_s is not None for record in sim.sweeps)
        assert_is_last_sweep(vna.acquire(), sim)
    assert sim.snapshot() == before


def test_a_sweep_identical_to_the_one_before_is_refused(sim):
    before = sim.snapshot()
    with connect(sim.resource) as vna:
        vna.acquire()
        sim.inject("frozen_sweep")
        with pytest.raises(BadDataError, match="identical to the sweep before"):
            vna.acquire()
        assert_is_last_sweep(vna.acquire(), sim)
    assert sim.snapshot() == before


@pytest.mark.parametrize("kind", ["swapped_bytes", "text_only", "greeting"])
def test_a_format_that_is_not_as_documented_is_read_all_the_same(sim, kind):
    sim.inject(kind, times=1 if kind == "greeting" else None)
    if sim.model == "hp8753" and kind != "greeting":  # It has no binary axis to tell the format by.
        with pytest.raises(BadDataError, match="OUTPDATA"):
            capture(sim)
        return
    assert_is_last_sweep(capture(sim)[0], sim, text=kind == "text_only")


@pytest.mark.parametrize("model", ["pna", "ena", "znb", "anritsu", "fieldfox", "hp8753"])
def test_one_trace_in_the_wrong_byte_order_is_refused(sim):
    sim.inject("swapped_bytes", after=2)
    with pytest.raises(BadDataError):
        capture(sim)


def test_errors_from_before_are_reported_but_not_blamed_on_the_capture(sim):
    sim.queue_error(-310)
    sim.queue_error(-113)
    with connect(sim.resource) as vna:
        first, second = vna.acquire(), vna.acquire()
    assert "errors from before the capture" in first.warnings[0]
    assert second.warnings == ()


def test_a_refused_setting_undoes_those_before_it(sim):
    before = sim.snapshot()
    sim.inject("refuse", on=" 21")
    with pytest.raises(InstrumentRefusalError, match=r"POIN\w* 21"):
        capture(sim, SMALL)
    assert sim.snapshot() == before


def test_a_setting_that_is_ignored_shows_in_the_read_back(sim):
    sim.inject("ignore", on=" 21")
    sweep, used = capture(sim, SMALL)
    assert (len(sweep), used.points) == (401, 401)
    assert "points = 401, not the 21" in sweep.warnings[0]


def test_a_connection_that_is_lost_between_sweeps_is_made_again(sim):
    before = sim.snapshot()
    with connect(sim.resource) as vna, vna.preserving_setup():
        vna.configure(SMALL)
        vna.acquire()
        sim.disconnect()
    assert sim.snapshot() == before


def test_cancelling_stops_a_sweep_under_way(sim):
    before = sim.snapshot()
    sim.inject("endless_sweep")
    with (
        pytest.raises(CaptureCancelledError),
        connect(sim.resource, timeout_s=120) as vna,
        vna.preserving_setup(),
    ):
        vna.configure(SMALL)
        vna.acquire(cancelled=lambda: bool(sim.sweeps))
    assert sim.snapshot() == before
    assert sim.sweeps[-1].ended_s is not None


def test_a_long_sweep_outlasts_the_timeout_for_a_reply(start):
    sim = start("pna", time_scale=1)
    with connect(sim.resource, timeout_s=SHORT_S) as vna:
        vna.configure(SweepSettings(points=151, if_bandwidth_hz=1e3, averages=2))
        assert_is_last_sweep(vna.acquire(), sim)
    assert sim.sweeps[-1].ended_s - sim.sweeps[-1].started_s > SHORT_S


def test_an_address_where_nothing_listens():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{bound.getsockname()[1]}::SOCKET"
        with pytest.raises(InstrumentConnectionError, match=f"{resource}.*IDN.*SCPI server"):
            capture(resource)


def test_a_closed_connection_is_not_opened_again(start):
    with connect(start("pna").resource) as vna:
        pass
    with pytest.raises(InstrumentConnectionError, match="no longer connected"):
        vna.acquire()


@pytest.mark.parametrize(
    ("model", "lost"),
    [
        ("pna", "SEL 'HALFWAVE1_S11'"),
        ("znb", "SEL 'HALFWAVE1_S22'"),
        ("ena", "PAR2:SEL"),
        ("anritsu", "PAR4:SEL"),
        ("librevna", "PARAM HALFWAVE1_S21"),
    ],
)
def test_another_trace_in_place_of_the_one_selected_is_refused(sim, lost):
    before = sim.snapshot()
    sim.inject("ignore", on=lost, times=None)
    with pytest.raises(BadDataError, match=r"same trace for S\d\d and S\d\d"):
        capture(sim)
    assert sim.snapshot() == before
