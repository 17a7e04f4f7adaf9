"""Asked, estimated and true errors: on the references, and on molecules held out of calibration."""

import json
import sys
from functools import partial
from statistics import median

import numpy as np
from harness import (
    HERE,
    PRESETS,
    compute,
    measured,
    molecule,
    publish,
    references,
    table,
    timed,
    turned,
)


def pair(species: str, length: float, **state: int) -> dict:
    return molecule(species, [[0, 0, 0], [0, 0, length]], **state)


HELD_OUT = {
    "BF": pair("B F", 1.26),
    "HCN": molecule("H C N", [[0, 0, -1.07], [0, 0, 0], [0, 0, 1.15]]),
    "NH2": molecule("N H H", [[0, 0, 0], [0, 0.80, 0.64], [0, -0.80, 0.64]], multiplicity=2),
    "CN-": pair("C N", 1.18, charge=-1),
    "NO+": pair("N O", 1.06, charge=1),
    "Na2": pair("Na Na", 3.08),
    "HCl, PBE": pair("H Cl", 1.28) | {"functional": "pbe"},
    "MnH": pair("Mn H", 1.73, multiplicity=7),
    "HBr": pair("H Br", 1.41),
    "AgF": pair("Ag F", 1.98),
    "PbO": pair("Pb O", 1.92),
}
# The pc bases end at krypton, and lack the diffuse functions that an anion needs.
WITH_PYSCF = ("BF", "HCN", "NH2", "NO+", "Na2", "HCl, PBE")


def figures(job: dict) -> dict:
    energy = compute(job)["energy"]
    return {"energy": energy["total"], "estimate": energy["error_estimate"]}


def pc4(job: dict) -> dict:
    command = [sys.executable, str(HERE / "pyscf_energy.py"), json.dumps(job), "pc-4", "exact"]
    return {"energy": float(timed(command, OPENBLAS_CORETYPE="Haswell")[1])}


def errors(name: str, job: dict, limit: float, uncertainty: float) -> list[tuple]:
    """For each preset: asked, estimate, true error and uncertainty, all per atom."""
    atoms, rows = len(job["molecule"]["species"]), []
    for seed, (preset, asked) in enumerate(PRESETS.items()):
        own = turned(job, seed) | {"accuracy": preset}
        if run := measured("accuracy", f"{name}-{preset}", partial(figures, own)):
            rows.append(
                (asked, *np.array([run["estimate"], run["energy"] - limit, uncertainty]) / atoms)
            )
    return rows


def section(name: str, cases: dict[str, list[tuple]], *more: str) -> None:
    def cell(row: tuple) -> str:
        return (
            f"{row[1] * 1e6:.0f} / {row[2] * 1e6:+.0f}"
            if row[0] > 2e-5
            else f"{row[1] * 1e6:.1f} / {row[2] * 1e6:+.1f}"
        )

    rows = [
        (case, *map(cell, own), f"{own[0][3] * 1e6:.1f}")
        for case, own in cases.items()
        if len(own) == 3
    ]
    every = [row for own in cases.values() if len(own) == 3 for row in own]
    within = sum(abs(error) <= asked + doubt for asked, _, error, doubt in every)
    covered = sum(abs(error) <= estimate + doubt for _, estimate, error, doubt in every)
    telling = [estimate / abs(error) for _, estimate, error, doubt in every if abs(error) > doubt]
    summary = (
        f"Of {len(every)} runs, {within} are within the accuracy asked and {covered} within "
        f"their estimate, allowing for the uncertainty. Where the limit can tell ({len(telling)} "
        f"runs), the median estimate is {median(telling):.1f} times the true error."
    )
    header = ("case", "standard (1000)", "tight (100)", "reference (10)", "uncertainty")
    publish("accuracy.md", name, table(header, rows), summary, *more)


def main() -> None:
    known = {n: errors(n, c["job"], c["energy"], c["uncertainty"]) for n, c in references().items()}
    if any(len(rows) == 3 for rows in known.values()):
        section("references", known)
    held, against = {}, []
    for name, job in HELD_OUT.items():
        finest = job | {"accuracy": "reference", "numerics": {"order": 8}}
        if limit := measured("accuracy", f"{name}-limit", partial(figures, finest)):
            held[name] = errors(name, job, limit["energy"], limit["estimate"])
            if name in WITH_PYSCF and (
                other := measured("accuracy", f"{name}-pc4", partial(pc4, job))
            ):
                each = (other["energy"] - limit["energy"]) / len(job["molecule"]["species"])
                against.append(f"{name} {each * 1e6:+.1f}")
    if held:
        note = f"PySCF in uncontracted pc-4, less these limits: {'; '.join(against)}."
        section("held-out", held, *[note] * bool(against))
