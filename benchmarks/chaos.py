"""Puts jobs through random faults, and counts the lost, the doubled and the stuck.

    python benchmarks/chaos.py [--jobs 200] [--seed 1]

The seed fixes the jobs and the order of the faults; their timing depends on the machine. A trigger
in the database records every end of a job, so the count does not rest on the service's own word.
"""

import argparse
import json
import random
import shutil
import signal
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from cusp_store.broker import embedded_socket
from cusp_store.settings import Settings
from real_stack import FINISHED, Stack
from sample_jobs import signal_all

LEASE_SECONDS = 3
# A fault comes every few seconds. Under the default cap an unlucky job would be given up, rightly,
# and hide whether it could have finished; the report counts such jobs as `past_default_cap`.
MAX_ATTEMPTS = 20
DEFAULT_CAP = Settings.model_fields["max_attempts"].default
BOND_LENGTHS = (1.2, 1.4, 1.6, 1.8, 2.0)
ENERGY_TOLERANCE = 1e-5
STUCK_SECONDS = 120
AUDIT = """
CREATE TABLE endings (id TEXT);
CREATE TRIGGER record_ending AFTER UPDATE OF state, result ON jobs
WHEN NEW.state IN ('succeeded', 'failed', 'cancelled')
BEGIN INSERT INTO endings VALUES (NEW.id); END;
"""


def hydrogen(length: float, ranks: int) -> dict[str, object]:
    molecule = {"species": ["H", "H"], "positions": [[0, 0, 0], [0, 0, length]], "units": "bohr"}
    return {"molecule": molecule, "resources": {"ranks": ranks}}


class Faults:
    """Each method does one kind of harm, and says whether it found a victim."""

    def __init__(self, stack: Stack, seed: int) -> None:
        self.stack = stack
        self.random = random.Random(seed)

    def _signal_one(self, role: str, number: int = signal.SIGKILL) -> bool:
        victims = self.stack.processes(role)
        signal_all(self.random.sample(victims, min(1, len(victims))), number)
        return bool(victims)

    def kill_rank(self) -> bool:
        return self._signal_one("rank")

    def kill_mpiexec(self) -> bool:
        return self._signal_one("mpiexec")

    def kill_worker(self) -> bool:
        return self._signal_one("worker")

    def terminate_worker(self) -> bool:
        return self._signal_one("worker", signal.SIGTERM)

    def freeze_worker(self) -> bool:
        frozen = self.stack.processes("worker")
        signal_all(frozen, signal.SIGSTOP)
        time.sleep(1.7 * LEASE_SECONDS)
        signal_all(frozen, signal.SIGCONT)
        return bool(frozen)

    def kill_broker_and_its_data(self) -> bool:
        shutil.rmtree(embedded_socket(self.stack.data).parent)
        return self._signal_one("broker")

    def kill_api(self) -> bool:
        self.stack.server.kill()
        self.stack.server.wait()
        return bool(self.stack.serve())

    def kill_everything(self) -> bool:
        signal_all(self.stack.processes(), signal.SIGKILL)
        self.stack.server.wait()
        return bool(self.stack.serve())


def states(stack: Stack) -> dict[str, dict[str, object]]:
    return {job["id"]: job for job in stack.get("/v1/jobs", limit=1000)["items"]}


def run(stack: Stack, count: int, seed: int) -> dict[str, object]:
    """Jobs arrive in batches between the faults, and the faults go on until all have ended."""
    stack.serve()
    calm = {length: stack.submit(hydrogen(length, 1)) for length in BOND_LENGTHS}
    expected = {length: stack.finish(job_id)["energy"] for length, job_id in calm.items()}
    with closing(sqlite3.connect(stack.data / "cusp.db", timeout=60)) as database:
        database.executescript(AUDIT)

    chance, faults = random.Random(seed), Faults(stack, seed)
    kinds = [name for name in vars(Faults) if not name.startswith("_")]
    plan = [(chance.choice(BOND_LENGTHS), chance.choice((1, 1, 1, 2))) for _ in range(count)]
    accepted: dict[str, float] = {}
    done: Counter[str] = Counter()
    started = progressed_at = time.monotonic()
    ended = 0
    while ended < count and time.monotonic() - progressed_at < STUCK_SECONDS:
        for length, ranks in plan[len(accepted) :][:10]:
            accepted[stack.submit(hydrogen(length, ranks))] = expected[length]
        time.sleep(chance.uniform(2, 8))
        kind = chance.choice(kinds)
        done[kind] += getattr(faults, kind)()
        found = states(stack)
        now_ended = sum(i not in found or found[i]["state"] in FINISHED for i in accepted)
        if now_ended > ended:
            ended, progressed_at = now_ended, time.monotonic()
        print(f"{kind}: {ended} of {count} ended", file=sys.stderr)

    found = states(stack)
    jobs = [found[job_id] for job_id in accepted if job_id in found]
    right = [
        job
        for job in jobs
        if job["state"] == "succeeded"
        and abs(job["energy"] - accepted[job["id"]]) < ENERGY_TOLERANCE
        and "result.h5" in stack.job(job["id"])["files"]
    ]
    stuck = sum(job["state"] not in FINISHED for job in jobs)
    stack.server.terminate()
    stack.server.wait()
    time.sleep(LEASE_SECONDS)
    with closing(sqlite3.connect(stack.data / "cusp.db")) as database:
        endings = Counter(job_id for (job_id,) in database.execute("SELECT id FROM endings"))
        used = [
            MAX_ATTEMPTS - left for (left,) in database.execute("SELECT attempts_left FROM jobs")
        ]
    return {
        "seed": seed,
        "jobs": len(accepted),
        "lost": len(accepted) - len(right) - stuck,
        "doubled": sum(times > 1 for times in endings.values()),
        "stuck": stuck,
        "processes_left": len(stack.processes()),
        "endings_recorded": endings.total(),
        "attempts": sum(job["attempts"] for job in jobs),
        "most_attempts": max(job["attempts"] for job in jobs),
        "past_default_cap": sum(count > DEFAULT_CAP for count in used),
        "faults": dict(sorted(done.items())),
        "seconds": round(time.monotonic() - started),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=200, choices=range(1, 996), metavar="N")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    folder = tempfile.mkdtemp(prefix="cusp-chaos-")
    stack = Stack(
        folder, lease_seconds=LEASE_SECONDS, max_attempts=MAX_ATTEMPTS, checkpoint_seconds=0
    )
    try:
        report = run(stack, arguments.jobs, arguments.seed)
    finally:
        stack.close()
    print(json.dumps(report, indent=2))
    if any(report[key] for key in ("lost", "doubled", "stuck", "processes_left")):
        print(f"The data and the logs are in {folder}.", file=sys.stderr)
        return 1
    shutil.rmtree(folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
