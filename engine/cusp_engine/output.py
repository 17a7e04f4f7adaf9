"""Files that appear whole or not at all, and the result as HDF5."""

import contextlib
import io
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cusp_engine.errors import CalculationError
from cusp_engine.parallel.team import Team
from cusp_schema.job import Job
from cusp_schema.result import Result


@contextlib.contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which replaces it if all goes well."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(content)


def write_together(team: Team, path: Path, content: Callable[[], bytes]) -> None:
    """The first rank writes; if it cannot, all raise CalculationError."""

    def attempt() -> str | None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, content())
        except OSError as error:
            return (
                f"cannot write {path.name}: {error.strerror}; check the folder and its free space"
            )
        return None

    if failure := team.agree(attempt):
        raise CalculationError(failure)


def as_hdf5(job: Job, result: Result) -> bytes:
    """The result's keys as groups and datasets, and both documents as JSON; see docs/results.md."""
    import h5py

    # In memory, because HDF5 does not survive a full disk gracefully.
    memory = io.BytesIO()
    with h5py.File(memory, "w") as file:
        file.attrs.update(format="cusp-result", format_version=result.format_version)
        file["job_json"], file["result_json"] = job.model_dump_json(), result.model_dump_json()
        for name, value in _datasets("", result.model_dump(exclude={"format_version"})):
            if np.size(value) and np.asarray(value).dtype.kind != "U":
                file[name] = value
            else:
                file.create_dataset(name, data=np.array(value, object), dtype=h5py.string_dtype())
    return memory.getvalue()


def _datasets(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A list of records becomes a dataset for each field, and one of channels for each spin."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {key: [record[key] for record in value] for key in value[0]}
    elif path in ("/eigenvalues", "/occupations"):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _datasets(f"{path}/{key}", item)
    elif value is not None:
        yield path, value
