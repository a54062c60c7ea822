from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tariffbook import DataWarning, InputError, load_tariff, run_study, save_tariff
from tariffbook.study import run, simulate_portfolio
from tariffbook.validation import deviance_gain

SMALL = {"factors": ["region", "fuel"], "numeric": ["driver_age"]}


def collects(study, frame, exposure="exposure"):
    rates = study.tariff.rate(frame)
    assert rates.min() > 0
    return rates @ frame[exposure]


def decisions(study):
    return study.columns.to_dict(), study.specification


def test_the_planted_effects_are_found(study_of):
    portfolio = simulate_portfolio(80_000, seed=4)
    study = study_of(portfolio.policies)
    assert {"driver_age", "region", "power", "use"} <= set(study.tariff.factors)
    exposure, truth = portfolio.policies["exposure"], portfolio.truth["pure-premium"]
    flat = np.average(truth, weights=exposure)
    found, best = (
        deviance_gain(truth * exposure, exposure, rates, flat).value
        for rates in (study.tariff.rate(portfolio.policies), truth)
    )
    assert found > 0.85 * best


def test_no_step_before_the_report_sees_the_test_set(study_of, policies, study, monkeypatch):
    """Wreck the test set's claims and rating columns: only the score may move."""
    real = run.split

    def with_wrecked_test_set(*arguments):
        split = real(*arguments)
        test = split.test
        frame = test.frame.assign(
            driver_age=test.frame["driver_age"] * 3.0,
            power=test.claims * 1000,
            region=test.frame["region"].to_numpy()[::-1],
            product=np.arange(len(test)),
            at_fault=1,
        )
        wrecked = test.having(claims=test.claims[::-1] * 2, amount=test.total[::-1] * 50)
        return replace(split, test=replace(wrecked, frame=frame))

    monkeypatch.setattr(run, "split", with_wrecked_test_set)
    other = study_of(policies, current_premium="premium", excesses=[250, 500])
    assert decisions(other) == decisions(study)
    np.testing.assert_allclose(
        other.tested_tariff.rate(policies), study.tested_tariff.rate(policies)
    )
    assert other.test.uncapped.value > 10 * study.test.uncapped.value


def test_the_latest_year_is_the_test_set_and_moves_no_decision(study_of, policies):
    before = study_of(policies, period="year")
    latest = policies["year"] == 2024
    assert before.parts.loc["test", "rows"] == latest.sum()
    policies.loc[latest, ["claims", "amount", "driver_age"]] *= 3
    policies.loc[latest, "region"] = "Elsewhere"
    after = study_of(policies, period="year")
    assert decisions(after) == decisions(before)
    assert any("trend" in note for note in after.notes)
    assert collects(after, policies) == pytest.approx(policies["amount"].sum())


def test_order_of_rows_and_unit_of_money_do_not_matter(study_of, policies, study):
    shuffled = policies.sample(frac=1, random_state=1)
    shuffled[["amount", "premium"]] *= 7.45
    kept = shuffled.copy()
    other = study_of(shuffled, current_premium="premium", excesses=[250 * 7.45, 500 * 7.45])
    pd.testing.assert_frame_equal(shuffled, kept)
    np.testing.assert_allclose(other.tariff.rate(policies), 7.45 * study.tariff.rate(policies))
    assert other.test.gain.value == pytest.approx(study.test.gain.value)
    assert other.test.gini == pytest.approx(study.test.gini)
    np.testing.assert_allclose(other.excesses["share"], study.excesses["share"])
    pd.testing.assert_frame_equal(other.impact.changes, study.impact.changes)


def test_the_parts_reconcile_and_the_tariff_balances(study, policies):
    totals = policies[["exposure", "claims", "amount"]].sum()
    np.testing.assert_allclose(study.parts.drop("file").sum(), [len(policies), *totals])
    assert study.parts["rows"].tolist() == [7_200, 2_400, 2_400, 0, 12_000]
    assert collects(study, policies) == pytest.approx(totals["amount"])


def test_every_odd_row_is_rated_and_paid_for(study_of, policies, tmp_path):
    claimed = policies.index[policies["claims"] > 0]
    policies["driver_age"] = policies["driver_age"].where(policies.index % 9 > 0)
    policies.loc[:39, "region"] = [f"Isle {number}" for number in range(40)]
    policies.loc[100:102, "region"] = [None, "capital", "Only without exposure"]
    policies.loc[[102, *claimed[-3:]], "exposure"] = 0
    policies.loc[claimed[50:55], "amount"] = [-900, -50, 0, 0, 4e6]
    policies.loc[claimed[60], "claims"] = 0
    policies.loc[policies.index.difference(claimed)[200:700], "region"] = "No claims"
    with pytest.warns(DataWarning) as issued:
        study = run_study(policies, exposure="exposure", claims="claims", amount="amount", **SMALL)
    assert [str(warning.message) for warning in issued] == list(study.notes)
    for words in ("no exposure", "negative amount", "no amount", "no claim (", "letter case"):
        assert any(words in note for note in study.notes), words
    assert "(missing)" in study.tariff.levels["driver_age"]
    assert "region" in study.tariff.factors
    assert collects(study, policies) == pytest.approx(policies["amount"].sum())
    save_tariff(study.tariff, tmp_path / "tariff.json")
    saved = load_tariff(tmp_path / "tariff.json")
    assert saved.rate(policies).tolist() == study.tariff.rate(policies).tolist()


