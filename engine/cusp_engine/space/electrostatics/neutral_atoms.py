"""The sum of compact neutral atoms, about which everything else is a small change.

With rho_I an atom's density and V_I the potential of that and its nucleus, the electrostatic energy
of rho = rho_0 + drho is that of the overlapping atoms, plus (drho | V_0) + (drho | drho) / 2.

A highly charged molecule is built around free ions instead. Then V_I is that of a neutral atom with
as many electrons, which the tables hold, and -q_I / r for its net charge.
"""

import functools
from collections.abc import Iterator

import numpy as np

from cusp_engine import kernels
from cusp_engine.atoms.nuclei import Nuclei, stack
from cusp_engine.atoms.species import DENSITY, DENSITY_FIELD, FIELD, POTENTIAL, SLOPE
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.support.arrays import Reals

_BARE = 1e-300  # Added to integrals of an atom's density, of which a bare nucleus has none.


class NeutralAtoms:
    """Fields at the quadrature's points, and the constants of the energy.

    Each atom's own terms are known exactly from its radial mesh. What the quadrature gets wrong of
    them is taken off the energy, so that it errs only in how the molecule differs from its atoms.
    """

    def __init__(self, quadrature: Quadrature, nuclei: Nuclei, parts: int) -> None:
        self._quadrature, self._nuclei = quadrature, nuclei
        count = len(quadrature.weights)
        sums, densities = np.zeros((4, count)), np.zeros((2, parts, count))
        tables = stack([species.neutral for species in nuclei.species])
        atoms = (nuclei.centres, nuclei.kinds, nuclei.knot_rates, tables)
        self._where = (quadrature.points, _runs(quadrature, nuclei), *atoms)
        kernels.run("sum_atoms", *self._where, sums, densities)
        self.potential, (self.density, self.valence) = sums[0].copy(), densities
        own_terms = quadrature.team.sum(sums[1:] @ quadrature.weights)
        if nuclei.net_charges.any():
            for _, charge, offsets in self._from_ions():
                self.potential -= charge / np.linalg.norm(offsets, axis=0)
            own_terms[0] -= nuclei.net_charges @ self.moments(DENSITY, 1, quadrature.weights)[:, 0]
        errors = own_terms - nuclei.each([s.integrals for s in nuclei.species]).sum(axis=0)
        valence = nuclei.valence_electrons.sum()
        self.miscount = abs(quadrature.integral(self.valence[0]) - float(valence))
        """The quadrature's error in their valence charge, most of it in the large outer cells."""
        self.xc_error = float(errors[2])
        overlap = quadrature.integral(self.density[0] * self.potential) - own_terms[0]
        self._at_nuclei = float(nuclei.charges @ potentials_at_nuclei(nuclei).sum(axis=0))
        self._self_energy = float(nuclei.each([s.self_energy for s in nuclei.species]).sum())
        self._pairs = (overlap - self._at_nuclei) / 2
        self.constant = self._pairs - overlap - self._self_energy - float(errors[:2].sum())
        """The atoms' electrostatic energy less (rho_0 | V_0), which the eigenvalues hold."""

    def weighted_valence(self, weights: Reals) -> Reals:
        """(parts, points): the sum of the atoms' valence densities, each times its weight."""
        points, runs, centres, kinds, rates, tables = self._where
        chosen = np.flatnonzero(weights)
        runs = runs[np.isin(runs[:, 0], chosen)]
        runs[:, 0] = np.searchsorted(chosen, runs[:, 0])
        # Each atom counts as a species of its own.
        own = tables[kinds[chosen]] * weights[chosen, None, None]
        atoms = centres[chosen], np.arange(len(chosen)), rates[kinds[chosen]], own
        sums, densities = np.zeros((4, points.shape[1])), np.zeros((2, *self.valence.shape))
        kernels.run("sum_atoms", points, runs, *atoms, sums, densities)
        return np.asarray(densities[1])

    def _from_ions(self) -> Iterator[tuple[int, float, Reals]]:
        """Each ion's number, its net charge, and the (3, points) vectors from its nucleus."""
        nuclei, points = self._nuclei, self._quadrature.points
        for atom in np.flatnonzero(nuclei.net_charges).tolist():
            yield atom, nuclei.net_charges[atom], points - nuclei.centres[atom, :, None]

    def sum(self, column: int) -> Reals:
        """The sum of a column of the atoms' tables."""
        field = np.zeros(len(self.potential))
        kernels.run("pair_with_atoms", *self._where, column, 0, field, np.empty((0, 4)))
        return field

    def moments(self, column: int, power: int, field: Reals) -> Reals:
        """(atoms, 4): sums over points of field * column / r^power * (1, x, y, z from the atom)."""
        out = np.zeros((len(self._nuclei), 4))
        kernels.run("pair_with_atoms", *self._where, column, power, field, out)
        return self._quadrature.team.sum(out)

    def against_potential_gradients(self, density: Reals) -> Reals:
        """(atoms, 3): (density | grad V_I).

        The part of `density` that is like the atom's own is taken off first. It makes the integrand
        most singular, and its exact integral vanishes.
        """
        weighted, (own, _, product, _) = self._quadrature.weights * density, self._spherical
        share = self.moments(DENSITY, 2, weighted)[:, :1] / (own + _BARE)
        of_ions = np.zeros_like(product)
        for atom, charge, offsets in self._from_ions():
            of_ions[atom] = charge * offsets @ (weighted / np.linalg.norm(offsets, axis=0) ** 3)
        whole = self.moments(FIELD, 3, weighted)[:, 1:] + self._quadrature.team.sum(of_ions)
        return np.asarray(whole - share * product)

    def against_density_gradients(self, potential: Reals) -> Reals:
        """(atoms, 3): (grad rho_I | potential), likewise less its value around the nucleus."""
        weighted, (_, norm, _, gradient) = self._quadrature.weights * potential, self._spherical
        share = self.moments(DENSITY, 2, weighted)[:, :1] / (norm + _BARE)
        return np.asarray(self.moments(SLOPE, 1, weighted)[:, 1:] - share * gradient)

    @functools.cached_property
    def _spherical(self) -> tuple[Reals, Reals, Reals, Reals]:
        """Integrals of rho_I / r^2 times rho_0 and times 1; of rho_I grad V_I and grad rho_I."""
        weights = self._quadrature.weights
        return (
            self.moments(DENSITY, 2, weights * self.density[0])[:, :1],
            self.moments(DENSITY, 2, weights)[:, :1],
            self.moments(DENSITY_FIELD, 3, weights)[:, 1:],
            self.moments(SLOPE, 1, weights)[:, 1:],
        )

    def components(self, change: Reals, change_potential: Reals) -> tuple[float, float, float]:
        """Electron-nuclear, Hartree and nuclear energies of rho_0 + change."""
        nuclei, quadrature = self._nuclei, self._quadrature
        distances = np.linalg.norm(nuclei.centres[:, None] - nuclei.centres, axis=2)
        np.fill_diagonal(distances, np.inf)
        repulsion = float(nuclei.charges @ (1 / distances) @ nuclei.charges / 2)
        own = float(nuclei.each([s.attraction for s in nuclei.species]).sum())
        coulomb, charges = np.zeros(len(nuclei)), quadrature.weights * change
        kernels.run("coulomb_at_centres", quadrature.points, charges, nuclei.centres, coulomb)
        changed = quadrature.team.total(nuclei.charges @ coulomb)
        attraction = own - self._at_nuclei - 2 * repulsion - changed
        response = quadrature.integral(change * (self.potential + change_potential / 2))
        whole = self._self_energy + own + self._pairs + response
        return attraction, whole - attraction - repulsion, repulsion


