"""Orbitals from one basis to another, through their plain form: modes and amplitudes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cusp_engine.parallel import bands
from cusp_engine.parallel.rows import Rows
from cusp_engine.parallel.team import Team
from cusp_engine.scf.bands import Bands, Levels
from cusp_engine.space.discretisation import Discretisation, Label
from cusp_engine.space.enriched import Plain
from cusp_engine.space.kronecker import Kronecker
from cusp_engine.space.mesh import Mesh
from cusp_engine.support.arrays import Reals


@dataclass(frozen=True)
class Layout:
    """What the rows of plain orbitals mean."""

    mesh: Mesh
    labels: list[Label]

    def rows(self, team: Team) -> Rows:
        return Rows(team, self.mesh.modes, len(self.labels))


@dataclass(frozen=True)
class Snapshot:
    """Each spin's orbitals in plain form, and its levels."""

    layout: Layout
    orbitals: list[Reals]
    levels: list[Levels]

    @classmethod
    def of(cls, basis: Discretisation, spins: Sequence[Bands]) -> Self:
        orbitals = [export(basis, own.orbitals) for own in spins]
        return cls(Layout(basis.mesh, basis.labels), orbitals, [own.levels for own in spins])

    def adopt(self, basis: Discretisation) -> list[Reals]:
        """The orbitals in that basis. It uses up the snapshot's own, to free their memory."""
        return [adopt(basis, self.layout, self.orbitals.pop(0)) for _ in self.levels]


def export(basis: Discretisation, orbitals: Reals) -> Reals:
    """The orbitals' plain form."""
    space, rows = basis.space, basis.space.layout
    sizes = space.rows, rows.count(len(basis.labels))
    return bands.apply(
        space.team.band_comm, lambda b: rows.stack(*space.to_plain(b)), orbitals, sizes
    )


def adopt(basis: Discretisation, layout: Layout, plain: Reals) -> Reals:
    """Plain orbitals of another basis in this one. Enrichments follow their atoms."""
    space, old = basis.space, layout.rows(basis.space.team)
    starts = space.team.domain_comm.shares(basis.mesh.modes[0])
    slabs = np.column_stack([starts[:-1], np.diff(starts)])
    pairs = zip(basis.mesh.lines, layout.mesh.lines, strict=True)
    project = Kronecker([line.projection_from(other) for line, other in pairs], old, slabs)
    redivide = Kronecker([np.eye(count) for count in basis.mesh.modes], space.layout, slabs).back
    row_of = {label: row for row, label in enumerate(basis.labels)}
    shared = [(row, row_of[label]) for row, label in enumerate(layout.labels) if label in row_of]
    source, target = np.array(shared, int).reshape(-1, 2).T

    def convert(block: Reals) -> Reals:
        amplitudes = np.zeros((len(row_of), block.shape[1]))
        amplitudes[target] = old.tail(block, len(layout.labels))[source]
        return space.from_plain(Plain(redivide(project(block)), amplitudes))

    sizes = old.count(len(layout.labels)), space.rows
    return bands.apply(space.team.band_comm, convert, plain, sizes)
