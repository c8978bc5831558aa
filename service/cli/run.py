"""`halfwave run`: take a fixture through a repeatability run, at the terminal."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from .capture import add_stimulus_options, stimulus_from
from .exit_codes import CHECK_FAILED, OK, RULE_FIRED
from .labels import add_label_options, given_labels, report_sample
from .remote import add_remote_options, client_from, warn

if TYPE_CHECKING:
    from ..models.runs import Run


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "run",
        help="measure how well a fixture repeats",
        description="Connect and sweep a fixture's standards in turn, then print the study. "
        "Ctrl+C cancels the run. Exits 3 if the verdict is a warning or critical, and 1 if the "
        "run did not finish or the verdict is unknown. With --lot and no --sample it asks for one "
        "serial number after another, and exits as `halfwave lot` does.",
    )
    parser.add_argument("instrument", nargs="?")
    parser.add_argument("fixture", nargs="?")
    parser.add_argument("--attach", metavar="ID", help="follow a run that exists already")
    parser.add_argument(
        "--standard",
        action="append",
        metavar="NAME",
        help="once for each, in order (default: the thru, then every line)",
    )
    parser.add_argument(
        "--repeats",
        type=int,
        help="connections of each standard (default: 5); in a lot, of its first board (3)",
    )
    parser.add_argument("--sweeps-per-connection", type=int, metavar="N", help="default: 2")
    parser.add_argument(
        "--confirm-within", metavar="TIME", help="how long a prompt waits (default: 30min)"
    )
    add_stimulus_options(parser)
    add_label_options(parser)
    parser.add_argument("--json", action="store_true", help="print the ended run as JSON")
    add_remote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from .lot import show_lot
    from .lot_run import measure_lot
    from .run_following import follow

    fields = _fields(args)
    if (args.instrument or fields) if args.attach else not args.fixture:
        raise InputError("Give an instrument and a fixture, or else --attach with no settings.")
    with client_from(args) as client:
        if args.attach:
            started = client.run(args.attach)
        elif args.lot is not None and args.sample is None:
            measure_lot(client, args.instrument, args.fixture, fields)
            return show_lot(client.lot(args.fixture, args.lot), as_json=args.json)
        else:
            started = client.start_run(args.instrument, args.fixture, **fields)
        code = _report(follow(client, started), as_json=args.json)
        if not args.json:
            report_sample(client, args.fixture, args)
        return code


def _fields(args: argparse.Namespace) -> dict[str, Any]:
    from ...core.units import parse_duration

    fields = {
        "standards": args.standard,
        "repeats": args.repeats,
        "sweeps_per_connection": args.sweeps_per_connection,
        "confirm_within_s": parse_duration(args.confirm_within) if args.confirm_within else None,
        "settings": _given(stimulus_from(args)) or None,
    }
    return _given(fields) | given_labels(args)


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _report(ended: "Run", *, as_json: bool) -> int:
    from .study_table import print_study

    if as_json:
        print(ended.model_dump_json())
    warn(ended.warnings)
    if ended.study is None:
        cause = f"The run failed. {ended.error}" if ended.error else "The run was cancelled."
        print(f"halfwave: {cause} Sweeps kept: {len(ended.sweep_ids)}.", file=sys.stderr)
        return CHECK_FAILED
    if not as_json:
        print_study(ended.study)
    if ended.study.verdict is None:
        return {True: RULE_FIRED, False: OK, None: CHECK_FAILED}[ended.study.exceeded]
    return {"ok": OK, "unknown": CHECK_FAILED}.get(ended.study.verdict.state, RULE_FIRED)
