"""XYZ and extended XYZ: frames of a count, a comment and atoms, of which the first two may lack."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise, takewhile

from cusp_schema.molecule import MAX_ATOMS
from cusp_schema.readers.columns import declared_columns, parse_headings
from cusp_schema.readers.comment import UNIT_NAMES, apply_comment, note_hints
from cusp_schema.readers.frame import FORMATS, Frame, Line, periodic, quote
from cusp_schema.readers.tokens import parse_element, parse_integer, split_fields
from cusp_schema.readers.xyz_atoms import CELL_VECTOR, is_atom, read_atoms, resembles_atom

MAX_TITLE_LINES = 5
MAX_OTHER_LINES = 1000
"""Of remarks before the first frame, and of text after any."""


def recognises(lines: list[Line]) -> bool:
    """A count of atoms comes first and an atom soon after it, or the columns are declared."""
    head = list(islice(_body(lines, 0), 3))
    if head and _count(head[0]) is not None:
        return any(is_atom(line) or "properties=" in line.text.lower() for line in head[1:])
    headings = parse_headings(head[0]) if head else None
    return len(head) > 1 and len(headings or ()) == len(split_fields(head[1].text)) > 3


def is_bare_list(lines: list[Line]) -> bool:
    return all(map(is_atom, islice(_body(lines, 0), MAX_ATOMS)))


def parse(lines: list[Line]) -> Iterator[Frame]:
    header: list[Line] = []
    titles = 0
    for line in filter(_has_content, lines):
        if _count(line) is not None:
            start = line.number - 1
            while start < len(lines):
                frame, end = _counted_frame(lines, start, header)
                following = _skip_footer(lines, end, frame)
                for remark in filter(_is_remark, lines[start:following]):
                    note_hints(frame, remark)
                start = following
                yield frame
            return
        under_headings = header and parse_headings(header[-1]) and _has_digits(line)
        if not _is_remark(line) and (resembles_atom(line) or under_headings):
            yield _uncounted_frame(header, lines[line.number - 1 :])
            return
        header.append(line)
        titles += not _is_remark(line)
        if titles > MAX_TITLE_LINES or len(header) > MAX_OTHER_LINES:
            break
    raise (header or lines)[0].error(
        "expected a count of atoms, or an element and three coordinates. The formats read are "
        f"{FORMATS}."
    )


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
    if not 1 <= count <= MAX_ATOMS:
        raise count_line.error(f"the count of atoms must be from 1 to {MAX_ATOMS:,}")
    frame = Frame(count_line.number)
    comments, first = _comments(lines, start + 1, count, frame)
    atoms = list(takewhile(lambda line: _count(line) is None, islice(_body(lines, first), count)))
    declared = declared_columns(comments, atoms[0] if atoms else None)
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
        islice(_body(lines, end), MAX_ATOMS),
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
        if _has_content(line) and not parse_headings(line):
            prose = _is_remark(line) or not _has_digits(line) or "=" in line.text
            if not prose or is_atom(line) or _is_broken_atom(line):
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
    for skipped, line in enumerate(_body(lines, start)):
        if _count(line) is not None:
            return line.number - 1
        if skipped >= MAX_OTHER_LINES:
            raise line.error(f"{MAX_OTHER_LINES:,} lines that are no atoms follow a frame")
        note_hints(frame, line)
        if CELL_VECTOR.match(line.text):
            raise periodic(line, "a cell vector")
        if is_atom(line):
            raise line.error(
                f"an atom after the end of the frame that begins on line {frame.line}; each "
                "frame needs its own count of atoms"
            )
    return len(lines)


def _may_be_damaged_atom(line: Line) -> bool:
    """Without a count, a first atom that is mistaken for a title would vanish unnoticed."""
    if _is_remark(line) or parse_headings(line) or re.match(r"\s*\w{3,}\s*=", line.text):
        return False
    first, *others = re.split(r'[\s,;"]+', line.text.strip(' \t"'))
    numbers = len(re.findall(r"(?<![\w.])\d+(?:\.\d*)?(?![\w.])", line.text))
    labelled = len(first) <= 4 and first[:1].isalpha() and parse_element(first) is not None
    if labelled:
        return numbers > 0 or len(others) == 3
    return numbers >= 3 or (numbers == 2 and len(others) >= 3)


def _is_prose(line: Line) -> bool:
    """Whether a line after uncounted atoms is a footer, and not the remains of one more."""
    first, *_ = split_fields(line.text) or [""]
    is_word = first.rstrip(":").isalpha() and len(first) > 2 and parse_element(first) is None
    return is_word and not resembles_atom(line) and not _may_be_damaged_atom(line)


def _uncounted_frame(header: list[Line], lines: list[Line]) -> Frame:
    atoms = list(islice(_body(lines, 0), MAX_ATOMS + 1))
    if len(atoms) > MAX_ATOMS:
        raise atoms[-1].error(f"more than {MAX_ATOMS:,} atoms, which is the limit")
    for line in filter(_may_be_damaged_atom, header):
        raise line.error(
            f"expected an element and three coordinates, found {quote(line.text)}; if it is a "
            "title, put # before it"
        )
    frame = Frame(atoms[0].number)
    declared = declared_columns(header, atoms[0])
    while not declared and len(atoms) > 1 and _is_prose(atoms[-1]):
        note_hints(frame, atoms.pop())
    for remark in filter(_is_remark, lines):
        note_hints(frame, remark)
    read_atoms(frame, atoms, declared)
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
