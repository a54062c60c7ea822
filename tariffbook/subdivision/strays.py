"""Find the stray cells: those whose figure in one period is far beyond the noise of the rest.

W and V are sums of squares, and a claim on a weight w adds about 1 / w to them. So one claim on
a short policy, like one huge claim, can outweigh a whole portfolio.
"""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import counted, warn, without_notes
from tariffbook.experience import Observed
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.grouping import sum_by
from tariffbook.subdivision.results import Stray, Subdivision, SubdivisionSearch, described
from tariffbook.subdivision.statistics import reciprocal

_MOST_STRAYS = 30
_MOST_NAMED = 5
# A stray lies this many standard errors out: claims are skewed, and often reach four or five.
_LEAST_ERRORS = 6
# In a small table it lies further, so that normal noise gives one in no more tables than this.
_CHANCE = 0.01


class _Rest:
    """The figures that are still in, and what they lead one to expect of each figure."""

    def __init__(self, cell: Ints, weight: Floats, ratio: Floats, kept: Flags) -> None:
        self.cell, self.weight, self.ratio = cell, weight, ratio
        self.kept, cells = weight * kept, int(cell.max()) + 1
        self.weights = sum_by(cell, self.kept, cells)
        self.totals = sum_by(cell, self.kept * ratio, cells)
        means, whole = self.totals * reciprocal(self.weights), self.weights.sum()
        present = int(np.count_nonzero(self.weights))
        freedoms = np.maximum(np.bincount(cell[kept], minlength=cells) - 1.0, 0)
        self.freedom = int(freedoms.sum())
        self.mean = float(self.totals.sum() / whole)
        # The floor is for tables without noise, where rounding error must not look like a stray.
        squares = sum_by(cell, self.kept * ((ratio - means[cell]) ** 2 + 1e-12 * ratio**2), cells)
        # Large cells count most. Thin ones, once their claims are set aside, show no noise at all.
        votes = self.weights * (freedoms > 0)
        self.noise = float(votes @ (squares * reciprocal(freedoms)) / (votes.sum() or 1))
        between = self.weights @ (means - self.mean) ** 2 - (present - 1) * self.noise
        spread = whole - self.weights @ self.weights / whole
        self.heterogeneity = max(float(between / spread), 0.0) if present > 1 else 0.0

    def is_thin(self, weight: Floats) -> Flags:
        """Mark the weights on which noise exceeds the mean: for counts, under one claim is due."""
        return weight * self.mean**2 <= self.noise

    def squares(self, siblings: Floats) -> Floats:
        """Return each figure's squared distance from what is expected, on the scale of the noise.

        A figure is held against its cell's other periods or, where they are thin, against the
        portfolio. `siblings` is the weight of those periods before any was set aside.
        """
        weight, ratio = self.weight, self.ratio
        others = np.maximum(self.weights[self.cell] - self.kept, 0)
        own = (self.totals[self.cell] - self.kept * ratio) * reciprocal(others)
        from_cell = weight * others / (weight + others) * (ratio - own) ** 2
        differences = weight * self.heterogeneity / self.noise if self.noise else 0
        from_all = weight * (ratio - self.mean) ** 2 / (1 + differences)
        # What is left of a large cell is no stray: it would be any real class's last period.
        alone = self.is_thin(others) & (self.is_thin(siblings) | self.is_thin(weight))
        return np.where(alone, from_all, from_cell)


