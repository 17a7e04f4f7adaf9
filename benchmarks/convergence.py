"""The paper's two studies: error against cell size, and enriched against classical elements."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from harness import DOCS, compute, measured, publish, references, table, warm

NAMES = {"ch4": "CH4", "co": "CO"}
# The paper's radii end within a bohr or two, so its cells are smaller than the default's.
SIZES = {2: (0.5, 0.4, 0.3), 3: (0.7, 0.55, 0.42)}


def figures(job: dict) -> dict:
    result = compute(job)
    return result["basis"] | {"energy": result["energy"]["total"], "seconds": result["seconds"]}


def rates() -> None:
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True, layout="constrained")
    rows = []
    for panel, (name, title) in zip(panels, NAMES.items(), strict=True):
        case = references()[name]
        for order, sizes in SIZES.items():
            errors = []
            for size in sizes:
                numerics = {"order": order, "cell_size": size, "cutoff": "paper"}
                job = case["job"] | {"numerics": numerics}
                if not (
                    run := measured("convergence", f"{name}-{order}-{size}", partial(figures, job))
                ):
                    return
                errors.append(abs(run["energy"] / case["energy"] - 1))
            slope = np.polyfit(np.log(sizes), np.log(errors), 1)[0]
            panel.loglog(sizes, errors, "o-", label=f"order {order}: rate {slope:.1f}")
            rows.append(
                (title, order, ", ".join(f"{e:.1e}" for e in errors), f"{slope:.1f}", 2 * order)
            )
        panel.set(title=title, xlabel="cell size, bohr")
        panel.set_xticks((0.3, 0.4, 0.5, 0.7), ("0.3", "0.4", "0.5", "0.7"))
        panel.set_xticks((), minor=True)
        panel.legend()
    panels[0].set_ylabel("relative error of the energy")
    figure.savefig(DOCS / "images" / "convergence.png", dpi=110)
    header = ("molecule", "order k", "relative errors", "fitted rate", "2k")
    publish("accuracy.md", "rates", table(header, rows))


def bases() -> None:
    rows = []
    for name, title in NAMES.items():
        case = references()[name]
        atoms = len(case["job"]["molecule"]["species"])
        for basis in ("enriched", "classical"):

            def both(job: dict = case["job"], basis: str = basis) -> dict:
                warm(job)
                own = figures(job | {"numerics": {"basis": basis}})
                return own | {"filter": filter_needed(job, basis)}

            if run := measured("convergence", f"{name}-{basis}", both):
                error = f"{(run['energy'] - case['energy']) / atoms * 1e3:+.2f}"
                rows.append(
                    (
                        title,
                        basis,
                        error,
                        f"{run['dofs']:,}",
                        *run["filter"],
                        f"{run['seconds']:.1f}",
                    )
                )
    header = (
        "molecule",
        "basis",
        "error, mHa an atom",
        "unknowns",
        "spectral bound, Ha",
        "filter degree",
        "s",
    )
    publish("accuracy.md", "bases", table(header, rows))


def filter_needed(job: dict, basis: str) -> tuple[str, str]:
    """Lanczos's bound, and the degree that the Chebyshev solver takes for the converged levels."""
    from cusp_engine.eigensolvers.chebyshev import filter_degree, spectral_bound
    from cusp_engine.ground_state import GroundState
    from cusp_engine.parallel.team import Team
    from cusp_engine.progress import Journal
    from cusp_engine.system import System
    from cusp_engine.timing import Stopwatch
    from cusp_schema.job import Job

    system = System.from_job(Job.model_validate(job | {"numerics": {"basis": basis}}), Team())
    ground = GroundState(system, Journal(Team(), Stopwatch(), lambda _: None))
    ground.solve(lambda: None)
    bound, channel = spectral_bound(ground.step.hamiltonians[0]), ground.channels[0]
    return f"{bound:,.0f}", f"{filter_degree(channel.values[-1] - ground.highest_level, bound):,}"


def main() -> None:
    rates()
    bases()
