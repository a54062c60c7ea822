"""Each test of the protocol can go either way: it is run where we planted the truth."""

import numpy as np
import pandas as pd
import pytest

from tariffbook.papers.french_glms import VARIABLES
from tariffbook.papers.retests import france, franckx, lemaire, pitkanen, schmitter_straub, taylor
from tariffbook.papers.retests.outcome import Outcome, by_verdict, outcomes_frame


def verdicts(outcomes):
    return {outcome.finding: outcome.holds for outcome in outcomes}


@pytest.mark.parametrize(("factor", "holds"), [(1.0, False), (0.3, True)])
def test_a_dependence_of_size_on_number_is_found_only_where_planted(factor, holds):
    rng = np.random.default_rng(1)
    claims = pd.Series(np.repeat([0, 1, 2, 3], [100, 2000, 400, 150]))
    amount = rng.gamma(claims, 1000) * np.where(claims == 3, factor, 1)
    sizes = lemaire.sizes_by_number(claims, pd.Series(amount))
    assert sizes["claims"].tolist() == [2000, 800, 450]
    found = verdicts(lemaire.dependence_outcomes(sizes, amount[claims == 1]))
    assert found == {"L9": holds, "L10": holds}


def test_lemaires_findings_hold_in_a_portfolio_made_to_his_pattern():
    rng = np.random.default_rng(1)
    policies = pd.DataFrame(rng.normal(size=(5000, 7)), columns=lemaire.HIS_ORDER)
    policies["woman"] = policies["bonus-malus"] + rng.normal(size=5000)
    policies["use for work"] = policies["power"] + rng.normal(size=5000)

    def response(slopes):
        signal = policies[list(lemaire.HIS_ORDER)] @ np.array(slopes)
        return 100 + signal + rng.normal(size=5000)

    def judged(count):
        rows = policies.assign(nclaims=response(count), amount=response([3, 2, 0, 0, 0, 0, -1]))
        selections = (lemaire.select(rows, name) for name in ("nclaims", "amount"))
        return verdicts(lemaire.selection_outcomes(*selections))

    his = judged([7, 6, 5, -4, 3, 2, -1])
    assert [id for id, holds in his.items() if not holds] == []
    contrary = judged([1, -2, -3, -4, 5, -6, -7])
    assert [contrary[id] for id in ("L1", "L2", "L3", "L4", "L5")] == [False] * 5


@pytest.mark.parametrize(("one_shape", "holds"), [(True, True), (False, False)])
def test_taylors_bounds_fail_only_where_the_classes_differ_in_shape(one_shape, holds):
    rng = np.random.default_rng(1)
    age, other = rng.integers(4, size=(2, 30_000))
    claims = rng.poisson(0.3 * 1.3**age)
    shape = 1.0 if one_shape else np.where(other < 2, 0.3, 5.0)
    amount = rng.gamma(claims * shape, 1000 * 1.3 ** (age / 2) / shape)
    rows = {"age": age, "other": other, "exposure": 1.0, "claims": claims, "amount": amount}
    portfolio = taylor.ClaimsPortfolio("made", pd.DataFrame(rows), 500)
    found = verdicts(taylor.outcomes(portfolio, taylor.out_of_sample(portfolio)))
    assert (found["T1"], found["T2"], found["T3"]) == (True, holds, True)
    assert found["T5"] is holds


def test_the_noise_of_a_mean_claim_is_not_held_against_taylor():
    rng = np.random.default_rng(1)
    age, other = rng.integers(5, size=(2, 25_000))
    amount = rng.lognormal(0.1 * age, 2)
    rows = {"age": age, "other": other, "exposure": 1.0, "claims": 1, "amount": amount}
    outside = taylor.classes(taylor.ClaimsPortfolio("made", pd.DataFrame(rows), 1))["outside"]
    assert (outside > 0).any()
    assert (outside > 2).mean() <= 0.1


def test_dealing_a_cells_claims_into_folds_loses_none(real_data):
    portfolio = pitkanen.sweden(real_data("sweden_motor_1977.csv"))
    rated = pitkanen.out_of_sample(portfolio)
    assert rated["claims"].sum() == 113_171
    assert rated["exposure"].sum() == pytest.approx(2_383_170.08)


