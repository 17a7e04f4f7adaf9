"""A server that knows more than this client: further keys, values, states and kinds of event."""

import json
import pickle

import pytest
from ase import Atoms, units
from ase.calculators.calculator import InputError
from known_molecules import HELIUM, HELIUM_VWN, HYDROGEN
from made_up_answers import DETAIL, MOLECULE, RESULT, STATUS
from pydantic import ValidationError

from cusp_client import Client, InvalidInputError, Job, JobError, JobState, Result, ServerError
from cusp_client.answers import parse
from cusp_client.calculator import Cusp
from cusp_schema.status import JobDetail

pytestmark = pytest.mark.filterwarnings("error")  # as pydantic gives for a value out of place

STREAM = {"Content-Type": "text/event-stream"}
NEW_JOB = {
    "molecule": MOLECULE | {"multiplicity": "lowest", "isotopes": [16, 2, 2]},
    "functional": "new-hybrid",
    "task": "new-task",
    "accuracy": "extreme",
    "spin": "noncollinear",
    "temperature": 0,
    "relax": {"fixed": [0], "damping": 0.5},
    "outputs": {"orbitals": ["somo", 3]},
    "numerics": {"eigensolver": "davidson", "order": 12},
    "resources": {"priority": "urgent"},
    "solvent": {"name": "water"},
}
NEW_STATUS = STATUS | {"state": "paused", "priority": "urgent", "cost": {"core_hours": 2}}
NEW_DETAIL = DETAIL | NEW_STATUS | {"job": NEW_JOB}
STEP = {"iteration": 1, "order": 3, "energy": -75.0, "residual": 0.5}
NEW_RESULT = RESULT | {
    "energy": RESULT["energy"] | {"components": RESULT["energy"]["components"] | {"solv": -0.125}},
    "basis": RESULT["basis"] | {"kind": "wavelets", "eigensolver": "davidson"},
    "molecule": MOLECULE | {"species": ["Pu", "H", "H"], "multiplicity": 5},
    "scf": {"iterations": 1, "history": [STEP | {"mixing": "pulay"}]},
    "shieldings": [1.5, 2.5, 2.5],
}
STUDY = {
    **{"id": "s1", "name": None, "owner": "local", "total": 2, "finished": True, "rejected": []},
    "counts": {"succeeded": 1, "expired": 1},
    "varied": ["solvent", "multiplicity"],
    "created_at": STATUS["created_at"],
}
ROW = {
    **{"id": "abc123", "name": "w", "molecule": "w", "formula": "H2O", "state": "expired"},
    **{"accuracy": "extreme", "functional": "new-hybrid", "charge": 0, "multiplicity": "lowest"},
    **dict.fromkeys(["distance", "energy", "free_energy", "error_estimate", "gap", "dipole"]),
    **dict.fromkeys(["dofs", "wall_time", "error"]),
    "solvent": "ethanol",
}
TABLE = {"study": STUDY, "units": {}, "rows": [ROW]}


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def event(name, data):
    return f"event: {name}\ndata: {json.dumps(data)}\n\n"


@pytest.mark.parametrize(("model", "document"), [(JobDetail, NEW_DETAIL), (Result, NEW_RESULT)])
def test_an_answer_keeps_all_that_is_new(model, document):
    answer = parse(model, json.dumps(document))
    assert isinstance(answer, model) and holds(answer.model_dump(mode="json"), document)
    assert pickle.loads(pickle.dumps(answer)) == answer == answer.model_copy(deep=True)


@pytest.mark.parametrize("key", NEW_JOB)
def test_each_novelty_is_read_alone_and_refused_in_a_users_job(key):
    job = {"molecule": MOLECULE, key: NEW_JOB[key]}
    read = parse(JobDetail, json.dumps(DETAIL | {"job": job}))
    assert isinstance(read.job, Job) and holds(read.job.model_dump(mode="json"), job)
    assert read.state is JobState.QUEUED and read.created_at.year == 2026
    with pytest.raises(ValidationError):
        Job(**job)
    with pytest.raises(InvalidInputError):
        Client().submit(job)


def test_an_answer_without_novelties_is_the_plain_model():
    assert parse(Result, json.dumps(RESULT)) == Result(**RESULT)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"gap": "wide"}, "gap: should be a valid number"),
        ({"energy": {"total": -1.0}}, "energy.free: is required"),
        ({"forces": [[0, 0]]}, r"forces\[0\]"),
        ({"molecule": None}, "molecule: should be an object"),
    ],
)
def test_novelties_excuse_no_broken_figure(change, cause):
    with pytest.raises(ServerError, match=cause):
        parse(Result, json.dumps(NEW_RESULT | change))


def test_a_job_from_the_server_is_sent_again_whole(scripted):
    client = Client((server := scripted((200, NEW_DETAIL))).url)
    client.submit(client.job("abc123").status().job)
    assert json.loads(server.requests[-1].body) == NEW_JOB


