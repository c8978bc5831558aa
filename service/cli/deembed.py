"""`halfwave deembed`: TRL or multiline TRL on files, with no server."""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core import units
from ...core.errors import FileFormatError, InputError
from .exit_codes import OK, RULE_FIRED
from .kit_options import KIT_USAGE, add_kit_options, input_files, parsed, read_kit, standard_files
from .outputs import check_outputs, write_file
from .remote import warn

if TYPE_CHECKING:
    from ...core.analyze_files import Kit
    from ...core.deembedding import Deembedded, TrlOptions
    from ...core.sweep import Sweep

_MOST_BANDS = 20


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "deembed",
        usage=KIT_USAGE.replace("[options]", "--reflect FILE --device FILE [options]"),
        help="take the fixture out of a device's sweep, by TRL or multiline TRL",
        description="Take the fixture out of devices' sweeps, and write each as Touchstone. The "
        "reference planes are at the ends of the thru; the reference impedance is the lines' own.",
        epilog="Exits with 0, or 3 when no point of a device is reliable, and 2 for bad input.",
    )
    add_kit_options(parser)
    add = parser.add_argument_group("de-embedding").add_argument
    add(
        "--reflect",
        action="append",
        default=[],
        metavar="FILE",
        help="the same short or open on both ports; or twice, for port 1's file and port 2's",
    )
    add("--device", action="append", default=[], metavar="FILE", help="once for each device")
    add(
        "--flipped-device",
        action="append",
        default=[],
        metavar="FILE",
        help="a one-path analyzer's sweep of the device turned round; once for each device",
    )
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="once for each device (default: NAME-deembedded.s2p beside it)",
    )
    add(
        "--reflect-kind",
        choices=("short", "open"),
        help="default: short, unless the file's name says open",
    )
    add("--reflect-offset", metavar="LENGTH", help="how far it is beyond the ends of the thru")
    add("--plane-shift", metavar="LENGTH", help="move both planes towards the device")
    add("--line-impedance", metavar="OHMS", help="the lines' own, to renormalise from")
    add("--reference-impedance", metavar="OHMS", help="of the result (default: the thru's, or 50)")
    add("--json", action="store_true", help="also print each result as one line of JSON")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    outputs, options, kit = _outputs(args), _options(args), read_kit(args)
    reflect = _read_reflect(kit, args.reflect)
    devices = [kit.read(*files) for files in zip_longest(args.device, args.flipped_device)]

    from ...core.deembedding import calibrate

    calibration = calibrate(
        kit.thru,
        kit.lines,
        reflect,
        thru_length_m=kit.thru_length_m,
        options=options,
        repeat_thrus=kit.repeat_thrus,
        settings=kit.settings,
    )
    results = [calibration.deembed(device) for device in devices]
    standards = ", ".join(Path(path).name for path in [*standard_files(args), *args.reflect])
    for path, output, solved in zip(args.device, outputs, results, strict=True):
        result = replace(solved, warnings=(*solved.warnings, *kit.notes))
        comments = [f"Device: {Path(path).name}", f"Standards: {standards}"]
        write_file(output, result.to_touchstone(comments=comments))
        if args.json:
            print(json.dumps({"device": path, "output": output} | result.to_dict()))
        else:
            _print(result, output)
    warn([*(warning for result in results for warning in result.warnings), *kit.notes])
    return OK if all(result.reliable.any() for result in results) else RULE_FIRED


def _read_reflect(kit: Kit, paths: list[str]) -> Sweep:
    try:
        return kit.read(*paths)
    except FileFormatError:
        if len(paths) > 1 or not _is_half(kit, paths[0]):
            raise
    raise InputError(
        f"{paths[0]} holds the reflect at one port only. Give --reflect twice, with port 1's file "
        "and then port 2's, or once with a two-port file."
    )


def _is_half(kit: Kit, path: str) -> bool:
    """Return whether a file could be joined with another like it."""
    try:
        kit.read(path, path)
    except InputError:
        return False
    return True


def _outputs(args: argparse.Namespace) -> list[str]:
    if len(args.reflect) not in (1, 2) or not args.device:
        raise InputError(
            "Name the reflect's file with --reflect, and a device's with --device. A reflect in "
            "two one-port files takes --reflect twice."
        )
    if args.flipped_device and len(args.flipped_device) != len(args.device):
        raise InputError("Give --flipped-device once for each --device, or not at all.")
    if args.output and len(args.output) != len(args.device):
        raise InputError("Give --output once for each --device, or not at all.")
    beside = [str(path.parent / f"{path.stem}-deembedded.s2p") for path in map(Path, args.device)]
    check_outputs(
        args.output or beside,
        [*input_files(args), *args.reflect, *args.device, *args.flipped_device],
    )
    return args.output or beside


def _options(args: argparse.Namespace) -> TrlOptions:
    from ...core.deembedding import TrlOptions
    from ..models.deembedding import reflect_kind_of

    return TrlOptions(
        reflect_kind=args.reflect_kind or reflect_kind_of(Path(args.reflect[0]).name),
        reflect_offset_m=parsed("--reflect-offset", args.reflect_offset, units.parse_offset) or 0.0,
        plane_shift_m=parsed("--plane-shift", args.plane_shift, units.parse_offset) or 0.0,
        line_impedance_ohm=parsed("--line-impedance", args.line_impedance, units.parse_number),
        reference_ohm=parsed("--reference-impedance", args.reference_impedance, units.parse_number),
    )


def _print(result: Deembedded, output: str) -> None:
    print(
        f"Wrote {output}: {result.method} with the {result.options.reflect_kind}; "
        f"{result.reliable.sum():,} of {len(result.sweep):,} points are reliable."
    )
    print(result.reference_planes, result.reference_impedance, sep="\n")
    for band in result.unreliable[:_MOST_BANDS]:
        low, high = (units.format_frequency(f, digits=4) for f in (band.low_hz, band.high_hz))
        print(f"Unreliable from {low} to {high}: {band.explanation}.")
    if len(result.unreliable) > _MOST_BANDS:
        print(f"The file lists {len(result.unreliable) - _MOST_BANDS:,} more unreliable bands.")
    if quality := result.quality:
        print(
            f"IEEE 370, over the reliable points: passivity {quality.passivity.percent:.2f} % "
            f"({quality.passivity.grade}), reciprocity {quality.reciprocity.percent:.2f} % "
            f"({quality.reciprocity.grade})."
        )
