"""How to start MPI processes on this machine, and how they are arranged."""

import os
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from cusp_schema.protocol import RANKS_VARIABLE

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
ONE_THREAD = dict.fromkeys(_THREAD_COUNTS, "1")
"""One rank runs on each core, so more threads would only fight for them."""
# Names, or their beginnings. None holds a secret, as they go on a command line.
_FORWARDED = (
    *_THREAD_COUNTS,
    *("CUSP_CACHE_DIR", "CUSP_CHECKPOINT_SECONDS", "XDG_CACHE_HOME"),
    *("LD_LIBRARY_PATH", "PYTHONPATH", "MPI4PY_", "NUMBA_", "OPENBLAS_", "SLURM_MEM_PER_"),
)


def rank_environment() -> dict[str, str]:
    """This process's environment, with one BLAS thread."""
    return {**os.environ, **ONE_THREAD}


def rank_command(ranks: int, module: str, *arguments: str | Path, **variables: str) -> list[str]:
    """The words that a launcher runs as each of so many ranks.

    They carry the variables that a rank needs, since Open MPI passes none on to other nodes.
    """
    needed = {
        name: text for name, text in rank_environment().items() if name.startswith(_FORWARDED)
    }
    needed |= {RANKS_VARIABLE: str(ranks), **variables}
    python = [sys.executable, "-u", "-P", "-m", module, *map(str, arguments)]
    return ["env", *(f"{name}={text}" for name, text in needed.items()), *python]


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
