"""Opening a database, and bringing its tables up to this release."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, func, inspect, select
from sqlalchemy.exc import ArgumentError, DBAPIError

from ..errors import StartupError
from . import tables
from .database import Database

_MIGRATION_LOCK = 0x68_77_00_02


def open_database(url: URL) -> Database:
    """Return a database that is ready for use. Many processes may do this at once."""
    with _opening(url, _place(url)) as database, database.writer.begin() as connection:
        if not database.is_sqlite:
            _refuse_unless_utf8(connection)
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if _checked_revision(connection, _place(url)) is None:
            _refuse_foreign_tables(connection)
        command.upgrade(alembic_config(connection), "head")
    return database


def open_existing(url: URL, *, shown_as: str | None = None) -> Database:
    """Return a database that halfwave has used, of any release so far, without migrating it."""
    place = shown_as or _place(url)
    absent = StartupError(f"There are no halfwave data at {place}.")
    if url.get_backend_name() == "sqlite" and not Path(url.database or "").is_file():
        raise absent
    with _opening(url, place) as database, database.engine.connect() as connection:
        if _checked_revision(connection, place) is None:
            raise absent
    return database


def revision_of(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def known_revisions() -> set[str]:
    scripts = ScriptDirectory.from_config(alembic_config(None))
    return {script.revision for script in scripts.walk_revisions()}


def alembic_config(connection: Connection | None) -> Config:
    config = Config(attributes={"connection": connection, "metadata": tables.metadata})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config


@contextmanager
def _opening(url: URL, place: str) -> Iterator[Database]:
    """Yield a database, which stays open unless the block fails."""
    try:
        with ExitStack() as stack:
            database = Database(url)
            stack.callback(database.close)
            yield database
            stack.pop_all()
    except OSError as error:
        raise StartupError(f"The data folder cannot be made: {error}.") from error
    except ArgumentError:  # its text may quote the URL
        raise StartupError("The options in the database URL cannot be read.") from None
    except DBAPIError as error:
        cause = str(error.orig).strip().partition("\n")[0]
        raise StartupError(f"The database at {place} cannot be opened: {cause}.") from error


def _checked_revision(connection: Connection, place: str) -> str | None:
    revision = revision_of(connection)
    if revision is not None and revision not in known_revisions():
        raise StartupError(
            f"The database at {place} has the format {revision}, from a newer halfwave than this "
            "one. It was left untouched. Upgrade halfwave to open it."
        )
    return revision


def _refuse_unless_utf8(connection: Connection) -> None:
    """Alerts hold α and Ω, so in another encoding just the sweeps that raise one would fail."""
    encoding = connection.scalar(select(func.current_setting("server_encoding")))
    if encoding != "UTF8":
        raise StartupError(
            f"The database at {_place(connection.engine.url)} has the encoding {encoding}, and "
            "halfwave needs UTF-8. Make one with CREATE DATABASE name ENCODING 'UTF8' TEMPLATE "
            "template0. `halfwave backup` and `halfwave restore` take any data across."
        )


def _refuse_foreign_tables(connection: Connection) -> None:
    if tables.metadata.tables.keys() & inspect(connection).get_table_names():
        raise StartupError(
            f"The database at {_place(connection.engine.url)} holds another program's tables. "
            "Give halfwave its own."
        )


def _place(url: URL) -> str:
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return f"{url.host or 'localhost'}/{url.database}"
