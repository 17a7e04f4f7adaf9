"""Checkpoints that earlier releases wrote are taken up, whatever the engine's version is now."""

import json
import shutil
from pathlib import Path

import ase.io
import numpy as np
import pytest

from calculations import run
from cusp_engine.run import checkpoint as checkpoints
from cusp_schema.job import Job

STORED = sorted((Path(__file__).parents[1] / "released").glob("*/checkpoints/*.h5"))


@pytest.mark.parametrize("upgraded", [False, True])
@pytest.mark.parametrize("stored", STORED, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_the_job_goes_on_from_where_it_was(stored, upgraded, tmp_path, monkeypatch):
    if upgraded:
        monkeypatch.setattr(checkpoints, "ENGINE_VERSION", "later")
    job = Job.model_validate_json(stored.with_suffix(".job.json").read_text())
    facts, events = json.loads(stored.with_suffix(".facts.json").read_text()), []
    held, whole = facts["in_checkpoint"], facts["uninterrupted"]
    result = run(job, events, folder=tmp_path, checkpoint=Path(shutil.copy(stored, tmp_path)))
    first = next(event.step for event in events if event.step)
    assert first.iteration == held["scf_steps"] + 1
    # The free atoms would be no nearer than the job's own first step was.
    assert first.residual < 0.8 * result.scf.history[0].residual
    assert result.energy.total == pytest.approx(whole["energy"], abs=whole["error_estimate"])
    lengths = [
        np.linalg.norm(np.subtract(*p)) for p in (result.molecule.positions, whole["positions"])
    ]
    assert lengths[0] == pytest.approx(lengths[1], abs=0.03)
    if held["geometries"]:
        frames = ase.io.read(tmp_path / "trajectory.xyz", ":")
        assert len(frames) == len(result.relaxation.steps) > held["geometries"]
        assert result.relaxation.steps[0].positions == job.molecule.positions_bohr


def test_there_are_some():
    assert len(STORED) >= 2
