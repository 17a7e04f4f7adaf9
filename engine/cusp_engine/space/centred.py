"""Functions R(r) Y_lm around the atoms, each present only in the cells that it reaches."""

from typing import NamedTuple

import numpy as np

from cusp_engine import kernels
from cusp_engine.atoms.nuclei import Nuclei, stack
from cusp_engine.kernels.records import (
    LANES,
    MOST_POINTS,
    SECTION_POINTS,
    SECTION_ROWS,
    Centred,
    Polynomials,
    scratch,
)
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.spectral.harmonics import gradient_terms
from cusp_engine.support.arrays import Integers, Reals, starts_of


class Shells(NamedTuple):
    """One species' radial functions, the farthest-reaching first."""

    degrees: Integers
    reach: Reals
    radial: Reals  # (3, knots, shells): R, dR/dr and r T R


class CentredFunctions:
    """Numbered by atom, shell and m. A coupling holds a (nodes, padded functions) matrix a cell."""

    def __init__(self, quadrature: Quadrature, nuclei: Nuclei, shells: list[Shells]) -> None:
        self.quadrature, self.shells, mesh = quadrature, shells, quadrature.mesh
        sizes = [starts_of(2 * s.degrees + 1) for s in shells]
        self.first_of_atom = starts_of(np.array([sizes[kind][-1] for kind in nuclei.kinds]))
        self.count = int(self.first_of_atom[-1])
        found = []
        for atom, (kind, centre) in enumerate(zip(nuclei.kinds, nuclei.centres, strict=True)):
            cells, distances = mesh.near(centre, shells[kind].reach.max(initial=0.0))
            present = (shells[kind].reach > distances[:, None]).sum(axis=1)
            found.append([cells, np.full(len(cells), atom), present, sizes[kind][present]])
        entries = np.concatenate(found, axis=1)
        cells, atoms, present, counts = entries[:, np.argsort(entries[0], kind="stable")]
        first_entry = starts_of(np.bincount(cells, minlength=len(mesh.boxes)))
        starts = starts_of(counts)
        shifts = np.repeat(self.first_of_atom[atoms] - starts[:-1], counts)
        self.functions, self.first_function = np.arange(starts[-1]) + shifts, starts[first_entry]
        widths = -(-np.diff(self.first_function) // LANES) * LANES
        self.first_column, self.width = starts_of(widths), int(widths.max())
        self.first_coupling = self.first_column * (mesh.order + 1) ** 3
        """Of each cell, in a coupling."""
        own = slice(quadrature.cells.start, quadrature.cells.stop + 1)
        radial = stack([s.radial for s in shells])
        self.record = Centred(
            nuclei.centres,
            nuclei.kinds,
            stack([s.degrees.astype(float) for s in shells]).astype(int),
            stack([s.reach for s in shells]),
            nuclei.knot_rates,
            radial.reshape(3 * len(shells), *radial.shape[2:]),
            *gradient_terms(max(int(s.degrees.max(initial=0)) for s in shells)),
            first_entry[own],
            np.column_stack([atoms, present]),
            self.first_function[own],
            self.functions,
            self.first_column[own] - self.first_column[own.start],
        )
        side = mesh.order + 1
        length = self.width * max(SECTION_POINTS, self.width, MOST_POINTS * side * side)
        self.work = (scratch(15, length), scratch(SECTION_ROWS, SECTION_POINTS))

    def integrate(
        self, nodes: Polynomials, field: Reals, kinetic: bool = False
    ) -> tuple[Reals, Reals]:
        """The own cells' coupling <N|field|F>, and <F|field|F> of all; see integrate_functions."""
        side = self.quadrature.mesh.order + 1
        coupling = np.zeros(self.record.first_column[-1] * side**3)
        gram = np.zeros((self.count, self.count))
        where = (self.quadrature.leaves, nodes, self.record)
        kernels.run("integrate_functions", *where, kinetic, field, coupling, gram, *self.work)
        gram = self.quadrature.team.sum(gram)
        return coupling, (gram + gram.T) / 2

    def add_density(self, nodes: Polynomials, cross: Reals, pairs: Reals, density: Reals) -> None:
        """density += 2 cross N F + pairs F F, for the own cells' `cross`."""
        where = (self.quadrature.leaves, nodes, self.record)
        kernels.run("expand_density", *where, cross, pairs, density, *self.work)

    def moments(self, field: Reals) -> Reals:
        """The sum over all points of field * F."""
        out, where = np.zeros(self.count), (self.quadrature.leaves, self.record)
        kernels.run("pair_with_field", *where, True, field, out, *self.work)
        return self.quadrature.team.sum(out)

    def add_sum(self, amplitudes: Reals, field: Reals) -> None:
        """field += amplitudes F."""
        where = (self.quadrature.leaves, self.record)
        kernels.run("pair_with_field", *where, False, field, amplitudes, *self.work)
