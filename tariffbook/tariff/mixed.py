"""Pitkänen's mixed structure, a sum of terms of every order, and its fit by Newton's method."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook._core.fields import Field
from tariffbook.errors import InputError, counted, warn
from tariffbook.experience import Observed
from tariffbook.tariff import criteria
from tariffbook.tariff.base import Common, Tariff, level_sums, level_table
from tariffbook.tariff.general import find_cells, read_cells
from tariffbook.tariff.matching import name_cells
from tariffbook.tariff.minimum_bias import ON_THE_FLOOR, MainEffectsModel


def sum_of_products(values: Sequence[Floats], order: int, size: int) -> Floats:
    """Add up the products of every `order` of the values: an elementary symmetric polynomial."""
    sums = [np.ones(size)] + [np.zeros(size) for _ in range(order)]
    for count, value in enumerate(values, 1):
        # Sums too short to reach `order` with the values still to come are not needed.
        for length in range(min(count, order), max(order - len(values) + count - 1, 0), -1):
            sums[length] += value * sums[length - 1]
    return sums[order]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixedTariff(Tariff):
    """A tariff whose rate is `scale` times a sum of terms, one for each order.

    The term of order d adds up, over every set of d factors, the product of their levels'
    numbers in `terms[d - 1]`. With two factors the rate is scale × (a + b + c × d).
    """

    structure: ClassVar[str] = "mixed"

    scale: float
    terms: tuple[Mapping[str, Floats], ...]
    cells: Mapping[str, Ints]  # the observed ones; nothing holds the products down elsewhere

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each level: its number in the term of each order, and its weight."""
        orders = {f"order {order}": term for order, term in enumerate(self.terms, 1)}
        return level_table(self.levels, **orders, weight=self.weights)

    def _rates(self, codes: Mapping[str, Ints], size: int) -> Floats:
        rates = np.zeros(size)
        for order, term in enumerate(self.terms, 1):
            rates += sum_of_products([term[f].take(codes[f]) for f in self.factors], order, size)
        rates[np.abs(rates) < 1e-9] = 0  # what is left of terms that cancel is no premium
        return self.scale * rates

    def _caution(self, codes: Mapping[str, Ints], size: int) -> None:
        if (new := find_cells(self.levels, self.cells, codes, size) < 0).any():
            warn(
                f"The mixed tariff saw no data for the cells of {counted(int(new.sum()), 'row')}, "
                f"and its products can be far off there: {name_cells(self.levels, codes, new)}."
            )

    def _body(self) -> str:
        rule = (
            f"Rate = {self.scale:,.6g} x the sum, over every set of factors, of the product of "
            "their numbers\nin the column whose order is the size of the set."
        )
        return f"{rule}\n\n{super()._body()}"

    def _parameters(self) -> dict[str, Any]:
        return {"scale": self.scale, "terms": self.terms, "cells": self.cells}

    @classmethod
    def _restore(cls, parameters: Field, common: Common) -> Self:
        scale, terms, cells = parameters.fields("scale", "terms", "cells")
        levels = common["levels"]
        if not levels:
            parameters.expect("those of at least one factor")
        return cls(
            **common,
            scale=scale.number(least=0),
            terms=tuple(term.by_level(levels) for term in terms.items(count=len(levels))),
            cells=read_cells(cells, levels),
        )


# The criterion is not convex here, and many sets of parameters give the same rates. So the fit is a
# local minimum, and it is judged by the criterion and not by the movement of the parameters. On
# thin data there may be no minimum at all, only products that grow and cancel without end. The
# search therefore runs under a small penalty, which is lifted at the end if the fit then settles.

MOST_PARAMETERS = 1_000
MOST_ENTRIES = 5_000_000  # cells times parameters
PENALTY = 1e-5  # in units where the weights add up to 1 and the mean rate is 1
_RELEASED_STEPS = 40
_LEAST_DAMPING, _MOST_DAMPING = 1e-10, 1e10


class _MixedRates:
    """The mixed rates and their derivatives. Parameters have a row for each order."""

    def __init__(self, model: MainEffectsModel) -> None:
        cells = model.cells
        self.size, self.width = len(cells), model.design.width
        self.columns = [model.design.places[f].start + cells.codes[f] for f in cells.factors]

    def _without(self, row: Floats, order: int, *skipped: int) -> Floats:
        values = [row[column] for at, column in enumerate(self.columns) if at not in skipped]
        return sum_of_products(values, order - len(skipped), self.size)

    def rates(self, parameters: Floats) -> Floats:
        rates: Floats = np.sum([self._without(row, d) for d, row in enumerate(parameters, 1)], 0)
        return rates

    def derivatives(self, parameters: Floats, terms: criteria.Terms) -> tuple[Floats, ...]:
        """Return the criterion's gradient and Hessian, and a positive scale for each parameter."""
        width, cells = self.width, np.arange(self.size)
        jacobian = np.zeros((self.size, parameters.size))
        hessian = np.zeros((parameters.size, parameters.size))
        for order, row in enumerate(parameters, 1):
            place = slice((order - 1) * width, order * width)
            for at, column in enumerate(self.columns):
                jacobian[cells, place.start + column] = self._without(row, order, at)
            for a, b in combinations(range(len(self.columns)), 2) if order > 1 else ():
                bend = terms.slope * self._without(row, order, a, b)
                pairs = np.bincount(self.columns[a] * width + self.columns[b], bend, width**2)
                hessian[place, place] += pairs.reshape(width, width)
        hessian += hessian.T
        weighted = jacobian * terms.curvature[:, None]
        hessian += weighted.T @ jacobian
        positive = terms.curvature if terms.expected is None else terms.expected
        scale = np.einsum("c,cp,cp->p", positive, jacobian, jacobian)
        return terms.slope @ jacobian, hessian, scale + 1e-6 * scale.mean()


