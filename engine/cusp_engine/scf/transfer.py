"""Orbitals from one basis to another, through their plain form: modes and amplitudes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.basis.elements import Kronecker
from cusp_engine.basis.mesh import Mesh
from cusp_engine.basis.polynomials import gauss
from cusp_engine.parallel import bands
from cusp_engine.scf.discretisation import Discretisation, Label
from cusp_engine.scf.guess import atomic_densities


@dataclass(frozen=True)
class Layout:
    """What the rows of plain orbitals mean."""

    mesh: Mesh
    labels: list[Label]

    @property
    def modes(self) -> int:
        return int(np.prod([line.size - 2 for line in self.mesh.lines]))

    @property
    def rows(self) -> int:
        return self.modes + len(self.labels)


def export(basis: Discretisation, orbitals: Reals) -> Reals:
    """The orbitals' plain form."""
    space = basis.space
    return bands.apply(space.team, space.to_plain, orbitals, (space.rows, space.plain_rows))


def adopt(basis: Discretisation, layout: Layout, plain: Reals) -> Reals:
    """Plain orbitals of another basis in this one. Enrichments follow their atoms."""
    space = basis.space
    pairs = zip(basis.mesh.lines, layout.mesh.lines, strict=True)
    project = Kronecker([new.projection_from(old) for new, old in pairs])
    row_of = {label: space.modes + row for row, label in enumerate(basis.labels)}
    shared = [
        (layout.modes + k, row_of[label])
        for k, label in enumerate(layout.labels)
        if label in row_of
    ]
    source, target = np.array(shared, int).reshape(-1, 2).T

    def convert(block: Reals) -> Reals:
        own = np.zeros((space.plain_rows, block.shape[1]))
        project(block, own)
        own[target] = block[source]
        return space.from_plain(own)

    return bands.apply(space.team, convert, plain, (layout.rows, space.rows))


def carry_density(
    old: Discretisation, state: Reals, electrons: list[int]
) -> Callable[[Discretisation], Reals]:
    """Makes a first state on the same cells: the atoms' own, plus what `state` had beyond that."""
    size, team = old.mesh.order + 3, old.space.team
    beyond = old.potential.densities(state)[:, 0] - np.array(atomic_densities(old, electrons))[:, 0]
    polynomials, weights = old.quadrature.polynomials(gauss, size), gauss(size)[1]
    volumes = np.diff(old.mesh.boxes, axis=1).prod(axis=2)
    masses = volumes * np.einsum("i,j,k", weights, weights, weights).ravel()
    folded = [
        old.quadrature.fold(polynomials, (old.quadrature.weights * own)[None]) for own in beyond
    ]
    tables = [team.join(own).reshape(masses.shape) / masses for own in folded]

    def make(basis: Discretisation) -> Reals:
        rule, densities = basis.quadrature, atomic_densities(basis, electrons)
        polynomials = rule.polynomials(gauss, size, basis.potential.functional.gradient)
        for density, table in zip(densities, tables, strict=True):
            rule.expand(polynomials, table[rule.cells].ravel(), density)
        return basis.potential.state_of(densities)

    return make
