"""Compiled kernels: `run("apply_cells", ...)` calls the function of that name in this package.

numba compiles them once for this processor and the machine code is cached. Later runs load it with
llvmlite alone, which spares each process numba's import: half of a small molecule's time.
"""

import ctypes
import json
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from cusp_engine.kernels.machine_code import machine_code, target_machine

_KINDS = {np.dtype(np.float64): "real", np.dtype(np.int64): "index"}
_Entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


class _Library:
    def __init__(self, announce: Callable[[str], None]) -> None:
        stored = machine_code(announce)
        manifest = json.loads(stored["manifest"].item())
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        # numba's entry points name its helpers for reporting exceptions, which no kernel raises.
        abort = ctypes.cast(ctypes.CDLL(None).abort, ctypes.c_void_p).value
        for name, kernel in manifest.items():
            for symbol in kernel["unreachable"]:
                if not llvm.address_of_symbol(symbol):
                    llvm.add_symbol(symbol, abort)
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(stored[name].tobytes()))
        self._engine.finalize_object()
        self.entries = {
            name: (_Entry(self._engine.get_function_address(kernel["symbol"])), kernel["signature"])
            for name, kernel in manifest.items()
        }


_loaded: list[_Library] = []


def load(announce: Callable[[str], None] = lambda _: None) -> _Library:
    """Load the kernels, compiling them first (and showing progress) if the cache has none."""
    if not _loaded:
        _loaded.append(_Library(announce))
    return _loaded[0]


def run(name: str, *arguments: Any) -> None:
    """Call a kernel with contiguous arrays, integers and records of them."""
    entry, expected = load().entries[name]
    words: list[int] = []
    signature: list[str] = []
    _flatten(arguments, words, signature)
    if signature != expected:
        raise TypeError(f"{name} takes {expected}, not {signature}")
    entry((ctypes.c_int64 * len(words))(*words))


def _flatten(values: tuple[Any, ...], words: list[int], signature: list[str]) -> None:
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("kernels take contiguous arrays")
            words += (value.ctypes.data, *value.shape)
            signature.append(f"{_KINDS[value.dtype]}{value.ndim}")
        elif isinstance(value, tuple):
            _flatten(value, words, signature)
        else:
            words.append(value.__index__())
            signature.append("int")
