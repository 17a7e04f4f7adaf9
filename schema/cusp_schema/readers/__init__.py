"""One reader for every geometry file."""

import os
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path, PurePath
from typing import Any

from pydantic import ValidationError

from cusp_schema.molecule import Multiplicity
from cusp_schema.readers import atoms, documents, formats, plausibility
from cusp_schema.readers.entry import Entry
from cusp_schema.readers.frame import FORMATS, ReadError, Units
from cusp_schema.readers.reading import Reading
from cusp_schema.readers.text import decode
from cusp_schema.validation import explain, quote

__all__ = [
    "FORMATS",
    "MAX_BYTES",
    "MAX_FRAMES",
    "ReadError",
    "Reading",
    "Units",
    "read_atoms",
    "read_bytes",
    "read_file",
]

MAX_BYTES = 16 * 2**20
MAX_FRAMES = 10_000
MAX_WARNINGS = 20


def read_file(
    path: str | os.PathLike[str],
    units: Units | None = None,
    *,
    charge: int | None = None,
    multiplicity: Multiplicity | None = None,
    magnetic_moments: Sequence[float] | None = None,
    frame: int | None = None,
    keep_going: bool = False,
) -> Reading:
    """Read a file from disk, as `read_bytes` does."""
    name = os.fspath(path)
    try:
        with Path(name).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or "not a usable file name"
        raise ReadError(f"{_printable(name)}: {cause.lower()}") from None
    return read_bytes(
        data,
        name,
        units,
        charge=charge,
        multiplicity=multiplicity,
        magnetic_moments=magnetic_moments,
        frame=frame,
        keep_going=keep_going,
    )


def read_bytes(
    data: bytes,
    name: str,
    units: Units | None = None,
    *,
    charge: int | None = None,
    multiplicity: Multiplicity | None = None,
    magnetic_moments: Sequence[float] | None = None,
    frame: int | None = None,
    keep_going: bool = False,
) -> Reading:
    """Read a file's content. Units, charge, multiplicity and moments override the file's.

    An empty list of moments drops the file's. `frame` picks one, counted from 0 or, if negative,
    from the end. Raises ReadError, whose message names the file, the line and the cause. With
    `keep_going`, one of several frames that is no valid molecule is listed in `invalid` instead.
    """
    given = {"charge": charge, "multiplicity": multiplicity, "magnetic_moments": magnetic_moments}
    try:
        if len(data) > MAX_BYTES:
            raise ReadError(f"the file is larger than {MAX_BYTES // 2**20} MiB; split it")
        text = decode(data)
        entries: Iterable[Entry]
        if documents.is_json(text, name):
            entries = documents.parse(text, every_step=frame is not None)
        else:
            entries = map(Entry.from_frame, formats.parse(text, name))
        stem = _printable(PurePath(name).stem)[:100]
        return _read(entries, stem, given | {"units": units}, frame, keep_going)
    except ReadError as error:
        raise ReadError(f"{_printable(name)}: {error}" if name else str(error)) from None


def read_atoms(source: Any, *, frame: int | None = None, **overrides: Any) -> Reading:
    """Read ASE's Atoms, with the overrides of `read_bytes`."""
    if overrides.get("units") not in (None, "angstrom"):
        raise ReadError("ASE's positions are always in angstrom; leave the units out")
    return _read([Entry.from_frame(atoms.frame_of(source))], "", overrides, frame, False)


def _pick(entries: Iterable[Entry], frame: int) -> tuple[int, Entry]:
    """A frame and its index. Those after it are not parsed: the last may still be being written."""
    if isinstance(frame, bool) or not isinstance(frame, int) or abs(frame) > 10**9:
        raise ReadError(f"frame {quote(frame)} is no index; give a whole number, counted from 0")
    numbered = islice(enumerate(entries), frame + 1 if frame >= 0 else None)
    last = deque(numbered, maxlen=max(-frame, 1))
    count = last[-1][0] + 1 if last else 0
    if not count:
        raise ReadError("the file holds no atoms")
    if not -count <= frame < count:
        raise ReadError(
            f"there is no frame {frame} among {count:,}; give one from 0 to {count - 1}, or from "
            f"{-count} to -1 to count from the end"
        )
    return last[0]


def _read(
    source: Iterable[Entry], stem: str, given: dict[str, Any], frame: int | None, keep_going: bool
) -> Reading:
    overrides = {key: value for key, value in given.items() if value is not None}
    picked = ""
    if frame is not None:
        index, entry = _pick(source, frame)
        source, picked = [entry], f" frame {index}"
    entries = list(islice(source, MAX_FRAMES + 1))
    if len(entries) > MAX_FRAMES:
        raise ReadError(f"the file has more than {MAX_FRAMES:,} frames; split it, or pick a frame")
    if not entries:
        raise ReadError("the file holds no atoms")
    reading = Reading()
    frames_by_warning: dict[str, list[int]] = {}
    for number, entry in enumerate(entries, 1):
        suffix = f" #{number} {_printable(entry.frame.title)[:80]}" if len(entries) > 1 else ""
        entry.require_settled(overrides)
        try:
            molecule = entry.molecule(overrides)
        except ValidationError as error:
            fault = f"{entry.place}: {'; '.join(explain(error))}"
            if not (keep_going and suffix):
                raise ReadError(f"frame {number}, {fault}" if suffix else fault) from None
            reading.invalid.append(((stem + suffix).strip(), fault))
            continue
        if entry.frame.frozen:
            reading.frozen[len(reading.molecules)] = sorted(set(entry.frame.frozen))
        if "magnetic_moments" in entry.frame.derived - overrides.keys():
            reading.derived_moments.add(len(reading.molecules))
        reading.caveats.update(entry.frame.notes | reading.caveats)
        reading.molecules.append(molecule)
        reading.names.append(((stem or molecule.formula[:100]) + suffix + picked).strip())
        reading.settings.append(entry.settings)
        signs = plausibility.check(molecule, often_bare=entry.frame.often_bare)
        for warning in entry.warnings(overrides) + signs:
            frames_by_warning.setdefault(_printable(warning), []).append(number)
    for warning, numbers in list(frames_by_warning.items())[:MAX_WARNINGS]:
        others = f" and {len(numbers) - 1} more" if len(numbers) > 1 else ""
        prefix = f"Frame {numbers[0]}{others}: " if len(entries) > 1 else ""
        reading.warnings.append(prefix + warning)
    if len(frames_by_warning) > MAX_WARNINGS:
        reading.warnings.append(f"{len(frames_by_warning) - MAX_WARNINGS} more are not shown.")
    return reading


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
