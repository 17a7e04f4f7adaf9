"""Finding one's way in a leaf: its sections, and its own order of the axes."""

from cusp_engine.kernels.records import (
    AXIS,
    COLUMNS,
    FIRST_LINE,
    FIRST_POINT,
    LINE_STEP,
    ROWS,
    SECTIONS,
    Index1,
    Polynomials,
    Real1,
)
from cusp_engine.kernels.tiles import at, helper, unsigned

NO_DERIVATIVE = -1


@helper
def section_points(shape: Index1, section: int) -> tuple[int, int]:
    """A section's first point and its number of points."""
    count = shape[ROWS] * shape[COLUMNS]
    return shape[FIRST_POINT] + section * count, count


@helper
def section_tables(
    polynomials: Polynomials, shape: Index1, section: int, derivative: int
) -> tuple[int, int, int]:
    """Addresses of the tables along the stack, a section's rows and its columns.

    The one on the Cartesian axis `derivative` holds slopes.
    """
    tables, axis = polynomials.tables, shape[AXIS]
    step, slopes = tables.shape[2], tables.shape[1] * tables.shape[2]
    rows = shape[FIRST_LINE] + shape[SECTIONS] + section * shape[LINE_STEP]
    return (
        at(tables, shape[FIRST_LINE] * step + slopes * (derivative == axis)),
        at(tables, rows * step + slopes * (derivative == (axis + 1) % 3)),
        at(tables, (rows + shape[ROWS]) * step + slopes * (derivative == (axis + 2) % 3)),
    )


@helper
def turned_sizes(sizes: Index1, axis: int) -> tuple[int, int, int]:
    """A cell's sizes in the order of a leaf stacked along `axis`."""
    return sizes[axis], sizes[(axis + 1) % 3], sizes[(axis + 2) % 3]


@helper
def exchange(
    tensor: Real1, turned: Real1, sizes: Index1, axis: int, last: int, inner: int, back: bool
) -> None:
    """Copy tensor[x, y, z, inner] to `turned` in a leaf's order, or add it back from there.

    The third index of `turned` is padded to `last`.
    """
    steps = (sizes[1] * sizes[2], sizes[2], 1)
    step_a, step_b, step_c = steps[axis], steps[(axis + 1) % 3], steps[(axis + 2) % 3]
    size_a, size_b, size_c = turned_sizes(sizes, axis)
    for a in range(size_a):
        for b in range(size_b):
            for c in range(size_c):
                here = (a * step_a + b * step_b + c * step_c) * inner
                there = ((a * size_b + b) * last + c) * inner
                if back:
                    for index in range(inner):
                        tensor[unsigned(here + index)] += turned[unsigned(there + index)]
                else:
                    for index in range(inner):
                        turned[unsigned(there + index)] = tensor[unsigned(here + index)]


@helper
def uses_axis(shapes: Index1, axis: int) -> bool:
    """Whether any of a cell's leaves, given by their axes, is stacked along `axis`."""
    for index in range(len(shapes)):  # noqa: SIM110 (numba has no any() of a generator)
        if shapes[index] == axis:
            return True
    return False
