import subprocess
import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest

from halfwave.core.errors import InputError
from halfwave.service.cli.main import main
from halfwave.simulated_vna import SimulatedVna
from halfwave.simulated_vna.server import MAX_MESSAGE_BYTES
from tests.simulated_vna.scpi_client import Client, wait_until


def test_messages_may_arrive_in_any_pieces_and_end_in_cr_lf(connect):
    client = connect()
    for piece in (b"\r\n*OP", b"C?\r", b"\nSENS:SWE:POIN?\n*ESR?\n"):
        client.socket.sendall(piece)
    assert [client.read() for _ in range(3)] == ["+1", "+401", "+0"]


def test_an_overlong_line_is_thrown_away_whole(connect):
    client = connect()
    client.write(" " * 3 * MAX_MESSAGE_BYTES + "*IDN?")
    assert client.ask("SYST:ERR?").startswith("-363")


def test_closing_ends_every_thread_even_in_a_wait(dial):
    before = set(threading.enumerate())
    with SimulatedVna(time_scale=1e6) as vna:
        idle, waiting, late = dial(vna), dial(vna), dial(vna)
        vna.inject("late_reply", on="*IDN", delay_s=3600)
        waiting.write("SENS:SWE:MODE GRO;*OPC?")
        late.write("*IDN?")
        wait_until(lambda: len(vna.commands) == 3)
    assert not [each for each in set(threading.enumerate()) - before if "vna" in each.name]
    assert idle.file.read() == waiting.file.read() == late.file.read() == b""


def test_it_comes_back_on_its_port_with_its_settings(connect, dial):
    client = connect()
    vna, resource = client.vna, client.vna.resource
    client.do("SENS:SWE:POIN 11")
    vna.close()
    assert dial(vna.start()).ask("SENS:SWE:POIN?") == "+11"
    assert vna.resource == resource


def test_the_operator_leaves_no_mark_but_the_settings(connect):
    client = connect()
    vna = client.vna
    assert vna.operate("SENS:SWE:POIN 21;POIN?") == "+21"
    with vna.front_panel() as panel:
        panel.channels[1].correction = False
    assert (vna.commands, vna.remote) == ([], False)
    vna.queue_error(-310, "left over")
    assert (
        client.ask("SENS:SWE:POIN?;:SENS:CORR?;:SYST:ERR?")
        == '+21;0;-310,"System error; left over"'
    )
    assert vna.remote
    client.write("SYST:LOC")
    wait_until(lambda: not vna.remote)
    vna.disconnect()
    assert client.file.read() == b""


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "hp8510"}, "choose from pna"),
        ({"model": "fieldfox", "ports": 4}, "has 2 ports"),
        ({"model": "librevna", "channels": 2}, "channels"),
        ({"wiring": (1, 3)}, "wiring"),
        ({"wiring": (1, 1)}, "wiring"),
        ({"time_scale": -1}, "time scale"),
        ({"port": 70000}, "TCP port"),
    ],
)
def test_impossible_hardware_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        SimulatedVna(**options)


def test_the_command_prints_a_resource_that_answers():
    command = [sys.executable, "-m", "halfwave.service", "simulate", "--port=0", "--model=znb"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            kind, host, port, protocol = process.stdout.readline().strip().split("::")
            with closing(Client(SimpleNamespace(port=int(port)))) as client:
                assert client.ask("*IDN?").startswith("Rohde-Schwarz,ZNB")
        finally:
            process.terminate()
    assert (kind, host, protocol) == ("TCPIP", "127.0.0.1", "SOCKET")


def test_the_command_names_a_port_that_is_taken(simulate, capsys):
    port = simulate().port
    assert main(["simulate", "--port", str(port)]) == 2
    assert f"Cannot listen on 127.0.0.1:{port}" in capsys.readouterr().err
