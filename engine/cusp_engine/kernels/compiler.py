"""Turns the functions marked `@kernel` into one object file.

Each gets a C entry point that takes an array of 64-bit words: an integer is one word, an array its
address and shape, a record its fields in order. Kernels neither allocate nor raise, so the object
needs nothing of numba's run time.
"""

import importlib
import json
import pkgutil
import typing
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from cusp_engine.kernels.tiles import KERNELS, OPTIONS
from cusp_engine.support.cache import Arrays

_ELEMENTS = {"real": types.float64, "index": types.int64}


def compile_all(machine: llvm.TargetMachine) -> Arrays:
    """The machine code, and a manifest of symbols and signatures."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"cusp_engine.kernels.{module.name}")
    linked = llvm.parse_assembly("")
    linked.triple, linked.data_layout = machine.triple, str(machine.target_data)
    kernels = {}
    for function in KERNELS:
        signature: list[str] = []
        entry = _entry_point(function, types.Tuple(_field_types(function.py_func, signature)))
        linked.link_in(llvm.parse_assembly(entry.inspect_llvm()))
        kernels[function.__name__] = (entry.native_name, signature)
    unreachable = [
        symbol.name
        for symbol in (*linked.functions, *linked.global_variables)
        if symbol.is_declaration and symbol.name.startswith(("numba_", "NRT_", "Py", "_Py"))
    ]
    return {
        "code": np.frombuffer(machine.emit_object(linked), dtype=np.uint8),
        "manifest": np.array(json.dumps({"kernels": kernels, "unreachable": unreachable})),
    }


def _field_types(owner: Any, signature: list[str]) -> list[Any]:
    """numba's types for the annotated arguments or fields; their flat names go to `signature`."""
    hints = typing.get_type_hints(owner, include_extras=True)
    hints.pop("return", None)
    found = []
    for hint in hints.values():
        if hint is int:
            signature.append("int")
            found.append(types.int64)
        elif typing.get_origin(hint) is typing.Annotated:
            element, dimensions = hint.__metadata__
            signature.append(f"{element}{dimensions}")
            found.append(types.Array(_ELEMENTS[element], dimensions, "C"))
        else:
            found.append(types.BaseTuple.from_types(_field_types(hint, signature), hint))
    return found


def _entry_point(function: Callable[..., None], arguments: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        words = (
            builder.load(builder.gep(values[0], [context.get_constant(types.int64, index)]))
            for index in count()
        )
        return _read(context, builder, arguments, words)

    unpack = intrinsic(lambda _, words: (arguments(words), generate))

    def entry(words: Any) -> None:
        function(*unpack(words))

    return numba.cfunc(types.void(types.CPointer(types.int64)), **OPTIONS)(entry)


def _read(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        fields = [_read(context, builder, field, words) for field in kind]
        return context.make_tuple(builder, kind, fields)
    if not isinstance(kind, types.Array):
        return next(words)
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(next(words), array.data.type)
    shape = [next(words) for _ in range(kind.ndim)]
    strides = [context.get_constant(types.intp, 8)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
