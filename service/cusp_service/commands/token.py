"""Create, list and revoke access tokens. Once one exists, the server asks everyone for theirs."""

import argparse
import json
import sys

from cusp_store.commands import add_data_option, explaining_refusals
from cusp_store.errors import SetupError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `cusp token`."""
    add = parser.add_argument
    add("action", choices=("create", "list", "revoke"))
    add("name", nargs="?", metavar="USER|ID", help="the user to create for, or the id to revoke")
    add("--role", choices=("user", "admin"), default="user", help="an admin sees everyone's jobs")
    add("--admin", dest="role", action="store_const", const="admin", help="short for --role admin")
    add("--json", action="store_true", help="print one JSON document")
    add_data_option(parser)


@explaining_refusals
def run(arguments: argparse.Namespace) -> int:
    """A new token goes to standard output alone, so that a script can keep it."""
    from cusp_store.settings import load_settings
    from cusp_store.store import Store
    from cusp_store.users import User

    if (arguments.name is None) != (arguments.action == "list"):
        raise SetupError("write `cusp token create USER`, `cusp token list` or `... revoke ID`")
    tokens = Store(load_settings(data=arguments.data)).tokens
    if arguments.action == "create":
        if not tokens.ever_made():
            print("From now on, this server asks everyone for a token.", file=sys.stderr)
        token_id, token = tokens.create(User(arguments.name, arguments.role == "admin"))
        print(f"Token {token_id} for {arguments.name}; it is shown only now:", file=sys.stderr)
        print(json.dumps({"id": token_id, "token": token}) if arguments.json else token)
    elif arguments.action == "revoke":
        tokens.revoke(arguments.name)
        print(json.dumps({"id": arguments.name}) if arguments.json else "Revoked.")
    elif arguments.json:
        print(json.dumps([record.model_dump(mode="json") for record in tokens.records()]))
    else:
        print(f"{'ID':<10}{'ROLE':<7}{'CREATED':<12}{'REVOKED':<12}USER")
        for record in tokens.records():
            role = "admin" if record.admin else "user"
            revoked = f"{record.revoked_at:%F}" if record.revoked_at else "-"
            print(f"{record.id:<10}{role:<7}{record.created_at:%F}  {revoked:<12}{record.owner}")
    return 0
