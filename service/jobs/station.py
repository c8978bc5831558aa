"""A process's life as a station: taking the name, keeping it, and working under it."""

import logging
import threading
import time
from contextlib import ExitStack, suppress
from typing import Self

from ..errors import UnavailableError
from ..maintenance import housekeeping
from ..models.instruments import LOCAL_STATION
from ..settings import Settings
from ..store.database import Database
from ..store.stations import LEASE
from ..temporary import remove_abandoned
from . import engine
from .engine import Context
from .lease import RENEW_EVERY_S, Lease
from .worker import Worker

_log = logging.getLogger(__name__)

_HOUSEKEEPING_FIRST_S = 60.0
_HOUSEKEEPING_EVERY_S = 3600.0
_JOIN_S = 15.0


class Station:
    """Runs a station's jobs while it is entered. A process can be one station at a time.

    With `stand_by`, a name that is taken is no error: this process takes over when its holder
    stops. That is how any number of API processes share the work of the station `local`.
    """

    def __init__(
        self,
        database: Database,
        settings: Settings,
        name: str = LOCAL_STATION,
        *,
        stand_by: bool = False,
    ) -> None:
        self._lease = Lease(database, settings, name)
        self._context = Context(
            database,
            settings,
            name,
            is_sole_holder=self._lease.is_safe,
            renew_lease=self._lease.renew,
        )
        self._stand_by = stand_by
        self._closing, self._released = threading.Event(), threading.Event()
        self._working = ExitStack()
        self._thread = threading.Thread(target=self._keep, name="halfwave-station", daemon=True)
        self._renewer = threading.Thread(target=self._renew, name="halfwave-lease", daemon=True)

    def __enter__(self) -> Self:
        if not self._stand_by:
            self._lease.take()
        if not self._stand_by or self._lease.try_take():
            self._begin_work()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(_JOIN_S)
        self._working.close()

    @property
    def is_alive(self) -> bool:
        """False once the name was lost. Its jobs may still be stopping, so the process must end."""
        return self._thread.is_alive()

    def _begin_work(self) -> None:
        with ExitStack() as stack:
            stack.callback(self._release)
            # The engine's start, and a job's stop, can each take longer than the lease lasts.
            self._renewer.start()
            stack.enter_context(Worker(self._context))
            threading.Thread(target=self._keep_house, name="halfwave-house", daemon=True).start()
            self._working = stack.pop_all()

    def _keep(self) -> None:
        if not self._renewer.ident and self._wait_for_name():
            self._begin_work()
        while self._renewer.is_alive() and not self._closing.wait(0.2):
            pass

    def _wait_for_name(self) -> bool:
        patient_until_s = 0.0
        while not self._closing.wait(RENEW_EVERY_S):
            try:
                if time.monotonic() < patient_until_s:
                    self._lease.last_renewal()  # only to learn whether the database is still away
                elif self._lease.try_take():
                    return True
            except UnavailableError as error:
                _log.warning("%s", error)
                # The holder was probably cut off too, and would end if it lost the name for that.
                patient_until_s = time.monotonic() + LEASE.total_seconds()
        return False

    def _renew(self) -> None:
        while not self._released.wait(RENEW_EVERY_S):
            try:
                if not self._lease.renew():
                    _log.error("Another process took over station %r.", self._context.station)
                    self._context.stopping.set()
                    return
            except UnavailableError as error:
                _log.warning("%s", error)

    def _keep_house(self) -> None:
        remove_abandoned()
        wait_s = _HOUSEKEEPING_FIRST_S
        while not self._context.stopping.wait(wait_s):
            wait_s = _HOUSEKEEPING_EVERY_S
            try:
                remove_abandoned()
                engine.prune(housekeeping.WORKFLOWS_KEPT)
                if self._context.station == LOCAL_STATION:
                    housekeeping.tidy(self._context.database, self._context.settings.keep_days)
            except Exception:
                _log.exception("Housekeeping failed, and will be tried again")

    def _release(self) -> None:
        self._released.set()
        self._renewer.join(_JOIN_S)
        with suppress(UnavailableError):  # the name then frees itself when the lease runs out
            self._lease.release()
