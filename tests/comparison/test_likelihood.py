import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from tariffbook import fit_tariff
from tariffbook.comparison.experiment import PAIRS
from tariffbook.comparison.glms import Models, main_effects
from tariffbook.comparison.scenarios import CANDIDATES, REAL, SHAPE, Scenario, draw_portfolio


def test_main_effects_are_the_tariff_of_marginal_totals(portfolio):
    factors = ("age", "use", "weight")
    rates = np.broadcast_to(Models(portfolio).fit(main_effects(factors)).rates, SHAPE).ravel()
    tariff = fit_tariff(portfolio.experience.collapse(factors))
    expected = tariff.rate_cells(portfolio.experience)
    np.testing.assert_allclose(rates[portfolio.policies > 0], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("term", "formula"), [(("area",), "C(area)"), (("age", "use"), "C(age):C(use)")]
)
def test_the_test_on_cells_is_that_of_statsmodels_on_policies(portfolio, policies, term, formula):
    small, large = (
        smf.glm(f"amount ~ C(age) + C(use){more}", policies, family=sm.families.Poisson()).fit()
        for more in ("", f" + {formula}")
    )
    fall, df = small.deviance - large.deviance, large.df_model - small.df_model
    ours = Models(portfolio).log_p(main_effects(("age", "use")), term, 9000)
    assert ours == pytest.approx(stats.chi2.logsf(fall / 9000, df), rel=1e-5)


def test_with_ample_data_the_search_finds_the_planted_terms():
    models = Models(draw_portfolio(Scenario(1_000_000, True, True, False), seed=3))
    found = models.stepwise(PAIRS, given=main_effects(REAL), level=1e-4)
    assert found - main_effects(REAL) == {("age", "power"), ("age", "use")}
    models = Models(draw_portfolio(Scenario(1_000_000, True, False, False), seed=3))
    assert models.stepwise(main_effects(CANDIDATES), level=1e-4) == main_effects(REAL)


def test_a_shadow_that_is_already_in_leaves_when_its_variable_enters():
    models = Models(draw_portfolio(Scenario(100_000, True, False, False), seed=3))
    terms, shadow = main_effects(CANDIDATES), main_effects(("licence",))
    assert models.log_p(shadow, ("licence",), 1000) < -50
    assert ("licence",) not in models.stepwise(terms, given=shadow, level=1e-3)


def test_a_pair_of_levels_without_claims_gets_a_rate_near_zero():
    portfolio = draw_portfolio(Scenario(300, True, True, True), seed=1)
    total, weight = portfolio.table(("age", "power"))
    assert ((total == 0) & (weight > 0)).any()
    fit = Models(portfolio).fit(main_effects(("age", "power")) | {("age", "power")})
    np.testing.assert_allclose(fit.rates.ravel() * weight, total, atol=1e-5 * total.sum())
