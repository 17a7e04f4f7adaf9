"""How the engine, as a process, talks to whoever started it.

    mpiexec -n RANKS python -m cusp_engine JOB.json FOLDER

The log goes to standard output and error. Progress is appended to EVENTS_FILE in FOLDER, one
Progress a line. Status 0 leaves RESULT_FILE and ARRAYS_FILE there, each written atomically.
Status 1 (the calculation failed) and 2 (bad input) leave FAILURE_FILE. Any other end is a crash.
"""

from typing import Literal

from pydantic import BaseModel

from cusp_schema.result import ScfStep

ENGINE_MODULE = "cusp_engine"
EVENTS_FILE = "events.jsonl"
RESULT_FILE = "result.json"
ARRAYS_FILE = "result.h5"
FAILURE_FILE = "failure.json"


class Progress(BaseModel):
    """One thing that the engine has to report while it runs."""

    kind: Literal["note", "scf"]
    message: str
    seconds: float
    step: ScfStep | None = None


class Failure(BaseModel):
    """Why a calculation gave no result, with advice."""

    format_version: int = 1
    message: str
    history: list[ScfStep] = []
