"""Blocks of bands: their layout, and Kronecker products on their planes."""

from cusp_engine.kernels.records import Index1, Index2, Real1, Real2
from cusp_engine.kernels.tiles import at, contract, kernel, unsigned


@kernel
def transform_planes(
    y: Real2, x: Real2, slabs: Index2, modes: Real2, pieces: Index1, back: int, middle: Real1
) -> None:
    """piece[plane, b, a, band] = sum y[b, j] x[a, i] modes[plane, j, i, band], or the transpose.

    A slab is the first a and the number of them. `pieces` holds the address of each one's piece.
    """
    (rows_y, depth_y), depth_x, bands = y.shape, x.shape[1], modes.shape[1]
    planes, line, half = len(modes) // (depth_y * depth_x), depth_x * bands, at(middle, 0)
    for plane in range(planes):
        whole = at(modes, plane * depth_y * line)
        if not back:
            contract(half, at(y, 0), depth_y, 1, whole, 1, rows_y, depth_y, line, 0)
        for slab in range(len(slabs)):
            matrix, count = at(x, slabs[slab, 0] * depth_x), slabs[slab, 1]
            piece = pieces[slab] + 8 * plane * rows_y * count * bands
            if back:
                contract(half, matrix, 1, depth_x, piece, rows_y, depth_x, count, bands, slab)
            else:
                contract(piece, matrix, depth_x, 1, half, rows_y, count, depth_x, bands, 0)
        if back:
            contract(whole, at(y, 0), 1, depth_y, half, 1, depth_y, rows_y, line, 0)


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
