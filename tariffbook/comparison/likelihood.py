"""Poisson GLMs on a portfolio's table, and stepwise selection by likelihood ratio.

The study fits some ten thousand of these small models, so they skip `fit_tariff`'s screening.
"""

from dataclasses import dataclass
from functools import cache
from itertools import accumulate, product
from math import prod
from typing import TypeAlias

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.comparison.dense import fit_logs
from tariffbook.comparison.design import CANDIDATES, SHARES
from tariffbook.comparison.portfolio import Portfolio, codes_of, shape_of
from tariffbook.selection import chi_square_log_tail

# One factor for a main effect, two for their interaction.
Term: TypeAlias = tuple[str, ...]
Model: TypeAlias = frozenset[Term]


def main_effects(factors: tuple[str, ...]) -> Model:
    """Return the multiplicative model in `factors`."""
    return frozenset((factor,) for factor in factors)


@cache
def _size(term: Term) -> int:
    return prod(len(SHARES[name]) - 1 for name in term)


@cache
def indicators(model: Model) -> tuple[tuple[str, ...], Floats]:
    """Return the model's factors, and a row for each parameter over the cells of their table."""
    factors = tuple(name for name in CANDIDATES if any(name in term for term in model))
    codes = codes_of(factors)
    rows = [np.ones(np.prod(shape_of(factors)))]
    for term in sorted(model):
        for levels in product(*(range(1, len(SHARES[name])) for name in term)):
            at = [codes[name] == level for name, level in zip(term, levels, strict=True)]
            rows.append(np.all(at, axis=0).astype(float))
    return factors, np.array(rows)


@dataclass(frozen=True)
class Fit:
    """A fitted model. `loss` is its deviance, apart from a constant that all models share."""

    rates: Floats
    loss: float
    parameters: int


class Models:
    """The GLMs of one portfolio, each fitted once."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self._fits: dict[Model, Fit] = {}
        # Each term's latest coefficients, from which the next fit starts. () is the base rate.
        self._latest: dict[Term, Floats] = {}

    def fit(self, model: Model) -> Fit:
        """Return the fit of greatest likelihood."""
        if model not in self._fits:
            factors, x = indicators(model)
            total, weight = self.portfolio.table(factors)
            terms = [(), *sorted(model)]
            start = [self._latest.get(term, np.zeros(_size(term))) for term in terms]
            theta = fit_logs(x, total / total.sum(), weight / weight.sum(), np.concatenate(start))
            for term, end in zip(terms, accumulate(map(_size, terms)), strict=True):
                self._latest[term] = theta[end - _size(term) : end]
            logs = theta @ x
            rates = self.portfolio.mean * np.exp(logs)
            loss = 2 * float(weight @ rates - total @ logs)
            self._fits[model] = Fit(rates.reshape(shape_of(factors)), loss, len(x))
        return self._fits[model]

    def log_p(self, model: Model, term: Term, dispersion: float) -> float:
        """Test `term`, given the rest of `model`, by the fall in deviance over the dispersion."""
        without, within = self.fit(model - {term}), self.fit(model | {term})
        statistic = max(without.loss - within.loss, 0.0) / dispersion
        return chi_square_log_tail(statistic, within.parameters - without.parameters)

    def stepwise(self, terms: Model, *, given: Model = frozenset(), level: float) -> Model:
        """Admit the strongest of `terms` below `level`, drop any that rises above it, repeat."""
        dispersion = self.portfolio.dispersion(self.fit(given or terms).rates)
        model, visited = given, {given}
        while True:
            fresh = [term for term in sorted(terms) if model ^ {term} not in visited]
            tests = {term: self.log_p(model, term, dispersion) - np.log(level) for term in fresh}
            leaving = [term for term in fresh if term in model and tests[term] > 0]
            entering = [term for term in fresh if term not in model and tests[term] < 0]
            if not leaving and not entering:
                return model
            model ^= {max(leaving or entering, key=lambda term: abs(tests[term]))}
            visited.add(model)
