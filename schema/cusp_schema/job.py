"""What a user asks for."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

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
    "Priority",
    "QueueName",
    "Resources",
]

ACCURACIES = {"standard": 1e-3, "tight": 1e-4, "reference": 1e-5}
_FINEST, _COARSEST = 1e-5, 1e-2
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


Accuracy = Annotated[
    Literal["standard", "tight", "reference"] | Annotated[float, Field(ge=_FINEST, le=_COARSEST)],
    BeforeValidator(_check_accuracy),
]
Functional = Literal["lda", "lda-vwn", "lda-pw92", "pbe"]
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
        **{key: f"molecule.{key}" for key in Molecule.model_fields},
        **{key: f"numerics.{key}" for key in Numerics.model_fields},
        **{key: f"resources.{key}" for key in Resources.model_fields},
    }

    name: Annotated[str, Field(max_length=200), _ONE_LINE] | None = None
    molecule: Molecule
    accuracy: Accuracy = Field(
        default="standard", description="Hartree per atom from the basis-set limit, or a name."
    )
    functional: Functional = "lda"
    spin: Literal["auto", "restricted", "polarized"] = "auto"
    task: Literal["energy", "forces", "relax"] = "energy"
    temperature: Annotated[float, Field(ge=1, le=30_000), _NUMBER] = Field(
        default=500.0, description="Of the Fermi-Dirac occupations, in kelvin."
    )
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
        """The one given, or else the lowest possible."""
        return self.molecule.multiplicity or self.molecule.lowest_multiplicity

    @property
    def polarized(self) -> bool:
        """Whether the two spins have orbitals of their own."""
        return self.spin == "polarized" or (self.spin == "auto" and self.multiplicity > 1)

    @model_validator(mode="after")
    def _check_spin(self) -> Self:
        lowest = self.molecule.lowest_multiplicity
        if self.spin == "restricted" and self.multiplicity > lowest:
            raise ValueError(
                f"spin 'restricted' cannot describe multiplicity {self.multiplicity}; "
                f"use spin 'auto' or 'polarized', or multiplicity {lowest}"
            )
        return self
