"""Sharp enrichments of the potential: r^l Y_lm exp(-alpha r^2) on the nuclei.

They join the Poisson equation through its Schur complement. Gaussians and modes are both sums of
products of 1D functions, and so is 1 / (x + y + z) as a sum of exponentials. Every matrix element
is therefore made of 1D integrals, and none has a quadrature error.
"""

from typing import NamedTuple, Self

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.atoms.species import Species
from cusp_engine.parallel.team import Team
from cusp_engine.space.centred import CentredFunctions, Shells
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.spectral.harmonics import solid_harmonics
from cusp_engine.spectral.line import Line
from cusp_engine.spectral.polynomials import gauss
from cusp_engine.support.arrays import Integers, Reals, starts_of

# Even-tempered exponents in 1 / bohr^2, from about the sharpest that the mesh resolves.
_WIDEST, _RATIO = 3.0, 3.0
_TAIL = 22.0  # A Gaussian ends at exp(-this), which is 3e-10.
_LARGEST = (1.0, 0.4, 0.2, 0.02, 0.02)  # Exponents over Z^2, by degree.
_RESOLVED = 1e-7  # The mesh already holds a function of which it lacks less than this.


class _Factors(NamedTuple):
    """1D functions t^power exp(-t^2), t = sqrt(exponent) (x - centre of atom)."""

    atoms: Integers
    exponents: Reals
    powers: Integers

    def at(self, scaled: Reals) -> Reals:
        """Their polynomial, and that of their slope, at t; the function is the last index."""
        value = scaled**self.powers
        lower = self.powers * scaled ** np.maximum(self.powers - 1, 0)
        return np.array([value, np.sqrt(self.exponents) * (lower - 2 * scaled * value)])


def _shells(species: Species, scales: Reals, sharpness: float) -> list[tuple[float, int]]:
    """Exponents and degrees, the widest first; degrees past 2 only for open d and f shells.

    scales: of the cells around the species' atoms. Smaller cells leave sharper functions to add.
    """
    highest = 4 if species.degrees[np.isinf(species.significance)].max() > 1 else 2
    charge = max(species.charge, 3)  # Even hydrogen gets the widest s and p.
    widest, sharpness = _WIDEST / scales.max() ** 2, sharpness / scales.min() ** 2
    return [
        (exponent, degree)
        for exponent in (widest * _RATIO ** np.arange(9)).tolist()
        for degree in range(highest + 1)
        if exponent < min(sharpness, _LARGEST[degree] * charge**2)
    ]


def _tabulate(species: Species, shells: list[tuple[float, int]]) -> Shells:
    exponents, degrees = np.reshape(shells, (-1, 2)).T
    scaled = np.sqrt(exponents) * species.knots[:, None]
    values = scaled**degrees * np.exp(-(scaled**2)) * (scaled**2 < _TAIL)
    slopes = values * (degrees - 2 * scaled**2) / species.knots[:, None]
    return Shells(
        degrees.astype(int), np.sqrt(_TAIL / exponents), np.array([values, slopes, 0 * values])
    )


