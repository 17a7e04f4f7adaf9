"""Scalar fields between the quadrature points and each cell's polynomials. `work` has 3 rows."""

from cusp_engine.kernels.records import (
    AXIS,
    COLUMNS,
    FIRST_LINE,
    FIRST_POINT,
    LINE_STEP,
    ROWS,
    SECTIONS,
    Leaves,
    Polynomials,
    Real1,
    Real2,
)
from cusp_engine.kernels.sections import (
    exchange,
    section_points,
    section_tables,
    turned_sizes,
    uses_axis,
)
from cusp_engine.kernels.tiles import at, contract, kernel, product, unsigned


@kernel
def fold_field(
    leaves: Leaves, polynomials: Polynomials, derivative: int, field: Real1, out: Real1, work: Real2
) -> None:
    """out[cell, polynomial] += sum over the cell's points of field * (derivative of) polynomial."""
    step = polynomials.tables.shape[2]
    total, stack, half = at(work, 0), at(work[1], 0), at(work[2], 0)
    for cell in range(len(leaves.first_leaf) - 1):
        shapes = leaves.shapes[leaves.first_leaf[cell] : leaves.first_leaf[cell + 1]]
        sizes, tensor = polynomials.sizes[cell], out[polynomials.first_coefficient[cell] :]
        for axis in range(3):
            size_a, size_b, size_c = turned_sizes(sizes, axis)
            last, started = (size_c + 7) & -8, 0
            for leaf in range(len(shapes)):
                shape = shapes[leaf]
                if shape[AXIS] != axis:
                    continue
                rows, columns, along = shape[ROWS], shape[COLUMNS], 0
                for section in range(shape[SECTIONS]):
                    along, by_row, by_column = section_tables(
                        polynomials, shape, section, derivative
                    )
                    values = at(field, section_points(shape, section)[0])
                    product(half, last, values, columns, 1, by_column, step, rows, columns, last, 0)
                    into = stack + 8 * section * size_b * last
                    contract(into, by_row, 1, step, half, 1, size_b, rows, last, 0)
                face = size_b * last
                contract(total, along, 1, step, stack, 1, size_a, shape[SECTIONS], face, started)
                started = 1
            if started:
                exchange(tensor, work[0], sizes, axis, last, 1, True)


@kernel
def expand_field(
    leaves: Leaves,
    polynomials: Polynomials,
    derivative: int,
    coefficients: Real1,
    out: Real1,
    work: Real2,
) -> None:
    """out[point] += sum of coefficients * (derivative of) polynomial: the adjoint of fold_field."""
    step = polynomials.tables.shape[2]
    stack, half = at(work[1], 0), work[2]
    for cell in range(len(leaves.first_leaf) - 1):
        shapes = leaves.shapes[leaves.first_leaf[cell] : leaves.first_leaf[cell + 1]]
        sizes, tensor = polynomials.sizes[cell], coefficients[polynomials.first_coefficient[cell] :]
        for axis in range(3):
            if not uses_axis(shapes[:, AXIS], axis):
                continue
            size_a, size_b, size_c = turned_sizes(sizes, axis)
            last = (size_c + 7) & -8
            face = size_b * last
            work[0, : size_a * face] = 0.0
            exchange(tensor, work[0], sizes, axis, last, 1, False)
            for leaf in range(len(shapes)):
                shape = shapes[leaf]
                if shape[AXIS] != axis:
                    continue
                rows, columns = shape[ROWS], shape[COLUMNS]
                along = section_tables(polynomials, shape, 0, derivative)[0]
                contract(stack, along, step, 1, at(work, 0), 1, shape[SECTIONS], size_a, face, 0)
                for section in range(shape[SECTIONS]):
                    _, by_row, by_column = section_tables(polynomials, shape, section, derivative)
                    source = stack + 8 * section * face
                    contract(at(half, 0), by_row, step, 1, source, 1, rows, size_b, last, 0)
                    first = section_points(shape, section)[0]
                    offset = (by_column - at(polynomials.tables, 0)) >> 3
                    table = polynomials.tables.flat
                    for row in range(rows):
                        for column in range(columns):
                            total, here, there = 0.0, row * last, offset + column * step
                            for part in range(0, last, 8):
                                for lane in range(8):
                                    factor = table[there + part + lane]
                                    total += half[unsigned(here + part + lane)] * factor
                            out[unsigned(first + row * columns + column)] += total


@kernel
def place_points(leaves: Leaves, lines: Real2, weights: Real1) -> None:
    """Fill in the leaves' points and weights from the lines' (coordinate, weight)."""
    for leaf in range(len(leaves.shapes)):
        shape = leaves.shapes[leaf]
        axis, point = shape[AXIS], shape[FIRST_POINT]
        for section in range(shape[SECTIONS]):
            along = shape[FIRST_LINE] + section
            rows = shape[FIRST_LINE] + shape[SECTIONS] + section * shape[LINE_STEP]
            for row in range(rows, rows + shape[ROWS]):
                for column in range(rows + shape[ROWS], rows + shape[ROWS] + shape[COLUMNS]):
                    leaves.points[axis, point] = lines[0, along]
                    leaves.points[(axis + 1) % 3, point] = lines[0, row]
                    leaves.points[(axis + 2) % 3, point] = lines[0, column]
                    weights[point] = lines[1, along] * lines[1, row] * lines[1, column]
                    point += 1
