"""What a user asks for."""

import math
import re
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cusp_schema.functionals import check_functional
from cusp_schema.holding import MAX_HELD, Chain, check_held
from cusp_schema.molecule import ANGSTROM_PER_BOHR, MAX_ATOMS, Molecule
from cusp_schema.validation import InputModel, quote, require_number, require_one_line

__all__ = [
    "ACCURACIES",
    "ANGSTROM_PER_BOHR",
    "MAX_ATOMS",
    "Functional",
    "Job",
    "Molecule",
    "Numerics",
    "Outputs",
    "Priority",
    "QueueName",
    "Relax",
    "Resources",
]

ACCURACIES = {"standard": 1e-3, "tight": 1e-4, "reference": 1e-5}
_FINEST, _COARSEST = 1e-5, 1e-2
MAX_EMPTY_LEVELS = 20
MAX_FIELD = 0.1  # Atomic units. It lowers the barrier of a hydrogen atom past its level.
_YEAR = 365 * 24 * 3600
_NUMBER = BeforeValidator(require_number)
_ONE_LINE = AfterValidator(require_one_line)


def _check_accuracy(value: Any) -> Any:
    named = isinstance(value, str) and value in ACCURACIES
    if named or (isinstance(value, float) and _FINEST <= value <= _COARSEST):
        return value
    raise ValueError(
        f"{quote(value)} is no accuracy; use 'standard', 'tight', 'reference', or a number of "
        f"hartree per atom from {_FINEST:g} to {_COARSEST:g}"
    )


def _check_orbital(value: Any) -> Any:
    text = str(value).lower() if isinstance(value, str | int) else ""
    if re.fullmatch(r"[0-9]{1,6}", text):
        return int(text)
    if re.fullmatch(r"homo(-[1-9][0-9]{0,5})?|lumo(\+[1-9][0-9]{0,5})?", text):
        return text
    raise ValueError(
        f"{quote(value)} is no orbital; use 'homo', 'homo-1', 'lumo', 'lumo+1' and so on, "
        "or the number of a level, counted from 0"
    )


def _check_field(value: Any) -> Any:
    """No field and one of zero are the same job."""
    if value is None:
        return None
    numbers = value.tolist() if hasattr(value, "tolist") else value
    triple = isinstance(numbers, list | tuple) and len(numbers) == 3
    if not triple or not all(isinstance(require_number(number), Real) for number in numbers):
        raise ValueError(f"a field is three numbers, [x, y, z], not {quote(value)}")
    vector = tuple(float(number) + 0.0 for number in numbers)
    if not math.hypot(*vector) <= MAX_FIELD:
        raise ValueError(
            f"{quote(value)} is past the limit of {MAX_FIELD:g}, and would ionise any molecule; "
            "give it in atomic units, of which one is 51.42 V/Å"
        )
    return vector if any(vector) else None


def orbital_level(name: str | int, filled: int) -> int:
    """The level, from 0, that a name means in a spin channel with `filled` levels in use."""
    if isinstance(name, int):
        return name
    return filled - name.startswith("homo") + int(name[4:] or 0)


Accuracy = Annotated[
    Literal["standard", "tight", "reference"] | Annotated[float, Field(ge=_FINEST, le=_COARSEST)],
    BeforeValidator(_check_accuracy),
]
ElectricField = Annotated[tuple[float, float, float] | None, BeforeValidator(_check_field)]
Functional = Annotated[str, BeforeValidator(check_functional)]
OrbitalName = Annotated[str | int, BeforeValidator(_check_orbital)]
Priority = Literal["low", "normal", "high"]
QueueName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)]


class Numerics(InputModel):
    """Expert overrides of what the accuracy chooses."""

    basis: Literal["enriched", "classical"] = "enriched"
    eigensolver: Literal["auto", "chebyshev", "preconditioned"] = "auto"
    order: Annotated[int, Field(ge=2, le=8), _NUMBER] | None = Field(
        default=None, description="Polynomial order of the elements."
    )
    cell_size: Annotated[float, Field(ge=0.05, le=10), _NUMBER] | None = Field(
        default=None, description="Edge of the cells over the atoms, in bohr."
    )
    cutoff: Literal["fitted", "paper"] = Field(
        default="fitted", description="Radii at which the enrichment functions are cut off."
    )


class Relax(InputModel):
    """How `task: relax` moves the atoms."""

    fixed: list[Annotated[int, Field(ge=0), _NUMBER]] = Field(
        default=[], max_length=MAX_ATOMS, description="Atoms that stay put, counted from 0."
    )
    hold: list[Chain] = Field(
        default=[],
        max_length=MAX_HELD,
        description="Lists of 2, 3 or 4 atoms, whose distance, angle or dihedral stays as it is.",
        exclude_if=lambda chains: not chains,  # earlier clients and checkpoints know no such key
    )
    max_steps: Annotated[int, Field(ge=1, le=1000), _NUMBER] = Field(
        default=100, description="Geometries to try before the job fails."
    )


class Outputs(InputModel):
    """Cube files to write beside the result."""

    density: bool = False
    spin_density: bool = False
    orbitals: list[OrbitalName] = Field(
        default=[],
        max_length=32,
        description="'homo', 'homo-1', ..., 'lumo', 'lumo+1', ..., or a level counted from 0.",
    )
    spacing: Annotated[float, Field(ge=0.05, le=2), _NUMBER] = Field(
        default=0.25, description="Of the grid, in bohr; widened past 8 million points."
    )


class Resources(InputModel):
    """Where, when and for how long a job runs. None of it changes the result."""

    other_names: ClassVar[dict[str, str]] = {"cores": "ranks", "walltime": "time_limit"}

    ranks: Annotated[int, Field(ge=1, le=4096), _NUMBER] | None = Field(
        default=None, description="MPI processes, one a core; by default chosen by size."
    )
    queue: QueueName = "default"
    priority: Priority = "normal"
    time_limit: Annotated[float, Field(gt=0, le=_YEAR), _NUMBER] | None = Field(
        default=None, description="Seconds of wall time for one attempt."
    )


