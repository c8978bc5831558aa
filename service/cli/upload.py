"""`halfwave upload`: send files of one standard to a running service."""

import argparse
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .labels import add_label_options, report_sample
from .remote import add_remote_options, client_from, report_alerts, warn

if TYPE_CHECKING:
    from ..models.sweeps import Upload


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
            if args.measured_at and (known := [f.id for f in upload.files if f.duplicate]):
                for id in known:
                    moved = client.set_measured_at(id, args.measured_at)
                    print(f"{path}: sweep {id} is now dated {moved.measured_at:%Y-%m-%d %H:%M} UTC")
                continue
            print(f"{path}: {_outcome(upload)}")
            warn(upload.warnings)
        report_sample(client, args.fixture, args)
        return report_alerts(client, args.fixture)


def _outcome(upload: "Upload") -> str:
    return f"{'was stored already' if upload.duplicate else 'stored'} as sweep {upload.id}"
