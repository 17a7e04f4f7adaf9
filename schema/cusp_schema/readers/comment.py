"""The comment line of an XYZ frame: extended XYZ's keys, and charge, spin and units in words."""

import re
from dataclasses import dataclass, field

from cusp_schema.elements import atomic_number
from cusp_schema.readers.frame import Frame, Line, Units, periodic, quote
from cusp_schema.readers.tokens import parse_integer, parse_number

UNIT_NAMES: dict[str, Units] = {
    **dict.fromkeys(("bohr", "bohrs", "au", "a.u.", "a.u", "a0", "atomic"), "bohr"),
    **dict.fromkeys(
        ("angstrom", "angstroms", "angstroem", "ångström", "ångstrom", "angs", "ang", "å", "a"),
        "angstrom",
    ),
}
_PAIR = re.compile(
    r"""(?<![\w.-])([a-z][\w-]*)"?\s*=\s*("(?:[^"\\]|\\.)*"|'[^']*'|\[[^=]*\]|\{[^}]*\}|[^\s;]+)""",
    re.I,
)
_WORDED = re.compile(
    r"(?<![\w=-])(charge|multiplicity|mult|spin)\s*[:\s]\s*([-+]?\d+)(?![\w+-]|[.,]\d)"
    r"|\b(units?)\s*:\s*([^\s,;]+)",
    re.I,
)
_SAYS_BOHR = re.compile(r"(?:^\W*|\bin\s+|\bunits?\s+|[(\[]|,\s*)bohrs?\b(?![/^*-])", re.I)
_SAYS_ATOMIC_UNITS = re.compile(
    r"(?:^\W*(?:in\s+)?|(?:coordinates|geometry|positions)\W+(?:in\s+)?)(?:a\.u\.|atomic units)",
    re.I,
)
_SAYS_ANGSTROM = re.compile(r"[aå]ngstr|\bå\b", re.I)
_CHARGE_KEYS = ("charge", "total_charge", "net_charge", "molecular_charge", "chrg")
_MULTIPLICITY_KEYS = ("multiplicity", "mult", "spin_multiplicity", "molecular_multiplicity")


@dataclass
class Columns:
    """Where extended XYZ's `Properties` puts things in an atom's line."""

    species: int = 0
    position: int = 1
    width: int = 4
    totals: dict[str, int] = field(default_factory=dict)


def parse_pairs(line: Line) -> dict[str, str]:
    """The keys (in lower case) and values of a comment line."""
    text = line.text
    worded = _WORDED.findall(_PAIR.sub(" ", text))
    pairs = {(key or unit_key).lower(): value or unit for key, value, unit_key, unit in worded}
    for key, value in _PAIR.findall(text):
        pairs[key.lower()] = value.rstrip(",)").strip("\"'[]{}")
    return pairs


def parse_columns(line: Line) -> Columns | None:
    """The columns that `Properties` declares, if the line has that key."""
    declared = parse_pairs(line).get("properties")
    if declared is None:
        return None
    parts = declared.lower().split(":")
    starts, width = {}, 0
    for index in range(0, len(parts), 3):
        count = parse_integer(parts[index + 2]) if index + 2 < len(parts) else None
        if count is None or count < 1 or (parts[index] in ("pos", "positions") and count != 3):
            raise line.error("Properties must be like species:S:1:pos:R:3")
        starts[parts[index]] = width
        width += count
    species = next((starts[k] for k in ("species", "z", "numbers", "element") if k in starts), None)
    position = starts.get("pos", starts.get("positions"))
    if species is None or position is None:
        raise line.error("Properties must name the columns 'species' (or 'Z') and 'pos'")
    totals = {
        key: at for key, at in starts.items() if key in ("initial_charges", "initial_magmoms")
    }
    return Columns(species, position, width, totals)


