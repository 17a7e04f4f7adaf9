"""This checkout's time and energies against those of an earlier commit, turn by turn.

    python benchmarks/against.py COMMIT

Times are a core's, of the calculation alone, and the best of a few turns. Run nothing else
meanwhile.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import error_bars
from harness import HERE, references, table, timed

from cusp_host.mpi import ONE_THREAD
from cusp_schema.protocol import ENGINE_MODULE, RESULT_FILE

TURNS = 4
PACKAGES = ("clients", "engine", "host", "schema")


def cases() -> dict[str, dict[str, dict]]:
    closed = {
        f"{name}, {accuracy}": references()[name]["job"] | {"accuracy": accuracy}
        for name in ("ch4", "co", "h2o", "sih4", "benzene")
        for accuracy in ("standard", "tight")
    }
    radicals = {name: error_bars.cases()[name][0] for name in ("OH", "NO", "CH3", "ClO")}
    return {"closed shells": closed, "radicals": radicals}


def run(tree: Path, job: dict) -> dict:
    """As a worker does, since the commands are looked up in what is installed."""
    packages = os.pathsep.join(str(tree / name) for name in PACKAGES)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "job.json")).write_text(json.dumps(job))
        words = [sys.executable, "-P", "-m", ENGINE_MODULE, str(path), folder]
        timed(words, PYTHONPATH=packages, **ONE_THREAD)
        return json.loads(Path(folder, RESULT_FILE).read_text())


def seconds(results: list[dict]) -> float:
    return min(r["timing"]["wall"] - r["timing"]["phases"]["start"] for r in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    archive = subprocess.check_output(
        ["git", "archive", parser.parse_args().commit], cwd=HERE.parent
    )
    with tempfile.TemporaryDirectory() as name:
        earlier = Path(name)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        for title, jobs in cases().items():
            rows, ratios = [], []
            for case, job in jobs.items():
                turns = [[run(t, job) for t in (earlier, HERE.parent)] for _ in range(TURNS)]
                old, new = map(list, zip(*turns, strict=True))
                ratios.append(seconds(new) / seconds(old))
                moved = new[0]["energy"]["total"] - old[0]["energy"]["total"]
                steps = " to ".join(str(own[0]["scf"]["iterations"]) for own in (old, new))
                rows.append(
                    (case, f"{seconds(old):.2f}", f"{ratios[-1]:.2f}", steps, f"{moved:+.0e}")
                )
            print(table((title, "earlier, s", "ratio", "SCF steps", "energy moved, Ha"), rows))
            print(f"Geometric mean: {geometric_mean(ratios):.3f}\n", flush=True)


if __name__ == "__main__":
    main()
