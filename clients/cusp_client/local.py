"""Computing on this machine, without a server."""

import math
import os
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Unpack

from cusp_client import resident
from cusp_client.errors import CuspError, InvalidInputError
from cusp_client.progress import JobMeter
from cusp_client.sources import JobOptions, Source, is_text, one_job
from cusp_client.unchecked import Unchecked
from cusp_client.warning import warn_about
from cusp_schema.protocol import ENGINE_MODULE
from cusp_schema.resident import Files
from cusp_schema.result import Result


def require_engine() -> None:
    if find_spec(ENGINE_MODULE) is None:
        raise CuspError(
            "only the client is installed, so nothing can be computed here; use a server, as in "
            "Client().compute(...) or Cusp(Client()), or replace cuspdft-client by the full "
            "package, cuspdft: `pip uninstall cuspdft-client`, then `pip install .` in a checkout"
        )


def refuse_unchecked(unchecked: Unchecked | None) -> None:
    if unchecked:
        raise InvalidInputError("`unchecked` is for a newer server; name one, or drop it")


def compute(
    source: Source,
    *,
    reuse: bool = True,
    timeout: float | None = None,
    progress: bool | None = None,
    idempotency_key: str | None = None,
    unchecked: Unchecked | None = None,
    files: str | os.PathLike[str] | None = None,
    **options: Unpack[JobOptions],
) -> Result:
    """Like `Client.compute`, with the engine on this machine. A timeout or Ctrl-C ends the job.

    `files` is a folder for the trajectory and cube files; without it, cube files go into the
    working folder. No file is replaced. No results are stored, so `reuse` and `idempotency_key`
    find none.
    """
    require_engine()
    refuse_unchecked(unchecked)
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    job = one_job(source, options)
    is_path = isinstance(source, str | os.PathLike) and not is_text(source)
    destination = Files(
        folder=None if files is None else Path(files).expanduser().absolute(),
        inputs=(Path(str(source)).expanduser().absolute(),) if is_path else (),
    )
    with JobMeter(progress) as meter:
        result = resident.run(job, destination, meter, deadline)
    return warn_about(result)
