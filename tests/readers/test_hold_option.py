"""What `relax.hold` takes and refuses, in each way in."""

import argparse

import pytest

from cusp_schema.job import Job
from cusp_schema.options import InputError, add_job_options, build_job, job_options
from cusp_schema.qcschema import job_from_atomic_input

# Atoms 1, 0 and 2 are in a line; 0, 1, 3 and 4 in a plane.
POSITIONS = [[0, 0, 0], [2, 0, 0], [-2, 0, 0], [-1, 2, 0], [-1, -2, 0], [1, 1, 2]]
MOLECULE = {"species": ["H"] * 6, "positions": POSITIONS, "units": "bohr"}


def build(**options):
    return build_job({"molecule": MOLECULE, "task": "relax"}, options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hold": [0, 1]}, r"hold\[0\]: 0 is no coordinate; give a list of 2 atoms"),
        ({"hold": [[0]]}, "is no coordinate"),
        ({"hold": [[0, 1, 2, 3, 4]]}, "is no coordinate"),
        ({"hold": [[0, True]]}, "true is not a number"),
        ({"hold": [[0, -1]]}, "greater than or equal to 0"),
        ({"hold": [[0, 6]]}, "no atom 6; the atoms are counted from 0 to 5"),
        ({"hold": [[0, 1, 0]]}, "the angle 0-1-0 names an atom twice"),
        ({"hold": [[1, 0, 3], [3, 0, 1]]}, "names the angle 3-0-1 twice"),
        ({"hold": [[1, 0, 2, 3]]}, "atoms 1, 0, 2 are within 2° of a straight line"),
        ({"hold": [[3, 1, 0, 2]]}, "atoms 1, 0, 2 are within 2° of a straight line"),
        ({"hold": [[0, 1], [0, 3], [1, 3], [1, 0, 3]]}, "the angle 1-0-3 follows from"),
        ({"hold": [[1, 0, 3], [3, 0, 4], [4, 0, 1]]}, "the angle 4-0-1 follows from"),
        ({"hold": [[1, 0, 2], [0, 1, 2]]}, "the angle 0-1-2 follows from"),
        ({"hold": [[0, 1]], "fixed": [0, 1]}, "are in relax.fixed"),
        ({"hold": [[0, 3], [1, 3], [1, 0, 3]], "fixed": [0, 1]}, "and the fixed atoms"),
        ({"hold": [[0, 1]], "task": "forces"}, "relax.hold has no effect on this task"),
        ({"hold": [[0, 1]] * 101}, "at most 100"),
    ],
)
def test_what_cannot_be_held_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        build(**options)


def test_the_command_line_gives_one_coordinate_to_each_option():
    parser = argparse.ArgumentParser()
    add_job_options(parser)
    arguments = parser.parse_args(["--hold", "0,1", "--hold", "1,0,2", "--hold", "3,0,1,5"])
    assert build(**job_options(arguments)).relax.hold == [[0, 1], [1, 0, 2], [3, 0, 1, 5]]


def test_qcschema_keywords_ask_for_a_relaxation_that_holds():
    job = job_from_atomic_input(
        {
            "molecule": {"symbols": ["H"] * 6, "geometry": POSITIONS},
            "driver": "gradient",
            "model": {"method": "pbe"},
            "keywords": {"task": "relax", "relax": {"hold": [[0, 1]]}},
        }
    )
    assert (job.task, job.relax.hold) == ("relax", [[0, 1]])


def test_a_job_that_holds_nothing_is_written_as_before():
    assert build().model_dump()["relax"] == {"fixed": [], "max_steps": 100}
    held = build(hold=[(0, 1)])
    assert Job.model_validate_json(held.model_dump_json()) == held
