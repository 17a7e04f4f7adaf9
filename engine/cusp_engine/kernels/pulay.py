"""What moving an enrichment does to the energy. `work` is that of enrichments.py, with 15 rows."""

from cusp_engine.kernels.centred import KINETIC, SLOPES, evaluate
from cusp_engine.kernels.enrichments import (
    MATRIX,
    TURNED,
    WEIGHTED,
    expand_section,
    functions_of,
    load_pairs,
    load_stacks,
    weigh,
)
from cusp_engine.kernels.records import AXIS, SECTIONS, Centred, Leaves, Polynomials, Real1, Real2
from cusp_engine.kernels.sections import exchange, section_points, uses_axis
from cusp_engine.kernels.tiles import at, helper, kernel, product, unsigned

_KINETIC, _TOTAL, _SUMS = 12, 13, 14


@helper
def _add_products(sums: Real1, left: Real1, right: Real1, count: int, width: int) -> None:
    """sums[a] += sum over points of left[point, a] right[point, a]."""
    for point in range(count):
        for column in range(width):
            index = unsigned(point * width + column)
            sums[unsigned(column)] += left[index] * right[index]


@helper
def _add_pairs(target: int, row: int, count: int, functions: int, width: int, work: Real2) -> None:
    """work[target] += work[row] @ the cell's pairs."""
    into, left, right = at(work[target], 0), at(work[row], 0), at(work[MATRIX], 0)
    product(into, width, left, width, 1, right, width, count, functions, width, 1)


@kernel
def pulay_sums(
    leaves: Leaves,
    nodes: Polynomials,
    centred: Centred,
    cross: Real1,
    pairs: Real2,
    weights: Real2,
    field: Real2,
    shifted: Real2,
    out: Real2,
    work: Real2,
    section_work: Real2,
) -> None:
    """out[axis, a] += <dF_a/d axis | operator | A_a>, A_a = cross[node, a] N + pairs[a, b] F_b.

    weights: no rows, or the quadrature's and their negative, for the kinetic part of the operator.
    field: weighted, V alone or (V - S, W, S). S times the change of dF_a from a point to its
    `shifted` one is the derivative of dF_a along W.
    """
    side, gradient = nodes.sizes[0, 0], len(field) > 1
    kinetic, total, sums, weighted = len(weights) > 0, work[_TOTAL], work[_SUMS], work[WEIGHTED]
    for cell in range(len(leaves.first_leaf) - 1):
        functions, width = functions_of(centred, cell)
        if width == 0:
            continue
        shapes = leaves.shapes[leaves.first_leaf[cell] : leaves.first_leaf[cell + 1]]
        count, sums[: 3 * width] = len(functions), 0.0
        load_pairs(pairs, functions, width, work[MATRIX])
        for axis in range(3):
            if not uses_axis(shapes[:, AXIS], axis):
                continue
            tensor = cross[centred.first_column[cell] * side**3 :]
            exchange(tensor, work[TURNED], nodes.sizes[0], axis, side, width, False)
            for leaf in range(len(shapes)):
                shape = shapes[leaf]
                if shape[AXIS] != axis:
                    continue
                load_stacks(nodes, shape, 4 if kinetic else 1, width, work)
                for section in range(shape[SECTIONS]):
                    first, points = section_points(shape, section)
                    run = slice(first, first + points)
                    total[: points * width] = 0.0
                    if kinetic:
                        evaluate(
                            centred, cell, leaves.points, first, points, KINETIC, work, section_work
                        )
                        weigh(weighted, work[1], weights[0, run], width, False)
                        _add_pairs(_TOTAL, WEIGHTED, points, count, width, work)
                        # By parts, <dF|T|N> is -<T F|dN>.
                        weigh(work[_KINETIC], work[1], weights[1, run], width, False)
                    evaluate(
                        centred, cell, leaves.points, first, points, SLOPES, work, section_work
                    )
                    for part in range(1, 4 if kinetic else 1):
                        expand_section(nodes, shape, section, part, width, work)
                        _add_products(
                            sums[(part - 1) * width :], work[_KINETIC], weighted, points, width
                        )
                        if gradient:
                            _add_pairs(WEIGHTED, part, points, count, width, work)
                            weigh(total, weighted, field[part, run], width, True)
                    expand_section(nodes, shape, section, 0, width, work)
                    _add_pairs(WEIGHTED, 0, points, count, width, work)
                    for turn in range(2 if gradient else 1):
                        weigh(total, weighted, field[4 * turn, run], width, turn == 0)
                        if turn:
                            evaluate(
                                centred, cell, shifted, first, points, SLOPES, work, section_work
                            )
                        for part in range(3):
                            _add_products(
                                sums[part * width :], work[part + 1], total, points, width
                            )
        for part in range(3):
            for column in range(count):
                out[part, functions[column]] += sums[part * width + column]
