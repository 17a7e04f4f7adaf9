"""Where the first iteration starts: the free atoms' orbitals and densities."""

from collections.abc import Callable

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.kernels import run
from cusp_engine.kernels.records import padded
from cusp_engine.parallel import bands
from cusp_engine.scf.occupations import Channel
from cusp_engine.space.centred import CentredFunctions, Shells
from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation, function_labels
from cusp_engine.space.enriched import Plain, Space
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.spectral.polynomials import lobatto
from cusp_engine.support.arrays import Integers, Reals

_LEAST_SPARE, _VALENCE_PER_SPARE = 3, 10  # Empty bands: a threefold level, and more with size.
_LEAST_NOISE = 2  # Bands without symmetry, through which levels that the atoms lack can come in.
_SMOOTH = 0.2  # In hartree: the kinetic energy above which smooth noise falls off.


def band_count(nuclei: Nuclei, channel: Channel) -> int:
    spare = int(nuclei.valence_electrons.sum()) // _VALENCE_PER_SPARE
    return channel.filled + max(_LEAST_SPARE, spare)


def first_orbitals(basis: Discretisation, counts: list[int]) -> list[Reals]:
    """For each spin, functions that span at least so many bands."""
    atomic = atomic_orbitals(basis)
    extra = [range(max(_LEAST_NOISE, count - len(atomic))) for count in counts]
    return [np.vstack([atomic, smooth_noise(basis.space, seeds)]) for seeds in extra]


def atomic_orbitals(basis: Discretisation) -> Reals:
    """Every occupied shell's functions: the enrichment, plus the smooth rest put on the mesh."""
    space, nuclei, team = basis.space, basis.nuclei, basis.space.team
    chosen, shells = [], []
    for species in nuclei.species:
        own = np.flatnonzero(np.isinf(species.significance))
        own = own[np.argsort(~species.remainder[:, own].any(axis=0), kind="stable")]
        rest = species.remainder[:, own]
        chosen.append(own)
        reach = np.where(rest.any(axis=0), species.radius, 0.0)
        shells.append(Shells(species.degrees[own], reach, np.array([rest, 0 * rest, 0 * rest])))
    rule = Quadrature.plain(team, basis.mesh, basis.mesh.order + 1)
    rests = CentredFunctions(rule, nuclei, shells)
    nodes = rule.polynomials(lobatto, basis.mesh.order + 1)
    coupling = rests.integrate(nodes, rule.weights[None])[0]
    coupling = space.elements.domain.fetch(coupling, rests.first_coupling, rule.starts)
    cells, work = space.elements.cells(rests)
    labels = function_labels(nuclei, chosen)
    sizes = np.array(
        [nuclei.species[nuclei.kinds[atom]].amplitudes[shell] for atom, shell, _ in labels]
    )
    row_of = {label: row for row, label in enumerate(basis.labels)}

    def make(starts: Integers) -> Reals:
        first, end = starts[team.band_comm.rank : team.band_comm.rank + 2]
        if not (width := padded(end - first)):
            return np.empty((space.rows, 0))
        nodal = np.zeros((space.elements.to_nodes.rows, width))
        run("spread", cells, coupling, np.eye(rests.count, width, -first), nodal, work)
        amplitudes = np.zeros((len(row_of), width))
        for band in range(first, end):
            if labels[band] in row_of:
                amplitudes[row_of[labels[band]], band - first] = sizes[band]
        return space.from_plain(Plain(space.elements.to_modes(nodal), amplitudes))

    return bands.build(team.band_comm, len(labels), space.rows, make)


def white_noise(space: Space, seeds: range) -> Reals:
    """Numbers spread evenly from -1/2 to 1/2, the same on any number of ranks."""
    rows = np.arange(space.own.start, space.own.stop)
    return np.asarray(np.outer(np.sqrt(np.array(seeds) + 1.5), (rows % 99991 + 1.0) ** 2) % 1 - 0.5)


def smooth_noise(space: Space, seeds: range) -> Reals:
    """Slowly varying functions without symmetry."""
    rows = np.arange(space.own.start, space.own.stop)
    envelope = (rows < space.layout.all_modes) / (space.kinetic + _SMOOTH) ** 3
    return np.asarray(white_noise(space, seeds) * envelope)


def atomic_densities(basis: Discretisation, electrons: list[int]) -> list[Reals]:
    """The neutral atoms, their valence density scaled to give each channel its electrons."""
    nuclei, atoms = basis.nuclei, basis.atoms
    valence = nuclei.valence_electrons.sum()
    core, densities = max(nuclei.electrons - valence, 0), []
    for count in electrons:
        in_core = min(count, core / len(electrons))
        density = (count - in_core) / valence * atoms.valence
        densities.append(density + in_core / max(core, 1) * (atoms.density - atoms.valence))
    return densities


def first_density(basis: Discretisation, electrons: list[int]) -> Density:
    spins = atomic_densities(basis, electrons)
    if sum(electrons) == basis.nuclei.electrons:
        return Density(np.array(spins), np.zeros(spins[0].shape[1]))
    return Density.from_spins(basis, spins)


def with_moments(electrons: list[int], moments: Reals) -> Callable[[Discretisation], Density]:
    """Makes a first density whose two spins differ by those moments, in the engine's order.

    What they lack of the spins' difference stays spread over all valence shells.
    """

    def make(basis: Discretisation) -> Density:
        density, valence = first_density(basis, electrons), basis.nuclei.valence_electrons
        own = np.clip(moments / np.where(valence > 0, valence, np.inf), -1, 1)
        spread = own @ valence / valence.sum()
        half = basis.atoms.weighted_valence((own - spread) / 2)
        return Density(density.spins + np.array([half, -half]), density.coulomb)

    return make
