"""How a Python program talks to a resident engine: one that computes job after job for it.

    python -m cusp_engine.run.resident DESCRIPTOR

The descriptor is one end of a `multiprocessing.Pipe`. Each Request is answered by Accepted, any
number of Progress, and then a Result or Failed. The engine ends, with its job and its ranks, when
the other end closes; and by itself after CUSP_IDLE_SECONDS without a request.
"""

from pathlib import Path
from typing import NamedTuple

RESIDENT_MODULE = "cusp_engine.run.resident"


class Series(NamedTuple):
    """Jobs at neighbouring geometries, each of which may start from the last one's orbitals."""

    own: int | None = None
    """The number of this job's series. Without one it starts cold, and leaves nothing."""
    kept: tuple[int, ...] = ()
    """All series that are still wanted."""


class Files(NamedTuple):
    """Where a job's trajectory and cube files go."""

    folder: Path | None = None
    """By default the working folder, which gets a trajectory only with cubes or after a failure."""
    inputs: tuple[Path, ...] = ()
    expendable: tuple[Path, ...] = ()
    """The only files that may be replaced."""


class Request(NamedTuple):
    job_json: str
    working_folder: Path
    files: Files
    series: Series


class Accepted(NamedTuple):
    """The engine has the request, and will not end for being idle before it has answered."""


class Failed(NamedTuple):
    message: str
    bad_input: bool = False
