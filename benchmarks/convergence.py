"""The paper's two studies: error against cell size, and enriched against classical elements."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from harness import DOCS, compute, measured, publish, references, table, warm

from cusp_engine.eigensolvers.chebyshev import filter_degree

NAMES = {"ch4": "CH4", "co": "CO"}
# The paper's radii end within a bohr or two, so its cells are smaller than the default's.
SIZES = {2: (0.3, 0.22, 0.16), 3: (0.33, 0.25, 0.19)}
TICKS = (0.16, 0.2, 0.25, 0.33)


def figures(job: dict) -> dict:
    result = compute(job)
    rest = {name: result[name] for name in ("seconds", "gap")}
    return result["basis"] | rest | {"energy": result["energy"]["total"]}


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
        panel.set_xticks(TICKS, [str(tick) for tick in TICKS])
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
            job = case["job"] | {"numerics": {"basis": basis}}
            warm(job)
            if run := measured("convergence", f"{name}-{basis}", partial(figures, job)):
                error = f"{(run['energy'] - case['energy']) / atoms * 1e3:+.2f}"
                rows.append(
                    (
                        title,
                        basis,
                        error,
                        f"{run['dofs']:,}",
                        *filter_needed(run),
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


def filter_needed(run: dict) -> tuple[str, str]:
    """The spectral bound, and the degree that the Chebyshev solver takes for it and the gap."""
    bound = run["spectral_bound"]
    return f"{bound:,.0f}", f"{filter_degree(run['gap'], bound):,}"


def main() -> None:
    rates()
    bases()
