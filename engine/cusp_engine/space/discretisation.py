"""Everything that one level of accuracy builds before it iterates."""

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.parallel.team import Team
from cusp_engine.space.centred import CentredFunctions, Shells
from cusp_engine.space.electrostatics.neutral_atoms import NeutralAtoms
from cusp_engine.space.electrostatics.poisson import Poisson
from cusp_engine.space.enriched import Space
from cusp_engine.space.level import Level
from cusp_engine.space.mesh import Mesh
from cusp_engine.space.quadrature.calibration import box_tolerance
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.spectral.polynomials import gauss
from cusp_engine.support.arrays import Integers
from cusp_engine.support.timing import Stopwatch

Label = tuple[int, int, int]
"""An enrichment's atom, its shell among its species', and its m."""


class Discretisation:
    """The quadrature, the electrostatics and the orbitals' space.

    With `gradient`, densities and potentials have 4 parts instead of 1: a value and a vector.
    """

    def __init__(
        self,
        team: Team,
        nuclei: Nuclei,
        mesh: Mesh,
        level: Level,
        gradient: bool,
        watch: Stopwatch,
    ) -> None:
        self.nuclei, self.mesh, self.level, limits = nuclei, mesh, level, level.tolerances
        self.parts = 4 if gradient else 1
        with watch.phase("atoms"):
            tolerances = [box_tolerance(species, limits.quadrature) for species in nuclei.species]
        with watch.phase("quadrature"):
            self.quadrature = rule = Quadrature.adaptive(team, mesh, nuclei, tolerances)
            self.atoms = NeutralAtoms(rule, nuclei, self.parts)
        with watch.phase("poisson"):
            orders = level.poisson_order, level.outer_order
            self.poisson = Poisson(rule, *orders, nuclei, limits.sharpness)
        with watch.phase("basis"):
            # A grid of 2p + 1 points holds a product of two orbitals; a lone leaf is its own grid.
            own_grid = (rule.whole_cells > 0) & (not gradient)
            sizes = np.where(own_grid, rule.whole_cells, 2 * mesh.order + 1)
            sizes = np.minimum(sizes, 2 * mesh.order + 1)
            self.grids = rule.polynomials(gauss, sizes, gradient)
            chosen = [
                np.flatnonzero((species.significance >= limits.significance) & (species.reach > 0))
                for species in nuclei.species
            ]
            shells = [
                Shells(species.degrees[own], species.reach[own], species.radial[..., own])
                for species, own in zip(nuclei.species, chosen, strict=True)
            ]
            self.labels = function_labels(nuclei, chosen)
            functions = CentredFunctions(rule, nuclei, shells)
            kinds = np.array(
                [shell * len(shells) + nuclei.kinds[a] for a, shell, _ in self.labels], int
            )
            self.space = Space(functions, sizes, kinds, level.noise, gradient)


def function_labels(nuclei: Nuclei, shells: list[Integers]) -> list[Label]:
    """The labels of each species' given shells, in the order of CentredFunctions."""
    return [
        (atom, shell, m)
        for atom, kind in enumerate(nuclei.kinds)
        for shell in shells[kind].tolist()
        for m in range(2 * nuclei.species[kind].degrees[shell] + 1)
    ]
