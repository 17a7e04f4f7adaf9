"""Every functional's energy and derivatives against libxc, as PySCF ships it."""

from typing import get_args

import numpy as np
import pytest
from pyscf.dft.numint import NumInt

from cusp_engine.xc import FUNCTIONALS
from cusp_schema.job import Functional

LIBXC = {
    "lda": "LDA_X,LDA_C_PZ",
    "lda-vwn": "LDA_X,LDA_C_VWN",
    "lda-pw92": "LDA_X,LDA_C_PW",
    "pbe": "GGA_X_PBE,GGA_C_PBE",
}
each_functional = pytest.mark.parametrize("name", get_args(Functional))


def densities(name, spins, count=10_000):
    """From a tail's to a heavy core's, with reduced gradients up to about 5."""
    random = np.random.default_rng(spins)
    values = 10 ** random.uniform(-7, 5, count) * 10 ** random.uniform(-2, 0, (spins, 1, count))
    slopes = random.normal(size=(spins, 3, count)) * 10 ** random.uniform(-2, 1, count)
    both = np.concatenate([values, slopes * values ** (4 / 3)], axis=1)
    return both[:, : FUNCTIONALS[name].parts].copy()


def libxc(name, density):
    kind = "GGA" if name == "pbe" else "LDA"
    each, field = NumInt().eval_xc_eff(LIBXC[name], density.squeeze(), deriv=1, xctype=kind)[:2]
    return each * density[:, 0].sum(axis=0), field.reshape(density.shape)


@each_functional
@pytest.mark.parametrize("spins", [1, 2])
def test_energy_and_derivatives(name, spins):
    density = densities(name, spins)
    (energy, field), expected = FUNCTIONALS[name].evaluate(density), libxc(name, density)
    np.testing.assert_allclose(energy, expected[0], rtol=1e-9)
    # The cap on PBE's potential of an absent spin leaves a trace at any polarisation.
    capped = (name, spins) == ("pbe", 2)
    np.testing.assert_allclose(field, expected[1], rtol=2e-6 if capped else 1e-7, atol=1e-10)


@each_functional
def test_full_polarisation(name):
    density = densities(name, 2)
    density = density[..., density[0, 0] > 1e-3] * np.array([1, 0])[:, None, None]
    (energy, field), expected = FUNCTIONALS[name].evaluate(density), libxc(name, density)
    # Each code keeps the empty spin's density, and zeta, off their limits in a way of its own.
    np.testing.assert_allclose(energy, expected[0], rtol=1e-5)
    np.testing.assert_allclose(field[0], expected[1][0], rtol=1e-4, atol=1e-6)
    assert np.isfinite(field).all()


@each_functional
@pytest.mark.parametrize("spins", [1, 2])
def test_vacuum_and_a_mixers_negative_density_have_no_energy(name, spins):
    density = np.full((spins, FUNCTIONALS[name].parts, 3), 1e-9)
    density[:, 0] = [0, 1e-300, -1e-6]
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        energy, field = FUNCTIONALS[name].evaluate(density)
    assert not energy.any()
    assert not field.any()
