"""The right to be a station. Two processes with one name would run the same job at once.

It is a lock file, which settles the matter on one machine, and a row that its holder keeps
renewing, which settles it between machines. Neither depends on a connection staying up.
"""

import socket
import time
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import ConflictError, StartupError
from ..settings import Settings
from ..store import stations
from ..store.base import new_id
from ..store.blobs import digest
from ..store.database import Database
from ..store.events import emit
from ..store.stations import LEASE, StationRow

RENEW_EVERY_S = 2.0
# A holder that cannot renew lets go of its instruments well before another may take its name.
_TRUSTED_S = 0.6 * LEASE.total_seconds()


class Lease:
    def __init__(self, database: Database, settings: Settings, station: str) -> None:
        self._database, self._station = database, station
        path = _lock_path(database, settings, station)
        self._file = FileLock(path, thread_local=False)
        self._place = digest(f"{socket.gethostname()}/{path}".encode())
        self._holder = new_id()
        self._renewed_s = float("-inf")

    def try_take(self) -> bool:
        """Take the name, if it is free or its holder is known to be dead."""
        if not self._lock_file():
            return False
        taken = False
        try:
            taken = self._claim_row()
        except ConflictError:  # another process made the row first
            pass
        finally:
            if not taken:
                self._file.release()
        return taken

    def take(self) -> None:
        """Take the name, waiting only while it is unclear whether its holder lives."""
        deadline_s = time.monotonic() + LEASE.total_seconds() + RENEW_EVERY_S
        with self._database.write() as session:
            stations.rewind(session)
        first_seen = self.last_renewal()
        while not self.try_take():
            if self.last_renewal() != first_seen or time.monotonic() > deadline_s:
                raise StartupError(
                    f"Another halfwave process is running station {self._station!r} on this "
                    "database. Stop it first."
                )
            time.sleep(0.2)

    def renew(self) -> bool:
        """Say that this process lives. Return False if another has taken the name meanwhile."""
        began_s = time.monotonic()
        with self._database.write() as session:
            row = stations.find(session, self._station, lock=True)
            if row is None or row.holder != self._holder:
                self._renewed_s = float("-inf")
                return False
            row.seen_at = stations.clock(session)
        self._renewed_s = began_s
        return True

    def is_safe(self) -> bool:
        """Say whether no other process can have taken the name."""
        return self._database.is_sqlite or time.monotonic() - self._renewed_s < _TRUSTED_S

    def release(self) -> None:
        try:
            with self._database.write() as session:
                row = stations.find(session, self._station, lock=True)
                if row is not None and row.holder == self._holder:
                    row.holder = None
                    emit(session, "station.stopped", station=self._station)
        finally:
            self._file.release()

    def _lock_file(self) -> bool:
        try:
            self._file.acquire(timeout=0)
        except Timeout:
            return False
        except OSError as error:
            raise StartupError(f"The data folder cannot be written: {error}.") from error
        return True

    def _claim_row(self) -> bool:
        began_s = time.monotonic()
        with self._database.write() as session:
            stations.rewind(session)
            row, now = stations.find(session, self._station, lock=True), stations.clock(session)
            # Holding the lock file that the row's holder held proves that one dead.
            elsewhere = (
                row is not None and row.place != self._place and not self._database.is_sqlite
            )
            if row is not None and elsewhere and row.is_online(now):
                return False
            row = row or StationRow(name=self._station)
            row.holder, row.place, row.host = self._holder, self._place, socket.gethostname()
            row.version, row.started_at, row.seen_at = version("halfwave"), now, now
            stations.save(session, row)
            emit(session, "station.started", station=self._station)
        self._renewed_s = began_s
        return True

    def last_renewal(self) -> object:
        with self._database.read() as session:
            row = stations.find(session, self._station)
            return row and row.seen_at


def _lock_path(database: Database, settings: Settings, station: str) -> Path:
    if database.is_sqlite:
        file = Path(database.url.database or "")
        return file.with_suffix(f".{digest(station.encode())[:8]}.lock")
    url = database.url
    key = digest(f"{url.host}/{url.port}/{url.database}/{station}".encode())[:16]
    return settings.data_dir.resolve() / f"station-{key}.lock"
