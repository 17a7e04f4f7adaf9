"""What highly charged and compressed atoms add to the errors of ordinary ones, and the limits."""

from collections.abc import Iterator

import numpy as np

from cusp_engine.refinement.system import System
from cusp_engine.space.discretisation import Discretisation
from cusp_host.extremes import USUAL_CELL

_ION_SHARE = 0.1  # Empirical, from lone ions against the radial solver.
_LIGHT_ATOM = 10  # Past so many electrons, a margin in proportion: few such pairs have references.
# In bohr, over the geometric mean of two atoms' electrons. Nearer pairs were seen to be off by
# nearly twice their estimate.
_NEAREST = 0.04


def energy_allowance(basis: Discretisation) -> float:
    """In hartree, for each such atom a multiple of the weakest enrichment's significance.

    Under compression the orbitals' error, which is positive, and the potential's, which is
    negative, are both large and can cancel in one step of the ladder. The allowance takes the climb
    on to a second step. An ion is nearly exact on both rungs, whose step misses what they share.
    """
    nuclei = basis.nuclei
    compressed = sorted({atom for pair in nuclei.close_pairs for atom in pair.atoms})
    electrons = (nuclei.charges - nuclei.net_charges)[compressed]
    count = np.maximum(electrons / _LIGHT_ATOM, 1).sum()
    count += _ION_SHARE * np.count_nonzero(nuclei.net_charges)
    return float(count * basis.level.tolerances.significance)


def force_error(basis: Discretisation, error: float) -> float:
    """In hartree/bohr: a compressed atom's share of the energy's `error`, over its cells' size.

    The net force does not show it, since a pair's errors are opposite.
    """
    scales = basis.nuclei.compression[basis.nuclei.compression < 1]
    return error / len(scales) / float(USUAL_CELL * scales.min()) if len(scales) else 0.0


def past_limits(system: System) -> Iterator[str]:
    """Warnings where the error estimate is not known to hold."""
    nuclei = system.nuclei
    electrons, past = nuclei.charges - nuclei.net_charges, []
    for (one, other), distance, _ in nuclei.close_pairs:
        if distance < (limit := _NEAREST * np.sqrt(electrons[one] * electrons[other])):
            past.append((distance / limit, distance, limit, one, other))
    if past:
        _, distance, limit, *atoms = min(past)
        first, second = (
            f"{index + 1} ({system.job.molecule.species[index]})"
            for index in sorted(system.frame.order[atoms].tolist())
        )
        yield (
            f"Atoms {first} and {second} are {distance:.3g} bohr apart. The error estimate may "
            f"be too small below {limit:.3g} bohr for this pair; compare with a tighter accuracy."
        )
    if system.ladder.cutoff == "paper" and nuclei.scales.min() < 1:
        yield (
            "With the paper's cutoffs, small ions and compressed atoms converge so slowly that the "
            "error estimate may be too small; leave numerics.cutoff at its default."
        )
