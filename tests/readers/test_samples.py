"""Files as people save them, and the molecule or the refusal that samples/expected.json gives."""

import json

import numpy as np
import pytest
from geometry_files import SAMPLES
from scipy.spatial.distance import pdist

from cusp_client.cli import main

EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


def test_every_sample_has_an_expectation():
    assert {path.name for path in SAMPLES.glob("[!.]*")} == {*EXPECTED, "expected.json"}


@pytest.mark.parametrize("named", [True, False], ids=["by name", "by content"])
@pytest.mark.parametrize("name", EXPECTED)
def test_sample(name, named, tmp_path, capsys):
    expected, path = EXPECTED[name], tmp_path / (name if named else "upload.txt")
    path.write_bytes((SAMPLES / name).read_bytes())
    status = main(["inspect", str(path), "--json"])
    out, err = capsys.readouterr()
    if "refused" in expected:
        assert (status, out) == (2, "")
        # The message names each atom's element too.
        assert expected["refused"] in err.replace(" (H)", "") and "line " in err
        return
    answer = json.loads(out)
    assert status == 0
    assert [expected["warns"] in text for text in answer["warnings"]] == [True] * len(
        expected.keys() & {"warns"}
    )
    for molecule, wanted in zip(answer["molecules"], expected["molecules"], strict=True):
        assert (molecule["species"], molecule["units"]) == (wanted["species"], "angstrom")
        assert molecule["charge"] == wanted.get("charge", 0)
        if expected.get("any_frame"):
            assert np.allclose(pdist(molecule["positions"]), pdist(wanted["angstrom"]), atol=2e-4)
        else:
            assert molecule["multiplicity"] == wanted.get("multiplicity")
            assert molecule["positions"] == wanted["angstrom"]
