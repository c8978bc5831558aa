"""Telling a station at once that it has a new job, so that it need not keep asking.

Only PostgreSQL can. A call is a hint and no more: the job's row is the hand-over.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import closing
from typing import Any, Self

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from .database import Database

_CHANNEL = "halfwave_jobs"
# Waiting asks nothing of the server. This is only how soon a stop is noticed.
_STOP_WITHIN_S = 0.1
_RECONNECT_S = 2.0
_log = logging.getLogger(__name__)


def call(session: Session, station: str) -> None:
    """Wake a station, if and when this transaction commits."""
    if session.get_bind().dialect.name == "postgresql":
        session.execute(select(func.pg_notify(_CHANNEL, station)))


class Listener:
    """While it is entered, runs `wake` at each call for a station, and if one may have been missed.

    It holds a connection of its own. Unless it `is_listening`, the station must ask for its jobs.
    """

    def __init__(self, database: Database, station: str, wake: Callable[[], None]) -> None:
        self.is_listening = False
        self._database, self._station, self._wake = database, station, wake
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="halfwave-listener", daemon=True)

    def __enter__(self) -> Self:
        if not self._database.is_sqlite:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_RECONNECT_S)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._listen()
            except Exception as error:  # the worker reports an outage, which it meets too
                _log.debug("Calls for station %r cannot be heard: %s", self._station, error)
            if self.is_listening:
                self.is_listening = False
                self._wake()
            self._closing.wait(_RECONNECT_S)

    def _listen(self) -> None:
        pooled = self._database.engine.raw_connection()
        connection: Any = pooled.driver_connection
        pooled.detach()
        with closing(connection):
            connection.autocommit = True
            connection.execute(f"LISTEN {_CHANNEL}")
            self.is_listening = True
            self._wake()
            while not self._closing.is_set():
                for notice in connection.notifies(timeout=_STOP_WITHIN_S):
                    if notice.payload == self._station:
                        self._wake()
