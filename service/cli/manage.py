"""`halfwave rename`, `retire` and `delete`, for a fixture, a standard or an instrument."""

import argparse
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from .exit_codes import OK
from .remote import add_remote_options, client_from

if TYPE_CHECKING:
    from ..client import Client

_KINDS = ("fixture", "standard", "instrument")


def add_parser(verbs: Any) -> None:
    for parser in _each_kind(verbs, "rename", _rename, "its records follow"):
        parser.add_argument("to", metavar="NEW", help="its new name")
    for parser in _each_kind(verbs, "retire", _retire, "its data stay"):
        parser.add_argument("--undo", action="store_true", help="bring it back")
    for parser in _each_kind(verbs, "delete", _delete, "it asks before any data go"):
        parser.add_argument("--yes", action="store_true", help="delete its data without asking")


def _each_kind(
    verbs: Any, verb: str, run: Callable[[argparse.Namespace], int], remark: str
) -> Iterator[argparse.ArgumentParser]:
    summary = f"{verb} a fixture, a standard or an instrument; {remark}"
    kinds = verbs.add_parser(verb, help=summary).add_subparsers(required=True, dest="kind")
    for kind in _KINDS:
        parser = kinds.add_parser(kind)
        if kind == "standard":
            parser.add_argument("fixture", metavar="FIXTURE")
        parser.add_argument("name", metavar=kind.upper())
        add_remote_options(parser)
        parser.set_defaults(run=run)
        yield parser


def _rename(args: argparse.Namespace) -> int:
    with client_from(args) as client:
        _call(client, "rename", args, to=args.to)
    print(f"{_subject(args)} is now named {args.to!r}.")
    return OK


def _retire(args: argparse.Namespace) -> int:
    with client_from(args) as client:
        _call(client, "retire", args, undo=args.undo)
    print(f"{_subject(args)} is {'in use again' if args.undo else 'retired. Its data are kept'}.")
    return OK


def _delete(args: argparse.Namespace) -> int:
    from ..client import ApiError
    from ..models.managing import HOW_TO_CONFIRM

    with client_from(args) as client:
        try:
            _call(client, "delete", args)
        except ApiError as refusal:
            if not str(refusal).endswith(HOW_TO_CONFIRM):
                raise
            print(str(refusal).removesuffix(HOW_TO_CONFIRM).rstrip())
            if not args.yes:
                _confirm(args.name)
            _call(client, "delete", args, with_data=True)
    print(f"{_subject(args)} is deleted.")
    return OK


def _confirm(name: str) -> None:
    try:
        typed = input(f"To delete it, type its name ({name}): ")
    except EOFError:
        print()
        raise InputError("Nothing was deleted. Where nobody can type, give --yes.") from None
    if typed.strip() != name:
        raise InputError("That is not its name, so nothing was deleted.")


def _call(client: "Client", verb: str, args: argparse.Namespace, **options: Any) -> None:
    names = (args.fixture, args.name) if args.kind == "standard" else (args.name,)
    getattr(client, f"{verb}_{args.kind}")(*names, **options)


def _subject(args: argparse.Namespace) -> str:
    return f"{args.kind.capitalize()} {args.name!r}"
