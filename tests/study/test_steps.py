"""The steps of a study, one at a time."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffbook.study import simulate_portfolio
from tariffbook.study.evaluate.challengers import pooled
from tariffbook.study.prepare.names import hints_of
from tariffbook.study.propose.evidence import ProfileLikelihood, best_penalty, trust
from tariffbook.study.propose.layouts import best_runs, clear_runs
from tariffbook.study.propose.shortlist import fine_cuts
from tariffbook.study.rows import Rows
from tariffbook.study.screen.candidates import judge_columns
from tariffbook.study.screen.cap import capped_and_loaded, set_cap
from tariffbook.study.split import in_standard_order, split_rows


def rows_of(frame, summed=False):
    roles = [role for role in ("exposure", "claims", "amount") if role in frame]
    measures = {role: frame[role].to_numpy(dtype=float) for role in roles}
    hints = {name: hints_of(name) for name in frame}
    return Rows(frame.drop(columns=roles), measures, {r: r for r in roles}, summed, hints=hints)


def test_the_simulated_claims_follow_the_truth():
    portfolio = simulate_portfolio(200_000, seed=5, vary_effects=True)
    policies = portfolio.policies
    for total, rate in (("claims", "frequency"), ("amount", "pure-premium")):
        miss = policies[total] - portfolio.truth[rate] * policies["exposure"]
        by_region = miss.groupby(policies["region"])
        assert (
            by_region.sum().abs() < 4 * (miss**2).groupby(policies["region"]).sum() ** 0.5
        ).all()
    assert simulate_portfolio(10, seed=5, vary_effects=True).effects == portfolio.effects
    assert simulate_portfolio(10, seed=6, vary_effects=True).effects != portfolio.effects


def test_columns_are_left_out_for_the_right_reason(policies):
    claimed, place = policies["claims"] > 0, np.arange(len(policies))
    extra = {
        "average": (policies["amount"] / policies["claims"], "Leaks"),
        "big_loss": (policies["amount"] > 5000, "Leaks"),
        "cause": (np.where(claimed, np.where(place % 2, "theft", "crash"), ""), "Leaks"),
        "bonus_earned": (~claimed & (place % 2 == 0), "Leaks"),
        "reference": ([f"P-{number}" for number in place], "identifier"),
        "CustomerID": (place // 3, "identifier"),
        "start": (pd.Timestamp("2020-01-01") + pd.to_timedelta(place % 365, "D"), "date"),
        "days": ((policies["exposure"] * 365).round(), "exposure"),
        "area": (policies["region"].str.upper(), "Repeats 'region'"),
        "empty": (np.nan, "Constant"),
        "sum_insured": (np.random.default_rng(1).integers(5_000, 60_000, len(place)), "A number"),
        "prior_claims": (np.roll(policies["claims"], 1), "levels"),
    }
    rows = rows_of(policies.assign(**{name: values for name, (values, _) in extra.items()}))
    reasons = {column.name: column.reason for column in judge_columns(rows, list(rows.frame))}
    expected = {name: words for name, (_, words) in extra.items()}
    expected |= {"policy_id": "identifier", "year": "--period", "premium": "--current-premium"}
    assert {name: reasons[name] for name in expected if expected[name] not in reasons[name]} == {}


def test_dealing_the_claims_of_cells_gives_independent_parts():
    rng = np.random.default_rng(2)
    claims = rng.poisson(20, 4_000)
    cells = pd.DataFrame({"exposure": 100, "claims": claims, "amount": rng.gamma(0.5 * claims)})
    split = split_rows(rows_of(cells, summed=True), None, seed=1)
    parts = split.training, split.validation, split.test
    for role in ("claims", "amount"):
        values = np.array([part.measures[role] for part in parts])
        np.testing.assert_allclose(values.sum(axis=0), cells[role])
        assert abs(np.corrcoef(values)[0, 2]) < 3 / np.sqrt(len(cells))
    assert split.test.claims.var() == pytest.approx(4, rel=0.1)


def test_the_split_ignores_how_the_columns_are_held(policies):
    def test_ids(frame, seed=0):
        split = split_rows(in_standard_order(rows_of(frame)), None, seed)
        return set(split.test.frame.index)

    as_text = policies.astype({"driver_age": str, "region": "category"}).iloc[::-1, ::-1]
    assert test_ids(as_text) == test_ids(policies) != test_ids(policies, seed=1)


def test_a_policy_keeps_its_part_when_others_go(policies):
    def test_ids(frame):
        return set(split_rows(in_standard_order(rows_of(frame)), None, 0).test.frame.index)

    fewer = policies.sample(frac=0.9, random_state=0)
    changed = (test_ids(policies) & set(fewer.index)) ^ test_ids(fewer)
    assert len(changed) < 0.01 * len(fewer)  # a fresh draw would change 32%


def test_fine_cuts_are_round_or_fall_at_every_value():
    cuts = fine_cuts(np.arange(1, 1001) * np.pi, np.ones(1000))
    assert len(cuts) == 47
    assert all(cut % 10 == 0 for cut in cuts)
    assert fine_cuts(np.array([0, 0, 2.5, np.nan, 7]), np.ones(5)) == (2.5, 7)


def test_the_challengers_pool_thin_classes():
    claims = np.array([50.0, 2, 9, 70, 1])
    assert pooled(claims, in_order=5).tolist() == [0, 1, 1, 2, 2]
    assert pooled(claims, in_order=0).tolist() == [0, 1, 1, 2, 1]


def test_the_evidence_is_twice_the_log_of_the_bayes_factor():
    # One estimate of 0.3 with a standard error of 0.05: the likeliest prior variance is
    # 0.3² - 0.05², a credibility of 1 / 0.0875, and the evidence is z² - 1 - log z².
    profile = ProfileLikelihood("frequency", np.array([120.0]), np.array([[400.0]]), 1.0)
    penalty, evidence = best_penalty(profile, 0)
    assert evidence == pytest.approx(36 - 1 - np.log(36), abs=0.02)
    assert 120 / (400 + penalty.credibility) == pytest.approx(
        trust("frequency", evidence) * 120 / (400 + 1 / 0.0875), rel=0.01
    )


@pytest.mark.parametrize(("dip", "signs"), [(0.05, [1]), (0.6, [1, -1, 1])])
def test_only_a_clear_dip_stays(dip, signs):
    logs = np.array([0, 0.5, 1, 1 - dip, 1.5, 2])
    assert [run.sign for run in clear_runs(logs, 0.01 * np.eye(6))] == signs


def test_capping_by_hand():
    frame = pd.DataFrame({"exposure": 1, "claims": [1, 1, 2, 1], "amount": [100, 900, 700, -100]})
    cap = set_cap(rows_of(frame), 300)
    assert (cap.rows, cap.share, cap.loading) == (2, pytest.approx(700 / 1700), 1.6)
    assert capped_and_loaded(rows_of(frame), cap).total.tolist() == pytest.approx(
        [160, 480, 960, 0]
    )


@given(st.integers(1, 7), st.integers(0, 1000), st.floats(0, 2))
def test_the_best_runs_are_those_of_an_exhaustive_search(size, seed, price):
    cost = np.random.default_rng(seed).uniform(0, 3, (size + 1, size + 1))
    every = (cuts for count in range(size) for cuts in combinations(range(1, size), count))
    least = min(sum(cost[run] + price for run in pairwise((0, *cuts, size))) for cuts in every)
    runs = best_runs(cost, price)
    assert [place for run in runs for place in run] == list(range(size))
    assert sum(cost[run.start, run.stop] + price for run in runs) == pytest.approx(least)
