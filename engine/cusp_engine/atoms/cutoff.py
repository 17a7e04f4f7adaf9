"""How far enrichment functions reach."""

from typing import NamedTuple

import numpy as np

from cusp_engine.arrays import Reals


class Cutoff(NamedTuple):
    """Where valence functions fade, in bohr, and the wavenumber up to which the mesh resolves.

    With `paper`, the radii are instead the paper's own, shell by shell.
    """

    inner: float
    outer: float
    wavenumber: float
    paper: bool = False


def smooth_step(radii: Reals, inner: float, outer: float) -> tuple[Reals, Reals, Reals]:
    """The paper's h, 1 up to `inner` and 0 from `outer` on, and its first two derivatives.

    h = e^(-1/x) / (e^(-1/x) + e^(-1/(1 - x))), with x falling from 1 to 0.
    """
    width = outer - inner
    x = np.clip((outer - radii) / width, 2e-3, 1 - 2e-3)
    step = 1 / (1 + np.exp(1 / x - 1 / (1 - x)))
    rate, bend = 1 / x**2 + 1 / (1 - x) ** 2, 2 / (1 - x) ** 3 - 2 / x**3
    bell = step * (1 - step) * (radii < outer)
    return (
        step * (radii < outer),
        -bell * rate / width,
        bell * ((1 - 2 * step) * rate**2 + bend) / width**2,
    )
