"""XYZ and extended XYZ: frames of a count, a comment and atoms, of which the first two may lack."""

from collections.abc import Iterator
from itertools import islice, pairwise, takewhile

from cusp_schema.readers.comment import UNIT_NAMES, apply_comment, parse_columns
from cusp_schema.readers.frame import Frame, Line, periodic, quote
from cusp_schema.readers.tokens import parse_integer, split_fields
from cusp_schema.readers.xyz_atoms import CELL_VECTOR, is_atom, read_atoms, resembles_atom

MAX_HEADER_LINES = 5


def recognises(lines: list[Line]) -> bool:
    """A count of atoms comes first, and an atom soon after it."""
    head = list(islice(_body(lines, 0), 3))
    return bool(head) and _count(head[0]) is not None and any(map(is_atom, head[1:]))


def is_bare_list(lines: list[Line]) -> bool:
    return all(map(is_atom, _body(lines, 0)))


def parse(lines: list[Line]) -> Iterator[Frame]:
    start = next(
        (i for i, line in enumerate(lines) if _count(line) is not None or resembles_atom(line)),
        None,
    )
    header = [line for line in lines[:start] if _has_content(line)]
    if start is None or sum(not _is_remark(line) for line in header) > MAX_HEADER_LINES:
        raise (header or lines)[0].error(
            "expected a count of atoms, or an element and three coordinates. The formats read "
            "are XYZ, extended XYZ, SDF/MOL, PDB and Gaussian input."
        )
    if _count(lines[start]) is None:
        yield _uncounted_frame(header, lines[start:])
        return
    while start < len(lines):
        frame, end = _counted_frame(lines, start, header)
        start = _skip_footer(lines, end, frame)
        yield frame


def _count(line: Line) -> int | None:
    """The count of a line like '3', '3 atoms' or '3 bohr'."""
    fields = split_fields(line.text.partition("#")[0])
    if not fields or any(
        field.lower() not in (*UNIT_NAMES, "atom", "atoms") for field in fields[1:]
    ):
        return None
    return parse_integer(fields[0])


def _has_content(line: Line) -> bool:
    return bool(line.text.strip(' \t,;"'))


def _is_remark(line: Line) -> bool:
    return line.text.lstrip().startswith(("#", "!", "//"))


def _body(lines: list[Line], start: int) -> Iterator[Line]:
    rest = (lines[index] for index in range(start, len(lines)))
    return (line for line in rest if _has_content(line) and not _is_remark(line))


def _counted_frame(lines: list[Line], start: int, header: list[Line]) -> tuple[Frame, int]:
    """The frame whose count is at `start`, and the index of the line after its last atom."""
    count_line = lines[start]
    count = _count(count_line) or 0
    if count < 1:
        raise count_line.error("the count of atoms must be at least 1")
    frame = Frame(count_line.number)
    comments, first = _comments(lines, start + 1, count, frame)
    atoms = list(takewhile(lambda line: _count(line) is None, islice(_body(lines, first), count)))
    declared = next(filter(None, map(parse_columns, comments)), None)
    if len(atoms) < count:
        if declared is None:
            atoms = list(takewhile(resembles_atom, atoms))
        raise count_line.error(
            f"{count} atoms announced, {len(atoms)} found; the file is cut short or the count "
            "is wrong"
        )
    end = atoms[-1].number
    width = len(split_fields(atoms[-1].text))
    surplus = takewhile(
        lambda line: (
            resembles_atom(line) or (declared is not None and len(split_fields(line.text)) == width)
        ),
        _body(lines, end),
    )
    if extra := [line for line in surplus if not CELL_VECTOR.match(line.text)]:
        raise extra[0].error(
            f"{count} atoms announced on line {count_line.number}, {count + len(extra)} found; "
            "correct the count"
        )
    read_atoms(frame, atoms, declared)
    for line in comments + header:
        apply_comment(frame, line)
    frame.units = UNIT_NAMES.get(split_fields(count_line.text)[-1].lower(), frame.units)
    return frame, end


def _comments(lines: list[Line], start: int, count: int, frame: Frame) -> tuple[list[Line], int]:
    """The comment lines that follow a count, and the index at which the atoms begin."""
    if start >= len(lines):
        return [], start
    if is_atom(lines[start]):
        following = list(takewhile(resembles_atom, islice(_body(lines, start + 1), count)))
        if len(following) < count:
            return [], start
        frame.warnings.append(
            f"Line {start + 1} looks like an atom but was read as the comment. If it is an atom, "
            "the count is one too small."
        )
        return [], start + 1
    # Double spacing, or a row of column headings, puts the comment or the atoms further down.
    comments = [lines[start]]
    for line in lines[start + 1 : start + 4]:
        prose = _has_content(line) and (
            _is_remark(line) or not _has_digits(line) or "=" in line.text
        )
        if _has_content(line) and (not prose or is_atom(line) or _is_broken_atom(line)):
            break
        comments.append(line)
    return comments, start + len(comments)


def _has_digits(line: Line) -> bool:
    return any(character.isdigit() for character in line.text)


def _is_broken_atom(line: Line) -> bool:
    fields = split_fields(line.text)
    return len(fields[0]) <= 2 and not _is_remark(line) and "=" not in line.text


def _skip_footer(lines: list[Line], start: int, frame: Frame) -> int:
    """The index of the next frame. Text such as QM9's frequencies may precede it; atoms may not."""
    for line in _body(lines, start):
        if _count(line) is not None:
            return line.number - 1
        if CELL_VECTOR.match(line.text):
            raise periodic(line, "a cell vector")
        if is_atom(line):
            raise line.error(
                f"an atom after the end of the frame that begins on line {frame.line}; each "
                "frame needs its own count of atoms"
            )
    return len(lines)


def _uncounted_frame(header: list[Line], lines: list[Line]) -> Frame:
    atoms = list(_body(lines, 0))
    for line in header:
        fields = split_fields(line.text)
        if len(fields) > 1 and _is_broken_atom(line) and fields[0].isalpha() and _has_digits(line):
            raise line.error(f"expected an element and three coordinates, found {quote(line.text)}")
    frame = Frame(atoms[0].number if atoms else lines[0].number)
    read_atoms(frame, atoms, next(filter(None, map(parse_columns, header)), None))
    gaps = [i for i, (a, b) in enumerate(pairwise(atoms), 1) if b.number > a.number + 1]
    blocks = [tuple(frame.species[a:b]) for a, b in pairwise([0, *gaps, len(atoms)])]
    if gaps and len(set(blocks)) == 1 and len(blocks[0]) > 1:
        raise atoms[gaps[0]].error(
            "cannot tell whether this begins another frame or continues the molecule; put the "
            "count of atoms and a comment line before each frame"
        )
    for line in header:
        apply_comment(frame, line)
    return frame
