"""Puts jobs through random faults, and counts the lost, the doubled, the stuck and the failed.

    python benchmarks/chaos.py [--cluster] [--jobs 200] [--faults 28] [--seed 1]

The seed fixes the jobs and the order of the faults; their timing depends on the machine. A trigger
in the database records every end of a job, so the count does not rest on the service's own word.
Every job is sound and the cap on attempts is the default, so any that fails is wronged.
"""

import argparse
import json
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from faults import Cluster, Desk
from sqlalchemy import NullPool, create_engine

from cusp_store.settings import Settings
from real_stack import FINISHED

CAP = Settings.model_fields["max_attempts"].default
FUNCTIONALS = ("lda", "lda-vwn", "lda-pw92")  # Their energies differ, so a mix-up shows.
ENERGY_TOLERANCE = 1e-5
WIDE_SHARE = 0.05  # of jobs on two ranks, which on the cluster span both nodes
STUCK_SECONDS = 300
_ENDED = "NEW.state IN ('succeeded', 'failed', 'cancelled')"
_TRIGGER = "CREATE TRIGGER record_ending AFTER UPDATE OF state, result ON jobs FOR EACH ROW"
_RECORD = "INSERT INTO endings VALUES (NEW.id);"
AUDIT = {
    "sqlite": [f"{_TRIGGER} WHEN {_ENDED} BEGIN {_RECORD} END"],
    "postgresql": [
        "CREATE FUNCTION record() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN {_RECORD} RETURN NULL; END $$",
        f"{_TRIGGER} WHEN ({_ENDED}) EXECUTE FUNCTION record()",
    ],
}


def helium(functional: str, ranks: int) -> dict[str, object]:
    """The cheapest job that has an SCF."""
    molecule = {"species": ["He"], "positions": [[0, 0, 0]], "units": "bohr"}
    settings = {"functional": functional, "accuracy": 1e-2, "resources": {"ranks": ranks}}
    return {"molecule": molecule, **settings}


def run(site: Desk, count: int, faults: int, seed: int) -> dict[str, object]:
    """Jobs arrive in batches. After each fault, a batch's worth must end before the next."""
    site.start()
    stack, database = site.stack, create_engine(site.database_url, poolclass=NullPool)

    def sql(statement: str) -> list[tuple]:
        with database.begin() as connection:
            answer = connection.exec_driver_sql(statement)
            return list(answer) if answer.returns_rows else []

    def await_endings(number: int) -> bool:
        ended, progressed_at = 0, time.monotonic()
        while time.monotonic() - progressed_at < STUCK_SECONDS:
            site.tend()
            [(now_ended,)] = sql("SELECT count(DISTINCT id) FROM endings")
            if now_ended >= number:
                return True
            if now_ended > ended:
                ended, progressed_at = now_ended, time.monotonic()
            time.sleep(1)
        return False

    calm = {name: stack.submit(helium(name, 1)) for name in FUNCTIONALS}
    expected = {name: stack.finish(job_id)["energy"] for name, job_id in calm.items()}
    for statement in ("CREATE TABLE endings (id TEXT)", *AUDIT[database.name]):
        sql(statement)

    chance = random.Random(seed)
    plan = [
        (chance.choice(FUNCTIONALS), 2 if chance.random() < WIDE_SHARE else 1) for _ in range(count)
    ]
    kinds = [site.FAULTS[number % len(site.FAULTS)] for number in range(faults)]
    chance.shuffle(kinds)
    accepted: dict[str, float] = {}
    done: Counter[str] = Counter()
    started = time.monotonic()
    for number, kind in enumerate(kinds, 1):
        # One batch more stays queued, so that the fault finds jobs at work.
        for name, ranks in plan[len(accepted) : count * (number + 1) // (faults + 1)]:
            accepted[stack.submit(helium(name, ranks))] = expected[name]
        if not await_endings(due := count * number // (faults + 1)):
            break
        time.sleep(chance.uniform(0, 1))
        done[kind] += getattr(site, kind)()
        print(f"{time.monotonic() - started:.0f} s, {due} ended: {kind}", file=sys.stderr)
    else:
        await_endings(count)
    seconds = round(time.monotonic() - started)

    answers = (stack.http.get(f"/v1/jobs/{job_id}") for job_id in accepted)
    jobs = [answer.json() for answer in answers if answer.status_code == 200]
    right = [
        job
        for job in jobs
        if job["state"] == "succeeded"
        and abs(job["energy"] - accepted[job["id"]]) < ENERGY_TOLERANCE
        and "result.h5" in job["files"]
    ]
    stuck = sum(job["state"] not in FINISHED for job in jobs)
    failed = sum(job["state"] == "failed" for job in jobs)
    processes_left = site.stop()
    endings = Counter(job_id for (job_id,) in sql("SELECT id FROM endings"))
    return {
        "seed": seed,
        "jobs": len(accepted),
        "lost": len(accepted) - len(right) - stuck - failed,
        "doubled": sum(times > 1 for times in endings.values()),
        "stuck": stuck,
        "failed": failed,
        "processes_left": processes_left,
        "endings_recorded": endings.total(),
        "on_several_ranks": sum((job["ranks"] or 0) > 1 for job in jobs),
        "starts": sum(job["attempts"] for job in jobs),
        "most_starts": max(job["attempts"] for job in jobs),
        "most_starts_counted": CAP - sql("SELECT min(attempts_left) FROM jobs")[0][0],
        "faults": dict(sorted(done.items())),
        "seconds": seconds,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--cluster", action="store_true", help="on PostgreSQL and two nodes; needs root and sshd")
    add("--jobs", type=int, default=200, choices=range(1, 100_001), metavar="N")
    add("--faults", type=int, default=28, choices=range(1, 10_001), metavar="N")
    add("--seed", type=int, default=1)
    arguments = parser.parse_args()
    folder = tempfile.mkdtemp(prefix="cusp-chaos-")
    site = (Cluster if arguments.cluster else Desk)(folder, arguments.seed)
    try:
        report = run(site, arguments.jobs, arguments.faults, arguments.seed)
    finally:
        site.close()
    print(json.dumps(report, indent=2))
    if any(report[key] for key in ("lost", "doubled", "stuck", "failed", "processes_left")):
        print(f"The data and the logs are in {folder}.", file=sys.stderr)
        return 1
    shutil.rmtree(folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
