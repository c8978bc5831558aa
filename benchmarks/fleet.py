"""The parts of a lab that can be broken at will: its processes, and their way to the database."""

import re
import socket
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self, TypeVar

from sqlalchemy import create_engine

from halfwave.service.settings import parse_database_url

Value = TypeVar("Value")

WAIT_S = 150.0


def wait_for(probe: Callable[[], Value | None], what: str) -> Value:
    """Return the first true value of `probe`."""
    deadline_s = time.monotonic() + WAIT_S
    while not (value := probe()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"Waited {WAIT_S:g} s for {what}.")
        time.sleep(0.05)
    return value


@contextmanager
def scratch_database(server_url: str) -> Iterator[str]:
    """Yield the URL of a new database on a PostgreSQL server, and drop it afterwards."""
    url, name = parse_database_url(server_url), f"halfwave_scratch_{uuid.uuid4().hex}"
    admin = create_engine(url, isolation_level="AUTOCOMMIT")
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with admin.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
        admin.dispose()


class Process:
    """One `halfwave serve` or `halfwave station`, with a data folder as on a machine of its own."""

    def __init__(self, folder: Path, database_url: str, *command: str) -> None:
        self.name, self._folder = folder.name, folder
        self._command = [*command, "--data-dir", str(folder), "--database-url", database_url]
        self._starts = 0
        folder.mkdir(parents=True, exist_ok=True)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        log = self._folder / f"{self._starts:03}.log"
        with log.open("wb") as output:
            command = [sys.executable, "-m", "halfwave.service", *self._command]
            self._process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        self._log, self._starts = log, self._starts + 1

    def kill(self) -> None:
        self._process.kill()
        self._process.wait(WAIT_S)

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def said(self) -> str:
        return self._log.read_text(encoding="utf-8", errors="replace")

    @property
    def url(self) -> str | None:
        found = re.search(r"serving at (\S+) ", self.said)
        return found[1] if found else None

    def is_ready(self) -> bool:
        """Say whether it has started. It must never end by itself."""
        if self._process.poll() is not None:
            raise RuntimeError(f"{self.name} ended by itself:\n{self.said[-4000:]}")
        return "Ctrl+C stops it" in self.said

    def wait_until_ready(self) -> None:
        wait_for(self.is_ready, f"{self.name} to start")


class Cable:
    """A TCP relay on loopback in front of a PostgreSQL server. Connect to its `url`."""

    def __init__(self, database_url: str) -> None:
        url = parse_database_url(database_url)
        self._server = (url.host or "127.0.0.1", url.port or 5432)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.1)
        near = url.set(host="127.0.0.1", port=self._listener.getsockname()[1])
        self.url = near.render_as_string(hide_password=False)
        self._lock = threading.Lock()
        self._ends: set[socket.socket] = set()
        self._is_cut = self._is_closed = False
        self._acceptor = threading.Thread(target=self._accept, daemon=True)

    def __enter__(self) -> Self:
        self._acceptor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed = True
        self._acceptor.join(WAIT_S)
        self._listener.close()
        self.cut()

    def cut(self) -> None:
        """Break every connection, whatever it is doing, and every new one until `mend`."""
        with self._lock:
            self._is_cut = True
            _hang_up(*self._ends)

    def mend(self) -> None:
        self._is_cut = False

    def _accept(self) -> None:
        while not self._is_closed:
            with suppress(TimeoutError):
                near = self._listener.accept()[0]
                threading.Thread(target=self._relay, args=[near], daemon=True).start()

    def _relay(self, near: socket.socket) -> None:
        with suppress(OSError), near, socket.create_connection(self._server) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self._lock:
                if self._is_cut:
                    return
                self._ends |= {near, far}
            back = threading.Thread(target=_carry, args=[far, near], daemon=True)
            back.start()
            _carry(near, far)
            back.join()
            with self._lock:
                self._ends -= {near, far}


def _carry(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        while data := source.recv(2**16):
            target.sendall(data)
    _hang_up(source, target)


def _hang_up(*ends: socket.socket) -> None:
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
