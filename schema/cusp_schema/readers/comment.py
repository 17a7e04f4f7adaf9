"""The comment line of an XYZ frame: extended XYZ's keys, and charge, spin and units in words."""

import re

from cusp_schema.elements import atomic_number
from cusp_schema.readers.frame import Frame, Line, Units, periodic, quote
from cusp_schema.readers.tokens import parse_integer, parse_number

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
    r"(?<![\w=-])(charge|chrg|chg|multiplicity|mult|spin)[\"']?(?:\s*:\s*|\s+)"
    r"([-+]?\d+(?:\.0+)?|\d[-+])(?![\w+/-]|[.,]\d)"
    r"|\b(units?)[\"']?(?:\s*:\s*|\s+(?=au\b|a\.u))[\"']?([\w.]+)",
    re.I,
)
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
_STATE_KEYS = {
    "charge": re.compile(
        r"(?:(?:total|tot|net|formal|molecular|mol|system)[_ -]?)?charge(?:[_ ]state)?"
        r"|chrg|chg|icharg"
    ),
    "multiplicity": re.compile(r"(?:(?:spin|molecular)[_ -]?)?mult(?:iplicity)?"),
}
_UNPAIRED_KEYS = ("uhf", "unpaired", "nunpaired", "n_unpaired")
_UNIT_KEY = re.compile(r"(?:length|distance|pos|position|coord|coordinate)s?_?units?")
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
    text = _BOTH.sub(r"charge=\1 mult=\2", line.text)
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
    _apply_units(frame, line, pairs)
    _apply_state(frame, line, every_pair)
    _apply_spin(frame, line, pairs)
    if match := re.fullmatch(r"\s*([-+]?\d)[\s,]+([1-9])\s*", line.text, re.A):
        _apply_bare_state(frame, line, int(match[1]), int(match[2]))
    note_hints(frame, line)


def apply_remark(frame: Frame, line: Line) -> None:
    """Take charge and multiplicity from free text in a format that has units of its own."""
    stated = Frame(frame.line)
    _apply_state(stated, line, _all_pairs(line))
    if stated.charge is not None and frame.charge not in (None, stated.charge):
        frame.doubts["charge"] = line.error(
            f"this gives a charge of {stated.charge}, but the file also gives {frame.charge}; "
            "correct one or give the charge as an option"
        )
    frame.charge = frame.charge if stated.charge is None else stated.charge
    frame.multiplicity = stated.multiplicity or frame.multiplicity
    for attribute in stated.doubts:
        note_hint(frame, attribute, f"The file says {quote(line.text)}")
    note_hints(frame, line)


def bears_on_state(line: Line) -> bool:
    """Whether `apply_remark` finds anything in the line."""
    frame = Frame(line.number)
    apply_remark(frame, line)
    return frame != Frame(line.number)


def names_state(key: str) -> bool:
    """Whether a key is one of the names of the charge or the multiplicity."""
    return any(keys.fullmatch(key.lower()) for keys in _STATE_KEYS.values())


def _apply_state(frame: Frame, line: Line, pairs: list[tuple[str, str]]) -> None:
    for attribute, keys in _STATE_KEYS.items():
        if stated := [(key, value) for key, value in pairs if keys.fullmatch(key)]:
            # Chemists write 2+ for +2.
            values = {parse_number(re.sub(r"^(\d+)([-+])$", r"\2\1", text)) for _, text in stated}
            source = " ".join(map("=".join, stated))
            set_whole(frame, attribute, values.pop() if len(values) == 1 else None, line, source)


def note_hints(frame: Frame, line: Line) -> None:
    """Remember words such as "cation" or "triplet", to warn of if nothing states their number."""
    for attribute, hint in _HINTS.items():
        if match := hint.search(line.text):
            note_hint(frame, attribute, f"The file says {quote(match[0])}")


def note_hint(frame: Frame, attribute: str, evidence: str) -> None:
    frame.hints[attribute] = (
        f"{evidence} but states no {attribute} that can be read, so the default is used. Write "
        f"{attribute}={'bohr' if attribute == 'units' else 'N'} in its comment, or use the option."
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
    specific = (value for key, value in pairs.items() if _UNIT_KEY.fullmatch(key))
    stated = next(specific, "") or pairs.get("units") or pairs.get("unit") or ""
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


def _electrons(frame: Frame, charge: int) -> int:
    return sum(map(atomic_number, frame.species)) - charge


def _apply_spin(frame: Frame, line: Line, pairs: dict[str, str]) -> None:
    if frame.multiplicity is not None:
        return
    if key := next((key for key in _UNPAIRED_KEYS if key in pairs), None):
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