def test_waiting_passes_through_new_states_and_events(scripted, capsys):
    events = event("state", NEW_STATUS) + event("cost", 1)
    events += event("progress", {"kind": "mode", "message": "Mode 1 of 3", "seconds": 1, "n": 1})
    ending = event("state", NEW_STATUS | {"state": "succeeded"})
    server = scripted((200, events, STREAM), (200, ending, STREAM), (200, NEW_RESULT))
    result = Client(server.url).job("abc123").wait(progress=True)
    assert (result.energy.total, result.shieldings) == (-75.5, [1.5, 2.5, 2.5])
    assert capsys.readouterr().err == "water paused\nMode 1 of 3\nwater succeeded\n"


def test_a_new_way_to_end_ends_the_waiting(scripted, cusp):
    ended = NEW_DETAIL | {"state": "expired", "finished_at": STATUS["created_at"]}
    conflict = (409, {"title": "", "status": 409, "detail": "no result"})
    server = scripted((200, event("state", ended), STREAM), conflict, (200, ended))
    with pytest.raises(JobError, match="ended as expired"):
        Client(server.url).job("abc123").wait()
    assert cusp("logs", "abc123", "-f", "--url", scripted((200, ended), (200, "a")).url).out == "a"


def test_the_server_writes_the_qcschema_of_what_only_it_knows(scripted):
    server = scripted((200, RESULT), (200, NEW_DETAIL), (200, {"return_result": [1.0]}))
    assert Client(server.url).job("abc123").qcschema(2) == {"return_result": [1.0]}
    assert server.requests[-1].path == "/v1/jobs/abc123/qcschema?version=2"


def test_a_studys_table_gains_the_new_columns(scripted):
    frame = Client(scripted((200, TABLE)).url).study("s1").to_dataframe()
    assert list(frame.loc[0, ["state", "solvent"]]) == ["expired", "ethanol"]


@pytest.mark.parametrize(
    ("words", "answer", "shown", "status"),
    [
        ("status abc123", NEW_DETAIL, "paused", 0),
        ("cancel abc123", NEW_DETAIL, "paused", 0),
        ("list --state paused", {"items": [STATUS, NEW_STATUS], "next": None}, "paused", 0),
        ("result abc123", NEW_RESULT, "solv -0.12500000", 0),
        ("study status s1", STUDY, "1 succeeded, 1 expired", 0),
        ("study list", {"items": [STUDY], "next": None}, "1 expired", 0),
        ("study results s1", TABLE, "ethanol lowest expired", 1),
    ],
)
def test_commands_print_it(cusp, scripted, words, answer, shown, status):
    words = [*words.split(), "--url", scripted((200, answer)).url]
    run = cusp(*words)
    assert run.status == status and shown in " ".join(run.out.split()), run.err
    assert holds(cusp(*words, "--json").json, answer.get("items", answer))


def test_unchecked_fields_go_to_the_server_as_they_are(scripted, cusp):
    unchecked = {"functional": "new-hybrid", "relax": {"damping": 0.5}, "molecule": {"tilt": 1}}
    server = scripted((202, NEW_DETAIL), (202, NEW_DETAIL), (202, STUDY))
    client = Client(server.url)
    client.submit(HYDROGEN, task="relax", fixed=[0], unchecked=unchecked)
    words = ("--task", "relax", "--fix", 0, "--unchecked", json.dumps(unchecked))
    assert cusp("submit", HYDROGEN, *words, "--url", server.url).status == 0
    grid = {"grid": {"solvent": ["water"]}}
    client.submit_study(HYDROGEN, task="relax", fixed=[0], charge=[0], unchecked=unchecked | grid)
    first, second, study = (json.loads(request.body) for request in server.requests)
    assert first == second == study["molecules"][0]
    assert holds(first, unchecked) and first["relax"]["fixed"] == [0]
    assert study["grid"] == {"charge": [0], "solvent": ["water"]}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"unchecked": "pbe"}, "is a dictionary"),
        ({"unchecked": {"a": {1}}}, "holds a set"),
        ({"unchecked": {"a": float("nan")}}, "cannot be sent as JSON"),
        ({"unchecked": {"molecule": {"charge": 1}}, "charge": [0, 1]}, "only one of them"),
    ],
)
def test_unchecked_fields_that_cannot_be_meant_are_refused(options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        Client().submit_study(HELIUM, **options)


def test_the_server_checks_the_unchecked(client, cusp):
    result = client.compute(HELIUM, unchecked={"functional": "lda-vwn"})
    assert result.energy.total == pytest.approx(HELIUM_VWN, abs=1e-3)
    with pytest.raises(InvalidInputError, match="unknown key 'solvent'"):
        client.submit(HELIUM, unchecked={"solvent": "water"})
    for command in ("submit", "study submit", "study submit --dry-run"):
        run = cusp(*command.split(), HYDROGEN, "--unchecked", '{"task": "new-task"}')
        assert run.status == 2 and "task" in run.out + run.err
    assert cusp("list", "--state", "paused").status == 2


def test_the_calculator_passes_the_unchecked_on_to_a_server(client):
    atoms, unchecked = Atoms("He"), {"functional": "lda-vwn"}
    energy = Cusp(client, unchecked=unchecked).get_potential_energy(atoms)
    assert energy / units.Hartree == pytest.approx(HELIUM_VWN, abs=1e-3)
    with pytest.raises(InputError, match="for a newer server"):
        Cusp(unchecked=unchecked).get_potential_energy(atoms)
