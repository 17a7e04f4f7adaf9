"""One reader for every geometry file: XYZ, extended XYZ, SDF/MOL, PDB, Gaussian input and JSON."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from pydantic import ValidationError

from cusp_schema.molecule import Molecule
from cusp_schema.readers import documents, formats, plausibility
from cusp_schema.readers.frame import Frame, ReadError, Units
from cusp_schema.readers.text import decode
from cusp_schema.validation import explain

__all__ = ["MAX_BYTES", "MAX_FRAMES", "ReadError", "Reading", "Units", "read_bytes", "read_file"]

MAX_BYTES = 16 * 2**20
MAX_FRAMES = 10_000
MAX_WARNINGS = 20


@dataclass(frozen=True)
class Reading:
    """A file as understood. `molecules`, `names` and `settings` have one entry for each frame."""

    molecules: list[Molecule] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    """The file's name without its ending; with several frames, also their number and title."""
    settings: list[dict[str, Any]] = field(default_factory=list)
    """What a job in JSON holds beside its molecule, not yet validated."""
    invalid: list[tuple[str, str]] = field(default_factory=list)
    """With `keep_going`, the name and the fault of each frame that was left out."""

    def documents(self) -> list[dict[str, Any]]:
        """A job for each molecule, not yet validated."""
        entries = zip(self.molecules, self.names, self.settings, strict=True)
        return [
            settings | {"name": settings.get("name") or name, "molecule": molecule}
            for molecule, name, settings in entries
        ]


def read_file(
    path: str | os.PathLike[str],
    units: Units | None = None,
    *,
    charge: int | None = None,
    multiplicity: int | None = None,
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
        data, name, units, charge=charge, multiplicity=multiplicity, keep_going=keep_going
    )


def read_bytes(
    data: bytes,
    name: str,
    units: Units | None = None,
    *,
    charge: int | None = None,
    multiplicity: int | None = None,
    keep_going: bool = False,
) -> Reading:
    """Read a file's content. Units, charge and multiplicity, if given, override the file's.

    Raises ReadError, whose message names the file, the line and the cause. With `keep_going`, one
    of several frames that is no valid molecule is listed in `invalid` instead.
    """
    given = {"units": units, "charge": charge, "multiplicity": multiplicity}
    overrides = {key: value for key, value in given.items() if value is not None}
    try:
        return _read(data, name, overrides, keep_going)
    except ReadError as error:
        raise ReadError(f"{_printable(name)}: {error}" if name else str(error)) from None


@dataclass
class _Entry:
    place: str
    fields: dict[str, Any]
    title: str = ""
    warnings: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    often_bare: bool = False


def _read(data: bytes, name: str, overrides: dict[str, Any], keep_going: bool) -> Reading:
    if len(data) > MAX_BYTES:
        raise ReadError(f"the file is larger than {MAX_BYTES // 2**20} MiB; split it")
    entries = []
    for entry in _entries(decode(data), name, overrides):
        entries.append(entry)
        if len(entries) > MAX_FRAMES:
            raise ReadError(f"the file has more than {MAX_FRAMES:,} frames; split it")
    if not entries:
        raise ReadError("the file holds no atoms")
    reading = Reading()
    stem = _printable(PurePath(name).stem)[:100]
    frames_by_warning: dict[str, list[int]] = {}
    for number, entry in enumerate(entries, 1):
        suffix = f" #{number} {_printable(entry.title)[:80]}" if len(entries) > 1 else ""
        try:
            molecule = Molecule.model_validate(entry.fields | overrides)
        except ValidationError as error:
            fault = f"{entry.place}: {'; '.join(explain(error))}"
            if not (keep_going and suffix):
                raise ReadError(f"frame {number}, {fault}" if suffix else fault) from None
            reading.invalid.append(((stem + suffix).strip(), fault))
            continue
        reading.molecules.append(molecule)
        reading.names.append(((stem or molecule.formula[:100]) + suffix).strip())
        reading.settings.append(entry.settings)
        for warning in entry.warnings + plausibility.check(molecule, often_bare=entry.often_bare):
            frames_by_warning.setdefault(warning, []).append(number)
    for warning, numbers in list(frames_by_warning.items())[:MAX_WARNINGS]:
        others = f" and {len(numbers) - 1} more" if len(numbers) > 1 else ""
        prefix = f"Frame {numbers[0]}{others}: " if len(entries) > 1 else ""
        reading.warnings.append(prefix + warning)
    if len(frames_by_warning) > MAX_WARNINGS:
        reading.warnings.append(f"{len(frames_by_warning) - MAX_WARNINGS} more are not shown.")
    return reading


def _entries(text: str, name: str, overrides: dict[str, Any]) -> Iterator[_Entry]:
    if documents.is_json(text, name):
        for job in documents.parse(text):
            yield _Entry("molecule", job.pop("molecule"), settings=job)
    else:
        for frame in formats.parse(text, name):
            yield _frame_entry(frame, overrides)


def _frame_entry(frame: Frame, overrides: dict[str, Any]) -> _Entry:
    for key, doubt in frame.doubts.items():
        if key not in overrides:
            raise doubt
    fields = {
        "species": frame.species,
        "positions": frame.positions,
        "units": frame.units or "angstrom",
        "charge": frame.charge or 0,
        "multiplicity": frame.multiplicity,
    }
    unstated = (key for key in frame.hints if key not in overrides and getattr(frame, key) is None)
    warnings = frame.warnings + [frame.hints[key] for key in unstated]
    place = f"the molecule at line {frame.line}"
    return _Entry(place, fields, frame.title, warnings, often_bare=frame.often_bare)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
