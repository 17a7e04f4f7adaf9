"""Studies over REST."""

import csv
import io
import math

import pytest

from real_stack import until
from sample_jobs import HELIUM, HYDROGEN, HYDROGEN_ENERGY, WATER

PARKED = {"resources": {"queue": "nobody"}}


def submit(stack, **study):
    return stack.http.post("/v1/studies?reuse=false", json={"settings": PARKED} | study)


def jobs_of(stack, answer):
    assert answer.status_code == 202, answer.text
    rows = stack.get(f"/v1/studies/{answer.json()['id']}/results")["rows"]
    return [stack.job(row["id"])["job"] for row in rows]


def table(stack, study_id):
    text = stack.http.get(f"/v1/studies/{study_id}/results?format=csv").content.decode("utf-8-sig")
    return text, list(csv.DictReader(io.StringIO(text)))


def test_a_scan_is_computed_and_exported_with_units(stack):
    scan = {"atoms": [0, 1], "start": 1.0, "stop": 1.8, "points": 3, "units": "bohr"}
    study_id = submit(stack, molecules=[HYDROGEN], scan=scan, settings={}).json()["id"]
    until(lambda: stack.get(f"/v1/studies/{study_id}")["finished"])
    results = stack.get(f"/v1/studies/{study_id}/results")
    assert results["study"]["counts"]["succeeded"] == 3
    assert results["study"]["varied"] == ["distance"]
    short, middle, long = (row["energy"] for row in results["rows"])
    assert short > middle < long
    assert middle == pytest.approx(HYDROGEN_ENERGY, abs=2e-3)
    row = table(stack, study_id)[1][1]
    assert (float(row["distance (bohr)"]), float(row["energy (hartree)"])) == (1.4, middle)


def test_the_grid_overrides_a_molecule_and_that_the_settings(stack):
    own = HELIUM | {"name": "own", "temperature": 100, "resources": {"ranks": 2}, "accuracy": 1e-2}
    answer = submit(
        stack,
        molecules=[own, WATER["molecule"]],
        settings=PARKED | {"temperature": 300},
        grid={"accuracy": ["standard", "tight"], "charge": [0, 1]},
    )
    jobs = jobs_of(stack, answer)
    assert [job["name"] for job in jobs[1:5]] == [
        "own, standard, charge 1",
        "own, tight, charge 0",
        "own, tight, charge 1",
        "molecule 2, standard, charge 0",
    ]
    assert [job["temperature"] for job in jobs] == [100] * 4 + [300] * 4
    assert (jobs[3]["accuracy"], jobs[3]["molecule"]["charge"]) == ("tight", 1)
    assert (jobs[0]["resources"]["ranks"], jobs[0]["resources"]["queue"]) == (2, "nobody")


METHANOL = [[0, 0, 0], [1.43, 0, 0], [1.75, 0.9, 0], [-0.4, 1, 0]]
TRIANGLE = [[0, 0, 0], [1.5, 0, 0], [0.75, 1.3, 0], [2.4, -0.6, 0]]


@pytest.mark.parametrize(
    ("species", "positions", "moving", "moved"),
    [("COHH", METHANOL, None, [1, 2]), ("COHH", METHANOL, [], [1]), ("CCCH", TRIANGLE, None, [1])],
)
def test_a_scan_moves_the_bonds_far_side_unless_in_a_ring(stack, species, positions, moving, moved):
    molecule = {"species": list(species), "positions": positions, "units": "angstrom"}
    scan = {"atoms": [0, 1], "start": 3, "stop": 4, "points": 2, "units": "bohr", "moving": moving}
    found = jobs_of(stack, submit(stack, molecules=[molecule], scan=scan))[1]["molecule"][
        "positions"
    ]
    assert math.dist(found[0], found[1]) == pytest.approx(4 * 0.529177210544, abs=1e-12)
    assert [index for index in range(4) if found[index] != positions[index]] == moved


def test_a_bad_member_is_named_and_the_user_chooses(stack):
    bad = {"name": "odd one", "molecule": HELIUM["molecule"] | {"species": ["Xx"]}}
    study = {"name": "choosy", "molecules": [HELIUM, bad, {"molecule": 3}]}
    refusal = submit(stack, **study)
    assert refusal.status_code == 422
    assert [fault["field"] for fault in refusal.json()["errors"]] == ["odd one", "molecule 3"]
    assert "unknown element 'Xx'" in refusal.json()["detail"]
    assert stack.get("/v1/studies", search="CHOOSY")["items"] == []
    preview = stack.http.post("/v1/studies/preview", json=study).json()
    accepted = submit(stack, **study, skip_invalid=True).json()
    assert accepted["total"] == preview["total"] == 1
    assert accepted["rejected"] == preview["rejected"]
    assert [item["id"] for item in stack.get("/v1/studies", search="CHOOSY")["items"]] == [
        accepted["id"]
    ]
    assert submit(stack, molecules=[bad], skip_invalid=True).status_code == 422


