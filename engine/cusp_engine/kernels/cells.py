"""Operators cell by cell on a block of bands; the band is the fastest index.

`nodal` is (nodes, bands) and `amplitudes` (enrichments, bands). A coupling holds for each cell a
(cell nodes, padded functions) matrix. `work` has 6 rows.
"""

from cusp_engine.kernels.records import Cells, Index1, Real1, Real2
from cusp_engine.kernels.tiles import at, contract, copy, helper, kernel, product, unsigned


@helper
def _move_rows(local: Real1, whole: Real2, rows: Index1, back: bool) -> None:
    """Copy some rows to `local`, or add them back."""
    bands = whole.shape[1]
    for index in range(len(rows)):
        if back:
            copy(at(whole, rows[index] * bands), at(local, index * bands), bands, 1)
        else:
            copy(at(local, index * bands), at(whole, rows[index] * bands), bands, 0)


@helper
def _move_nodes(cells: Cells, cell: int, local: Real1, nodal: Real2, back: bool) -> None:
    """Copy a cell's nodes to `local`, or add them back; along x, where `nodal` is contiguous."""
    side, bands = cells.shapes.shape[2], nodal.shape[1]
    for z in range(side):
        for y in range(side):
            first = cells.corner[cell] + cells.nodes[y * side + z]
            for x in range(side):
                own = at(local, ((x * side + y) * side + z) * bands)
                if back:
                    copy(at(nodal, (first + x) * bands), own, bands, 1)
                else:
                    copy(own, at(nodal, (first + x) * bands), bands, 0)


@helper
def _functions_of(cells: Cells, cell: int) -> tuple[Index1, int, int]:
    """A cell's functions, the padded width of its coupling, and where that starts."""
    functions = cells.functions[cells.first_function[cell] : cells.first_function[cell + 1]]
    first = cells.first_column[cell]
    return functions, cells.first_column[cell + 1] - first, first * len(cells.nodes)


@kernel
def spread(cells: Cells, coupling: Real1, amplitudes: Real2, nodal: Real2, work: Real2) -> None:
    """nodal += coupling @ amplitudes."""
    bands, nodes = nodal.shape[1], len(cells.nodes)
    for cell in range(len(cells.corner)):
        functions, width, start = _functions_of(cells, cell)
        if width:
            _move_rows(work[0], amplitudes, functions, False)
            matrix, count = at(coupling, start), len(functions)
            contract(at(work[1], 0), matrix, width, 1, at(work, 0), 1, nodes, count, bands, 0)
            _move_nodes(cells, cell, work[1], nodal, True)


@kernel
def collect(cells: Cells, coupling: Real1, nodal: Real2, amplitudes: Real2, work: Real2) -> None:
    """amplitudes += coupling.T @ nodal."""
    bands, nodes = nodal.shape[1], len(cells.nodes)
    for cell in range(len(cells.corner)):
        functions, width, start = _functions_of(cells, cell)
        if width:
            _move_nodes(cells, cell, work[0], nodal, False)
            matrix, count = at(coupling, start), len(functions)
            contract(at(work[1], 0), matrix, 1, width, at(work, 0), 1, count, nodes, bands, 0)
            _move_rows(work[1], amplitudes, functions, True)


@helper
def _to_plane(cells: Cells, cell: int, plane: int, bands: int, work: Real2) -> None:
    """From work[1], already on the grid along x, put one plane's values into work[3]."""
    side = cells.shapes.shape[2]
    size_y, size_z = cells.sizes[cell, 1], cells.sizes[cell, 2]
    source, middle = at(work[1], plane * side * side * bands), at(work[2], 0)
    contract(middle, at(cells.shapes[size_y], 0), side, 1, source, 1, size_y, side, side * bands, 0)
    along_z = at(cells.shapes[size_z], 0)
    contract(at(work[3], 0), along_z, side, 1, middle, size_y, size_z, side, bands, 0)


