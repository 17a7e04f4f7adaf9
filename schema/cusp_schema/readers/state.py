"""Charge and spin, from keys with their values and from a number for each atom."""

import math
import re
from collections.abc import Sequence

from cusp_schema.molecule import Multiplicity
from cusp_schema.readers import unused
from cusp_schema.readers.frame import Frame, Line, quote
from cusp_schema.readers.tokens import parse_number

Pairs = Sequence[tuple[str, str]]
MULTIPLETS = {
    word: multiplicity
    for multiplicity, word in enumerate(
        ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet"), 1
    )
} | {"nonet": 9}

_WHOLE = r"(?:(?:total|tot|net|formal|molecular|molecule|mol|system|overall)[_ -]?)?"
_CHARGE = re.compile(rf"{_WHOLE}(?:charge|chrg|chg)(?:[_ ]?(?:state|total|tot))?|icharg")
_MULTIPLICITY = re.compile(rf"{_WHOLE}(?:spin[_ -]?)?mult(?:i|ip|iplicity)?|imult")
_UNPAIRED = re.compile(
    r"uhf|nopen|nupdown|(?:n|num|number[_ ]of)?[_ ]?unpaired(?:[_ ]?electrons)?",
)
_SPIN = re.compile(rf"{_WHOLE}spin(?:[_ ]?state)?")
_MOMENTS = re.compile(r"(?:initial_)?(?:magmoms|magnetic_moments)")
# Other keys that may be about the same things.
_RELATED = {
    "magnetic_moments": re.compile(r"magmoms|magnetic_?moments|spins|broken"),
    "multiplicity": re.compile(r"spin|unpaired|uhf|nopen|magmom|magneti[sz]|magnetic_?mom"),
    "charge": re.compile(r"charge(?!s)|chrg|chg|^q_?tot|^tot(?:al)?_?q$"),
}
_RELATED_MULTIPLICITY = re.compile(r"multiplic|(?<![a-z])mult(?![a-z])")
_ELECTRONS = re.compile(r"(?:n|num|number_of|total)_?elec(?:t|trons?)?|electrons")
_SURROUNDINGS = re.compile(r"(?:e|electric_?|ext_?|external_?)?field|solvent|point_?charges")
_NOTHING = {"f", "false", "no", "none", "off", "gas", "vacuum"}
_NOISE = 0.01  # electrons


def names_state(key: str) -> bool:
    """Whether a key, in lower case, may bear on the charge or the spin."""
    patterns = [_MULTIPLICITY, _UNPAIRED, _CHARGE, _ELECTRONS]
    related = [_RELATED_MULTIPLICITY, *_RELATED.values()]
    return any(p.fullmatch(key) for p in patterns) or any(p.search(key) for p in related)


def apply_pairs(frame: Frame, line: Line, pairs: Pairs) -> None:
    """Set the charge and the multiplicity of a frame whose atoms are read."""
    if charges := [pair for pair in pairs if _CHARGE.fullmatch(pair[0])]:
        # Chemists write 2+ for +2.
        values = {parse_number(re.sub(r"^(\d+)([-+])$", r"\2\1", text)) for _, text in charges}
        set_whole(
            frame, "charge", values.pop() if len(values) == 1 else None, line, _words(charges)
        )
    for key, text in pairs:
        if _MOMENTS.fullmatch(key):
            moments = [parse_number(word) for word in re.split(r"[\s,]+", text.strip())]
            if len(moments) == len(frame.species) and None not in moments:
                apply_moments(frame, line, key, [[m or 0.0] for m in moments], exact=False)
    if ("found", "multiplicity") in pairs:
        frame.found = True
    searches = [p for p in pairs if _MULTIPLICITY.fullmatch(p[0]) and p[1].lower() == "auto"]
    meanings = {pair: found for pair in pairs if (found := _meanings(frame, *pair)) is not None}
    if not meanings:
        return
    if meanings.keys() == set(searches):  # Beside a number, "auto" gives no single multiplicity.
        _settle(frame, "multiplicity", "auto")
        return
    agreed = set.intersection(*meanings.values())
    if len(agreed) > 1 and frame.multiplicity in agreed:  # The atoms' moments settle it.
        agreed &= {frame.multiplicity}
    source = _words(list(meanings))
    set_whole(frame, "multiplicity", min(agreed, default=None), line, source)
    if ("defaulted", "multiplicity") in pairs:
        frame.derived.add("multiplicity")
    if len(agreed) > 1:
        frame.warn(
            f"{source[:60]} was read as multiplicity {frame.multiplicity}; "
            "write multiplicity=N to be certain."
        )


