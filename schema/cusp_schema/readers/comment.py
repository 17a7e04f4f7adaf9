"""The comment line of an XYZ frame: extended XYZ's keys, and charge, spin and units in words."""

import re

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
    r"(?<![\w=-])(charge|multiplicity|mult|spin)[\"']?(?:\s*:\s*|\s+)"
    r"([-+]?\d+(?:\.0+)?)(?![\w+-]|[.,]\d)"
    r"|\b(units?)[\"']?\s*:\s*[\"']?([\w.]+)",
    re.I,
)
_SAYS_BOHR = re.compile(
    r"(?:^\W*|\bin\s+|\bunits?\s+|[(\[]|,\s*|\b[xyz]\s*[/_]\s*)bohrs?\b(?![/^*-])", re.I
)
_SAYS_ATOMIC_UNITS = re.compile(
    r"(?:^\W*(?:in\s+)?|\b(?:coordinates|geometry|positions|z)\W+(?:in\s+)?)(?:a\.u\.|atomic units)"
    r"|\b(?:coordinates|geometry|positions|z)\s*(?:[(\[/]|in\s)\s*(?-i:au)\b",
    re.I,
)
_SAYS_ANGSTROM = re.compile(r"[aå]ngstr|\bå\b", re.I)
_CHARGE_KEYS = ("charge", "total_charge", "net_charge", "molecular_charge", "chrg", "chg")
_MULTIPLICITY_KEYS = ("multiplicity", "mult", "spin_multiplicity", "molecular_multiplicity")
_METRIC_UNIT = re.compile(r"([np]m|(?:nano|pico)met(?:er|re)s?)", re.I)
_SAYS_METRIC = re.compile(r"\b(?:coordinates|positions|[xyz])\s*(?:[(\[/_]|in\s)\s*([np]m)\b", re.I)
# Words that speak of a charge or a spin without stating it in a form that can be relied on.
_HINTS = {
    "charge": re.compile(
        r"(?i:\b(?:di|tri)?(?:cation|anion)(?:ic)?\b)"
        r"|(?<![\w=])(?i:charged?\b[^=\d]{0,20}[\s=:]|q\s*=)\s*[-+]?[1-9](?![\d.,])"
        r"|(?<![\w.(-])(?:[A-Z][a-z]?\d{0,3}){1,12}\^?\d?[-+](?=$|[\s,;])"  # NH4+
        r"|\s[1-9][-+](?=$|[\s,;])"
    ),
    "multiplicity": re.compile(
        r"\b(?:triplet|quartet|quintet|sextet|septet|high.spin)\b|\b2S ?\+ ?1 ?= ?[3-9]\b"
        r"|(?<![\w+])(?-i:S) ?= ?(?:[1-3]|[357]/2|[123]\.5)(?![\d./])",
        re.I,
    ),
}


def parse_pairs(line: Line) -> dict[str, str]:
    """The keys (in lower case) and values of a comment line. Of a repeated key, the last."""
    return dict(_all_pairs(line))


def _all_pairs(line: Line) -> list[tuple[str, str]]:
    worded = _WORDED.findall(_PAIR.sub(" ", line.text))
    return [((key or unit_key).lower(), value or unit) for key, value, unit_key, unit in worded] + [
        (key.lower(), value.rstrip(",)").strip("\"'[]{}"))
        for key, value in _PAIR.findall(line.text)
    ]


def apply_comment(frame: Frame, line: Line) -> None:
    """Give the frame, whose atoms are read, whatever the comment line states."""
    if line.blank:
        return
    every_pair = _all_pairs(line)
    pairs = dict(every_pair)
    if "properties" not in pairs:
        frame.title = frame.title or line.text.strip(" \t#;,")
    if "pbc" in pairs:
        if set(re.findall(r"\w+", pairs["pbc"].lower())) - {"f", "false", "0"}:
            raise periodic(line, f"pbc={quote(pairs['pbc'])}")
    elif "lattice" in pairs:
        raise periodic(line, 'Lattice without pbc="F F F"')
    _apply_units(frame, line, pairs)
    for attribute, keys in (("charge", _CHARGE_KEYS), ("multiplicity", _MULTIPLICITY_KEYS)):
        if stated := [(key, value) for key, value in every_pair if key in keys]:
            values = {parse_number(value) for _, value in stated}
            source = " ".join(map("=".join, stated))
            set_whole(frame, attribute, values.pop() if len(values) == 1 else None, line, source)
    _apply_spin(frame, line, pairs)
    if match := re.fullmatch(r"\s*([-+]?\d)[\s,]+([1-9])\s*", line.text, re.A):
        _apply_bare_state(frame, line, int(match[1]), int(match[2]))
    note_hints(frame, line)


def note_hints(frame: Frame, line: Line) -> None:
    """Remember words such as "cation" or "triplet", to warn of if nothing states their number."""
    for attribute, hint in _HINTS.items():
        if match := hint.search(line.text):
            frame.hints[attribute] = (
                f"The file says {quote(match[0])} but states no {attribute} that can be read, so "
                f"the default is used. Write {attribute}=N in its comment, or give it as an option."
            )


def set_whole(frame: Frame, attribute: str, value: float | None, line: Line, source: str) -> None:
    """Set the charge or the multiplicity, which must be whole."""
    if value is not None and abs(value) < 1e6 and abs(value - round(value)) < 0.01:
        setattr(frame, attribute, round(value))
    else:
        frame.doubts[attribute] = line.error(
            f"{quote(source)} does not give one whole {attribute}; correct it or give the "
            f"{attribute} as an option"
        )


def _apply_units(frame: Frame, line: Line, pairs: dict[str, str]) -> None:
    stated = pairs.get("length_unit") or pairs.get("units") or pairs.get("unit") or ""
    cure = "give the units as an option (bohr or angstrom)"
    if stated.lower() in UNIT_NAMES:
        frame.units = UNIT_NAMES[stated.lower()]
    elif metric := _METRIC_UNIT.fullmatch(stated) or _SAYS_METRIC.search(line.text):
        cause = f"lengths in {metric[1]} are not read; convert to angstrom"
        frame.doubts["units"] = line.error(cause)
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
