"""Ground-state configurations, as in NIST's atomic reference data (doi:10.1103/PhysRevA.55.191)."""

_FILLING = "1s 2s 2p 3s 3p 4s 3d 4p 5s 4d 5p 6s 4f 5d 6p 7s 5f 6d"
# Atomic number: electrons that leave one shell for another, against the order of filling.
_MOVED = {
    **dict.fromkeys((24, 29), (1, "4s", "3d")),
    **dict.fromkeys((41, 42, 44, 45, 47), (1, "5s", "4d")),
    46: (2, "5s", "4d"),
    **dict.fromkeys((57, 58, 64), (1, "4f", "5d")),
    **dict.fromkeys((78, 79), (1, "6s", "5d")),
    **dict.fromkeys((89, 91, 92), (1, "5f", "6d")),
    90: (2, "5f", "6d"),
}
LETTERS = "spdf"

Shells = tuple[tuple[float, ...], ...]
"""For each angular momentum, the electrons in its shells from the lowest up."""


def configuration(charge: int) -> list[list[int]]:
    """For each angular momentum, the electrons in its occupied shells from the lowest up."""
    filled, left = {}, charge
    for shell in _FILLING.split():
        filled[shell] = min(left, 4 * LETTERS.index(shell[1]) + 2)
        left -= filled[shell]
    if charge in _MOVED:
        count, source, target = _MOVED[charge]
        filled[source] -= count
        filled[target] += count
    by_degree = [
        [count for shell, count in filled.items() if count and shell[1] == letter]
        for letter in LETTERS
    ]
    return [shells for shells in by_degree if shells]


def stripped(charge: int, electrons: float) -> dict[tuple[int, int], float]:
    """The electrons by n and l that an atom keeps when it loses those of highest n, then l."""
    neutral = {
        (degree + 1 + index, degree): count
        for degree, shells in enumerate(configuration(charge))
        for index, count in enumerate(shells)
    }
    kept = {}
    for shell in sorted(neutral):
        if electrons > 0:
            kept[shell] = float(min(neutral[shell], electrons))
            electrons -= kept[shell]
    return kept
