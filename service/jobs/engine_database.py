"""Where the job engine keeps its tables. They hold nothing that the store's rows cannot rebuild."""

import logging
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import StartupError
from ..store.database import WAL_LIMIT, Database, may_use_schema, postgresql_arguments

_SCHEMA = "dbos"
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_log = logging.getLogger(__name__)


def prepare(database: Database) -> tuple[str, dict[str, Any]]:
    """Return the URL of the engine's database, and the options of its connections."""
    if database.is_sqlite:
        path = _path(database)
        _replace_if_damaged(path)
        # The path goes past the URL, in which a % or a ? would mean something else.
        return "sqlite:///halfwave.jobs.sqlite3", {"creator": partial(_connect, path)}
    with database.read() as session:
        if not may_use_schema(session, _SCHEMA):
            raise StartupError(
                f"The database role may not make or use the schema {_SCHEMA}, where jobs are "
                "queued. Have an administrator run GRANT CREATE ON DATABASE name TO role; or, in "
                f"that database, CREATE SCHEMA {_SCHEMA} AUTHORIZATION role."
            )
    url = database.url
    return url.render_as_string(hide_password=False), {"connect_args": postgresql_arguments(url)}


def unusable(database: Database, cause: object) -> StartupError:
    cure = f"delete {_path(database)}" if database.is_sqlite else f"drop the schema {_SCHEMA}"
    first_line = str(cause).strip().partition("\n")[0]
    return StartupError(
        f"The job engine cannot use its tables: {first_line}. If they are damaged, stop halfwave "
        f"and {cure}; they are made again, and no sweep or job is lost."
    )


def _path(database: Database) -> Path:
    return Path(database.url.database or "").with_suffix(".jobs.sqlite3")


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=30, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute(WAL_LIMIT)
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _replace_if_damaged(path: Path) -> None:
    try:
        if damage := _damage(path):
            _log.warning("The job database %s is damaged (%s), and is made again.", path, damage)
            for suffix in ("-wal", "-shm", ""):
                path.with_name(path.name + suffix).unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        raise StartupError(f"The job database {path} cannot be opened: {error}.") from error


def _damage(path: Path) -> str | None:
    try:
        with closing(_connect(path)) as connection:
            (finding,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF not in _DAMAGE:
            raise
        return str(error)
    return None if finding == "ok" else " ".join(finding.split())
