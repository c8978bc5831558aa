import contextlib
import socketserver
import threading
import time

import numpy as np

from halfwave.drivers import SweepSettings, connect

MULTIPORT = ["pna", "ena", "znb", "cmt", "anritsu", "siglent"]
WITH_SWITCH_TERMS = ["pna", "cmt", "anritsu"]
# On a socket, and as the simulator starts.
AS_TEXT = ["cmt", "librevna", "siglent"]
ZVA = "Rohde&Schwarz,ZVA50-4Port,1,3.60"

# For tests that must sit out a timeout. All other replies get as long, on a loaded machine too.
SHORT_S = 0.4

# Inside the calibration of every model, and every setting is one that it can take exactly.
EVERYTHING = SweepSettings(
    start_hz=1e9, stop_hz=5e9, points=51, if_bandwidth_hz=3e3, power_dbm=-15, averages=3
)


def beyond_calibration(sim):
    """Return settings past the range of the calibration, which most models then switch off."""
    with sim.front_panel() as panel:
        channel = panel.channels[1]
        channel.stop_hz = 4e9
        channel.calibration = channel.stimulus
    return SweepSettings(start_hz=4.5e9, stop_hz=5.5e9, points=21, averages=2)


def capture(sim, settings=None, *, journal=None, **options):
    resource = getattr(sim, "resource", sim)
    with connect(resource, **options) as vna, vna.preserving_setup(journal):
        vna.configure(settings or SweepSettings())
        return vna.acquire(), vna.read_back


@contextlib.contextmanager
def timeout_of(vna, timeout_s):
    """Use another timeout for just the part of a test that has to run into it."""
    usual, vna._scpi.timeout_s = vna._scpi.timeout_s, timeout_s
    try:
        yield
    finally:
        vna._scpi.timeout_s = usual


def assert_is_last_sweep(sweep, sim, *, text=False):
    truth = sim.last_sweep
    digits = 1e-5 if sim.model == "librevna" else 1e-10 if text or sim.model in AS_TEXT else 0
    np.testing.assert_allclose(sweep.frequency_hz, truth.frequency_hz, rtol=digits / 10)
    np.testing.assert_allclose(sweep.s.view(float), truth.s.copy().view(float), rtol=digits)


def eventually(condition, within_s=30):
    deadline = time.monotonic() + within_s
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)


@contextlib.contextmanager
def serving(handler):
    """Run `handler(connection, stream)` for each client on a loopback port, and yield the port."""

    class Handler(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self):
            with contextlib.suppress(OSError, EOFError):
                handler(self.connection, self.rfile)

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads = True

    with Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@contextlib.contextmanager
def scripted(replies):
    """A device that answers from a table, and is silent otherwise. Yields (resource, lines heard).

    A reply is text, exact bytes, a list of them to be used up in turn, or a function of the socket.
    """
    heard = []

    def handle(connection, stream):
        for line in stream:
            heard.append(line.decode().rstrip("\n"))
            reply = replies.get(heard[-1])
            if isinstance(reply, list):
                reply = reply.pop(0) if len(reply) > 1 else reply[0]
            if callable(reply):
                reply(connection)
            elif reply is not None:
                connection.sendall(reply if isinstance(reply, bytes) else f"{reply}\n".encode())

    with serving(handle) as port:
        yield f"TCPIP::127.0.0.1::{port}::SOCKET", heard
