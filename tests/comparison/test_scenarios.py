import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffbook.comparison.scenarios import (
    CANDIDATES,
    REAL,
    SCENARIOS,
    SHAPE,
    SHARES,
    Scenario,
    margin,
    pricing_error,
    shape_of,
)
from tariffbook.validation import deviance_gain


@pytest.mark.parametrize("scenario", SCENARIOS[:8:2])
def test_scenarios_share_their_one_way_shares_and_mean_premium(scenario):
    for factor, shares in SHARES.items():
        assert margin(scenario.shares, (factor,)).ravel() == pytest.approx(shares)
    assert (scenario.shares * scenario.rates).sum() == pytest.approx(100)
    assert scenario.rates.shape == shape_of(REAL)


@pytest.mark.parametrize("on", [False, True])
def test_correlation_and_interaction_are_there_only_when_asked_for(on):
    shares = margin(Scenario(1, on, False, False).shares, CANDIDATES[:2]).squeeze()
    rates = Scenario(1, False, on, False).rates.reshape(5, -1)
    assert (np.linalg.matrix_rank(shares, 1e-9) > 1) == on
    assert (np.linalg.matrix_rank(rates, 1e-9) > 1) == on


def test_a_uniform_overcharge_has_the_error_worked_by_hand():
    scenario = SCENARIOS[-1]
    assert pricing_error(scenario, scenario.rates) == pytest.approx(0, abs=1e-6)
    by_hand = np.sqrt(2 * (0.1 - np.log(1.1)))
    assert pricing_error(scenario, 1.1 * scenario.rates) == pytest.approx(by_hand)


@given(st.sets(st.sampled_from(CANDIDATES)), st.sampled_from(SCENARIOS), st.integers(0, 999))
def test_the_squared_error_is_the_deviance_lost_on_expected_claims(factors, scenario, seed):
    rates = np.random.default_rng(seed).uniform(50, 200, shape_of(tuple(factors)))
    weight, truth, ours = (
        np.broadcast_to(x, SHAPE).ravel() for x in (scenario.shares, scenario.rates, rates)
    )
    lost = deviance_gain(weight * truth, weight, truth, ours).value
    assert pricing_error(scenario, rates) ** 2 == pytest.approx(lost / 100)
