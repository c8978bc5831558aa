"""What the verbs that talk to a running service share."""

import argparse
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from .exit_codes import OK, RULE_FIRED

if TYPE_CHECKING:
    from ..client import Client


def add_remote_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--url",
        help="the service (default: HALFWAVE_URL, or http://127.0.0.1:8000); a token, where one "
        "is needed, is read from HALFWAVE_TOKEN",
    )


def client_from(args: argparse.Namespace) -> "Client":
    from ..client import Client

    return Client(args.url)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}", file=sys.stderr)


def report_alerts(client: "Client", fixture: str) -> int:
    """Print a fixture's open alerts, and return the exit code that says whether it has any."""
    alerts = client.alerts(fixture)
    for alert in reversed(alerts):
        print(f"Alert ({alert.rule}): {alert.message}")
    return RULE_FIRED if alerts else OK
