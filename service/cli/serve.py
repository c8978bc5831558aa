"""`halfwave serve`: the API, the dashboard and the jobs, in one process."""

import argparse
from pathlib import Path
from typing import Any

from .exit_codes import CHECK_FAILED, OK
from .lifetime import run_until_interrupted, set_up_process


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser("serve", help="run the service", description="Run the service.")
    parser.add_argument("--host", help="the address to listen on (default: 127.0.0.1)")
    parser.add_argument("--port", type=int, help="default: 8000; 0 takes any free port")
    add_data_options(parser)
    parser.set_defaults(run=run)


def add_data_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data-dir", type=Path, help="default: halfwave in your user data folder")
    parser.add_argument(
        "--database-url", metavar="URL", help="postgresql://… (default: SQLite in the data folder)"
    )


def run(args: argparse.Namespace) -> int:
    from ..server import Service
    from ..settings import Settings

    set_up_process()
    settings = Settings.from_flags(
        host=args.host, port=args.port, data_dir=args.data_dir, database_url=args.database_url
    )
    with Service(settings) as service:
        print(f"halfwave is serving at {service.url} (Ctrl+C stops it)", flush=True)
        return OK if run_until_interrupted(lambda: service.is_serving) else CHECK_FAILED
