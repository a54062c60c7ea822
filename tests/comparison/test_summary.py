import numpy as np
import pandas as pd
import pytest

from tariffbook.comparison.record import beats, lead, paired, summarise


@pytest.fixture
def records():
    return pd.DataFrame(
        {
            "size": [1, 1, 2, 2] * 2,
            "replicate": [0, 1] * 4,
            "method": ["old"] * 4 + ["new"] * 4,
            "error": [10.0, 16, 100, 108, 9, 13, 100, 101],
        }
    ).assign(correlated=False, interacting=False, heavy=False)


def test_differences_pair_by_portfolio_in_any_order_of_rows(records):
    shuffled = records.sample(frac=1, random_state=1)
    assert paired(shuffled, "new").sort_index().tolist() == [1, 3, 0, 7, 0, 0, 0, 0]


def test_the_error_of_a_pooled_mean_ignores_the_gap_between_scenarios(records):
    apart = summarise(records, "error", ["size"]).loc["old"]
    np.testing.assert_allclose(apart, [[13, 3], [104, 4]])
    np.testing.assert_allclose(summarise(records, "error", []).loc["old"], [58.5, 5 / 2])


def test_a_lead_counts_only_the_portfolios_that_both_methods_met(records):
    # The old method is 1 and 3 behind at size 1, and the new one never met size 2.
    met = records.query("size == 1 or method == 'old'")
    np.testing.assert_allclose(lead(met, "new", "old"), [2, 1])


@pytest.mark.parametrize(("old", "sure"), [([11, 16], False), ([11.9, 16], True)])
def test_a_ranking_needs_four_monte_carlo_errors(records, old, sure):
    # Leads of 1 and 3 are two errors from zero, and leads of 1.9 and 3 are over four.
    small = records.query("size == 1").assign(error=[*old, 10, 13])
    assert beats(small, "new", "old") == sure
    assert not beats(small, "old", "new")
