"""The energy, with or without forces, at the geometry given."""

from cusp_engine.refinement.climb import Refinement
from cusp_engine.tasks.task import Outcome, Task


class SinglePoint(Task):
    def run(self, refinement: Refinement) -> Outcome:
        refinement.solve()
        return Outcome(refinement.ground_state(), {}, [], [])
