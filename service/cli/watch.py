"""`halfwave watch`: store what an analyzer saves into a folder, as it appears."""

import argparse
import contextlib
import math
import time
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from .exit_codes import OK
from .labels import Labelling, add_label_options
from .lifetime import stopping_cleanly
from .remote import add_remote_options, client_from
from .upload import add_file_options

_SHORTEST_PAUSE_S = 0.5
# However large or far away the folder is, listing it takes about a tenth of the time.
_PAUSE_PER_SECOND_LISTING = 10


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "watch",
        help="store the sweeps that are saved into a folder, as they appear",
        description="Store every sweep that is or will be under a folder, once, and only when its "
        "file is whole. The folder is only read. It runs until Ctrl+C.",
    )
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add("--fixture", help="the fixture to store into (default: the folder's name)")
    add("--standard", help="default: from each file's name, or its folder's")
    add("--same-connection", action="store_true", help="the standard is not reconnected")
    add("--ignore-file-times", action="store_true", help="date each sweep by when it was seen")
    add(
        "--settle-s",
        type=float,
        default=15.0,
        metavar="S",
        help="how long a file of new frequencies must stay unchanged (default: 15)",
    )
    add("--data-dir", type=Path, help="for its record of what was taken (default: as for `serve`)")
    add_file_options(parser)
    add_label_options(parser, from_path=True)
    add_remote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ..settings import Settings
    from .watching.ledger import Ledger
    from .watching.watcher import Options, Watcher

    if not args.folder.is_dir():
        raise InputError(f"There is no folder {args.folder}.")
    if not 0 <= args.settle_s < math.inf:
        raise InputError("--settle-s takes a number of seconds, from 0.")
    for path in args.switch_terms:
        if not path.is_file():
            raise InputError(f"There is no file {path}.")
    folder = args.folder.resolve()
    options = Options(
        folder=folder,
        fixture=args.fixture or folder.name,
        labelling=Labelling.from_args(args),
        reconnected=not args.same_connection,
        ports=args.ports,
        switch_terms=args.switch_terms,
        settle_s=args.settle_s,
        trusts_file_times=not args.ignore_file_times,
    )
    data_dir = Settings.from_flags(data_dir=args.data_dir).data_dir.resolve()
    if data_dir.is_relative_to(folder):
        raise InputError(f"The data folder {data_dir} is inside the watched one. Give --data-dir.")
    with (
        stopping_cleanly(),
        contextlib.suppress(KeyboardInterrupt),
        client_from(args) as client,
        Ledger(data_dir, folder, options.fixture) as ledger,
    ):
        watcher = Watcher(client, ledger, options)
        watcher.check_target()
        print(f"Watching {folder} for fixture {options.fixture!r} (Ctrl+C stops it)", flush=True)
        while True:
            watcher.look()
            time.sleep(max(_SHORTEST_PAUSE_S, watcher.listing_s * _PAUSE_PER_SECOND_LISTING))
    return OK
