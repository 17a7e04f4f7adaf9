"""Enrichments beyond the occupied shells: how an atom's orbitals change inside a molecule.

Candidates are confined states, and the orbitals' linear responses to multipoles of the valence
charge, each at a size typical of bonding. For each angular momentum, their principal components
in the kinetic energy that the mesh cannot resolve are the enrichments. A component's squared
singular value, its significance, estimates in hartree what it would gain.

Lengths, wavenumbers and gaps are those of a typical atom, and follow a small ion's scale.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cusp_engine.atoms.free_atom import FreeAtom
from cusp_engine.atoms.radial_mesh import RadialMesh
from cusp_engine.kernels.records import HIGHEST_DEGREE
from cusp_engine.support.arrays import Reals

LEAST_SIGNIFICANCE = 1e-8
# Electrons in the lowest confined valence state, by its degree above the highest valence shell's.
_CONFINED = (0.3, 0.2, 0.01, 0.001)
_WAVENUMBER = 5.0  # What cells of 2 bohr and order 4 resolve.
_MOVED = 0.4  # Electrons in a perturbing multipole: a polar bond's charge.
_LEAST_GAP = 0.5  # In hartree. Lower excitations are smooth, and would swamp the sharp ones.
_SECOND_STATE = 100  # The next confined state holds so many times fewer electrons.


class Response(NamedTuple):
    degree: int
    significance: float
    vector: Reals  # u = r R, at its typical size


def unresolved(mesh: RadialMesh, degree: int, wavenumber: float) -> Reals:
    """The matrix A for which |A u|^2 is the kinetic energy of u above about that wavenumber."""
    energies, waves = mesh.states(mesh.kinetic(degree))
    share = 1 / (1 + (wavenumber**2 / (2 * energies)) ** 4)
    return np.asarray(np.sqrt(energies * share)[:, None] * (waves.T @ mesh.mass))


def responses(atom: FreeAtom) -> Iterator[Response]:
    """The components above LEAST_SIGNIFICANCE."""
    perturbations = list(_perturbations(atom))
    for degree in range(HIGHEST_DEGREE + 1):
        hamiltonian = atom.mesh.kinetic(degree) + atom.mesh.matrix(atom.potential)
        candidates = [
            *_confined(atom, degree, hamiltonian),
            *_perturbed(atom, degree, hamiltonian, perturbations),
        ]
        if not candidates:
            continue
        vectors = np.array(candidates).T
        measure = unresolved(atom.mesh, degree, _WAVENUMBER / atom.scale)
        known = atom.orbitals[:, atom.degrees == degree]
        vectors -= known @ np.linalg.lstsq(measure @ known, measure @ vectors)[0]
        _, singular, mixtures = np.linalg.svd(measure @ vectors, full_matrices=False)
        for value, mixture in zip(singular, mixtures, strict=True):
            if value**2 > LEAST_SIGNIFICANCE:
                yield Response(degree, value**2, vectors @ mixture)


def _confined(atom: FreeAtom, degree: int, hamiltonian: Reals) -> Iterator[Reals]:
    """The first two states above the core in the atom's potential plus r^2 / 2."""
    above = max(degree - atom.degrees[atom.valence > 0].max(initial=0), 0)
    if above < len(_CONFINED):
        core = int(np.sum((atom.degrees == degree) & (atom.valence < atom.occupations)))
        well = atom.mesh.matrix(atom.mesh.radii**2 / 2 / atom.scale**4)
        _, states = atom.mesh.states(hamiltonian + well, core + 2)
        states *= atom.scale  # Stiffer shells yield less.
        yield np.sqrt(_CONFINED[above]) * states[:, -2]
        yield np.sqrt(_CONFINED[above] / _SECOND_STATE) * states[:, -1]


def _perturbations(atom: FreeAtom) -> Iterator[tuple[int, Reals]]:
    """Multipole degree and potential: each valence shell's Coulomb and exchange potentials."""
    mesh, radii = atom.mesh, atom.mesh.radii
    squares = (mesh.values @ atom.orbitals) ** 2
    radial = squares @ atom.occupations + 1e-12
    exchange = np.cbrt(3 / np.pi * radial / (4 * np.pi * radii**2)) / (3 * radial)
    for shell in np.flatnonzero(atom.valence):
        charge = min(_MOVED, atom.occupations[shell] / 2) * squares[:, shell]
        for multipole in (0, 1, 2, 4)[: 2 + atom.degrees[shell]]:
            regular = (radii / (radii + 1 / mesh.charge)) ** multipole
            yield multipole, mesh.coulomb(charge, radii, multipole)
            yield multipole, exchange * charge * regular


def _perturbed(
    atom: FreeAtom, degree: int, hamiltonian: Reals, perturbations: list[tuple[int, Reals]]
) -> Iterator[Reals]:
    """First-order changes, in one degree, of every occupied shell."""
    mesh, least_gap = atom.mesh, _LEAST_GAP / atom.scale**2
    energies, states = mesh.states(hamiltonian)
    filled = int(np.sum(atom.degrees == degree))
    energies, states = energies[filled:], states[:, filled:]
    for shell, own in enumerate(atom.degrees):
        orbital = mesh.weights * (mesh.values @ atom.orbitals[:, shell])
        gaps = np.maximum(energies - atom.eigenvalues[shell], least_gap)
        for multipole, potential in perturbations:
            if (
                abs(own - multipole) <= degree <= own + multipole
                and (own + multipole + degree) % 2 == 0
            ):
                source = states.T @ (mesh.values.T @ (potential * orbital))
                yield np.sqrt(atom.occupations[shell] / (multipole + 1)) * (
                    states @ (source / gaps)
                )
