"""One molecule between its parser and its validation, and how options override it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from cusp_schema.molecule import Molecule
from cusp_schema.readers.frame import Frame


@dataclass
class Entry:
    fields: dict[str, Any]
    """Those of a Molecule."""
    frame: Frame = field(default_factory=lambda: Frame(0))
    """For all that the source says beside them."""
    settings: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_frame(cls, frame: Frame) -> Self:
        fields = {
            "species": frame.species,
            "positions": frame.positions,
            "units": frame.units or "angstrom",
            "charge": frame.charge or 0,
            "multiplicity": frame.multiplicity,
            "magnetic_moments": frame.magnetic_moments,
        }
        return cls(fields, frame)

    @property
    def place(self) -> str:
        return f"the molecule at line {self.frame.line}" if self.frame.line else "molecule"

    def require_settled(self, overrides: Mapping[str, Any]) -> None:
        """Raise the ReadError of a value that is unusable and not overridden."""
        for key, doubt in self.frame.doubts.items():
            replaced = key in self.frame.fractional and "magnetic_moments" in overrides
            if key not in overrides and not (replaced and key == "multiplicity"):
                raise doubt

    def warnings(self, overrides: Mapping[str, Any]) -> list[str]:
        frame = self.frame
        unstated = (k for k in frame.hints if k not in overrides and getattr(frame, k) is None)
        return frame.warnings + [frame.hints[key] for key in unstated]

    def molecule(self, overrides: Mapping[str, Any]) -> Molecule:
        """What the source only derived gives way to the overrides. Raises ValidationError."""
        derived = self.frame.derived - overrides.keys()
        fields = {**self.fields, **overrides}
        moments = overrides.get("magnetic_moments")
        if isinstance(moments, list | tuple) and not moments:
            fields["magnetic_moments"] = moments = None
        recharged = fields.get("charge", 0) != self.fields.get("charge", 0)
        if "multiplicity" in derived and (recharged or moments is not None):
            fields["multiplicity"] = None
        molecule = Molecule.model_validate(fields)
        # Parallel moments only stood for a multiplicity, and another one is now asked for.
        replaced = molecule.multiplicity not in (None, molecule.default_multiplicity)
        if "magnetic_moments" in derived and replaced and are_parallel(molecule):
            molecule = molecule.model_copy(update={"magnetic_moments": None})
        return molecule.as_defaulted() if "multiplicity" in derived else molecule


def are_parallel(molecule: Molecule) -> bool:
    moments = molecule.magnetic_moments or [0]
    return min(moments) >= 0 or max(moments) <= 0
