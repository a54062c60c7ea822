"""The design matrix of a main-effects model, never built, and the parameters that it aliases.

Small factors are fused into blocks, so that a pass over the cells costs one look-up and one sum
for each block and not for each factor. The largest factor comes first and carries the intercept.
Its part of the cross-product matrix is diagonal, so it is eliminated and may have any size.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from math import prod

import numpy as np

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError, counted, listed
from tariffbook.experience import Observed
from tariffbook.experience.cells import Cells
from tariffbook.experience.grouping import sum_by

MOST_PARAMETERS = 20_000
MOST_BESIDE_LARGEST = 2_000
_BLOCK_SIZE = 256  # so that the table of two blocks stays in the processor's cache

# Cells count as 1 here, whatever their weight, so a true pivot is far above this.
_NEGLIGIBLE_PIVOT = 1e-10


def check_size(levels: Mapping[str, tuple[str, ...]]) -> None:
    """Refuse a model too large to fit, before any work is done on it."""
    ranked = sorted(levels, key=lambda factor: -len(levels[factor]))
    counts = [len(levels[factor]) - 1 for factor in ranked]
    if 1 + sum(counts) > MOST_PARAMETERS or sum(counts[1:]) > MOST_BESIDE_LARGEST:
        largest = ", ".join(f"{listed([f])} has {len(levels[f]):,} levels" for f in ranked[:3])
        raise InputError(
            f"The tariff would have {1 + sum(counts):,} parameters ({largest}). The limit is "
            f"{MOST_PARAMETERS:,}, with at most {MOST_BESIDE_LARGEST:,} outside the largest "
            "factor. Leave out an identifier, band a number, or merge levels."
        )


@dataclass(frozen=True)
class _FactorGroup:
    key: Ints  # each cell's combination of this block's levels
    size: int
    columns: Ints  # where those levels stand among the parameters
    indicators: Floats | None  # combinations by levels; None for a single factor

    def to_levels(self, by_combination: Floats) -> Floats:
        return by_combination if self.indicators is None else self.indicators.T @ by_combination


class Indicators:
    """A matrix X of ones and zeros, with a row for each cell and a column for each level.

    `factors` has each factor's codes, and the place of its levels among the columns. They are
    fused into blocks of at most `widest` combinations, whose keys have the type `kind`.
    """

    def __init__(self, factors: Sequence[tuple[Ints, slice]], widest: int, kind: type) -> None:
        self.width: int = max(place.stop for _, place in factors)
        sizes = [place.stop - place.start for _, place in factors]
        groups: list[list[int]] = []
        for factor in sorted(range(len(sizes)), key=lambda factor: -sizes[factor]):
            roomy = (g for g in groups if prod(sizes[f] for f in [*g, factor]) <= widest)
            if (group := next(roomy, None)) is None:
                groups.append([factor])
            else:
                group.append(factor)
        self._blocks = [self._fuse([factors[f] for f in group], kind) for group in groups]

    def _fuse(self, group: list[tuple[Ints, slice]], kind: type) -> _FactorGroup:
        columns = [np.arange(self.width)[place] for _, place in group]
        shape = list(map(len, columns))
        key: Ints = group[0][0].astype(kind)
        for (codes, _), size in zip(group[1:], shape[1:], strict=True):
            key *= size
            key += codes
        if len(group) == 1:
            return _FactorGroup(key, shape[0], columns[0], None)
        digits = np.unravel_index(np.arange(prod(shape)), shape)
        indicators = np.hstack([np.eye(n)[digit] for n, digit in zip(shape, digits, strict=True)])
        return _FactorGroup(key, prod(shape), np.concatenate(columns), indicators)

    def cell_sums(self, parameters: Floats) -> Floats:
        """Add up the parameters of each cell's levels: X @ parameters."""
        sums = np.zeros(len(self._blocks[0].key))
        for block in self._blocks:
            own = parameters[block.columns]
            table = own if block.indicators is None else block.indicators @ own
            sums += table.take(block.key, mode="clip")  # the keys are in range; "clip" is fastest
        return sums

    def level_sums(self, values: Floats) -> Floats:
        """Add up the values of each level's cells: X' @ values."""
        sums = np.empty(self.width)
        for block in self._blocks:
            sums[block.columns] = block.to_levels(sum_by(block.key, values, block.size))
        return sums


