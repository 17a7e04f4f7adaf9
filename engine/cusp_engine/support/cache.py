"""Arrays that are slow to make, kept on disk and shared between ranks and runs."""

import contextlib
import functools
import hashlib
import os
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]
_WAIT_SECONDS = 0.5


def cache_folder() -> Path:
    """CUSP_CACHE_DIR, or the user's cache folder; never the installation, which may be locked."""
    chosen = os.environ.get("CUSP_CACHE_DIR")
    if chosen:
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("cuspdft")


@functools.cache
def source_digest(*packages: str) -> str:
    """A digest of the engine's subpackages, so that no entry outlives the code that made it."""
    digest = hashlib.sha256()
    for package in packages:
        for path in sorted((Path(__file__).parents[1] / package).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def cached(
    name: str, key: object, make: Callable[[], Arrays], waiting: Callable[[], None] = lambda: None
) -> Arrays:
    """Read the entry, or make and store it. One process makes it; the others call `waiting`.

    A damaged entry is made again. Without a writable folder the entry is made every time.
    """
    path = cache_folder() / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.npz"
    if (arrays := _read(path)) is not None:
        return arrays
    from filelock import FileLock, Timeout

    with contextlib.ExitStack() as stack:
        # The lock only saves work: the atomic rename is what keeps an entry whole.
        with contextlib.suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            lock = FileLock(path.with_suffix(".lock"), timeout=_WAIT_SECONDS)
            while not lock.is_locked:
                try:
                    stack.enter_context(lock)
                except Timeout:
                    waiting()
        if (arrays := _read(path)) is None:
            arrays = make()
            with contextlib.suppress(OSError):
                _write(path, arrays)
    return arrays


def _read(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return {name: archive[name] for name in archive.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _write(path: Path, arrays: Arrays) -> None:
    handle, draft = tempfile.mkstemp(dir=path.parent, suffix=".draft")
    try:
        with os.fdopen(handle, "wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
