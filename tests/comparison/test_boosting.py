from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor

from tariffbook.comparison.boosting import Setting, boost, learning_curves, tune, tune_fully
from tariffbook.comparison.experiment import portfolios
from tariffbook.comparison.glms import Models, main_effects
from tariffbook.comparison.scenarios import REAL, Scenario, pricing_error


def test_boosting_the_cells_is_boosting_the_policies(portfolio, policies):
    model = HistGradientBoostingRegressor(
        loss="poisson",
        learning_rate=0.3,
        max_iter=15,
        max_depth=2,
        l2_regularization=50 * portfolio.dispersion(portfolio.mean),
        min_samples_leaf=1,
        early_stopping=False,
    ).fit(policies[list(REAL)], policies["amount"])
    rates = boost(portfolio, Setting(2, 15, 0.3)).squeeze()
    ours = rates[tuple(policies[factor] for factor in REAL)]
    np.testing.assert_allclose(ours, model.predict(policies[list(REAL)]), rtol=1e-4)


def test_trees_of_depth_one_end_at_marginal_totals(portfolio):
    glm = Models(portfolio).fit(main_effects(REAL)).rates
    np.testing.assert_allclose(boost(portfolio, Setting(1, 500, 1.0, 10)), glm, rtol=2e-3)


@pytest.mark.parametrize(("interacting", "depth"), [(False, 1), (True, 2)])
def test_tuning_takes_deeper_trees_only_for_interactions(interacting, depth):
    scenario = Scenario(100_000, False, interacting, False)
    pilots = portfolios(scenario, 2, seed=5, pilot=True)
    setting = tune(scenario, pilots)
    assert setting.depth == depth
    errors = [pricing_error(scenario, boost(pilot, setting)) for pilot in pilots]
    curve = learning_curves(scenario, pilots, setting).mean(axis=0)
    assert np.mean(errors) == pytest.approx(curve.min())


def test_full_tuning_grows_trees_until_more_bring_no_gain():
    scenario = Scenario(10_000, False, False, False)
    pilots = portfolios(scenario, 1, seed=5, pilot=True)
    setting = tune_fully(scenario, pilots)
    (curve,) = learning_curves(scenario, pilots, replace(setting, trees=3 * setting.trees))
    assert curve[setting.trees - 1] < 1.002 * curve.min()
