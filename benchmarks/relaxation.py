"""Optimisers by their steps, on PySCF's cheap STO-3G surface; then what ours cost."""

import tempfile
from functools import partial

import numpy as np
from harness import compute, measured, publish, references, table, warm

from cusp_schema.job import ANGSTROM_PER_BOHR

NAMES = ("H2O", "H2CO", "CH3OH", "CH3CHO")
LIMIT = 3e-4  # Ha/bohr on any atom


class RelaxedError(Exception):
    """Ends any optimiser by the same test."""


def steps(name: str, optimiser: str) -> dict:
    from ase.build import molecule
    from pyscf import gto, scf

    atoms, count = molecule(name), [0]
    atoms.rattle(0.05, seed=1)
    start = atoms.positions / ANGSTROM_PER_BOHR
    system = gto.M(atom=list(zip(atoms.symbols, start, strict=True)), unit="bohr", verbose=0)
    scanner = scf.RHF(system).nuc_grad_method().as_scanner()

    def surface(positions: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = scanner(system.set_geom_(positions.reshape(-1, 3), inplace=False))
        count[0] += 1
        if np.linalg.norm(gradient, axis=1).max() < LIMIT:
            raise RelaxedError
        return energy, gradient

    try:
        OPTIMISERS[optimiser](atoms, start, surface)
    except RelaxedError:
        return {"steps": count[0]}
    raise RuntimeError(f"{optimiser} gave up on {name}")


def with_model(atoms, positions, surface) -> None:
    from cusp_engine.relaxation.optimiser import Optimiser

    optimiser = Optimiser(atoms.numbers.tolist(), positions, np.ones(len(atoms), bool))
    for _ in range(200):
        positions = optimiser.step(positions, -surface(positions)[1])


def plain(atoms, positions, surface) -> None:
    from ase.optimize import BFGS
    from ase.units import Bohr, Hartree

    optimiser = BFGS(atoms, logfile=None)
    for _ in range(200):
        gradient = surface(atoms.positions / Bohr)[1].ravel() * Hartree / Bohr
        step = optimiser.determine_step(*optimiser.prepare_step(atoms.get_positions(), gradient))
        atoms.positions += step.reshape(-1, 3)


def geometric(atoms, positions, surface) -> None:
    from geometric import engine, molecule, optimize

    class Surface(engine.Engine):
        def calc_new(self, coordinates, _):
            energy, gradient = surface(coordinates)
            return {"energy": energy, "gradient": gradient.ravel()}

    system = molecule.Molecule()
    system.elem, system.xyzs = list(atoms.symbols), [atoms.positions]
    with tempfile.TemporaryDirectory() as folder:
        options = {"input": f"{folder}/run", "convergence_set": "GAU_VERYTIGHT"}
        optimize.run_optimizer(customengine=Surface(system), **options)


OPTIMISERS = {"ASE BFGS, model Hessian": with_model, "ASE BFGS": plain, "geomeTRIC": geometric}


def costs(name: str) -> dict:
    """From a geometry 2% too large. A relaxation also solves its last geometry once more."""
    job = references()[name]["job"]
    positions = 1.02 * np.array(job["molecule"]["positions"])
    job = job | {"molecule": job["molecule"] | {"positions": positions.tolist()}}
    warm(job)
    return {task: compute(job | {"task": task}) for task in ("forces", "relax")}


def main() -> None:
    rows = []
    for optimiser in OPTIMISERS:
        runs = [
            measured("relaxation", f"{optimiser}-{n}", partial(steps, n, optimiser)) for n in NAMES
        ]
        if all(runs):
            rows.append((optimiser, *(run["steps"] for run in runs)))
    publish("performance.md", "optimisers", table(("optimiser", *NAMES), rows))
    rows = []
    for name in ("h2o", "ch4", "co-pbe"):
        if run := measured("relaxation", name, partial(costs, name)):
            first, geometries = run["forces"]["timing"], run["relax"]["relaxation"]["steps"]
            scf = first["wall"] - sum(first["phases"][p] for p in ("start", "forces", "properties"))
            later = np.mean([step["seconds"] for step in geometries[1:]]) / geometries[0]["seconds"]
            rows.append(
                (name, f"{first['phases']['forces'] / scf:.2f}", len(geometries), f"{later:.2f}")
            )
    header = ("molecule", "forces over SCF", "geometries", "later step over first")
    publish("performance.md", "forces", table(header, rows))
