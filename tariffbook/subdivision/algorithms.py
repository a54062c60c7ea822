"""Three ways to search the subdivisions: all of them, by dynamic programming, or locally."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import InputError, counted, listed, suggestion, warn
from tariffbook.experience import Experience, Observed
from tariffbook.experience.levels import MISSING
from tariffbook.subdivision.rules import Grouping, Rule, in_words, require_factors
from tariffbook.subdivision.statistics import class_terms, reciprocal, t_of

MOST_LEVELS = 1_000
MOST_PERIODS = 400
MOST_CELL_YEARS = 100_000  # cells that occur, times periods
MOST_TABLE_ENTRIES = 2_000_000  # all combinations of levels, times periods

MOST_LISTED = 1_000
MOST_SEARCHED = 1_000_000
_MOST_CLASS_YEARS = 10_000_000

MOST_ORDERED_LEVELS = 250

# The class-years that one step may try. Past it, only groups next to each other in their mean
# ratio are tried for a merge, and no single level is moved.
_EFFORT = 60_000
_MOST_GROUPS_TO_POLISH = 20


def observed_by_period(experience: Experience, period: str, target: str | None) -> Observed:
    """Return the cells that have weight, after checking that `period` can play the years."""
    require_factors([period], experience.factors, "period")
    if len(experience.factors) < 2:
        raise InputError(f"There is no factor beside the period {period!r}. Name at least one.")
    observed = experience.observed(target)
    periods = [observed.levels[period][code] for code in np.unique(observed.codes[period])]
    if len(periods) < 2:
        raise InputError(
            f"Column {period!r} has only the period {listed(periods)}, so chance cannot be told "
            "from real differences. Give at least two, or let random folds of policies stand in."
        )
    factors = [factor for factor in observed.factors if factor != period]
    if len(observed.collapse(factors)) == len(observed):
        raise InputError(
            f"No combination of {listed(factors)} occurs in more than one period of {period!r}, "
            "so chance cannot be told from real differences. Leave out any factor that "
            "identifies a row or a period."
        )
    if MISSING in periods:
        warn(f"The rows with a blank {period!r} count as one more period.")
    return observed


@dataclass(frozen=True, eq=False)
class YearlyRatios:
    """Weights and ratios by the levels of each factor and by year, and the rules for merging."""

    weights: Floats
    ratios: Floats
    rules: tuple[Rule, ...]

    @cached_property
    def sums(self) -> Floats:
        """The shares and the surplus that `class_terms` takes, stacked on a first axis."""
        shares = self.weights / self.weights.sum()
        return np.stack([shares, shares * (self.ratios - (shares * self.ratios).sum())])

    @cached_property
    def pooled(self) -> float:
        """The cells' pooled V."""
        freedom = np.maximum(np.count_nonzero(self.weights, axis=-1) - 1, 0)
        within = class_terms(self.sums[0], self.sums[1], 0.0)[1]
        return float((within * freedom).sum() / freedom.sum())

    def terms(self, sums: Floats) -> Floats:
        """Return the `class_terms` of classes, given what their cells' `sums` add up to."""
        return class_terms(sums[0], sums[1], self.pooled)


def lay_out(
    observed: Observed, period: str, ordered: Collection[str]
) -> tuple[YearlyRatios, dict[str, tuple[str, ...]]]:
    """Return the panel, and the levels along its axes: those that have any weight."""
    factors = [factor for factor in observed.factors if factor != period]
    levels, places = {}, []
    for factor in [*factors, period]:
        codes, place = np.unique(observed.codes[factor], return_inverse=True)
        levels[factor] = tuple(observed.levels[factor][code] for code in codes)
        places.append(place)
    shape = tuple(map(len, levels.values()))
    _check_size(dict(zip(levels, shape, strict=True)), period, len(observed.collapse(factors)))
    del levels[period]

    weights, totals = np.zeros(shape), np.zeros(shape)
    weights[tuple(places)], totals[tuple(places)] = observed.weight, observed.total
    rules = tuple(
        Rule(len(names), f in ordered, f in ordered and len(names) > 1 and names[-1] == MISSING)
        for f, names in levels.items()
    )
    return YearlyRatios(weights, totals * reciprocal(weights), rules), levels


