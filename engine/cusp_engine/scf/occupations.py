"""Fermi-Dirac occupations of one spin channel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cusp_engine.support.arrays import Reals

HARTREE_PER_KELVIN = 3.166811563e-6


class Filling(NamedTuple):
    occupations: Reals
    fermi_level: float
    entropy: float  # in units of Boltzmann's constant


@dataclass(frozen=True)
class Channel:
    """The electrons of one spin, or of both where they are alike."""

    electrons: int
    capacity: int  # of a level
    width: float  # kT in hartree

    @property
    def filled(self) -> int:
        """The levels in use, were the lowest ones filled."""
        return -(-self.electrons // self.capacity)

    def fill(self, values: Reals) -> Filling:
        return fill(values, self.electrons, self.capacity, self.width)


def fill(values: Reals, electrons: float, capacity: int, width: float) -> Filling:
    """capacity / (1 + exp((value - mu) / width)), adding up to `electrons`; values ascend.

    Holes below are balanced against electrons above in logarithms, so that mu lies where it should
    in a gap of any size.
    """
    if electrons == 0:
        return Filling(np.zeros(len(values)), -np.inf, 0.0)
    whole, part = divmod(electrons / capacity, 1)
    whole, levels = int(whole), values / width
    low, high = levels[max(whole - 1, 0)] - 50, levels[whole] + 50
    for _ in range(12):
        trials = np.linspace(low, high, 33)
        above = np.logaddexp.reduce(-np.logaddexp(0, levels[whole:] - trials[:, None]), axis=1)
        holes = -np.logaddexp(0, trials[:, None] - levels[:whole])
        owed = np.logaddexp.reduce(holes, axis=1, initial=np.log(part) if part else -np.inf)
        past = int(np.clip(np.sum(above < owed), 1, 32))
        low, high = trials[past - 1], trials[past]
        if high - low < 1e-4:
            break
    low = np.interp(0, above - owed, trials)
    minus_log_full, minus_log_empty = np.logaddexp(0, levels - low), np.logaddexp(0, low - levels)
    full, empty = np.exp(-minus_log_full), np.exp(-minus_log_empty)
    entropy = capacity * float(full @ minus_log_full + empty @ minus_log_empty)
    # At a very low temperature, mu has too few digits left to get the count right.
    full += full * empty * (electrons / capacity - full.sum()) / max(full @ empty, 1e-6)
    return Filling(capacity * full, float(low * width), entropy)
