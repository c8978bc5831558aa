"""Opening a database, and bringing its tables up to this release."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, func, inspect, select
from sqlalchemy.exc import DBAPIError

from ..errors import StartupError
from . import tables
from .database import Database

_MIGRATION_LOCK = 0x68_77_00_02


def open_database(url: URL) -> Database:
    """Return a database that is ready for use. Many processes may do this at once."""
    try:
        database = Database(url)
    except OSError as error:
        raise StartupError(f"The data folder cannot be made: {error}.") from error
    try:
        with database.writer.begin() as connection:
            if not database.is_sqlite:
                connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            _upgrade(connection)
    except DBAPIError as error:
        database.close()
        cause = str(error.orig).strip().partition("\n")[0]
        raise StartupError(f"The database at {_place(url)} cannot be opened: {cause}.") from error
    except StartupError:
        database.close()
        raise
    return database


def known_revisions() -> set[str]:
    scripts = ScriptDirectory.from_config(alembic_config(None))
    return {script.revision for script in scripts.walk_revisions()}


def alembic_config(connection: Connection | None) -> Config:
    config = Config(attributes={"connection": connection, "metadata": tables.metadata})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config


def _upgrade(connection: Connection) -> None:
    current = MigrationContext.configure(connection).get_current_revision()
    place = _place(connection.engine.url)
    if current is not None and current not in known_revisions():
        raise StartupError(
            f"The database at {place} has the format {current}, from a newer halfwave than this "
            "one. It was left untouched. Upgrade halfwave to open it."
        )
    if current is None and tables.metadata.tables.keys() & inspect(connection).get_table_names():
        raise StartupError(
            f"The database at {place} holds another program's tables. Give halfwave its own."
        )
    command.upgrade(alembic_config(connection), "head")


def _place(url: URL) -> str:
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return f"{url.host or 'localhost'}/{url.database}"
