"""How the engine, as a process, talks to whoever started it.

    mpiexec -n RANKS python -m cusp_engine JOB.json FOLDER [CHECKPOINT]

The log goes to standard output and error. Progress is appended to EVENTS_FILE in FOLDER, one
Progress a line. Status 0 leaves RESULT_FILE and ARRAYS_FILE there, each written atomically, and any
other files that the job asked for. Status 1 (the calculation failed) and 2 (bad input) leave
FAILURE_FILE. Any other end but STOPPED is a crash.

With CHECKPOINT, the path of a file, the engine goes on from that file if it is whole and of this
job, and replaces it atomically every CUSP_CHECKPOINT_SECONDS (300 by default). Once STOP_FILE
appears in FOLDER, it ends the SCF step, writes the checkpoint and exits with STOPPED.

If RANKS_VARIABLE is set and MPI joins another number of ranks, they write nothing and exit with
MISLAUNCHED. If PULSE_VARIABLE is set, each rank prints the line "PULSE RANK" once all have joined,
and again every so many seconds, however long a step takes.

    mpiexec -n RANKS python -m cusp_engine.run.probe FOLDER

starts in the same way but computes nothing. Each rank writes a file into FOLDER and prints
"MEMORY RANK BYTES", the memory that it may use on its node.

STANDBY_MODULE is a server for cusp_host.forks. Its forks take the same arguments, as one rank.
"""

from typing import Literal

from pydantic import BaseModel

from cusp_schema.result import GeometryStep, ScfStep

ENGINE_MODULE = "cusp_engine"
STANDBY_MODULE = "cusp_engine.run.standby"
PROBE_MODULE = "cusp_engine.run.probe"
EVENTS_FILE = "events.jsonl"
RESULT_FILE = "result.json"
ARRAYS_FILE = "result.h5"
FAILURE_FILE = "failure.json"
TRAJECTORY_FILE = "trajectory.xyz"
STOP_FILE = "stop"
STOPPED = 75
MISLAUNCHED = 78
RANKS_VARIABLE = "CUSP_ENGINE_RANKS"
PULSE_VARIABLE = "CUSP_ENGINE_PULSE"
PULSE = "cusp-pulse"
MEMORY = "cusp-memory"


class Progress(BaseModel):
    """One thing that the engine has to report while it runs."""

    kind: Literal["note", "scf", "geometry"]
    message: str
    seconds: float
    step: ScfStep | None = None
    geometry: GeometryStep | None = None


class Failure(BaseModel):
    """Why a calculation gave no result, with advice."""

    format_version: int = 1
    message: str
    history: list[ScfStep] = []
