"""`halfwave station`: run one bench's jobs, on the PC that can reach its instruments."""

import argparse
from contextlib import closing
from typing import Any

from .data import add_data_options, settings_from
from .exit_codes import CHECK_FAILED, OK
from .lifetime import run_until_interrupted, set_up_process


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "station",
        help="run the jobs of one bench's instruments",
        description="Run the jobs of the instruments whose `station` is NAME. It opens no port: "
        "it talks to the lab's database and to its instruments.",
    )
    parser.add_argument("name", metavar="NAME")
    parser.add_argument(
        "--check", action="store_true", help="only say, by the exit code, whether it is online"
    )
    add_data_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ..models.common import checked_name
    from ..store import stations
    from ..store.migrate import open_database

    name, settings = checked_name(args.name), settings_from(args)
    with closing(open_database(settings.database())) as database:
        if args.check:
            with database.read() as session:
                return OK if stations.is_online(session, name) else CHECK_FAILED

        from ..jobs.station import Station

        set_up_process()
        with Station(database, settings, name) as station:
            print(f"Station {name!r} is running (Ctrl+C stops it)", flush=True)
            return OK if run_until_interrupted(lambda: station.is_alive) else CHECK_FAILED
