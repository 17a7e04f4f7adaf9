"""Integrals of atom-centred functions F, and their part of the density, by sum factorisation.

A field has one row, or four with a gradient part. `work` has 12 rows: F and its derivatives (4),
a weighted copy, half a contraction, a cell's matrix, a leaf's stacks (4) and a turned tensor.
"""

from cusp_engine.kernels.centred import KINETIC, SLOPES, VALUES, evaluate
from cusp_engine.kernels.records import (
    AXIS,
    COLUMNS,
    ROWS,
    SECTION_POINTS,
    SECTIONS,
    Centred,
    Index1,
    Leaves,
    Polynomials,
    Real1,
    Real2,
)
from cusp_engine.kernels.sections import exchange, section_points, section_tables, uses_axis
from cusp_engine.kernels.tiles import at, contract, helper, kernel, product, unsigned

WEIGHTED, HALF, MATRIX, STACKS, TURNED = 4, 5, 6, 7, 11
# A symmetric matrix is worked on below its diagonal only, in blocks of this many columns.
_BLOCK = 16


@helper
def functions_of(centred: Centred, cell: int) -> tuple[Index1, int]:
    functions = centred.functions[centred.first_function[cell] : centred.first_function[cell + 1]]
    return functions, centred.first_column[cell + 1] - centred.first_column[cell]


@helper
def weigh(target: Real1, source: Real1, weights: Real1, width: int, add: bool) -> None:
    """target[point, :] (+)= weights[point] source[point, :]."""
    for point in range(len(weights)):
        weight = weights[point]
        for first in range(point * width, (point + 1) * width, 8):
            if add:
                for lane in range(8):
                    target[unsigned(first + lane)] += weight * source[unsigned(first + lane)]
            else:
                for lane in range(8):
                    target[unsigned(first + lane)] = weight * source[unsigned(first + lane)]


@helper
def _dot(target: Real1, left: Real1, right: Real1, width: int, factor: float) -> None:
    """target[point] += factor left[point, :] . right[point, :]."""
    for point in range(len(target)):
        total = 0.0
        for index in range(point * width, (point + 1) * width):
            total += left[unsigned(index)] * right[unsigned(index)]
        target[point] += factor * total


@helper
def _fold_section(
    nodes: Polynomials, shape: Index1, section: int, part: int, width: int, work: Real2
) -> None:
    """The weighted copy times shape functions (part 0) or a derivative, into that part's stack."""
    side, step, half = nodes.sizes[0, 0], nodes.tables.shape[2], at(work[HALF], 0)
    _, by_row, by_column = section_tables(nodes, shape, section, part - 1)
    weighted = at(work[WEIGHTED], 0)
    contract(half, by_column, 1, step, weighted, shape[ROWS], side, shape[COLUMNS], width, 0)
    into = at(work[STACKS + part], section * side * side * width)
    contract(into, by_row, 1, step, half, 1, side, shape[ROWS], side * width, 0)


@helper
def expand_section(
    nodes: Polynomials, shape: Index1, section: int, part: int, width: int, work: Real2
) -> None:
    """The adjoint of _fold_section."""
    side, step, half = nodes.sizes[0, 0], nodes.tables.shape[2], at(work[HALF], 0)
    _, by_row, by_column = section_tables(nodes, shape, section, part - 1)
    source = at(work[STACKS + part], section * side * side * width)
    contract(half, by_row, step, 1, source, 1, shape[ROWS], side, side * width, 0)
    weighted = at(work[WEIGHTED], 0)
    contract(weighted, by_column, step, 1, half, shape[ROWS], shape[COLUMNS], side, width, 0)


@helper
def load_pairs(pairs: Real2, functions: Index1, width: int, matrix: Real1) -> None:
    """The rows and columns of a cell's functions, padded to `width` columns."""
    matrix[: len(functions) * width] = 0.0
    for row in range(len(functions)):
        for column in range(len(functions)):
            matrix[row * width + column] = pairs[functions[row], functions[column]]


