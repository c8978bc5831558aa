import time

import numpy as np
import pytest

from halfwave.core.errors import InputError
from tests.simulated_vna.scpi_client import wait_until

DATA = "CALC:DATA? SDATA"


@pytest.fixture
def binary(connect):
    client = connect()
    client.do("FORM REAL,64;:SENS:SWE:MODE HOLD")
    return client


def test_a_missing_value_and_a_short_block_strike_once(connect, model):
    client = connect(model)
    client.prepare()
    client.sweep()
    query = client.family.query("S21")
    good = client.trace(query)
    fault = client.vna.inject("missing_value")
    spoilt = client.trace(query)
    assert spoilt[spoilt != good].tolist() == [9.91e37 + 9.91e37j]
    assert fault.fired == 1
    client.do("SIM:FAULt short_block")
    np.testing.assert_array_equal(client.trace(query), good[:-1])
    np.testing.assert_array_equal(client.trace(query), good)


def test_an_endless_sweep_lasts_until_another_client_aborts_it(connect, dial, model):
    stuck = connect(model, time_scale=0)
    vna = stuck.vna
    stuck.prepare()
    vna.inject("endless_sweep")
    stuck.write(f"{stuck.family.trigger};*OPC?")
    wait_until(lambda: vna.sweeps)
    stuck.close()
    rescuer = dial(vna)
    rescuer.write("*CLS")  # Or a LibreVNA would answer it the abandoned *OPC?.
    assert int(rescuer.ask("*OPC;*ESR?")) == 0
    assert vna.sweeps[0].ended_s is None
    rescuer.do(rescuer.family.abort)
    rescuer.sweep()
    assert [record.finished for record in vna.sweeps] == [False, True]
    wait_until(lambda: vna.clients == 1)


def test_a_frozen_sweep_repeats_the_one_before(connect, model):
    client = connect(model)
    client.prepare()
    client.vna.inject("frozen_sweep", after=1)
    sweeps = []
    for _ in range(3):
        client.sweep()
        sweeps.append(client.s().tobytes())
    assert sweeps[0] == sweeps[1] != sweeps[2]


def test_a_sweep_can_queue_an_error(connect, model):
    client = connect(model)
    client.prepare()
    client.vna.inject("queued_error")
    assert client.fails(client.family.trigger)
    if model != "librevna":
        assert "unleveled" in client.ask("SYST:ERR?")


def test_a_drop_inside_a_block(binary):
    binary.vna.inject("drop_in_block")
    binary.write(DATA)
    received = binary.file.read()
    assert received.startswith(b"#46416")
    assert len(received) == 3211


def test_a_cut_block_leaves_the_connection_open(binary):
    binary.vna.inject("cut_block")
    binary.write(DATA)
    assert binary.file.read(3211).startswith(b"#46416")
    assert binary.ask("*OPC?") == "+1"


def test_a_late_reply_answers_the_next_query(binary):
    binary.vna.inject("late_reply", on="*idn", delay_s=0.1)
    asked_s = time.monotonic()
    binary.write("*IDN?")
    assert binary.ask("*OPC?").startswith("Keysight")
    assert time.monotonic() - asked_s >= 0.1
    assert binary.read() == "+1"


def test_faults_of_encoding(binary):
    big_endian = np.frombuffer(binary.block(DATA)[1], ">f8")
    binary.vna.inject("swapped_bytes")
    np.testing.assert_array_equal(np.frombuffer(binary.block(DATA)[1], "<f8"), big_endian)
    binary.vna.inject("text_only")
    np.testing.assert_allclose(binary.numbers(DATA), big_endian, rtol=1e-11)
    binary.vna.inject("greeting")
    assert binary.ask("*OPC?") == "100 Connection accepted +1"


@pytest.mark.parametrize(
    ("kind", "reply"),
    [("refuse", "+401;+32"), ("ignore", "+401;+0"), ("queued_error", "+11;+8")],
)
def test_faults_at_a_command(binary, kind, reply):
    binary.vna.inject(kind, on="POIN 11")
    assert binary.ask("SENS:SWE:POIN 11;POIN?;*ESR?") == reply


def test_a_refused_message_a_lost_reply_and_a_drop(binary):
    binary.vna.inject("refuse_message", on="SYST:LOC")
    binary.vna.inject("no_reply")
    binary.vna.inject("drop", on="*CLS")
    binary.write("SYST:LOC;*OPC?")
    binary.write(DATA)
    assert binary.ask("*ESR?") == "+32"
    binary.write("*CLS")
    assert binary.file.read() == b""


def test_a_lasting_fault_stays_until_it_is_cleared(binary):
    binary.do('SIM:FAULt refuse,0,"SYST:LOC"')
    assert [binary.fails("SYST:LOC") for _ in range(3)] == [True] * 3
    assert binary.ask("SIM:FAULt?") == '"refuse"'
    binary.do("SIM:FAULt:CLEar;:SYST:LOC")
    assert binary.fails("SIM:FAULt gremlins")


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("gremlins", {}, "choose from"),
        ("drop", {}, "needs `on`"),
        ("endless_sweep", {"on": "INIT"}, "takes no `on`"),
        ("no_reply", {"times": 0}, "at least 1"),
        ("late_reply", {"delay_s": -1}, "late"),
    ],
)
def test_a_fault_that_could_never_strike_is_refused(simulate, kind, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate().inject(kind, **options)
