"""What the commands that take a job share: its options, and its result in plain text."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError

from cusp_schema.job import Job, Numerics, Outputs, Relax, Resources
from cusp_schema.molecule import Multiplicity
from cusp_schema.readers import MAX_BYTES, ReadError, Reading, read_bytes, read_file
from cusp_schema.readers.comment import UNIT_NAMES
from cusp_schema.summary import summarize
from cusp_schema.validation import explain, faults, quote

__all__ = [
    "InputError",
    "Jobs",
    "add_job_options",
    "add_molecule_options",
    "atom_list",
    "build_job",
    "check_options",
    "job_options",
    "jobs_from_arguments",
    "moment_list",
    "read_argument",
    "summarize",
]

MOLECULE_OPTIONS = ("units", "charge", "multiplicity", "magnetic_moments", "frame")
_SECTIONS: dict[str, type[BaseModel]] = {
    "relax": Relax,
    "outputs": Outputs,
    "numerics": Numerics,
    "resources": Resources,
}
_JOB_OPTIONS = (
    *(key for key in Job.model_fields if key != "molecule" and key not in _SECTIONS),
    *(key for model in _SECTIONS.values() for key in model.model_fields),
)


class InputError(ValueError):
    """A file or an option that gives no valid job. The message is meant for the user."""


class Jobs(NamedTuple):
    """One job for each frame of a file, and the reader's warnings."""

    jobs: list[Job]
    warnings: list[str]


def add_molecule_options(parser: argparse.ArgumentParser, *, grid: bool = False) -> None:
    """Add the options that override what a geometry file says."""
    # Or argparse takes a list such as "-1,0,1" for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("molecule (each overrides the file)").add_argument
    add(
        "--units",
        type=lambda text: UNIT_NAMES.get(text.lower(), text),
        choices=("angstrom", "bohr"),
        help="of the file's positions (default: what the file says, or angstrom)",
    )
    add("--charge", **_values(int, "Q", grid), help="net charge (default: 0)")
    add(
        "--multiplicity",
        **_values(_multiplicity, "M", grid),
        help="2S + 1, or auto for the one of lowest energy (default: the lowest possible)",
    )
    add(
        "--magnetic-moments",
        type=moment_list,
        metavar="M[,M...]",
        help="spin up minus spin down on each atom, to start from: 1,-1; none drops the file's",
    )
    add("--frame", type=int, metavar="N", help="read only this one: 0 is the first, -1 the last")


def _multiplicity(text: str) -> Multiplicity:
    try:
        return "auto" if text.lower() == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{quote(text)} is no multiplicity; give 2S + 1 as a whole number, or auto"
        ) from None


def moment_list(text: str) -> list[float]:
    """Numbers parted by commas or spaces; "none" is the empty list."""
    if text.strip().lower() == "none":
        return []
    try:
        return [float(part) for part in re.split(r"\s*,\s*|\s+", text.strip())]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{quote(text)} is no list of moments; give one number for each atom, such as 1,-1"
        ) from None


def add_job_options(parser: argparse.ArgumentParser, *, grid: bool = False) -> None:
    """Add the options that mirror the job. One that is not given stays None.

    With `grid`, the options that a study can vary take lists, parted by commas.
    """
    add_molecule_options(parser, grid=grid)
    job = parser.add_argument_group("calculation")
    job.add_argument(
        "--accuracy",
        **_values(_accuracy, "A", grid),
        help="hartree per atom from the basis-set limit: standard (1e-3, the default), "
        "tight (1e-4), reference (1e-5), or a number",
    )
    job.add_argument(
        "--functional",
        **_values(str.lower, "F", grid),
        help="exchange and correlation: lda (the default), pbe, blyp, or any other that "
        "'cusp functionals' lists",
    )
    _add_choice(job, Job, "spin", "auto polarizes with moments, or a multiplicity above 1")
    _add_choice(job, Job, "task", "what to compute")
    job.add_argument(
        "--temperature", type=float, metavar="K", help="of the occupations (default: 500)"
    )
    job.add_argument(
        "--field",
        type=_vector,
        action="append" if grid else "store",
        metavar="X,Y,Z",
        help="a uniform electric field, in atomic units" + "; repeat it to compare several" * grid,
    )
    job.add_argument("--ranks", type=int, metavar="N", help="MPI processes, one for each core")
    add = parser.add_argument_group("relaxation (with --task relax)").add_argument
    add(
        "--fix", dest="fixed", **_values(int, "I", True), help="atoms that stay put, counted from 0"
    )
    add(
        "--hold",
        type=atom_list,
        action="append",
        metavar="I,J[,K[,L]]",
        help="atoms whose distance, angle or dihedral stays as it is; may be repeated",
    )
    add("--max-steps", type=int, metavar="N", help="geometries to try (default: 100)")
    add = parser.add_argument_group("cube files").add_argument
    add(
        "--cube",
        **_values(str.lower, "C", True),
        help="density, spin-density, or an orbital: homo, homo-1, lumo, lumo+1, a level from 0",
    )
    add("--cube-spacing", dest="spacing", type=float, metavar="BOHR", help="(default: 0.25)")
    expert = parser.add_argument_group("numerics (each overrides what the accuracy chooses)")
    _add_choice(expert, Numerics, "basis", "with or without atomic orbitals as enrichments")
    expert.add_argument("--order", type=int, metavar="P", help="of the elements, 2 to 8")
    expert.add_argument("--cell-size", type=float, metavar="BOHR", help="edge of the inner cells")
    _add_choice(expert, Numerics, "eigensolver", "how the orbitals are found")
    _add_choice(expert, Numerics, "cutoff", "radii at which the enrichments end")