class Gaussians:
    """Each is a sum of Cartesian terms, and each term a product of three factors."""

    @classmethod
    def around(
        cls, quadrature: Quadrature, lines: list[Line], own: slice, nuclei: Nuclei, sharpness: float
    ) -> Self | None:
        """Those with exponents below `sharpness`, if any. `own`: this rank's modes along x."""
        shells = [
            _shells(species, nuclei.scales[nuclei.kinds == kind], sharpness)
            for kind, species in enumerate(nuclei.species)
        ]
        return cls(quadrature, lines, own, nuclei, shells) if any(shells) else None

    def __init__(
        self,
        quadrature: Quadrature,
        lines: list[Line],
        own: slice,
        nuclei: Nuclei,
        shells: list[list[tuple[float, int]]],
    ) -> None:
        self._team, self._own = quadrature.team, own
        tables = [_tabulate(*pair) for pair in zip(nuclei.species, shells, strict=True)]
        self.functions = CentredFunctions(quadrature, nuclei, tables)
        numbers: dict[tuple[int, float, int], int] = {}
        terms, blocks = [], []
        for atom, kind in enumerate(nuclei.kinds):
            for exponent, degree in shells[kind]:
                harmonics = solid_harmonics(degree)
                powers = np.argwhere(harmonics.any(axis=0))
                blocks.append(harmonics[:, *powers.T])
                terms += [
                    [numbers.setdefault((atom, exponent, power), len(numbers)) for power in triple]
                    for triple in powers.tolist()
                ]
        self._terms, factors = (
            np.array(terms).T,
            _Factors(*map(np.array, zip(*numbers, strict=True))),
        )
        spherical = np.zeros((self.functions.count, len(terms)))
        corner = np.zeros(2, int)
        for block in blocks:
            spherical[tuple(map(slice, corner, corner + block.shape))] = block
            corner += block.shape
        centres = nuclei.centres.T
        self._modal = [
            _against_modes(self._team, line, factors, x)
            for line, x in zip(lines, centres, strict=True)
        ]
        whole, resolved = (
            spherical @ m @ spherical.T for m in self._matrices(lines, factors, centres)
        )
        self._inverse = self._team.agree(
            lambda: _pseudo_inverse(whole - resolved, np.diag(whole)), len(whole)
        )
        self._spherical = spherical

    def _matrices(self, lines: list[Line], factors: _Factors, centres: Reals) -> Reals:
        """The terms' stiffness K, and its part K_ec K_cc^-1 K_ce that the mesh resolves."""
        spectra = [line.modes[0] for line in lines]
        times, weights = _reciprocal_sum(sum(s[0] for s in spectra), sum(s[-1] for s in spectra))
        count = self._terms.shape[1]
        matrices, atoms = np.zeros((2, count, count)), factors.atoms[self._terms[0]]
        first_factor = starts_of(np.bincount(factors.atoms))
        for atom in sorted(set(atoms.tolist()))[self._team.rank :: self._team.size]:
            rows, start = np.flatnonzero(atoms == atom), first_factor[atom]
            own, columns = slice(start, first_factor[atom + 1]), slice(rows[-1] + 1)
            exact, decayed = [], []
            for terms, modal, spectrum, x in zip(
                self._terms, self._modal, spectra, centres, strict=True
            ):
                pairs = (slice(None), terms[rows, None] - start, terms[columns])
                exact.append(_against_factors(factors, own, x)[pairs])
                # [value or slope on the left and on the right, left, right, time]
                left = modal[:, own, :, None] * np.exp(-np.outer(spectrum, times))
                both = modal[None, :, None, : own.stop] @ left[:, None]
                decayed.append(both.reshape(4, *both.shape[2:])[pairs])
            (mx, kx), (my, ky), (mz, kz) = exact
            matrices[0, rows, columns] = (kx * my + mx * ky) * mz + mx * my * kz
            # Of the product of three factors, the part with one slope on each side.
            x, y, z = decayed
            total = (x[0] * y[3] + x[1] * y[2] + x[2] * y[1] + x[3] * y[0]) * z[0] + x[0] * y[
                0
            ] * z[3]
            total += (x[0] * y[1] + x[1] * y[0]) * z[2] + (x[0] * y[2] + x[2] * y[0]) * z[1]
            matrices[1, rows, columns] = total @ weights
        lower = np.tril(self._team.sum(matrices))
        return np.asarray(lower + np.tril(lower, -1).transpose(0, 2, 1))

    def enrich(self, source: Reals, modes: Reals, potential: Reals) -> Reals:
        """Add the Gaussians' part to `potential`, and return its K_ce, which the modes give up.

        modes: (own x, y, z), the solution without Gaussians for `source` at the points.
        """
        (x, y, z), (mx, kx) = self._terms, self._modal[0][..., self._own]
        (my, ky), (mz, kz) = self._modal[1][:, y], self._modal[2][:, z]
        shape, plane = modes.shape[1:], modes.shape[1] * modes.shape[2]
        groups = [np.flatnonzero(x == factor) for factor in range(len(mx))]
        coupled, batches = np.zeros(len(x)), [slice(k, k + 32) for k in range(0, len(mx), 32)]
        for batch in batches:
            planes = (np.stack([mx[batch], kx[batch]], 1) @ modes.reshape(-1, plane)).reshape(
                -1, 2, *shape
            )
            for own, (value, slope) in zip(groups[batch], planes, strict=True):
                across = (my[own] @ slope + ky[own] @ value) * mz[own] + (my[own] @ value) * kz[own]
                coupled[own] = across.sum(axis=1)
        residual = self.functions.moments(source) - self._spherical @ self._team.sum(coupled)
        self.amplitudes = self._inverse @ residual
        self.functions.add_sum(self.amplitudes, potential)
        weights, given_up = (
            (self.amplitudes @ self._spherical)[:, None],
            np.zeros((len(modes), plane)),
        )
        for batch in batches:
            planes = np.empty((2, len(groups[batch]), *shape))
            for index, own in enumerate(groups[batch]):
                value, slope = (my[own] * weights[own]).T, (ky[own] * weights[own]).T
                planes[:, index] = value @ mz[own], value @ kz[own] + slope @ mz[own]
            given_up += np.vstack([kx[batch], mx[batch]]).T @ planes.reshape(-1, plane)
        return given_up.reshape(modes.shape)


