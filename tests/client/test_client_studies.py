"""Studies from Python, against a real server."""

import json

import pytest
from ase import Atoms
from known_molecules import HELIUM, HELIUM_VWN, HYDROGEN

from cusp_client import InvalidInputError, InvalidMembersError, NotFoundError, Scan

FRAMES = "".join(f"2\nr={r}\nH 0 0 0\nH 0 0 {r}\n" for r in (0.7, 0.0, 0.8))


def test_grid_to_a_dataframe_and_files(client, tmp_path):
    study = client.submit_study({"=He": HELIUM}, functional=["lda-vwn"], charge=range(2))
    assert study.wait().counts["succeeded"] == 2
    frame = study.to_dataframe()
    assert list(frame.molecule) == ["=He"] * 2 and list(frame.charge) == [0, 1]
    assert frame.energy[0] == pytest.approx(HELIUM_VWN, abs=1e-3)
    assert frame.energy[1] == client.job(frame.id[1]).result().energy.total
    assert frame.attrs["units"]["energy"] and frame.distance.dtype == float
    assert study.download(tmp_path).read_bytes().decode() == study.to_csv()
    assert len(json.loads(study.download(tmp_path / "all.json").read_text())["rows"]) == 2


def test_scan_cancel_retry_and_delete(client, idle):
    scan = Scan(atoms=(0, 1), start=1.2, stop=1.6, points=3, units="bohr")
    study = client.submit_study(HYDROGEN, scan=scan, name=idle, queue=idle, reuse=False)
    frame = study.to_dataframe()
    assert list(frame.distance) == [1.2, 1.4, 1.6] and frame.energy.isna().all()
    assert [found.id for found in client.studies(search=idle)] == [study.id]
    assert len(client.jobs(study=study.id)) == 3
    assert study.cancel().counts["cancelled"] == 3
    assert study.retry("failed").finished and study.retry().counts["queued"] == 3
    study.cancel()
    study.delete()
    with pytest.raises(NotFoundError):
        study.status()


def test_bad_members_are_named_whichever_side_finds_them(client, idle, tmp_path):
    (tmp_path / "curve.xyz").write_text(FRAMES)
    sources = [tmp_path / "curve.xyz", tmp_path / "absent.xyz", Atoms("H")]
    options = {"charge": [0, 2], "queue": idle, "reuse": False}
    with pytest.raises(InvalidMembersError, match="skip_invalid") as refusal:
        client.submit_study(sources, **options)
    frame, file, ion = refusal.value.rejected
    assert frame.name == "curve #2 r=0.0" and "coincide" in frame.message
    assert file.name.endswith("absent.xyz") and file.message.startswith("no such file")
    assert ion.name.startswith("H") and "above the nuclear charge" in ion.message
    with pytest.raises(InvalidMembersError) as refusal:
        client.submit_study(Atoms("H"), **options)
    assert (refusal.value.rejected, refusal.value.valid) == ([ion], 1)
    assert not client.jobs(queue=idle)
    study = client.submit_study(sources, skip_invalid=True, **options)
    assert study.rejected == [frame, file, ion] and study.cancel().total == 5


def test_options_that_suit_only_some_molecules(client):
    preview = client.preview_study([HELIUM, "Li 0 0 0"], spin_density=True)
    assert (preview.total, [member.name for member in preview.rejected]) == (1, ["He"])


def test_members_with_one_name_are_told_apart_and_options_override_them(client, idle):
    job = {"molecule": {"species": ["He"], "positions": [[0, 0, 0]], "units": "bohr"}}
    sources = iter([job | {"functional": "lda-vwn"}, Atoms("He")])
    study = client.submit_study(sources, functional="pbe", queue=idle, reuse=False)
    rows = study.results().rows
    assert [(row.molecule, row.functional) for row in rows] == [("He #1", "pbe"), ("He #2", "pbe")]
    study.cancel()


@pytest.mark.parametrize(
    ("sources", "options", "cause"),
    [
        ([], {}, "at least one molecule"),
        (HELIUM, {"accuracy": "tigth"}, "^accuracy: 'tigth' is no accuracy"),
        (HELIUM, {"functional": ["lda", "b3lyp"]}, r"grid.functional\[1\]"),
        (HELIUM, {"charge": []}, "empty list"),
        (HELIUM, {"scan": {"atoms": [0, 1], "start": 1, "stop": 2, "points": 3}}, "never guessed"),
    ],
)
def test_a_bad_request_is_no_members_fault(client, sources, options, cause):
    with pytest.raises(InvalidInputError, match=cause) as refusal:
        client.submit_study(sources, **options)
    assert not isinstance(refusal.value, InvalidMembersError)


@pytest.mark.slow
def test_ten_thousand_frames(client, idle):
    text = "".join(f"2\n\nH 0 0 0\nH 0 0 {0.6 + n * 1e-5:.5f}\n" for n in range(10_000))
    study = client.submit_study(text, queue=idle, reuse=False)
    assert len(study.to_dataframe()) == study.cancel().counts["cancelled"] == 10_000
    study.delete()


def test_a_list_of_fields_is_an_axis_and_one_field_a_setting(client, idle):
    fields = [[0, 0, 0], [0, 0, -0.002]]
    varied = client.submit_study(HYDROGEN, field=fields, queue=idle, reuse=False)
    table = varied.to_dataframe()
    assert (varied.status().varied, list(table.field_z)) == (["field_z"], [0, -0.002])
    assert [client.job(job).status().job.field for job in table.id] == [None, (0, 0, -0.002)]
    assert table.name[1].endswith(", field 0 0 -0.002")
    assert "field_z (hartree/(e*bohr))" in varied.to_csv()
    single = client.submit_study(HYDROGEN, field=fields[1], queue=idle, reuse=False)
    assert (single.status().varied, list(single.to_dataframe().field_z)) == ([], [-0.002])
    for study in (varied, single):
        study.cancel()
