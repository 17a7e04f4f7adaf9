"""Diatomic molecules in the LDA in prolate spheroidal coordinates: a reference without enrichments.

With xi = cosh(mu) and eta, both nuclei lie on the boundary and the volume element cancels their
singularities. An orbital is finite elements in mu times Legendre functions of eta, as in Lehtola,
doi:10.1002/qua.25944. Only 1D polynomials and the functional are shared with the engine.
"""

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.special

from cusp_engine.spectral.line import Line
from cusp_engine.xc import Functional

_WIDTH = 500 * 3.166811563e-6  # kT in hartree


def diatomic_energy(charges, distance, electrons, extent=24.0, cells=6, degree=14):
    """The total energy in Perdew and Zunger's LDA; `electrons` has one count for each spin.

    The wall is `extent` bohr away. Compression leaves levels so weakly bound that 12 costs 1 mHa.
    """
    (first, second), half = charges, distance / 2
    end = np.arccosh(1 + extent / half)
    line = Line(end * np.linspace(0, 1, cells + 1) ** 1.3, 8)
    (mu, along), (eta, across) = line.quadrature(18), scipy.special.roots_legendre(3 * degree + 8)
    xi, along = np.cosh(mu)[:, None], along * np.sinh(mu)
    values, slopes = line.evaluate(mu, 0), line.evaluate(mu, 1)
    stiffness, mass, barrier = (
        (table.T * along * factor) @ table
        for table, factor in ((slopes, 1), (values, 1), (values, np.sinh(mu) ** -2))
    )
    weights, volume = np.outer(along, across), half**3 * (xi**2 - eta**2)
    nuclei = -(first / (xi + eta) + second / (xi - eta)) / half

    def legendre(m, highest):
        table = scipy.special.lpmv(m, np.arange(m, highest + 1), eta[:, None])
        return table / np.sqrt(across @ table**2)

    def matrix(m, field):
        radial, angular = values[:, min(m, 1) : -1], legendre(m, degree)
        inner = np.einsum("xy,ya,yb->xab", weights * field, angular, angular, optimize=True)
        whole = np.einsum(
            "xi,xj,xab->iajb", radial, radial, inner, optimize=["einsum_path", (0, 1), (0, 1)]
        )
        return whole.reshape(radial.shape[1] * angular.shape[1], -1)

    def kinetic(m):
        own, degrees = (slice(min(m, 1), -1),) * 2, np.arange(m, degree + 1.0)
        radial = np.kron((stiffness + m**2 * barrier)[own], np.eye(len(degrees)))
        return half / 2 * (radial + np.kron(mass[own], np.diag(degrees * (degrees + 1))))

    def hartree(density):
        angular, out = legendre(0, 2 * degree + 2), []
        sources = 4 * np.pi / half * values.T @ (weights * volume * density) @ angular
        for n, source in enumerate(sources.T):
            # Outside, the potential is Legendre's Q_n(xi).
            ratio = (n + 1) / (2 * n + 3) / np.cosh(end)
            series = [
                scipy.special.hyp2f1((k + 1) / 2, (k + 2) / 2, k + 1.5, np.cosh(end) ** -2)
                for k in (n, n + 1)
            ]
            operator = stiffness + n * (n + 1) * mass
            operator[-1, -1] += (n + 1) * (np.cosh(end) - ratio * series[1] / series[0])
            out.append(np.linalg.solve(operator, source))
        return values @ np.transpose(out) @ angular.T

    def integral(field):
        return 2 * np.pi * np.sum(weights * volume * field)

    orders, shift = (
        range(1 + (sum(electrons) > 2) + (sum(electrons) > 14) + (sum(electrons) > 50)),
        (first + second) ** 2,
    )
    fixed = [(matrix(m, volume), kinetic(m) + matrix(m, volume * nuclei)) for m in orders]

    def occupy(potential, count):
        """The sum of the levels, and the density."""
        levels, squares, room = [], [], []
        for m, (overlap, bare) in enumerate(fixed):
            shifted = bare + matrix(m, volume * potential) + shift * overlap
            wanted = len(bare) - 3 - count // (3 + 3 * m), len(bare) - 1
            inverse, vectors = scipy.linalg.eigh(overlap, shifted, subset_by_index=wanted)
            shaped = (vectors / np.sqrt(inverse)).T.reshape(len(inverse), -1, degree + 1 - m)
            squares += list((values[:, min(m, 1) : -1] @ shaped @ legendre(m, degree).T) ** 2)
            levels += list(1 / inverse - shift)
            room += [(1 + (m > 0)) * 2 / len(electrons)] * len(inverse)

        def filling(fermi):
            return room * scipy.special.expit((fermi - np.array(levels)) / _WIDTH)

        fermi = scipy.optimize.brentq(lambda f: filling(f).sum() - count, -shift, shift, xtol=1e-14)
        return filling(fermi) @ levels, np.tensordot(filling(fermi), squares, 1) / (2 * np.pi)

    potentials, inputs, residuals = np.zeros((len(electrons), *volume.shape)), [], []
    for _ in range(80):
        solved = [
            occupy(v, n) if n else (0, 0 * v) for v, n in zip(potentials, electrons, strict=True)
        ]
        spins = np.array([density for _, density in solved])
        xc, field = Functional.named("lda").evaluate(spins.reshape(len(spins), 1, -1))
        coulomb = hartree(spins.sum(axis=0))
        energy = sum(total for total, _ in solved) + integral(spins * (coulomb / 2 - potentials))
        energy += integral(xc.reshape(volume.shape)) + first * second / distance
        residual = coulomb + field.reshape(spins.shape) - potentials
        measured = (residual * np.sqrt(weights * volume * spins)).ravel()
        if np.linalg.norm(measured) < 2e-4:
            return float(energy)
        inputs, residuals = [*inputs[-6:], potentials + 0.6 * residual], [*residuals[-6:], measured]
        steps = np.reshape(residuals[:-1], (-1, len(measured))) - measured
        shares = np.linalg.lstsq(steps.T, -measured)[0]
        potentials = np.tensordot(np.append(shares, 1 - shares.sum()), inputs, 1)
    raise ArithmeticError("the reference did not converge")
