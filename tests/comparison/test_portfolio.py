import numpy as np
import pytest
from scipy import stats

from tariffbook import Experience
from tariffbook.comparison.scenarios import (
    CANDIDATES,
    FOLDS,
    REAL,
    Scenario,
    draw_portfolio,
    margin,
)


def test_the_cells_are_those_of_the_listed_policies(portfolio, policies):
    ours, listed = (
        portfolio.experience,
        Experience.from_frame(policies, CANDIDATES, amount="amount"),
    )
    assert ours.levels == listed.levels and ours.sums.keys() == listed.sums.keys()
    for factor in CANDIDATES:
        assert np.array_equal(ours.codes[factor], listed.codes[factor])
    for name, sums in listed.sums.items():
        np.testing.assert_allclose(ours.sums[name], sums)


def test_a_table_is_a_group_by(portfolio, policies):
    grouped = policies.groupby(["age", "parking"])["amount"]
    np.testing.assert_allclose(portfolio.table(("age", "parking")), [grouped.sum(), grouped.size()])


def test_a_fold_holds_every_fifth_policy(portfolio, policies):
    totals, weights = portfolio.folds()
    cell = np.arange(len(portfolio.policies)).repeat(portfolio.policies.astype(int))
    for fold in range(FOLDS):
        own, amount = cell[fold::FOLDS], policies["amount"][fold::FOLDS]
        assert np.array_equal(weights[fold], np.bincount(own, minlength=weights.shape[1]))
        np.testing.assert_allclose(totals[fold], np.bincount(own, amount, weights.shape[1]))


def test_each_policy_has_poisson_claims_at_its_true_rate():
    scenario = Scenario(400_000, True, True, False)
    portfolio = draw_portfolio(scenario, seed=2)
    total, weight = portfolio.table(REAL)
    frequency = scenario.rates.ravel() / 1000
    for counts, means in [
        (total / 1000, weight * frequency),
        (weight, 400_000 * margin(scenario.shares, REAL).ravel()),
        (
            np.bincount((portfolio.amount / 1000).astype(int))[1:4],
            stats.poisson.pmf([[1], [2], [3]], frequency) @ weight,
        ),
    ]:
        assert stats.chi2.sf(((counts - means) ** 2 / means).sum(), len(means)) > 0.001
    assert portfolio.dispersion(scenario.rates) == pytest.approx(1000, rel=0.02)


def test_the_heavy_tail_is_lognormal_with_mean_1000_and_tenfold_noise():
    amounts = draw_portfolio(Scenario(1_000_000, False, False, True), seed=2).amount
    assert amounts.sum() / 100_000 == pytest.approx(1000, rel=0.04)
    assert (amounts**2).sum() / amounts.sum() == pytest.approx(10_000, rel=0.3)


def test_counting_keeps_the_total_and_gives_every_claim_one_size(portfolio):
    counted = portfolio.counted
    assert counted.amount.sum() == pytest.approx(portfolio.amount.sum())
    assert np.ptp(counted.amount / portfolio.claims) < 1e-9
    plain = draw_portfolio(Scenario(20_000, True, True, False), seed=1)
    assert np.array_equal(plain.claims, plain.amount / 1000) and plain.claims.max() > 1
