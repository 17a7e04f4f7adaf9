"""The paper's silicon and gold clusters, spin-restricted at the standard accuracy.

Its figures: Kanungo and Gavini, Phys. Rev. B 95, 035112 (2017), tables I to III.
"""

from functools import partial

from harness import HERE, RESULTS, compute, gemm_rate, measured, molecule, publish, table, warm

# Hartree an atom, core-hours, unknowns an atom.
PAPER = {
    "si18": (-288.319450, 24.81, 14728),
    "si31": (-288.333872, 57.10, 13557),
    "si95": (-288.359266, 553.13, 10642),
    "au2": (-17860.8019, 220, None),
    "au6": (-17860.8249, 1924, None),
    "au14": (-17860.8077, 3740, None),
    "au23": (-17860.8045, 8171, None),
    "si280": (-288.374721, 6252.15, None),
}
LONG = {"si280": 2}  # Hours long: on so many ranks, and taken up again from a checkpoint.
TIGHTER = ("au2", "au6", "au14", "au23")
PAPER_GFLOPS = 40


def cluster(name: str) -> dict:
    rows = [
        line.split() for line in (HERE / "geometries" / f"{name}.xyz").read_text().splitlines()[2:]
    ]
    return molecule(" ".join(row[0] for row in rows), [row[1:4] for row in rows]) | {
        "spin": "restricted"
    }


def figures(name: str, ranks: int = 1) -> dict:
    warm(cluster(name))
    checkpoint = RESULTS / "clusters" / f"{name}.checkpoint"
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    options, resumed = ("--checkpoint", str(checkpoint)) * (name in LONG), checkpoint.exists()
    return compute(cluster(name), ranks, *options) | {"gflops": gemm_rate(), "resumed": resumed}


def measured_cluster(name: str) -> dict | None:
    return measured("clusters", name, partial(figures, name, LONG.get(name, 1)))


def tighter() -> list[str]:
    """How far the energies move at ten times the accuracy."""
    changes = []
    for name in TIGHTER:
        job = cluster(name) | {"accuracy": "tight"}
        usual = measured_cluster(name)
        if usual and (tight := measured("clusters", f"{name}-tight", partial(compute, job))):
            change = tight["energy"]["total"] - usual["energy"]["total"]
            each = change / len(job["molecule"]["species"])
            changes.append(f"{name.capitalize()} by {each * 1e3:+.2f}")
    return [f"At `tight`, in mHa an atom, the energy moves: {', '.join(changes)}."] * bool(changes)


def main() -> None:
    rows = []
    for name, (energy, hours, unknowns) in PAPER.items():
        if not (run := measured_cluster(name)):
            continue
        atoms = len(run["molecule"]["species"])
        seconds = run["seconds"] * run["provenance"]["ranks"]
        scaled = seconds * run["gflops"] / PAPER_GFLOPS
        each = run["energy"]["total"] / atoms
        dofs = run["basis"]["dofs"]
        rows.append((
            name.capitalize() + " (timed from its checkpoint)" * run.get("resumed", False),
            f"{each:.5f} ± {run['energy']['error_estimate'] / atoms:.5f}",
            f"{(each - energy) * 1e3:+.2f}",
            f"{dofs:,}" + (f" (1/{unknowns * atoms / dofs:.1f})" if unknowns else ""),
            f"{sum(run['timing']['peak_memory_bytes']) / 1e9:.1f}",
            f"{seconds:.0f}",
            f"{scaled:.0f}",
            f"1/{hours * 3600 / scaled:,.0f}",
        ))  # fmt: skip
    header = (
        "cluster",
        "Ha an atom",
        "less the paper's, mHa",
        "unknowns (of the paper's)",
        "GB",
        "core-s",
    )
    rows_text = table((*header, "scaled", "of the paper's time"), rows)
    publish("performance.md", "clusters", rows_text, *tighter())