def _check_size(sizes: dict[str, int], period: str, cells: int) -> None:
    if sizes[period] > MOST_PERIODS:
        raise InputError(
            f"Column {period!r} has {counted(sizes[period], 'period')}; the limit is "
            f"{MOST_PERIODS}. Give years, quarters or months, not dates."
        )
    for factor, size in sizes.items():
        if size > MOST_LEVELS:
            raise InputError(
                f"Factor {factor!r} has {counted(size, 'level')}; a subdivision is limited to "
                f"{MOST_LEVELS:,}. Leave it out if it is an identifier, band it if it is a "
                "number, or shrink its levels by credibility instead of merging them."
            )
    for size, limit, what in (
        (cells * sizes[period], MOST_CELL_YEARS, "the cells that occur"),
        (math.prod(sizes.values()), MOST_TABLE_ENTRIES, "all combinations of levels"),
    ):
        if size > limit:
            raise InputError(
                f"Over the periods, {what} come to {size:,}; the limit is {limit:,}. "
                "Subdivide fewer factors at a time, or use longer periods."
            )


@lru_cache(maxsize=4)
def _tables(rule: Rule) -> tuple[Ints, Floats, Floats]:
    """Return the groupings and, as matrices, each distinct group's levels and each row's groups."""
    groupings = rule.groupings()
    count, levels = groupings.shape
    bits = np.zeros((count, levels), dtype=np.int32)
    for level in range(levels):
        bits[np.arange(count), groupings[:, level]] += 1 << level
    in_use = bits[bits > 0]
    distinct = np.flatnonzero(is_used := np.bincount(in_use) > 0)
    starts = np.concatenate([[0], np.cumsum(np.count_nonzero(bits, axis=1))])
    uses = sparse.csr_array((np.ones(len(in_use)), np.cumsum(is_used)[in_use] - 1, starts))
    return groupings, (distinct[:, None] >> np.arange(levels) & 1).astype(float), uses


def _along(matrix: Floats, table: Floats, axis: int) -> Floats:
    moved = np.moveaxis(table, axis, 0)
    product = matrix @ moved.reshape(len(moved), -1)
    return np.moveaxis(product.reshape(-1, *moved.shape[1:]), 0, axis)


def exhaustive_search(panel: YearlyRatios) -> list[Grouping]:
    """Return the subdivision with the top T for each number of classes.

    A class is a group of each factor's levels, and recurs in many subdivisions. So its terms
    are computed once, and summed over the subdivisions one factor at a time.
    """
    groupings, members, uses = zip(*map(_tables, panel.rules), strict=True)
    sums = panel.sums
    for axis, matrix in enumerate(members, start=1):
        sums = _along(matrix, sums, axis)
    terms = panel.terms(sums)
    for axis, matrix in enumerate(uses, start=1):
        terms = _along(matrix, terms, axis)
    t, classes = t_of(terms).ravel(), terms[2].ravel().astype(np.intp)

    top = np.full(classes.max() + 1, -np.inf)
    np.maximum.at(top, classes, t)
    # Among equals the last is taken, which is the one that merges most.
    tied = np.flatnonzero(t >= top[classes] - 1e-12 * np.abs(t).max())[::-1]
    best = tied[np.unique(classes[tied], return_index=True)[1]]
    places = zip(*np.unravel_index(best, terms.shape[1:]), strict=True)
    return [tuple(rows[i] for rows, i in zip(groupings, at, strict=True)) for at in places]


def _best_runs(worth: Floats, classes: int) -> Ints:
    """Cut the levels into `classes` runs of the greatest total `worth[last, first]`."""
    # Every other class needs a level, so class k starts and ends among `room` levels from k on.
    room = len(worth) - classes + 1
    best, firsts = worth[:room, 0], []
    for k in range(1, classes):
        totals = worth[k : k + room, k : k + room] + best
        firsts.append(totals.argmax(axis=1))
        best = totals[np.arange(room), firsts[-1]]
    starts_a_class, place = np.zeros(len(worth), dtype=np.intp), room - 1
    for k in range(classes - 1, 0, -1):
        place = firsts[k - 1][place]
        starts_a_class[k + place] = 1
    return np.cumsum(starts_a_class)


