"""Portfolios that are odd but reasonable, which a study must price."""

import numpy as np
import pandas as pd
import pytest

from tariffbook import InputError
from tariffbook.report.page import report_page

SMALL = {"factors": ["region", "fuel"], "numeric": ["driver_age"]}


def notes(study):
    return " ".join(study.notes)


def test_the_test_set_is_the_latest_quarter(study_of, policies):
    quarters = np.resize(["Q2 2023", "Q3 2023", "Q4 2023", "Q1 2024"], len(policies))
    study = study_of(policies.assign(quarter=quarters), period="quarter", **SMALL)
    assert study.diagnostics.test_periods == ("Q1 2024",)


def test_an_ordered_categorical_orders_the_periods_and_misplaces_no_class(study_of, policies):
    seasons = ["winter", "spring", "summer", "autumn"]
    policies["season"] = pd.Categorical(np.resize(seasons, len(policies)), seasons, ordered=True)
    regions = pd.CategoricalDtype(sorted(set(policies["region"]), reverse=True), ordered=True)
    plain, ordered = (
        study_of(frame, period="season", **SMALL)
        for frame in (policies, policies.astype({"region": regions}))
    )
    assert plain.diagnostics.test_periods == ("autumn",)
    assert ordered.tariff.rate(policies) == pytest.approx(plain.tariff.rate(policies))


@pytest.mark.parametrize("cap", [None, 1.0])
def test_a_fixed_benefit_is_priced_as_the_frequency_times_that_sum(study_of, policies, cap):
    policies["amount"] = 5_000.0 * policies["claims"]
    study = study_of(policies, cap=cap, excesses=[500], **SMALL)
    frequency = study_of(policies.drop(columns="amount"), amount=None, **SMALL).tariff
    assert study.tariff.rate(policies) == pytest.approx(5_000 * frequency.rate(policies))
    assert study.excesses["share"].to_numpy() == pytest.approx(0.1)
    assert "driver_age" in report_page(study, "")


@pytest.mark.parametrize("use", ["factors", "numeric"])
def test_a_column_that_is_nearly_all_blank_is_left_out(study_of, policies, use):
    filled = policies.index[policies["claims"] == 0][:30]
    policies.loc[filled, "rare"] = np.arange(30) % 5
    study = study_of(policies, **(SMALL | {use: [*SMALL[use], "rare"]}))
    assert study.columns.loc["rare", "use"] == "left out"
    assert study.tariff.rate(policies) @ policies["exposure"] == pytest.approx(
        policies["amount"].sum()
    )


def test_a_word_among_numbers_is_named(study_of, policies):
    frame = policies[["exposure", "claims", "amount", "driver_age"]].assign(value=policies.index)
    frame = frame.astype({"driver_age": object, "value": object})
    frame.iloc[:20, 3:] = "NA"
    study = study_of(frame)
    assert "'driver_age' holds numbers, but also 'NA'" in notes(study)
    assert study.columns.loc["value", "reason"].startswith("Numbers mixed with text")


def test_a_test_period_without_premiums_still_shows_who_pays_more(study_of, policies):
    policies["year"] = np.resize(np.arange(2020, 2025), len(policies))
    policies.loc[policies["year"] == 2024, "premium"] = np.nan
    study = study_of(policies, period="year", current_premium="premium", **SMALL)
    assert study.impact.changes["share"].sum() == pytest.approx(1)
    assert "could not be tested" in notes(study)
    assert "Loss ratio of the test set" not in report_page(study, "")


def test_one_large_recovery_lowers_the_rates_or_is_named(study_of, policies):
    policies["year"] = np.resize(np.arange(2020, 2025), len(policies))
    total, claimed = policies["amount"].sum(), policies[policies["claims"] > 0]
    late, early = (policies.copy() for _ in range(2))
    late.loc[claimed["year"].idxmax(), "amount"] = -0.5 * total
    rates = study_of(late, period="year", **SMALL).tariff.rate(late)
    assert rates @ late["exposure"] == pytest.approx(late["amount"].sum())
    early.loc[claimed["year"].idxmin(), "amount"] = -0.95 * total
    with pytest.raises(InputError, match="Recoveries cancel"):
        study_of(early, period="year", **SMALL)


def test_a_list_of_claims_is_not_taken_for_a_portfolio_in_silence(study_of, policies, study):
    claims = policies[policies["claims"] == 1].assign(exposure=1.0)
    assert "Every row has a claim" in notes(study_of(claims, **SMALL))
    assert "Every row has a claim" not in notes(study)