class Job(InputModel):
    """One ground-state calculation."""

    other_names: ClassVar[dict[str, str]] = {
        "xc": "functional",
        "method": "functional",
        "tolerance": "accuracy",
        "electric_field": "field",
        "efield": "field",
        **{key: f"molecule.{key}" for key in Molecule.model_fields},
        **{key: f"relax.{key}" for key in Relax.model_fields},
        **{key: f"outputs.{key}" for key in Outputs.model_fields},
        **{key: f"numerics.{key}" for key in Numerics.model_fields},
        **{key: f"resources.{key}" for key in Resources.model_fields},
    }

    name: Annotated[str, Field(max_length=200), _ONE_LINE] | None = None
    molecule: Molecule
    accuracy: Accuracy = Field(
        default="standard", description="Hartree per atom from the basis-set limit, or a name."
    )
    functional: Functional = Field(
        default="lda",
        description="A usual name, or libxc's joined by '+'; /v1/functionals lists them.",
        examples=["pbe", "blyp", "gga_x_rpbe+gga_c_pbe"],
    )
    spin: Literal["auto", "restricted", "polarized"] = "auto"
    task: Literal["energy", "forces", "relax"] = "energy"
    temperature: Annotated[float, Field(ge=1, le=10_000), _NUMBER] = Field(
        default=500.0, description="Of the Fermi-Dirac occupations, in kelvin."
    )
    field: ElectricField = Field(
        default=None,
        description="A uniform electric field, [x, y, z] in atomic units.",
        exclude_if=lambda field: field is None,  # earlier clients and checkpoints know no such key
    )
    relax: Relax = Relax()
    outputs: Outputs = Outputs()
    numerics: Numerics = Numerics()
    resources: Resources = Resources()
    tags: list[Annotated[str, Field(min_length=1, max_length=64), _ONE_LINE]] = Field(
        default=[], max_length=32
    )

    @property
    def tolerance(self) -> float:
        """The accuracy in hartree per atom."""
        return ACCURACIES[self.accuracy] if isinstance(self.accuracy, str) else self.accuracy

    @property
    def multiplicity(self) -> int:
        """The one given, or else the default. For 'auto' the lowest, where the search starts."""
        return self.molecule.starting_multiplicity

    @property
    def polarized(self) -> bool:
        """Whether the two spins have orbitals of their own; under multiplicity 'auto', at first."""
        if self.molecule.multiplicity == "auto" and self.outputs.spin_density:
            return True
        magnetic = self.multiplicity > 1 or self.molecule.magnetic_moments is not None
        return self.spin == "polarized" or (self.spin == "auto" and magnetic)

    @property
    def channel_electrons(self) -> list[int]:
        """The electrons in each spin channel; the majority spin comes first."""
        count, unpaired = self.molecule.electrons, self.multiplicity - 1
        return [(count + unpaired) // 2, (count - unpaired) // 2] if self.polarized else [count]

    @model_validator(mode="after")
    def _check_relax(self) -> Self:
        atoms = len(self.molecule.species)
        for key in ("fixed", "hold"):
            if getattr(self.relax, key) and self.task != "relax":
                raise ValueError(
                    f"relax.{key} has no effect on this task; use task 'relax', or drop it"
                )
        if max(self.relax.fixed, default=0) >= atoms:
            raise ValueError(
                f"relax.fixed names atom {max(self.relax.fixed)}; use atoms from 0 to {atoms - 1}"
            )
        if self.relax.hold:
            check_held(self.relax.hold, set(self.relax.fixed), self.molecule.positions_bohr)
        return self

    @model_validator(mode="after")
    def _check_outputs(self) -> Self:
        outputs, electrons = self.outputs, self.molecule.electrons
        if not electrons and (outputs.density or outputs.spin_density or outputs.orbitals):
            raise ValueError("there are no electrons to draw; drop outputs, or lower the charge")
        if outputs.spin_density and not self.polarized:
            raise ValueError(
                "outputs.spin_density is zero without spin polarisation; "
                "drop it, or use spin 'polarized'"
            )
        filled = self.channel_electrons[0] if self.polarized else (electrons + 1) // 2
        for name in outputs.orbitals:
            if not 0 <= orbital_level(name, filled) < filled + MAX_EMPTY_LEVELS:
                raise ValueError(
                    f"outputs.orbitals: there is no level {name!r}; {filled} are filled, so use "
                    f"0 to {filled + MAX_EMPTY_LEVELS - 1}, which is 'lumo+{MAX_EMPTY_LEVELS - 1}'"
                )
        return self

    @model_validator(mode="after")
    def _check_spin(self) -> Self:
        if self.spin == "restricted" and self.molecule.magnetic_moments is not None:
            raise ValueError(
                "spin 'restricted' gives both spins the same orbitals, so it cannot start from "
                "magnetic_moments; use spin 'auto' or 'polarized', or drop the moments"
            )
        if self.spin == "restricted" and self.molecule.multiplicity == "auto":
            raise ValueError(
                "spin 'restricted' describes only the lowest multiplicity, so multiplicity 'auto' "
                "has none to choose from; use spin 'auto' or 'polarized', or drop the multiplicity"
            )
        lowest = self.molecule.lowest_multiplicity
        if self.spin == "restricted" and self.multiplicity > lowest:
            raise ValueError(
                f"spin 'restricted' cannot describe multiplicity {self.multiplicity}; "
                f"use spin 'auto' or 'polarized', or multiplicity {lowest}"
            )
        return self