def dynamic_search(panel: YearlyRatios) -> list[Grouping]:
    """Return the subdivision with the top T for each number of classes.

    With J classes, T is the sum over them of `between - (1 - 1/J) within`. The worth of a
    class depends on J, so each J has a recursion of its own.
    """
    (rule,) = panel.rules
    between = np.full((rule.levels, rule.levels), -np.inf)
    within = np.zeros_like(between)
    for first in range(rule.levels):
        terms = panel.terms(np.cumsum(panel.sums[:, first:], axis=1))
        between[first:, first], within[first:, first] = terms[:2]
    if rule.last_apart:
        between[-1, :-1] = -np.inf
    return [
        (_best_runs(between - (1 - 1 / classes) * within, classes),)
        for classes in range(1 + rule.last_apart, rule.levels + 1)
    ]


@dataclass(frozen=True, eq=False)
class _Step:
    t: float
    classes: int
    grouping: Grouping


def _summed(table: Floats, groups: Ints, axis: int) -> Floats:
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    summed: Floats = np.add.reduceat(table.take(order, axis), starts, axis)
    return summed


class _View:
    """One factor's levels and groups, against the classes that the other factors form."""

    def __init__(self, panel: YearlyRatios, grouping: Grouping, factor: int) -> None:
        self.panel, self.grouping, self.factor = panel, grouping, factor
        self.rule, self.groups = panel.rules[factor], grouping[factor]
        sums = panel.sums
        for other, groups in enumerate(grouping):
            if other != factor:
                sums = _summed(sums, groups, other + 1)
        sums = np.moveaxis(sums, factor + 1, 1).reshape(2, self.rule.levels, -1, sums.shape[-1])
        self.by_level = sums[:, :, sums[0].any(axis=(0, 2))]
        self.by_group = _summed(self.by_level, self.groups, 1)
        self.terms = self._terms(self.by_group)
        self.free = self.by_group.shape[1] - self.rule.last_apart
        self.cost = self.by_group[0, 0].size

    def _terms(self, sums: Floats) -> Floats:
        terms: Floats = self.panel.terms(sums).sum(axis=-1)
        return terms

    def _best(self, changes: Floats) -> tuple[int, float, int]:
        totals = self.terms.sum(axis=1, keepdims=True) + changes
        t = t_of(totals)
        # The first of the near-equal, so that the unit of money cannot break a tie.
        best = int((t >= t.max() - 1e-12 * np.abs(t).max()).argmax())
        return best, float(t[best]), round(totals[2, best])

    def _with(self, groups: Ints) -> Grouping:
        renumbered = pd.factorize(groups)[0]
        return (*self.grouping[: self.factor], renumbered, *self.grouping[self.factor + 1 :])

    def best_merge(self) -> _Step | None:
        """Return the best result of merging two of this factor's groups."""
        if self.free < 2:
            return None
        if self.rule.ordered:
            one, other = np.arange(self.free - 1), np.arange(1, self.free)
        elif self.free**2 * self.cost <= 2 * _EFFORT or self.free <= _MOST_GROUPS_TO_POLISH:
            one, other = np.triu_indices(self.free, 1)
        else:
            share, surplus = self.by_group.sum(axis=(2, 3))
            means = surplus / share
            order = np.argsort(np.round(means / (np.abs(means).max() or 1), 10), kind="stable")
            one, other = order[:-1], order[1:]
        merged = self._terms(self.by_group[:, one] + self.by_group[:, other])
        best, t, classes = self._best(merged - self.terms[:, one] - self.terms[:, other])
        groups = np.where(self.groups == other[best], one[best], self.groups)
        return _Step(t, classes, self._with(groups))

    def best_move(self) -> _Step | None:
        """Return the best result of moving one level to another group, emptying none."""
        groups = self.groups
        if self.free > _MOST_GROUPS_TO_POLISH:
            return None
        if self.rule.ordered:
            edges = np.flatnonzero(np.diff(groups[: len(groups) - self.rule.last_apart]))
            level = np.concatenate([edges, edges + 1])
            to = groups[np.concatenate([edges + 1, edges])]
        else:
            level, to = np.nonzero(groups[:, None] != np.arange(self.free))
        movable = np.bincount(groups)[groups[level]] > 1
        level, to = level[movable], to[movable]
        if not 0 < len(level) * self.cost <= _EFFORT:
            return None
        left = self.by_group[:, groups] - self.by_level
        left[:, left[0] <= 0] = 0
        leaving = self._terms(left) - self.terms[:, groups]
        joining = self._terms(self.by_group[:, to] + self.by_level[:, level]) - self.terms[:, to]
        best, t, classes = self._best(leaving[:, level] + joining)
        moved = groups.copy()
        moved[level[best]] = to[best]
        return _Step(t, classes, self._with(moved))