def _against_modes(team: Team, line: Line, factors: _Factors, centres: Reals) -> Reals:
    """(2, factors, modes): the integrals of factor times mode, and of their slopes."""
    out, (places, weights) = np.zeros((2, len(factors.atoms), line.size - 2)), gauss(12)
    bells = sorted(set(zip(factors.atoms.tolist(), factors.exponents.tolist(), strict=True)))
    for atom, exponent in bells[team.mine(len(bells))]:
        own = np.flatnonzero((factors.atoms == atom) & (factors.exponents == exponent))
        root, centre = np.sqrt(exponent), centres[atom]
        ends = centre + np.linspace(-6, 6, 7) / root
        ends = np.sort(
            np.append(ends, line.edges[(line.edges > ends[0]) & (line.edges < ends[-1])])
        )
        points = (ends[:-1, None] + np.diff(ends)[:, None] * places).ravel()
        scaled = root * (points - centre)
        bell = (np.diff(ends)[:, None] * weights).ravel() * np.exp(-(scaled**2))
        for part, values in enumerate(_Factors._make(f[own] for f in factors).at(scaled[:, None])):
            out[part, own] = (values.T * bell) @ line.evaluate(points, part) @ line.modes[1]
    return team.sum(out)


def _against_factors(factors: _Factors, own: slice, centres: Reals) -> Reals:
    """(2, own factors, factors up to those): the same integrals, exact by Gauss and Hermite."""
    left = _Factors._make(field[own, None] for field in factors)
    right = _Factors._make(field[: own.stop] for field in factors)
    total, apart = left.exponents + right.exponents, centres[right.atoms] - centres[left.atoms]
    nodes, weights = np.polynomial.hermite.hermgauss(7)
    points = right.exponents * apart / total + nodes[:, None, None] / np.sqrt(total)
    products = left.at(np.sqrt(left.exponents) * points)
    products = products * right.at(np.sqrt(right.exponents) * (points - apart))
    height = np.exp(-left.exponents * right.exponents * apart**2 / total) / np.sqrt(total)
    return np.asarray(np.tensordot(products, weights, (1, 0)) * height)


def _reciprocal_sum(least: float, most: float) -> tuple[Reals, Reals]:
    """Times and weights with 1 / x = sum of weight exp(-time x), to 1e-10 from least to most."""
    step = 0.38
    logs = np.arange(-3.2, np.log(25 * most / least), step)
    # t = exp(s - exp(-s)) crowds the trapezoid rule's nodes towards zero doubly exponentially.
    times = np.exp(logs - np.exp(-logs)) / most
    return times, step * times * (1 + np.exp(-logs))


def _pseudo_inverse(schur: Reals, diagonal: Reals) -> Reals:
    scales = 1 / np.sqrt(diagonal)
    values, vectors = np.linalg.eigh(schur * np.outer(scales, scales))
    vectors = scales[:, None] * vectors[:, values > _RESOLVED]
    return np.asarray((vectors / values[values > _RESOLVED]) @ vectors.T)
