"""The paper's silicon and gold clusters, spin-restricted at the standard accuracy.

Its figures: Kanungo and Gavini, Phys. Rev. B 95, 035112 (2017), tables I to III.
"""

from functools import partial

from harness import HERE, compute, gemm_rate, measured, molecule, publish, table, warm

# Hartree an atom, core-hours, unknowns an atom.
PAPER = {
    "si18": (-288.319450, 24.81, 14728),
    "si31": (-288.333872, 57.10, 13557),
    "si95": (-288.359266, 553.13, 10642),
    "au2": (-17860.8019, 220, None),
    "au6": (-17860.8249, 1924, None),
    "au14": (-17860.8077, 3740, None),
    "au23": (-17860.8045, 8171, None),
}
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
    return compute(cluster(name), ranks) | {"gflops": gemm_rate()}


def main() -> None:
    rows = []
    for name, (energy, hours, unknowns) in PAPER.items():
        if not (run := measured("clusters", name, partial(figures, name))):
            continue
        atoms, scaled = (
            len(run["molecule"]["species"]),
            run["seconds"] * run["gflops"] / PAPER_GFLOPS,
        )
        each = run["energy"]["total"] / atoms
        dofs = run["basis"]["dofs"]
        rows.append((
            name.capitalize(),
            f"{each:.5f} ± {run['energy']['error_estimate'] / atoms:.5f}",
            f"{(each - energy) * 1e3:+.2f}",
            f"{dofs:,}" + (f" (1/{unknowns * atoms / dofs:.1f})" if unknowns else ""),
            f"{max(run['timing']['peak_memory_bytes']) / 1e9:.1f}",
            f"{run['seconds']:.0f}",
            f"{scaled:.0f}",
            f"1/{hours * 3600 / scaled:,.0f}",
        ))  # fmt: skip
    header = (
        "cluster",
        "Ha an atom",
        "less the paper's, mHa",
        "unknowns (of the paper's)",
        "GB",
        "s",
    )
    publish("performance.md", "clusters", table((*header, "scaled s", "of the paper's time"), rows))
