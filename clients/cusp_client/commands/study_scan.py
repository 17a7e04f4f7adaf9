"""The options of a scan on the command line."""

import argparse
import itertools
import re
from typing import Any

from cusp_client.errors import InvalidInputError
from cusp_schema.options import atom_list

_USAGE = (
    "--scan takes 2, 3 or 4 atoms, the first and the last value, and a number of points, as in "
    "--scan 0 1 0.6 1.0 9 for a distance or --scan 1 0 2 90 120 7 for an angle"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("scan of a distance, an angle or a dihedral").add_argument
    add(
        "--scan",
        nargs="+",
        metavar="N",
        help="2, 3 or 4 atoms, then START STOP POINTS. Atoms count from 0, as 'cusp inspect' shows "
        "them. With --task relax, each point holds its value",
    )
    add(
        "--scan-units",
        choices=("angstrom", "bohr", "degrees"),
        help="of START and STOP (default: --units, or angstrom; degrees for angles)",
    )
    add(
        "--scan-moving",
        type=atom_list,
        metavar="I[,I...]",
        help="atoms that move with the scan's last (default: those bonded on its side)",
    )
    # Files may follow the numbers, and argparse then takes them for part of the scan.
    for action in parser._actions:
        action.required &= action.dest != "files"


def take_scan(arguments: argparse.Namespace) -> dict[str, Any] | None:
    """The scan that was asked for, if any. Words after its numbers go back to the files."""
    words = arguments.scan or []
    numbers = list(itertools.takewhile(_NUMBER.fullmatch, words))
    arguments.files = [*(arguments.files or ()), *words[len(numbers) :]]
    if not words:
        if arguments.scan_moving:
            raise InvalidInputError("--scan-moving has no effect without --scan; add it")
        return None
    if not 5 <= len(numbers) <= 7:
        raise InvalidInputError(_USAGE)
    *atoms, start, stop, points = numbers
    try:
        scan = {"atoms": [int(atom) for atom in atoms], "points": int(points)}
    except ValueError:
        raise InvalidInputError(_USAGE) from None
    usual = (arguments.units or "angstrom") if len(atoms) == 2 else "degrees"
    units, moving = arguments.scan_units or usual, arguments.scan_moving
    return scan | {"start": float(start), "stop": float(stop), "units": units, "moving": moving}


def require_atoms(scan: dict[str, Any], count: int) -> None:
    """Say once, and not for every point, that not even the largest molecule has an atom."""
    if missing := [atom for atom in scan["atoms"] if not 0 <= atom < count]:
        raise InvalidInputError(
            f"--scan: there is no atom {missing[0]}; they count from 0, as 'cusp inspect' shows"
        )
