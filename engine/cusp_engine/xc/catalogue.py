"""Prints cusp_schema/libxc.json: python -m cusp_engine.xc.catalogue

With it a job's functional is checked everywhere, also where there is no libxc.
"""

import json
import textwrap

import numpy as np

from cusp_engine.xc import libxc
from cusp_engine.xc.libxc import Family, Flag, Kind
from cusp_engine.xc.semilocal import Sum

_DEEPEST = 0.5  # In hartree. libxc 7's functionals stay under 0.2, or else pass 1.


def catalogue() -> dict[str, list[str]]:
    """libxc's names, by what they are or what they need."""
    groups: dict[str, list[str]] = {}
    for name in libxc.names():
        groups.setdefault(_group(name), []).append(name)
    return dict(sorted(groups.items()))


def _group(name: str) -> str:
    part = libxc.part(name, 1)
    tests = {
        "electron-proton": "_epc" in name,
        "kinetic": part.kind == Kind.KINETIC,
        "low-dimensional": not part.flags & Flag.THREE_DIMENSIONS,
        "potential-only": not part.flags & Flag.ENERGY,
        "laplacian": part.flags & Flag.LAPLACIAN,
        "hybrid": part.family >= Family.HYBRID_GGA,
        "meta-gga": part.family == Family.META_GGA,
        "vv10": part.flags & Flag.VV10,
        "gga": part.family == Family.GGA,
        "lda": part.family == Family.LDA,
    }
    group = next(group for group, holds in tests.items() if holds)
    return "unbounded" if group in ("lda", "gga") and _vacuum_depth(part) > _DEEPEST else group


def _vacuum_depth(part: libxc.Part) -> float:
    """In hartree, of V - 2 W^2, below which T + V + W . grad has no level; in a density's tail."""
    rho, rate = (a.ravel() for a in np.meshgrid(np.geomspace(1e-9, 1e-6, 7), [0, 1, 2, 4, 8]))
    density = np.array([[rho, rate * rho, 0 * rho, 0 * rho]])
    Sum([part]).evaluate(density, potential := np.zeros_like(density))
    return float((2 * potential[0, 1] ** 2 - potential[0, 0]).max())


if __name__ == "__main__":
    print(textwrap.fill(json.dumps(catalogue()), 100, break_on_hyphens=False))