@dataclass(frozen=True)
class NormalEquations:
    """X'WX in parts: the largest factor's diagonal, and what is left once it is eliminated."""

    diagonal: Floats
    coupling: Floats  # the off-diagonal part, each row divided by `diagonal`
    reduced: Floats  # the Schur complement
    sizes: Floats  # the diagonal that `reduced` had before the elimination

    def solve(self, right: Floats, free: Flags) -> Floats:
        """Solve for the `free` parameters. Raises `LinAlgError` unless positive definite."""
        first = len(self.diagonal)
        reduced = self.reduced[np.ix_(free[first:], free[first:])]
        np.linalg.cholesky(reduced)
        rest = np.zeros(len(self.reduced))
        remainder = right[first:] - right[:first] @ self.coupling
        rest[free[first:]] = np.linalg.solve(reduced, remainder[free[first:]])
        return np.concatenate([right[:first] / self.diagonal - self.coupling @ rest, rest])


class DesignMatrix(Indicators):
    """The indicators of the cells' levels, with the factors `ranked` from the largest down."""

    def __init__(self, cells: Cells) -> None:
        sizes = {factor: len(levels) for factor, levels in cells.levels.items()}
        self.ranked = ranked = sorted(sizes, key=lambda factor: -sizes[factor])
        ends = np.cumsum([sizes[factor] for factor in ranked], dtype=int).tolist()
        places = {f: slice(end - sizes[f], end) for f, end in zip(ranked, ends, strict=True)}
        self.places = {factor: places[factor] for factor in sizes}
        self.largest = ranked[0] if ranked else None
        # With no factor at all, the intercept is the only column.
        self.first: int = ends[0] if ends else 1
        factors = [(cells.codes[factor], places[factor]) for factor in ranked]
        intercept = np.zeros(len(cells), np.int8), slice(0, 1)
        super().__init__(factors or [intercept], _BLOCK_SIZE, np.intp)
        self._pairs = [(a, b, a.key * b.size + b.key) for a, b in combinations(self._blocks, 2)]

    def cross_products(self, weights: Floats) -> NormalEquations:
        """Return X'WX. Raises `LinAlgError` if a level of the largest factor has no weight."""
        first = self.first
        diagonal = np.empty(self.width)
        others = np.zeros((self.width, self.width - first))  # every column but the first factor's

        def enter(rows: Ints, columns: Ints, values: Floats) -> None:
            later = columns >= first
            others[rows[:, None], columns[later] - first] = values[:, later]

        margins: dict[int, Floats] = {}
        for a, b, key in self._pairs:
            table = sum_by(key, weights, a.size * b.size).reshape(a.size, b.size)
            for block, axis in ((a, 1), (b, 0)):
                if id(block) not in margins:
                    margins[id(block)] = table.sum(axis=axis)
            crossed = b.to_levels(a.to_levels(table).T)
            enter(b.columns, a.columns, crossed)
            enter(a.columns, b.columns, crossed.T)
        for block in self._blocks:
            margin = margins[id(block)] if margins else sum_by(block.key, weights, block.size)
            diagonal[block.columns] = block.to_levels(margin)
            if block.indicators is not None:
                within = block.to_levels(margin[:, None] * block.indicators)
                enter(block.columns, block.columns, within)
        np.fill_diagonal(others[first:], diagonal[first:])
        if not (diagonal[:first] > 0).all():
            raise np.linalg.LinAlgError("not positive definite")
        coupling = others[:first] / diagonal[:first, None]
        reduced = others[first:] - others[:first].T @ coupling
        return NormalEquations(diagonal[:first], coupling, reduced, diagonal[first:])

    def by_factor(self, parameters: Floats) -> dict[str, Floats]:
        """Split a vector of parameters among the factors."""
        return {factor: parameters[place] for factor, place in self.places.items()}


