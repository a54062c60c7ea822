"""Which subdivisions are admissible: any merge of a factor's levels, or of neighbours only."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate, product

import numpy as np

from tariffbook._core.arrays import Ints
from tariffbook.errors import InputError, listed, suggestion

# A subdivision of several factors: for each factor, the group that each of its levels is in.
Grouping = tuple[Ints, ...]

MOST_ENUMERATED = 200_000
_MOST_ENTRIES = 20_000_000


@dataclass(frozen=True)
class Rule:
    """How one factor's levels may be grouped.

    The missing level of an ordered factor has no neighbour: `last_apart` keeps it on its own.
    """

    levels: int
    ordered: bool
    last_apart: bool = False

    def count(self) -> int:
        """Return the number of groupings."""
        free = self.levels - self.last_apart
        if self.ordered:
            return 1 << (free - 1)
        row = [1]
        for _ in range(free - 1):  # Bell's triangle
            row = list(accumulate(row, initial=row[-1]))
        return row[-1]

    def groupings(self) -> Ints:
        """Return a row for each grouping, with groups numbered in order of first appearance."""
        rows = np.zeros((1, 1), dtype=np.int8)
        for level in range(1, self.levels):
            fresh = rows.max(axis=1).astype(np.intp) + 1
            if self.last_apart and level == self.levels - 1:
                choices = np.ones_like(fresh)
            else:
                choices = np.full_like(fresh, 2) if self.ordered else fresh + 1
            parent = np.repeat(np.arange(len(rows)), choices)
            back = np.arange(len(parent)) - (np.cumsum(choices) - choices)[parent]
            rows = np.column_stack([rows[parent], (fresh[parent] - back).astype(np.int8)])
        return rows


def classes_of(grouping: Grouping) -> Ints:
    """Return the class of each cell of the full table, the last factor running fastest."""
    classes = np.zeros(1, dtype=np.intp)
    for groups in grouping:
        classes = np.add.outer(classes * (int(groups.max()) + 1), groups).ravel()
    return classes


def in_words(count: int) -> str:
    """Write a count in full or, if it is astronomical, to two digits."""
    return f"{count:,}" if count < 10**15 else f"about {Decimal(count):.1e}"


def require_factors(names: Collection[str], factors: Sequence[str], role: str) -> None:
    """Refuse a name that is not among the factors."""
    for name in names:
        if name not in factors:
            raise InputError(
                f"The {role} {name!r} is not among the factors, {listed(factors, 30)}."
                f"{suggestion(str(name), factors) or ' Add it to them.'}"
            )


def _rules(levels: Mapping[str, int], ordered: Collection[str]) -> list[Rule]:
    ordered = [ordered] if isinstance(ordered, str) else ordered
    require_factors(ordered, list(levels), "ordered factor")
    for factor, count in levels.items():
        if not isinstance(count, int | np.integer) or not 1 <= count <= 1000:
            raise InputError(
                f"Give the number of levels of {factor!r}, from 1 to 1,000, and not {count!r}."
            )
    return [Rule(int(count), factor in ordered) for factor, count in levels.items()]


def count_subdivisions(levels: Mapping[str, int], *, ordered: Collection[str] = ()) -> int:
    """Count the admissible subdivisions without listing them.

    Parameters
    ----------
    levels : mapping of str to int
        The number of levels of each factor.
    ordered : collection of str, optional
        The factors in which only neighbouring levels may be merged. In the others any may.

    Returns
    -------
    int
        The product of a Bell number for each unordered factor and a power of two for each
        ordered one.

    Examples
    --------
    >>> count_subdivisions({"age": 3, "power": 3}, ordered=["power"])
    20
    >>> count_subdivisions({"region": 10})
    115975
    """
    return math.prod(rule.count() for rule in _rules(levels, ordered))


def admissible_subdivisions(levels: Mapping[str, int], *, ordered: Collection[str] = ()) -> Ints:
    """List the subdivisions that arise by merging levels within each factor.

    Parameters
    ----------
    levels : mapping of str to int
        The number of levels of each factor.
    ordered : collection of str, optional
        The factors in which only neighbouring levels may be merged. In the others any may.

    Returns
    -------
    ndarray of int, shape (subdivisions, cells)
        The class of each cell, with the last factor running fastest. The finest subdivision
        comes first and the undivided portfolio last.

    Raises
    ------
    InputError
        If there are more than 200,000, or the result would hold over 20 million entries.

    Examples
    --------
    >>> admissible_subdivisions({"power": 3}, ordered=["power"]).tolist()
    [[0, 1, 2], [0, 1, 1], [0, 0, 1], [0, 0, 0]]
    """
    rules = _rules(levels, ordered)
    count = math.prod(rule.count() for rule in rules)
    if count > MOST_ENUMERATED or count * math.prod(r.levels for r in rules) > _MOST_ENTRIES:
        raise InputError(
            f"There are {in_words(count)} admissible subdivisions, too many to list. "
            "Let `subdivide` search them."
        )
    return np.array([classes_of(g) for g in product(*(rule.groupings() for rule in rules))])
