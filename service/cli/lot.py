"""`halfwave lot`: a lot's boards against the loss limits, as a table, a CSV or a report."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...core.units import METRES_PER, format_frequency
from .exit_codes import CHECK_FAILED, OK, RULE_FIRED
from .labels import describe, find_sample
from .remote import add_remote_options, client_from

if TYPE_CHECKING:
    from ..client import Client
    from ..models.lots import Lot


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "lot",
        help="show a lot's boards against the loss limits",
        description="Show a lot, or list a fixture's lots. Exits 3 if a board fails, and "
        "otherwise 1 if one is undecided.",
    )
    add = parser.add_argument
    add("fixture")
    add("lot", nargs="?")
    add("--per", choices=("m", "cm", "inch"), default="m", help="the unit of loss (default: m)")
    add("--csv", type=Path, metavar="FILE", help="also save the table")
    add("--report", nargs=2, metavar=("SERIAL", "FILE"), help="also save a board's HTML report")
    add(
        "--at",
        action="append",
        default=[],
        metavar="FREQUENCY",
        help="a row of that report's loss table; once for each",
    )
    add("--json", action="store_true", help="print the lot as JSON, in dB/m")
    add_remote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with client_from(args) as client:
        if args.lot is None:
            if args.csv or args.report or args.json:
                raise InputError("Name the lot too.")
            return _list_lots(client, args.fixture)
        lot = client.lot(args.fixture, args.lot)
        if args.csv:
            client.save_lot(args.fixture, args.lot, args.csv, unit=args.per)
        if args.report:
            serial, file = args.report
            sample = find_sample(client, args.fixture, serial, args.lot)
            if not (sample and sample.analysis_id):
                raise InputError(f"Lot {args.lot!r} has no analysis of a sample {serial!r}.")
            client.save_report(sample.analysis_id, file, args.at, unit=args.per)
        return show_lot(lot, args.per, as_json=args.json)


def show_lot(lot: Lot, per: str = "m", *, as_json: bool) -> int:
    if as_json:
        print(lot.model_dump_json())
    else:
        _print(lot, per)
    return RULE_FIRED if lot.failed else CHECK_FAILED if lot.undecided else OK


def _list_lots(client: Client, fixture: str) -> int:
    lots = client.lots(fixture)
    for lot in lots:
        print(f"{lot.name}: {lot.samples} samples, last on {lot.measured_at:%Y-%m-%d %H:%M} UTC")
    if not lots:
        print(f"Fixture {fixture!r} has no lots.")
    return OK


def _print(lot: Lot, per: str) -> None:
    from .terminal import figure, new_console, new_table

    def loss(db_per_m: float | None, digits: int = 4) -> str:
        return figure(None if db_per_m is None else db_per_m * METRES_PER[per], digits)

    heads = [f"dB/{per} at {format_frequency(at.frequency_hz, digits=6)}" for at in lot.statistics]
    table = new_table("Sample", "Result", *heads)
    for sample in lot.samples:
        cells = [
            f"{loss(check.loss_db_per_m)} ± {loss(check.loss_error_db_per_m, 2)}"
            for check in sample.checks
        ]
        table.add_row(sample.name, sample.result, *cells)
    if lot.statistics:
        table.add_section()
        table.add_row("Limit", "", *(loss(at.max_loss_db_per_m) for at in lot.statistics))
        table.add_row("Boards trusted", "", *(str(at.samples) for at in lot.statistics))
        table.add_row("Their mean", "", *(loss(at.mean_db_per_m) for at in lot.statistics))
        table.add_row("Their σ", "", *(loss(at.std_db_per_m, 2) for at in lot.statistics))
    new_console().print(table, "")
    for sample in lot.samples:
        if sample.result != "pass":
            print(describe(sample))
    print(f"Lot {lot.name!r}: {lot.passed} pass, {lot.failed} fail, {lot.undecided} undecided.")
