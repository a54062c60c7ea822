"""The group lasso for a multiplicative tariff, with its penalty chosen by cross-validation.

It minimises Δ / 2Y + κ Σ √(levels − 1) × spread, where Δ is the Poisson deviance, Y the total
amount, and a factor's spread the standard deviation of its log relativities over the policies.
scikit-learn has no lasso for groups or for Poisson totals.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from tariffbook._core.arrays import Floats
from tariffbook.comparison.scenarios import (
    CANDIDATES,
    FOLDS,
    SHAPE,
    SHARES,
    DrawnPortfolio,
    codes_of,
)
from tariffbook.experience.grouping import sum_by

# The penalties tried, in units of √(φ / Y). At 1, a lone idle factor is on the verge of entering.
PENALTIES = (4.0, 2.8, 2.0, 1.4, 1.0, 0.7, 0.5, 0.3, 0.15, 0.0)
# The one-standard-error rule takes a heavier penalty the more data it has, so it needs more room.
WIDE_PENALTIES = (64.0, 45.0, 32.0, 22.0, 16.0, 11.0, 8.0, 5.6, *PENALTIES)

# A rate is a product, so sums over cells are products of matrices: the first half of the factors
# down the side, and the second half along the top.
_HALVES = CANDIDATES[: len(CANDIDATES) // 2], CANDIDATES[len(CANDIDATES) // 2 :]
_FREE = np.array(SHAPE) - 1
_MEMBER = np.eye(len(SHAPE)).repeat(_FREE, axis=0)


@dataclass(frozen=True)
class LassoPath:
    """The lasso at each penalty, from the largest down.

    `spreads` has a column for each candidate. `losses` has a row for each fold: the deviance on
    that fold's policies of the lasso fitted to the others.
    """

    penalties: Floats
    spreads: Floats
    losses: Floats
    _down: Floats
    _across: Floats

    @property
    def best(self) -> int:
        """The place of the penalty with the least cross-validated deviance."""
        return int(np.argmax(self.excess()[0] <= 0))

    @property
    def standard_error(self) -> float:
        """The standard error of the least cross-validated deviance, from the folds' scatter."""
        return float(self.losses[:, self.best].std(ddof=1) * np.sqrt(len(self.losses)))

    @property
    def one_standard_error(self) -> int:
        """The place of the largest penalty within that error of the best: glmnet's lambda.1se."""
        return int(np.argmax(self.excess()[0] <= self.standard_error))

    @property
    def cautious(self) -> int:
        """As `one_standard_error`, but with the far smaller error of the paired difference."""
        excess, error = self.excess()
        return int(np.argmax(excess <= error))

    def excess(self) -> tuple[Floats, Floats]:
        """Return each penalty's cross-validated deviance above the least, and its paired error."""
        gaps = self.losses - self.losses[:, [self.losses.sum(axis=0).argmin()]]
        # Penalties that all give a flat rate must tie exactly.
        gaps[np.abs(gaps) < 1e-12 * np.abs(self.losses)] = 0.0
        return gaps.sum(axis=0), gaps.std(axis=0, ddof=1) * np.sqrt(len(gaps))

    def selected(self, place: int) -> tuple[str, ...]:
        """Return the candidates whose relativities are not all 1."""
        return tuple(name for name, s in zip(CANDIDATES, self.spreads[place], strict=True) if s)

    def rates(self, place: int) -> Floats:
        """Return the shrunken rate of every cell."""
        return np.outer(self._down[place], self._across[place]).reshape(SHAPE)


@cache
def _contrasts() -> tuple[Floats, Floats]:
    """Return each half's columns, scaled so that a factor's spread is its coefficients' length."""
    halves = []
    for half in _HALVES:
        columns = []
        for name, codes in codes_of(half).items():
            shares = np.array(SHARES[name])
            centred = (np.eye(len(shares)) - shares)[:, 1:]
            root = np.linalg.cholesky(centred.T * shares @ centred)
            columns.append((centred @ np.linalg.inv(root).T)[codes])
        halves.append(np.hstack(columns))
    down, across = np.split(block_diag(*halves), [len(halves[0])])
    return down, across


def _curvature(table: Floats) -> float:
    """Return the largest variance of a unit combination of the columns, weighted by `table`."""
    down, across = _contrasts()
    table = table / table.sum()
    mixed = down.T @ table @ across
    products = down.T * table.sum(1) @ down + across.T * table.sum(0) @ across + mixed + mixed.T
    return float(np.linalg.eigvalsh(products)[-1])


def _descend(total: Floats, weight: Floats, penalties: Floats) -> Floats:
    """Return the coefficients for every sample and penalty, by accelerated proximal descent."""
    down, across = _contrasts()
    observed = (total.sum(2) @ down + total.sum(1) @ across) / total.sum((1, 2))[:, None]
    # The fitted totals lie between the exposures and the observed totals.
    step = 1 / np.array([max(map(_curvature, pair)) for pair in zip(total, weight, strict=True)])
    step = step[:, None, None]
    threshold = step * penalties[:, None] * np.sqrt(_FREE)
    turned = np.ascontiguousarray(weight.transpose(0, 2, 1))
    theta = ahead = np.zeros((len(total), len(penalties), down.shape[1]))
    for _ in range(2000):
        left, right = np.exp(ahead @ down.T), np.exp(ahead @ across.T)
        rows, columns = left * (right @ turned), right * (left @ weight)
        fitted = (rows @ down + columns @ across) / columns.sum(2, keepdims=True)
        moved = ahead + step * (observed[:, None] - fitted)
        lengths = np.sqrt(moved**2 @ _MEMBER) + 1e-300
        moved *= (np.maximum(lengths - threshold, 0.0) / lengths) @ _MEMBER.T
        if np.abs(moved - ahead).max() < 5e-5:
            return np.asarray(moved)
        theta, ahead = moved, moved + 0.45 * (moved - theta)
    raise ArithmeticError("The lasso did not converge on a simulated portfolio.")


def lasso_path(portfolio: DrawnPortfolio, *, penalties: tuple[float, ...] = PENALTIES) -> LassoPath:
    """Fit the lasso at each penalty, to the whole portfolio and with each fold left out."""
    down, across = _contrasts()
    held_total, held_weight = (x.reshape(-1, len(down), len(across)) for x in portfolio.folds())
    total, weight = (np.concatenate([x.sum(0) - x, [x.sum(0)]]) for x in (held_total, held_weight))
    unit = np.sqrt(portfolio.dispersion(portfolio.mean) / portfolio.totals.sum())
    theta = _descend(total, weight, unit * np.array(penalties))

    left, right = np.exp(theta @ down.T), np.exp(theta @ across.T)
    # The base rate is not penalised, so each fit collects its own sample's total.
    left *= (total.sum((1, 2))[:, None] / (left @ weight * right).sum(2))[..., None]
    losses = (left[:-1] @ held_weight * right[:-1]).sum(2)
    losses -= (np.log(left[:-1]) * held_total.sum(2)[:, None]).sum(2)
    losses -= (np.log(right[:-1]) * held_total.sum(1)[:, None]).sum(2)
    # The saturated model's part ranks no penalty, but it does belong to the scatter between folds.
    saturated = portfolio.amount * (np.log(portfolio.amount) - 1)
    losses += sum_by(portfolio.claimants % FOLDS, saturated, FOLDS)[:, None]
    spreads = np.sqrt(theta[-1] ** 2 @ _MEMBER)
    return LassoPath(np.array(penalties), spreads, 2 * losses, left[-1], right[-1])
