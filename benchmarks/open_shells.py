"""SCF steps for every atom from H to U, and for the 3d monoxides and dimers, in PBE."""

from functools import partial
from statistics import median

from harness import compute_here, measured, molecule, publish, table

from cusp_engine.atoms.configurations import configuration
from cusp_engine.support.errors import CalculationError
from cusp_schema.elements import SYMBOLS

# The usual ground multiplicity, and a round bond length in ångström. They only pose the problem.
MONOXIDES = {
    "Sc": (2, 1.67),
    "Ti": (3, 1.62),
    "V": (4, 1.59),
    "Cr": (5, 1.62),
    "Mn": (6, 1.65),
    "Fe": (5, 1.62),
    "Co": (4, 1.63),
    "Ni": (3, 1.63),
    "Cu": (2, 1.72),
    "Zn": (1, 1.70),
}
DIMERS = {
    "Sc": (5, 2.63),
    "Ti": (3, 1.94),
    "V": (3, 1.77),
    "Cr": (1, 1.68),
    "Mn": (1, 3.40),
    "Fe": (7, 2.02),
    "Co": (5, 1.98),
    "Ni": (3, 2.15),
    "Cu": (1, 2.22),
    "Zn": (1, 4.19),
}
PERIODS = (2, 10, 18, 36, 54, 86, 92)


def ground_multiplicity(charge: int) -> int:
    """Hund's rule holds for all but cerium, whose two unpaired electrons are opposed."""
    outer = [shells[-1] for shells in configuration(charge)]
    unpaired = sum(min(count, 4 * degree + 2 - count) for degree, count in enumerate(outer))
    return 1 if SYMBOLS[charge - 1] == "Ce" else unpaired + 1


def figures(job: dict) -> dict:
    try:
        result = compute_here(job | {"functional": "pbe", "spin": "polarized"})
    except CalculationError:
        return {"steps": None}
    return {"steps": result.scf.iterations, "free": result.energy.free, "s2": result.spin_squared}


def groups() -> dict[str, dict[str, dict]]:
    found = {}
    for first, last in zip((0, *PERIODS), PERIODS, strict=False):
        found[f"{SYMBOLS[first]} to {SYMBOLS[last - 1]}"] = {
            SYMBOLS[z - 1]: molecule(SYMBOLS[z - 1], [[0, 0, 0]], 0, ground_multiplicity(z))
            for z in range(first + 1, last + 1)
        }
    for title, cases, partner in (("Monoxides", MONOXIDES, "O"), ("Dimers", DIMERS, "")):
        found[title] = {
            metal + (partner or "2"): molecule(
                f"{metal} {partner or metal}", [[0, 0, 0], [0, 0, length]], 0, multiplicity
            )
            for metal, (multiplicity, length) in cases.items()
        }
    return found


def main() -> None:
    rows, steps = [], []
    for title, jobs in groups().items():
        runs = {
            name: measured("open_shells", name, partial(figures, j)) for name, j in jobs.items()
        }
        own = {name: run["steps"] for name, run in runs.items() if run}
        rows.append((title, ", ".join(f"{name} {n or 'failed'}" for name, n in own.items())))
        steps += own.values()
    done = [count for count in steps if count]
    summary = f"{len(done)} of {len(steps)} converge, in a median of {median(done):.0f} steps."
    publish("performance.md", "open-shells", table(("", "SCF steps"), rows), summary)
