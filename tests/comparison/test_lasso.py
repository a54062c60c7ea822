import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mean_poisson_deviance

from tariffbook.comparison.glms import Models, main_effects
from tariffbook.comparison.lasso import LassoPath, lasso_path
from tariffbook.comparison.scenarios import CANDIDATES, FOLDS, SHAPE, SHARES, DrawnPortfolio, margin


@pytest.fixture(scope="module")
def path(portfolio):
    return lasso_path(portfolio, penalties=(50.0, 2.0, 1.0, 0.4, 0.0))


def test_the_path_runs_from_a_flat_rate_to_the_glm(portfolio, path):
    assert path.selected(0) == () and path.selected(-1) == CANDIDATES
    np.testing.assert_allclose(path.rates(0), portfolio.mean)
    glm = Models(portfolio).fit(main_effects(CANDIDATES)).rates
    np.testing.assert_allclose(path.rates(-1), glm, rtol=3e-3)


@given(st.integers(1, 3), st.sampled_from(CANDIDATES), st.integers(0, 999))
def test_no_change_of_relativities_lowers_the_stated_criterion(portfolio, path, place, name, seed):
    total, weight = portfolio.totals.reshape(SHAPE), portfolio.policies.reshape(SHAPE)
    unit = np.sqrt(portfolio.dispersion(portfolio.mean) / total.sum())

    def criterion(rates):
        logs, fee = np.log(rates), 0.0
        for factor, shares in SHARES.items():
            own = margin(logs, (factor,)).ravel() * len(shares) / logs.size
            fee += np.sqrt((len(shares) - 1) * np.cov(own, aweights=shares, ddof=0))
        misfit = (weight * rates - total * logs).sum() / total.sum()
        return misfit + path.penalties[place] * unit * fee

    rates = path.rates(place)
    nudge = np.random.default_rng(seed).normal(0, 0.003, margin(rates, (name,)).shape)
    nudged = rates * np.exp(nudge)
    nudged *= total.sum() / (weight * nudged).sum()
    assert criterion(nudged) > criterion(rates) - 1e-8


def test_a_fold_is_scored_by_a_fit_that_never_saw_it(portfolio, policies, path):
    _, weights = portfolio.folds()
    kept = portfolio.claimants % FOLDS != 2
    rest = DrawnPortfolio(
        portfolio.policies - weights[2],
        portfolio.claimants[kept],
        portfolio.cell[kept],
        portfolio.amount[kept],
        portfolio.claims[kept],
    )
    rates = Models(rest).fit(main_effects(CANDIDATES)).rates.ravel()
    held = policies[2::FOLDS]
    charged = rates.reshape(SHAPE)[tuple(held[name] for name in CANDIDATES)]
    loss = len(held) * mean_poisson_deviance(held["amount"], charged)
    assert path.losses[2, -1] == pytest.approx(loss, abs=0.02 * portfolio.dispersion(100))


def test_the_cautious_penalty_is_the_largest_within_one_paired_error():
    # Against the third penalty: the first is 8 ± 0 worse, and the second 2 ± 4.
    losses = np.array([[14.0, 13, 10, 11], [104, 99, 100, 101]])
    path = LassoPath(np.arange(4.0), np.zeros(0), losses, np.zeros(0), np.zeros(0))
    assert (path.best, path.cautious) == (2, 1)
    np.testing.assert_allclose(path.excess(), [[8, 2, 0, 2], [0, 4, 0, 0]])


def test_the_one_standard_error_rule_uses_the_scatter_of_the_folds_themselves():
    # The best penalty has 10 and 16, so its sum has the error 6. The others are 7, 5 and 0 worse.
    losses = np.array([[13.5, 12.5, 10], [19.5, 18.5, 16]])
    path = LassoPath(np.arange(3.0), np.zeros(0), losses, np.zeros(0), np.zeros(0))
    assert path.standard_error == pytest.approx(6)
    assert (path.best, path.one_standard_error, path.cautious) == (2, 1, 2)
