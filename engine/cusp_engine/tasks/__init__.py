"""What a job can ask for: one class each, and one line in TASKS."""

from cusp_engine.tasks.relaxation.task import Relax
from cusp_engine.tasks.single_point import SinglePoint
from cusp_engine.tasks.task import Task

TASKS: dict[str, type[Task]] = {
    "energy": SinglePoint,
    "forces": SinglePoint,
    "relax": Relax,
}