@helper
def load_stacks(nodes: Polynomials, shape: Index1, parts: int, width: int, work: Real2) -> None:
    """From the turned tensor to a leaf's sections: its values, then its derivatives."""
    side, step, turned = nodes.sizes[0, 0], nodes.tables.shape[2], at(work[TURNED], 0)
    for part in range(parts):
        along, stack = section_tables(nodes, shape, 0, part - 1)[0], at(work[STACKS + part], 0)
        contract(stack, along, step, 1, turned, 1, shape[SECTIONS], side, side * side * width, 0)


@kernel
def integrate_functions(
    leaves: Leaves,
    nodes: Polynomials,
    centred: Centred,
    kinetic: int,
    field: Real2,
    coupling: Real1,
    gram: Real2,
    work: Real2,
    section_work: Real2,
) -> None:
    """Sums over points, the weights being in the field (V, W):

    coupling[node, a] += V N F_a + W . grad(N F_a), and gram[a, b] += the same for F_a F_b.
    With `kinetic`, -1/2 Laplacian F_a stands for F_a. gram still has to be symmetrised.
    """
    side, step, parts = nodes.sizes[0, 0], nodes.tables.shape[2], len(field)
    wanted = KINETIC if kinetic else SLOPES if parts > 1 else VALUES
    weighted, matrix = work[WEIGHTED], work[MATRIX]
    for cell in range(len(leaves.first_leaf) - 1):
        functions, width = functions_of(centred, cell)
        if width == 0:
            continue
        shapes = leaves.shapes[leaves.first_leaf[cell] : leaves.first_leaf[cell + 1]]
        count, face = len(functions), side * side * width
        block = _BLOCK if wanted == VALUES else width
        matrix[: count * width] = 0.0
        for axis in range(3):
            started = 0
            for leaf in range(len(shapes)):
                shape = shapes[leaf]
                if shape[AXIS] != axis:
                    continue
                for section in range(shape[SECTIONS]):
                    first, points = section_points(shape, section)
                    weights = field[0, first : first + points]
                    evaluate(
                        centred, cell, leaves.points, first, points, wanted, work, section_work
                    )
                    weigh(weighted, work[1 if kinetic else 0], weights, width, False)
                    for part in range(1, parts):
                        weigh(
                            weighted, work[part], field[part, first : first + points], width, True
                        )
                    _fold_section(nodes, shape, section, 0, width, work)
                    # grad(F_a F_b) is twice F_a grad F_b once symmetrised.
                    for part in range(1, parts):
                        weigh(
                            weighted, work[part], field[part, first : first + points], width, True
                        )
                    for start in range(0, count, block):
                        into, right = at(matrix, start * width + start), at(weighted, start)
                        rows, columns = count - start, min(block, width - start)
                        left = at(work, start)
                        product(into, width, left, 1, width, right, width, rows, points, columns, 1)
                    for part in range(1, parts):
                        weigh(weighted, work[0], field[part, first : first + points], width, False)
                        _fold_section(nodes, shape, section, part, width, work)
                for part in range(parts):
                    along = section_tables(nodes, shape, 0, part - 1)[0]
                    total, stack = at(work[TURNED], 0), at(work[STACKS + part], 0)
                    contract(total, along, 1, step, stack, 1, side, shape[SECTIONS], face, started)
                    started = 1
            if started:
                tensor = coupling[centred.first_column[cell] * side**3 :]
                exchange(tensor, work[TURNED], nodes.sizes[0], axis, side, width, True)
        for row in range(count):
            diagonal = row - row % block
            for column in range(min(count, diagonal + block)):
                share = 2.0 if column < diagonal else 1.0
                gram[functions[row], functions[column]] += share * matrix[row * width + column]


