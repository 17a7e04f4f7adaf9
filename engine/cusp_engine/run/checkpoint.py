"""A calculation on disk, to be taken up on any number of ranks.

The file is HDF5 with its own SHA-256 appended, so that damage is seen before HDF5 reads a byte.
"""

import hashlib
import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cusp_engine import ENGINE_VERSION
from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.scf import guess, transfer
from cusp_engine.scf.discretisation import Discretisation
from cusp_engine.scf.occupations import Filling
from cusp_engine.scf.solution import Snapshot
from cusp_engine.space.mesh import Mesh
from cusp_engine.support.arrays import Reals
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_engine.support.files import atomic_path
from cusp_schema.job import Job
from cusp_schema.result import ScfStep

CHECKPOINT_FORMAT = 1
_DIGEST_BYTES = 32


class Checkpoints:
    """Writes `path` now and then; and at once, to end the calculation, when `stop()` is true."""

    def __init__(
        self, path: Path | None, stop: Callable[[], bool], job: Job, journal: Journal
    ) -> None:
        self._path, self._stop, self._journal, self._team = path, stop, journal, journal.team
        self._interval = float(os.environ.get("CUSP_CHECKPOINT_SECONDS", 300))
        self._written = time.monotonic()
        self._job = job.model_dump_json(
            exclude={"name", "tags", "resources"}, exclude_defaults=True
        )

    def after_step(self, ground: GroundState, extra: Callable[[], dict[str, Any]]) -> None:
        """`extra()` is what the caller wants back from `resume`; it has to fit in JSON."""
        stop, due = self._team.agree(
            lambda: (self._stop(), time.monotonic() - self._written >= self._interval)
        )
        if self._path and (stop or due):
            with self._journal.watch.phase("output"):
                self._write(self._path, ground, extra())
            self._written = time.monotonic()
            self._journal.note(f"Wrote a checkpoint after step {len(self._journal.history)}.")
        if stop:
            raise StoppedError

    def _write(self, path: Path, ground: GroundState, extra: dict[str, Any]) -> None:
        import h5py

        basis, team = ground.basis, self._team
        tables = {
            f"orbitals/{k}": transfer.export(basis, c.orbitals)
            for k, c in enumerate(ground.channels)
        }
        tables["state"] = ground.step.following
        course = {
            "rung": ground.rung,
            "energies": ground.energies,
            "fermi_levels": [max(c.filling.fermi_level, -1e9) for c in ground.channels],
            "history": [step.model_dump() for step in self._journal.history],
            "extra": extra,
        }
        # Every rank has to go through all the rows, even after the first one failed to write.
        rows = (
            (n, k, len(t), team.join(row)) for n, t in tables.items() for k, row in enumerate(t)
        )
        failure = None
        try:
            if team.rank == 0:
                with atomic_path(path) as draft:
                    with draft.open("w+b") as stream, h5py.File(stream, "w") as file:
                        file.attrs.update(
                            format_version=CHECKPOINT_FORMAT, engine_version=ENGINE_VERSION
                        )
                        file.attrs.update(order=basis.mesh.order, lumped=basis.mesh.lumped)
                        file["job"], file["course"] = self._job, json.dumps(course)
                        file["labels"] = np.array(basis.labels, int).reshape(-1, 3)
                        for axis, edges in enumerate(basis.mesh.edges):
                            file[f"edges/{axis}"] = edges
                        for index, channel in enumerate(ground.channels):
                            file[f"occupations/{index}"] = channel.occupations
                            file[f"eigenvalues/{index}"] = channel.values
                        for name, index, count, row in rows:
                            file.require_dataset(name, (count, len(row)), float)[index] = row
                    digest = _digest(draft, draft.stat().st_size)
                    with draft.open("ab") as end:
                        end.write(digest)
        except OSError as error:
            failure = (
                f"cannot write the checkpoint: {error.strerror or error}; free some disk space"
            )
        for _ in rows:
            pass
        if failure := team.agree(lambda: failure):
            raise CalculationError(failure)

    def resume(self, ground: GroundState, prepare: Callable[[dict[str, Any]], None]) -> None:
        """Call `prepare(extra)` and put `ground` where the checkpoint left it, if there is one."""
        path, team = self._path, self._team
        if path is None or not team.agree(path.exists):
            return
        if problem := team.agree(lambda: self._problem(path)):
            self._journal.note(f"The checkpoint {problem}: starting afresh.")
            return
        import h5py

        with path.open("rb") as stream, h5py.File(stream) as file:
            course = json.loads(file["course"][()])
            prepare(course["extra"])
            ground.rung, ground.energies = course["rung"], course["energies"]
            self._journal.history[:] = [ScfStep(**step) for step in course["history"]]
            self._journal.note(f"Resuming from the checkpoint after step {len(course['history'])}.")
            edges = tuple(file[f"edges/{axis}"][()] for axis in range(3))
            mesh = Mesh(edges, int(file.attrs["order"]), bool(file.attrs["lumped"]))
            layout = transfer.Layout(mesh, [(a, s, m) for a, s, m in file["labels"][()].tolist()])
            channels = range(len(ground.channels))
            own = layout.rows(team).own(len(layout.labels))
            orbitals = [file[f"orbitals/{k}"][:, own] for k in channels]
            values = [file[f"eigenvalues/{k}"][()] for k in channels]
            fillings = [
                Filling(file[f"occupations/{k}"][()], course["fermi_levels"][k], 0.0)
                for k in channels
            ]
            start = Snapshot(layout, orbitals, values, fillings)

            def state(basis: Discretisation) -> Reals:
                rule = basis.quadrature
                # Another processor may round its way to another quadrature.
                if file["state"].shape[1] != rule.total_points:
                    return guess.atomic_state(basis, ground.system.electrons)
                return np.asarray(file["state"][:, rule.offset : rule.offset + len(rule.weights)])

            ground.enter(mesh, start, state)

    def _problem(self, path: Path) -> str | None:
        import h5py

        try:
            with path.open("rb") as stream:
                size = stream.seek(-_DIGEST_BYTES, os.SEEK_END)
                if stream.read() != _digest(path, size):
                    return "is damaged"
                with h5py.File(stream) as file:
                    versions = file.attrs["format_version"], file.attrs["engine_version"]
                    if versions != (CHECKPOINT_FORMAT, ENGINE_VERSION):
                        return "is of another version of the engine"
                    return None if file["job"][()].decode() == self._job else "is of another job"
        except OSError:
            return "is damaged"


def _digest(path: Path, size: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        for first in range(0, size, 2**24):
            digest.update(stream.read(min(2**24, size - first)))
    return digest.digest()
