"""Magnetic moments to start from, in electrons by atom, guessed from the geometry alone."""

import itertools

import numpy as np

from cusp_engine.atoms.configurations import configuration
from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.support.arrays import Reals
from cusp_schema.elements import SYMBOLS
from cusp_schema.molecule import ANGSTROM_PER_BOHR
from cusp_schema.periodic_table import COVALENT_RADII

_PAULING = 0.3  # In ångström: a bond's order falls by e over this length.
_LEAST = 0.7  # Ordinary bonds leave less than this by that rule; 0.6 in F2.
_EXCHANGE_RANGE = 3.0  # In bohr. It only has to put near neighbours first.
_MOST_CENTRES, _MOST_PATTERNS = 12, 3  # 2^11 patterns are ranked, and so many are tried.
_MISMATCH = 1.5  # Electrons by which a pattern may miss the spin: one oxidation state and a bit.


def is_transition_metal(charge: int) -> bool:
    """Whether it has a d or f shell that is open, or opens on oxidation as copper's does."""
    shells = configuration(charge)
    open_shell = any(own[-1] < 4 * degree + 2 for degree, own in enumerate(shells) if degree > 1)
    return open_shell or SYMBOLS[charge - 1] in ("Cu", "Ag", "Au")


def unpaired_electrons(nuclei: Nuclei) -> Reals:
    """By Hund's rule for transition metals, and for the others as far as bonds leave them any."""
    radii = nuclei.each([COVALENT_RADII[SYMBOLS[s.charge - 1]] for s in nuclei.species])
    lengths = np.linalg.norm(nuclei.centres[:, None] - nuclei.centres, axis=2) * ANGSTROM_PER_BOHR
    np.fill_diagonal(lengths, np.inf)
    bonds = np.exp((radii[:, None] + radii - lengths) / _PAULING).sum(axis=1)
    hund, valence = nuclei.each([_hund_and_valence(s.charge) for s in nuclei.species]).T
    left = np.minimum(hund, valence - bonds)
    return np.asarray(left * (left > _LEAST))


def _hund_and_valence(charge: int) -> Reals:
    outer = [own[-1] for own in configuration(charge)]
    hund = [min(count, 4 * degree + 2 - count) for degree, count in enumerate(outer)]
    if is_transition_metal(charge):
        return np.array([sum(hund), np.inf])
    # The outer s pair bonds too, until the p shell is half full.
    return np.array([sum(hund), sum(hund) + 2 * (len(outer) > 1 and outer[1] < 3)])


def parallel_moments(nuclei: Nuclei, spin: int) -> Reals:
    """At most `spin`, the majority's surplus of electrons, on the atoms that have unpaired ones."""
    unpaired = unpaired_electrons(nuclei)
    return unpaired * min(spin / max(float(unpaired.sum()), 1), 1)


def antiparallel_moments(nuclei: Nuclei, spin: int) -> list[Reals]:
    """The patterns that add up to about `spin` and have the most near neighbours opposed."""
    unpaired = unpaired_electrons(nuclei)
    # Ties go by the place in the engine's frame, not by the order of the atoms.
    ranked = np.lexsort((*nuclei.centres.round(3).T, -unpaired.round(2)))
    centres = ranked[: min(np.count_nonzero(unpaired), _MOST_CENTRES)]
    if len(centres) < 2:
        return []
    signs = np.array(list(itertools.product((1, -1), repeat=len(centres))))[1:-1]
    patterns = signs * unpaired[centres]
    places = nuclei.centres[centres]
    coupling = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / _EXCHANGE_RANGE)
    fitting = patterns[np.abs(patterns.sum(axis=1) - spin) <= _MISMATCH]
    energies = np.einsum("pi,ij,pj->p", fitting, coupling, fitting)
    # Patterns that symmetry makes alike have one energy.
    distinct = np.unique(energies.round(2), return_index=True)[1][:_MOST_PATTERNS]
    moments = np.zeros((len(distinct), len(nuclei)))
    moments[:, centres] = fitting[distinct]
    return list(moments)