@kernel
def expand_density(
    leaves: Leaves,
    nodes: Polynomials,
    centred: Centred,
    cross: Real1,
    pairs: Real2,
    density: Real2,
    work: Real2,
    section_work: Real2,
) -> None:
    """density += 2 cross[node, a] N F_a + pairs[a, b] F_a F_b, and its gradient in further rows."""
    side, parts = nodes.sizes[0, 0], len(density)
    wanted = SLOPES if parts > 1 else VALUES
    weighted, matrix = work[WEIGHTED], work[MATRIX]
    for cell in range(len(leaves.first_leaf) - 1):
        functions, width = functions_of(centred, cell)
        if width == 0:
            continue
        shapes = leaves.shapes[leaves.first_leaf[cell] : leaves.first_leaf[cell + 1]]
        count, block = len(functions), _BLOCK if wanted == VALUES else width
        load_pairs(pairs, functions, width, matrix)
        for row in range(count):
            diagonal = row - row % block
            for column in range(diagonal, min(count, diagonal + block)):
                matrix[row * width + column] *= 0.5
        for axis in range(3):
            if not uses_axis(shapes[:, AXIS], axis):
                continue
            tensor = cross[centred.first_column[cell] * side**3 :]
            exchange(tensor, work[TURNED], nodes.sizes[0], axis, side, width, False)
            for leaf in range(len(shapes)):
                shape = shapes[leaf]
                if shape[AXIS] != axis:
                    continue
                load_stacks(nodes, shape, parts, width, work)
                for section in range(shape[SECTIONS]):
                    first, points = section_points(shape, section)
                    evaluate(
                        centred, cell, leaves.points, first, points, wanted, work, section_work
                    )
                    expand_section(nodes, shape, section, 0, width, work)
                    # The value takes half of the pairs' sum, the gradient all of it.
                    for turn in range(min(parts, 2)):
                        for start in range(0, count, block):
                            into, left = at(weighted, start), at(work, start)
                            right = at(matrix, start * width + start)
                            depth, span = count - start, min(block, width - start)
                            product(
                                into, width, left, width, 1, right, width, points, depth, span, 1
                            )
                        for part in range(turn, parts if turn else 1):
                            _dot(
                                density[part, first : first + points],
                                work[part],
                                weighted,
                                width,
                                2.0,
                            )
                    for part in range(1, parts):
                        expand_section(nodes, shape, section, part, width, work)
                        _dot(density[part, first : first + points], work[0], weighted, width, 2.0)


@kernel
def pair_with_field(
    leaves: Leaves,
    centred: Centred,
    adjoint: int,
    field: Real1,
    amplitudes: Real1,
    work: Real2,
    section_work: Real2,
) -> None:
    """field += sum_a amplitudes[a] F_a or, as the adjoint, amplitudes[a] += sum of field F_a."""
    values, local = work[0], work[WEIGHTED]
    for cell in range(len(leaves.first_leaf) - 1):
        functions, width = functions_of(centred, cell)
        if width == 0:
            continue
        local[:width] = 0.0
        for column in range(0 if adjoint else len(functions)):
            local[column] = amplitudes[functions[column]]
        for leaf in range(leaves.first_leaf[cell], leaves.first_leaf[cell + 1]):
            for section in range(leaves.shapes[leaf, SECTIONS]):
                first, points = section_points(leaves.shapes[leaf], section)
                evaluate(centred, cell, leaves.points, first, points, VALUES, work, section_work)
                if adjoint:
                    weights = at(field, first)
                    contract(at(local, 0), weights, 0, 1, at(values, 0), 1, 1, points, width, 1)
                    continue
                for point in range(points):
                    total = 0.0
                    for column in range(width):
                        total += local[column] * values[unsigned(point * width + column)]
                    field[first + point] += total
        for column in range(len(functions) if adjoint else 0):
            amplitudes[functions[column]] += local[column]


@kernel
def sample_functions(
    centred: Centred, cell: int, points: Real2, out: Real2, work: Real2, section_work: Real2
) -> None:
    """out[point, a] = F_a for the functions of the cell that holds the points."""
    width = functions_of(centred, cell)[1]
    for first in range(0, len(out), SECTION_POINTS):
        count = min(SECTION_POINTS, len(out) - first)
        evaluate(centred, cell, points, first, count, VALUES, work, section_work)
        for point in range(count):
            for column in range(out.shape[1]):
                out[first + point, column] = work[0, point * width + column]
