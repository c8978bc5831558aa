"""A real `halfwave serve` on loopback, a script's view of it, and sweeps to send it."""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import orjson
import psutil

from benchmarks.fleet import WAIT_S, Process, scratch_database, wait_for
from halfwave.core.files import write_touchstone
from halfwave.simulated_vna import Bench

LENGTHS_M = {"thru": 0.0, "line": 0.025}
START_HZ, STOP_HZ = 25e6, 10e9
HEALTHY_SLOP = 0.1

# The Touchstone files of a thru and a line, by standard.
Pair = dict[str, bytes]


def measure(bench: Bench, points: int) -> bytes:
    return write_touchstone(bench.measure(np.linspace(START_HZ, STOP_HZ, points)))


def pairs(bench: Bench, points: int, count: int) -> list[Pair]:
    """Return the files of so many reconnections of both standards."""

    def reconnect(standard: str) -> bytes:
        bench.connect(standard)
        return measure(bench, points)

    return [{standard: reconnect(standard) for standard in LENGTHS_M} for _ in range(count)]


class Api:
    """The calls of a lab script. Each raises unless it did what it was asked."""

    def __init__(self, http: httpx.Client) -> None:
        self.http = http

    def call(self, method: str, path: str, status: int, **options: Any) -> Any:
        response = self.http.request(method, f"/api/v1{path}", **options)
        if response.status_code != status:
            raise RuntimeError(f"{method} {path}: {response.status_code} {response.text[:500]}")
        return orjson.loads(response.content)  # as halfwave's own client does

    def get(self, path: str) -> Any:
        return self.call("GET", path, 200)

    def add_fixture(self, name: str) -> None:
        standards = [
            {"name": s, "kind": s, "length_m": m, "select": {"commands": [f'SIM:CONN "{s}"']}}
            for s, m in LENGTHS_M.items()
        ]
        self.call("POST", "/fixtures", 201, json={"name": name, "standards": standards})

    def upload(self, fixture: str, standard: str, data: bytes, *, reconnected: bool = True) -> Any:
        query = {"standard": standard, "reconnected": reconnected}
        return self.call("POST", f"/fixtures/{fixture}/sweeps", 201, content=data, params=query)

    def upload_each(self, fixture: str, files: list[Pair]) -> None:
        for pair in files:
            for standard, data in pair.items():
                self.upload(fixture, standard, data)

    def add_analyzer(self, resource: str) -> None:
        self.call("POST", "/instruments", 201, json={"name": "vna", "resource": resource})

    def capture(self, fixture: str, standard: str, points: int, *, reconnected: bool) -> None:
        settings = {"start_hz": START_HZ, "stop_hz": STOP_HZ, "points": points}
        new = {"instrument": "vna", "fixture": fixture, "standard": standard, "settings": settings}
        job = self.call("POST", "/captures", 202, json=new | {"reconnected": reconnected})
        path = f"/captures/{job['id']}"
        wait_for(lambda: self.get(path)["finished_at"], "a capture")
        if error := self.get(path)["error"]:
            raise RuntimeError(f"The capture failed: {error}")


@contextmanager
def api_at(url: str) -> Iterator[Api]:
    with httpx.Client(base_url=url, timeout=WAIT_S, trust_env=False) as http:
        yield Api(http)


def databases(description: str) -> dict[str, str | None]:
    """Return SQLite, and the PostgreSQL server if the command line names one."""
    parser = argparse.ArgumentParser(description=description.partition("\n")[0])
    parser.add_argument("server", nargs="?", metavar="URL", help="of a PostgreSQL server")
    server = parser.parse_args().server
    return {"SQLite": None} | ({"PostgreSQL": server} if server else {})


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="halfwave-benchmark-") as folder:
        yield Path(folder)


@contextmanager
def empty_database(server: str | None) -> Iterator[str]:
    """Yield the URL of a new database on a PostgreSQL server, or (None) in a SQLite file."""
    with ExitStack() as stack:
        if server:
            yield stack.enter_context(scratch_database(server))
        else:
            yield f"sqlite:///{stack.enter_context(scratch_folder()) / 'halfwave.sqlite3'}"


@contextmanager
def running(database_url: str, *command: str) -> Iterator[Process]:
    with scratch_folder() as folder, Process(folder, database_url, *command) as process:
        process.wait_until_ready()
        yield process


@contextmanager
def served(database_url: str) -> Iterator[tuple[Api, psutil.Process]]:
    """Run `halfwave serve` with its default settings."""
    with running(database_url, "serve", "--port", "0") as process, api_at(process.url or "") as api:
        yield api, psutil.Process(process.pid)


def cpu_seconds(process: psutil.Process) -> float:
    """Return the time of a process and of those that it has started."""
    times = (each.cpu_times() for each in (process, *process.children()))
    return sum(each.user + each.system for each in times)


def memory_mb(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6
