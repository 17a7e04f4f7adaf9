"""Blocks of bands: their layout, and Kronecker products of three matrices on them."""

from cusp_engine.kernels.records import Real1, Real2
from cusp_engine.kernels.tiles import at, contract, kernel, unsigned


@kernel
def transform(x: Real2, y: Real2, z: Real2, source: Real2, target: Real2, work: Real2) -> None:
    """target[abc, band] = sum x[a, i] y[b, j] z[c, k] source[ijk, band].

    work: 2 rows, of (x rows, y depth, z depth, bands) and of one such plane.
    """
    bands = source.shape[1]
    (rows_x, depth_x), (rows_y, depth_y), (rows_z, depth_z) = x.shape, y.shape, z.shape
    plane, line = depth_y * depth_z * bands, depth_z * bands
    contract(at(work, 0), at(x, 0), depth_x, 1, at(source, 0), 1, rows_x, depth_x, plane, 0)
    middle = at(work, work.shape[1])
    for row in range(rows_x):
        contract(middle, at(y, 0), depth_y, 1, at(work, row * plane), 1, rows_y, depth_y, line, 0)
        into = at(target, row * rows_y * rows_z * bands)
        contract(into, at(z, 0), depth_z, 1, middle, rows_y, rows_z, depth_z, bands, 0)


@kernel
def interleave(orbitals: Real2, block: Real2, back: int) -> None:
    """block[row, band] = orbitals[band, row], zero in the padding; or the way back."""
    bands, rows = orbitals.shape
    for first in range(0, rows, 64):
        last = min(first + 64, rows)
        for band in range(bands):
            if back:
                for row in range(first, last):
                    orbitals[band, unsigned(row)] = block[unsigned(row), band]
            else:
                for row in range(first, last):
                    block[unsigned(row), band] = orbitals[band, unsigned(row)]
        for band in range(block.shape[1] if back else bands, block.shape[1]):
            for row in range(first, last):
                block[unsigned(row), unsigned(band)] = 0.0


@kernel
def add_scaled_rows(factors: Real1, source: Real2, target: Real2) -> None:
    """target[row] += factors[row] source[row], for as many rows as there are factors."""
    for row in range(len(factors)):
        for first in range(0, target.shape[1], 8):
            for lane in range(8):
                target[row, unsigned(first + lane)] += (
                    factors[row] * source[row, unsigned(first + lane)]
                )
