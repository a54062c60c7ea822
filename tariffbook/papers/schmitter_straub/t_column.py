"""Test Grünig's column T as a whole, since all its rows come from one sample.

W follows from the printed loss ratios, so all that T adds is V = W - T / (J - 1). The test measures
how far the column of V lies from the simulated ones, by the Mahalanobis distance of its cube roots,
which makes a sum of squares nearly normal.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.papers.schmitter_straub.grunig import SCALE, Example, design
from tariffbook.subdivision import Statistics, subdivision_statistics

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
