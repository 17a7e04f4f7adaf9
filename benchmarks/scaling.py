"""How time and memory grow with the molecule, and fall with the ranks."""

from functools import partial

import numpy as np
from clusters import LONG, PAPER, cluster, figures, measured_cluster
from harness import (
    compute,
    gemm_rate,
    kept,
    measured,
    molecule,
    publish,
    shared_gemm_rate,
    table,
    warm,
)

from cusp_host.cost import estimate
from cusp_schema.job import Job

PHASES = ("quadrature", "basis", "potential", "poisson", "density", "hamiltonian", "subspace")
_PER_STEP = PHASES[2:]
CHAINS = (3, 10, 30)
TURNS = 2


def water_chain(count: int) -> dict:
    """Hydrogen-bonded in a zigzag, 2.8 Å from oxygen to oxygen."""
    positions = []
    for index in range(count):
        side = (-1) ** index
        water = np.array([[0, 0, 0], [0.79, 0.55 * side, 0], [0.1, -0.57 * side, 0.77 * side]])
        positions += list(water + np.array([2.3 * index, -0.8 * side, 0]))
    job = molecule("O H H " * count, positions)
    warm(job)
    return compute(job)


def exponents(title: str, runs: list[dict | None]) -> tuple | None:
    """Of the number of electrons; the phases of an SCF step are divided by the steps."""
    runs = [run for run in runs if run]
    if len(runs) < 2:
        return None
    sizes = np.log([np.sum(run["occupations"]) for run in runs])
    columns = [
        [
            run["timing"]["phases"][phase] / (run["scf"]["iterations"] if phase in _PER_STEP else 1)
            for run in runs
        ]
        for phase in PHASES
    ]
    columns += [
        [run["seconds"] for run in runs],
        [run["timing"]["peak_memory_bytes"][0] for run in runs],
    ]
    span = " to ".join(str(len(run["molecule"]["species"])) for run in (runs[0], runs[-1]))
    return (
        f"{title}, {span} atoms",
        *(f"{np.polyfit(sizes, np.log(c), 1)[0]:.1f}" for c in columns),
    )


def main() -> None:
    silicon = [measured_cluster(name) for name in ("si18", "si31", "si95")]
    chains = [measured("scaling", f"water{n}", partial(water_chain, n)) for n in CHAINS]
    rows = filter(None, (exponents("silicon", silicon), exponents("water chain", chains)))
    publish("performance.md", "growth", table(("series", *PHASES, "whole", "memory"), rows))
    ranks()
    # One row here is not worth hours: only the clusters' own part starts a long run.
    clusters = [kept("clusters", n) if n in LONG else measured_cluster(n) for n in PAPER]
    predictions([*clusters, *chains])


def in_turns() -> dict:
    """One rank and two, by turns, since the machine's speed drifts; the quickest of each."""
    runs = [[figures("si31", count) for count in (1, 2)] for _ in range(TURNS)]
    best = [min(own, key=lambda run: run["seconds"]) for own in zip(*runs, strict=True)]
    speed_ups = [one["seconds"] / two["seconds"] for one, two in runs]
    return {"runs": best, "speed-ups": speed_ups, "gemm": shared_gemm_rate() / gemm_rate()}


def ranks() -> None:
    if not (pairs := measured("scaling", "si31-turns", in_turns)):
        return
    more = [measured("scaling", f"si31-{n}", partial(figures, "si31", n)) for n in (4, 8)]
    one, rows = pairs["runs"][0], []
    for run in filter(None, [*pairs["runs"], *more]):
        memory = max(run["timing"]["peak_memory_bytes"]) / one["timing"]["peak_memory_bytes"][0]
        change = run["energy"]["total"] - one["energy"]["total"]
        speed_up = f"{one['seconds'] / run['seconds']:.2f}"
        rows.append((run["provenance"]["ranks"], speed_up, f"{memory:.0%}", f"{change:+.0e}"))
    header = ("ranks", "speed-up", "memory of a rank", "change of energy, Ha")
    note = (
        f"One and two ranks are the best of {TURNS} turns, whose own speed-ups were "
        f"{', '.join(f'{each:.2f}' for each in pairs['speed-ups'])}. With both cores multiplying "
        f"matrices, each ran at {pairs['gemm']:.0%} of its rate alone."
    )
    publish("performance.md", "ranks", table(header, rows), note)


def predictions(runs: list[dict | None]) -> None:
    rows = []
    for run in filter(None, runs):
        job = Job.model_validate({"molecule": run["molecule"], "spin": "restricted"})
        cost = estimate(job, run["provenance"]["ranks"])
        pairs = (
            (cost.dofs, run["basis"]["dofs"]),
            (cost.memory_bytes, sum(run["timing"]["peak_memory_bytes"])),
            (cost.seconds, run["seconds"]),
        )
        rows.append((job.molecule.formula, *(f"{guess / seen:.2f}" for guess, seen in pairs)))
    large = estimate(Job.model_validate(cluster("si621")))
    beyond = f"Si621 {large.memory_bytes / 1e9:.0f} GB and {large.seconds / 3600:.0f} core-hours"
    rows_text = table(("molecule", "unknowns", "memory", "time"), rows)
    publish("performance.md", "predictions", rows_text, f"Predicted on one rank: {beyond}.")
