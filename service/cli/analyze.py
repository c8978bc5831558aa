"""`halfwave analyze`: γ and its verdict from files, with no server."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from .exit_codes import OK, RULE_FIRED
from .kit_options import KIT_USAGE, add_kit_options, input_files, read_kit, standard_files
from .outputs import check_outputs, print_to_pipe, write_file

if TYPE_CHECKING:
    from ...core.analysis import Analysis

_PLOT_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "analyze",
        usage=KIT_USAGE,
        help="extract γ from a thru and lines in files, and say how far to trust it",
        description="Extract a line's propagation constant from files, and say where its loss can "
        "be trusted, and to how much.",
        epilog="Exits with 0 when the verdict is ok, 3 when it is not, and 2 for bad input.",
    )
    add_kit_options(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the whole analysis as JSON, and no table")
    add(
        "--plot",
        metavar="FILE",
        help="draw the result (.png, .svg or .pdf)",
    )
    add("--csv", metavar="FILE", help="write every curve as a column")
    add("--npz", metavar="FILE", help="write the curves and the summary as a NumPy archive")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    kit = read_kit(args)
    analysis = kit.analysis()

    from ..findings.registry import firing

    findings = firing(analysis.summary())
    thru, *lines = (Path(path).name for path in standard_files(args))
    title = f"{', '.join(lines)} against {thru}"
    _write_outputs(args, analysis, title)
    if args.json:
        import orjson

        print_to_pipe(orjson.dumps(analysis.to_dict()).decode())
        for finding in findings:
            print(f"{finding.rule}: {finding.message}", file=sys.stderr)
    else:
        from .analysis_table import print_analysis

        differences_m = [line.length_m - kit.thru_length_m for line in kit.lines]
        print_analysis(analysis, findings, title, differences_m)
    return OK if analysis.verdict.state == "ok" else RULE_FIRED


def _check_outputs(args: argparse.Namespace) -> None:
    if args.plot is not None and _plot_format(args.plot) not in _PLOT_FORMATS:
        raise InputError(f"--plot: {args.plot!r} must end in .png, .svg, .pdf or .jpg.")
    check_outputs([args.plot, args.csv, args.npz], input_files(args))


def _plot_format(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def _write_outputs(args: argparse.Namespace, analysis: Analysis, title: str) -> None:
    from ...core.files import write_csv, write_npz

    if args.csv is not None:
        write_file(args.csv, write_csv(analysis.curves()))
    if args.npz is not None:
        write_file(args.npz, write_npz(analysis.curves(), analysis.summary()))
    if args.plot is not None:
        from ...core.plots import as_file

        write_file(args.plot, as_file(analysis.draw, _plot_format(args.plot), title))
