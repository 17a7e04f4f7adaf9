"""Small jobs, and the energies that they must give."""

import signal
from contextlib import suppress

from real_stack import FINISHED, send, until

HELIUM = {"molecule": {"species": ["He"], "positions": [[0, 0, 0]], "units": "bohr"}}
HYDROGEN = {
    "molecule": {"species": ["H", "H"], "positions": [[0, 0, 0], [0, 0, 1.4]], "units": "bohr"},
    "functional": "lda-vwn",
}
HYDROGEN_ENERGY = -1.13748078  # HelFEM, at the basis-set limit
METHANE_ENERGY = -40.11993  # of examples/methane.xyz; Kanungo and Gavini, Phys. Rev. B 95, 035112
WATER = {
    "molecule": {
        "species": ["O", "H", "H"],
        "positions": [[0, 0, 0], [0, 1.43114813, 1.10811328], [0, -1.43114813, 1.10811328]],
        "units": "bohr",
    }
}
WATER_ENERGY = -75.90905  # PySCF 2.15, uncontracted pc-4


def on(job, **resources):
    """A job with resources, such as a queue that nobody serves, where it stays queued."""
    return job | {"resources": resources}


def has_water_energy(job):
    return abs(job["energy"] - WATER_ENERGY) < 3e-3


def hold_in_mid_job(stack, job=WATER, **resources):
    """The id of a job whose ranks stand frozen between two SCF steps, and those ranks."""
    while True:
        job_id = stack.submit(on(job, **resources))
        if ranks := freeze_after_a_step(stack, job_id, attempt=1):
            return job_id, ranks


def freeze_after_a_step(stack, job_id, attempt):
    """The frozen ranks; none if this process was too slow to catch them before their last step."""
    folder = stack.data / "jobs" / job_id / str(attempt)

    def steps():
        with suppress(FileNotFoundError):
            return (folder / "events.jsonl").read_text().count('"scf"')

    def started():
        return stack.processes("rank", job_id) or stack.job(job_id)["state"] in FINISHED

    until(started, pause=0.03)
    until(lambda: (steps() or 0) >= 2 or (folder / "failure.json").exists(), pause=0.002)
    ranks = stack.processes("rank", job_id)
    signal_all(ranks, signal.SIGSTOP)
    if ranks and steps() <= 3 and not (folder / "result.json").exists():
        return ranks
    signal_all(ranks, signal.SIGCONT)
    stack.finish(job_id)
    return []


def signal_all(processes, number):
    for process in processes:
        send(process, number)
