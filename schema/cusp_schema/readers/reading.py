"""A file as understood, and the jobs that it makes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cusp_schema.molecule import Molecule
from cusp_schema.readers.entry import are_parallel
from cusp_schema.readers.frame import Topic

# Parts of the names of the tasks that each topic matters to.
_TASKS: dict[Topic, tuple[str, ...]] = {
    "motion": ("relax", "transition-state"),
    "masses": ("frequencies",),
}


@dataclass(frozen=True)
class Reading:
    """A file as understood. `molecules`, `names` and `settings` have one entry for each frame."""

    molecules: list[Molecule] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    """The file's name without its ending; with several frames, also their number and title."""
    settings: list[dict[str, Any]] = field(default_factory=list)
    """What a job in JSON holds beside its molecule, not yet validated."""
    invalid: list[tuple[str, str]] = field(default_factory=list)
    """With `keep_going`, the name and the fault of each frame that was left out."""
    frozen: dict[int, list[int]] = field(default_factory=dict)
    """By a molecule's index, the atoms that the file holds in place."""
    caveats: dict[Topic, str] = field(default_factory=dict)
    """Warnings that only some tasks need."""
    derived_moments: set[int] = field(default_factory=set)
    """The molecules whose magnetic moments were not given under that name."""

    @property
    def notes(self) -> list[str]:
        """What matters only if the atoms are moved or their masses used."""
        atoms = next(iter(self.frozen.values()), [])
        listed = ", ".join(map(str, atoms[:20])) + ", ..." * (len(atoms) > 20)
        held = f"A relaxation keeps the file's frozen atoms in place: {listed}, counted from 0."
        return [held] * bool(atoms) + list(self.caveats.values())

    def warnings_for(self, options: Mapping[str, Any]) -> list[str]:
        """The warnings, with the notes that matter to jobs of these flat options."""
        tasks = {str(options.get("task") or settings.get("task")) for settings in self.settings}
        return self.warnings + [
            caveat
            for topic, caveat in self.caveats.items()
            if any(_matters(topic, task) for task in tasks)
        ]

    def documents(
        self,
        options: Mapping[str, Any] | None = None,
        *,
        any_charge: bool = False,
        any_multiplicity: bool = False,
    ) -> list[dict[str, Any]]:
        """A job for each molecule, not yet validated, to which the flat `options` can be added.

        With `any_charge`, a multiplicity that is only the default is left open, and one that "auto"
        found is "auto" again. With `any_multiplicity`, moments that only stand for one are dropped.
        """
        options = options or {}
        documents = []
        for index, (molecule, settings) in enumerate(
            zip(self.molecules, self.settings, strict=True)
        ):
            dropped = []
            if any_charge and molecule.multiplicity_found:
                molecule = molecule.model_copy(update={"multiplicity": "auto"})
            elif any_charge and "multiplicity" not in molecule.model_fields_set:
                dropped.append("multiplicity")
            restricted = (options.get("spin") or settings.get("spin")) == "restricted"
            if (
                (restricted or any_multiplicity)
                and index in self.derived_moments
                and are_parallel(molecule)
            ):
                # They say no more than the multiplicity, which a restricted doublet can have.
                molecule = molecule.model_copy(
                    update={"multiplicity": molecule.multiplicity or molecule.default_multiplicity}
                )
                dropped.append("magnetic_moments")
            document = settings | {
                "name": settings.get("name") or self.names[index],
                "molecule": molecule.model_copy(update=dict.fromkeys(dropped)),
            }
            if index in self.frozen and _matters("motion", str(options.get("task"))):
                document["relax"] = {"fixed": self.frozen[index]}
            documents.append(document)
        return documents


def _matters(topic: Topic, task: str) -> bool:
    return any(part in task for part in _TASKS[topic])
