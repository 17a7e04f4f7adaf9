"""The Kronecker product of three matrices on a block of bands, divided among the domains."""

from collections.abc import Sequence

import numpy as np

from cusp_engine import kernels
from cusp_engine.kernels.records import aligned, scratch
from cusp_engine.parallel.bands import BLOCK
from cusp_engine.parallel.rows import Rows
from cusp_engine.support.arrays import Integers, Reals, starts_of


class Kronecker:
    """From modes[own z, y, x] to values[z, y, own x], with one all-to-all on the way.

    slabs: (domains, 2) of the first x and how many. They may overlap, and then `back` sums them.
    """

    def __init__(self, matrices: Sequence[Reals], modes: Rows, slabs: Integers) -> None:
        self._x, self._y, self._z = x, y, z = [np.ascontiguousarray(each) for each in matrices]
        self._domain_comm, self._modes, self._slabs = modes.team.domain_comm, modes.modes, slabs
        planes, own = np.diff(modes.planes), self._domain_comm.rank
        self._plane = len(y) * int(slabs[own, 1])
        self.rows = len(z) * self._plane
        self._sent, self._received = planes[own] * len(y) * slabs[:, 1], planes * self._plane
        self._sent[own] = 0
        self._z_back, self._middle = z.T.copy(), scratch(1, len(y) * x.shape[1] * BLOCK)[0]

    def __call__(self, modes: Reals) -> Reals:
        """Rows past the modes are left alone, here and in `back`."""
        bands = modes.shape[1]
        away, here, addresses = self._pieces(bands)
        self._on_planes(modes, addresses, False)
        self._domain_comm.deal(away, self._sent * bands, here, self._received * bands)
        _mix_planes(self._z, here, values := aligned(self.rows, bands))
        return values

    def back(self, values: Reals, out: Reals | None = None) -> Reals:
        """The transpose."""
        bands = values.shape[1]
        away, here, addresses = self._pieces(bands)
        _mix_planes(self._z_back, values, here)
        self._domain_comm.deal(here, self._received * bands, away, self._sent * bands)
        out = aligned(self._modes, bands) if out is None else out
        self._on_planes(out, addresses, True)
        return out

    def _pieces(self, bands: int) -> tuple[Reals, Reals, Integers]:
        """Room for the own planes' slabs and for the own slab's planes, and each slab's address.

        The piece that is both stays in the second, and is never copied.
        """
        away, here = (aligned(n.sum(), bands).ravel() for n in (self._sent, self._received))
        addresses, own = (
            away.ctypes.data + 8 * bands * starts_of(self._sent),
            self._domain_comm.rank,
        )
        addresses[own] = here.ctypes.data + 8 * bands * self._received[:own].sum()
        return away, here, addresses

    def _on_planes(self, modes: Reals, pieces: Integers, back: bool) -> None:
        matrices, own = (self._y, self._x, self._slabs), modes[: self._modes]
        kernels.run("transform_planes", *matrices, own, pieces, back, self._middle)


def _mix_planes(matrix: Reals, source: Reals, target: Reals) -> None:
    rows, depth = matrix.shape
    np.matmul(matrix, source.reshape(depth, -1), out=target.reshape(rows, -1))