def _values(convert: Callable[[str], Any], letter: str, several: bool) -> dict[str, Any]:
    def comma_separated(text: str) -> list[Any]:
        return [convert(part.strip()) for part in text.split(",")]

    if several:
        return {"type": comma_separated, "action": "extend", "metavar": f"{letter}[,{letter}...]"}
    return {"type": convert, "metavar": letter}


def _add_choice(
    group: argparse._ArgumentGroup, model: type[BaseModel], key: str, meaning: str
) -> None:
    field = model.model_fields[key]
    group.add_argument(
        f"--{key}",
        type=str.lower,
        choices=get_args(field.annotation),
        help=f"{meaning} (default: {field.default})",
    )


def atom_list(text: str) -> list[int]:
    """The type of an option such as `--hold 1,0,2`."""
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no list of atoms; count them from 0 and part them by commas: 1,0,2"
        ) from None


def _vector(text: str) -> tuple[float, float, float]:
    try:
        x, y, z = map(float, text.replace(",", " ").split())
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not three numbers; part them by commas: 0,0,0.001"
        ) from None
    return x, y, z


def _accuracy(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def read_argument(path: str | os.PathLike[str], arguments: argparse.Namespace) -> Reading:
    """Read the file that a command names, or standard input for "-". Raises InputError."""
    overrides: dict[str, Any] = {key: getattr(arguments, key, None) for key in MOLECULE_OPTIONS}
    try:
        if path == "-":
            return read_bytes(sys.stdin.buffer.read(MAX_BYTES + 1), "", **overrides)
        return read_file(path, **overrides)
    except ReadError as error:
        raise InputError(str(error)) from None


def jobs_from_arguments(path: str | os.PathLike[str], arguments: argparse.Namespace) -> Jobs:
    """The jobs of a geometry file or a JSON file, with the options overriding it.

    Raises InputError. Whether the engine supports the jobs is not checked.
    """
    reading = read_argument(path, arguments)
    options = job_options(arguments)
    jobs = [build_job(document, options) for document in reading.documents(options)]
    return Jobs(jobs, reading.warnings_for(options))


def job_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The job's fields among the arguments, flat, without the molecule's."""
    options = {key: getattr(arguments, key, None) for key in _JOB_OPTIONS}
    for cube in getattr(arguments, "cube", None) or ():
        if (key := cube.replace("-", "_")) in ("density", "spin_density"):
            options[key] = True
        else:
            options["orbitals"] = [*(options["orbitals"] or ()), cube]
    return options


def build_job(document: Mapping[str, Any], options: Mapping[str, Any]) -> Job:
    """Validate a job after flat options, such as `order` or `queue`, are put in their places.

    An option that is None is left out. Raises InputError.
    """
    try:
        return Job.model_validate(_placed(document, options))
    except ValidationError as error:
        raise InputError("; ".join(explain(error))) from None


def check_options(options: Mapping[str, Any]) -> None:
    """Raise InputError if flat options are wrong whatever the molecule."""
    try:
        Job.model_validate(_placed({}, options))
    except ValidationError as error:
        if wrong := [str(fault) for fault in faults(error) if fault.field != "molecule"]:
            raise InputError("; ".join(wrong)) from None


def _placed(document: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(document)
    for key, value in options.items():
        if value is None:
            continue
        section = next((name for name, model in _SECTIONS.items() if key in model.model_fields), "")
        if not section:
            merged[key] = value
        elif isinstance(current := merged.get(section, {}), dict):
            merged[section] = current | {key: value}
    return merged
