"""The engine as an MPI program; cusp_schema.protocol says how it is called."""

import sys
import traceback
from pathlib import Path

from cusp_engine.parallel.world import join_world
from cusp_engine.run.process import prepare_process
from cusp_engine.support.timing import Stopwatch

_CRASHED = 70


def main(words: list[str]) -> int:
    watch = Stopwatch()
    if len(words) not in (2, 3) and words != ["-"]:
        print("usage: python -m cusp_engine JOB.json FOLDER [CHECKPOINT]", file=sys.stderr)
        return 2
    prepare_process()
    world = join_world()
    from cusp_engine.parallel.team import Team
    from cusp_engine.run.rank import run_rank

    try:
        if words == ["-"]:
            from cusp_engine.run.standing import serve

            return serve(world)
        return run_rank(Team(world), watch, *map(Path, words))
    except BaseException:
        # The other ranks would wait for this one for ever.
        traceback.print_exc()
        sys.stderr.flush()
        world.Abort(_CRASHED)
        return _CRASHED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