def potentials_at_nuclei(nuclei: Nuclei) -> Reals:
    """[I, J]: V_I at nucleus J; zero on the diagonal."""
    return _between_nuclei(nuclei, POTENTIAL, -nuclei.net_charges, 1)


def slopes_at_nuclei(nuclei: Nuclei) -> Reals:
    """[I, J]: likewise, dV_I / dr over r."""
    return _between_nuclei(nuclei, FIELD, nuclei.net_charges, 3)


def _between_nuclei(nuclei: Nuclei, column: int, beyond: Reals, power: int) -> Reals:
    """A column of each atom's table, plus its constant `beyond` that, over r^power."""
    distances = np.linalg.norm(nuclei.centres[:, None] - nuclei.centres, axis=2)
    np.fill_diagonal(distances, 1e6)
    table = np.empty_like(distances)
    for kind, species in enumerate(nuclei.species):
        rows = distances[nuclei.kinds == kind]
        values = species.look_up(species.neutral[:, [column]], rows.ravel())
        table[nuclei.kinds == kind] = values.reshape(rows.shape) / rows**power
    return np.asarray(table + beyond[:, None] / distances**power * (1 - np.eye(len(nuclei))))


def _runs(quadrature: Quadrature, nuclei: Nuclei) -> np.ndarray:
    """(atom, first point, end) for each of the own cells that an atom reaches, cell by cell."""
    runs, own = [], quadrature.cells
    for atom, (kind, centre) in enumerate(zip(nuclei.kinds, nuclei.centres, strict=True)):
        species = nuclei.species[kind]
        # An ion's table goes on, with the neutral atom's free density.
        reach = species.knots[-1] if species.net_charge else max(species.radius, species.reach[0])
        cells = quadrature.mesh.near(centre, reach)[0]
        cells = cells[(cells >= own.start) & (cells < own.stop)] - own.start
        ends = quadrature.first_point[cells], quadrature.first_point[cells + 1]
        runs.append(np.column_stack([np.full(len(cells), atom), *ends]))
    joined = np.concatenate(runs)
    return np.asarray(joined[np.argsort(joined[:, 1], kind="stable")])
