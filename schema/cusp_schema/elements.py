"""The elements from hydrogen to uranium."""

from collections import Counter
from collections.abc import Iterable

_PERIODS = (
    "H He",
    "Li Be B C N O F Ne",
    "Na Mg Al Si P S Cl Ar",
    "K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr",
    "Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe",
    "Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At",
    "Rn Fr Ra Ac Th Pa U",
)

SYMBOLS: tuple[str, ...] = tuple(symbol for row in _PERIODS for symbol in row.split())
"""SYMBOLS[Z - 1] is the symbol of the element with atomic number Z."""

_NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS, start=1)}


def atomic_number(symbol: str) -> int:
    """The atomic number of a symbol in any letter case; ValueError if there is no such element."""
    try:
        return _NUMBERS[symbol.capitalize()]
    except KeyError:
        raise ValueError(
            f"unknown element {symbol[:20]!r}; use a symbol from H to U, such as 'C' or 'Cl'"
        ) from None


def hill_formula(species: Iterable[str]) -> str:
    """Carbon, hydrogen, then the rest by alphabet; all by alphabet where there is no carbon."""
    counts = Counter(species)
    first = ("C", "H") if "C" in counts else ()
    order = sorted(counts, key=lambda symbol: (symbol not in first, symbol))
    return "".join(f"{symbol}{counts[symbol] if counts[symbol] > 1 else ''}" for symbol in order)
