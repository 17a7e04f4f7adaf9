"""A stopped calculation goes on from its checkpoint, unless that cannot be trusted."""

import itertools

import ase.io
import numpy as np
import pytest

from calculations import diatomic, reference_job, run, slow, solve
from cusp_engine.refinement import rung
from cusp_engine.run import checkpoint as checkpoints
from cusp_engine.run import checkpoint_file
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_schema import protocol
from processes import Run

JOB = reference_job("h2-vwn")


def stop_after(steps, job, path, **options):
    count = itertools.count(1)
    with pytest.raises(StoppedError):
        run(job, checkpoint=path, stop=lambda: next(count) >= steps, **options)


def resumed(job, path, **options):
    """The result, and all notes as one text."""
    events = []
    result = run(job, events, checkpoint=path, **options)
    return result, " ".join(event.message for event in events if event.kind == "note")


def assert_same_state(result, job):
    """Iterations that took different ways agree to the tolerance at which they end."""
    whole = solve(job)
    assert result.energy.total == pytest.approx(whole.energy.total, abs=job.tolerance / 20)
    # What an open shell may leave ungained is in the estimate, and depends on the way.
    creep = rung._CREEP * job.tolerance * len(job.molecule.species) * job.polarized
    estimate = pytest.approx(whole.energy.error_estimate, rel=0.3, abs=creep)
    assert result.energy.error_estimate == estimate
    assert result.basis.dofs == whole.basis.dofs


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "checkpoint"
    stop_after(1, JOB, path)
    return path.read_bytes()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "checkpoint"


@pytest.mark.parametrize(
    "job",
    [reference_job("h2o"), slow(diatomic("O H", 1.83)), slow(reference_job("co-pbe"))],
    ids=["water", "radical", "pbe"],
)
def test_a_job_that_is_stopped_at_every_step_still_ends(job, path):
    for attempt in range(60):
        try:
            result = run(job, checkpoint=path, stop=lambda: True)
            break
        except StoppedError:
            assert attempt < 59
    assert attempt > 1
    assert result.scf.iterations > attempt
    assert_same_state(result, job)


@pytest.mark.parametrize(("before", "after"), [(2, 1), slow(1, 3), slow(3, 2)])
def test_the_stop_file_and_another_number_of_ranks(before, after, tmp_path, path):
    job = reference_job("nh-vwn")
    stopped = Run(job, tmp_path / "first", before, path, stop=True)
    assert stopped.status == protocol.STOPPED
    assert not (stopped.folder / protocol.RESULT_FILE).exists()
    second = Run(job, tmp_path / "second", after, path)
    assert_same_state(second.result, job)
    assert second.result.scf.history[0] == next(e.step for e in stopped.events if e.step)
    assert next(e.step for e in second.events if e.step).iteration == 2


def test_checkpoints_are_written_on_the_way_and_change_nothing(path, monkeypatch):
    monkeypatch.setenv("CUSP_CHECKPOINT_SECONDS", "0")
    result, notes = resumed(JOB, path)
    assert "Wrote a checkpoint" in notes
    assert result.energy.total == pytest.approx(solve(JOB).energy.total, abs=1e-10)
    assert list(path.parent.iterdir()) == [path]


def test_name_and_resources_do_not_make_another_job(saved, path):
    path.write_bytes(saved)
    result, notes = resumed(reference_job("h2-vwn", name="again", resources={"ranks": 1}), path)
    assert "Resuming" in notes
    assert_same_state(result, JOB)


DAMAGE = {
    "empty": lambda _: b"",
    "cut": lambda whole: whole[:-1000],
    "one-bit": lambda whole: whole[:-5000] + bytes([whole[-5000] ^ 1]) + whole[-4999:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_is_noticed(damage, saved, path):
    path.write_bytes(DAMAGE[damage](saved))
    result, notes = resumed(JOB, path)
    assert "is damaged: starting afresh" in notes
    assert result.energy.total == pytest.approx(solve(JOB).energy.total, abs=1e-10)


def test_another_jobs_checkpoint_is_not_used(saved, path):
    path.write_bytes(saved)
    job = diatomic("H H", 1.5, functional="lda-vwn")
    result, notes = resumed(job, path)
    assert "another job: starting afresh" in notes
    assert result.energy.total == pytest.approx(solve(job).energy.total, abs=1e-10)


@pytest.mark.parametrize("last", [False, True], ids=["lowest-rung", "last-rung"])
def test_another_engines_checkpoint_is_the_start(last, path, monkeypatch):
    job = reference_job("h2o")
    cold = solve(job).scf.history
    rough = sum(step.order == cold[0].order for step in cold)
    # The converged step of a rung asks for no checkpoint.
    stop_after(rough if last else rough - 1, job, path)
    monkeypatch.setattr(checkpoints, "ENGINE_VERSION", "later")
    result, notes = resumed(job, path)
    assert "another version of the engine, and so serves as the start" in notes
    assert_same_state(result, job)
    first = result.scf.history[rough + 1 if last else rough - 1]
    assert first.order == cold[0].order
    assert first.residual < cold[0].residual / 10


def test_a_later_format_is_refused_and_kept(path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint_file, "CHECKPOINT_FORMAT", 99)
        stop_after(1, JOB, path)
    before = path.read_bytes()
    with pytest.raises(CalculationError, match="later release"):
        run(JOB, checkpoint=path)
    assert path.read_bytes() == before


def test_a_checkpoint_that_cannot_be_written_fails_clearly(tmp_path):
    with pytest.raises(CalculationError, match="cannot write the checkpoint"):
        run(JOB, checkpoint=tmp_path / "missing" / "checkpoint", stop=lambda: True)


@pytest.mark.slow
def test_a_relaxation_resumes_with_its_trajectory(tmp_path, path):
    job, before, after = diatomic("H H", 1.9, task="relax"), [], []

    def geometries(events):
        return [event.geometry for event in events if event.geometry]

    with pytest.raises(StoppedError):
        run(job, before, folder=tmp_path, checkpoint=path, stop=lambda: len(geometries(before)) > 1)
    result = run(job, after, folder=tmp_path / "second", checkpoint=path)
    steps = result.relaxation.steps
    assert steps[:2] == geometries(before)
    assert [step.step for step in steps] == list(range(1, len(steps) + 1))
    assert geometries(after) == steps
    assert len(ase.io.read(tmp_path / "second" / "trajectory.xyz", ":")) == len(steps) > 2
    length = np.linalg.norm(np.subtract(*result.molecule.positions))
    assert length == pytest.approx(0.7657 / 0.529177, abs=0.006)  # PySCF, pc-3
