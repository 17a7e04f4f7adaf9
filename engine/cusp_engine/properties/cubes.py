"""Densities and orbitals as Gaussian cube files, on a grid along the user's axes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cusp_engine.parallel.files import write_together
from cusp_engine.properties.sampling import Sampler
from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.support.arrays import Reals
from cusp_schema.job import orbital_level

_MOST_POINTS = 8_000_000
_MARGIN = 0.7  # Of an atom's radius.


def write_cubes(ground: GroundState, folder: Path) -> list[str]:
    """Write the files that the job asks for, and return their names."""
    system, outputs = ground.system, ground.system.job.outputs
    if not (outputs.density or outputs.spin_density or outputs.orbitals):
        return []
    positions, charges = (
        np.array(system.job.molecule.positions_bohr),
        system.job.molecule.atomic_numbers,
    )
    margin = _MARGIN * max(species.radius for species in system.nuclei.species)
    low, lengths = positions.min(axis=0) - margin, np.ptp(positions, axis=0) + 2 * margin
    spacing = outputs.spacing
    while (shape := np.ceil(lengths / spacing).astype(int) + 1).prod() > _MOST_POINTS:
        spacing *= 1.02
    low, spacing = (low - ((shape - 1) * spacing - lengths) / 2).round(6), round(spacing, 6)
    points = low + spacing * np.indices(shape).reshape(3, -1).T
    sampler = Sampler(ground.basis, ((points - system.frame.origin) @ system.frame.axes).T)
    rows = [
        (len(charges), *low),
        *((n, *spacing * axis) for n, axis in zip(shape, np.eye(3), strict=True)),
    ]
    rows += [
        (charge, charge, *position) for charge, position in zip(charges, positions, strict=True)
    ]
    header = "".join(
        f"{row[0]:5d}" + "".join(f" {x:11.6f}" for x in row[1:]) + "\n" for row in rows
    )
    line = "".join("%13.5E" + "\n" * int(k % 6 == 5 or k == shape[2] - 1) for k in range(shape[2]))
    names = []
    for name, values in _fields(ground, sampler):

        def text(name: str = name, values: Reals = values) -> bytes:
            # A three-digit exponent would run into the number before it.
            lines = np.where(np.abs(values) < 1e-99, 0, values).reshape(-1, shape[2])
            title = f"Cusp DFT {name}, atomic units\nOUTER LOOP: X, MIDDLE LOOP: Y, INNER LOOP: Z\n"
            return (title + header + "".join(line % tuple(row.tolist()) for row in lines)).encode()

        names.append(f"{name}.cube")
        write_together(ground.basis.space.team, folder / names[-1], text)
    return names


def _fields(ground: GroundState, sampler: Sampler) -> Iterator[tuple[str, Reals]]:
    outputs, spins = ground.system.job.outputs, ground.step.bands
    if outputs.density or outputs.spin_density:
        densities = [sampler.density(own.orbitals, own.occupations) for own in spins]
        if outputs.density:
            yield "density", np.sum(densities, axis=0)
        if outputs.spin_density:
            yield "spin-density", densities[0] - densities[1]
    for name in dict.fromkeys(outputs.orbitals):
        for bands, spin in zip(spins, ("-up", "-down") if len(spins) > 1 else ("",), strict=True):
            # The minority spin may have no such level.
            if (level := orbital_level(name, bands.levels.channel.filled)) >= 0:
                yield f"orbital-{name}{spin}", sampler.orbital(bands.orbitals, level)
