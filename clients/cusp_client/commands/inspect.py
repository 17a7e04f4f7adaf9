"""Show the molecules of a file as they are understood, with any warnings. Needs no server."""

import argparse

from cusp_schema.options import add_molecule_options, read_argument
from cusp_schema.readers import FORMATS
from cusp_schema.status import ParsedMolecules
from cusp_schema.summary import describe

_FRAMES_IN_FULL = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=f"{FORMATS}; - reads stdin")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    add_molecule_options(parser)


def run(arguments: argparse.Namespace) -> int:
    reading = read_argument(arguments.file, arguments)
    if arguments.json:
        parsed = ParsedMolecules(
            molecules=reading.molecules, warnings=reading.warnings, notes=reading.notes
        )
        print(parsed.model_dump_json(ensure_ascii=True))
        return 0
    several = len(reading.molecules) > 1
    for name, molecule in zip(reading.names, reading.molecules, strict=True):
        print(f"{name}  {describe(molecule)}" if several else describe(molecule))
        if len(reading.molecules) <= _FRAMES_IN_FULL:
            moments = molecule.magnetic_moments
            last = f"({molecule.units})" + "  moment" * bool(moments)
            print(f"{'index':8}{'x':>14}{'y':>14}{'z':>14}  {last}")
            atoms = zip(molecule.species, molecule.positions, strict=True)
            for number, (symbol, (x, y, z)) in enumerate(atoms):
                moment = f"{moments[number]:+z{len(last) + 2}.2f}" if moments else ""
                print(f"{number:>5} {symbol:<2}{x:z14.6f}{y:z14.6f}{z:z14.6f}{moment}")
    for warning in reading.warnings:
        print(f"Warning: {warning}")
    for note in reading.notes:
        print(f"Note: {note}")
    return 0
