"""`halfwave capture`: have a running service take one sweep."""

import argparse
from typing import Any

from .labels import add_label_options, given_labels, report_sample
from .remote import add_remote_options, client_from, report_alerts, warn


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "capture",
        help="take one sweep of a standard",
        description="Take one sweep, with the analyzer's present settings unless others are "
        "given. Exits 3 if the fixture then has an open alert.",
    )
    for name in ("instrument", "fixture", "standard"):
        parser.add_argument(name)
    parser.add_argument(
        "--same-connection", action="store_true", help="the standard was not reconnected"
    )
    add_stimulus_options(parser)
    add_label_options(parser)
    add_remote_options(parser)
    parser.set_defaults(run=run)


def add_stimulus_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--band", metavar="START:STOP", help="such as 0.1GHz:14GHz")
    parser.add_argument("--points", type=int)
    parser.add_argument("--if-bandwidth", metavar="FREQUENCY", help="such as 1kHz")
    parser.add_argument("--power-dbm", type=float)
    parser.add_argument("--averages", type=int)


def stimulus_from(args: argparse.Namespace) -> dict[str, Any]:
    from ...core.units import parse_band

    start_hz, stop_hz = parse_band(args.band) if args.band else (None, None)
    return {
        "start_hz": start_hz,
        "stop_hz": stop_hz,
        "points": args.points,
        "if_bandwidth_hz": args.if_bandwidth,
        "power_dbm": args.power_dbm,
        "averages": args.averages,
    }


def run(args: argparse.Namespace) -> int:
    with client_from(args) as client:
        capture = client.start_capture(
            args.instrument,
            args.fixture,
            args.standard,
            reconnected=not args.same_connection,
            settings=stimulus_from(args),
            **given_labels(args),
        )
        try:
            capture = client.wait_for_capture(capture.id)
        except KeyboardInterrupt:
            client.cancel_capture(capture.id)
            raise
        print(f"Stored as sweep {capture.sweep_id}")
        warn(capture.warnings)
        report_sample(client, args.fixture, args)
        return report_alerts(client, args.fixture)
