"""Mixing that goes downhill in the free energy, and so ends in a minimum and not on a saddle.

A step's output y = (density, restrained occupations A) minimises the energy in the input's
potential, so the gradient of the Kohn-Sham free energy there is known:

    g = (V[output] - V[input], -stiffness (A_output - A_input))

With the earlier steps' changes dy and dg it gives the model F = g . dy + dy . dg / 2. The next
input minimises that plus Anderson's squared residual, with negative curvatures taken as positive,
within a trust radius. Anderson's method alone climbs to saddles, and in open d and f shells it
gets caught where the residual is small but has no zero.

Lengths are in the metric's hartree^(1/2). The constants were tuned on 3d and 4f atoms and dimers;
`benchmarks/run.py open_shells` shows their effect.
"""

from collections.abc import Callable

import numpy as np

from cusp_engine.scf.history import History, Metric, Mixed, bordered
from cusp_engine.scf.mixer import Slope
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.support.arrays import Reals

_DEPTH = 12
_RESIDUAL_WEIGHT = 0.5  # It decides the stiff modes, on which both agree, and none of the soft.
_THIRD_ORDER = 2.0  # The model's error at an earlier step, over the cube of its distance.
_FLATTEST = 2e-3  # The least curvature assumed.
_WIDEST, _NARROWEST = 0.25, 0.025  # The trust radius; the first moves about half an electron.
_SHRINK, _GROW = 0.7, 1.3
_NOISE = 0.1  # Of the squared residual: a change of energy that means nothing.
_DEPENDENT = 1e-6  # Above the rounding of single precision.

_Gradient = tuple[Reals, Reals]  # by the density, the weights included; and by A


class Descent:
    def __init__(self, metric: Metric, quadrature: Quadrature) -> None:
        self._metric, self._quadrature = metric, quadrature
        self.restart()

    @property
    def fresh(self) -> bool:
        return self._history.last is None

    def restart(self) -> None:
        self._history = History(self._metric, _DEPTH)
        self._lengths = self._curvatures = np.zeros((0, 0))
        self._slopes = np.zeros(0)
        self._gradient: _Gradient | None = None
        self._radius, self._energy, self._lowest = _WIDEST, np.inf, np.inf
        self.descended, self.expected_gain = False, 0.0

    def mix(
        self, current: Mixed, residual: Mixed, damping: float, slope: Callable[[], Slope]
    ) -> Mixed:
        history, (energy, potential) = self._history, slope()
        history.add(current, residual)
        gradient = potential * self._quadrature.weights, -residual.restrained
        square, shares = self._metric.square(residual), np.zeros(0)
        noise = _NOISE * square
        if self._gradient:
            slopes = self._along(gradient, slice(None))
            before = np.append(self._slopes, self._along(self._gradient, slice(-1, None)))
            self._curvatures = bordered(self._curvatures, slopes - before[-len(slopes) :])
            row = self._metric.products(history.inputs[-1], history.inputs)
            self._slopes, self._lengths = slopes, bordered(self._lengths, row)
            factor = _SHRINK if energy > self._energy + noise else _GROW
            self._radius = min(max(factor * self._radius, _NARROWEST), _WIDEST)
            # A large residual is sloshing charge, and the step that caused it has to be undone.
            radius = square**0.5 if square > _WIDEST**2 else self._radius
            products = self._metric.products(residual, history.residuals)
            shares = self._quadrature.team.agree(lambda: self._minimise(products, radius))
        self.descended = energy < self._lowest - noise
        self.expected_gain = abs(float(shares @ self._slopes)) / 2
        self._gradient, self._energy, self._lowest = gradient, energy, min(energy, self._lowest)
        return history.extrapolate(shares, damping)

    def _along(self, gradient: _Gradient, which: slice) -> Reals:
        """gradient . dy, for those changes."""
        (weighted, restrained), history = gradient, self._history
        pairs = list(zip(history.inputs[which], history.residuals[which], strict=True))
        own = np.array([np.vdot(weighted, x.spins + r.spins) for x, r in pairs])
        shared = [restrained @ (x.restrained + r.restrained) for x, r in pairs]
        return np.asarray(self._quadrature.team.sum(own) + shared)

    def _minimise(self, products: Reals, radius: float) -> Reals:
        """The shares of the changes to take back; `products` are theirs with the residual."""
        lengths, count = self._lengths, len(products)
        # Step i lies the changes from i on before the last one, and has the weight s_i - s_(i-1).
        back, weights = np.triu(np.ones((count, count))), np.eye(count) - np.eye(count, k=-1)
        distances = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", back, lengths, back)))
        doubt = weights.T @ (_THIRD_ORDER * distances[:, None] ** 3 * weights)
        scales = 1 / np.sqrt(np.abs(np.diag(lengths)) + 1e-300)
        sizes, vectors = np.linalg.eigh(lengths * np.outer(scales, scales))
        basis = (
            scales[:, None] * vectors[:, sizes > _DEPENDENT] / np.sqrt(sizes[sizes > _DEPENDENT])
        )
        # Curvatures are judged against the penalties, which outweigh them where they are noise.
        penalty = basis.T @ (_RESIDUAL_WEIGHT * self._history.gram + doubt) @ basis
        sizes, vectors = np.linalg.eigh(penalty)
        roots = np.sqrt(np.maximum(sizes, 0) + _FLATTEST)
        scaled = basis @ vectors / roots
        curvatures, modes = np.linalg.eigh(scaled.T @ self._curvatures @ scaled)
        modes = (vectors * roots) @ modes
        stiffnesses, modes = np.linalg.eigh((modes * (1 + np.abs(curvatures))) @ modes.T)
        slopes = (self._slopes + _RESIDUAL_WEIGHT * products) @ basis @ modes
        # Levenberg's shift, for which the step is as long as the radius.
        shifts = np.append(0, np.geomspace(_FLATTEST / 10, 1e3, 60))
        steps = np.linalg.norm(slopes / (stiffnesses + shifts[:, None]), axis=1)
        shift = np.interp(-radius, -steps, shifts)
        return np.asarray(basis @ modes @ (slopes / (stiffnesses + shift)))
