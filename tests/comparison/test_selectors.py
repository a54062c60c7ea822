import pandas as pd
import pytest

from tariffbook import Experience
from tariffbook.comparison.experiment import cross_products, selections
from tariffbook.comparison.glms import Models
from tariffbook.comparison.scenarios import CANDIDATES
from tariffbook.selection import CrossProducts, select_by_chi_square, select_by_regression


def test_the_regression_on_cells_has_the_tests_of_the_policies(portfolio, policies):
    ours = cross_products(portfolio)
    listed = CrossProducts.from_frame(policies, CANDIDATES, amount="amount")
    pd.testing.assert_frame_equal(ours.coefficients(CANDIDATES), listed.coefficients(CANDIDATES))
    assert ours.partial_f("area", given=["age"]).p == pytest.approx(
        listed.partial_f("area", given=["age"]).p
    )


def test_the_old_methods_choose_what_a_user_of_the_package_would_get(portfolio, policies):
    found = selections(Models(portfolio))
    experience = Experience.from_frame(policies, CANDIDATES, amount="amount")
    by_influence = select_by_chi_square(experience, fractile=0.95, shortcut=True)
    assert found["Pitkänen"][0] == by_influence.selected != ()
    assert (
        found["Lemaire"][0] == select_by_regression(policies, CANDIDATES, amount="amount").selected
    )


def test_each_tariff_varies_with_the_selected_factors_and_no_others(portfolio):
    for selected, rates in selections(Models(portfolio)).values():
        varying = {f for axis, f in enumerate(CANDIDATES) if rates.std(axis=axis).max() > 1e-9}
        assert varying == set(selected)
