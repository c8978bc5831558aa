"""Time a two-port capture by halfwave against scikit-rf's client, on the same simulated PNA.

Sweeps take no time, so what remains is commands, transfer and decoding. The simulator runs in a
process of its own. halfwave's time includes connecting, saving and restoring the set-up, and
closing; scikit-rf's is `get_snp_network` alone, on an open connection. The two take turns, and
the best of each is kept. Most of scikit-rf's time is fixed waits, not transfer: pyvisa-py's
`clear()`, and the 40 ms by which TCP delays a write that follows a write.
"""

import contextlib
import io
import multiprocessing
import sys
from collections.abc import Iterator
from multiprocessing.connection import Connection

from skrf.vi.vna.keysight import PNA

from benchmarks.timing import Figure, report, speedup, timings
from halfwave.drivers import connect, send_commands
from halfwave.simulated_vna import SimulatedVna

POINTS = (1_601, 20_001)
ROUNDS = 7


def simulate(parent: Connection) -> None:
    with SimulatedVna("pna", time_scale=0) as sim:
        parent.send(sim.resource)
        parent.recv()


def compare(resource: str, points: int) -> Figure:
    send_commands(resource, [f"SENS1:SWE:POIN {points}"])
    with contextlib.redirect_stderr(io.StringIO()):  # It remarks that it does not know the model.
        theirs = PNA(resource)
    theirs.timeout = 30_000
    sent: list[str] = []

    def with_halfwave() -> None:
        sent.clear()
        with connect(resource, transcript=sent.append) as vna, vna.preserving_setup():
            assert len(vna.acquire()) == points

    def with_scikit_rf() -> None:
        assert len(theirs.ch1.get_snp_network((1, 2))) == points

    ours_s, theirs_s = map(min, timings(with_halfwave, with_scikit_rf, rounds=ROUNDS))
    commands = sum(line.startswith(">") for line in sent)
    return speedup(f"A capture of {points:,} points, in {commands} commands", ours_s, theirs_s, 1)


def figures() -> Iterator[Figure]:
    ours, theirs = multiprocessing.Pipe()
    simulator = multiprocessing.get_context("spawn").Process(target=simulate, args=[theirs])
    simulator.start()
    try:
        if not ours.poll(120):
            raise SystemExit("The simulator did not start.")
        resource = ours.recv()
        for points in POINTS:
            yield compare(resource, points)
    finally:
        ours.send("stop")
        simulator.join(30)


if __name__ == "__main__":
    sys.exit(report(figures()))
