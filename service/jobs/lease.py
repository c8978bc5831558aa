"""The lock that lets only one process be a station. Two would run one job at the same time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import func, select

from ..errors import StartupError
from ..store.blobs import digest
from ..store.database import Database


@contextmanager
def station_lease(database: Database, station: str) -> Iterator[None]:
    """Hold a station's name. The system takes it back if the process dies."""
    key = digest(station.encode())[:15]
    taken = StartupError(
        f"Another halfwave process is running station {station!r} on this database. Stop it, or "
        "give this one other data."
    )
    if database.is_sqlite:
        lock = FileLock(Path(database.url.database or "").with_suffix(".lock"), thread_local=False)
        try:
            lock.acquire(timeout=1)
        except Timeout:
            raise taken from None
        try:
            yield
        finally:
            lock.release()
        return
    with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        if not connection.scalar(select(func.pg_try_advisory_lock(int(key, 16)))):
            raise taken
        try:
            yield
        finally:
            connection.invalidate()
