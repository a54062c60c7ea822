"""Grünig's example: nine cells, twenty subdivisions, lognormal loss ratios, and its repeats.

His column T is tested as a whole, since all its rows come from one sample. W follows from the
printed loss ratios, so all that T adds is V = W - T / (J - 1). The test measures how far the column
of V lies from the simulated ones, by the Mahalanobis distance of its cube roots, which makes a sum
of squares nearly normal.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.papers.registry import printed_table
from tariffbook.subdivision import Statistics, subdivision_statistics
from tariffbook.subdivision.rules import classes_of

PAPER = "schmitter-straub"
# Grünig prints T and W times this.
SCALE = 1000


@cache
def text(name: str) -> str:
    """Return a number of the running text, as it is printed."""
    return str(printed_table(PAPER, "text").set_index("name")["value"][name])


@dataclass(frozen=True, eq=False)
class Example:
    """The inputs of the example. Cells run through the power groups within each age group.

    `subdivisions` holds the class of each cell in each of Grünig's rows, in his order, and
    `natural` is the position of the row whose classes are the cells of one distribution.
    """

    cells: tuple[str, ...]
    means: Floats
    deviations: Floats
    premiums: Floats
    years: int
    subdivisions: Ints
    natural: int

    @property
    def weights(self) -> Floats:
        """Premiums by cell and year. Only their totals are printed, so we spread them evenly."""
        return np.repeat(self.premiums[:, None] / self.years, self.years, axis=1)

    def simulate(self, runs: int, *, seed: int, noise: float = 1.0) -> Floats:
        """Draw lognormal loss ratios by run, cell and year.

        The printed standard deviations are taken as those of one year, and scaled by `noise`.
        One seed gives the same underlying draws at every level of noise.
        """
        spread = np.sqrt(np.log1p((noise * self.deviations / self.means) ** 2))[:, None]
        spread = spread.repeat(self.years, axis=1)
        # In place: fresh arrays of this size would cost as much as the draws.
        draws = np.random.default_rng(seed).standard_normal((runs, *spread.shape))
        draws *= spread
        draws += np.log(self.means)[:, None] - spread**2 / 2
        return np.exp(draws, out=draws)


def refines(fine: Ints, coarse: Ints) -> bool:
    """Tell whether every class of one subdivision lies within a class of another."""
    return len(set(zip(fine.tolist(), coarse.tolist(), strict=True))) == len(set(fine.tolist()))


def _groups(levels: int, merged: str) -> Ints:
    groups = np.arange(levels)
    together = [int(level) - 1 for level in merged.split("+") if level]
    groups[together] = groups[together[:1]]
    return np.unique(groups, return_inverse=True)[1]


def design() -> Example:
    """Read the example's inputs from the printed tables."""
    cells, rows = printed_table(PAPER, "cells"), printed_table(PAPER, "subdivisions")
    ages, powers = cells["age"].nunique(), cells["power"].nunique()
    subdivisions = np.array(
        [
            classes_of((_groups(ages, age), _groups(powers, power)))
            for age, power in zip(rows["ages_merged"], rows["powers_merged"], strict=True)
        ]
    )
    laws = cells.groupby(["mean", "deviation"]).ngroup().to_numpy()
    (natural,) = (g for g, s in enumerate(subdivisions) if refines(s, laws) and refines(laws, s))
    means, deviations, premiums = cells[["mean", "deviation", "premium"]].to_numpy(dtype=float).T
    names = tuple(cells["age"] + " " + cells["power"])
    return Example(names, means, deviations, premiums, int(text("years")), subdivisions, natural)


RUNS, SEED = 20_000, 1975


def w_of(example: Example, five_year: Floats, subdivisions: Ints) -> Floats:
    """Return 1000 W. It depends on the five-year ratios alone, so like years can stand in."""
    ratios = np.repeat(five_year[..., None], example.years, axis=-1)
    return SCALE * subdivision_statistics(ratios, example.weights, subdivisions).W


@dataclass(frozen=True, eq=False)
class Repeats:
    """Repeats of Grünig's experiment: the five-year ratios and the statistics of each."""

    example: Example
    five_year: Floats
    found: Statistics

    def p_value(self, five_year: Floats, t: Floats) -> float:
        """Return the share of runs whose V is more unusual than that which 1000 T implies."""
        return float((self._distances >= self._distance(self._roots(five_year, t))).mean())

    @cached_property
    def _runs(self) -> Floats:
        # Rounded as his tables are, since the distance feels small errors.
        return self._roots(self.five_year.round(3), (SCALE * self.found.T).round(1))

    @cached_property
    def _distances(self) -> Floats:
        return self._distance(self._runs)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return self._runs.mean(axis=0), np.asarray(np.linalg.inv(np.cov(self._runs.T)), float)

    def _distance(self, roots: Floats) -> Floats:
        mean, precision = self._moments
        return np.asarray(((roots - mean) @ precision * (roots - mean)).sum(axis=-1))

    def _roots(self, five_year: Floats, t: Floats) -> Floats:
        cuts = self.found.classes - 1
        w = w_of(self.example, five_year, self.example.subdivisions[cuts > 0])
        return np.asarray(np.cbrt(w - t[..., cuts > 0] / cuts[cuts > 0]))


@cache
def repeats() -> Repeats:
    """Repeat the experiment, with the printed standard deviations read as those of one year."""
    example = design()
    ratios = example.simulate(RUNS, seed=SEED)
    found = subdivision_statistics(ratios, example.weights, example.subdivisions)
    return Repeats(example, ratios.mean(axis=2), found)
