"""Small systems, and dense numpy twins of what the kernels compute without matrices."""

import numpy as np
from scipy.special import sph_harm_y

from cusp_engine.atoms.library import load_species
from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.spectral.polynomials import lagrange, lobatto
from cusp_engine.xc import Functional


def nuclei_at(charges, centres):
    elements = sorted(set(charges))
    species = [load_species(charge, Functional.named("lda"), "fitted") for charge in elements]
    return Nuclei(species, np.searchsorted(elements, charges), np.array(centres, float))


def harmonics(degree, vectors):
    """(2l + 1, points): real spherical harmonics, from scipy's complex ones."""
    x, y, z = vectors
    m = np.arange(-degree, degree + 1)[:, None]
    values = sph_harm_y(degree, np.abs(m), np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))
    return np.where(m < 0, values.imag, values.real) * np.where(m, (-1.0) ** m * np.sqrt(2), 1)


def centred(nuclei, shells, points, row=0, slopes=False):
    """(1 or 4, functions, points): R Y_lm, or with row 2 their kinetic images; and the gradient."""
    tables = []
    for kind, centre in zip(nuclei.kinds, nuclei.centres, strict=True):
        species, own, vectors = nuclei.species[kind], shells[kind], points - centre[:, None]
        radii = np.linalg.norm(vectors, axis=0)
        values = species.look_up(own.radial[row], radii).T / radii ** (row == 2)
        rises = species.look_up(own.radial[1], radii).T
        for degree, value, rise in zip(own.degrees, values, rises, strict=True):
            angular = harmonics(degree, vectors)
            parts = [value * angular]
            for axis in range(3 * slopes):
                step = 1e-5 * radii * np.eye(3)[axis, :, None]
                turn = harmonics(degree, vectors + step) - harmonics(degree, vectors - step)
                parts.append((rise * vectors[axis] * angular + value * turn / 2e-5) / radii)
            tables.append(parts)
    return np.concatenate(tables, axis=1)


def cell_points(quadrature):
    """Each cell's number, and the slice of its points."""
    return enumerate(map(slice, quadrature.first_point[:-1], quadrature.first_point[1:]))


def shape_functions(quadrature, cell, points, sizes=None, rule=lobatto):
    """(4, polynomials, points): a cell's tensor-product Lagrange polynomials and their gradient."""
    low, high = quadrature.mesh.boxes[cell]
    sizes = [quadrature.mesh.order + 1] * 3 if sizes is None else sizes

    def factor(axis, derivative):
        width = high[axis] - low[axis]
        places = (points[axis] - low[axis]) / width
        return lagrange(rule(int(sizes[axis]))[0], places, int(derivative)) / width**derivative

    products = [
        np.einsum("pi,pj,pk->ijkp", *(factor(axis, axis == part - 1) for axis in range(3)))
        for part in range(4)
    ]
    return np.reshape(products, (4, -1, points.shape[1]))


def weak_form(left, field, right):
    """The sums over points of V left right + W . grad(left right)."""
    total = (left[0] * field[0]) @ right[0].T
    for part in range(1, len(field)):
        total += (left[part] * field[part]) @ right[0].T + (left[0] * field[part]) @ right[part].T
    return total


def assert_same(ours, twin, tolerance=1e-9):
    """Equal to a fraction of the largest entry."""
    assert np.abs(twin).max() > 0
    np.testing.assert_allclose(ours, twin, rtol=0, atol=tolerance * np.abs(twin).max())
