"""Writing the files that a command was told to write, so that no earlier one is lost."""

import filecmp
import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from cusp_client.commands import remote
from cusp_client.errors import InvalidInputError


def destination(argument: str, name: str) -> Path:
    """The file that an option names; in a folder, `name`. Check it before any long wait."""
    path = Path(argument).expanduser()
    if path.is_dir():
        return path / name
    if not (folder := path if argument.endswith(os.sep) else path.parent).is_dir():
        raise InvalidInputError(f"there is no folder {str(folder)!r}; make it first")
    return path


def save(path: Path, write: Callable[[Path], object]) -> None:
    """Have `write` make a draft with the path's suffix, and put that in place, whole.

    A different file of that name is kept as NAME.~1~, or with the next number that is free.
    """
    if path.is_dir():
        raise InvalidInputError(f"{path} is a folder; move it, or save somewhere else")
    if path.exists() and not path.is_file():  # a pipe or a device
        with TemporaryDirectory() as folder, path.open("wb") as stream:
            write(draft := Path(folder, path.name))
            stream.write(draft.read_bytes())
        return
    target = Path(os.path.realpath(path))  # so that a link stays a link
    draft, note = target.with_name(f".{uuid.uuid4().hex}{path.suffix[:16]}"), ""
    try:
        write(draft)
        if target.exists() and not filecmp.cmp(draft, target, shallow=False):
            note = f"; the earlier one is now {_keep(target).name}"
        if note or not target.exists():
            draft.replace(target)
    except OSError as error:
        if error.strerror:  # and not the server's absence, which is one too
            error.filename = path  # the draft's name would tell the user nothing
        raise
    finally:
        draft.unlink(missing_ok=True)
    remote.tell(f"Saved {path}{note}")


def _keep(path: Path) -> Path:
    number = 1
    while True:
        spare = path.with_name(f"{path.name}.~{number}~")
        with suppress(FileExistsError):
            spare.touch(exist_ok=False)  # of two commands at once, only one gets the name
            return path.replace(spare)
        number += 1
