"""The arguments that name a thru, its lines and their settings, and the analysis that they give.

A verb calls `add_kit_options` on its parser, and `read_kit` on the parsed arguments.
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from ...core import units
from ...core.errors import InputError

if TYPE_CHECKING:
    from ...core.analysis import AnalysisSettings
    from ...core.analyze_files import Kit

KIT_USAGE = "%(prog)s THRU LINE [LINE ...] --length LENGTH [--length LENGTH ...] [options]"

_Value = TypeVar("_Value")


def add_kit_options(parser: argparse.ArgumentParser) -> None:
    # argparse takes -3.5 for a value, but -3.5mm for a flag.
    parser._negative_number_matcher = re.compile(r"-[.,]?[0-9]")
    # Values stay text here, so that a bad one gets one plain message and no page of usage.
    add = parser.add_argument_group("standards").add_argument
    add("files", nargs="*", metavar="THRU LINE", help="the thru's file, then one for each line")
    add(
        "--length",
        action="append",
        default=[],
        help="a line's own length with its unit, such as 15mm; once for each line, in their order. "
        "A line shorter than a thru of 0 has a negative one",
    )
    add("--thru-length", metavar="LENGTH", help="the thru's own length (default: 0mm)")
    add(
        "--switch-terms",
        nargs="+",
        default=[],
        metavar=("FORWARD", "REVERSE"),
        help="for raw data: two one-port files, or one two-port file",
    )
    add("--ports", metavar="A,B", help="the two ports to take from files that have more")
    add(
        "--mode", choices=("differential", "common"), help="of a coupled pair, from four-port files"
    )
    add(
        "--pairs",
        metavar="P,N:P,N",
        help="the ports at the input and the output, such as 1,3:2,4 (default: from the data)",
    )
    add(
        "--flipped",
        action="append",
        default=[],
        metavar="FILE",
        help="a one-path analyzer's sweep of a standard turned round; once for the thru, each "
        "line and each repeat, in that order",
    )
    add("--interpolate", action="store_true", help="interpolate other grids onto the thru's")

    add = parser.add_argument_group("repeatability").add_argument
    for standard in ("thru", "line"):
        add(
            f"--repeat-{standard}",
            action="append",
            default=[],
            metavar="FILE",
            help=f"a sweep of another connection of the {standard}; once for each file",
        )
    add(
        "--repeatability",
        metavar="RHO",
        help="how well the fixture repeats, in nepers or radians, where no repeats measure it",
    )
    add("--threshold", metavar="N", help="the sensitivity that raises an alert (default: 2)")

    add = parser.add_argument_group("analysis").add_argument
    add(
        "--tolerance",
        metavar="SHARE",
        help="the error of the loss that you can accept (default: 20%%)",
    )
    add("--band", metavar="LOW:HIGH", help="the frequencies to use, such as 0.1GHz:14GHz")
    add("--er-eff", metavar="N", help="an estimate of ε_eff, to settle the count of phase turns")
    add("--cutoff", metavar="FREQUENCY", help="a waveguide's cutoff, such as 59GHz")
    add(
        "--length-tolerance",
        metavar="LENGTH",
        help="the 95 %% half-width of a line's length minus the thru's; widens the intervals",
    )


def standard_files(args: argparse.Namespace) -> list[str]:
    """Return the thru's file and each line's."""
    # Files that follow `--switch-terms FORWARD REVERSE` are standards again.
    return [*args.files, *args.switch_terms[2:]]


def input_files(args: argparse.Namespace) -> list[str]:
    """Return every file that the analysis reads."""
    return [*args.files, *args.switch_terms, *args.repeat_thru, *args.repeat_line, *args.flipped]


def read_kit(args: argparse.Namespace) -> Kit:
    paths, lengths_m = _standards(args)
    thru_length_m = parsed("--thru-length", args.thru_length, units.parse_length) or 0.0
    settings, ports = _settings(args), parsed("--ports", args.ports, _parse_ports)

    from ...core import analyze_files
    from ...core.mixed_mode import parse_pairs

    return analyze_files.read_kit(
        paths[0],
        paths[1:],
        lengths_m,
        thru_length_m=thru_length_m,
        repeat_thrus=args.repeat_thru,
        repeat_lines=args.repeat_line,
        switch_terms=args.switch_terms[:2],
        ports=ports,
        mode=args.mode,
        pairs=parsed("--pairs", args.pairs, parse_pairs),
        flipped=args.flipped,
        settings=settings,
    )


def _standards(args: argparse.Namespace) -> tuple[list[str], list[float]]:
    paths = standard_files(args)
    if len(paths) < 2:
        hint = " Name them before --switch-terms." if args.switch_terms else ""
        raise InputError(f"Name the thru's file and at least one line's.{hint}")
    if len(args.length) != len(paths) - 1:
        raise InputError(
            f"Give --length once for each line, as in --length 15mm: there are "
            f"{len(paths) - 1} line file(s) and {len(args.length)} length(s)."
        )
    return paths, [parsed("--length", text, units.parse_offset) or 0.0 for text in args.length]


def parsed(flag: str, text: str | None, parse: Callable[[str], _Value]) -> _Value | None:
    try:
        return None if text is None else parse(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _settings(args: argparse.Namespace) -> AnalysisSettings:
    given = {
        "threshold": parsed("--threshold", args.threshold, units.parse_number),
        "tolerance": parsed("--tolerance", args.tolerance, units.parse_share),
        "repeatability": parsed("--repeatability", args.repeatability, units.parse_number),
        "er_eff": parsed("--er-eff", args.er_eff, units.parse_number),
        "band_hz": parsed("--band", args.band, units.parse_band),
        "cutoff_hz": parsed("--cutoff", args.cutoff, units.parse_frequency),
        "length_tolerance_m": parsed(
            "--length-tolerance", args.length_tolerance, units.parse_length
        ),
    }
    from ...core.analysis import AnalysisSettings

    chosen = {name: value for name, value in given.items() if value is not None}
    return AnalysisSettings(**chosen, interpolate=args.interpolate)


def _parse_ports(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,3})\s*[,:\s-]\s*([0-9]{1,3})\s*", text)
    if match is None:
        raise InputError(f"{text!r} is not a pair of ports, such as 1,3.")
    return int(match[1]), int(match[2])
