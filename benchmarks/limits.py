"""A real server at the edge of its limits: a very long sweep, and a body that is too large.

While it works, another client keeps asking, with 10 ms between its requests, and notes the server's
memory. During the upload of the line, which is analysed, it writes to another fixture; otherwise it
asks for `/healthz`. It has a process of its own, so that this one's work cannot delay it.
"""

import multiprocessing
import socket
import sys
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from select import select
from typing import NamedTuple

import psutil

from benchmarks import serving
from benchmarks.fleet import WAIT_S
from benchmarks.serving import Api
from benchmarks.timing import Figure, Task, duration, report, timings
from halfwave.service.api.limits import MAX_UPLOAD_BYTES
from halfwave.simulated_vna import Bench

POINTS = 200_001
MAX_STALL_PERCENT = 15
MAX_STALL_MS = 250
MAX_REFUSAL_S = 2
MAX_GROWTH_MB = 32
_CHUNK = b"0 " * 2**15


class Seen(NamedTuple):
    seconds: float
    stall_s: float
    growth_mb: float


def watched(api: Api, server: psutil.Process, task: Task, *, writing: bool = False) -> Seen:
    ours, theirs = multiprocessing.Pipe()
    arguments = [str(api.http.base_url), server.pid, writing, theirs]
    watcher = multiprocessing.get_context("spawn").Process(target=_watch, args=arguments)
    watcher.start()
    try:
        _receive(ours)
        [[seconds]] = timings(task, rounds=1)
        ours.send("stop")
        return Seen(seconds, *_receive(ours))
    finally:
        watcher.kill()
        watcher.join(WAIT_S)


def _receive(pipe: Connection) -> tuple[float, ...]:
    if not pipe.poll(WAIT_S):
        raise TimeoutError("The watching client does not answer.")
    return pipe.recv()


def _watch(url: str, pid: int, writing: bool, parent: Connection) -> None:
    server = psutil.Process(pid)
    with serving.api_at(url) as api:

        def ask() -> None:
            if writing:
                api.call("PATCH", "/fixtures/other", 200, json={"description": str(time.time())})
            else:
                api.http.get("/healthz").raise_for_status()

        ask()
        stall_s, memory_mb = 0.0, [serving.memory_mb(server)]
        parent.send(())
        while not parent.poll(0.01):
            start_s = time.perf_counter()
            ask()
            stall_s = max(stall_s, time.perf_counter() - start_s)
            memory_mb.append(serving.memory_mb(server))
    parent.send((stall_s, max(memory_mb) - memory_mb[0]))


def send_too_much(port: int, path: str, limit: int, *, declared: bool) -> tuple[int, int]:
    """Send up to twice `limit` until the server answers. Return the status, and the bytes sent."""
    length = f"Content-Length: {2 * limit}" if declared else "Transfer-Encoding: chunked"
    chunk = _CHUNK if declared else b"%x\r\n%b\r\n" % (len(_CHUNK), _CHUNK)
    with socket.create_connection(("127.0.0.1", port), WAIT_S) as link:
        link.sendall(f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n{length}\r\n\r\n".encode())
        sent = 0
        while sent < 2 * limit and not select([link], [], [], 0)[0]:
            link.sendall(chunk)
            sent += len(_CHUNK)
        with link.makefile("rb") as answer:
            return int(answer.readline().split()[1]), sent


def too_large(api: Api, server: psutil.Process, *, declared: bool) -> Iterator[Figure]:
    def send() -> None:
        path, port = "/api/v1/fixtures/kit/sweeps?standard=thru", api.http.base_url.port or 0
        status, _ = send_too_much(port, path, MAX_UPLOAD_BYTES, declared=declared)
        if status != 413:
            raise RuntimeError(f"A body past the limit was answered with {status}.")

    seen = watched(api, server, send)
    name = f"413 {'with' if declared else 'without'} Content-Length"
    basis = f"`/healthz` waited {duration(seen.stall_s)} at most"
    yield Figure(f"{name}: time", seen.seconds * 1e3, " ms", basis, at_most=MAX_REFUSAL_S * 1e3)
    yield Figure(f"{name}: growth in memory", seen.growth_mb, " MB", at_most=MAX_GROWTH_MB)


def long_sweeps(api: Api, server: psutil.Process) -> Iterator[Figure]:
    (files,) = serving.pairs(Bench(slop=serving.HEALTHY_SLOP), POINTS, 1)

    def read_back() -> None:
        if len(api.get("/fixtures/kit/analyses/latest")["frequency_hz"]) != POINTS:
            raise RuntimeError("The analysis lacks points.")

    def basis(seen: Seen) -> str:
        return f"{duration(seen.stall_s)} of {duration(seen.seconds)}; {seen.growth_mb:.0f} MB more"

    api.upload("kit", "thru", files["thru"])
    seen = watched(api, server, lambda: api.upload("kit", "line", files["line"]), writing=True)
    name, share = (
        f"A write's longest wait, of an upload of {POINTS:,} points",
        seen.stall_s / seen.seconds,
    )
    yield Figure(name, 100 * share, " %", basis(seen), at_most=MAX_STALL_PERCENT)
    seen = watched(api, server, read_back)
    name = "The longest wait for `/healthz` while that analysis is read back"
    yield Figure(name, seen.stall_s * 1e3, " ms", basis(seen), at_most=MAX_STALL_MS)


def figures() -> Iterator[Figure]:
    with serving.empty_database(None) as url, serving.served(url) as (api, server):
        api.add_fixture("kit")
        api.add_fixture("other")
        for declared in (True, False):
            yield from too_large(api, server, declared=declared)
        yield from long_sweeps(api, server)


if __name__ == "__main__":
    sys.exit(report(figures()))
