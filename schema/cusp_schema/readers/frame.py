"""What every format's parser returns, and what it raises."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cusp_schema.elements import atomic_number
from cusp_schema.molecule import Multiplicity

FORMATS = (
    "XYZ, extended XYZ, SDF/MOL, MOL2, PDB, Turbomole's coord, JSON, and inputs of Gaussian, "
    "ORCA, Psi4, NWChem, Q-Chem and MOPAC"
)
Topic = Literal["motion", "masses"]
Units = Literal["bohr", "angstrom"]
Point = tuple[float, float, float]


class ReadError(ValueError):
    """A file that cannot be read as molecules. The message names the place and the cause."""


@dataclass
class Frame:
    """One geometry as the file states it, before the caller's overrides and validation."""

    line: int
    title: str = ""
    species: list[str] = field(default_factory=list)
    positions: list[Point] = field(default_factory=list)
    units: Units | None = None
    charge: int | None = None
    multiplicity: Multiplicity | None = None
    magnetic_moments: list[float] | None = None
    frozen: list[int] = field(default_factory=list)
    """Atoms, counted from 0, that a relaxation is to leave in place."""
    derived: set[str] = field(default_factory=set)
    """Fields that follow from others or from a default, and so give way to the caller's options."""
    found: bool = False
    """Whether "auto" chose the multiplicity, and so is to choose again for another charge."""
    polarized: bool = False
    """Whether the file asks for spin "polarized"."""
    warnings: list[str] = field(default_factory=list)
    notes: dict[Topic, str] = field(default_factory=dict)
    """Warnings for the tasks that move atoms or use their masses."""
    doubts: dict[str, ReadError] = field(default_factory=dict)
    """By field, why the file's own value is unusable. An override from the caller settles it."""
    fractional: set[str] = field(default_factory=set)
    """Doubts about a sum over the atoms, which a value stated in the file settles too."""
    hints: dict[str, str] = field(default_factory=dict)
    """By field, a warning to give if neither the file nor the caller states its value."""
    often_bare: bool = False
    """Whether files of this format often leave out the hydrogens."""

    @property
    def protons(self) -> list[int]:
        return [atomic_number(symbol) for symbol in self.species]

    def adopt(self, other: "Frame") -> None:
        """Take over what was found in settings that hold for several frames."""
        self.warnings += other.warnings
        self.polarized |= other.polarized
        self.hints |= other.hints
        self.notes |= other.notes

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


class Line(NamedTuple):
    """A line of the file, numbered from 1; 0 where the source is no text."""

    number: int
    text: str

    @property
    def blank(self) -> bool:
        return not self.text.strip()

    def error(self, cause: str) -> ReadError:
        return ReadError(f"line {self.number}: {cause}" if self.number else cause)


def quote(text: str, limit: int = 60) -> str:
    """A short piece of the user's text that is safe to print in a terminal."""
    text = text.strip()
    return repr(text if len(text) <= limit else text[:limit] + "...")


def periodic(line: Line, evidence: str) -> ReadError:
    return line.error(
        f"{evidence} makes this a periodic system, and only molecules and clusters can be "
        "computed. If it is a molecule in a box, remove the cell."
    )
