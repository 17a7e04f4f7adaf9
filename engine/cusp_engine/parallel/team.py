"""The ranks of one calculation."""

import contextlib
import functools
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from cusp_engine.parallel import messages
from cusp_engine.parallel.threads import Seat, borrowed_cores
from cusp_engine.support.arrays import Integers, Reals, starts_of
from cusp_engine.support.errors import CalculationError
from cusp_host.mpi import domain_count

Value = TypeVar("Value")
THREADED_SIDE = 500
_SHARED_ERRORS = (np.linalg.LinAlgError, CalculationError)


class Team:
    """An MPI communicator's collectives. Without one it is a team of one, and MPI never starts."""

    def __init__(self, communicator: Any = None) -> None:
        self.rank: int = communicator.rank if communicator else 0
        self.size: int = communicator.size if communicator else 1
        self._communicator = communicator

    @functools.cached_property
    def domain_comm(self) -> "Team":
        """The ranks that divide space among them, to apply an operator to the same bands."""
        return self._subteam(self.rank % (self.size // domain_count(self.size)))

    @functools.cached_property
    def band_comm(self) -> "Team":
        """The ranks that have the same part of space and divide the bands; they are consecutive."""
        return self._subteam(self.rank // (self.size // domain_count(self.size)))

    @functools.cached_property
    def _objects(self) -> Any:
        return messages.for_objects(self._communicator)

    def _subteam(self, colour: int) -> "Team":
        return Team(self._communicator.Split(colour, self.rank)) if self.size > 1 else self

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
            for piece in messages.pieces(array):
                self._communicator.Allreduce(MPI.IN_PLACE, piece)
        return array

    def total(self, value: Any) -> float:
        """The sum of one number over ranks."""
        return float(self.sum(np.array([value], dtype=float))[0])

    def agree(self, make: Callable[[], Value], side: int = 0) -> Value:
        """What `make` gives on the first rank: ranks that round differently must not part ways.

        side: that of its matrices. For large ones, the other ranks sleep and lend their cores.
        """
        if self.size == 1:
            return make()
        outcome: Any = None
        seats = self.gather(Seat.own()) if side >= THREADED_SIDE else []
        if self.rank == 0:
            try:
                with borrowed_cores(seats) if seats else contextlib.nullcontext():
                    outcome = make()
            except _SHARED_ERRORS as error:
                outcome = error
        if seats:
            done = self._communicator.Ibarrier()  # A blocking call would spin.
            while not done.Test():
                time.sleep(5e-4)
        if isinstance(outcome := self._objects.bcast(outcome), _SHARED_ERRORS):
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
        if len(whole) <= messages.LONGEST:
            self._communicator.Allgatherv(part, (whole, counts))
        else:
            places = np.split(whole, np.cumsum(counts)[:-1])
            places[self.rank][:] = part
            for rank, place in enumerate(places):
                for piece in messages.pieces(place):
                    self._communicator.Bcast(piece, rank)
        return whole

    def exchange(self, parts: list[Reals], shapes: list[tuple[int, int]]) -> list[Reals]:
        """Send parts[r] to rank r, and receive a matrix of shapes[r] from it."""
        if self.size == 1:
            return parts
        received = [parts[r] if r == self.rank else np.empty(s) for r, s in enumerate(shapes)]
        others = [rank for rank in range(self.size) if rank != self.rank]
        sent = {rank: np.ascontiguousarray(parts[rank]) for rank in others}
        messages.swap(self._communicator, sent, {rank: received[rank] for rank in others})
        return received

    def deal(self, flat: Reals, sent: Integers, whole: Reals, received: Integers) -> None:
        """Send rank r the next sent[r] numbers, and fill `whole` with received[r] from each.

        The part that a rank would send itself is left out, and its place in `whole` left alone.
        """
        if self.size > 1:
            messages.swap(self._communicator, self._runs(flat, sent), self._runs(whole, received))

    def _runs(self, array: Reals, counts: Integers) -> dict[int, Reals]:
        """The other ranks' consecutive parts of a contiguous array."""
        flat, starts = array.reshape(-1), starts_of(counts).tolist()
        others = (rank for rank in np.flatnonzero(counts).tolist() if rank != self.rank)
        return {rank: flat[starts[rank] : starts[rank + 1]] for rank in others}

    def redivide(self, part: Reals, old: Integers, new: Integers) -> Reals:
        """This rank's part of a flat array, when the ranks' starts change from `old` to `new`."""
        if self.size == 1:
            return part
        sent = np.diff(new.clip(old[self.rank], old[self.rank + 1]))
        received = np.diff(old.clip(new[self.rank], new[self.rank + 1]))
        whole = np.empty(received.sum())
        self.deal(part, sent, whole, received)
        source, target, kept = sent[: self.rank].sum(), received[: self.rank].sum(), sent[self.rank]
        whole[target : target + kept] = part.reshape(-1)[source : source + kept]
        return whole

    def balance(self, costs: Reals) -> Integers:
        """Where each rank's run of items starts, so that the runs cost about the same."""
        middles = (np.cumsum(costs) - costs / 2) / costs.sum()
        owners = np.minimum((middles * self.size).astype(int), self.size - 1)
        return starts_of(np.bincount(owners, minlength=self.size))
