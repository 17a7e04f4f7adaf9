"""Checkpoints of a release in mid-course, each with its job and how that ends undisturbed."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

STOPPED = 75


def _diatomic(first, second, **settings):
    molecule = {"species": [first, second], "positions": [[0, 0, 0], [0, 0, 1.9]], "units": "bohr"}
    return {"molecule": molecule, "accuracy": 0.01, **settings}


# Each job, and the line of its log at which it is told to stop.
CASES = {
    "energy": (_diatomic("He", "H"), "SCF   1"),
    "relax": (_diatomic("H", "H", task="relax"), "Geometry 2"),
}
ENGINE = [sys.executable, "-P", "-m", "cusp_engine"]


def _stop_in_mid_course(job_file, checkpoint, cue, folder):
    command = [*ENGINE, job_file, folder, checkpoint]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as engine:
        for line in engine.stdout:
            if cue in line:
                (folder / "stop").touch()
    assert engine.returncode == STOPPED
    events = (folder / "events.jsonl").read_text()
    return {"scf_steps": events.count('"kind":"scf"'), "geometries": events.count('"geometry":{')}


def make(target):
    target.mkdir(parents=True)
    for name, (job, cue) in CASES.items():
        job_file = target / f"{name}.job.json"
        job_file.write_text(json.dumps(job) + "\n")
        with tempfile.TemporaryDirectory() as scratch:
            held = _stop_in_mid_course(job_file, target / f"{name}.h5", cue, Path(scratch, "a"))
            subprocess.run([*ENGINE, job_file, scratch], check=True, capture_output=True)
            result = json.loads(Path(scratch, "result.json").read_text())
        whole = {
            "energy": result["energy"]["total"],
            "error_estimate": result["energy"]["error_estimate"],
            "scf_steps": result["scf"]["iterations"],
            "positions": result["molecule"]["positions"],
        }
        facts = {"in_checkpoint": held, "uninterrupted": whole}
        (target / f"{name}.facts.json").write_text(json.dumps(facts) + "\n")
