"""libxc's functionals in three dimensions, against PySCF's atoms in a saturated basis."""

import numpy as np
import pytest
from pyscf import dft, gto

from calculations import assert_accurate, atom, slow, solve
from cusp_schema.functionals import libxc_names

BASIS_ERROR = 3e-6  # Of these even-tempered Gaussians: twice what they miss of NIST's neon.


def by_pyscf(symbol, multiplicity, functional):
    shells = [(0, 0.02 * 1.9 ** np.arange(30)), (1, 0.04 * 1.9 ** np.arange(18) * (symbol != "He"))]
    basis = [[degree, [a, 1.0]] for degree, exponents in shells for a in exponents if a]
    molecule = gto.M(atom=symbol, basis={symbol: basis}, spin=multiplicity - 1, verbose=0)
    method = dft.KS(molecule, xc="+".join(libxc_names(functional)))
    method.grids.atom_grid, method.grids.prune, method.conv_tol = (200, 26), None, 1e-9
    energy = method.kernel()
    assert method.converged
    return energy


@pytest.mark.parametrize(
    ("symbol", "multiplicity", "functional", "accuracy"),
    [
        ("He", 1, "blyp", "standard"),
        slow("Ne", 1, "blyp", "reference"),
        slow("N", 4, "bp86", "tight"),
        slow("N", 4, "svwn-rpa", "tight"),
        slow("Li", 2, "olyp", "standard"),
        slow("Ne", 1, "hcth407", "tight"),
        slow("Ne", 1, "gga_x_rpbe+gga_c_pw91", "tight"),
        slow("Ne", 1, "slater", "tight"),
    ],
)
def test_atoms(symbol, multiplicity, functional, accuracy):
    job = atom(symbol, multiplicity=multiplicity, functional=functional, accuracy=accuracy)
    assert_accurate(job, solve(job), by_pyscf(symbol, multiplicity, functional), BASIS_ERROR)


def test_the_result_names_its_method_with_citations():
    method = solve(atom("He", multiplicity=1, functional="BLYP", accuracy="standard")).method
    assert method.model_dump(exclude={"citations"}) == {
        "functional": "blyp",
        "relativity": "none",
        "accuracy": "standard",
        "spin": "restricted",
        "task": "energy",
        "field": None,
        "multiplicity_found": False,
    }
    for name in ("Kanungo", "Becke", "Parr", "Lehtola"):
        assert any(name in text and "doi:10." in text for text in method.citations)


@pytest.mark.slow
def test_correlation_alone_gets_a_warning():
    assert any("no exchange" in text for text in solve(atom("He", functional="lda_c_pw")).warnings)
