"""The elements' tables, made once and kept on disk."""

import functools
from typing import Any

from cusp_engine.atoms.cutoff import Cutoff
from cusp_engine.atoms.species import Species
from cusp_engine.support.cache import Arrays, cached, source_digest
from cusp_engine.xc import Functional, libxc


@functools.cache
def load_species(charge: int, functional: Functional, cutoff: Cutoff, lost: float = 0.0) -> Species:
    """The tables of an element, or of its ion that has `lost` so many electrons."""

    def make() -> Arrays:
        from cusp_engine.atoms.tabulation import tabulate  # Imports scipy, which is slow.

        return tabulate(charge, functional, cutoff, lost)

    source = source_digest("atoms", "spectral", "xc", "xc/closed_form"), libxc.version()
    key = repr((charge, lost, functional.names, cutoff, source))
    arrays = cached(f"atom-{charge}", key, make)
    fields: dict[str, Any] = {n: a if a.ndim else a.item() for n, a in arrays.items()}
    return Species(key, charge, lost, **fields)
