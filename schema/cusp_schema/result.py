"""What a calculation returns. Atomic units, in the user's frame and atom order."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from cusp_schema.job import Molecule

RESULT_FORMAT = 1


class EnergyComponents(BaseModel):
    """Terms that add up to the total energy, in hartree."""

    kinetic: float
    electron_nuclear: float
    hartree: float
    xc: float
    nuclear_repulsion: float
    dispersion: float = 0.0
    field: float = Field(default=0.0, description="Minus the electric field times the dipole.")


class Energy(BaseModel):
    """Energies of the whole molecule in hartree, nuclear repulsion included."""

    total: float = Field(description="Without the smearing entropy term.")
    free: float = Field(description="With the smearing entropy term.")
    error_estimate: float = Field(description="Estimated distance from the basis-set limit.")
    components: EnergyComponents


class Method(BaseModel):
    """What was computed."""

    functional: str
    relativity: str = "none"
    accuracy: str | float
    spin: str = Field(description="'restricted' or 'polarized', whichever 'auto' chose.")
    task: str
    field: tuple[float, float, float] | None = None
    citations: list[str] = Field(description="Of the basis, the functional and the libraries.")
    multiplicity_found: bool = Field(
        default=False, description="Whether multiplicity 'auto' chose the molecule's."
    )


class ScfStep(BaseModel):
    """One self-consistent iteration."""

    iteration: int = Field(description="Counts from 1, across all bases.")
    order: int = Field(description="Element order of the basis that this step used.")
    energy: float = Field(description="Total energy in hartree.")
    residual: float = Field(description="Size of the change in density, in hartree^(1/2).")


class Scf(BaseModel):
    """The course of the self-consistent iteration."""

    iterations: int
    history: list[ScfStep]


class Basis(BaseModel):
    """The last and finest basis of the calculation."""

    kind: Literal["enriched", "classical"]
    dofs: int = Field(description="Unknowns per orbital, enrichments included.")
    order: int
    cell_size: float = Field(description="Edge of the cells over the atoms, in bohr.")
    cells: tuple[int, int, int]
    enrichments: int
    quadrature_points: int
    spectral_bound: float = Field(description="Upper bound of the Hamiltonian, in hartree.")
    eigensolver: Literal["chebyshev", "preconditioned"]
    filter_degree: int | None = Field(default=None, description="Of the Chebyshev filter.")


class Timing(BaseModel):
    """Seconds and bytes."""

    wall: float
    core_seconds: float
    phases: dict[str, float]
    peak_memory_bytes: list[int] = Field(description="By rank.")


class Provenance(BaseModel):
    """What computed the result, and where."""

    engine_version: str
    ranks: int
    host: str
    libraries: dict[str, str]


class DensityOfStates(BaseModel):
    """The reported levels, each broadened to a Gaussian; near the Fermi level only."""

    energies: list[float]
    values: list[list[float]] = Field(description="States per hartree, by spin channel.")
    width: float = Field(description="The Gaussians' standard deviation.")


class GeometryStep(BaseModel):
    """One geometry of a relaxation."""

    step: int = Field(description="Counts from 1.")
    energy: float = Field(description="Free energy in hartree.")
    largest_force: float = Field(description="On an atom that is not fixed, in hartree/bohr.")
    positions: list[tuple[float, float, float]]
    seconds: float = Field(default=0.0, description="Wall time that this geometry took.")


class Relaxation(BaseModel):
    """The course of a relaxation; the last step is the result's geometry."""

    steps: list[GeometryStep]


class Result(BaseModel):
    """A converged Kohn-Sham ground state."""

    format_version: int = RESULT_FORMAT
    converged: bool
    method: Method | None = Field(default=None, description="Null in results of release 0.1.0.")
    energy: Energy
    eigenvalues: list[list[float]] = Field(description="One ascending list per spin channel.")
    occupations: list[list[float]] = Field(description="Electrons in each level.")
    fermi_level: float
    gap: float | None = Field(description="Lowest empty level minus highest occupied one.")
    homo: float | None = Field(default=None, description="The highest filled level of both spins.")
    lumo: float | None = Field(default=None, description="The lowest empty level of both spins.")
    dipole: tuple[float, float, float] = Field(description="About the user's origin.")
    forces: list[tuple[float, float, float]] | None = None
    charges: list[float] | None = Field(default=None, description="Hirshfeld's, by atom.")
    spin_squared: float | None = Field(
        default=None, description="⟨S²⟩ of the Kohn-Sham determinant. Null in release 0.1.0."
    )
    magnetic_moments: list[float] | None = Field(
        default=None,
        description="Hirshfeld's, by atom: spin-up minus spin-down. Null in release 0.1.0.",
    )
    density_of_states: DensityOfStates | None = None
    relaxation: Relaxation | None = None
    files: list[str] = Field(default=[], description="Cube files and the trajectory.")
    molecule: Annotated[Molecule, AfterValidator(Molecule.as_defaulted)] = Field(
        description="The final geometry, in bohr, with the multiplicity that was computed."
    )
    scf: Scf
    basis: Basis
    timing: Timing
    warnings: list[str]
    provenance: Provenance

    @model_validator(mode="after")
    def _mark_found_multiplicity(self) -> Self:
        if self.method and self.method.multiplicity_found:
            self.molecule = self.molecule.as_found()
        return self
