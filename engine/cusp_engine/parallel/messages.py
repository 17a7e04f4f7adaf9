"""Messages of any size.

Before MPI 4, and so in Open MPI 4 and 5, counts and offsets are 32-bit integers, and some networks
carry no more than 1 GiB at once. Longer arrays go in pieces.
"""

from collections.abc import Mapping
from typing import Any

from cusp_engine.support.arrays import Reals

LONGEST = 2**27
"""Numbers in one message: 1 GiB."""


def pieces(array: Reals) -> list[Reals]:
    """Views that make up a contiguous array; none if it is empty."""
    flat = array.reshape(-1)
    return [flat[start : start + LONGEST] for start in range(0, flat.size, LONGEST)]


def swap(communicator: Any, sent: Mapping[int, Reals], received: Mapping[int, Reals]) -> None:
    """Send contiguous arrays to some ranks, and fill others from them. Pieces keep their order."""
    from mpi4py import MPI

    MPI.Request.Waitall(
        [
            post(piece, rank)
            for post, arrays in ((communicator.Irecv, received), (communicator.Isend, sent))
            for rank, array in arrays.items()
            for piece in pieces(array)
        ]
    )


def for_objects(communicator: Any) -> Any:
    """The communicator, with a `bcast` whose pickle may pass 2³¹ bytes."""
    from mpi4py.util import pkl5

    return pkl5.Intracomm(communicator)
