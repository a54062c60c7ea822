import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tariffbook import InputError
from tariffbook.papers import claims
from tariffbook.papers.lemaire import (
    printed,
    repeat_selection,
    simulate_belgian_portfolio,
    simulate_independence,
)
from tariffbook.papers.lemaire.one_way import possible_means
from tariffbook.papers.lemaire.portfolio import draw_claims
from tariffbook.papers.lemaire.surcharges import change, reference_driver
from tariffbook.selection import CrossProducts, select_by_regression


@pytest.fixture(scope="module")
def policies():
    return simulate_belgian_portfolio(seed=0)


@pytest.fixture(scope="module")
def truth(policies):
    """The cross-products of the true frequency, which no year's luck disturbs."""
    return CrossProducts.from_frame(policies, numeric=list(printed.NAMES), claims="frequency")


# The next three tests check the calibration. They are no evidence for the paper.
def test_the_portfolio_has_the_printed_shares_means_and_deviations(policies):
    assert len(policies) == 106_974
    for name, value in printed.table("text")[["name", "value"]].to_numpy():
        kind, _, variable = name.partition("-")
        if variable in policies and kind in ("share", "mean", "sd"):
            column = policies[variable]
            ours = {"share": 100 * column.mean(), "mean": column.mean(), "sd": column.std()}[kind]
            assert printed.rounded(name).low <= ours <= printed.rounded(name).high, (name, value)


def test_the_portfolio_has_the_printed_correlations(policies, truth):
    assert round(truth.partial_correlation("x12", "x21"), 2) == 0.88
    scale = policies["frequency"].std() / np.sqrt(printed.count_moments()[1])
    nine = printed.chosen("count")
    ours = [scale * truth.multiple_correlation(nine[:count]) for count in range(1, 10)]
    theirs = printed.table("count_steps")["correlation"].astype(float)[:9]
    # A correlation on his policies has a standard error of 0.003.
    np.testing.assert_allclose(ours, theirs, atol=0.001)


def test_the_portfolio_has_the_printed_one_way_frequencies(policies):
    for variable, row in printed.ROWS.items():
        group = policies.loc[policies[variable] == 1, "frequency"]
        error = np.sqrt(printed.count_moments()[1] / len(group))
        # Full cover is the table whose rows do not average to the portfolio's frequency.
        allowed = 2 * error if variable == "x22" else error
        assert group.mean() == pytest.approx(printed.frequency(*row).value, abs=allowed), variable


@pytest.mark.parametrize(
    ("variable", "cause", "sign"), [("x8", "x12", -1), ("x7", "x12", 1), ("x18", "x10", 1)]
)
def test_a_spurious_effect_vanishes_given_its_cause(truth, variable, cause, sign):
    alone = truth.partial_correlation(variable)
    assert np.sign(alone) == sign
    assert abs(truth.partial_correlation(variable, given=[cause])) < 3 / np.sqrt(truth.rows)


def test_amounts_and_first_claims_go_with_the_counts(policies):
    assert ((policies.claims > 0) == (policies.amount > 0)).all()
    assert (policies.first_claim.isna() == (policies.claims == 0)).all()
    single = policies[policies.claims == 1]
    assert (single.first_claim == single.amount).all()


def test_a_repeated_year_selects_as_the_rows_would(policies):
    found = repeat_selection(policies, years=1, seed=5)
    year = policies.assign(**draw_claims(policies, np.random.default_rng(5)))
    for response, column in [("count", "claims"), ("amount", "amount")]:
        direct = select_by_regression(year, numeric=printed.candidates(), **{column: column})
        row = found.loc[1, response, "stepwise"]
        assert set(row.index[row]) == set(direct.selected)


def test_welchs_test_holds_its_size_only_when_claims_are_nearly_normal():
    runs = 1000
    most = stats.binom.ppf(0.999, runs, 0.05)
    mild = simulate_independence(runs=runs, seed=0, variation=0.05)
    assert ((mild[["welch", "first_claims"]] < 0.05).sum() <= most).all()
    assert (simulate_independence(runs=runs, seed=0)["welch"] < 0.05).sum() > 3 * most
    with pytest.raises(InputError, match="positive"):
        simulate_independence(runs=0, seed=0)


