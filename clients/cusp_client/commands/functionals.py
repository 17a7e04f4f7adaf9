"""List the names that --functional takes. libxc's own can be joined by '+'."""

import argparse
import json
import textwrap

from cusp_schema.functionals import available


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print a list of records")


def run(arguments: argparse.Namespace) -> int:
    names = available()
    if arguments.json:
        print(json.dumps([own.model_dump() for own in names], indent=2))
        return 0
    print("Usual names, in any letter case:")
    for own in names:
        if own.usual:
            print(f"  {own.name:<10} {own.family.upper()}  {'+'.join(own.libxc)}")
    print("\nlibxc's names; join an exchange (_x) and a correlation (_c) with '+':")
    listed = " ".join(own.name for own in names if not own.usual)
    print(textwrap.fill(listed, 100, initial_indent="  ", subsequent_indent="  "))
    return 0
