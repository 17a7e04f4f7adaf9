"""Lending the cores of waiting ranks to the one that solves a dense eigenproblem."""

import contextlib
import os
from collections.abc import Iterator
from typing import NamedTuple


class Seat(NamedTuple):
    """Where a rank runs."""

    node: str
    cores: set[int]  # that it may use; none where the system does not tell

    @classmethod
    def own(cls) -> "Seat":
        known = hasattr(os, "sched_getaffinity")
        return cls(os.uname().nodename, os.sched_getaffinity(0) if known else set())


@contextlib.contextmanager
def borrowed_cores(seats: list[Seat]) -> Iterator[None]:
    """On the first seat: one BLAS thread for each rank of its node."""
    from threadpoolctl import threadpool_limits

    own, near = seats[0], [seat.cores for seat in seats if seat.node == seats[0].node]
    cores = own.cores.union(*near)
    if bound := cores != own.cores:  # As Slurm and Open MPI do.
        os.sched_setaffinity(0, cores)
    try:
        with threadpool_limits(min(len(near), len(cores) or os.cpu_count() or 1), "blas"):
            yield
    finally:
        if bound:
            os.sched_setaffinity(0, own.cores)
