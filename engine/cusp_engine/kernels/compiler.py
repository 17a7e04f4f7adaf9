"""Turns each function marked `@kernel` into an object file, as a program that is given a folder.

Each gets a C entry point that takes an array of 64-bit words: an integer is one word, an array its
address and shape, a record its fields in order. Kernels neither allocate nor raise, so the object
needs nothing of numba's run time.
"""

import importlib
import inspect
import json
import multiprocessing
import pkgutil
import sys
import typing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import count, repeat
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import intrinsic

from cusp_engine.kernels.machine_code import PLAN_FILE, target_machine
from cusp_engine.kernels.tiles import KERNELS, OPTIONS
from cusp_engine.support.files import write_whole
from cusp_host.machine import usable_cores, usable_memory_bytes

_ELEMENTS = {"real": types.float64, "index": types.int64}
_PROCESS_BYTES = 2**29  # About twice what a compiling process was seen to take.


def compile_all(folder: Path) -> None:
    """Leave NAME.json, with its symbols and signature, and then NAME.o for each kernel."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"cusp_engine.kernels.{module.name}")
    # The long ones go first, so that no core is left alone with one of them at the end.
    order = sorted(range(len(KERNELS)), key=lambda k: -len(inspect.getsource(KERNELS[k].py_func)))
    processes = max(1, min(usable_cores(), usable_memory_bytes() // _PROCESS_BYTES, len(order)))
    (folder / PLAN_FILE).write_text(json.dumps({"kernels": len(order), "processes": processes}))
    # Forks inherit the products of tiles.py, which its import has compiled.
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        list(pool.map(_compile, order, repeat(folder)))


def _compile(index: int, folder: Path) -> None:
    function, machine = KERNELS[index], target_machine()
    signature: list[str] = []
    entry = _entry_point(function, types.Tuple(_field_types(function.py_func, signature)))
    module = llvm.parse_assembly(entry.inspect_llvm())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    name, unreachable = f"cusp_{function.__name__}", []
    # numba numbers its symbols in each process, so two objects may use one name for two things.
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name == entry.native_name:
            symbol.name = name
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
        elif symbol.name.startswith(("numba_", "NRT_", "Py", "_Py")):
            unreachable.append(symbol.name)
    description = {"symbol": name, "signature": signature, "unreachable": unreachable}
    (folder / f"{function.__name__}.json").write_text(json.dumps(description))
    write_whole(folder / f"{function.__name__}.o", machine.emit_object(module))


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


if __name__ == "__main__":
    compile_all(Path(sys.argv[1]))
