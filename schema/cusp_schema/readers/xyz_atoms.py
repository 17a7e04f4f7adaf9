"""The atom lines of an XYZ frame."""

import re

from cusp_schema.elements import atomic_number
from cusp_schema.readers import further_columns, unused
from cusp_schema.readers.columns import Columns
from cusp_schema.readers.frame import Frame, Line, periodic, quote
from cusp_schema.readers.tokens import (
    add_atom,
    parse_element,
    parse_integer,
    parse_number,
    require_element,
    require_number,
    split_fields,
)

# Names of C, H, N, O and S atoms in biomolecules that also spell an element.
_BIOMOLECULE_NAME = re.compile(r"(CA|CD|CE|HE|HG|HO|ND|NE)\d*")
CELL_VECTOR = re.compile(r"\s*(tv|vec[123])[\s,]", re.I)


def is_atom(line: Line) -> bool:
    """Whether the line reads as an element and three coordinates."""
    fields = _element_first(split_fields(line.text))
    return (
        len(fields) >= 4
        and parse_element(fields[0]) is not None
        and all(parse_number(field) is not None for field in fields[1:4])
    )


def resembles_atom(line: Line) -> bool:
    """Whether the line may be an atom with a mistake in it, and so must not be skipped."""
    fields = _element_first(split_fields(line.text))
    numeric = [parse_number(field) is not None for field in fields]
    if len(fields) < 3:
        return False
    if parse_element(fields[0]) is not None and not numeric[0]:
        return any(numeric[1:4])
    return is_atom(line) or (not numeric[0] and len(fields[0]) <= 4 and numeric[1:4] == [True] * 3)


def _element_first(fields: list[str]) -> list[str]:
    """The fields without a running number or a label before the element, which may come last."""
    if len(fields) == 4 and fields[3].isalpha() and parse_element(fields[3]):
        last = all(parse_number(field) is not None for field in fields[:3])
        return [fields[3], *fields[:3]] if last else fields
    if len(fields) < 5 or parse_number(fields[1]) is not None:
        return fields
    symbol = parse_element(fields[1])
    skipped = parse_integer(fields[0]) is not None or parse_element(fields[0]) == symbol
    return fields[1:] if symbol and skipped else fields


def read_atoms(frame: Frame, lines: list[Line], declared: Columns | None) -> None:
    """Fill the frame from one line per atom."""
    rows = [split_fields(line.text) for line in lines]
    if declared is None:
        rows = [_element_first(row) for row in rows]
    columns = declared or _guess_columns(frame, lines, rows)
    marks: set[str] = set()
    # A colon marks a ghost, unless it follows every label: then it is only punctuation.
    colons = all(row[columns.species :][:1] and row[columns.species].endswith(":") for row in rows)
    for line, row in zip(lines, rows, strict=True):
        if CELL_VECTOR.match(line.text):
            raise periodic(line, "a cell vector")
        if declared and len(row) != columns.width:
            raise line.error(f"{columns.width} columns are declared, {len(row)} found")
        if len(row) < columns.width:
            raise line.error(f"expected an element and three coordinates, found {quote(line.text)}")
        label = row[columns.species].removesuffix(":" if colons else "")
        if row[1] == ":":
            raise unused.ghost(line, f"{label} :")
        require_element(label, line)
        coordinates = [row[column] for column in columns.coordinates]
        x, y, z = (require_number(field, line) for field in coordinates)
        add_atom(frame, label, (x, y, z), line)
        marks.update(mark for mark in ".," for field in coordinates if mark in field)
        if len(marks) > 1:
            raise line.error("decimal points and decimal commas are mixed; use one of them")
        if not declared and len(row) > 4 and re.fullmatch(r"[^.,]+(,[-+\d\s]+){4,}", line.text):
            raise line.error("commas both part the columns and mark decimals; use decimal points")
    further_columns.apply(frame, lines, rows, columns)
    labels = (row[columns.species] for row in rows)
    label = next(filter(_BIOMOLECULE_NAME.fullmatch, labels), "")
    if label and {"C", "N"} & set(frame.species):
        frame.warnings.append(
            f"The label {label} was read as the element {parse_element(label)}. If it is an atom "
            "name from a protein, replace the names by element symbols."
        )


def has_flags(rows: list[list[str]]) -> bool:
    """Whether the rows are MOPAC's `x flag y flag z flag`, and not x, y, z and three more."""
    if not all(len(row) >= 7 for row in rows):
        return False
    flags = {parse_integer(field) for row in rows for field in row[2:7:2]}
    # Whole numbers might be y and two components of a vector, but not around a fraction.
    fraction = any(parse_integer(row[5]) is None for row in rows)
    return flags == {1} or (flags <= {-1, 0, 1} and fraction)


def _guess_columns(frame: Frame, lines: list[Line], rows: list[list[str]]) -> Columns:
    """Coordinates follow the element, unless a column of another kind stands between."""
    if not all(len(row) > 4 and parse_number(row[4]) is not None for row in rows):
        return Columns()
    if has_flags(rows):
        if any(parse_integer(field) for row in rows for field in row[7:8]):
            raise lines[0].error("this is a Z-matrix of MOPAC; give its whole input instead")
        further_columns.apply_flags(frame, [row[2:7:2] for row in rows], "flags after x, y and z")
        return Columns(coordinates=(1, 3, 5), width=7)
    symbols = [parse_element(row[0]) for row in rows]
    if all(
        symbol and len(row) == 5 and parse_number(row[1]) == atomic_number(symbol)
        for symbol, row in zip(symbols, rows, strict=True)
    ):
        if len(set(symbols)) == 1:
            frame.warnings.append("The second column was read as the nuclear charge, not as x.")
        return Columns(coordinates=(2, 3, 4), width=5)
    if _are_masses(symbols, [parse_number(row[1]) for row in rows]):
        unused.isotope(frame, "the second column")
        return Columns(coordinates=(2, 3, 4), width=5)
    numbered = len(rows) > 1 and all(
        parse_integer(row[0]) == index for index, row in enumerate(rows, 1)
    )
    if all(parse_integer(row[1]) is not None for row in rows) and (
        numbered or any(all(parse_integer(field) is None for field in row[2:5]) for row in rows)
    ):
        raise lines[0].error(
            "cannot tell whether the whole number in the second column is x or an index, type "
            "or flag; leave only the element and x, y, z"
        )
    return Columns()


def _are_masses(symbols: list[str | None], values: list[float | None]) -> bool:
    """One value for each of several elements, and near its mass in daltons."""
    pairs = set(zip(symbols, values, strict=True))
    return len(pairs) == len(set(symbols)) > 1 and all(
        symbol and value and 2 * atomic_number(symbol) - 1.5 < value < 2.6 * atomic_number(symbol)
        for symbol, value in pairs
    )