@dataclass(frozen=True)
class Identification:
    """Which parameters are fitted, and what the data leave open."""

    free: Flags  # the others are held at zero: base levels, and aliased ones
    aliased: Flags
    # A change of the parameters that moves no observed cell. It is a mixture of all such changes
    # with unrelated coefficients, so it moves every cell that any of them moves.
    direction: Floats


def identify(
    design: DesignMatrix, cells: Observed, base_levels: Mapping[str, str]
) -> Identification:
    """Hold the base levels, and each level that the ones before it already account for."""
    first = design.first
    free = np.ones(design.width, dtype=bool)
    for factor, place in design.places.items():
        if factor != design.largest:
            free[place.start + cells.levels[factor].index(base_levels[factor])] = False
    products = design.cross_products((cells.weight > 0).astype(float))
    columns = np.flatnonzero(free[first:])
    aliased = np.zeros(design.width, dtype=bool)
    reduced = products.reduced[np.ix_(columns, columns)]
    least = _NEGLIGIBLE_PIVOT * products.sizes[columns]
    aliased[first + columns] = dependent_columns(reduced, least)
    free &= ~aliased
    direction = np.zeros(design.width)
    if aliased.any():
        direction[aliased] = np.random.default_rng(0).uniform(1, 2, aliased.sum())
        moved = design.cell_sums(direction) * (cells.weight > 0)
        direction -= products.solve(design.level_sums(moved), free)
    return Identification(free, aliased, direction)


def dependent_columns(products: Floats, least: Floats) -> Flags:
    """Mark each column whose pivot is at most its `least`, by a Cholesky that skips them."""
    dependent = np.zeros(len(least), dtype=bool)
    try:
        if (np.diag(np.linalg.cholesky(products)) ** 2 > least).all():
            return dependent
    except np.linalg.LinAlgError:
        pass
    upper = np.zeros_like(products)
    for j in range(len(least)):
        row = products[j, j:] - upper[:j, j] @ upper[:j, j:]
        if row[0] > least[j]:
            upper[j, j:] = row / np.sqrt(row[0])
        else:
            dependent[j] = True
    return dependent


def describe_aliasing(design: DesignMatrix, cells: Observed, found: Identification) -> str:
    """Say which factors are aliased or nested, and which levels could not be fitted."""
    involved = [f for f, moves in design.by_factor(found.direction).items() if np.ptp(moves) > 1e-7]
    relations = []
    for inner, outer in permutations(involved, 2):
        if not _determines(cells, inner, outer):
            continue
        if len(cells.levels[inner]) > len(cells.levels[outer]):
            relations.append(f"{inner!r} is nested in {outer!r}")
        elif involved.index(inner) < involved.index(outer):
            relations.append(f"{inner!r} and {outer!r} are the same grouping")
    held = [
        f"{factor!r}: {listed(np.array(cells.levels[factor], dtype=object)[found.aliased[place]])}"
        for factor, place in design.places.items()
        if found.aliased[place].any()
    ]
    return (
        f"The factors {listed(involved)} are aliased"
        f"{' (' + '; '.join(relations) + ')' if relations else ''}: the data cannot separate "
        f"{counted(int(found.aliased.sum()), 'effect')} ({'; '.join(held)}) from the others. "
        "Read their parameters only together. Combinations of levels that would need them apart "
        "are not identified and cannot be rated. Leave out a factor, or merge levels."
    )


def _determines(cells: Observed, inner: str, outer: str) -> bool:
    implied = np.zeros(len(cells.levels[inner]), dtype=np.intp)
    implied[cells.codes[inner]] = cells.codes[outer]
    return bool((implied[cells.codes[inner]] == cells.codes[outer]).all())
