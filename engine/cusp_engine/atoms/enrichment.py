"""Compact radial enrichments g = h (R - s).

The mesh has to supply R - g. With s = 0 that is the tail which the cutoff h removed, and h must be
wide. Here s = r^l times a polynomial in r^2, fitted so that R - g is as smooth as can be, which
lets h end sooner. A core shell that dies out by itself is simply cut where it has.

A radial function is (3, radii): R, dR/dr and r T R, with T = -Laplacian / 2 in its degree.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cusp_engine.atoms.cutoff import Cutoff, gentle_step, smooth_step
from cusp_engine.atoms.free_atom import FreeAtom
from cusp_engine.atoms.responses import responses, unresolved
from cusp_engine.support.arrays import Reals

_DEAD = 3e-5  # Where |r R| has fallen to this, cutting a shell costs about 1e-7 hartree.
REACH = 5.0  # Of a fitted shell, in bohr.
# The polynomial s, and the wavenumber above which it smooths: what the lowest rung resolves.
_FIT_TERMS, _FIT_WAVENUMBER = 5, 3.5
_CORE_STEP = 1.3  # Where a core shell's cutoff ends, over where it starts; empirical.


class Shell(NamedTuple):
    degree: int
    reach: float
    significance: float  # Infinite if occupied, or one of an ion's lowest empty shells.
    whole: Reals  # R
    compact: Reals  # g
    fitted: bool


def enrichment_shells(
    atom: FreeAtom, local: FreeAtom, cutoff: Cutoff, radii: Reals
) -> Iterator[Shell]:
    """The occupied shells in the atom's order, then the responses; tabulated at `radii`.

    The responses are those of `local`, the same atom in the LDA. A gradient functional's potential
    is too rough for them to be differentiated twice.
    """
    mesh = atom.mesh
    values, slopes, bends = (mesh.table(radii, derivative) for derivative in range(3))
    measure = functools.cache(lambda n, scale: unresolved(mesh, n, _FIT_WAVENUMBER / scale))
    potential = mesh.interpolate(mesh.radii * atom.potential, radii) / radii

    def tabulate(vector: Reals, kinetic: Reals) -> Reals:
        radial = values @ vector / radii
        return np.array([radial, (slopes @ vector - radial) / radii, kinetic])

    def fitted(degree: int, significance: float, vector: Reals, whole: Reals) -> Shell:
        # A small ion's own shells stay whole: undoing their cutoff would cost Z^2 times more.
        scale = 1.0 if np.isinf(significance) else local.scale
        reach = scale * REACH
        terms = _polynomials(degree, radii, reach)
        smooth = terms @ _fit(atom, degree, vector, measure(degree, scale), reach)
        compact = _cut(whole - smooth, radii, gentle_step(radii, 0.0, reach))
        return Shell(degree, reach, significance, whole, compact, True)

    for index, (degree, vector) in enumerate(zip(atom.degrees, atom.orbitals.T, strict=True)):
        whole = tabulate(vector, (atom.eigenvalues[index] - potential) * (values @ vector))
        if cutoff != "fitted":
            inner, outer = _paper_radii(atom, index)
        else:
            inner = mesh.radii[np.abs(mesh.values @ vector) > _DEAD][-1]
            outer = _CORE_STEP * inner
        if cutoff != "fitted" or outer < REACH:
            compact = _cut(whole, radii, smooth_step(radii, inner, outer))
            yield Shell(degree, outer, np.inf, whole, compact, False)
        else:
            yield fitted(degree, np.inf, vector, whole)
    for degree, significance, vector in () if cutoff != "fitted" else responses(local):
        kinetic = (degree * (degree + 1) * (values @ vector) / radii**2 - bends @ vector) / 2
        yield fitted(degree, significance, vector, tabulate(vector, kinetic))


def _cut(function: Reals, radii: Reals, cutoff: tuple[Reals, Reals, Reals]) -> Reals:
    (value, slope, kinetic), (step, rise, bend) = function, cutoff
    kinetic = step * kinetic - radii * (rise * slope + bend * value / 2) - rise * value
    return np.array([step * value, step * slope + rise * value, kinetic])


def _polynomials(degree: int, radii: Reals, scale: float) -> Reals:
    """(3, radii, terms) of (r / scale)^(l + 2k)."""
    powers = degree + 2 * np.arange(_FIT_TERMS)
    values = (radii[:, None] / scale) ** powers
    over = values / radii[:, None]
    return np.array(
        [values, powers * over, (degree * (degree + 1) - powers * (powers + 1)) / 2 * over]
    )


def _fit(atom: FreeAtom, degree: int, vector: Reals, measure: Reals, reach: float) -> Reals:
    """Coefficients of s that leave the least unresolved kinetic energy in (1 - h) R + h s."""
    mesh = atom.mesh
    step = gentle_step(mesh.radii, 0.0, reach)[0]
    terms = (step * mesh.radii)[:, None] * _polynomials(degree, mesh.radii, reach)[0]
    columns = np.column_stack([terms, (1 - step) * (mesh.values @ vector)])
    projected = np.linalg.solve(mesh.mass, mesh.values.T @ (mesh.weights[:, None] * columns))
    rough = measure @ projected
    return np.asarray(np.linalg.lstsq(rough[:, :-1], -rough[:, -1])[0])


def _paper_radii(atom: FreeAtom, shell: int) -> tuple[float, float]:
    """r0 to 3 r0: r0 holds all but 1e-6 of the 1s shell, and is any other's last extremum."""
    mesh, radii = atom.mesh, atom.mesh.radii
    values = mesh.values @ atom.orbitals[:, shell]
    if shell == 0:
        inner = min(radii[np.cumsum(mesh.weights * values**2) > 1 - 1e-6][0], 3.0)
    else:
        slope = mesh.slopes @ atom.orbitals[:, shell] - values / radii
        inner = radii[1:][(slope[1:] * slope[:-1] < 0) & (np.abs(values[1:]) > 1e-2)][-1]
    return float(inner), 3 * float(inner)
