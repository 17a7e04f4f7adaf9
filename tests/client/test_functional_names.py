"""What `functional` and `field` take, and how the rest is refused."""

import json

import numpy as np
import pytest
from pydantic import ValidationError

from cusp_client.cli import main
from cusp_schema.job import Job

HELIUM = {"species": ["He"], "positions": [[0, 0, 0]], "units": "bohr"}


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("BLYP", "blyp"),
        ("PBEsol", "pbesol"),
        ("XC_GGA_X_B88 + XC_GGA_C_P86", "gga_x_b88+gga_c_p86"),
    ],
)
def test_spellings(given, stored):
    assert Job(molecule=HELIUM, functional=given).functional == stored


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("B3LYP", "needs exact exchange"),
        ("hf", "needs exact exchange"),
        ("r2scan", "kinetic energy density"),
        ("mgga_x_br89", "Laplacian"),
        ("gga_xc_vv10", "non-local"),
        ("pbe-d3bj", "dispersion"),
        ("gga_x_lb", "without an energy"),
        ("gga_x_ak13", "without bound"),
        ("lda_k_tf", "kinetic energy functional"),
        ("lda_x_2d", "two dimensions"),
        ("svwn", "ambiguous"),
        ("lda_x+gga_x_b88", "exchange twice"),
        ("gga_xc_xlyp+gga_c_lyp", "correlation twice"),
        ("slater+gga_c_lyp", "'lda_x' there"),
        ("blpy", "did you mean 'blyp'"),
        ("", "no known functional"),
        (5, "no functional's name"),
        ("pbe" * 50, "no functional's name"),
    ],
)
def test_refusals_give_the_reason(name, reason):
    with pytest.raises(ValidationError, match=reason):
        Job(molecule=HELIUM, functional=name)


def test_the_command_lists_names_that_jobs_take(capsys):
    assert main(["functionals", "--json"]) == 0
    names = [record["name"] for record in json.loads(capsys.readouterr().out)]
    assert len(set(names)) == len(names) > 280
    assert [Job(molecule=HELIUM, functional=name).functional for name in names] == names
    assert main(["functionals"]) == 0
    assert set(names) <= set(capsys.readouterr().out.split())


def test_a_field_of_zero_is_none():
    assert Job(molecule=HELIUM, field=[0, 0, -0.0]) == Job(molecule=HELIUM)
    assert "field" not in Job(molecule=HELIUM).model_dump()
    assert Job(molecule=HELIUM, field=np.array([0, 0.01, 0])).field == (0, 0.01, 0)


@pytest.mark.parametrize(
    "field", [0.01, [0, 0.01], [0, 0, 1], [0, 0, float("nan")], [0, 0, "0.01"], [0, 0, None], "xyz"]
)
def test_bad_fields(field):
    with pytest.raises(ValidationError, match=r"three numbers|atomic units|give a number"):
        Job(molecule=HELIUM, field=field)
