from math import log
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tariffbook import DataWarning, Experience, InputError, fit_tariff
from tariffbook.course.marking import accuracy, mark
from tariffbook.course.practice import CaseStudy


def fitted(rows, factors, target="pure-premium", **options):
    measures = {"exposure": "exposure", "claims": "claims", "amount": "amount"}
    return fit_tariff(Experience.from_frame(rows, factors, **measures, **options), target)


def test_the_three_figures_agree_with_a_hand_calculation():
    policies = pd.DataFrame({"exposure": [3.0, 1.0], "amount": [0, 600]})
    truth = pd.DataFrame({"pure-premium": [100.0, 300.0]})
    two = SimpleNamespace(portfolio=SimpleNamespace(policies=policies, truth=truth))
    found = accuracy(two, "pure-premium", np.array([120.0, 200.0]))
    half_deviance = 300 * log(100 / 120) + 300 * log(300 / 200) + (560 - 600)
    of_flat_rate = 300 * log(100 / 150) + 300 * log(300 / 150)
    assert found.score == pytest.approx(100 * (1 - half_deviance / of_flat_rate))
    assert found.mispricing == pytest.approx((3 * 20 + 100) / 600)
    assert found.level == pytest.approx(560 / 600)


def test_following_the_luck_lowers_the_score_and_a_zero_rate_still_gets_one(case):
    policies = case.portfolio.policies
    banded = mark(case, fitted(policies, ["power"], bands={"power": [60, 80, 100, 130]}))
    with pytest.warns(DataWarning):
        raw = mark(case, fitted(policies, ["power"]))
    assert -np.inf < raw.accuracy.score < banded.accuracy.score
    assert "under 1% of the flat rate" in raw.notes[-1]


def test_a_flat_rate_scores_nothing_and_undercharges_the_young_most(case):
    found = mark(case, fitted(case.portfolio.policies, []))
    assert found.accuracy.score == pytest.approx(0, abs=1e-9)
    assert found.missed == case.drivers["pure-premium"]
    ages = found.groups[found.groups["column"] == "driver_age"].set_index("group")
    assert ages["charged_to_true"].idxmin() == "under 25"


def test_a_tariff_from_another_seed_is_pointed_out(case):
    (note,) = mark(case, fitted(CaseStudy(1).portfolio.policies, ["region"])).notes
    assert "another --seed" in note


def test_a_level_that_the_tariff_never_met_is_rated_and_named(case):
    found = mark(case, fitted(case.portfolio.policies.query("region != 'Lakes'"), ["region"]))
    assert "Lakes" in found.notes[0]


@pytest.mark.parametrize(
    ("factor", "target", "cause"),
    [
        ("year", "pure-premium", "cannot quote"),
        ("at_fault", "pure-premium", "cannot quote"),
        ("regions", "pure-premium", "Did you mean 'region'"),
        ("region", "severity", "--target pure-premium"),
    ],
)
def test_a_tariff_that_could_not_quote_is_refused(case, factor, target, cause):
    rows = case.portfolio.policies.head(3_000).assign(regions=lambda rows: rows["region"])
    with pytest.raises(InputError, match=cause):
        mark(case, fitted(rows, [factor], target))
