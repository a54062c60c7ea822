"""How a column's values fall into the classes of its table, and into each surcharge."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError, listed, suggestion
from tariffbook.experience.columns import numbers
from tariffbook.experience.levels import MAX_LEVELS, MISSING, Coding, label, natural_order
from tariffbook.experience.ordering import read_order
from tariffbook.experience.values import respell
from tariffbook.terms.specification import Condition, SpecificationError, Table

# The fit works with a dense matrix over all classes.
MOST_CLASSES = 2_000
ANY_VALUE, OTHER = "any value", "(other)"
_LONGEST_NAME = 40
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_BAND = re.compile(rf"(?:({_NUMBER}) to )?<({_NUMBER})|({_NUMBER})\+")


def class_name(levels: Sequence[str]) -> str:
    """Name a class by its levels. It is never a range, which would promise the values between."""
    if len(name := ", ".join(levels)) <= _LONGEST_NAME or len(levels) <= 4:
        return name
    return f"{', '.join(levels[:3])} and {len(levels) - 3:,} more"


def unknown_name(code: float) -> str:
    """Name the class of a code for unknown."""
    return f"{label(float(code))} (unknown)"


def band_names(cuts: Sequence[float]) -> tuple[str, ...]:
    """Name the bands between the cuts, or the one band that no cuts leave."""
    return Coding(tuple(cuts)).bands or (ANY_VALUE,)


@dataclass(frozen=True, eq=False)
class Classing:
    """One column's `atoms`: its levels or, if it has `cuts`, its finest bands.

    `class_of` gives each atom's place among the table's `classes`. The first `in_order` classes
    are neighbours in a row; the others, such as the blanks, stand apart.
    """

    table: Table
    cuts: tuple[float, ...]
    atoms: tuple[str, ...]
    classes: tuple[str, ...]
    class_of: Ints
    in_order: int
    # The lowest and the highest real value, of a number.
    span: tuple[float, float] | None = None

    @property
    def lower_ends(self) -> Floats:
        """Each band's lower end, or NaN for the blanks and the codes for unknown."""
        ends = np.array([-np.inf, *self.cuts, np.nan][: len(self.atoms)])
        return np.where(np.isin(ends, self.table.unknown), np.nan, ends)

    def codes(self, column: pd.Series) -> Ints:
        """Return the place of each row's atom."""
        codes, levels = Coding(self.cuts).encode(column)
        places = pd.Index(self.atoms).get_indexer(pd.Index(levels))
        return places.astype(np.min_scalar_type(-len(self.atoms) - 1)).take(codes)

    def class_codes(self, column: pd.Series) -> Ints:
        """Return the place of each row's class."""
        return self.class_of.astype(np.min_scalar_type(-len(self.classes))).take(self.codes(column))

    def lacks(self, name: str | float) -> bool:
        """Tell whether a name could be a level, but is none in this file."""
        is_level = not self.cuts or label(name) == MISSING
        return is_level and not self._places(label(name))

    def find(self, name: str | float, key: str) -> list[int]:
        """Return the places of the classes that a name stands for, or refuse it."""
        if places := self._places(text := label(name)):
            return places
        raise SpecificationError(
            key,
            f"names {text!r}, which is no class of {self.table.column!r} in this file."
            f"{suggestion(text, self.classes)} Remove it, or choose among "
            f"{listed(self.classes, 30)}.",
        )

    def _places(self, text: str) -> list[int]:
        """Return the places of the classes that a name stands for, if any.

        It is a class, a level, a number, or a run of classes as a printed tariff joins them.
        """
        for names, places in (
            (self.classes, np.arange(len(self.classes))),
            (() if self.cuts else self.atoms, self.class_of),
        ):
            if (spelt := respell([text], names).get(text, text)) in names:
                return [int(places[names.index(spelt)])]
        if self.cuts and re.fullmatch(_NUMBER, text):
            return [int(self.class_of[bisect_right(self.cuts, float(text))])]
        if self.table.bands and (band := _BAND.fullmatch(text)):
            low, high = float(band[1] or band[3] or "-inf"), float(band[2] or "inf")
            if low < high and {low, high} <= {-np.inf, *self.table.bands, np.inf}:
                return sorted(set(self.class_of[self._between(low, high)].tolist()))
        if set(members := text.split(", ")) <= set(self.classes):
            return [self.classes.index(member) for member in members]
        return []

    def _between(self, low: float, high: float) -> Flags:
        ends = self.lower_ends
        return (ends >= low) & (ends < high)

    def meets(self, condition: Condition, key: str) -> Flags:
        """Tell which atoms meet a condition. A level that the file lacks is met by none."""
        if not condition.levels:
            return self._between(condition.at_least, condition.below)
        met = np.zeros(len(self.atoms), dtype=bool)
        for name in condition.levels:
            spelt = respell([name], self.atoms).get(name, name)
            if spelt in self.atoms and name not in self.classes:
                met[self.atoms.index(spelt)] = True
            elif self.cuts and _is_real_number(name, self):
                # It would stand for its whole class, which the surcharge's name would hide.
                raise SpecificationError(
                    key,
                    f"gives {condition.column!r} the single value {name}, but that column has "
                    f"bands. Write {{ at_least = {name}, below = {label(float(name) + 1)} }}.",
                )
            elif not self.lacks(name):
                met |= np.isin(self.class_of, self.find(name, key))
        return met


