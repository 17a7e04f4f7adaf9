"""Nuclei, charge and spin, checked for sense."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from cusp_schema.elements import SYMBOLS, atomic_number, hill_formula
from cusp_schema.validation import InputModel, quote, require_number

ANGSTROM_PER_BOHR = 0.529177210544  # CODATA 2022
MAX_ATOMS = 2000
MAX_EXTENT = 500.0
MAX_COORDINATE = 1e6
MIN_DISTANCE = 0.1
MAX_EXTRA_ELECTRONS_PER_ATOM = 4

# In capitals these are also what protein files call carbon, hydrogen and nitrogen atoms.
_ATOM_LABELS = frozenset({"CA", "CD", "CE", "HE", "HG", "HO", "NA", "NB", "ND", "NE"})

Vector = tuple[float, float, float]


def _standard_symbol(symbol: str) -> str:
    if symbol in _ATOM_LABELS:
        raise ValueError(
            f"{symbol!r} may be an element or the label of an atom; "
            f"write {symbol.capitalize()!r} or {symbol[0]!r}"
        )
    return SYMBOLS[atomic_number(symbol) - 1]


def _require_triple(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, list | tuple) and len(value) != 3):
        raise ValueError(f"a position is three numbers, [x, y, z], not {quote(value)}")
    return value


def _limit_atoms(value: Any) -> Any:
    if isinstance(value, list | tuple) and not 1 <= len(value) <= MAX_ATOMS:
        raise ValueError(f"has {len(value)} atoms; give from 1 to {MAX_ATOMS}")
    return value


def or_auto(number: Any) -> WrapValidator:
    """Checks a union of the type `number` and "auto" with one fault, not one for each member."""
    adapter = TypeAdapter(number)

    def check(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
        if not (isinstance(value, str) and value.isalpha()):
            return adapter.validate_python(value)
        if value.lower() != "auto":
            raise ValueError(f"{quote(value)} is text; give a number, or 'auto'")
        return "auto"

    return WrapValidator(check)


Multiplicity = int | Literal["auto"]
_Positive = Annotated[int, Field(ge=1), BeforeValidator(require_number)]
_Symbol = Annotated[str, AfterValidator(_standard_symbol)]
_Number = Annotated[float, BeforeValidator(require_number)]
_Position = Annotated[tuple[_Number, _Number, _Number], BeforeValidator(_require_triple)]
_ATOM_COUNT = Field(min_length=1, max_length=MAX_ATOMS)


class Molecule(InputModel):
    """An isolated molecule, cluster, ion or atom."""

    other_names: ClassVar[dict[str, str]] = {
        "symbols": "species",
        "elements": "species",
        "atoms": "species",
        "coordinates": "positions",
        "geometry": "positions",
        "spin": "multiplicity",
        "magmoms": "magnetic_moments",
    }

    species: Annotated[list[_Symbol], _ATOM_COUNT, BeforeValidator(_limit_atoms)] = Field(
        description="Element symbols, H to U."
    )
    positions: Annotated[list[_Position], _ATOM_COUNT, BeforeValidator(_limit_atoms)] = Field(
        description="One [x, y, z] for each atom."
    )
    units: Literal["bohr", "angstrom"] = Field(description="Of the positions; never guessed.")
    charge: Annotated[int, BeforeValidator(require_number)] = 0
    multiplicity: Annotated[_Positive | Literal["auto"], or_auto(_Positive)] | None = Field(
        default=None,
        description="2S + 1, or 'auto' for the one of lowest energy. By default the lowest "
        "possible, or the nearest to the moments' sum.",
    )
    magnetic_moments: Annotated[list[_Number], Field(max_length=MAX_ATOMS)] | None = Field(
        default=None,
        description="Spin-up minus spin-down electrons on each atom, to start from.",
        # Older clients refuse a key that they do not know, and stored hashes are of the dump.
        exclude_if=lambda moments: moments is None,
    )

    @property
    def atomic_numbers(self) -> list[int]:
        """Nuclear charges, in the order of the atoms."""
        return [atomic_number(symbol) for symbol in self.species]

    @property
    def positions_bohr(self) -> list[Vector]:
        """The positions in atomic units."""
        bohr = {"angstrom": ANGSTROM_PER_BOHR, "bohr": 1.0}[self.units]
        return [(x / bohr, y / bohr, z / bohr) for x, y, z in self.positions]

    @property
    def electrons(self) -> int:
        """The number of electrons."""
        return sum(self.atomic_numbers) - self.charge

    @property
    def lowest_multiplicity(self) -> int:
        """1 for an even number of electrons, 2 for an odd one."""
        return 1 + self.electrons % 2

    @property
    def default_multiplicity(self) -> int:
        """The possible one nearest to |sum of the moments| + 1; of two as near, the lower."""
        unpaired = min(abs(sum(self.magnetic_moments or ())), self.electrons)
        pairs = math.ceil(round((unpaired - self.electrons % 2 - 1) / 2, 6))
        return self.lowest_multiplicity + 2 * max(pairs, 0)

    @property
    def starting_multiplicity(self) -> int:
        """The number given, or else the default, which is also where 'auto' starts its search."""
        given = self.multiplicity
        return given if isinstance(given, int) else self.default_multiplicity

    @property
    def formula(self) -> str:
        """The formula in Hill order, without the charge."""
        return hill_formula(self.species)

    def as_defaulted(self) -> Self:
        """The same, but a multiplicity that is the default one no longer counts as set.

        A result names the multiplicity that was computed. Out of `model_fields_set`, that does
        not stand in the way of another charge.
        """
        return self.as_found() if self.multiplicity == self.default_multiplicity else self

    def as_found(self) -> Self:
        """The same, but with a multiplicity that no longer counts as set, since 'auto' chose it."""
        return self.model_construct(self.model_fields_set - {"multiplicity"}, **dict(self))

    @property
    def multiplicity_found(self) -> bool:
        """Whether 'auto' chose one above the default. For another charge it has to choose again."""
        unset = "multiplicity" not in self.model_fields_set
        return unset and self.multiplicity not in (None, self.default_multiplicity)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.species) != len(self.positions):
            raise ValueError(
                f"species and positions differ in length ({len(self.species)} and "
                f"{len(self.positions)}); give one position for each atom"
            )
        self._check_geometry()
        self._check_charge()
        self._check_multiplicity()
        self._check_moments()
        return self

    def _check_geometry(self) -> None:
        positions = self.positions_bohr
        for axis, values in zip("xyz", zip(*positions, strict=True), strict=True):
            if (extent := max(values) - min(values)) > MAX_EXTENT:
                raise ValueError(
                    f"the atoms span {extent:.4g} bohr along {axis}, past the limit of "
                    f"{MAX_EXTENT:g}; check the units, or compute distant fragments apart"
                )
            if max(map(abs, values)) > MAX_COORDINATE:
                raise ValueError(
                    f"the atoms lie more than {MAX_COORDINATE:g} bohr from the origin along "
                    f"{axis}, where positions lose precision; move them towards the origin"
                )
        if pair := _coinciding_pair(positions):
            first, second = pair
            raise ValueError(
                f"atoms {first + 1} ({self.species[first]}) and {second + 1} "
                f"({self.species[second]}) coincide: they are "
                f"{math.dist(positions[first], positions[second]):.3g} bohr apart and must be at "
                f"least {MIN_DISTANCE:g}; remove the duplicate or correct its position"
            )

    def _check_charge(self) -> None:
        highest = sum(self.atomic_numbers)
        lowest = -MAX_EXTRA_ELECTRONS_PER_ATOM * len(self.species)
        if not lowest <= self.charge <= highest:
            cause = (
                f"is above the nuclear charge of {highest}"
                if self.charge > highest
                else f"adds more than {MAX_EXTRA_ELECTRONS_PER_ATOM} electrons an atom"
            )
            raise ValueError(
                f"charge {quote(self.charge)} {cause}; use a charge from {lowest} to {highest}"
            )

    def _check_multiplicity(self) -> None:
        fitting = range(self.lowest_multiplicity, self.electrons + 2, 2)
        if self.multiplicity in (None, "auto") or self.multiplicity in fitting:
            return
        shown = [*fitting[:3], "...", fitting[-1]] if len(fitting) > 4 else list(fitting)
        raise ValueError(
            f"multiplicity {quote(self.multiplicity)} does not fit {self.electrons} "
            f"electron{'' if self.electrons == 1 else 's'} (charge {self.charge}); "
            f"use multiplicity {', '.join(map(str, shown))}, or change the charge"
        )

    def _check_moments(self) -> None:
        if (moments := self.magnetic_moments) is None:
            return
        if self.multiplicity == "auto":
            raise ValueError(
                "multiplicity 'auto' tries spin states of its own choosing, so it cannot start "
                "from magnetic_moments; drop the moments, or give the multiplicity as a number"
            )
        if len(moments) != len(self.species):
            raise ValueError(
                f"magnetic_moments and species differ in length ({len(moments)} and "
                f"{len(self.species)}); give one moment for each atom"
            )
        for index, (moment, protons) in enumerate(zip(moments, self.atomic_numbers, strict=True)):
            # Any one atom may hold all of an anion's extra electrons.
            most = min(protons + max(-self.charge, 0), self.electrons)
            if abs(moment) > most:
                raise ValueError(
                    f"the magnetic moment of atom {index + 1} ({self.species[index]}), {moment:g}, "
                    f"is more than its electrons can give; use one from {-most} to {most}"
                )


def _coinciding_pair(positions: Sequence[Vector]) -> tuple[int, int] | None:
    """Two atoms closer than MIN_DISTANCE, found in linear time by binning."""
    bins: dict[tuple[int, ...], list[int]] = {}
    for index, position in enumerate(positions):
        home = tuple(math.floor(value / MIN_DISTANCE) for value in position)
        for neighbour in itertools.product(*((cell - 1, cell, cell + 1) for cell in home)):
            for other in bins.get(neighbour, ()):
                if math.dist(position, positions[other]) < MIN_DISTANCE:
                    return other, index
        bins.setdefault(home, []).append(index)
    return None
