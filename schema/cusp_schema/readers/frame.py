"""What every format's parser returns, and what it raises."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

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
    multiplicity: int | None = None
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, ReadError] = field(default_factory=dict)
    """By field, why the file's own value is unusable. An override from the caller settles it."""
    hints: dict[str, str] = field(default_factory=dict)
    """By field, a warning to give if neither the file nor the caller states its value."""
    often_bare: bool = False
    """Whether files of this format often leave out the hydrogens."""


class Line(NamedTuple):
    """A line of the file, numbered from 1."""

    number: int
    text: str

    @property
    def blank(self) -> bool:
        return not self.text.strip()

    def error(self, cause: str) -> ReadError:
        return ReadError(f"line {self.number}: {cause}")


def quote(text: str, limit: int = 60) -> str:
    """A short piece of the user's text that is safe to print in a terminal."""
    text = text.strip()
    return repr(text if len(text) <= limit else text[:limit] + "...")


def periodic(line: Line, evidence: str) -> ReadError:
    return line.error(
        f"{evidence} makes this a periodic system, and only molecules and clusters can be "
        "computed. If it is a molecule in a box, remove the cell."
    )