class _LocalMinimum(NamedTuple):
    parameters: Floats
    value: float
    converged: bool


def _descend(
    structure: _MixedRates,
    criterion: Callable[[Floats], criteria.Terms],
    parameters: Floats,
    penalty: float,
    max_iterations: int,
) -> _LocalMinimum:
    """Minimise the criterion plus `penalty` times half the squares of the products' parameters."""
    ridge = np.where(np.arange(parameters.size) < structure.width, 0, penalty)

    def evaluate(parameters: Floats) -> tuple[criteria.Terms, float]:
        terms = criterion(structure.rates(parameters))
        return terms, terms.value + float(ridge @ parameters.ravel() ** 2) / 2

    (terms, value), damping = evaluate(parameters), 1e-3
    if not np.isfinite(value):
        return _LocalMinimum(parameters, np.inf, False)
    for _ in range(max_iterations):
        gradient, hessian, scale = structure.derivatives(parameters, terms)
        gradient += ridge * parameters.ravel()
        if (gradient**2 / (scale + ridge)).sum() < 1e-20:
            return _LocalMinimum(parameters, value, True)
        while damping < _MOST_DAMPING:
            damped = hessian + np.diag(ridge + damping * scale)
            try:
                np.linalg.cholesky(damped)
            except np.linalg.LinAlgError:
                damping *= 4
                continue
            moved = parameters - np.linalg.solve(damped, gradient).reshape(parameters.shape)
            trial, lower = evaluate(moved)
            if lower <= value + 1e-14 * (1 + abs(value)):
                parameters, terms, value = moved, trial, lower
                damping = max(damping / 5, _LEAST_DAMPING)
                break
            damping *= 3
        else:
            break
    return _LocalMinimum(parameters, value, False)


def _starts(
    model: MainEffectsModel, method: str, unit: float, max_iterations: int
) -> Iterator[Floats]:
    """Yield the two simpler tariffs as mixed ones, with every other term small but not zero."""
    cells, design = model.cells, model.design
    count = len(cells.factors)

    def vector(by_factor: dict[str, Floats]) -> Floats:
        return np.concatenate([by_factor[factor] for factor in design.ranked])

    def start(order: int, values: Floats) -> Floats:
        parameters = np.zeros((count, design.width))
        for higher in range(2, count + 1):
            # A term that is zero throughout is a saddle, which Newton's method would not leave.
            parameters[higher - 1] = 1e-3 ** (1 / higher) * one_way / count
        parameters[order - 1] = values
        return parameters

    totals, weights = level_sums(cells, cells.total), level_sums(cells, cells.weight)
    one_way = vector({f: totals[f] / weights[f] / unit for f in cells.factors})
    additive = model.additive(method, max_iterations)
    shares = {f: (v + additive.base / count) / unit for f, v in additive.by_level.items()}
    yield start(1, vector(shares))
    if count > 1 and (one_way > 0).all():
        product = model.multiplicative(method, max_iterations)
        root = (product.base - np.log(unit)) / count
        yield start(count, vector({f: np.exp(v + root) for f, v in product.by_level.items()}))


def check_mixed_size(cells: Observed) -> None:
    if not cells.factors:
        raise InputError("A mixed tariff needs at least one factor. Name one with --factors.")
    parameters = len(cells.factors) * sum(map(len, cells.levels.values()))
    if parameters > MOST_PARAMETERS or parameters * len(cells) > MOST_ENTRIES:
        raise InputError(
            f"The mixed structure would have {parameters:,} parameters for {len(cells):,} cells. "
            f"Its limits are {MOST_PARAMETERS:,} parameters, and {MOST_ENTRIES:,} for parameters "
            "times cells. Use fewer factors or levels, or the multiplicative structure."
        )


def fit_mixed(
    model: MainEffectsModel, common: Common, max_iterations: int, notes: list[str]
) -> tuple[MixedTariff, Flags]:
    """Return the better of the fits from each start, and the cells that it drives to zero."""
    cells, method = model.cells, common["method"]
    check_mixed_size(cells)
    structure = _MixedRates(model)
    total, weight, unit = criteria.rescaled(method, cells.total, cells.weight)

    def criterion_for(totals: Floats) -> Callable[[Floats], criteria.Terms]:
        return lambda rates: criteria.OF_RATES[method](rates, totals, weight)

    first, *later = map(criterion_for, criteria.shrinking_floors(method, total, weight))
    with np.errstate(all="ignore"):  # a trial step may leave the criterion's domain
        fits = [
            _descend(structure, first, start, PENALTY, max_iterations)
            for start in _starts(model, method, unit, max_iterations)
        ]
        # Rounded, so that two fits with the same value are told apart by order and not by noise.
        fit = min(fits, key=lambda fit: (not fit.converged, round(fit.value, 11)))
        for criterion in later:
            fit = _descend(structure, criterion, fit.parameters, PENALTY, max_iterations)
        if fit.converged:
            exact = _descend(structure, [first, *later][-1], fit.parameters, 0, _RELEASED_STEPS)
            if exact.converged:
                fit = exact
            else:
                notes.append(
                    f"The mixed structure has more freedom than these data can fix: {method} "
                    "alone did not settle, so a small penalty on the size of the products holds "
                    "them. Check this tariff on other data, or use fewer factors or levels."
                )
    vanishing = (total == 0) & (structure.rates(fit.parameters) < ON_THE_FLOOR)
    vanishing &= method == "chi-square"
    tariff = MixedTariff(
        **common,
        scale=unit,
        terms=tuple(model.design.by_factor(row) for row in fit.parameters),
        cells=cells.codes,
        converged=fit.converged and not vanishing.any(),
    )
    return tariff, vanishing
