"""Fit the multiplicative and the additive structure to cells that have been screened."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from tariffbook._core.arrays import Flags, Floats
from tariffbook.experience import Observed
from tariffbook.tariff import criteria
from tariffbook.tariff.design import DesignMatrix, Identification, describe_aliasing, identify
from tariffbook.tariff.newton import Minimum, minimise

# A rate below this share of the mean, in a cell without claims, is held up only by the floor.
ON_THE_FLOOR = 1e-4


@dataclass(frozen=True)
class LevelEffects:
    """A base value and each level's effect, on the scale where they add up."""

    base: float
    by_level: Mapping[str, Floats]
    converged: bool
    vanishing: Flags | None


@dataclass(frozen=True)
class MainEffectsModel:
    """The main effects of some cells, and what the cells can identify of them."""

    cells: Observed
    base_levels: Mapping[str, str]
    design: DesignMatrix
    identified: Identification

    @classmethod
    def of(cls, cells: Observed, base_levels: Mapping[str, str], notes: list[str]) -> Self:
        design = DesignMatrix(cells)
        identified = identify(design, cells, base_levels)
        if identified.aliased.any():
            notes.append(describe_aliasing(design, cells, identified))
        return cls(cells, base_levels, design, identified)

    @property
    def aliasing(self) -> dict[str, Floats]:
        """What a tariff keeps in order to recognise a cell that was not identified."""
        found = self.identified
        return self.design.by_factor(found.direction) if found.aliased.any() else {}

    def multiplicative(self, method: str, max_iterations: int) -> LevelEffects:
        """Fit the logarithm of the rate."""
        cells, free = self.cells, self.identified.free
        solve = partial(
            minimise, self.design, free, logarithmic=True, max_iterations=max_iterations
        )
        total, weight, unit = criteria.rescaled("marginal-totals", cells.total, cells.weight)
        start = self._one_way(total, np.maximum(weight, 0)) * free
        solution = solve(start, criteria.poisson_of_logs, total, weight)
        if method != "marginal-totals":
            # Least squares can have several minima; the one near the balanced tariff is meant.
            start = solution.parameters if solution.converged else start
            total, weight, unit = criteria.rescaled(method, cells.total, cells.weight)
            solution = solve(start, criteria.OF_LOG_RATES[method], total, weight)
        return self._effects(solution, np.log(unit), 1)

    def additive(self, method: str, max_iterations: int) -> LevelEffects:
        """Fit the rate itself."""
        design, free = self.design, self.identified.free
        solve = partial(minimise, design, free, logarithmic=False, max_iterations=max_iterations)
        total, weight, unit = criteria.rescaled(method, self.cells.total, self.cells.weight)
        solution = Minimum((np.arange(design.width) < design.first).astype(float), False)
        for floored in criteria.shrinking_floors(method, total, weight):
            solution = solve(solution.parameters, criteria.OF_RATES[method], floored, weight)
        if method == "chi-square":
            vanishing = (total == 0) & (design.cell_sums(solution.parameters) < ON_THE_FLOOR)
            if vanishing.any():
                solution = Minimum(solution.parameters, False, vanishing)
        return self._effects(solution, 0, unit)

    def _one_way(self, total: Floats, weight: Floats) -> Floats:
        design = self.design
        logs = np.log(design.level_sums(total) / design.level_sums(weight))
        for factor, place in design.places.items():
            if factor != design.largest:
                at_base = logs[place][self.base_position(factor)]
                logs[place] -= at_base
                logs[: design.first] += at_base - np.log(total.sum() / weight.sum())
        return logs

    def base_position(self, factor: str) -> int:
        return self.cells.levels[factor].index(self.base_levels[factor])

    def _effects(self, solution: Minimum, shift: float, scale: float) -> LevelEffects:
        parameters, largest = scale * solution.parameters, self.design.largest
        base = float(parameters[0 if largest is None else self.base_position(largest)])
        parameters[: self.design.first] -= base
        by_level = self.design.by_factor(parameters)
        return LevelEffects(base + shift, by_level, solution.converged, solution.vanishing)
