"""How to start MPI processes on this machine, and how they are arranged."""

import os
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
ONE_THREAD = dict.fromkeys(_THREAD_COUNTS, "1")
"""One rank runs on each core, so more threads would only fight for them."""


def rank_environment() -> dict[str, str]:
    """This process's environment, with one BLAS thread."""
    return {**os.environ, **ONE_THREAD}


def domain_count(ranks: int) -> int:
    """The longer side of the squarest grid of so many ranks."""
    return next(size for size in range(1, ranks + 1) if ranks % size == 0 and size**2 >= ranks)


def mpiexec_command(ranks: int, default: Sequence[str] = ()) -> list[str]:
    """The words to put before a program to run it on `ranks` processes.

    CUSP_MPIEXEC, such as "srun", replaces the default, or else the mpich wheel's mpiexec.
    """
    launcher = shlex.split(os.environ.get("CUSP_MPIEXEC", "")) or default or [_find_mpiexec()]
    return [*launcher, "-n", str(ranks)]


def _find_mpiexec() -> str:
    # The wheel's own comes first: another MPI's launcher would start unconnected single ranks.
    folders = [
        sysconfig.get_path("scripts"),
        str(Path(sys.executable).parent),
        sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
        os.environ.get("PATH", os.defpath),
    ]
    if found := shutil.which("mpiexec", path=os.pathsep.join(folders)):
        return found
    raise FileNotFoundError("mpiexec was not found; run `pip install mpich`, or set CUSP_MPIEXEC")