def test_noise_alone_gives_a_flat_rate(study_of, policies):
    study = study_of(policies, factors=["colour", "product"])
    assert study.tariff.factors == ()
    assert "flat rate" in study.notes[-1]
    assert collects(study, policies) == pytest.approx(policies["amount"].sum())


def test_a_named_leak_is_reported(study_of, policies):
    study = study_of(policies, factors=["at_fault", "region"], amount=None)
    assert any("'at_fault'" in note and "Leaks" in note for note in study.notes)


def test_cells_are_recognised_and_not_capped(study_of, policies):
    cells = policies.groupby(["region", "use", "fuel"])[["exposure", "claims", "amount"]].sum()
    cells = cells.reset_index()
    study = study_of(cells, excesses=[100])
    assert study.cap is None
    assert "cells of many policies" in study.notes[0]
    assert collects(study, cells) == pytest.approx(cells["amount"].sum())
    assert "upper bounds" in study.notes[-1]
    frequency = cells["claims"].sum() / cells["exposure"].sum()
    assert study.excesses["discount"].iloc[-1] == pytest.approx(100 * frequency)
    other = study_of(cells.assign(amount=cells["amount"] / 13)[::-1])
    np.testing.assert_allclose(13 * other.tariff.rate(cells), study.tariff.rate(cells))


def test_the_discount_is_what_the_excess_would_have_saved(study_of, policies):
    single = policies[policies["claims"] <= 1]
    study = study_of(single, factors=["colour"], excesses=[500])
    saved = single["amount"].clip(upper=500).sum() / single["exposure"].sum()
    assert study.excesses["discount"].iloc[-1] == pytest.approx(saved)


def test_earned_and_annual_premiums_give_one_impact(study_of, policies, study):
    annual = study_of(
        policies.assign(premium=policies["premium"] / policies["exposure"]),
        current_premium="premium",
    )
    assert (study.impact.per_unit, annual.impact.per_unit) == (False, True)
    pd.testing.assert_frame_equal(annual.impact.changes, study.impact.changes)
    charged = study.tariff.rate(policies) * policies["exposure"]
    change = charged / charged.sum() / (policies["premium"] / policies["premium"].sum()) - 1
    dearer = policies["exposure"][change > 0.25].sum() / policies["exposure"].sum()
    assert study.impact.changes.loc["Over 25% more", "share"] == pytest.approx(dearer)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"claims": "clams"}, "Did you mean 'claims'"),
        ({"factors": ["policy_id"]}, "identifies the policy"),
        ({"factors": ["Claims"]}, "Give it once"),
        ({"numeric": ["region"]}, "'region' is not a number in row 0"),
        ({"amount": None, "excesses": [100]}, "--amount"),
        ({"excesses": [-1]}, "above zero"),
        ({"cap": 0}, "above zero"),
        ({"seed": -1}, "whole number"),
    ],
)
def test_bad_arguments_are_refused(study_of, policies, options, message):
    with pytest.raises(InputError, match=message):
        study_of(policies, **options)


def test_too_few_claims_are_refused(study_of, policies):
    with pytest.raises(InputError, match="a study needs 100"):
        study_of(policies.head(300))


@pytest.mark.parametrize(
    ("name", "columns", "left_out"),
    [
        ("sweden_motor_1977.csv", ("Insured", "Claims", None), {"Payment"}),
        ("datacar.csv.gz", ("exposure", "numclaims", "claimcst0"), {"clm"}),
        ("wasa_motorcycle.csv.gz", ("duration", "antskad", "skadkost"), set()),
        (
            "bemtpl97.csv.gz",
            ("expo", "nclaims", None),
            {"id", "claim", "amount", "average", "long", "lat"},
        ),
    ],
)
def test_real_portfolios(study_of, real_data, name, columns, left_out):
    frame = real_data(name)
    study = study_of(frame, **dict(zip(("exposure", "claims", "amount"), columns, strict=True)))
    assert set(study.columns.index[study.columns["use"] == "left out"]) == left_out
    total = frame[columns[2] or columns[1]].sum()
    assert collects(study, frame, columns[0]) == pytest.approx(total)
    assert study.test.gain.value > 0
