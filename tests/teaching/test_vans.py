import numpy as np
from scipy import stats

from tariffbook._core.draws import lognormal, poisson
from tariffbook.teaching import van_claims, van_policies


def test_the_draws_are_scipys_quantiles():
    uniform, means = np.linspace(0.001, 0.999, 500), np.linspace(3, 0.01, 500)
    assert poisson(uniform, means).tolist() == stats.poisson.ppf(uniform, means).tolist()
    law = stats.lognorm(0.9, scale=np.exp(-0.405))
    assert np.allclose(lognormal(uniform, 0.9), law.ppf(uniform))
    assert np.isclose(law.mean(), 1)


def test_the_claims_add_up_to_their_policies_and_follow_the_truth():
    vans = van_policies(truth=True).set_index("policy")
    sums = van_claims().groupby("policy")["amount"].agg(claims="size", amount="sum")
    assert (vans.loc[vans["claims"] > 0, ["claims", "amount"]] == sums).all(axis=None)
    vans["expected"] = vans["true_frequency"] * vans["exposure"]
    cells = vans.groupby(["age_band", "size"])[["claims", "expected"]].sum()
    assert ((cells["claims"] - cells["expected"]).abs() < 4 * cells["expected"] ** 0.5).all()


def test_a_students_changes_do_not_reach_the_next_exercise():
    mine = van_policies()
    mine["claims"] = 0
    assert van_policies()["claims"].sum() > 0
