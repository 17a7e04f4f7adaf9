"""The comment line of an XYZ frame: extended XYZ's keys, and charge, spin and units in words."""

import re

from cusp_schema.readers import state, unused
from cusp_schema.readers.frame import Frame, Line, Units, periodic, quote

UNIT_NAMES: dict[str, Units] = {
    **dict.fromkeys(("bohr", "bohrs", "au", "a.u.", "a.u", "a0", "atomic", "atomic units"), "bohr"),
    **dict.fromkeys(
        ("angstrom", "angstroms", "angstroem", "ångström", "ångstrom", "angs", "ang", "å", "a"),
        "angstrom",
    ),
}
_PAIR = re.compile(
    r"""(?<![\w.-])([a-z][\w-]*)"?\s*=\s*("(?:[^"\\]|\\.)*"|'[^']*'|\[[^=]*\]|\{[^}]*\}"""
    r"|(?:(?!,[a-z]\w{0,30}\s*=)[^\s;|])+)",
    re.I,
)
_WORDED = re.compile(
    r"(?<![\w=-])((?:[a-z]{1,9}_)?(?:charge|chrg|chg|multiplicity|mult|spin)|uhf|unpaired)"
    r"[\"']?(?:\s*:\s*|\s+)"
    r"([-+]?\d+(?:\.0+)?|\d[-+])(?![\w+/-]|[.,]\d)"
    r"|\b(units?)[\"']?(?:\s*:\s*|\s+(?=au\b|a\.u))[\"']?([\w.]+)",
    re.I,
)
_WORDED_AUTO = re.compile(r"(?<![\w=-])mult(?:iplicity)?[\"']?[\s:]+[\"']?auto\b(?!-)[\"']?", re.I)
_BOTH = re.compile(
    r"\bcharge(?:\s*[,/]\s*| and | )mult(?:iplicity)?[\s=:]+([-+]?\d+)[\s,/]+(\d+)\b(?!\.)", re.I
)
_SAYS_BOHR = re.compile(
    r"(?:^\W*|\bin\s+|\bunits?[\s=:]+|[(\[]|,\s*|\b[xyz]\s*[/_]\s*)bohrs?\b(?![/^*'-])"
    r"|(?<![\d\s])(?<!niels)(?<!\bto)\s+bohrs?\W*$",
    re.I,
)
_SAYS_ATOMIC_UNITS = re.compile(
    r"(?:^\W*(?:in\s+)?|\b(?:coordinates|geometry|positions|z)\W+(?:in\s+)?)"
    r"(?:a\.u\.|atomic[ _]unit)"
    r"|\b(?:coordinates|geometry|positions|z)\s*(?:[(\[/]|in\s)\s*(?-i:au)\b",
    re.I,
)
# Alone, these can only be about the lengths; beside another quantity they may be about that.
_ATOMIC_UNITS = re.compile(r"\ba\.u\b|\batomic units\b|(?:[(\[]|\bin )(?-i:au)\b", re.I)
_OTHER_QUANTITY = re.compile(r"\d[.,]\d|=|energ|force|gradient|dipole|field|time|\be\b", re.I)
_SAYS_ANGSTROM = re.compile(r"[aå]ngstr|\bå\b", re.I)
_LENGTHS = r"(?:length|len|distance|dist|pos|position|coord|coordinate|geom|geometry|xyz)s?"
_UNIT_KEY = re.compile(rf"{_LENGTHS}[_-]?units?|units?[_-]?(?:of_)?{_LENGTHS}")
_ENERGY_UNIT = re.compile(r"ev|hartree|kcal|kj|^(?:ha|eh|ry|real|metal)$", re.I)
_CELL = re.compile(r"\b(?:(?:unit_?|super)?cell|box|celldm|lattice_vectors)(?=\s*[=(:{])", re.I)
_METRIC_UNIT = re.compile(r"([np]m|(?:nano|pico)met(?:er|re)s?)", re.I)
_SAYS_METRIC = re.compile(r"\b(?:coordinates|positions|[xyz])\s*(?:[(\[/_]|in\s)\s*([np]m)\b", re.I)
# Words that speak of a charge or a spin without stating it in a form that can be relied on.
_HINTS = {
    "charge": re.compile(
        r"(?i:\b(?:di|tri)?(?:cation|anion)(?:ic)?\b|\bion\b(?![ -]pair))"
        r"|(?<![a-zA-Z=:])(?i:charged?\b[^=\d]{0,20}[\s=:]|q\s*=|ch(?:r?g|arge)\s)"
        r"\s*[-+]?[1-9](?![\d.,])"
        r"|(?<![\w.(-])(?:[A-Z][a-z]?\d{0,3}){1,12}[\]^(]?\d?[-+]\)?(?=$|[\s,;])"  # NH4+
        r"|[\s\]]\d?[⁺⁻]|\w{1,20}[⁺⁻](?![¹²³])|[\s\]][1-9][-+](?=$|[\s,;])"
        r"|^\s*[-+]?[1-9][\s,]+[1-9](?=\s+\D)|\s[-+][1-9]\s+[1-9]$"  # -1 1 hydroxide
    ),
    "multiplicity": re.compile(
        r"\b(?:triplet|quartet|quintet|sextet|septet|high.spin)\b|\b2S ?\+ ?1 ?= ?[3-9]\b"
        r"|(?<![\w+])(?-i:S) ?= ?(?:[1-3]|[357]/2|[123]\.5)(?![\d./])"
        r"|\b(?:mult|multiplicity)[\s=:]+[3-9]\b|\b(?:spin|magmom)[\s=:]+[2-9](?:/2|\.0+)?(?![\d.])"
        r"|^\s*[-+]?\d[\s,]+[3-9](?=\s+\D)|\s0\s+[357]$",
        re.I,
    ),
    "units": _SAYS_BOHR,
}