def test_cancel_retry_and_delete_a_study(stack):
    path = f"/v1/studies/{submit(stack, molecules=[HELIUM] * 3).json()['id']}"
    assert stack.http.delete(path).status_code == 409
    assert stack.http.post(f"{path}/cancel").json()["counts"]["cancelled"] == 3
    assert stack.http.post(f"{path}/retry?state=failed").json()["finished"]
    assert stack.http.post(f"{path}/retry").json()["counts"]["queued"] == 3
    stack.http.post(f"{path}/cancel")
    assert stack.http.delete(path).status_code == 204
    assert stack.get("/v1/jobs", study=path.rpartition("/")[2])["items"] == []


def test_no_cell_is_a_formula(stack):
    names = ["=1+1", "+1", "-1", "@A1", "  =1", "a;=1", '";"=1', "＝1", "Água"]
    molecules = [HELIUM | {"name": name} for name in names]
    answer = submit(stack, molecules=molecules, grid={"charge": [-1]})
    text, rows = table(stack, answer.json()["id"])
    assert [row["molecule"].replace("'", "") for row in rows] == names
    assert rows[0]["charge (e)"] == "-1"
    assert not any(row["molecule"].lstrip().startswith(tuple("=+-@＝")) for row in rows)
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=";") for cell in row]
    assert not any(cell.lstrip('" ').startswith("=") for cell in cells)


def test_ten_thousand_jobs_pass_and_more_do_not(stack):
    scan = {"atoms": [0, 1], "start": 1, "stop": 3, "points": 5000, "units": "bohr"}
    study = {"molecules": [WATER], "grid": {"functional": ["lda", "pbe"]}}
    refusal = submit(stack, **study, scan=scan | {"points": 5001})
    assert "10,002 jobs, past the limit of 10,000" in refusal.json()["detail"]
    study_id = submit(stack, **study, scan=scan).json()["id"]
    assert len(table(stack, study_id)[1]) == 10_000
    assert stack.http.post(f"/v1/studies/{study_id}/cancel").json()["counts"]["cancelled"] == 10_000
    assert stack.http.delete(f"/v1/studies/{study_id}").status_code == 204


def test_a_relaxed_scan_holds_its_bond_and_the_table_has_the_results_warnings(stack):
    scan = {"atoms": [0, 1], "start": 1.1, "stop": 1.8, "points": 2, "units": "bohr"}
    # So coarse a basis misses the accuracy, and the result says so.
    settings = {"task": "relax", "accuracy": "reference", "numerics": {"order": 2}}
    settings |= {"outputs": {"spacing": 0.5}}
    study = {"molecules": [HYDROGEN], "scan": scan, "settings": settings}
    computed = submit(stack, **study).json()["id"]
    until(lambda: stack.get(f"/v1/studies/{computed}")["finished"])
    for study_id in (computed, stack.http.post("/v1/studies", json=study).json()["id"]):
        rows = table(stack, study_id)[1]
        assert [float(row["distance (bohr)"]) for row in rows] == [1.1, 1.8]
        for row in rows:
            result = stack.get(f"/v1/jobs/{row['id']}/result")
            length = math.dist(*result["molecule"]["positions"])
            assert length == pytest.approx(float(row["distance (bohr)"]), abs=1e-9)
            assert any("numerics.order" in warning for warning in result["warnings"])
            assert all(row["warnings"].count(warning) == 1 for warning in result["warnings"])
            assert row["warnings"].count("outputs.spacing has no effect") == 1
            assert stack.job(row["id"])["result_warnings"] == result["warnings"]
            assert "angle (degrees)" not in row and "angle" not in row


def test_an_angle_is_scanned_held_and_exported_in_degrees(stack):
    scan = {"atoms": [1, 0, 2], "start": 90, "stop": 180, "points": 3}
    answer = submit(stack, molecules=[WATER | {"task": "relax"}], scan=scan)
    assert [job["relax"]["hold"] for job in jobs_of(stack, answer)] == [[[1, 0, 2]]] * 3
    assert answer.json()["varied"] == ["angle"]
    rows = table(stack, answer.json()["id"])[1]
    assert [row["angle (degrees)"] for row in rows] == ["90.0", "135.0", "180.0"]
    assert rows[1]["name"].endswith(", 135 degrees") and rows[1]["distance (angstrom)"] == ""


def test_a_setting_that_the_grid_replaces_is_named(stack):
    settings, grid = PARKED | {"accuracy": "tight"}, {"accuracy": ["standard"]}
    answer = submit(stack, molecules=[HELIUM], settings=settings, grid=grid)
    [row] = table(stack, answer.json()["id"])[1]
    assert "settings.accuracy has no effect, since grid.accuracy replaces it" in row["warnings"]


def test_a_scans_stretched_bond_is_not_taken_for_wrong_units(stack):
    stretched = {"species": ["H", "H"], "positions": [[0, 0, 0], [0, 0, 0.9]], "units": "angstrom"}
    assert "bohr" in stack.job(stack.submit({"molecule": stretched} | PARKED))["warnings"][0]
    scan = {"atoms": [0, 1], "start": 0.85, "stop": 0.9, "points": 2, "units": "angstrom"}
    study_id = submit(stack, molecules=[stretched], scan=scan, settings={}).json()["id"]
    until(lambda: stack.get(f"/v1/studies/{study_id}")["finished"])
    rows = table(stack, study_id)[1]
    assert [(row["state"], row["warnings"]) for row in rows] == [("succeeded", "")] * 2
