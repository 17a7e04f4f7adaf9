"""Orbitals from one basis to another, through their plain form: modes and amplitudes."""

from dataclasses import dataclass

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.basis.elements import Kronecker
from cusp_engine.basis.mesh import Mesh
from cusp_engine.parallel import bands
from cusp_engine.scf.discretisation import Discretisation, Label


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
