"""Optimisers by their steps, on the engine's own surface; then what forces and steps cost."""

import tempfile
from functools import partial

import ase.build
import numpy as np
from ase import Atoms
from harness import compute, measured, molecule, publish, table, warm

from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.optimiser import internal_forces, next_geometry
from cusp_schema.job import ANGSTROM_PER_BOHR

NAMES = ("H2O", "H2CO", "CH3OH", "CH3CHO")
LIMIT = 1e-3  # Ha/bohr on any atom, as at the standard accuracy


class RelaxedError(Exception):
    """Ends any optimiser by the same test."""


def rattled(name: str) -> Atoms:
    atoms = ase.build.molecule(name)
    atoms.rattle(0.05, seed=1)
    return atoms


def job_at(atoms: Atoms, positions: np.ndarray) -> dict:
    return molecule(" ".join(atoms.symbols), positions.reshape(-1, 3) * ANGSTROM_PER_BOHR)


def steps(name: str, optimiser: str) -> dict:
    atoms, count = rattled(name), [0]
    start, free = atoms.positions / ANGSTROM_PER_BOHR, Constraints(np.ones(len(atoms), bool))

    def surface(positions: np.ndarray) -> tuple[float, np.ndarray]:
        result = compute(job_at(atoms, positions) | {"task": "forces"})
        forces = internal_forces(positions.reshape(-1, 3), np.array(result["forces"]), free)
        count[0] += 1
        if np.linalg.norm(forces, axis=1).max() < LIMIT:
            raise RelaxedError
        return result["energy"]["free"], -forces

    try:
        OPTIMISERS[optimiser](atoms, start, surface)
    except RelaxedError:
        return {"steps": count[0]}
    raise RuntimeError(f"{optimiser} gave up on {name}")


def with_model(atoms, positions, surface) -> None:
    history, free = [], Constraints(np.ones(len(atoms), bool))
    for _ in range(200):
        history.append((positions, -surface(positions)[1]))
        positions = next_geometry(atoms.numbers.tolist(), free, history)


def plain(atoms, positions, surface) -> None:
    from ase.optimize import BFGS
    from ase.units import Bohr, Hartree

    optimiser = BFGS(atoms, logfile=None)
    for _ in range(200):
        gradient = surface(atoms.positions / Bohr)[1].ravel() * Hartree / Bohr
        step = optimiser.determine_step(*optimiser.prepare_step(atoms.get_positions(), gradient))
        atoms.positions += step.reshape(-1, 3)


def geometric(atoms, positions, surface) -> None:
    from geometric import engine, optimize
    from geometric.molecule import Molecule

    class Surface(engine.Engine):
        def calc_new(self, coordinates, _):
            energy, gradient = surface(coordinates)
            return {"energy": energy, "gradient": gradient.ravel()}

    system = Molecule()
    system.elem, system.xyzs = list(atoms.symbols), [atoms.positions]
    with tempfile.TemporaryDirectory() as folder:
        options = {"input": f"{folder}/run", "convergence_set": "GAU_VERYTIGHT"}
        optimize.run_optimizer(customengine=Surface(system), **options)


OPTIMISERS = {"BFGS, model Hessian": with_model, "ASE BFGS": plain, "geomeTRIC": geometric}


def costs(name: str) -> dict:
    atoms = rattled(name)
    job = job_at(atoms, atoms.positions / ANGSTROM_PER_BOHR)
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
    for name in NAMES:
        if run := measured("relaxation", name, partial(costs, name)):
            first, geometries = run["forces"]["timing"], run["relax"]["relaxation"]["steps"]
            scf = first["wall"] - sum(first["phases"][p] for p in ("start", "forces", "properties"))
            seconds = np.array([step["seconds"] for step in geometries])
            later = seconds[1:] / seconds[0]
            shares = (
                first["phases"]["forces"] / scf,
                np.median(later[:-1]),
                later[-1],
                later.mean(),
            )
            rows.append((name, len(geometries), *(f"{share:.2f}" for share in shares)))
    header = ("molecule", "geometries", "forces over SCF", "median later step", "last step")
    publish("performance.md", "forces", table((*header, "mean of all later steps"), rows))
