"""The result as a file."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from cusp_schema.job import Job
from cusp_schema.result import Result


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
