"""Joining the other ranks that the launcher started."""

import os
import sys
from typing import Any

from cusp_engine.parallel.pulse import start_pulse
from cusp_schema import protocol


def join_world() -> Any:
    """MPI's world, once all its ranks reach each other. Exits if they are not those asked for."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    asked = int(os.environ.get(protocol.RANKS_VARIABLE) or world.size)
    if world.size != asked:
        # Another MPI's launcher starts ranks that each take themselves for the only one.
        library = MPI.get_vendor()[0]
        sys.stderr.write(  # In one piece, or the ranks' lines run into each other.
            f"Error: {asked} ranks were started, but {library} joined {world.size}; "
            f"set CUSP_MPIEXEC to the launcher of {library}, or MPI4PY_LIBMPI to the launcher's "
            "own library\n"
        )
        sys.exit(protocol.MISLAUNCHED)
    if seconds := os.environ.get(protocol.PULSE_VARIABLE):
        world.Barrier()  # MPI may connect only at the first message.
        start_pulse(f"{protocol.PULSE} {world.rank}", float(seconds))
    return world
