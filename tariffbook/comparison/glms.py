"""Poisson GLMs on a portfolio's table: plain, stepwise by likelihood ratio, and with a ridge.

The experiment fits some ten thousand of these small models, so they skip `fit_tariff`'s screening.

The ridge is on the real factors, with or without their pairs. It minimises Δ / φ + k Σ θ², where Δ
is the deviance and θ runs over the log relativities of all levels, the base levels too. So the
penalty k is a number of effective claims.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, combinations, product
from math import prod
from typing import TypeAlias

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from tariffbook._core.arrays import Flags, Floats
from tariffbook.comparison.scenarios import (
    CANDIDATES,
    REAL,
    SHARES,
    DrawnPortfolio,
    Scenario,
    codes_of,
    pricing_error,
    shape_of,
)
from tariffbook.selection import chi_square_log_tail
from tariffbook.tariff.criteria import Terms, poisson_of_logs, squares
from tariffbook.tariff.newton import minimise

# Keeps the fit finite and unique where a pair of levels has no claim or no policy.
_SLIGHT = 1e-9


@dataclass(frozen=True)
class _Information:
    matrix: Floats

    def solve(self, right: Floats, free: Flags) -> Floats:
        factor = cho_factor(self.matrix, check_finite=False)
        return np.asarray(cho_solve(factor, right, check_finite=False))


@dataclass(frozen=True)
class _Penalised:
    """The cells of `x`, and after them one more for each parameter, which carries its penalty."""

    x: Floats

    def cell_sums(self, parameters: Floats) -> Floats:
        return np.concatenate([parameters @ self.x, parameters])

    def level_sums(self, values: Floats) -> Floats:
        return self.x @ values[: -len(self.x)] + values[-len(self.x) :]

    def cross_products(self, weights: Floats) -> _Information:
        cells, penalties = weights[: -len(self.x)], weights[-len(self.x) :]
        return _Information(self.x * cells @ self.x.T + np.diag(penalties))


def fit_logs(
    x: Floats, total: Floats, weight: Floats, start: Floats, penalty: Floats | float = _SLIGHT
) -> Floats:
    """Return the coefficients of the rows of `x`. Totals and weights each add up to 1."""
    zeros = np.zeros(len(x))

    def criterion(predictor: Floats, total: Floats, weight: Floats) -> Terms:
        fit = poisson_of_logs(predictor[: len(total)], total, weight)
        fee = squares(predictor[len(total) :], zeros, zeros + penalty)
        slope, curvature = np.append(fit.slope, fee.slope), np.append(fit.curvature, fee.curvature)
        return Terms(fit.value + fee.value, slope, curvature)

    free = np.ones(len(x), dtype=bool)
    solution = minimise(
        _Penalised(x), free, start, criterion, total, weight, logarithmic=True, max_iterations=100
    )
    if not solution.converged and solution.vanishing is None:
        raise ArithmeticError("Newton's method did not converge on a simulated portfolio.")
    return solution.parameters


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
class GlmFit:
    """A fitted model. `loss` is its deviance, apart from a constant that all models share."""

    rates: Floats
    loss: float
    parameters: int


class Models:
    """The GLMs of one portfolio, each fitted once."""

    def __init__(self, portfolio: DrawnPortfolio) -> None:
        self.portfolio = portfolio
        self._fits: dict[Model, GlmFit] = {}
        # Each term's latest coefficients, from which the next fit starts. () is the base rate.
        self._latest: dict[Term, Floats] = {}

    def fit(self, model: Model) -> GlmFit:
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
            self._fits[model] = GlmFit(rates.reshape(shape_of(factors)), loss, len(x))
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


# From a flat rate to no shrinking, at every size of the design.
PENALTIES = (1024.0, 256.0, 128.0, 64.0, 32.0, 16.0, 8.0, 4.0, 1.0)
PAIR_PENALTIES = (np.inf, 4096.0, 1024.0, 512.0, 256.0, 128.0, 64.0, 32.0, 16.0)


@dataclass(frozen=True)
class RidgePenalty:
    """The penalty on single levels, and that on pairs of levels: infinite to leave them out."""

    levels: float
    pairs: float = np.inf


@cache
def _columns() -> tuple[Floats, int]:
    """Return a row for the base rate, each level and each pair, and the number before the pairs."""
    levels = [np.eye(len(SHARES[name]))[:, codes] for name, codes in codes_of(REAL).items()]
    pairs = [u * v for both in combinations(levels, 2) for u, v in product(*both)]
    singles = np.vstack([np.ones(levels[0].shape[1]), *levels])
    return np.vstack([singles, pairs]), len(singles)


def _rates(total: Floats, weight: Floats, dispersion: float, penalty: RidgePenalty) -> Floats:
    x, singles = _columns()
    penalties = np.repeat([0, penalty.levels, penalty.pairs], [1, singles - 1, len(x) - singles])
    kept = np.isfinite(penalties)
    scaled = penalties[kept] * dispersion / total.sum()
    start = np.zeros(len(scaled))
    theta = fit_logs(x[kept], total / total.sum(), weight / weight.sum(), start, scaled)
    return np.asarray(total.sum() / weight.sum() * np.exp(theta @ x[kept]))


def ridge(portfolio: DrawnPortfolio, penalty: RidgePenalty) -> Floats:
    """Return the penalised rates of the real factors' cells."""
    dispersion = portfolio.dispersion(portfolio.mean)
    return _rates(*portfolio.table(REAL), dispersion, penalty).reshape(shape_of(REAL))


def cross_validated(portfolio: DrawnPortfolio) -> RidgePenalty:
    """Return the penalty on levels with the least deviance on folds left out."""
    cells = int(np.prod(shape_of(REAL)))
    totals, weights = (x.reshape(len(x), cells, -1).sum(axis=2) for x in portfolio.folds())
    dispersion = portfolio.dispersion(portfolio.mean)

    def loss(penalty: RidgePenalty) -> float:
        found = 0.0
        for total, weight in zip(totals, weights, strict=True):
            rates = _rates(totals.sum(0) - total, weights.sum(0) - weight, dispersion, penalty)
            found += weight @ rates - total @ np.log(rates)
        return found

    return min(map(RidgePenalty, PENALTIES), key=loss)


def tune_ridge(
    scenario: Scenario, pilots: Sequence[DrawnPortfolio]
) -> tuple[RidgePenalty, RidgePenalty]:
    """Return the penalties with the least true error on the pilots: without pairs, and with."""

    def error(penalty: RidgePenalty) -> float:
        return sum(pricing_error(scenario, p.floored(ridge(p, penalty))) for p in pilots)

    both = (RidgePenalty(*penalties) for penalties in product(PENALTIES, PAIR_PENALTIES))
    return min(map(RidgePenalty, PENALTIES), key=error), min(both, key=error)