def apply_comment(frame: Frame, line: Line) -> None:
    """Give the frame, whose atoms are read, whatever the comment line states."""
    pairs = parse_pairs(line)
    if "properties" not in pairs:
        frame.title = frame.title or line.text.strip(" \t#;,")
    if "pbc" in pairs:
        if set(re.findall(r"\w+", pairs["pbc"].lower())) - {"f", "false", "0"}:
            raise periodic(line, f"pbc={quote(pairs['pbc'])}")
    elif "lattice" in pairs:
        raise periodic(line, 'Lattice without pbc="F F F"')
    _apply_units(frame, line, pairs)
    for attribute, keys in (("charge", _CHARGE_KEYS), ("multiplicity", _MULTIPLICITY_KEYS)):
        if key := next((key for key in keys if key in pairs), None):
            set_whole(frame, attribute, parse_number(pairs[key]), line, f"{key}={pairs[key]}")
    _apply_spin(frame, line, pairs)
    if match := re.fullmatch(r"\s*([-+]?\d)[\s,]+([1-9])\s*", line.text, re.A):
        _apply_bare_state(frame, line, int(match[1]), int(match[2]))


def set_whole(frame: Frame, attribute: str, value: float | None, line: Line, source: str) -> None:
    """Set the charge or the multiplicity, which must be whole."""
    if value is not None and abs(value) < 1e6 and abs(value - round(value)) < 0.01:
        setattr(frame, attribute, round(value))
    else:
        frame.doubts[attribute] = line.error(
            f"{quote(source)} gives no whole {attribute}; correct it or give the {attribute} "
            "as an option"
        )


def _apply_units(frame: Frame, line: Line, pairs: dict[str, str]) -> None:
    stated = pairs.get("length_unit") or pairs.get("units") or pairs.get("unit") or ""
    cure = "give the units as an option (bohr or angstrom)"
    if stated.lower() in UNIT_NAMES:
        frame.units = UNIT_NAMES[stated.lower()]
    elif re.fullmatch(r"[np]m|(nano|pico)met(er|re)s?", stated.lower()):
        frame.doubts["units"] = line.error(f"lengths in {stated} are not read; convert to angstrom")
    elif _SAYS_BOHR.search(line.text) or _SAYS_ATOMIC_UNITS.search(line.text):
        if _SAYS_ANGSTROM.search(line.text):
            frame.doubts["units"] = line.error(f"the comment names bohr and angstrom; {cure}")
        else:
            frame.units = "bohr"


def _electrons(frame: Frame, charge: int) -> int:
    return sum(map(atomic_number, frame.species)) - charge


def _apply_spin(frame: Frame, line: Line, pairs: dict[str, str]) -> None:
    if frame.multiplicity is not None:
        return
    if key := next((key for key in ("uhf", "unpaired") if key in pairs), None):
        if (unpaired := parse_integer(pairs[key])) is not None:
            frame.multiplicity = unpaired + 1
    elif (spin := parse_number(pairs.get("spin", ""))) is not None:
        # Programs mean S, 2S or 2S+1 by "spin". The count of electrons rules out some of them.
        electrons = _electrons(frame, frame.charge or 0)
        meanings = {
            m for m in (spin, spin + 1, 2 * spin + 1) if m >= 1 and (m + electrons) % 2 == 1
        }
        if not meanings:
            set_whole(frame, "multiplicity", None, line, f"spin={pairs['spin']}")
            return
        frame.multiplicity = round(min(meanings))
        if len(meanings) > 1:
            frame.warnings.append(
                f"spin={spin:g} was read as multiplicity {frame.multiplicity}; "
                "write multiplicity=N to be certain."
            )


def _apply_bare_state(frame: Frame, line: Line, charge: int, multiplicity: int) -> None:
    """Two small integers are charge and multiplicity to Psi4, but may be anything to others."""
    electrons = _electrons(frame, charge)
    possible = (electrons + multiplicity) % 2 == 1 and multiplicity <= electrons + 1
    if possible:
        frame.charge, frame.multiplicity, frame.title = charge, multiplicity, ""
    if not possible or charge != 0 or multiplicity > 2:
        verdict = "was read as" if possible else "was ignored: it is impossible as"
        frame.warnings.append(f"The comment {quote(line.text)} {verdict} charge and multiplicity.")
