"""Small molecules against PySCF: whole processes, one core each, warm caches."""

import json
import sys
from functools import partial
from statistics import geometric_mean, median

from harness import (
    HERE,
    PRESETS,
    compute,
    measured,
    publish,
    references,
    table,
    timed,
    turned,
    warm,
)

NAMES = ("ch4", "co", "h2o", "sih4", "benzene")
BASES = ("pc-2", "pc-3", "pc-4")


def pyscf(job: dict, basis: str) -> dict:
    # The OpenBLAS in PySCF's wheel takes recent AMD processors for old ones.
    command = [sys.executable, str(HERE / "pyscf_energy.py"), json.dumps(job), basis]
    runs = [timed(command, OPENBLAS_CORETYPE="Haswell")]
    if runs[0][0] < 10:
        runs += [timed(command, OPENBLAS_CORETYPE="Haswell") for _ in range(2)]
    return {"seconds": min(runs)[0], "energy": float(runs[0][1])}


def ours(job: dict, repeats: int = 3) -> dict:
    runs = [compute(job)]
    runs += [compute(job) for _ in range(repeats - 1 if runs[0]["seconds"] < 10 else 0)]
    return {"seconds": min(run["seconds"] for run in runs), "energy": runs[0]["energy"]["total"]}


def side_by_side(case: dict, preset: str, known: dict) -> dict:
    """PySCF in the cheapest basis that meets the accuracy; pc-4 if none does, or at reference."""
    job, allowed = case["job"], PRESETS[preset] * len(case["job"]["molecule"]["species"])
    warm(job)
    for basis in BASES[2 * (preset == "reference") :]:
        if basis not in known:
            known[basis] = pyscf(job, basis)
        if abs(known[basis]["energy"] - case["energy"]) < allowed + case["uncertainty"]:
            break
    return {"basis": basis, "pyscf": known[basis], "ours": ours(job | {"accuracy": preset})}


def frames(job: dict) -> dict:
    return {
        "seconds": [ours(job, 2)["seconds"], *(ours(turned(job, k), 2)["seconds"] for k in (1, 2))]
    }


def main() -> None:
    rows, ratios, spreads = [], [], []
    for name in NAMES:
        case, known = references()[name], {}
        atoms = len(case["job"]["molecule"]["species"])
        for preset in PRESETS:
            pair = measured(
                "molecules", f"{name}-{preset}", partial(side_by_side, case, preset, known)
            )
            if pair is None:
                continue
            ratio = pair["pyscf"]["seconds"] / pair["ours"]["seconds"]
            ratios += [ratio] * (preset != "reference")
            cells = [
                (
                    f"{pair[code]['seconds']:.1f}",
                    f"{(pair[code]['energy'] - case['energy']) / atoms * 1e3:+.3f}",
                )
                for code in ("ours", "pyscf")
            ]
            rows.append((name, preset, *cells[0], pair["basis"], *cells[1], f"{ratio:.1f}"))
        if times := measured("molecules", f"{name}-frames", partial(frames, case["job"])):
            spreads.append(max(times["seconds"]) / min(times["seconds"]))
    header = ("molecule", "accuracy", "Cusp, s", "error", "basis", "PySCF, s", "error", "speed-up")
    summary = (
        f"Geometric mean of the speed-ups at standard and tight: **{geometric_mean(ratios):.1f}**."
    )
    if spreads:
        summary += (
            f" Over three frames, a molecule's slowest took {median(spreads):.2f} times its "
            f"fastest in the median, and {max(spreads):.2f} at most."
        )
    publish("performance.md", "molecules", table(header, rows), summary)
    eigensolvers()


def eigensolvers() -> None:
    def both(job: dict) -> dict:
        solvers = ("preconditioned", "chebyshev")
        return {s: ours(job | {"numerics": {"eigensolver": s}}, 1)["seconds"] for s in solvers}

    rows = []
    for name in ("co", "sih4", "benzene"):
        if times := measured(
            "molecules", f"{name}-solvers", partial(both, references()[name]["job"])
        ):
            rows.append((name, *(f"{seconds:.1f}" for seconds in times.values())))
    publish(
        "performance.md", "eigensolvers", table(("molecule", "preconditioned", "chebyshev"), rows)
    )
