"""Further processes, which calculate for this one while uploads queue up.

Python runs one thread at a time, so only a process can use another core. Nothing depends on them:
whatever they do not answer in time is done here. Only objects that halfwave has made go either way.
"""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import count
from typing import Any, TypeVar

from cachetools import LRUCache

Result = TypeVar("Result")

_log = logging.getLogger(__name__)

# With fewer in hand, sending the work there and back costs more than it saves.
BUSY = 3
# Each calculation takes well under a second, and at most 64 uploads are in hand.
_ANSWER_S = 20.0
_RESTART_S = 60.0
# One works while the other waits to hand in its result. More would only wait for the write lock.
_PROCESSES = 2
# Far more fixtures than upload at once.
_MOST_SUBJECTS = 1000


class SecondCore:
    """The processes start when they are first needed, and only inside `allowed`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._in_hand = 0
        self._next_start_s = float("inf")
        # Each has one process, so that a caller can choose it.
        self._pools: list[ProcessPoolExecutor] = []
        self._turns: LRUCache[str, int] = LRUCache(_MOST_SUBJECTS)
        self._next_turn = count()
        self._started: list[Future[int]] = []

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Each process imports the main module again, which a user's script might not survive."""
        if (os.cpu_count() or 1) > 1:
            self._next_start_s = time.monotonic()
        try:
            yield
        finally:
            self._next_start_s = float("inf")
            self._stop(self._pools)

    @contextmanager
    def wanted(self) -> Iterator[bool]:
        """Count an upload as in hand, and say whether it should `call`."""
        with self._lock:
            self._in_hand += 1
            is_busy = self._in_hand >= BUSY
            if is_busy and not self._pools and time.monotonic() >= self._next_start_s:
                self._start()
            is_ready = bool(self._pools) and all(each.done() for each in self._started)
        try:
            yield is_busy and is_ready
        finally:
            with self._lock:
                self._in_hand -= 1

    def call(self, subject: str, function: Callable[..., Result], *args: Any) -> Result | None:
        """Return the result, or None. What fails there will fail here too, and then say why.

        A subject keeps to one process, which then has its recent sweeps decoded.
        """
        with self._lock:
            if subject not in self._turns:
                self._turns[subject] = next(self._next_turn)
            pools, turn = self._pools, self._turns[subject]
        try:
            if pools:
                return pools[turn % len(pools)].submit(function, *args).result(_ANSWER_S)
        except (BrokenExecutor, TimeoutError):
            self._stop(pools)
        except Exception:
            _log.debug("Another process could not do its part", exc_info=True)
        return None

    def _start(self) -> None:
        self._next_start_s = time.monotonic() + _RESTART_S
        with suppress(OSError):
            context = multiprocessing.get_context("spawn")
            pools = [ProcessPoolExecutor(1, context, _begin) for _ in range(_PROCESSES)]
            self._started, self._pools = [pool.submit(int) for pool in pools], pools

    def _stop(self, pools: list[ProcessPoolExecutor]) -> None:
        with self._lock:
            if not pools or pools is not self._pools:
                return
            self._pools = []
        for pool in pools:
            pool.shutdown(wait=False, cancel_futures=True)
        for process in multiprocessing.active_children():  # one that hangs would hold up the exit
            process.kill()


def _begin() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the service stops it
    threading.Thread(target=_end_with_the_service, daemon=True).start()
    import_module(".uploads", __package__)


def _end_with_the_service() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


second_core = SecondCore()
