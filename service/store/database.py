"""Connections and transactions, alike on SQLite and PostgreSQL."""

import json
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, select, text
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from ..errors import UnavailableError
from . import changes, events

LOCK_WAIT_S = 60
# Without it, SQLite's log stays as large as the largest transaction or longest reading made it.
WAL_LIMIT = f"PRAGMA journal_size_limit={8 * 2**20}"
# The server must notice a vanished bench PC too, or its locks would outlive it by hours.
_POSTGRESQL_OPTIONS = (
    f"-c lock_timeout={LOCK_WAIT_S}s -c tcp_keepalives_idle=10 -c tcp_keepalives_interval=5 "
    "-c tcp_keepalives_count=3"
)
# The server's own way to compress a large value takes longer than all the rest of storing it.
_PREFER_LZ4 = (
    "SELECT set_config(name, 'lz4', false) FROM pg_settings "
    "WHERE name = 'default_toast_compression' AND 'lz4' = ANY(enumvals)"
)


class Database:
    """Hands out transactions. When `write` returns, its changes are on disk."""

    def __init__(self, url: URL) -> None:
        self.url = url
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(url) if self.is_sqlite else _postgresql_engine(url)
        self.writer = self.engine.execution_options(writing=True)
        self._write_turn = threading.Lock()
        self._listeners: list[Callable[[list[str]], None]] = []

    @contextmanager
    def read(self) -> Iterator[Session]:
        with _as_unavailable(), Session(self.engine) as session:
            yield session

    @contextmanager
    def snapshot(self) -> Iterator[Session]:
        """Read the database as it is at one instant, however long the reading takes."""
        with self.read() as session:
            if not self.is_sqlite:  # where every reading is like this
                session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Commit all that the block did, or nothing if it raises."""
        with (
            _as_unavailable(),
            self._turn(),
            Session(self.writer, expire_on_commit=False) as session,
            session.begin(),
        ):
            yield session
            changes.record(session)
            event_types = events.write_pending(session)
        if event_types:
            for listener in tuple(self._listeners):
                listener(event_types)

    def ping(self) -> None:
        """Raise `UnavailableError` unless the database answers."""
        with self.read() as session:
            session.execute(select(1))

    def listen(self, listener: Callable[[list[str]], None]) -> Callable[[], None]:
        """Tell `listener` the types of the events of each commit here; return how to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    def close_spare_connections(self) -> None:
        """Close those that are not in use. More are opened as they are needed."""
        self.engine.pool.dispose()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        # SQLite makes a second writer poll with growing sleeps; a lock wakes it at once.
        if not self.is_sqlite:
            yield
            return
        if not self._write_turn.acquire(timeout=LOCK_WAIT_S):
            raise UnavailableError(f"The database stayed busy for {LOCK_WAIT_S} s. Try again.")
        try:
            yield
        finally:
            self._write_turn.release()


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def unpooled(url: str, options: dict[str, Any]) -> Engine:
    """Return a way into the job engine's database that keeps no connection open."""
    return create_engine(url, poolclass=NullPool, **options)


def sqlite_damage(session: Session) -> Iterator[str]:
    """Yield what SQLite itself finds wrong with its file."""
    connection = session.connection()
    for (finding,) in connection.exec_driver_sql("PRAGMA integrity_check"):
        if finding != "ok":
            yield f"The database file is damaged: {finding}."
    for table, *_ in connection.exec_driver_sql("PRAGMA foreign_key_check"):
        yield f"A row of {table} refers to one that is missing."


def may_use_schema(session: Session, name: str) -> bool:
    """Say whether the PostgreSQL role can use a schema, or make it if it is not there."""
    query = text(
        "SELECT coalesce((SELECT has_schema_privilege(oid, 'USAGE') FROM pg_namespace "
        "WHERE nspname = :name), has_database_privilege(current_database(), 'CREATE'))"
    )
    return bool(session.scalar(query, {"name": name}))


@contextmanager
def _as_unavailable() -> Iterator[None]:
    try:
        yield
    except (OperationalError, InterfaceError) as error:
        cause = str(error.orig).strip().partition("\n")[0]
        raise UnavailableError(f"The database cannot be used at present: {cause}.") from error
    except PoolTimeoutError as error:
        raise UnavailableError("All database connections stayed busy. Try again.") from error


def _to_json(value: Any) -> str:
    try:
        return orjson.dumps(value).decode()
    except orjson.JSONEncodeError:  # such as NumPy's float, or half a surrogate pair
        return json.dumps(value)


def _from_json(text: str | bytes) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:  # Python's own writer allows NaN, and half a surrogate pair
        return json.loads(text)


def _sqlite_engine(url: URL) -> Engine:
    Path(url.database or "").parent.mkdir(0o700, parents=True, exist_ok=True)
    engine = create_engine(
        url,
        connect_args={"timeout": LOCK_WAIT_S},
        pool_size=8,
        max_overflow=64,
        pool_use_lifo=True,  # the connection that wrote last still has its pages cached
        hide_parameters=True,
        json_serializer=_to_json,
        json_deserializer=_from_json,
    )

    @event.listens_for(engine, "connect")
    def _configure(connection: sqlite3.Connection, _: object) -> None:
        connection.isolation_level = None
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute(WAL_LIMIT)
        connection.execute("PRAGMA synchronous=FULL")
        connection.execute("PRAGMA foreign_keys=ON")

    @event.listens_for(engine, "begin")
    def _begin(connection: Connection) -> None:
        # A writer that began as a reader fails, and does not wait, if another got in between.
        writing = connection.get_execution_options().get("writing")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def postgresql_arguments(url: URL) -> dict[str, str | int]:
    return {
        "connect_timeout": 10,
        # A peer that vanishes sends no goodbye; these bound the wait for it.
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 30_000,
        "client_encoding": "utf8",
        "options": f"{_POSTGRESQL_OPTIONS} {url.query.get('options', '')}",
    }


def _postgresql_engine(url: URL) -> Engine:
    engine = create_engine(
        url,
        # psycopg drops its prepared statements at each rollback, and every reading ends in one.
        connect_args=postgresql_arguments(url) | {"prepare_threshold": None},
        pool_size=8,
        max_overflow=12,
        pool_pre_ping=True,
        hide_parameters=True,
        json_serializer=_to_json,
        json_deserializer=_from_json,
    )

    @event.listens_for(engine, "connect")
    def _configure(connection: Any, _: object) -> None:
        connection.execute(_PREFER_LZ4)
        # With statistics that lag, it would fetch and sort all of a fixture's rows for one page.
        connection.execute("SET enable_bitmapscan = off")
        connection.commit()

    @event.listens_for(engine, "do_execute")
    def _execute(cursor: Any, statement: str, parameters: Any, context: Any) -> bool:
        # A query with the option `binary` gets its bytes as they are, not as hexadecimal text.
        if binary := context.execution_options.get("binary", False):
            cursor.execute(statement, parameters, binary=True)
        return binary

    return engine