def find_strays(cell: Ints, weight: Floats, ratio: Floats) -> tuple[list[int], float]:
    """Return the strays' places, worst first, and the most weight that is thin.

    Each figure is one period of its `cell`, and has weight.

    Strays mask each other by swelling the noise. So the farthest figure is set aside again and
    again, each being judged by the noise of those left, and all count up to the last that fails.
    """
    kept = np.ones(len(weight), dtype=bool)
    rest = _Rest(cell, weight, ratio, kept)
    siblings, least_freedom = rest.weights[cell] - weight, rest.freedom / 2
    squares = rest.squares(siblings)
    aside: list[int] = []
    strays, thin = 0, 0.0
    while len(aside) < _MOST_STRAYS and rest.noise > 0:
        # The two periods of a cell are equally far from each other: blame the less usual one.
        tied = np.flatnonzero(kept & (squares >= squares[kept].max() * (1 - 1e-9)))
        worst = int(tied[np.abs(ratio[tied] - rest.mean).argmax()])
        aside.append(worst)
        kept[worst] = False
        rest = _Rest(cell, weight, ratio, kept)
        # Enough must be left to judge by, of the periods and of the weight.
        if rest.freedom < least_freedom or weight[aside[1:]].sum() > weight.sum() / 4:
            break
        squares = rest.squares(siblings)
        errors = max(_LEAST_ERRORS, -special.stdtrit(rest.freedom, _CHANCE / 2 / len(weight)))
        if squares[worst] > errors**2 * rest.noise:
            strays, thin = len(aside), rest.noise / rest.mean**2 if rest.mean else 0.0
    return aside[:strays], thin


def _classes_differ(one: Subdivision, other: Subdivision, rest: Observed, thin: float) -> bool:
    """Tell whether a factor has more groups in one choice, or groups its levels otherwise.

    A level with no more weight than `thin` falls into any group by luck, so its moves are ignored.
    """
    for factor in one.groups:
        names = rest.levels[factor]
        weights = sum_by(rest.codes[factor], rest.weight, len(names))
        solid = {name for name, weight in zip(names, weights, strict=True) if weight > thin}
        first, second = (
            sorted(sorted(solid.intersection(group)) for group in choice.groups[factor])
            for choice in (one, other)
        )
        if first != second:
            return True
    return False


def figure(value: float) -> str:
    """Write a number to four significant digits, or in full if it is large."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def strays_at(observed: Observed, places: Sequence[int]) -> tuple[Stray, ...]:
    """Describe the figures at these places by their levels."""
    return tuple(
        Stray(
            {f: observed.levels[f][observed.codes[f][place]] for f in observed.factors},
            float(observed.weight[place]),
            float(observed.total[place]),
        )
        for place in places
    )


def strays_in_words(strays: Sequence[Stray], target: str | None) -> str:
    """Name the first few strays, each with its total and its weight. Bare tables have no target."""
    total, weight = TARGETS[target] if target else ("weight times ratio", "weight")
    named = [
        ", ".join(f"{factor} {level!r}" for factor, level in stray.levels.items())
        + f" ({total} {figure(stray.total)}, {weight} {figure(stray.weight)})"
        for stray in strays[:_MOST_NAMED]
    ]
    more = len(strays) - len(named)
    return "; ".join(named) + (f"; and {more} more" if more else "")


def advice(them: str) -> str:
    """Say what to do about strays."""
    return f"Check {them} for an error, a very short exposure or a claim that should be capped."


def _note(found: SubdivisionSearch, without: Subdivision) -> str:
    them = "it" if len(found.strays) == 1 else "them"
    before, after = (
        f"{n:,} class{'es' * (n > 1)}" for n in (found.chosen.classes, without.classes)
    )
    return (
        f"The choice of {before} hangs on {counted(len(found.strays), 'cell')} far beyond the "
        f"noise of the rest: {strays_in_words(found.strays, found.target)}. Without {them} the "
        f"choice is {after}, {textwrap.shorten(described(without), 300, placeholder=' ...')}. "
        f"{advice(them)}"
    )


def with_strays_named(
    choose: Callable[[Observed], SubdivisionSearch], observed: Observed, period: str
) -> SubdivisionSearch:
    """Choose on all the cells. If there are strays, choose without them too, and tell of a change.

    The choice itself stays the paper's: only the user can say whether a stray is an error.
    """
    found = choose(observed)
    cell, _ = observed._classes([factor for factor in observed.factors if factor != period])
    places, thin = find_strays(cell, observed.weight, observed.ratio)
    if not places:
        return found
    rest = observed.where(~np.isin(np.arange(len(observed)), places))
    with without_notes():  # of gaps that we made
        without = choose(rest)
    if not _classes_differ(found.chosen, without.chosen, rest, thin):
        return found
    found = replace(found, strays=strays_at(observed, places), without_strays=without)
    warn(_note(found, without.chosen))
    return found
