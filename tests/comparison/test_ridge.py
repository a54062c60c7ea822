import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import PoissonRegressor

from tariffbook.comparison.experiment import portfolios
from tariffbook.comparison.glms import RidgePenalty, cross_validated, ridge, tune_ridge
from tariffbook.comparison.scenarios import REAL, Scenario


@pytest.mark.parametrize("pairs", [np.inf, 80.0])
def test_the_ridge_on_cells_is_scikit_learns_on_policies(portfolio, policies, pairs):
    levels = policies[list(REAL)].astype(str)
    both = {u + v: levels[u] + levels[v] for i, u in enumerate(REAL) for v in REAL[:i]}
    # A column shortened by a factor has its penalty raised by that factor squared.
    x = np.hstack(
        [pd.get_dummies(levels), pd.get_dummies(pd.DataFrame(both)) * (20 / pairs) ** 0.5]
    )
    alpha = 20 * portfolio.dispersion(portfolio.mean) / len(policies)
    model = PoissonRegressor(alpha=alpha, solver="newton-cholesky", tol=1e-9)
    theirs = model.fit(x.astype(float), policies["amount"]).predict(x.astype(float))
    rates = ridge(portfolio, RidgePenalty(20, pairs)).squeeze()
    np.testing.assert_allclose(rates[tuple(policies[f] for f in REAL)], theirs, rtol=1e-5)


def test_the_pilots_free_the_pairs_only_where_factors_interact():
    crossed, plain = (Scenario(100_000, False, flag, False) for flag in (True, False))
    assert tune_ridge(crossed, portfolios(crossed, 2, seed=5))[1].pairs < 500
    assert tune_ridge(plain, portfolios(plain, 2, seed=5))[1].pairs > 2000


def test_cross_validation_shrinks_to_a_flat_rate_when_there_is_nothing_to_find():
    (real,) = portfolios(Scenario(100_000, False, False, False), 1, seed=5)
    # Claimants drawn without regard to their cells.
    claimants = np.sort(np.random.default_rng(0).choice(int(real.policies.sum()), 9000, False))
    cell = np.searchsorted(real.policies.cumsum(), claimants, side="right")
    null = type(real)(real.policies, claimants, cell, np.ones(9000), np.ones(9000))
    assert cross_validated(real).levels <= 128 < cross_validated(null).levels
