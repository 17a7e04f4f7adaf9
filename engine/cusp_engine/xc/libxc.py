"""libxc through ctypes (Lehtola and others, doi:10.1016/j.softx.2017.11.002).

The library is the one that CUSP_LIBXC names, or else the one in PySCF's wheel, which is found
without importing PySCF. The numbers and signatures here are those of libxc's xc.h, from version 5.
"""

import ctypes
import enum
import functools
import importlib.util
import itertools
import os
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.support.errors import CalculationError

_OLDEST = 5
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "xc_version_string": (c_char_p,),
    "xc_reference": (c_char_p,),
    "xc_reference_doi": (c_char_p,),
    "xc_number_of_functionals": (c_int,),
    "xc_maximum_name_length": (c_int,),
    "xc_available_functional_names": (None, c_void_p),
    "xc_functional_get_number": (c_int, c_char_p),
    "xc_func_alloc": (c_void_p,),
    "xc_func_init": (c_int, c_void_p, c_int, c_int),
    "xc_func_get_info": (c_void_p, c_void_p),
    "xc_func_info_get_kind": (c_int, c_void_p),
    "xc_func_info_get_family": (c_int, c_void_p),
    "xc_func_info_get_flags": (c_int, c_void_p),
    "xc_func_info_get_references": (c_void_p, c_void_p, c_int),
    "xc_func_reference_get_ref": (c_char_p, c_void_p),
    "xc_func_reference_get_doi": (c_char_p, c_void_p),
    "xc_lda_exc_vxc": (None, c_void_p, c_size_t, *[c_void_p] * 3),
    "xc_gga_exc_vxc": (None, c_void_p, c_size_t, *[c_void_p] * 5),
}
_MOST_REFERENCES = 5


class Kind(enum.IntEnum):
    EXCHANGE, CORRELATION, BOTH, KINETIC = range(4)


class Family(enum.IntEnum):
    LDA, GGA, META_GGA = 1, 2, 4
    HYBRID_GGA, HYBRID_META_GGA, HYBRID_LDA = 32, 64, 128


class Flag(enum.IntEnum):
    ENERGY, POTENTIAL, THREE_DIMENSIONS, VV10, LAPLACIAN = 1, 2, 2**7, 2**10, 2**15


@functools.cache
def library() -> ctypes.CDLL:
    """Raises CalculationError."""
    path = os.environ.get("CUSP_LIBXC") or _bundled()
    try:
        loaded = ctypes.CDLL(path)
        found = ctypes.CFUNCTYPE(c_char_p)(("xc_version_string", loaded))().decode()
        if int(found.split(".")[0]) < _OLDEST:
            raise OSError(f"it is version {found}")
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(loaded, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError) as error:
        raise CalculationError(
            f"cannot use {path} as libxc: {error}; set CUSP_LIBXC to the shared library of libxc "
            f"{_OLDEST} or later, or unset it for the one in the package pyscf"
        ) from None
    return loaded


def _bundled() -> str:
    spec = importlib.util.find_spec("pyscf")
    for folder in (spec and spec.submodule_search_locations) or ():
        for path in sorted(Path(folder, "lib", "deps").glob("lib*/libxc.*")):
            if path.suffix not in (".a", ".la"):
                return str(path)
    # A PySCF that was not built as a wheel uses the system's.
    from ctypes.util import find_library

    return find_library("xc") or "libxc.so"


def version() -> str:
    return str(library().xc_version_string().decode())


def citation() -> str:
    """Of libxc itself."""
    return _cited(library().xc_reference(), library().xc_reference_doi())


def names() -> list[str]:
    """Of all its functionals."""
    xc = library()
    length, count = xc.xc_maximum_name_length() + 1, xc.xc_number_of_functionals()
    buffers = [ctypes.create_string_buffer(length) for _ in range(count)]
    xc.xc_available_functional_names((c_void_p * count)(*map(ctypes.addressof, buffers)))
    return sorted({buffer.value.decode().lower() for buffer in buffers})


class Part:
    """One of libxc's functionals, for 1 or 2 spins. It lives as long as the process."""

    def __init__(self, name: str, spins: int) -> None:
        xc = library()
        self._handle, number = xc.xc_func_alloc(), xc.xc_functional_get_number(name.encode())
        if number < 0 or xc.xc_func_init(self._handle, number, spins):
            raise CalculationError(
                f"libxc {version()} has no functional {name}; unset CUSP_LIBXC, or name a later "
                "libxc there"
            )
        self._info = info = xc.xc_func_get_info(self._handle)
        self.kind = Kind(xc.xc_func_info_get_kind(info))
        self.family, self.flags = xc.xc_func_info_get_family(info), xc.xc_func_info_get_flags(info)

    @property
    def citations(self) -> list[str]:
        xc = library()
        every = (xc.xc_func_info_get_references(self._info, k) for k in range(_MOST_REFERENCES))
        return [
            _cited(xc.xc_func_reference_get_ref(own), xc.xc_func_reference_get_doi(own))
            for own in itertools.takewhile(bool, every)
        ]

    def evaluate(self, rho: Reals, sigma: Reals | None) -> tuple[Reals, Reals, Reals | None]:
        """The energy per electron, and the energy density's derivatives by rho and by sigma.

        rho: contiguous (points, spins). sigma: (points, 1 or 3) products of the spins' gradients.
        """
        each, by_rho = np.zeros(len(rho)), np.zeros_like(rho)
        if self.family == Family.LDA:
            library().xc_lda_exc_vxc(self._handle, len(rho), *_addresses(rho, each, by_rho))
            return each, by_rho, None
        assert self.family == Family.GGA and sigma is not None
        arrays = rho, sigma, each, by_rho, (by_sigma := np.zeros_like(sigma))
        library().xc_gga_exc_vxc(self._handle, len(rho), *_addresses(*arrays))
        return each, by_rho, by_sigma


@functools.cache
def part(name: str, spins: int) -> Part:
    return Part(name, spins)


def _addresses(*arrays: Reals) -> list[int]:
    assert all(array.flags.c_contiguous and array.dtype == float for array in arrays)
    return [array.ctypes.data for array in arrays]


def _cited(reference: bytes, doi: bytes) -> str:
    return reference.decode() + (f", doi:{doi.decode()}" if doi else "")
