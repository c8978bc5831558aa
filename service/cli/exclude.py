"""`halfwave exclude`: leave a bad sweep out of a running service's analyses, or take it back in."""

import argparse
from typing import Any

from .remote import add_remote_options, client_from, report_alerts


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser("exclude", help="leave a bad sweep out of the analyses; it is kept")
    parser.add_argument("sweep", help="its id")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("--reason", help="what is wrong with it")
    action.add_argument("--undo", action="store_true", help="take it back in")
    add_remote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with client_from(args) as client:
        sweep = client.include(args.sweep) if args.undo else client.exclude(args.sweep, args.reason)
        now = "counts again" if args.undo else "is excluded"
        print(f"Sweep {sweep.id} of {sweep.standard!r} {now}.")
        return report_alerts(client, sweep.fixture)