def _meanings(frame: Frame, key: str, text: str) -> set[float] | None:
    """The multiplicities that a pair may mean; None if it states none."""
    halves = re.fullmatch(r"(\d{1,2})/2", text, re.A)
    number = int(halves[1]) / 2 if halves else parse_number(text)
    if not (_MULTIPLICITY.fullmatch(key) or _SPIN.fullmatch(key)):
        if not _UNPAIRED.fullmatch(key) or (number is None and key == "uhf"):  # uhf=true
            return None
        return set() if number is None else {abs(number) + 1}
    if text.lower() in MULTIPLETS:
        return {MULTIPLETS[text.lower()]}
    if _MULTIPLICITY.fullmatch(key):
        return set() if number is None else {number}
    if number is None:
        return None
    # Programs mean S, 2S or 2S+1 by "spin". The count of electrons rules out some of them.
    electrons = sum(frame.protons) - (frame.charge or 0)
    fitting = {
        m for m in (number, number + 1, 2 * number + 1) if m >= 1 and (m + electrons) % 2 == 1
    }
    # To MACE, which made this key common, it is 2S+1. Only a 1 is as likely to be S.
    return {number} if key == "total_spin" and number in fitting - {1} else fitting


def note_pairs(frame: Frame, pairs: Pairs) -> None:
    """Remember keys that may change the molecule, to warn of unless its state is given."""
    for key, text in pairs:
        numbers = {parse_number(word) for word in re.split(r"[\s,]+", text.strip())}
        if text.lower() in _NOTHING or numbers == {0}:
            continue
        evidence = f"The file says {quote(f'{key}={text}')}"
        if _SURROUNDINGS.fullmatch(key):
            unused.surroundings(frame, f"{key}={text}")
        elif _ELECTRONS.fullmatch(key):
            if frame.species and numbers != {sum(frame.protons)}:
                note_hint(frame, "charge", evidence)
        elif _RELATED_MULTIPLICITY.search(key):
            if numbers != {1}:
                note_hint(frame, "multiplicity", evidence)
        elif name := next((n for n, keys in _RELATED.items() if keys.search(key)), None):
            if name == "magnetic_moments":
                unused.broken_symmetry(frame, f"{key}={text}")
            elif name != "charge" or None in numbers or max(map(abs, filter(None, numbers))) > 0.5:
                note_hint(frame, name, evidence)


def _words(pairs: Pairs) -> str:
    return " ".join(map("=".join, pairs))


def note_hint(frame: Frame, attribute: str, evidence: str) -> None:
    frame.hints[attribute] = (
        f"{evidence} but states no {attribute} that can be read, so the default is used. Write "
        f"{attribute}={'bohr' if attribute == 'units' else 'N'} in its comment, or use the option."
    )


def set_whole(frame: Frame, attribute: str, value: float | None, line: Line, source: str) -> None:
    """Set the charge or the multiplicity, which must be whole."""
    if value is None or not (abs(value) < 1e6 and abs(value - round(value)) < _NOISE):
        cause = f"gives no {'single' if value is None else 'whole'} {attribute}"
        frame.doubts[attribute] = line.error(
            f"{quote(source)} {cause}; state one whole {attribute}, or give it as an option"
        )
        return
    if (earlier := getattr(frame, attribute)) not in (None, round(value)):
        frame.warn(
            f"The file gives the {attribute} as {earlier} and, by {quote(source)}, as "
            f"{round(value)}; the second was taken."
        )
    _settle(frame, attribute, round(value))


def _settle(frame: Frame, attribute: str, value: Multiplicity) -> None:
    setattr(frame, attribute, value)
    frame.derived.discard(attribute)
    if attribute in frame.fractional:
        frame.fractional.remove(attribute)
        del frame.doubts[attribute]


def apply_charges(frame: Frame, line: Line, name: str, charges: Sequence[float]) -> None:
    """ASE keeps a molecule's charge as a sum over its atoms."""
    if not abs(total := sum(charges)) < _NOISE:
        _set_from_sum(frame, "charge", total, line, f"the sum of {name}, {total:g},")


def note_charges(frame: Frame, name: str, charges: Sequence[float]) -> None:
    """Computed charges may be populations, and so only hint at an ion."""
    if abs(total := sum(charges)) > 0.5:
        note_hint(frame, "charge", f"The file sums {name} to {total:.2g}")


def apply_moments(
    frame: Frame, line: Line, name: str, vectors: Sequence[Sequence[float]], *, exact: bool
) -> None:
    """One or three numbers an atom. The sum of `exact` ones is the unpaired electrons."""
    longest = max(vectors, key=lambda vector: math.hypot(*vector), default=[0.0])
    if (length := math.hypot(*longest)) < _NOISE:
        return
    axis = [1.0] if len(longest) == 1 else [component / length for component in longest]
    moments = [sum(a * b for a, b in zip(v, axis, strict=True)) for v in vectors]
    if any(math.hypot(*v) - abs(m) > _NOISE for v, m in zip(vectors, moments, strict=True)):
        frame.doubts["magnetic_moments"] = line.error(
            f"the {name} do not lie along one axis, and spin is collinear here; give "
            "magnetic_moments, one number an atom"
        )
        return
    frame.magnetic_moments = moments
    frame.derived.add("magnetic_moments")
    if exact and (total := abs(sum(moments))) >= _NOISE:
        _set_from_sum(frame, "multiplicity", total + 1, line, f"the sum of {name}, {total:g},")
        frame.derived.add("multiplicity")


def _set_from_sum(frame: Frame, attribute: str, value: float, line: Line, source: str) -> None:
    set_whole(frame, attribute, value, line, source)
    if attribute in frame.doubts:
        frame.fractional.add(attribute)
