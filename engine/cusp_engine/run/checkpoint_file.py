"""A checkpoint's format: HDF5 with its own SHA-256 appended, so that damage is seen before HDF5
reads a byte. Any number of ranks can read what any other wrote.

    attributes        format_version, engine_version, and the mesh's order and lumped
    job               JSON, without labels, resources and defaults
    course            JSON: rung, energies, fermi_levels, the SCF's history, the task's extra;
                      and, but in release 0.1.0, a polarised multiplicity and the search's finding
    edges/<axis>      of the mesh
    labels            (enrichments, 3): atom, shell, m
    orbitals/<spin>   (bands, modes + enrichments), in plain form
    eigenvalues/<spin>, occupations/<spin>
    state             (spins * parts + 1, points): the next input density, then its dV
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cusp_engine import ENGINE_VERSION
from cusp_engine.parallel.team import Team
from cusp_engine.refinement.rung import Waypoint
from cusp_engine.refinement.start import Start
from cusp_engine.refinement.system import System
from cusp_engine.scf import transfer
from cusp_engine.scf.bands import Levels
from cusp_engine.scf.occupations import Filling
from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.space.mesh import Mesh
from cusp_engine.support.errors import CalculationError
from cusp_engine.support.files import atomic_path

CHECKPOINT_FORMAT = 1
_DIGEST_BYTES = 32
_NO_FERMI_LEVEL = -1e9  # JSON has no infinity, which is that of a spin without electrons.


def write(path: Path, team: Team, job: str, waypoint: Waypoint, notes: dict[str, Any]) -> None:
    """`notes` join the course. Raises CalculationError on all ranks."""
    import h5py

    basis, step = waypoint.basis, waypoint.step
    density = step.density_next
    tables: dict[str, Any] = {
        f"orbitals/{spin}": transfer.export(basis, bands.orbitals)
        for spin, bands in enumerate(step.bands)
    }
    tables["state"] = [*(part for spin in density.spins for part in spin), density.coulomb]
    fermi_levels = [max(own.filling.fermi_level, _NO_FERMI_LEVEL) for own in step.levels]
    course = {"rung": waypoint.rung, "energies": waypoint.energies, "fermi_levels": fermi_levels}
    # Every rank has to go through all the rows, even after the first one failed to write.
    rows = ((n, k, len(t), team.join(row)) for n, t in tables.items() for k, row in enumerate(t))
    failure = None
    try:
        if team.rank == 0:
            with atomic_path(path) as draft:
                with draft.open("w+b") as stream, h5py.File(stream, "w") as file:
                    _describe(file, waypoint)
                    file["job"], file["course"] = job, json.dumps(course | notes)
                    for name, index, count, row in rows:
                        file.require_dataset(name, (count, len(row)), float)[index] = row
                digest = _digest(draft, draft.stat().st_size)
                with draft.open("ab") as end:
                    end.write(digest)
    except OSError as error:
        failure = f"cannot write the checkpoint: {error.strerror or error}; free some disk space"
    for _ in rows:
        pass
    if failure := team.agree(lambda: failure):
        raise CalculationError(failure)


def _describe(file: Any, waypoint: Waypoint) -> None:
    mesh = waypoint.basis.mesh
    file.attrs.update(format_version=CHECKPOINT_FORMAT, engine_version=ENGINE_VERSION)
    file.attrs.update(order=mesh.order, lumped=mesh.lumped)
    file["labels"] = np.array(waypoint.basis.labels, int).reshape(-1, 3)
    for axis, edges in enumerate(mesh.edges):
        file[f"edges/{axis}"] = edges
    for spin, levels in enumerate(waypoint.step.levels):
        file[f"occupations/{spin}"] = levels.occupations
        file[f"eigenvalues/{spin}"] = levels.eigenvalues


def is_whole(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            size = stream.seek(-_DIGEST_BYTES, os.SEEK_END)
            return stream.read() == _digest(path, size)
    except OSError:
        return False


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    import h5py

    with path.open("rb") as stream, h5py.File(stream) as file:
        yield file


def read_start(path: Path, team: Team, system: System, course: dict[str, Any]) -> Start:
    """This rank's part. The density is read once its basis is built."""
    with opened(path) as file:
        edges = tuple(file[f"edges/{axis}"][()] for axis in range(3))
        mesh = Mesh(edges, int(file.attrs["order"]), bool(file.attrs["lumped"]))
        layout = transfer.Layout(mesh, [(a, s, m) for a, s, m in file["labels"][()].tolist()])
        own, orbitals, levels = layout.rows(team).own(len(layout.labels)), [], []
        for spin, channel in enumerate(system.channels):
            orbitals.append(file[f"orbitals/{spin}"][:, own])
            filling = Filling(file[f"occupations/{spin}"][()], course["fermi_levels"][spin], 0.0)
            levels.append(Levels(channel, file[f"eigenvalues/{spin}"][()], filling))

    def density(basis: Discretisation) -> Density | None:
        rule = basis.quadrature
        with opened(path) as file:
            # Another processor may round its way to another quadrature, as may another release.
            if file["state"].shape != (len(levels) * basis.parts + 1, rule.total_points):
                return None
            state = file["state"][:, rule.offset : rule.offset + len(rule.weights)]
        return Density(state[:-1].reshape(len(levels), basis.parts, len(rule.weights)), state[-1])

    snapshot = transfer.Snapshot(layout, orbitals, levels)
    return Start(course["rung"], mesh, tuple(course["energies"]), snapshot, density)


def _digest(path: Path, size: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        for first in range(0, size, 2**24):
            digest.update(stream.read(min(2**24, size - first)))
    return digest.digest()
