"""The spherical, unpolarised Kohn-Sham atom or cation."""

from dataclasses import dataclass

import numpy as np

from cusp_engine.atoms.configurations import Shells, configuration
from cusp_engine.atoms.radial_mesh import RadialMesh
from cusp_engine.support.arrays import Integers, Reals
from cusp_engine.xc import Functional

# In hartree: a shell takes part in bonds if above the first, or within the second of the highest.
_VALENCE, _VALENCE_WIDTH = -1.0, 0.5
_ION_VALENCE = 1.5  # Or, as an ion's levels are far apart, above this multiple of the highest.
_OUTSIDE_CHARGE = 1e-3  # Beyond an atom's radius.
# In bohr: the radius of a typical atom, and the least that does well on such an atom's cells.
_USUAL_RADIUS, _LEAST_USUAL_RADIUS = 5.0, 3.5
_TAIL = 1e-4  # In electrons / bohr^3: beyond the reach of the enrichments, for most elements.
_THOMAS_FERMI = 0.6  # Tietz's screening function is 1 / (1 + this Z^(1/3) r)^2.
# Anderson's mixing, with which all elements converge; the residual is in hartree, over Z.
_DAMPING, _DEPTH, _MOST_STEPS, _CONVERGED = 0.4, 7, 300, 1e-9


@dataclass(frozen=True)
class FreeAtom:
    """Shells are in order of angular momentum, then of energy."""

    mesh: RadialMesh
    energy: float
    potential: Reals  # at mesh.radii, the nucleus included
    degrees: Integers
    occupations: Reals
    eigenvalues: Reals
    orbitals: Reals  # (nodes, shells) of u = r R

    @property
    def highest_level(self) -> float:
        """Of those that are occupied; or a bare nucleus's lowest."""
        return float(self.eigenvalues[self.occupations > 0].max(initial=self.eigenvalues[0]))

    @property
    def radius(self) -> float:
        """What holds all but a thousandth of an electron; or of a bare nucleus's 1s shell."""
        bare = not self.occupations.any()
        return self.radius_of(self.occupations + bare)

    def radius_of(self, occupations: Reals) -> float:
        mesh = self.mesh
        inside = np.cumsum(mesh.weights * ((mesh.values @ self.orbitals) ** 2 @ occupations))
        outside = _OUTSIDE_CHARGE * min(occupations.sum(), 1)
        return float(np.interp(occupations.sum() - outside, inside, mesh.radii))

    @property
    def scale(self) -> float:
        """The size of a small ion over that of a typical atom, and 1 for any other."""
        small = self.occupations.sum() < self.mesh.charge and self.radius < _LEAST_USUAL_RADIUS
        return self.radius / _USUAL_RADIUS if small else 1.0

    @property
    def valence(self) -> Reals:
        """The occupations of the valence shells, and zero for the others."""
        highest = self.highest_level
        lowest = min(_VALENCE, highest - _VALENCE_WIDTH, _ION_VALENCE * highest)
        return self.occupations * (self.eigenvalues > lowest)


def spherical_xc(
    functional: Functional, density: Reals, slope: Reals
) -> tuple[Reals, Reals, Reals]:
    """Energy per volume, and its derivatives by the density and by the density's slope."""
    parts = np.array([density, slope, 0 * slope, 0 * slope])[
        None, : 4 if functional.gradient else 1
    ]
    energy, field = functional.evaluate(parts)
    return energy, field[0, 0], field[0, 1] if functional.gradient else 0 * slope


def solve_atom(
    charge: int,
    functional: Functional,
    tail: Functional | None = None,
    shells: Shells | None = None,
) -> FreeAtom:
    """Iterate with Anderson's mixing of the screening potential, from a Thomas-Fermi-like one.

    `tail` takes the functional's place where the density is thin. Without `shells` the atom is
    neutral. Raises ArithmeticError.
    """
    mesh, shells = RadialMesh(charge), shells or tuple(map(tuple, configuration(charge)))
    radii, weights = mesh.radii, mesh.weights
    occupations = np.concatenate(shells).astype(float)
    nucleus, area = -charge / radii, 4 * np.pi * radii**2

    def occupied(potential: Reals) -> tuple[Reals, Reals]:
        found = [mesh.states(mesh.kinetic(n) + potential, len(s)) for n, s in enumerate(shells)]
        return np.concatenate([e for e, _ in found]), np.hstack([u for _, u in found])

    others = max(occupations.sum() - 1, 0)
    screened = others * (1 - (1 + _THOMAS_FERMI * np.cbrt(charge) * radii) ** -2) / radii
    field = np.array([screened, 0 * radii])
    inputs: list[Reals] = []
    residuals: list[Reals] = []
    for _ in range(_MOST_STEPS):
        eigenvalues, orbitals = occupied(mesh.matrix(nucleus + field[0], field[1]))
        values = mesh.values @ orbitals
        radial = values**2 @ occupations
        slope = 2 * (values * (mesh.slopes @ orbitals - values / radii[:, None])) @ occupations
        hartree = mesh.coulomb(radial, radii)
        parts = np.array(spherical_xc(functional, radial / area, slope / area))
        if tail:
            share = 1 / (1 + (radial / area / _TAIL) ** 2)
            parts += share * (np.array(spherical_xc(tail, radial / area, slope / area)) - parts)
        xc, potential, flux = parts
        residual = np.array([hartree + potential, flux]) - field
        measured = (residual * np.sqrt(weights * radial)).ravel()
        if not np.isfinite(measured).all():
            raise ArithmeticError(f"the free atom of charge {charge} broke down")
        if np.linalg.norm(measured) < _CONVERGED * charge:
            break
        inputs = [*inputs[-_DEPTH:], field + _DAMPING * residual]
        residuals = [*residuals[-_DEPTH:], measured]
        steps = np.array(residuals[:-1]).reshape(-1, len(measured)) - measured
        shares = np.linalg.lstsq(steps.T, -measured, rcond=1e-10)[0]
        field = np.tensordot(np.append(shares, 1 - shares.sum()), inputs, 1)
    else:
        raise ArithmeticError(f"the free atom of charge {charge} did not converge")
    counted = radial * (field[0] - hartree / 2) + slope * field[1] - xc * area
    energy = float(occupations @ eigenvalues - weights @ counted)
    # Enrichments need the potential point by point, and orbitals that belong to exactly that one.
    divergence = mesh.interpolate(radii**2 * field[1], radii, 1) / radii**2
    local = nucleus + field[0] - divergence
    eigenvalues, orbitals = occupied(mesh.matrix(local))
    degrees = np.repeat(np.arange(len(shells)), [len(shell) for shell in shells])
    return FreeAtom(mesh, energy, local, degrees, occupations, eigenvalues, orbitals)
