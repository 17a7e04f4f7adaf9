"""The small matrix product that every sum factorisation is made of, in explicit vector code.

BLAS spends longer on entering a call than these products take. Matrices are given by address and
by steps in elements, so that a transpose or a slice costs nothing.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cusp_engine.kernels.records import LANES
from cusp_engine.support.arrays import Reals

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "fastmath": True, "_nrt": False}
KERNELS: list[Any] = []

_TILE_ROWS = 6
# Two vectors by six rows of sums fit the registers only where a register holds a whole vector.
_TILE_VECTORS = 2 if llvm.get_host_cpu_features().get("avx512f") else 1


def helper(function: Function) -> Function:
    """Compile a function for kernels to call."""
    compiled = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function for `kernels.run`; its annotations are its signature."""
    KERNELS.append(compiled := helper(function))
    return compiled


def _type_at(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.ptrtoint(builder.gep(data, [values[1]]), ir.IntType(64))

    return types.int64(array, types.int64), generate


def _type_unsigned(_: Any, index: Any) -> Any:
    return types.uint64(types.int64), lambda context, builder, signature, values: values[0]


# The address of an array's element, by its flat offset.
at: Callable[[Reals, int], int] = intrinsic(_type_at)
# Marks an index as not negative, which spares numba's wrap-around and lets a loop vectorise.
unsigned: Callable[[int], int] = intrinsic(_type_unsigned)


def _type_copy(_: Any, target: Any, source: Any, count: Any, add: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, vector = ir.IntType(64), ir.VectorType(ir.DoubleType(), LANES)
        bases = [builder.inttoptr(address, vector.as_pointer()) for address in values[:2]]
        with cgutils.for_range(builder, builder.udiv(values[2], word(LANES))) as loop:
            into, out_of = (builder.gep(base, [loop.index]) for base in bases)
            value = builder.load(out_of, align=8)
            if add.literal_value:
                value = builder.fadd(value, builder.load(into, align=8))
            builder.store(value, into, align=8)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64, add), generate


# target (+)= source for a multiple of LANES numbers, by address; `add` has to be a literal.
copy: Callable[[int, int, int, int], None] = intrinsic(prefer_literal=True)(_type_copy)


def _emit_tile(builder: Any, rows: int, vectors: int, values: Any) -> None:
    target, target_step, left, row_step, depth_step, right, right_step, depth, add = values
    word, vector = ir.IntType(64), ir.VectorType(ir.DoubleType(), LANES)
    fused = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f64"
    )

    def pointer(address: Any, offset: Any, shift: int, kind: Any) -> Any:
        base = builder.inttoptr(address, ir.DoubleType().as_pointer())
        element = builder.gep(builder.gep(base, [offset]), [word(shift)])
        return builder.bitcast(element, kind.as_pointer())

    def in_target(row: int, part: int) -> Any:
        return pointer(target, builder.mul(target_step, word(row)), part * LANES, vector)

    sums = {
        (row, part): cgutils.alloca_once_value(builder, vector([0.0] * LANES))
        for row in range(rows)
        for part in range(vectors)
    }
    with builder.if_then(builder.icmp_signed("!=", add, word(0))):
        for place, total in sums.items():
            builder.store(builder.load(in_target(*place), align=8), total)
    lane = ir.IntType(32)
    with cgutils.for_range(builder, depth) as loop:
        offset = builder.mul(loop.index, right_step)
        parts = [
            builder.load(pointer(right, offset, part * LANES, vector), align=8)
            for part in range(vectors)
        ]
        for row in range(rows):
            offset = builder.add(
                builder.mul(loop.index, depth_step), builder.mul(row_step, word(row))
            )
            scalar = builder.load(pointer(left, offset, 0, ir.DoubleType()))
            first = builder.insert_element(vector(ir.Undefined), scalar, lane(0))
            spread = builder.shuffle_vector(first, first, ir.VectorType(lane, LANES)([0] * LANES))
            for part in range(vectors):
                total = sums[row, part]
                builder.store(
                    builder.call(fused, [spread, parts[part], builder.load(total)]), total
                )
    for place, total in sums.items():
        builder.store(builder.load(total), in_target(*place), align=8)


def _type_tile(_: Any, shape: Any, operands: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = cgutils.unpack_tuple(builder, values[1])
        done = builder.append_basic_block()
        switch = builder.switch(values[0], done)
        for rows in range(1, _TILE_ROWS + 1):
            for vectors in range(1, _TILE_VECTORS + 1):
                block = builder.append_basic_block()
                switch.add_case(ir.IntType(64)(2 * rows + vectors), block)
                builder.position_at_end(block)
                _emit_tile(builder, rows, vectors, fields)
                builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.void(types.int64, types.UniTuple(types.int64, 9)), generate


_tile = intrinsic(_type_tile)


def _product(
    target: int,
    target_step: int,
    left: int,
    row_step: int,
    depth_step: int,
    right: int,
    right_step: int,
    rows: int,
    depth: int,
    width: int,
    add: int,
) -> None:
    """target[r, c] (+)= sum_k left[r, k] right[k, c]; `width` is a multiple of LANES."""
    column = 0
    while column < width:
        vectors = _TILE_VECTORS if width - column > LANES else 1
        row = 0
        while row < rows:
            rest = rows - row
            # Halve the last two tiles: a tile of one or two rows waits on its own sums.
            height = rest if rest <= _TILE_ROWS else min(_TILE_ROWS, (rest + 1) >> 1)
            corner = target + 8 * (row * target_step + column)
            factors = left + 8 * row * row_step
            source = right + 8 * column
            _tile(
                2 * height + vectors,
                (
                    corner,
                    target_step,
                    factors,
                    row_step,
                    depth_step,
                    source,
                    right_step,
                    depth,
                    add,
                ),
            )
            row += height
        column += vectors * LANES


def _once(function: Function, arguments: int) -> Function:
    """Compile for integers only, or numba compiles again for each literal argument."""
    signature = types.void(*[types.int64] * arguments)
    return cast(Function, numba.njit(signature, **OPTIONS)(function))


product = _once(_product, 11)


def _contract(
    target: int,
    matrix: int,
    row_step: int,
    depth_step: int,
    source: int,
    outer: int,
    rows: int,
    depth: int,
    inner: int,
    add: int,
) -> None:
    """target[o, r, i] (+)= sum_k matrix[r, k] source[o, k, i], both contiguous."""
    for index in range(outer):
        into, out_of = target + 8 * index * rows * inner, source + 8 * index * depth * inner
        product(into, inner, matrix, row_step, depth_step, out_of, inner, rows, depth, inner, add)


contract = _once(_contract, 10)
