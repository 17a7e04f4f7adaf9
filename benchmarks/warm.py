"""What starting warm saves: a second call, a step of the calculator, a study, and the first run.

STUDY_JOBS (200) sets the size of the study.
"""

import itertools
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import harness
import numpy as np
from ase import Atoms
from ase.build import molecule
from ase.vibrations import Vibrations

from cusp_client import Client, Job, Result, compute
from cusp_client.calculator import Cusp
from cusp_host.machine import usable_cores

sys.path.insert(0, str(harness.HERE.parent / "tests"))
from real_stack import Stack

REPEATS = 7
STEP = 0.01  # Å
SMALL_MOLECULES = ("H2", "HF", "H2O", "NH3", "CH4", "N2", "CO", "HCN", "C2H2", "H2CO")

here = partial(compute, progress=False)


def clocked(action: Callable[[], object]) -> tuple[float, object]:
    start = time.perf_counter()
    value = action()
    return time.perf_counter() - start, value


def later_calls(ranks: int) -> dict:
    """Water again and again, with no pause in which the engine could tidy up unseen."""
    _, *calls = [clocked(partial(here, molecule("H2O"), ranks=ranks)) for _ in range(1 + REPEATS)]
    added = [seconds - result.timing.wall for seconds, result in calls]
    return {
        "measured": statistics.median(seconds for seconds, _ in calls),
        "against": statistics.median(result.timing.wall for _, result in calls),
        "remark": f"adds {statistics.median(added):.3f} s, at most {max(added):.3f}",
    }


def methanol_steps() -> dict:
    """Each atom in turn moves in a random direction; the same geometry is then computed cold."""
    atoms, random = molecule("CH3OH"), np.random.default_rng(0)
    atoms.calc = Cusp(ranks=1)
    atoms.get_forces()
    warm, cold, difference = [], [], 0.0
    for atom in atoms:
        direction = random.normal(size=3)
        atom.position += STEP * direction / np.linalg.norm(direction)
        warm.append(clocked(atoms.get_forces)[0])
        seconds, result = clocked(partial(here, atoms, task="forces", ranks=1))
        cold.append(seconds)
        difference = max(
            difference, np.ptp([result.forces, atoms.calc.result.forces], axis=0).max()
        )
    return {
        "measured": statistics.mean(warm),
        "against": statistics.mean(cold),
        "remark": f"at worst {max(np.divide(warm, cold)):.2f}; "
        f"forces differ by up to {difference:.0e} Ha/bohr",
    }


class ColdCusp(Cusp):
    def _here(self, job: Job) -> Result:
        return here(job)


def water_vibrations() -> dict:
    def analyse(calculator: Cusp) -> np.ndarray:
        atoms = molecule("H2O", calculator=calculator)
        with tempfile.TemporaryDirectory() as folder:
            vibrations = Vibrations(atoms, name=Path(folder, "water"))
            vibrations.run()
            return vibrations.get_frequencies().real[-3:]

    here(molecule("H2O"), task="forces", ranks=1)
    (warm, ours), (cold, theirs) = (clocked(partial(analyse, c(ranks=1))) for c in (Cusp, ColdCusp))
    remark = f"wavenumbers differ by up to {np.abs(ours - theirs).max():.1f} cm⁻¹"
    return {"measured": warm, "against": cold, "remark": remark}


def small_molecules(count: int) -> list[Atoms]:
    """No two alike, so that none is answered from another's result."""
    molecules = [
        molecule(name) for name in itertools.islice(itertools.cycle(SMALL_MOLECULES), count)
    ]
    for seed, atoms in enumerate(molecules):
        atoms.rattle(STEP, seed=seed)
    return molecules


def study() -> dict:
    """From submission to the end, on a server whose worker has run nothing yet."""
    molecules = small_molecules(int(os.environ.get("STUDY_JOBS", 200)))
    here(molecule("CH3CONH2"), accuracy=1e-2)  # The tables of the elements.
    here(molecule("HF"), accuracy=1e-2)
    with tempfile.TemporaryDirectory() as folder:
        stack = Stack(Path(folder), requests_per_minute=10**6)
        try:
            with Client(stack.serve().url) as client:
                seconds, status = clocked(
                    lambda: client.submit_study(molecules).wait(progress=False)
                )
                jobs = client.jobs(study=status.id, limit=None)
                work = sum(client.job(job.id).result().timing.core_seconds for job in jobs)
                cores = sum(worker.cores for worker in client.workers())
        finally:
            stack.close()
    remark = f"{len(jobs)} jobs on {cores} cores, {work / len(jobs):.2f} s each"
    return {"measured": seconds, "against": work / cores, "remark": remark}


def first_run() -> dict:
    def compile_on(cores: set[int]) -> float:
        code = f"import os; os.sched_setaffinity(0, {cores})\n"
        code += "from cusp_engine import kernels; kernels.load()"
        with tempfile.TemporaryDirectory() as cache:
            return harness.timed([sys.executable, "-c", code], CUSP_CACHE_DIR=cache)[0]

    cores = os.sched_getaffinity(0)
    return {
        "measured": compile_on(cores),
        "against": compile_on({min(cores)}),
        "remark": f"{usable_cores()} cores",
    }


CASES = {
    "call-1": ("A later `compute` of water", "its calculation", partial(later_calls, 1)),
    "call-2": ("The same on two ranks", "its calculation", partial(later_calls, 2)),
    "step": (f"A step of {STEP} Å on methanol", "a cold one", methanol_steps),
    "vibrations": ("ASE's `Vibrations` on water", "19 cold steps", water_vibrations),
    "study": ("A study of small molecules", "their calculations over the cores", study),
    "compile": ("Compiling on all cores", "on one", first_run),
}


def main() -> None:
    rows = []
    for case, (title, reference, measure) in CASES.items():
        if figures := harness.measured("warm", case, measure):
            measured, against = figures["measured"], figures["against"]
            times = (f"{measured:.2f}", reference, f"{against:.2f}", f"{measured / against:.2f}")
            rows.append([title, *times, figures["remark"]])
    header = ["what", "seconds", "against", "seconds", "ratio", "remark"]
    harness.publish("performance.md", "warm", harness.table(header, rows))
