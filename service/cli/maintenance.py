"""`halfwave backup`, `restore`, `move`, `check` and `prune`: verbs that work on the database."""

import argparse
from contextlib import closing
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from .data import add_data_options, opened_database, settings_from
from .exit_codes import CHECK_FAILED, OK


def add_parser(verbs: Any) -> None:
    def add(name: str, run: Any, summary: str) -> argparse.ArgumentParser:
        parser = verbs.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        add_data_options(parser)
        parser.set_defaults(run=run)
        return parser

    backup = add("backup", run_backup, "write all data to one file, while the service runs")
    backup.add_argument("file", type=Path)
    restore = add("restore", run_restore, "fill an empty data folder or database from a backup")
    restore.add_argument("file", type=Path)
    move = add("move", run_move, "copy a stopped installation into an empty database")
    move.add_argument("--to", required=True, metavar="URL", help="postgresql://…")
    add("check", run_check, "verify every stored checksum")
    prune = add("prune", run_prune, "delete old sweeps and analyses that nothing rests on")
    prune.add_argument("--older-than", required=True, metavar="AGE", help="such as 365d")
    prune.add_argument("--dry-run", action="store_true", help="only count them")


def run_backup(args: argparse.Namespace) -> int:
    from ..maintenance.backups import back_up
    from ..store.migrate import open_existing

    with closing(open_existing(settings_from(args).database())) as database:
        back_up(database, args.file)
    print(f"Wrote {args.file}")
    return OK


def run_restore(args: argparse.Namespace) -> int:
    from ..maintenance.backups import restore

    with opened_database(args, "restore") as database:
        restore(args.file, database)
    print(f"Restored {args.file}")
    return OK


def run_move(args: argparse.Namespace) -> int:
    from ..maintenance.backups import move
    from ..settings import parse_database_url
    from ..store.migrate import open_database

    with (
        opened_database(args, "move", must_exist=True) as source,
        closing(open_database(parse_database_url(args.to))) as target,
    ):
        move(source, target)
    print("Everything was copied. Start halfwave with the new --database-url; the old data remain.")
    return OK


def run_check(args: argparse.Namespace) -> int:
    from ..maintenance.integrity import check
    from ..store.migrate import open_existing

    with closing(open_existing(settings_from(args).database())) as database:
        report = check(database)
    verdict = f"{len(report.damage)} problem(s)" if report.damage else "all sound"
    print(
        *report.damage, f"{report.sweeps} sweeps, {report.analyses} analyses: {verdict}.", sep="\n"
    )
    return CHECK_FAILED if report.damage else OK


def run_prune(args: argparse.Namespace) -> int:
    from datetime import timedelta

    from ...core.units import parse_duration
    from ..maintenance.retention import remove_older
    from ..store.base import now

    days = parse_duration(args.older_than) / 86400
    if not 1 <= days <= 36500:
        raise InputError(f"--older-than takes 1d to 36500d, not {args.older_than}.")
    command = f"prune --older-than {days:g}d"
    with opened_database(args, command, must_exist=True) as database:
        removed = remove_older(database, now() - timedelta(days=days), dry_run=args.dry_run)
    done = "would be deleted" if args.dry_run else "deleted"
    print(f"{removed.sweeps} sweeps and {removed.analyses} analyses {done}.")
    return OK
