"""The paths that a user names for writing: checked before the work, and written after it."""

import os
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from cusp_engine.support.errors import CalculationError
from cusp_engine.support.files import draft_path, write_whole
from cusp_schema.job import Job
from cusp_schema.options import InputError
from cusp_schema.result import Result
from cusp_schema.result_files import as_text

SPARE_PREFIX = "cusp-saved-"
"""Of a temporary folder that keeps what could not be written where it belongs."""


def real(path: Path) -> Path:
    """Where a path leads. A file is replaced there, so that a link to it stays a link."""
    return Path(os.path.realpath(path))


def same_file(one: Path, other: Path) -> bool:
    """Whether two paths lead to one file, or will once it exists."""
    try:
        return one.samefile(other)
    except OSError:
        return real(one) == real(other)


def input_path(argument: str) -> Path:
    """The file behind a command's FILE; standard input may be a redirected one."""
    return Path(f"/dev/fd/{sys.stdin.fileno()}" if argument == "-" else argument)


def require_apart(source: Path, written: Mapping[str, Path]) -> None:
    """Raise InputError if a file to write, by its option, is the input or another of them."""
    taken = {"the input": source} if source.is_file() else {}
    for option, path in written.items():
        for owner, other in taken.items():
            if same_file(path, other):
                raise InputError(
                    f"{option} {path} would overwrite {owner}; give {option} another name"
                )
        taken[f"the file of {option}"] = path


def require_writable(path: Path, *, stream_too: bool = False) -> None:
    """Raise InputError unless a file, or else a pipe or a device, can be written there."""
    try:
        if path.is_dir():
            cause = "It is a folder"
        elif path.exists() and not os.access(path, os.W_OK):
            cause = "It is read-only"
        elif _is_stream(path):
            cause = "" if stream_too else "It is no regular file"
        else:
            probe(real(path))
            return
    except OSError as error:
        cause = error.strerror or str(error)
    if cause:
        raise InputError(
            f"cannot write {path}: {cause.lower()}; give a file in a folder that exists, "
            "is writable and has room"
        )


def probe(path: Path) -> None:
    """Write beside a path, since permissions tell nothing of a full disk or too long a name."""
    draft = draft_path(path)
    try:
        draft.write_bytes(b"\0")
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


def save_result(path: Path, job: Job, result: Result) -> None:
    """Write the format that the suffix names. Raises CalculationError, after saving elsewhere."""
    from cusp_engine.run.output import as_hdf5

    content = as_text(result, path) or as_hdf5(job, result)
    try:
        if _is_stream(path):
            path.write_bytes(content)
        else:
            write_whole(real(path), content)
    except OSError as error:
        message = f"cannot write {path}: {error.strerror}"
        with suppress(OSError):
            spare = Path(tempfile.mkdtemp(prefix=SPARE_PREFIX), path.name)
            spare.write_bytes(content)
            raise CalculationError(f"{message}; the result is in {spare}") from None
        # Standard error is all that is left.
        raise CalculationError(
            f"{message}; this is the result: {result.model_dump_json()}"
        ) from None
