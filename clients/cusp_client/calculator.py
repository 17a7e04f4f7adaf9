"""An ASE calculator, in ASE's units: eV and ångström."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from ase import Atoms, units
from ase.calculators import calculator

from cusp_client import resident
from cusp_client.client import Client
from cusp_client.errors import CuspError, InvalidInputError, JobError
from cusp_client.local import refuse_unchecked, require_engine
from cusp_client.sources import JobOptions, one_job
from cusp_client.unchecked import Unchecked
from cusp_client.warning import warn_about
from cusp_schema.job import ANGSTROM_PER_BOHR, Job
from cusp_schema.readers.atoms import stated_state
from cusp_schema.resident import Files
from cusp_schema.result import Result


class Cusp(calculator.Calculator):
    """Computes on a server (a Client or its URL) or, without one, with the engine on this machine.

    The options are those of `Client.compute`. `result` holds the whole of the last Result.
    """

    implemented_properties = ["energy", "free_energy", "forces", "dipole", "magmom", "magmoms"]  # noqa: RUF012
    ignored_changes = {"cell"}  # noqa: RUF012
    discard_results_on_any_change = True

    def __init__(
        self,
        server: Client | str | None = None,
        *,
        atoms: Atoms | None = None,
        unchecked: Unchecked | None = None,
        **options: Unpack[JobOptions],
    ) -> None:
        if server is None:
            try:
                require_engine()
            except CuspError as error:
                raise calculator.CalculatorSetupError(str(error)) from None
        self.client = Client(server) if isinstance(server, str) else server
        self.result: Result | None = None
        self._wants_forces = False
        self._cubes: tuple[Path, ...] = ()
        super().__init__(atoms=atoms, **options, **({"unchecked": unchecked} if unchecked else {}))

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
        if options.get("task") not in (None, "energy", "forces"):
            raise calculator.InputError(
                "a calculator cannot move atoms, and its task is 'energy' or 'forces'; use ASE's "
                "optimizers and Vibrations, or `compute` for the other tasks"
            )
        # Whoever has asked for forces will ask again, perhaps after the energy; one run gives both.
        self._wants_forces |= "forces" in (properties or ())
        if self._wants_forces:
            options["task"] = "forces"
        unchecked = options.pop("unchecked", None)
        try:
            job = one_job(self.get_atoms(), options)
            if self.client:
                result = self.client.compute(job, progress=False, unchecked=unchecked)
            else:
                refuse_unchecked(unchecked)
                result = self._here(job)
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
        self.results |= _moments(result)

    def _here(self, job: Job) -> Result:
        """Cube files replace this calculator's last ones, or a long run would fill the folder."""
        folder = Path(self.directory).absolute()
        result = resident.run(job, Files(folder, expendable=self._cubes), owner=self)
        self._cubes = tuple(folder / name for name in result.files)
        return warn_about(result)


def _moments(result: Result) -> dict[str, Any]:
    """The total and each atom's, in Bohr magnetons. A server of release 0.1.0 gives no atom's."""
    if len(result.occupations) == 1:  # Both spins share their orbitals.
        return {"magmom": 0.0, "magmoms": np.zeros(len(result.molecule.species))}
    if result.magnetic_moments is None:
        return {"magmom": result.molecule.starting_multiplicity - 1.0}
    moments = np.array(result.magnetic_moments)
    return {"magmom": float(round(moments.sum())), "magmoms": moments}
