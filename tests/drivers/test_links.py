"""Framing on each kind of link, against servers that are stranger than the simulator."""

import contextlib
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfwave.drivers import (
    BadDataError,
    InstrumentConnectionError,
    InstrumentRefusalError,
    InstrumentTimeoutError,
    SweepSettings,
    connect,
)
from halfwave.drivers.scpi import Scpi
from halfwave.drivers.transport import Transport
from tests.drivers import gateways
from tests.drivers.helpers import SHORT_S, assert_is_last_sweep, capture, scripted, timeout_of

BASICS = {"*IDN?": "Acme,Box,1,1.0", "SYST:ERR?": '+0,"No error"', "*OPC?": "1"}


@contextlib.contextmanager
def talking_to(replies, timeout_s=10):
    with scripted(replies) as (resource, heard):
        scpi = Scpi(Transport(resource, "@py"), timeout_s)
        with contextlib.closing(scpi):
            scpi.open()
            yield scpi, heard


@pytest.mark.parametrize("gateway", [gateways.hislip, gateways.vxi11])
@pytest.mark.parametrize("model", ["pna", "anritsu"])
def test_a_capture_over_a_link_that_marks_its_messages(sim, gateway):
    before = sim.snapshot()
    with gateway(sim) as (resource, _):
        sweep, _ = capture(resource, SweepSettings(points=20_001))
    assert_is_last_sweep(sweep, sim)
    assert sim.snapshot() == before


@pytest.mark.parametrize("gateway", [gateways.hislip, gateways.vxi11])
def test_a_stuck_sweep_is_ended_with_a_device_clear(start, gateway):
    sim = start("pna")
    before = sim.snapshot()
    sim.inject("endless_sweep")
    with gateway(sim) as (resource, clears), connect(resource) as vna:
        with pytest.raises(InstrumentTimeoutError), timeout_of(vna, SHORT_S):
            vna.acquire()
        assert_is_last_sweep(vna.acquire(), sim)
    assert len(clears) == 2
    assert sim.snapshot() == before


def test_any_block_arrives_whole_whatever_ends_it():
    replies = dict(BASICS)
    with talking_to(replies) as (scpi, _):

        @given(
            st.binary(max_size=300) | st.just(b"\n" * 300_000),
            st.integers(0, 9),
            st.sampled_from([b"", b"\n", b"\r\n"]),
        )
        def check(payload, digits, ending):
            length = b"%0*d" % (digits, len(payload))
            replies["DATA?"] = b"#%d%s%s%s" % (len(length), length, payload, ending)
            assert scpi.ask_data("DATA?").payload == payload
            assert scpi.ask_data("DATA?").payload == payload
            assert scpi.ask("*OPC?") == "1"

        check()


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (b"#0abc\n", "no stated length"),
        (b"#x12\n", "header holds"),
        (b"#9999999999\n", "the limit is"),
    ],
)
def test_a_broken_block_header(reply, words):
    with talking_to(BASICS | {"DATA?": reply}) as (scpi, _):
        with pytest.raises(BadDataError, match=words):
            scpi.ask_data("DATA?")
        assert scpi.ask("*OPC?") == "1"


def test_a_line_with_no_end_is_cut_off():
    with (
        talking_to(BASICS | {"A?": b"x" * 3_000_000}) as (scpi, _),
        pytest.raises(BadDataError, match="more than"),
    ):
        scpi.ask("A?")


def test_a_reply_that_trickles_for_ever_meets_the_deadline():
    def trickle(connection):
        for _ in range(20_000):
            connection.sendall(b"1")
            time.sleep(0.001)

    with (
        talking_to(BASICS | {"A?": trickle}, SHORT_S) as (scpi, _),
        pytest.raises(InstrumentTimeoutError),
    ):
        scpi.ask("A?")


def test_a_late_reply_never_answers_the_next_query_nor_passes_for_an_error():
    # It arrives just as the driver asks what went wrong, and looks like an error entry.
    late = ['-113,"Not an error"\n+0,"No error"', '+0,"No error"']
    with talking_to(BASICS | {"SYST:ERR?": late, "B?": "2"}, SHORT_S) as (scpi, _):
        with pytest.raises(InstrumentTimeoutError):
            scpi.ask("A?")
        assert scpi.ask("B?") == "2"


@pytest.mark.parametrize("empty", ['+0,"No error"', "0, No error", "No Error", "0", '0,""'])
def test_every_spelling_of_an_empty_queue(empty):
    errors = ['-222,"Data out of range"', "Undefined header", empty]
    with talking_to(BASICS | {"SYST:ERR?": errors}) as (scpi, heard):
        with pytest.raises(InstrumentRefusalError, match=r"at A 1: -222.*; Undefined header"):
            scpi.send("A 1")
        scpi.send("A 2")
    assert heard == ["*IDN?", "A 1", *["SYST:ERR?"] * 3, "A 2", "SYST:ERR?"]


def test_an_error_queue_that_never_empties():
    with (
        talking_to(BASICS | {"SYST:ERR?": '-310,"System error"'}) as (scpi, _),
        pytest.raises(InstrumentRefusalError, match="never end"),
    ):
        scpi.drain_errors()


def test_another_instrument_at_the_same_address_is_not_carried_on_with():
    replies = BASICS | {"*IDN?": ["Acme,Box,1,1.0", "Acme,Box,2,1.0"], "A?": "junk"}
    with talking_to(replies) as (scpi, heard):
        with pytest.raises(BadDataError, match="in place of a number"):
            scpi.ask_number("A?")
        with pytest.raises(InstrumentConnectionError, match="now answers"):
            scpi.send("B")
    assert "B" not in heard


def test_a_server_that_hangs_up_on_a_client_that_comes_too_soon():
    identities = [lambda connection: connection.shutdown(2), "100 Connection accepted\nA,B,C,D"]
    with talking_to(BASICS | {"*IDN?": identities}) as (scpi, _):
        assert str(scpi).startswith("The B at")


@pytest.mark.parametrize("resource", ["USB::0x0001::0x0002::NONE::INSTR", "GPIB7::30::INSTR"])
def test_a_link_whose_support_is_not_installed(resource, monkeypatch):
    from pyvisa_py.sessions import Session

    monkeypatch.setattr(Session, "_session_classes", {})
    with pytest.raises(InstrumentConnectionError, match=resource):
        capture(resource)
