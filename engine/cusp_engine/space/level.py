"""How fine one discretisation is."""

from dataclasses import dataclass
from typing import NamedTuple


class Tolerances(NamedTuple):
    """All but the last are in hartree an atom."""

    significance: float  # of the least enrichment
    quadrature: float  # on a free atom's test integrals, which overstate the energy's error
    box: float
    sharpness: float  # the largest exponent of the potential's enrichments


@dataclass(frozen=True)
class Level:
    order: int
    cell_size: float
    tolerances: Tolerances
    poisson_order: int
    outer_order: int  # of the first cell beyond the orbitals' mesh
    noise: float  # the least error to assume in the enrichments' overlap
