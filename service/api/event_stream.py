"""Server-sent events: one reader of the event log, shared by all of a process's clients.

Each client keeps its own place in the log, so a slow one costs no memory and misses nothing.
"""

import asyncio
import json
import logging
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import takewhile
from typing import Any, NamedTuple

from ..errors import UnavailableError
from ..store import event_log
from ..store.base import now
from ..store.database import Database

MAX_CLIENTS = 200
HEARTBEAT_S = 15.0
# The commits of other processes are found by polling. Those of this one wake the reader.
POLL_S = 0.5

_BATCH = 500
_KEPT = 2000
_log = logging.getLogger(__name__)


class _Frame(NamedTuple):
    seq: int
    fixture: str | None
    text: bytes


class EventHub:
    """All but `close` belongs to the server's event loop."""

    def __init__(self, database: Database) -> None:
        self.clients = 0
        self._database = database
        self._closed = False
        self._reader: _Reader | None = None

    def close(self) -> None:
        """End every stream, from any thread. The server would otherwise wait for them."""
        self._closed = True
        if reader := self._reader:
            reader.wake()

    async def start(self, after: int | None) -> tuple[int, bytes]:
        """Return where a new stream starts, and its first bytes."""
        place = await asyncio.to_thread(_start, self._database, after)
        if after is None or after == place:
            return place, f"retry: 2000\nid: {place}\n\n".encode()
        # Events were pruned, or the database was restored from a backup.
        reset = {"type": "stream.reset", "created_at": now()}
        return place, b"retry: 2000\n" + _encode(place, reset)

    @contextmanager
    def seat(self) -> Iterator[None]:
        """Count a client, and keep the reader running while there is one."""
        if self._closed:
            raise UnavailableError("The service is stopping.")
        if self.clients >= MAX_CLIENTS:
            raise UnavailableError(f"This process serves {MAX_CLIENTS} event streams, its limit.")
        self.clients += 1
        try:
            yield
        finally:
            self.clients -= 1
            if not self.clients and self._reader:
                self._reader.stop()
                self._reader = None

    async def follow(
        self, place: int, fixture: str | None, duration_s: float
    ) -> AsyncGenerator[bytes]:
        """Yield the events after `place` to a seated client."""
        if self._reader is None:
            self._reader = _Reader(self._database)
        reader = self._reader
        end_s, spoke_s = time.monotonic() + duration_s, time.monotonic()
        caught_up = False
        while not self._closed:
            news = reader.news
            frames = reader.kept_after(place) if caught_up else None
            if frames is None:
                try:
                    frames = await asyncio.to_thread(_read, self._database, place)
                except UnavailableError:
                    break  # the client comes back by itself, and resumes
                caught_up = len(frames) < _BATCH
            place = frames[-1].seq if frames else place
            if text := b"".join(f.text for f in frames if fixture in (None, f.fixture)):
                yield text
                spoke_s = time.monotonic()
            elif time.monotonic() - spoke_s >= HEARTBEAT_S:
                yield f": heartbeat\nid: {place}\n\n".encode()
                spoke_s = time.monotonic()
            if caught_up:
                if time.monotonic() >= end_s:
                    break
                await _wait(news, min(end_s, spoke_s + HEARTBEAT_S) - time.monotonic())
        yield f"id: {place}\n\n".encode()


class _Reader:
    """Follows the log, and keeps its newest events encoded."""

    def __init__(self, database: Database) -> None:
        self.news = asyncio.Event()
        self._database = database
        self._frames: deque[_Frame] = deque()
        # Every event after this one is in `_frames`, or is not read yet.
        self._floor: int | None = None
        self._woken = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._unlisten = database.listen(lambda _: self._soon(self._woken.set))
        self._task = asyncio.create_task(self._run())

    def wake(self) -> None:
        self._soon(self._announce)

    def stop(self) -> None:
        self._unlisten()
        self._task.cancel()

    def kept_after(self, place: int) -> list[_Frame] | None:
        """Return the events after `place`, or None if they have to come from the database."""
        if self._floor is None or place < self._floor:
            return None
        return list(takewhile(lambda frame: frame.seq > place, reversed(self._frames)))[::-1]

    def _soon(self, call: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(call)

    def _announce(self) -> None:
        news, self.news = self.news, asyncio.Event()
        news.set()

    async def _run(self) -> None:
        while True:
            self._woken.clear()
            try:
                if await self._read_on() == _BATCH:
                    continue
            except UnavailableError:
                pass
            except Exception:
                _log.exception("The event log could not be read, and will be tried again")
            await _wait(self._woken, POLL_S)

    async def _read_on(self) -> int:
        if self._floor is None:
            self._floor = (await asyncio.to_thread(_span, self._database))[1]
            self._announce()
        place = self._frames[-1].seq if self._frames else self._floor
        frames = await asyncio.to_thread(_read, self._database, place)
        self._frames.extend(frames)
        while len(self._frames) > _KEPT:
            self._floor = self._frames.popleft().seq
        if frames:
            self._announce()
        return len(frames)


async def _wait(event: asyncio.Event, timeout_s: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()


def _start(database: Database, after: int | None) -> int:
    with database.read() as session:
        resumes = after is not None and event_log.can_resume(session, after)
        return after if after is not None and resumes else event_log.span(session)[1]


def _span(database: Database) -> tuple[int, int]:
    with database.read() as session:
        return event_log.span(session)


def _read(database: Database, place: int) -> list[_Frame]:
    with database.read() as session:
        return [
            _Frame(
                row.seq,
                row.data.get("fixture"),
                _encode(row.seq, row.data | {"type": row.type, "created_at": row.created_at}),
            )
            for row in event_log.after(session, place, _BATCH)
        ]


def _encode(seq: int, data: dict[str, Any]) -> bytes:
    # All ASCII, since some clients also break lines at Unicode's separators.
    body = json.dumps(data | {"event_id": seq}, default=datetime.isoformat)
    return f"id: {seq}\nevent: {data['type']}\ndata: {body}\n\n".encode()
