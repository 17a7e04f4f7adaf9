"""Functionals point by point: against PySCF's own use of libxc, and against differences."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pyscf.dft import libxc as pyscf_libxc
from pyscf.dft.numint import NumInt

from cusp_engine.support.errors import CalculationError
from cusp_engine.xc import Functional, libxc
from cusp_engine.xc.catalogue import catalogue
from cusp_engine.xc.closed_form import CLOSED_FORMS
from cusp_schema import functionals

CLOSED = ["lda", "lda-vwn", "lda-pw92", "pbe"]
each_functional = pytest.mark.parametrize(
    "name", [*CLOSED, "svwn-rpa", "blyp", "hcth407", "lda_x+gga_c_pbe"]
)


def densities(name, spins, count=10_000):
    """From a tail's to a heavy core's, with reduced gradients up to about 5."""
    random = np.random.default_rng(spins)
    values = 10 ** random.uniform(-7, 5, count) * 10 ** random.uniform(-2, 0, (spins, 1, count))
    slopes = random.normal(size=(spins, 3, count)) * 10 ** random.uniform(-2, 1, count)
    both = np.concatenate([values, slopes * values ** (4 / 3)], axis=1)
    return both[:, : 4 if functionals.has_gradient(name) else 1].copy()


def by_pyscf(name, density):
    code = "+".join(functionals.libxc_names(name))
    kind = "GGA" if density.shape[1] > 1 else "LDA"
    each, field = NumInt().eval_xc_eff(code, density.squeeze(), deriv=1, xctype=kind)[:2]
    return each * density[:, 0].sum(axis=0), field.reshape(density.shape)


@each_functional
@pytest.mark.parametrize("spins", [1, 2])
def test_energy_and_derivatives(name, spins):
    density = densities(name, spins)
    (energy, field), expected = Functional.named(name).evaluate(density), by_pyscf(name, density)
    np.testing.assert_allclose(energy, expected[0], rtol=1e-9)
    # The cap on PBE's potential of an absent spin leaves a trace at any polarisation.
    capped = (name, spins) == ("pbe", 2)
    np.testing.assert_allclose(field, expected[1], rtol=2e-6 if capped else 1e-7, atol=1e-10)


@each_functional
def test_full_polarisation(name):
    density = densities(name, 2)
    density = density[..., density[0, 0] > 1e-3] * np.array([1, 0])[:, None, None]
    (energy, field), expected = Functional.named(name).evaluate(density), by_pyscf(name, density)
    # Each code keeps the empty spin's density, and zeta, off their limits in a way of its own.
    np.testing.assert_allclose(energy, expected[0], rtol=1e-5)
    np.testing.assert_allclose(field[0], expected[1][0], rtol=1e-4, atol=1e-6)
    assert np.isfinite(field).all()


@each_functional
@pytest.mark.parametrize("spins", [1, 2])
def test_vacuum_and_a_mixers_negative_density_have_no_energy(name, spins):
    density = np.full((spins, 4 if functionals.has_gradient(name) else 1, 3), 1e-9)
    density[:, 0] = [0, 1e-300, -1e-6]
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        energy, field = Functional.named(name).evaluate(density)
    assert not energy.any()
    assert not field.any()


def test_the_closed_forms_serve_every_spelling():
    assert [Functional.named(name).names for name in CLOSED] == list(CLOSED_FORMS)
    assert Functional.named("gga_c_pbe+gga_x_pbe") == Functional.named("pbe")


def test_the_potential_is_the_energys_derivative_where_a_functional_fades():
    functional, random = Functional.named("blyp"), np.random.default_rng(0)
    density = np.geomspace(3e-12, 3e-9, 200) * random.uniform(0.5, 2, (2, 4, 200))
    change = 1e-6 * density * random.normal(size=density.shape)
    slope = (
        functional.evaluate(density + change)[0] - functional.evaluate(density - change)[0]
    ) / 2
    expected = np.einsum("spx,spx->x", functional.evaluate(density)[1], change)
    np.testing.assert_allclose(slope, expected, rtol=1e-4, atol=1e-25)


def test_every_functional_offered_is_finite():
    for own in functionals.available():
        for spins in (1, 2):
            density = densities(own.name, spins, 100)
            density[1:, :, :20] = 0
            energy, potential = Functional.named(own.name).evaluate(density)
            assert np.isfinite(energy).all() and np.isfinite(potential).all(), own.name


def test_the_schemas_catalogue_is_libxcs():
    stored = Path(functionals.__file__).with_name("libxc.json")
    assert json.loads(stored.read_text()) == catalogue()


def test_usual_names_mean_what_they_do_in_pyscf():
    # There "lda" is exchange alone, and "spw92" has the further digits of PW_MOD. Its "kt1" is
    # the same functional in two parts.
    compared = 0
    for name, parts in functionals.USUAL_NAMES.items():
        if name.upper().replace("-", "") in pyscf_libxc.XC_ALIAS and name not in (
            "lda",
            "spw92",
            "kt1",
        ):
            theirs, ours = (sorted(pyscf_libxc.parse_xc(code)[1]) for code in (name, parts))
            assert ours == theirs, name
            compared += 1
    assert compared > 20


@pytest.fixture
def reloading():
    libxc.library.cache_clear()
    yield
    libxc.library.cache_clear()


def test_a_sites_own_library_is_used(reloading, tmp_path, monkeypatch):
    own = shutil.copy(libxc._bundled(), tmp_path / "libxc.so.15")
    monkeypatch.setenv("CUSP_LIBXC", str(own))
    assert libxc.library()._name == str(own)
    assert "gga_x_b88" in libxc.names()


@pytest.mark.parametrize("path", ["/nowhere/libxc.so", "libm.so.6"])
def test_a_library_that_is_none_is_named(path, reloading, monkeypatch):
    monkeypatch.setenv("CUSP_LIBXC", path)
    with pytest.raises(CalculationError, match=f"cannot use {path} as libxc.*CUSP_LIBXC"):
        libxc.library()
