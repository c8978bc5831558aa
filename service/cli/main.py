"""The entry point of the `halfwave` command.

Each verb is a module with `add_parser(verbs)`, which sets `run` as the parser's default. A verb
imports the numerical and web stacks inside `run`, so that `--help` answers at once.
"""

import argparse
import io
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from importlib.metadata import version

from ...core.errors import HalfwaveError
from .exit_codes import BAD_INPUT, INTERRUPTED
from .lifetime import stopping_cleanly

VERBS: tuple[str, ...] = (
    "demo",
    "serve",
    "analyze",
    "loss",
    "deembed",
    "plan",
    "simulate",
    "probe",
    "status",
    "upload",
    "capture",
    "run",
    "lot",
    "alerts",
    "exclude",
    "manage",
    "importing",
    "watch",
    "export",
    "station",
    "token",
    "maintenance",
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="halfwave",
        description="Extract a line's propagation constant, and watch a fixture's repeatability.",
    )
    parser.add_argument("--version", action="version", version=f"halfwave {version('halfwave')}")
    verbs = parser.add_subparsers(title="commands", metavar="COMMAND", dest="verb", required=True)
    for verb in VERBS:
        import_module(f".{verb}", __package__).add_parser(verbs)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    _write_utf8()
    args = build_parser().parse_args(argv)
    try:
        # Of the verbs that end by themselves, this one alone has an analyzer to put back.
        with stopping_cleanly() if args.verb == "probe" else nullcontext():
            return args.run(args)
    except HalfwaveError as error:
        print(f"halfwave: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED


def _write_utf8() -> None:
    # A pipe on Windows defaults to a code page that has no γ or Ω.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
