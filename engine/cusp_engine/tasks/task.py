"""What a task has to give."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.climb import Refinement
from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.refinement.system import System


class Outcome(NamedTuple):
    ground: GroundState
    """The one that the result describes."""
    fields: dict[str, Any]
    """The result's keys that are the task's own."""
    files: list[str]
    warnings: list[str]


class Task(ABC):
    """`system` is as the job gave it. Files go to `folder`."""

    def __init__(self, system: System, journal: Journal, folder: Path) -> None:
        self.system, self.journal, self.folder = system, journal, folder

    @abstractmethod
    def run(self, refinement: Refinement) -> Outcome:
        """`refinement` is at the geometry of the job, or at the one that `restore` gave."""

    def save(self, system: System) -> dict[str, Any]:
        """For a checkpoint, written at that system's geometry. It has to fit in JSON."""
        return {}

    def restore(self, saved: dict[str, Any]) -> System:
        """Take up what `save` gave in this or an earlier release, and return its system."""
        return self.system