def made_panel(spread, wobble):
    rng = np.random.default_rng(1)
    levels = {"Usage": range(12), "VehType": [1], "VehPower": [1], "Year": range(1999, 2008)}
    panel = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    mean = 200 * spread ** (panel["Usage"] % 2) * rng.lognormal(0, wobble, len(panel))
    return panel.assign(Expo=1000.0, NbClaim=rng.poisson(mean))


@pytest.mark.parametrize(("spread", "holds"), [(1, False), (2, True)])
def test_a_subdivision_beats_none_only_where_the_classes_differ(spread, holds):
    rated, classes = schmitter_straub.later_years(made_panel(spread, 0), ["Usage"])
    found = verdicts(schmitter_straub.outcomes("use", rated))
    assert found == {"S1": holds, "S2": True, "S3": holds}
    assert (classes["unmerged"], classes["merged"]) == (12, spread)


def test_the_later_years_have_no_part_in_the_relativities():
    panel = made_panel(2, 0)
    changed = panel.assign(NbClaim=panel["NbClaim"].where(panel["Year"] <= 2004, 7))
    first, second = (schmitter_straub.later_years(p, ["Usage"])[0] for p in (panel, changed))
    for way in ("unmerged", "merged", "credibility"):
        assert np.ptp(first[way] / second[way]) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("wobble", "holds"), [(0, True), (0.1, False)])
def test_yearly_totals_are_poisson_unless_the_years_wobble(wobble, holds):
    totals = franckx.of_yearly_totals(franckx.yearly_totals(made_panel(2, wobble)))
    assert totals.df == 11 * 8
    assert verdicts(franckx.outcomes(totals, totals))["F2"] is holds


def test_pearsons_statistic_by_hand():
    # The means are 1, 2 and 0. The class without a claim says nothing.
    found = franckx.within_classes(pd.Series([0, 2, 1, 3, 0]), [pd.Series([1, 1, 2, 2, 3])])
    assert (found.statistic, found.df) == (3, 2)


def test_a_copy_must_agree_in_every_rating_variable():
    learning = pd.DataFrame([[1] * 9, [1] * 9, [2] * 9], columns=VARIABLES)
    test = pd.DataFrame([[2] * 9, [1] * 8 + [2], [1] * 9], columns=VARIABLES, index=[7, 5, 3])
    assert france.has_copy(test, learning).to_dict() == {7: True, 5: False, 3: True}


def test_outcomes_stand_in_the_order_of_the_protocol():
    shown = outcomes_frame([Outcome("L10", None, ""), Outcome("L3", False, "")])
    assert shown["Verdict"].tolist() == ["does not hold", "cannot tell"]


def test_a_weak_test_loses_its_verdict_and_the_first_stays_in_view():
    shown = outcomes_frame([Outcome("T2", True, "", "Belgium"), Outcome("T3", True, "", "Belgium")])
    assert shown["Verdict"].tolist() == ["cannot tell (first: holds)", "holds"]


def test_a_verdict_that_its_control_shares_is_refused():
    with pytest.raises(ValueError, match="Add another"):
        outcomes_frame([Outcome("L1", False, "")])


def test_a_finding_counts_once_however_many_portfolios_try_it():
    found = [
        *(Outcome("P1", holds, "", name) for name, holds in (("Sweden", True), ("Wasa", False))),
        *(Outcome("P3", True, "", name) for name in ("Sweden", "Wasa")),
        Outcome("P2", True, "", "Sweden"),
    ]
    assert by_verdict(found) == {
        "Holds": "P3",
        "Mixed": "P1",
        "Does not hold": "",
        "Cannot tell": "P2",
    }


def test_the_towns_ratios_by_hand():
    # Towns: 3 claims of 10 in 4 policies. Elsewhere: 1 claim of 40 in 4.
    rows = {"town": [1, 1, 1, 1, 0, 0, 0, 0], "nclaims": [1, 1, 1, 0, 1, 0, 0, 0]}
    few = pd.DataFrame(rows).assign(amount=[10, 10, 10, 0, 40, 0, 0, 0])
    many = lemaire.town_outcome(pd.concat([few] * 100, ignore_index=True))
    assert (lemaire.town_outcome(few).holds, many.holds) == (None, True)
    # The variance of the logarithm is 0.25 / 300 + 0.75 / 100.
    assert many.evidence.startswith("Frequency 3.00 times (2.51 to 3.59); mean claim 0.25 times")
