"""`halfwave alerts`: list a running service's alerts, or acknowledge them."""

import argparse
import json
from typing import Any

from ...core.errors import InputError
from .exit_codes import OK, RULE_FIRED
from .remote import add_remote_options, client_from


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "alerts",
        help="list or acknowledge alerts",
        description="List the open alerts. Exits 3 if any that it lists is open.",
    )
    parser.add_argument("fixture", nargs="?", help="default: every fixture")
    parser.add_argument("--all", action="store_true", help="resolved ones too")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--acknowledge", metavar="ID", help="acknowledge this alert instead")
    parser.add_argument(
        "--whole-cause",
        action="store_true",
        help="with --acknowledge: also its fixture's other open alerts of the same cause",
    )
    parser.add_argument("--note", help="to go with --acknowledge")
    add_remote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.whole_cause and not args.acknowledge:
        raise InputError("--whole-cause needs --acknowledge with the id of one of its alerts.")
    with client_from(args) as client:
        if args.whole_cause:
            one = client.alert(args.acknowledge)
            seen = client.acknowledge_cause(one.fixture, one.cause, args.note)
            print(f"Acknowledged {len(seen)} alert(s) of {one.fixture!r}, of cause {one.cause}.")
            return OK
        if args.acknowledge:
            print(f"Acknowledged: {client.acknowledge(args.acknowledge, args.note).message}")
            return OK
        alerts = client.alerts(args.fixture, state=None if args.all else "open")
    if args.json:
        print(json.dumps([alert.model_dump(mode="json") for alert in alerts], indent=2))
    else:
        entries = [
            f"{alert.id}  {alert.created_at.astimezone():%Y-%m-%d %H:%M}  {alert.rule}, "
            f"{alert.state}, cause {alert.cause}\n{alert.message}"
            for alert in alerts
        ]
        print("\n\n".join(entries) or "No alerts.")
    return RULE_FIRED if any(alert.state != "resolved" for alert in alerts) else OK