def parse_pairs(line: Line) -> dict[str, str]:
    """The keys (in lower case) and values of a comment line. Of a repeated key, the last."""
    return dict(_all_pairs(line))


def _all_pairs(line: Line) -> list[tuple[str, str]]:
    text = _WORDED_AUTO.sub("mult=auto", _BOTH.sub(r"charge=\1 mult=\2", line.text))
    worded = _WORDED.findall(_PAIR.sub(" ", text))
    return [((key or unit_key).lower(), value or unit) for key, value, unit_key, unit in worded] + [
        (key.lower(), value.rstrip(",)").strip("\"'[]{}")) for key, value in _PAIR.findall(text)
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
    elif box := _CELL.search(line.text):
        unused.cell(frame, box[0])
    _apply_units(frame, line, pairs)
    state.apply_pairs(frame, line, every_pair)
    if match := re.fullmatch(r"\s*([-+]?\d)[\s,]+([1-9])\s*", line.text, re.A):
        _apply_bare_state(frame, line, int(match[1]), int(match[2]))
    note_hints(frame, line)


def apply_remark(frame: Frame, line: Line) -> None:
    """Take charge and multiplicity from free text in a format that has units of its own."""
    stated = Frame(frame.line, species=frame.species)
    stated.charge, stated.multiplicity = frame.charge, frame.multiplicity
    state.apply_pairs(stated, line, _all_pairs(line))
    if frame.charge not in (None, stated.charge):
        frame.doubts["charge"] = line.error(
            f"this gives a charge of {stated.charge}, but the file also gives {frame.charge}; "
            "correct one or give the charge as an option"
        )
    else:
        frame.warnings += stated.warnings
    frame.charge, frame.multiplicity = stated.charge, stated.multiplicity
    frame.magnetic_moments = stated.magnetic_moments or frame.magnetic_moments
    note_hints(frame, line)
    for attribute in stated.doubts:
        state.note_hint(frame, attribute, f"The file says {quote(line.text)}")


def bears_on_state(line: Line) -> bool:
    """Whether `apply_remark` finds anything in the line."""
    frame = Frame(line.number)
    apply_remark(frame, line)
    return frame != Frame(line.number)


def note_hints(frame: Frame, line: Line) -> None:
    """Remember words such as "cation" or "triplet", to warn of if nothing states their number."""
    state.note_pairs(frame, _all_pairs(line))
    for attribute, hint in _HINTS.items():
        if match := hint.search(line.text):
            state.note_hint(frame, attribute, f"The file says {quote(match[0])}")


def _apply_units(frame: Frame, line: Line, pairs: dict[str, str]) -> None:
    specific = next((value for key, value in pairs.items() if _UNIT_KEY.fullmatch(key)), "")
    stated = specific or pairs.get("units") or pairs.get("unit") or ""
    cure = "give the units as an option (bohr or angstrom)"
    if stated.lower() in UNIT_NAMES:
        frame.units = UNIT_NAMES[stated.lower()]
    elif metric := _METRIC_UNIT.fullmatch(stated) or _SAYS_METRIC.search(line.text):
        cause = f"lengths in {metric[1]} are not read; convert to angstrom"
        frame.doubts["units"] = line.error(cause)
    elif (
        _SAYS_BOHR.search(line.text)
        or _SAYS_ATOMIC_UNITS.search(line.text)
        or (_ATOMIC_UNITS.search(line.text) and not _OTHER_QUANTITY.search(line.text))
    ):
        if _SAYS_ANGSTROM.search(line.text):
            frame.doubts["units"] = line.error(f"the comment names bohr and angstrom; {cure}")
        else:
            frame.units = "bohr"
    elif specific:
        frame.doubts["units"] = line.error(f"{quote(specific)} is no unit that is read; {cure}")
    elif stated and not _ENERGY_UNIT.search(stated):
        state.note_hint(frame, "units", f"The file names the unit {quote(stated)}")


def _apply_bare_state(frame: Frame, line: Line, charge: int, multiplicity: int) -> None:
    """Two small integers are charge and multiplicity to Psi4, but may be anything to others."""
    electrons = sum(frame.protons) - charge
    possible = (electrons + multiplicity) % 2 == 1 and multiplicity <= electrons + 1
    if possible:
        frame.charge, frame.multiplicity, frame.title = charge, multiplicity, ""
    if not possible or charge != 0 or multiplicity > 2:
        verdict = "was read as" if possible else "was ignored: it is impossible as"
        frame.warnings.append(f"The comment {quote(line.text)} {verdict} charge and multiplicity.")