def test_every_printed_number_has_a_claim():
    ids = [claim.id.removeprefix("lemaire.") for claim in claims("lemaire")]
    assert {f"text.{name}" for name in printed.table("text")["name"]} <= set(ids)
    tables = printed.table("one_way")
    compared = ((tables["cost"] != "") & (tables["base"] == "")).sum()
    expected = {
        "one-way.": len(tables)
        + 2 * compared
        + sum(id.endswith(".mean") for id in ids if "one-way" in id),
        "independence.claims-": 4 * 3,
        "count.step.": 18 * 2,
        "count.coefficient.": 10 * 3,
        "amount.step-": 13 + 3,
        "amount.coefficient.": 5 * 3,
    }
    assert {start: sum(id.startswith(start) for id in ids) for start in expected} == expected


def test_the_slips_that_the_ledger_suggests_do_give_the_printed_numbers():
    slipped = {**reference_driver(), "x9": 0, "x20": 0}
    assert round(change("x12", 10, slipped).value, 2) == 2.48
    assert round(change("x12", 10, {**slipped, "x12": 100}).value, 2) == 2.26
    assert round(100 * printed.coefficients("count")["x10"].value / 0.1011, 1) == 2.3


def test_704_is_the_only_small_slip_that_gives_the_printed_frequency():
    column = printed.table("claim_counts")["policies"].tolist()
    mended = set()
    for row, text in enumerate(column):
        places = range(len(text))
        slips = [text[:at] + digit + text[at + 1 :] for at in places for digit in "0123456789"]
        slips += [text[:at] + text[at + 1] + text[at] + text[at + 2 :] for at in places[:-1]]
        for slip in slips:
            counts = np.array([*column[:row], slip, *column[row + 1 :]], dtype=float)
            if round(counts @ [1, 2, 3, 4] / 106_974, 4) == 0.1011:
                mended.add((text, slip))
    assert mended == {("740", str(printed.TWO_CLAIMS))}
    assert round(printed.count_moments()[0], 4) == 0.1011


def test_the_least_mean_of_a_table_respects_cantellis_bound():
    # Cars over 15 years, the one cheap class, are at most 2.77² / (2.77² + 10.36²) of all.
    oldest = 2.77**2 / (2.77**2 + (15 - 4.64) ** 2)
    bound = oldest * 0.0752 + (1 - oldest) * 0.1184
    assert bound - 1e-4 < possible_means("car-age").low < bound + 1e-3


def test_no_verdict_goes_against_a_test_or_a_sample_size_that_the_paper_does_not_give():
    ledger = {claim.id: claim for claim in claims("lemaire")}
    for id in ("count.policies", "amount.policies", "independence.pooled"):
        assert (ledger[f"lemaire.{id}"].kind, ledger[f"lemaire.{id}"].agrees) == ("reading", None)


def test_the_equation_meets_the_mean_frequency_only_if_dutch_is_coded_2(policies):
    slopes = printed.coefficients("count")
    means = {**policies.mean(), "constant": 1}
    as_defined = sum(slope.value * means[name] for name, slope in slopes.items())
    recoded = as_defined + slopes["x20"].value * (2 - 2 * means["x20"])
    assert recoded == pytest.approx(0.1011, abs=0.001)
    assert as_defined > 0.11


def test_regression_resolves_the_deductible_paradox():
    cells = pd.DataFrame({"young": [0, 0, 1, 1], "excess": [50, 100] * 2})
    cells["years"] = [900, 400, 100, 600]
    cells["paid"] = cells.years * (0.1 + 0.1 * cells.young) * (400 - cells.excess)
    products = CrossProducts.from_frame(
        cells, numeric=["young", "excess"], exposure="years", amount="paid"
    )
    alone, given_age = (
        50 * products.coefficients([*given, "excess"]).estimate.iloc[-1]
        for given in ([], ["young"])
    )
    assert alone == pytest.approx(48 - 38.5)
    # A mean of the saving for older drivers and the saving for the young.
    assert -10 < given_age < -5
