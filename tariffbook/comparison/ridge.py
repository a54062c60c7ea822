"""The ridge-penalised Poisson GLM on the real factors, with or without their pairs.

It minimises Δ / φ + k Σ θ², where Δ is the deviance and θ runs over the log relativities of all
levels, the base levels too. So the penalty k is a number of effective claims.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.comparison.dense import fit_logs
from tariffbook.comparison.design import REAL, SHARES, Scenario, pricing_error
from tariffbook.comparison.portfolio import Portfolio, codes_of, shape_of

# From a flat rate to no shrinking, at every size of the design.
PENALTIES = (1024.0, 256.0, 128.0, 64.0, 32.0, 16.0, 8.0, 4.0, 1.0)
PAIR_PENALTIES = (np.inf, 4096.0, 1024.0, 512.0, 256.0, 128.0, 64.0, 32.0, 16.0)


@dataclass(frozen=True)
class Penalty:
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


def _rates(total: Floats, weight: Floats, dispersion: float, penalty: Penalty) -> Floats:
    x, singles = _columns()
    penalties = np.repeat([0, penalty.levels, penalty.pairs], [1, singles - 1, len(x) - singles])
    kept = np.isfinite(penalties)
    scaled = penalties[kept] * dispersion / total.sum()
    start = np.zeros(len(scaled))
    theta = fit_logs(x[kept], total / total.sum(), weight / weight.sum(), start, scaled)
    return np.asarray(total.sum() / weight.sum() * np.exp(theta @ x[kept]))


def ridge(portfolio: Portfolio, penalty: Penalty) -> Floats:
    """Return the penalised rates of the real factors' cells."""
    dispersion = portfolio.dispersion(portfolio.mean)
    return _rates(*portfolio.table(REAL), dispersion, penalty).reshape(shape_of(REAL))


def cross_validated(portfolio: Portfolio) -> Penalty:
    """Return the penalty on levels with the least deviance on folds left out."""
    cells = int(np.prod(shape_of(REAL)))
    totals, weights = (x.reshape(len(x), cells, -1).sum(axis=2) for x in portfolio.folds())
    dispersion = portfolio.dispersion(portfolio.mean)

    def loss(penalty: Penalty) -> float:
        found = 0.0
        for total, weight in zip(totals, weights, strict=True):
            rates = _rates(totals.sum(0) - total, weights.sum(0) - weight, dispersion, penalty)
            found += weight @ rates - total @ np.log(rates)
        return found

    return min(map(Penalty, PENALTIES), key=loss)


def tune_ridge(scenario: Scenario, pilots: Sequence[Portfolio]) -> tuple[Penalty, Penalty]:
    """Return the penalties with the least true error on the pilots: without pairs, and with."""

    def error(penalty: Penalty) -> float:
        return sum(pricing_error(scenario, p.floored(ridge(p, penalty))) for p in pilots)

    both = (Penalty(*penalties) for penalties in product(PENALTIES, PAIR_PENALTIES))
    return min(map(Penalty, PENALTIES), key=error), min(both, key=error)
