"""One molecule between its parser and its validation, and how options override it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from cusp_schema.molecule import Molecule
from cusp_schema.readers.frame import Frame

MOMENTS_DROPPED = (
    "The magnetic moments are not used: multiplicity 'auto' tries spin states of its own choosing."
)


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
        return cls(fields, frame, {"spin": "polarized"} if frame.polarized else {})

    @property
    def place(self) -> str:
        return f"the molecule at line {self.frame.line}" if self.frame.line else "molecule"

    def require_settled(self, overrides: Mapping[str, Any]) -> None:
        """Raise the ReadError of a value that is unusable and not overridden."""
        if self._drops_moments(overrides):
            overrides = {**overrides, "magnetic_moments": []}
        for key, doubt in self.frame.doubts.items():
            replaced = key in self.frame.fractional and "magnetic_moments" in overrides
            if key not in overrides and not (replaced and key == "multiplicity"):
                raise doubt

    def warnings(self, overrides: Mapping[str, Any]) -> list[str]:
        frame = self.frame
        unstated = (k for k in frame.hints if k not in overrides and getattr(frame, k) is None)
        dropped = [MOMENTS_DROPPED] * self._drops_moments(overrides)
        return frame.warnings + [frame.hints[key] for key in unstated] + dropped

    def molecule(self, overrides: Mapping[str, Any]) -> Molecule:
        """What the source only derived gives way to the overrides. Raises ValidationError."""
        derived = self.frame.derived - overrides.keys()
        fields = {**self.fields, **overrides}
        moments = overrides.get("magnetic_moments")
        if isinstance(moments, list | tuple) and not moments:
            fields["magnetic_moments"] = moments = None
        recharged = fields.get("charge", 0) != self.fields.get("charge", 0)
        found = self.frame.found and "multiplicity" not in overrides
        if found and recharged and fields.get("magnetic_moments") is None:
            return Molecule.model_validate(fields | {"multiplicity": "auto"})
        if (found or "multiplicity" in derived) and (recharged or moments is not None):
            fields["multiplicity"] = None
        if self._drops_moments(overrides):
            fields["magnetic_moments"] = None
        molecule = Molecule.model_validate(fields)
        # Parallel moments only stood for a multiplicity, and another one is now asked for.
        replaced = molecule.multiplicity not in (None, molecule.default_multiplicity)
        if "magnetic_moments" in derived and replaced and are_parallel(molecule):
            molecule = molecule.model_copy(update={"magnetic_moments": None})
        if found:
            return molecule.as_found()
        return molecule.as_defaulted() if "multiplicity" in derived else molecule

    def _drops_moments(self, overrides: Mapping[str, Any]) -> bool:
        """Whether the source has moments that give way to multiplicity "auto".

        A job in JSON that holds both is not mended, but refused as the server would refuse it.
        """
        asked = overrides.get("multiplicity", self.frame.multiplicity)
        held = self.fields.get("magnetic_moments") or "magnetic_moments" in self.frame.doubts
        return str(asked).lower() == "auto" and bool(held) and "magnetic_moments" not in overrides


def are_parallel(molecule: Molecule) -> bool:
    moments = molecule.magnetic_moments or [0]
    return min(moments) >= 0 or max(moments) <= 0
