"""A rank that stays for job after job: `python -m cusp_engine -` under mpiexec.

Each line of standard input is the JSON of a folder and a Series. The folder holds JOB_FILE and
gets what cusp_schema.protocol says, but for ARRAYS_FILE. The job is over once a result or a failure
is there.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

from cusp_engine.parallel.team import Team
from cusp_engine.run.leftovers import Leftovers
from cusp_engine.run.rank import run_rank
from cusp_engine.run.ranks import JOB_FILE
from cusp_engine.support.timing import Stopwatch
from cusp_schema.resident import Series

_WAKE_SECONDS = 0.01


def serve(communicator: Any) -> int:
    team = Team(communicator)
    leftovers = Leftovers(team.total)
    while line := _next_line(communicator):
        name, series = json.loads(line)
        with leftovers.next_job(Series(*series)) as warm:
            run_rank(team, Stopwatch(), Path(name, JOB_FILE), Path(name), warm=warm, arrays=False)
        del warm  # or a series that is no longer wanted would stay in memory
        leftovers.tidy()
    return 0


def _next_line(communicator: Any) -> str:
    line = sys.stdin.readline() if communicator.rank == 0 else ""
    arrived = communicator.Ibarrier()  # A blocking call would spin while the user thinks.
    while not arrived.Test():
        time.sleep(_WAKE_SECONDS if communicator.rank else _WAKE_SECONDS / 10)
    return str(communicator.bcast(line))
