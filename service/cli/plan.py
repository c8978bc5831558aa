"""`halfwave plan`: the line lengths that keep a band under the threshold."""

import argparse
import json
from collections.abc import Callable
from typing import Any

from ...core import units
from ...core.errors import InputError
from .exit_codes import OK, RULE_FIRED
from .kit_options import parsed
from .remote import add_remote_options, client_from, warn

_NEEDED = {"band_hz": "--band", "er_eff": "--er-eff", "repeatability": "--repeatability"}


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "plan",
        help="choose the line lengths of a kit, or the best one to add",
        description="Choose the fewest lines that keep a band under the threshold, with enough "
        "loss to measure. Give --band, --er-eff and --repeatability; or --fixture, and whatever "
        "should differ from it.",
        epilog="Exits with 0 when it can be done, 3 when it cannot, and 2 for bad input.",
    )
    add = parser.add_argument_group("conditions").add_argument
    add("--band", metavar="LOW:HIGH", help="such as 0.5GHz:20GHz")
    add("--er-eff", metavar="N", help="ε_eff, or the permittivity that fills a waveguide")
    add("--repeatability", metavar="RHO", help="how well the fixture repeats, in nepers or radians")
    add("--loss", help="such as 0.4dB/inch@5GHz; without @, at the top of the band")
    add("--loss-tangent", metavar="N", help="in place of --loss (default: no loss)")
    add("--cutoff", metavar="FREQUENCY", help="a waveguide's cutoff")
    add("--return-loss", metavar="DB", help="of a launch, at its worst (default: 15)")
    add("--threshold", metavar="N", help="the sensitivity to stay under (default: 2)")
    add("--tolerance", metavar="SHARE", help="the error of the loss to stay under (default: 20%%)")
    add("--loss-error", metavar="DB", help="of a pair, between its bands (default: 0.035)")

    add = parser.add_argument_group("kit").add_argument
    add("--thru-length", metavar="LENGTH", help="the thru's own length (default: 0mm)")
    add("--have", action="append", metavar="LENGTH", help="an existing line; once for each")
    add("--max-lines", type=int, metavar="N", help="to add (default: 1, or 6 for a new kit)")
    add("--max-length", metavar="LENGTH", help="default: 300mm more than the thru")
    add("--min-phase", metavar="DEGREES", help="the phase margin to aim for (default: 20)")
    add("--fixture", metavar="NAME", help="take the lines and conditions of a stored fixture")
    add("--new-kit", action="store_true", help="do not count on the fixture's lines")
    add_remote_options(parser)
    parser.add_argument("--json", action="store_true", help="print the whole plan as JSON")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    conditions, kit = (
        {name: value for name, value in given.items() if value is not None}
        for given in (_conditions(args), _kit(args))
    )
    plan: dict[str, Any]
    if args.fixture is not None:
        with client_from(args) as client:
            plan = client.plan(args.fixture, **conditions, **kit).model_dump(mode="json")
    elif lacking := [flag for name, flag in _NEEDED.items() if name not in conditions]:
        raise InputError(f"A plan needs --fixture, or else {' and '.join(lacking)}.")
    else:
        from ...core.planning import Conditions, plan_kit

        plan = plan_kit(Conditions(**conditions), **kit).to_dict() | {"analysis_id": None}
    if args.json:
        print(json.dumps(plan))
    else:
        _print(plan)
    warn(plan["warnings"])
    return OK if plan["feasible"] else RULE_FIRED


def _conditions(args: argparse.Namespace) -> dict[str, Any]:
    loss_db_per_m, loss_frequency_hz = parsed("--loss", args.loss, _parse_loss) or (None, None)
    error_db = parsed("--loss-error", args.loss_error, _number_in("db"))
    return {
        "band_hz": parsed("--band", args.band, units.parse_band),
        "er_eff": parsed("--er-eff", args.er_eff, units.parse_number),
        "repeatability": parsed("--repeatability", args.repeatability, units.parse_number),
        "loss_tangent": parsed("--loss-tangent", args.loss_tangent, units.parse_number),
        "loss_db_per_m": loss_db_per_m,
        "loss_frequency_hz": loss_frequency_hz,
        "cutoff_hz": parsed("--cutoff", args.cutoff, units.parse_frequency),
        "return_loss_db": parsed("--return-loss", args.return_loss, _number_in("db")),
        "tolerance": parsed("--tolerance", args.tolerance, units.parse_share),
        "loss_error_np": None if error_db is None else error_db / units.DB_PER_NEPER,
        "threshold": parsed("--threshold", args.threshold, units.parse_number),
    }


def _kit(args: argparse.Namespace) -> dict[str, Any]:
    if args.have and args.new_kit:
        raise InputError("--have and --new-kit contradict each other.")
    have = [parsed("--have", text, units.parse_length) for text in args.have or ()]
    return {
        "thru_length_m": parsed("--thru-length", args.thru_length, units.parse_length),
        "existing_lengths_m": have if have or args.new_kit else None,
        "max_lines": args.max_lines,
        "max_length_m": parsed("--max-length", args.max_length, units.parse_length),
        "min_phase_deg": parsed("--min-phase", args.min_phase, _number_in("deg")),
    }


def _number_in(unit: str) -> Callable[[str], float]:
    return lambda text: units.parse_number(text.lower().removesuffix(unit))


def _parse_loss(text: str) -> tuple[float, float | None]:
    """Return the dB per metre in text such as "0.4dB/inch@5GHz", and the frequency if given."""
    loss, _, frequency = text.lower().partition("@")
    decibels, _, length = loss.partition("db/")
    if not length.strip().isalpha():
        raise InputError(f"{text!r} is not a loss. Write it like 15dB/m or 0.4dB/inch@5GHz.")
    per_metre = units.parse_number(decibels) / units.parse_length(f"1{length}")
    return per_metre, units.parse_frequency(frequency) if "@" in text else None


def _print(plan: dict[str, Any]) -> None:
    from .terminal import new_console, new_table

    console, assumed = new_console(), plan["assumed"]
    console.print(f"{plan['message']}\n", style="bold", soft_wrap=True)
    table = new_table("Line", "", "First critical frequency", "By itself")
    for line in plan["lines"]:
        table.add_row(
            units.format_length(line["length_m"], digits=6),
            "new" if line["new"] else "existing",
            units.format_frequency(line["first_critical_hz"]),
            "may exceed" if line["exceeds_alone"] else "stays under",
        )
    console.print(table)
    headroom = ""
    if plan["feasible"] and plan["headroom"] is not None:
        headroom = f" The repeatability may grow {plan['headroom']:.3g} times."
    console.print(
        f"\nThe sensitivity is at most {plan['peak_sensitivity']:.3g}, and the phase margin at "
        f"least {int(plan['phase_margin_deg'])}°.{headroom}\n"
        f"Planned for ε_eff {assumed['er_eff']:.3g}, up to {assumed['loss_db_per_m']:.3g} dB/m, a "
        f"repeatability up to {assumed['repeatability']:.3g} and a return loss of "
        f"{assumed['return_loss_db']:.3g} dB. Lengths include the thru's "
        f"{units.format_length(assumed['thru_length_m'])}.",
        soft_wrap=True,
    )
