"""The ranks of one calculation."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from cusp_engine.arrays import Integers, Reals, starts_of

Value = TypeVar("Value")


class Team:
    """An MPI communicator's collectives. Without one it is a team of one, and MPI never starts."""

    def __init__(self, communicator: Any = None) -> None:
        self.rank: int = communicator.rank if communicator else 0
        self.size: int = communicator.size if communicator else 1
        self._communicator = communicator

    def shares(self, count: int) -> Integers:
        """Where each rank's even share of `count` items starts, and where the last one ends."""
        return np.arange(self.size + 1) * count // self.size

    def mine(self, count: int) -> slice:
        """This rank's even share of `count` items."""
        return slice(*self.shares(count)[self.rank : self.rank + 2].tolist())

    def sum(self, array: Reals) -> Reals:
        """The sum over ranks, in place if the array is contiguous."""
        if self.size > 1:
            from mpi4py import MPI

            array = np.ascontiguousarray(array)
            self._communicator.Allreduce(MPI.IN_PLACE, array)
        return array

    def total(self, value: Any) -> float:
        """The sum of one number over ranks."""
        return float(self.sum(np.array([value], dtype=float))[0])

    def agree(self, make: Callable[[], Value]) -> Value:
        """What `make` gives on the first rank: ranks that round differently must not part ways."""
        if self.size == 1:
            return make()
        outcome: Any = None
        if self.rank == 0:
            try:
                outcome = make()
            except np.linalg.LinAlgError as error:
                outcome = error
        if isinstance(outcome := self._communicator.bcast(outcome), np.linalg.LinAlgError):
            raise outcome
        return cast(Value, outcome)

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value, on every rank."""
        return [value] if self.size == 1 else list(self._communicator.allgather(value))

    def join(self, part: Reals) -> Reals:
        """The ranks' flat arrays end to end, on every rank."""
        if self.size == 1:
            return part
        counts = self.gather(len(part))
        whole = np.empty(sum(counts))
        self._communicator.Allgatherv(part, (whole, counts))
        return whole

    def exchange(self, parts: list[Reals], shapes: list[tuple[int, int]]) -> list[Reals]:
        """Send parts[r] to rank r, and receive a matrix of shapes[r] from it."""
        if self.size == 1:
            return parts
        from mpi4py import MPI

        received = [parts[r] if r == self.rank else np.empty(s) for r, s in enumerate(shapes)]
        others = [rank for rank in range(self.size) if rank != self.rank]
        sent = {rank: np.ascontiguousarray(parts[rank]) for rank in others}
        requests = [self._communicator.Irecv(received[rank], rank) for rank in others]
        requests += [self._communicator.Isend(sent[rank], rank) for rank in others]
        MPI.Request.Waitall(requests)
        return received

    def balance(self, costs: Reals) -> slice:
        """This rank's run of consecutive items, of about an equal share of the costs."""
        middles = (np.cumsum(costs) - costs / 2) / costs.sum()
        owners = np.minimum((middles * self.size).astype(int), self.size - 1)
        starts = starts_of(np.bincount(owners, minlength=self.size))
        return slice(*starts[self.rank : self.rank + 2].tolist())