def _polished(panel: YearlyRatios, step: _Step, least_gain: float) -> _Step:
    """Move single levels for as long as that raises T."""
    factor, settled = 0, 0
    while settled < len(panel.rules):
        move = _View(panel, step.grouping, factor).best_move()
        if move is not None and move.t > step.t + least_gain:
            step, settled = move, 0
        else:
            factor, settled = (factor + 1) % len(panel.rules), settled + 1
    return step


def local_search(panel: YearlyRatios) -> list[Grouping]:
    """Return the best subdivision met for each number of classes, from the finest down.

    Each step takes the merge that leaves the highest T. Nothing guarantees the optimum.
    """
    terms = panel.terms(panel.sums).reshape(3, -1).sum(axis=1)
    least_gain = 1e-10 * (terms[0] + terms[1])
    finest = tuple(np.arange(rule.levels) for rule in panel.rules)
    step = _Step(float(t_of(terms)), round(terms[2]), finest)
    best = {step.classes: step}
    while True:
        tried = (_View(panel, step.grouping, f).best_merge() for f in range(len(panel.rules)))
        merges = [merge for merge in tried if merge is not None]
        if not merges:
            return [best[classes].grouping for classes in sorted(best)]
        top = max(merge.t for merge in merges)
        step = _polished(panel, next(m for m in merges if m.t >= top - least_gain), least_gain)
        for met in (*merges, step):
            if met.classes not in best or met.t >= best[met.classes].t - least_gain:
                best[met.classes] = met


SEARCHES = {"exhaustive": exhaustive_search, "dynamic": dynamic_search, "local": local_search}


def pick_search(panel: YearlyRatios, asked: str, admissible: int) -> str:
    """Name the search to run: the one asked for, if it can be, or else an exact one if any can."""
    if asked not in ("auto", *SEARCHES):
        raise InputError(
            f"There is no search {asked!r}.{suggestion(asked, SEARCHES)} "
            f"Choose among {listed(['auto', *SEARCHES])}."
        )
    first, *others = panel.rules
    one_ordered = not others and first.ordered and first.levels <= MOST_ORDERED_LEVELS
    # Both the subdivisions and the distinct classes in them must be few enough.
    groups = (r.levels * (r.levels + 1) // 2 if r.ordered else 2**r.levels - 1 for r in panel.rules)
    few_classes = math.prod(groups) * panel.weights.shape[-1] <= _MOST_CLASS_YEARS
    feasible = admissible <= MOST_LISTED or (few_classes and admissible <= MOST_SEARCHED)
    if asked == "exhaustive" and not feasible:
        raise InputError(
            f"There are {in_words(admissible)} admissible subdivisions. An exhaustive search is "
            f"limited to {MOST_SEARCHED:,}, and to fewer with many factors or periods. "
            "Let the search be 'auto', or subdivide fewer factors at a time."
        )
    if asked == "dynamic" and not one_ordered:
        raise InputError(
            "Dynamic programming needs a single factor, ordered, with at most "
            f"{MOST_ORDERED_LEVELS} levels. Let the search be 'auto'."
        )
    if asked != "auto":
        return asked
    if one_ordered and admissible > MOST_LISTED:
        return "dynamic"
    return "exhaustive" if feasible else "local"