def _is_real_number(name: str, classing: Classing) -> bool:
    is_number = re.fullmatch(_NUMBER, name) and name not in classing.classes
    return bool(is_number and float(name) not in classing.table.unknown)


def _range_starts(table: Table) -> tuple[list[float], list[str]]:
    """Return the numbers at which the group changes, and the group of each stretch."""
    listed_numbers = sorted(
        (float(level), name)
        for name, levels in table.groups.items()
        for level in levels
        if level != MISSING
    )
    changes = [after for before, after in pairwise(listed_numbers) if before[1] != after[1]]
    return [number for number, _ in changes], [n for _, n in (listed_numbers[0], *changes)]


def _of_numbers(table: Table, extra: Iterable[float], column: pd.Series) -> Classing:
    own, names = _range_starts(table) if table.ranges else (table.bands, band_names(table.bands))
    fences = [end for code in table.unknown for end in (code, code + 1)]
    cuts = tuple(sorted({*own, *extra, *fences})) or (0.0,)
    try:
        values = pd.unique(numbers(column))
    except InputError as error:
        raise SpecificationError(
            table.key, f"needs numbers, for its bands or for a surcharge's range. {error}"
        ) from None
    has_blanks = np.isnan(values).any() or any(MISSING in of for of in table.groups.values())
    atoms = (*Coding(cuts).bands, *([MISSING] if has_blanks else []))
    homes = [
        unknown_name(low) if low in table.unknown else names[bisect_right(own, low)]
        for low in (-np.inf, *cuts)
    ]
    if MISSING in atoms:
        homes.append(next((n for n, of in table.groups.items() if MISSING in of), MISSING))
    in_row = [name for name in (table.groups or names) if name in homes]
    span = Coding(cuts).spanning(pd.Series(values[~np.isin(values, table.unknown)])).span
    return replace(_assembled(table, cuts, atoms, homes, in_row), span=span)


def _of_levels(table: Table, column: pd.Series) -> Classing:
    codes, levels = Coding().encode(column, MAX_LEVELS)
    found = [levels[code] for code in np.flatnonzero(np.bincount(codes))]
    home: Mapping[str, str] = {level: n for n, of in table.groups.items() for level in of}
    spelt = respell(home, found)
    home = {spelt.get(level, level): name for level, name in home.items()}
    atoms = natural_order({*found, *home})
    in_row = list(table.groups) or [atom for atom in atoms if atom != MISSING]
    if table.in_order and not table.groups:
        in_row = list(read_order(atoms).levels)
    # A level outside the groups of an ordered table has no place in its order.
    stray = OTHER if table.groups and table.in_order else None
    homes = [home.get(atom, atom if atom == MISSING else stray or atom) for atom in atoms]
    return _assembled(table, (), atoms, homes, in_row)


def _assembled(
    table: Table,
    cuts: tuple[float, ...],
    atoms: tuple[str, ...],
    homes: Sequence[str],
    in_row: Sequence[str],
) -> Classing:
    classes = tuple(dict.fromkeys([*in_row, *homes]))
    class_of = pd.Index(classes).get_indexer(pd.Index(homes))
    return Classing(table, cuts, atoms, classes, class_of, len(in_row) if table.in_order else 0)


def classify(table: Table, conditions: Sequence[Condition], column: pd.Series) -> Classing:
    """Lay out a column's classes. Only its values are looked at, and no claim."""
    extra = [cut for condition in conditions for cut in condition.cuts]
    if table.bands or table.ranges:
        return _of_numbers(table, extra, column)
    if not extra and not table.unknown:
        return _of_levels(table, column)
    if table.penalties:
        raise SpecificationError(
            table.key,
            "has levels, but a surcharge gives it a range. Give the table bands, or list levels "
            f'in the surcharge, as in {table.column} = ["1", "2"].',
        )
    return _of_numbers(table, extra, column)
