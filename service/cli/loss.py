"""`halfwave loss`: a line's loss and ε_eff at chosen frequencies, from files."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from ...core import units
from .exit_codes import OK
from .kit_options import KIT_USAGE, add_kit_options, parsed, read_kit
from .remote import warn

if TYPE_CHECKING:
    from ...core.loss import LossReport


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "loss",
        usage=KIT_USAGE,
        help="report a line's loss and ε_eff at chosen frequencies",
        description="Report a line's loss with its 95 % bound, and ε_eff, and split the loss "
        "into conductor and dielectric.",
    )
    add_kit_options(parser)
    add = parser.add_argument_group("report").add_argument
    add(
        "--at",
        action="append",
        default=[],
        metavar="FREQUENCY",
        help="such as 4GHz; once for each (default: round frequencies)",
    )
    add("--per", choices=("m", "cm", "inch"), default="m", help="the table's unit (default: m)")
    add("--fit-band", metavar="LOW:HIGH", help="the frequencies to fit (default: all)")
    add(
        "--delta-l",
        nargs="?",
        const="uniform",
        choices=("uniform", "tapered"),
        help="also print a Delta-L style fit and its uncertainty, with these weights",
    )
    add("--json", action="store_true", help="print the report as JSON, in all three units")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    at_hz = [parsed("--at", text, units.parse_frequency) or 0.0 for text in args.at]
    fit_band_hz = parsed("--fit-band", args.fit_band, units.parse_band)
    analysis = read_kit(args).analysis()

    from ...core.loss import loss_report

    report = loss_report(
        analysis, at_hz, fit_band_hz=fit_band_hz, delta_l_weights=args.delta_l or "uniform"
    )
    if args.json:
        print(json.dumps(report.to_dict()))
    else:
        _print(report, args.per)
        if args.delta_l:
            _print_delta_l(report, args.per)
    warn(report.warnings)
    return OK


def _print(report: LossReport, per: str) -> None:
    from ...core.units import METRES_PER
    from .terminal import figure, new_console, new_table, verdict_text

    def scaled(db_per_m: float | None, digits: int = 4) -> str:
        return figure(None if db_per_m is None else db_per_m * METRES_PER[per], digits)

    console = new_console()
    if verdict := report.verdict:
        console.print(
            verdict_text(verdict["state"], verdict["summary"]), end="\n\n", soft_wrap=True
        )
    table = new_table(
        "Frequency", f"dB/{per}", "±", "Repaired", "Conductor", "Dielectric", "ε_eff", "±", ""
    )
    for point in report.points:
        table.add_row(
            units.format_frequency(point.frequency_hz, digits=6),
            scaled(point.loss_db_per_m),
            scaled(point.loss_error_db_per_m, 2),
            scaled(point.loss_smooth_db_per_m),
            scaled(point.conductor_db_per_m, 3),
            scaled(point.dielectric_db_per_m, 3),
            figure(point.er_eff),
            figure(point.er_eff_u95, 2),
            "" if point.trusted else "not trusted",
        )
    console.print(table)
    if fit := report.fit:
        console.print(
            f"\nFit, with f in GHz: {scaled(fit.conductor_db_per_m_at_1ghz, 3)}·√f + "
            f"{scaled(fit.dielectric_db_per_m_at_1ghz, 3)}·f dB/{per}, within "
            f"{scaled(fit.residual_db_per_m, 2)} dB/{per} r.m.s. "
            f"The effective loss tangent is {fit.loss_tangent:.3g}.",
            soft_wrap=True,
        )


def _print_delta_l(report: LossReport, per: str) -> None:
    from ...core.units import METRES_PER
    from .terminal import figure, new_console, new_table

    console = new_console()
    if report.delta_l is None:
        console.print("\nThere is no Delta-L style fit of a waveguide, or of under 8 points.")
        return
    table = new_table("Frequency", f"Delta-L style, dB/{per}", "Uncertainty")
    for point in report.points:
        fitted, share = point.delta_l_db_per_m, point.delta_l_uncertainty
        table.add_row(
            units.format_frequency(point.frequency_hz, digits=6),
            figure(None if fitted is None else fitted * METRES_PER[per]),
            "–" if share is None else f"{100 * share:.1f} %",
        )
    console.print("", table)
