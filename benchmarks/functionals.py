"""What the numpy forms of the commonest functionals save, against the same ones from libxc."""

import json
import sys

from harness import measured, publish, references, table, timed, warm

# The species' tables are loaded before the forms are taken away, so that both runs share them.
SCRIPT = """
import json, sys, time
from cusp_engine.parallel.journal import Journal
from cusp_engine.parallel.team import Team
from cusp_engine.run.calculation import calculate
from cusp_engine.support.timing import Stopwatch
from cusp_engine.xc.closed_form import CLOSED_FORMS
from cusp_schema.job import Job

def run():
    start = time.process_time()
    result = calculate(Job.model_validate_json(sys.argv[1]), Journal(Team(), Stopwatch(), id))
    return time.process_time() - start, result.energy.total

own = min(run() for _ in range(3))
CLOSED_FORMS.clear()
print(json.dumps({"numpy": own, "libxc": min(run() for _ in range(2))}))
"""
CASES = (("h2o", "lda"), ("h2o", "pbe"), ("o2", "pbe"), ("benzene", "pbe"))


def compared(name: str, functional: str) -> dict | None:
    job = references()[name]["job"] | {"functional": functional}

    def measure() -> dict:
        warm(job)
        return json.loads(timed([sys.executable, "-c", SCRIPT, json.dumps(job)])[1])

    return measured("functionals", f"{name}-{functional}", measure)


def main() -> None:
    rows = []
    for name, functional in CASES:
        if case := compared(name, functional):
            (fast, energy), (slow, other) = case["numpy"], case["libxc"]
            rows.append((name, functional, f"{slow / fast:.2f}", f"{abs(other - energy):.0e}"))
    header = ("molecule", "functional", "time with libxc / with numpy", "energies differ by, Ha")
    publish("performance.md", "functionals", table(header, rows))
