"""Files that appear whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


def draft_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.draft")


@contextlib.contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which replaces it if all goes well."""
    draft = draft_path(path)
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
