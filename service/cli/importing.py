"""`halfwave import`: a folder of measurements, or a fixture's archive, into a running service."""

import argparse
import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...core.units import parse_duration
from .exit_codes import BAD_INPUT, OK
from .labels import Labelling, add_label_options
from .remote import add_remote_options, client_from, report_alerts, warn
from .upload import TIE, add_file_options

if TYPE_CHECKING:
    from ..client import Client

_MOST_OFFSET_DAYS = 36500


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "import",
        help="store a folder of sweeps, or a fixture's archive",
        description="Store every sweep under a folder, in the order they were measured; or add "
        "the fixture in an archive that `halfwave export` wrote. It is safe to run again.",
    )
    parser.add_argument("path", type=Path, metavar="FOLDER|ARCHIVE")
    parser.add_argument(
        "--fixture", help="the fixture to store into (default: the folder's or the archive's name)"
    )
    parser.add_argument("--standard", help="default: from each file's name, or its folder's")
    clock = parser.add_mutually_exclusive_group()
    clock.add_argument(
        "--clock-behind",
        metavar="AGE",
        help="add this to each file's date, such as 730d, and move those stored already",
    )
    clock.add_argument("--clock-ahead", metavar="AGE", help="the same, but take it off")
    clock.add_argument(
        "--measured-at", choices=["now"], help="store new files as the latest, in their own order"
    )
    add_file_options(parser)
    add_label_options(parser, from_path=True)
    add_remote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if not args.path.exists():
        raise InputError(f"There is no folder or file {args.path}.")
    with client_from(args) as client:
        if args.path.is_dir():
            return _import_folder(client, args)
        print(f"Imported fixture {client.import_fixture(args.path, name=args.fixture).name!r}.")
        return OK


def _clock_offset(args: argparse.Namespace) -> timedelta:
    if not (given := args.clock_behind or args.clock_ahead):
        return timedelta()
    if (days := parse_duration(given) / 86400) > _MOST_OFFSET_DAYS:
        raise InputError(f"A clock can be corrected by at most {_MOST_OFFSET_DAYS}d, not {given}.")
    return timedelta(days=days if args.clock_behind else -days)


def _import_folder(client: "Client", args: argparse.Namespace) -> int:
    from rich.console import Console
    from rich.progress import track

    from ..client import ApiError
    from .folder_uploads import as_text, is_about_the_file, label_of
    from .folders import list_files, survey

    labelling, offset = Labelling.from_args(args), _clock_offset(args)
    described = client.fixture(args.fixture or args.path.resolve().name)
    fixture, standards = described.name, [standard.name for standard in described.standards]
    console = Console(stderr=True)
    paths = list_files(args.path, leaving_out=args.switch_terms)
    reading = track(paths, "Reading", console=console)
    found = survey(reading, args.path, args.ports, offset, is_pair=described.mode is not None)
    failures, warnings, stored, known = found.damaged, [], 0, 0
    later: list[tuple[str, datetime]] = []
    for file in track(found.sweeps, "Storing", console=console):
        try:
            label = label_of(labelling, file.name, standards)
            upload = client.upload(
                fixture,
                label.standard,
                file.path,
                filename=as_text(file.name),
                measured_at=args.measured_at or file.measured_at,
                switch_terms=args.switch_terms,
                ports=args.ports,
                keep_unpaired=True,
                sample=label.sample,
                lot=label.lot,
            )
        except (ApiError, InputError) as error:
            if isinstance(error, ApiError) and not is_about_the_file(
                error, client, fixture, labelling
            ):
                raise
            failures.append(f"{file.name}: {error}")
        else:
            stored, known = stored + (not upload.duplicate), known + upload.duplicate
            if not upload.duplicate:
                warnings += [f"{file.name}: {w}" for w in (*file.warnings, *upload.warnings)]
            if offset and not file.warnings:
                if file.measured_at > upload.measured_at:
                    later.append((upload.id, file.measured_at))
                elif file.measured_at < upload.measured_at:
                    client.set_measured_at(upload.id, file.measured_at)
    for id, measured_at in track(
        _newest_first(later), "Moving", console=console, disable=not later
    ):
        client.set_measured_at(id, measured_at)
    warn([*warnings, *found.others])
    for failure in failures:
        print(f"Not stored: {failure}", file=sys.stderr)
    print(f"{stored} stored, {known} stored already, {len(failures)} refused.")
    if failures or not found.sweeps:
        return BAD_INPUT
    return report_alerts(client, fixture)


def _newest_first(moves: list[tuple[str, datetime]]) -> list[tuple[str, datetime]]:
    """Reverse the moves to later dates, but for ties, so that no sweep overtakes a newer one.

    An old, good sweep that passed for the latest, however briefly, would send an all-clear.
    """
    ties: list[list[tuple[str, datetime]]] = []
    for id, measured_at in moves:
        if not ties or measured_at - ties[-1][-1][1] >= TIE:
            ties.append([])
        ties[-1].append((id, measured_at))
    return [move for tie in reversed(ties) for move in tie]
