"""An ASE calculator, in ASE's units: eV and ångström."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from ase import Atoms, units
from ase.calculators import calculator

from cusp_client.answers import parse
from cusp_client.client import Client
from cusp_client.errors import InvalidInputError, JobError, JobFailedError
from cusp_client.sources import JobOptions, one_job, stated_state
from cusp_schema.job import ANGSTROM_PER_BOHR, Job
from cusp_schema.protocol import ENGINE_MODULE
from cusp_schema.result import Result


class Cusp(calculator.Calculator):
    """Computes on a server (a Client or its URL) or, without one, with the engine on this machine.

    The options are those of `Client.compute`. `result` holds the whole of the last Result.
    """

    implemented_properties = ["energy", "free_energy", "forces", "dipole"]  # noqa: RUF012
    ignored_changes = {"cell"}  # noqa: RUF012
    discard_results_on_any_change = True

    def __init__(
        self,
        server: Client | str | None = None,
        *,
        atoms: Atoms | None = None,
        **options: Unpack[JobOptions],
    ) -> None:
        if server is None and find_spec(ENGINE_MODULE) is None:
            raise calculator.CalculatorSetupError(
                "only the client is installed; name a server, as in Cusp(Client()), or install the "
                "full package, cuspdft"
            )
        self.client = Client(server) if isinstance(server, str) else server
        self.result: Result | None = None
        self._wants_forces = False
        super().__init__(atoms=atoms, **options)

    def check_state(self, atoms: Atoms, tol: float = 1e-15) -> list[str]:
        changes: list[str] = super().check_state(atoms, tol)
        # ASE does not watch `info`, where a charge or a multiplicity may stand.
        if not changes and stated_state(atoms) != stated_state(self.atoms):
            changes.append("info")
        return changes

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] | None = None,
        system_changes: Sequence[str] = (),
    ) -> None:
        super().calculate(atoms, properties, system_changes)
        self.results, self.result = {}, None
        options: dict[str, Any] = dict(self.parameters)
        if options.get("task") == "relax":
            raise calculator.InputError(
                "a calculator cannot move atoms; use one of ASE's optimizers"
            )
        # Whoever has asked for forces will ask again, perhaps after the energy; one run gives both.
        self._wants_forces |= "forces" in (properties or ())
        if self._wants_forces:
            options["task"] = "forces"
        try:
            job = one_job(self.get_atoms(), options)
            result = self.client.compute(job, progress=False) if self.client else _compute_here(job)
        except InvalidInputError as error:
            raise calculator.InputError(str(error)) from error
        except JobError as error:
            raise calculator.CalculationFailed(str(error)) from error
        self.result = result
        # ASE's own hartree, so that dividing by ase.units.Hartree gives back the engine's number.
        self.results = {
            "energy": result.energy.total * units.Hartree,
            "free_energy": result.energy.free * units.Hartree,
            "dipole": np.array(result.dipole) * ANGSTROM_PER_BOHR,
        }
        if result.forces is not None:
            self.results["forces"] = np.array(result.forces) * units.Hartree / ANGSTROM_PER_BOHR


def _compute_here(job: Job) -> Result:
    """Run `cusp compute` as a process, since the engine starts MPI and sets its own threads."""
    with tempfile.TemporaryDirectory(prefix="cusp-") as folder:
        path = Path(folder, "job.json")
        path.write_text(job.model_dump_json(), encoding="utf-8")
        command = [sys.executable, "-P", "-m", "cusp_client", "compute", str(path), "--json"]
        run = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    if run.returncode == 0:
        return parse(Result, run.stdout)
    if run.returncode not in (1, 2):
        raise JobFailedError(f"the engine ended with {run.returncode}: {run.stderr[-1000:]}")
    cause = run.stderr.rpartition("cusp: ")[2].strip()
    raise InvalidInputError(cause) if run.returncode == 2 else JobFailedError(cause)
