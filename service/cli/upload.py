"""`halfwave upload`: send files of one standard to a running service."""

import argparse
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .labels import add_label_options, report_sample
from .remote import add_remote_options, client_from, report_alerts, warn

if TYPE_CHECKING:
    from ..client import Client
    from ..models.sweeps import Upload, UploadedFile

# Between dates as close as this, the service goes by the order in which it is told of them.
TIE = timedelta(milliseconds=10)


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "upload",
        help="store sweeps of one standard",
        description="Store sweeps of one standard. Exits 3 if the fixture then has an open alert.",
    )
    parser.add_argument("fixture")
    parser.add_argument("standard")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument(
        "--same-connection", action="store_true", help="the standard was not reconnected"
    )
    parser.add_argument(
        "--keep-unpaired", action="store_true", help="store it even if it cannot be analysed yet"
    )
    parser.add_argument(
        "--measured-at",
        type=moment,
        metavar="TIME",
        help="overrule the files' dates, also of those stored already: now, or 2026-03-01T14:30",
    )
    add_file_options(parser)
    add_label_options(parser)
    add_remote_options(parser)
    parser.set_defaults(run=run)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--switch-terms",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="two one-port files (forward, reverse), or one two-port file",
    )
    parser.add_argument("--ports", type=port_pair, metavar="I,J", help="of an n-port file")


def port_pair(text: str) -> tuple[int, int]:
    first, second = map(int, text.split(","))
    return first, second


def moment(text: str) -> datetime | Literal["now"]:
    """Read a time. One with no zone is this machine's."""
    return "now" if text == "now" else datetime.fromisoformat(text).astimezone()


def run(args: argparse.Namespace) -> int:
    with client_from(args) as client:
        sent: list[tuple[Path, UploadedFile]] = []
        for path in args.files:
            upload = client.upload(
                args.fixture,
                args.standard,
                path,
                reconnected=not args.same_connection,
                switch_terms=args.switch_terms,
                ports=args.ports,
                measured_at=args.measured_at,
                keep_unpaired=args.keep_unpaired,
                sample=args.sample,
                lot=args.lot,
            )
            sent += [(path, file) for file in upload.files]
            if not (args.measured_at and upload.duplicate):
                print(f"{path}: {_outcome(upload)}")
                warn(upload.warnings)
        if args.measured_at and any(file.duplicate for _, file in sent):
            _date(client, sent, args.measured_at)
        report_sample(client, args.fixture, args)
        return report_alerts(client, args.fixture)


def _date(
    client: "Client", sent: list[tuple[Path, "UploadedFile"]], last_at: datetime | Literal["now"]
) -> None:
    """Put the sweeps in their given order, up to `last_at`.

    The last goes first. An old, good one that passed for the latest would send an all-clear.
    """
    for path, file in reversed(sent):
        dated = client.set_measured_at(file.id, last_at).measured_at
        if file.duplicate:
            print(f"{path}: sweep {file.id} is now dated {dated:%Y-%m-%d %H:%M} UTC")
        last_at = dated - 2 * TIE


def _outcome(upload: "Upload") -> str:
    return f"{'was stored already' if upload.duplicate else 'stored'} as sweep {upload.id}"