@kernel
def apply_cells(
    cells: Cells,
    potential: Real1,
    coupling: Real1,
    nodal: Real2,
    amplitudes: Real2,
    nodal_out: Real2,
    amplitudes_out: Real2,
    work: Real2,
) -> None:
    """nodal_out += V nodal + coupling @ amplitudes; amplitudes_out += coupling.T @ nodal.

    potential: each cell's weights on its Gauss grid, so that V = shapes.T diag(potential) shapes.
    """
    bands, nodes, side = nodal.shape[1], len(cells.nodes), cells.shapes.shape[2]
    local, planes, middle, result = at(work, 0), at(work[1], 0), at(work[2], 0), at(work[4], 0)
    values, face = work[3], side * side * bands
    for cell in range(len(cells.corner)):
        size_x, size_y, size_z = cells.sizes[cell, 0], cells.sizes[cell, 1], cells.sizes[cell, 2]
        along_x, along_y = at(cells.shapes[size_x], 0), at(cells.shapes[size_y], 0)
        along_z = at(cells.shapes[size_z], 0)
        _move_nodes(cells, cell, work[0], nodal, False)
        contract(planes, along_x, side, 1, local, 1, size_x, side, face, 0)
        for plane in range(size_x):
            _to_plane(cells, cell, plane, bands, work)
            start = cells.first_coefficient[cell] + plane * size_y * size_z
            for point in range(size_y * size_z):
                weight = potential[unsigned(start + point)]
                for first in range(point * bands, (point + 1) * bands, 8):
                    for lane in range(8):
                        values[unsigned(first + lane)] *= weight
            contract(middle, along_z, 1, side, at(values, 0), size_y, side, size_z, bands, 0)
            into = planes + 8 * plane * face
            contract(into, along_y, 1, side, middle, 1, side, size_y, side * bands, 0)
        contract(result, along_x, 1, side, planes, 1, side, size_x, face, 0)
        functions, width, start = _functions_of(cells, cell)
        if width:
            matrix, count, small = at(coupling, start), len(functions), at(work[5], 0)
            _move_rows(work[5], amplitudes, functions, False)
            contract(result, matrix, width, 1, small, 1, nodes, count, bands, 1)
            contract(small, matrix, 1, width, local, 1, count, nodes, bands, 0)
            _move_rows(work[5], amplitudes_out, functions, True)
        _move_nodes(cells, cell, work[4], nodal_out, True)


@kernel
def square_cells(
    cells: Cells, nodal: Real2, amplitudes: Real2, density: Real1, cross: Real1, work: Real2
) -> None:
    """Sums over bands: cross += nodal amplitudes.T; density, if given, += nodal^2 on the grids."""
    bands, nodes, side = nodal.shape[1], len(cells.nodes), cells.shapes.shape[2]
    local, values, turned, face = at(work, 0), work[3], work[5], side * side * bands
    for cell in range(len(cells.corner)):
        size_x, count = cells.sizes[cell, 0], cells.sizes[cell, 1] * cells.sizes[cell, 2]
        _move_nodes(cells, cell, work[0], nodal, False)
        along_x = at(cells.shapes[size_x], 0)
        size_x *= len(density) > 0
        contract(at(work[1], 0), along_x, side, 1, local, 1, size_x, side, face, 0)
        for plane in range(size_x):
            _to_plane(cells, cell, plane, bands, work)
            start = cells.first_coefficient[cell] + plane * count
            for point in range(count):
                total = 0.0
                for first in range(point * bands, (point + 1) * bands, 8):
                    for lane in range(8):
                        total += values[unsigned(first + lane)] ** 2
                density[unsigned(start + point)] += total
        functions, width, start = _functions_of(cells, cell)
        if width:
            turned[: bands * width] = 0.0
            for column in range(len(functions)):
                for band in range(bands):
                    turned[unsigned(band * width + column)] = amplitudes[functions[column], band]
            into = at(cross, start)
            product(into, width, local, bands, 1, at(turned, 0), width, nodes, bands, width, 1)
