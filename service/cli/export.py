"""`halfwave export`: a whole fixture as one archive."""

import argparse
from pathlib import Path
from typing import Any

from .exit_codes import OK
from .remote import add_remote_options, client_from


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser("export", help="save a fixture with all its data as one archive")
    parser.add_argument("fixture")
    parser.add_argument("file", type=Path, help="the .zip to write")
    add_remote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with client_from(args) as client:
        print(f"Wrote {client.export_fixture(args.fixture, args.file)}")
    return OK
