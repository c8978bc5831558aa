"""`halfwave probe`: check that halfwave can drive an analyzer, and save what was said."""

from __future__ import annotations

import argparse
from datetime import UTC, datetime
from pathlib import Path

from ...core.errors import InputError
from .exit_codes import CHECK_FAILED, OK

_OPTIONS = ("driver", "channel", "ports", "visa_library", "timeout_s", "max_power_dbm")


def add_parser(verbs: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = verbs.add_parser(
        "probe",
        help="run a harmless self-check on an analyzer",
        description="Identify an analyzer, sweep twice with its present settings, compare binary "
        "with text data, and confirm that its set-up was put back. The SCPI transcript is saved "
        "for a bug report. Exits 0 if every check passes, and 1 if one fails.",
    )
    add = parser.add_argument
    add("resource", nargs="?", metavar="RESOURCE", help="such as TCPIP::192.0.2.7::5025::SOCKET")
    add("--driver", metavar="NAME", help="the family (default: from *IDN?)")
    add("--channel", type=int, metavar="N", help="default: 1")
    add("--ports", nargs="+", metavar="N", help="two or four (default: 1 2)")
    add("--visa-library", metavar="LIBRARY", help="@py (default), @ivi, or a library's path")
    add("--timeout-s", type=float, metavar="S", help="the longest wait for a reply (default: 10)")
    add("--max-power-dbm", type=float, metavar="DBM", help="never sweep above this (default: 10)")
    add("--transcript", type=Path, metavar="FILE", help="default: halfwave-probe-TIME.txt")
    add("--replay", type=Path, metavar="FILE", help="probe a saved transcript, not an analyzer")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ...drivers import probe, replay

    if args.ports:
        _sort_out_ports(args)
    given = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    if args.replay is not None:
        if args.resource or args.transcript or given:
            raise InputError("--replay takes its analyzer and options from the transcript alone.")
        report = replay(args.replay)
        print("\n".join(report.summary()))
        return OK if report.passed else CHECK_FAILED
    if args.resource is None:
        raise InputError("Give the analyzer's VISA resource, or a transcript with --replay.")
    report = probe(args.resource, **given)
    print("\n".join(report.summary()))
    path = args.transcript or Path(f"halfwave-probe-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.txt")
    try:
        path.write_text(report.bug_report(), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"The transcript cannot be saved as {path} ({error.strerror}). Name another file "
            "with --transcript."
        ) from error
    print(f"The transcript is in {path}.")
    return OK if report.passed else CHECK_FAILED


def _sort_out_ports(args: argparse.Namespace) -> None:
    """Make numbers of the ports. A resource that follows them was taken for one more."""
    if args.resource is None and not args.ports[-1].isdecimal():
        args.resource = args.ports.pop()
    try:
        args.ports = [int(port) for port in args.ports]
    except ValueError:
        raise InputError("--ports takes two or four numbers, as in --ports 1 2 3 4.") from None
