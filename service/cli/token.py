"""`halfwave token`: create, list and revoke access tokens, straight in the database."""

import argparse
import sys
from typing import Any

from .data import add_data_options, opened_database
from .exit_codes import OK


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser("token", help="create, list and revoke access tokens")
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    create = actions.add_parser("create", help="make a token and print it, this one time")
    create.add_argument("name", help="who or what will use it; changes are recorded under it")
    create.add_argument("--role", choices=("read", "operate", "admin"), required=True)
    create.set_defaults(run=run_create)
    listing = actions.add_parser("list", help="show the names and roles")
    listing.set_defaults(run=run_list)
    revoke = actions.add_parser("revoke", help="end a token's access at once")
    revoke.add_argument("name")
    revoke.set_defaults(run=run_revoke)
    for action in (create, listing, revoke):
        add_data_options(action)


def run_create(args: argparse.Namespace) -> int:
    from ..models.common import checked_name
    from ..store import tokens

    name = checked_name(args.name)
    with opened_database(args, f"token create {name} --role {args.role}") as database:
        with database.write() as session:
            token = tokens.create(session, name, args.role)
        print(token)
    print(f"It is for the data in {database.url.database}.", file=sys.stderr)
    print("Keep this token now: it cannot be shown again.", file=sys.stderr)
    return OK


def run_list(args: argparse.Namespace) -> int:
    from ..store import tokens

    with opened_database(args, "token list") as database, database.read() as session:
        for row in tokens.all_of(session):
            revoked = f"\trevoked {row.revoked_at:%Y-%m-%d}" if row.revoked_at else ""
            print(f"{row.name}\t{row.role}\tcreated {row.created_at:%Y-%m-%d}{revoked}")
    return OK


def run_revoke(args: argparse.Namespace) -> int:
    from ..models.common import checked_name
    from ..store import tokens

    name = checked_name(args.name)
    with opened_database(args, f"token revoke {name}") as database, database.write() as session:
        tokens.revoke(session, name)
    print(f"Token {name!r} is revoked.")
    return OK
