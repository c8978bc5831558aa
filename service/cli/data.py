"""What the verbs that open the database themselves share."""

import argparse
import getpass
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..settings import Settings
    from ..store.database import Database


def add_data_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data-dir", type=Path, help="default: halfwave in your user data folder")
    parser.add_argument(
        "--database-url", metavar="URL", help="postgresql://… (default: SQLite in the data folder)"
    )


def settings_from(args: argparse.Namespace, **flags: Any) -> "Settings":
    from ..settings import Settings

    return Settings.from_flags(data_dir=args.data_dir, database_url=args.database_url, **flags)


@contextmanager
def opened_database(
    args: argparse.Namespace, command: str, *, must_exist: bool = False
) -> Iterator["Database"]:
    """Open the database, and record any change as made by this user with `command`."""
    from ..store import changes
    from ..store.migrate import open_database, open_existing

    url = settings_from(args).database()
    if must_exist:
        open_existing(url).close()
    with (
        closing(open_database(url)) as database,
        changes.made_by(f"{_user()} (command line)", f"halfwave {command}"),
    ):
        yield database


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return "unknown"
