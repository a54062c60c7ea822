"""What the study makes of a file before any model is fitted."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tariffbook import InputError
from tariffbook.study.audit import audit
from tariffbook.study.options import Options
from tariffbook.study.prepare import prepare
from tariffbook.study.screen.candidates import judge_columns, named, odd_values
from tariffbook.study.screen.leaks import claim_free_level, leak
from tariffbook.study.split import in_standard_order, parted, split_rows

ROLES = {"exposure": "years", "claims": "n"}


def panel(members=1_500, years=3, frequency=0.2):
    rng = np.random.default_rng(0)
    people = pd.DataFrame(
        {
            "code": 5_000 + 2 * np.arange(members),
            "age": rng.integers(18, 80, members),
            "zone": rng.choice(list("ABCD"), members),
            "value": rng.integers(1_000, 60_000, members),
        }
    )
    frame = people.merge(pd.DataFrame({"year": 2020 + np.arange(years)}), how="cross")
    return frame.assign(years=1.0, n=rng.poisson(frequency, len(frame)))


def taken(frame, factors=(), numeric=(), **roles):
    return prepare(frame, None, Options(**ROLES, **roles, factors=factors, numeric=numeric))


def notes(portfolio):
    return " ".join(finding.text for finding in audit(portfolio))


@pytest.mark.parametrize("factors", [(), ["zone"]])
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("written", [int, "P-{}".format, lambda code: 100_000 + code**2 % 899_981])
def test_an_identifier_that_repeats_is_found_by_its_behaviour(factors, dated, written):
    frame = panel(frequency=6)
    frame["code"] = frame["code"].map(written)
    portfolio = taken(frame if dated else frame.drop(columns="year"), factors)
    assert portfolio.column("key") == "code"
    assert "code" not in portfolio.unjudged
    assert not portfolio.rows.summed
    assert set(np.bincount(portfolio.rows.policy)) == {3}
    assert ("stand twice" in notes(portfolio)) != dated


def test_a_quantity_or_a_postcode_is_no_identifier():
    frame = panel(4_000, 1).drop(columns="code")
    rng = np.random.default_rng(1)
    frame["postcode"], frame["agent_no"] = rng.integers(1_000, 2_000, (2, len(frame)))
    portfolio = taken(frame.assign(density=frame["postcode"] % 97))
    assert (portfolio.column("key"), audit(portfolio)) == (None, ())


def test_years_that_are_only_numbered_still_show_the_identifier():
    frame = panel(years=4).eval("age = age + year - 2020").eval("wave = year - 2019")
    portfolio = taken(frame.drop(columns="year"))
    assert (portfolio.column("key"), audit(portfolio)) == ("code", ())


def test_a_vehicle_model_is_no_identifier_although_it_fixes_power_and_fuel():
    frame = panel(3_000, 1).drop(columns=["code", "value"])
    model = np.random.default_rng(1).integers(0, 900, len(frame))
    assert taken(frame.assign(model=model, power=model % 17, fuel=model % 2)).column("key") is None


def test_an_identifier_that_is_named_as_a_factor_gets_a_note():
    assert "'code' behaves like a policy's number" in notes(taken(panel(), ["code"]))


def test_a_policy_stays_whole_in_every_split_whatever_the_order_of_rows():
    frame, parts = panel(), []
    for shuffled in (frame, frame.sample(frac=1, random_state=1)):
        rows = in_standard_order(taken(shuffled, ["zone"]).rows)
        split = split_rows(rows, None, 0)
        held_out = parted(rows, [1] * 4, 0)
        parts.append([sorted(p.frame.index) for p in (split.training, split.test, *held_out)])
        assert sorted(np.concatenate(parts[-1][2:])) == list(frame.index)
    assert parts[0] == parts[1]
    assert all(set(frame["code"][part].value_counts()) == {3} for part in parts[0])


@pytest.mark.parametrize("keyed", [True, False])
@pytest.mark.parametrize("fault", ["join", "export", "part"])
def test_a_policy_that_stands_twice_is_noted(keyed, fault):
    frame = panel(4_000, 1).rename(columns={"code": "policy"})
    rng = np.random.default_rng(2)
    frame = frame.assign(paid=frame["n"] * rng.gamma(2, 500, len(frame)))
    frame = frame if keyed else frame.drop(columns="policy")
    assert audit(taken(frame, amount="paid")) == ()
    if fault == "join":
        frame = frame.loc[frame.index.repeat(frame["n"].clip(1))]
        frame["paid"] *= rng.random(len(frame))
    else:
        frame = pd.concat([frame, frame if fault == "export" else frame[:400]])
    said = notes(taken(frame, amount="paid"))
    assert "stand twice" in said
    if keyed:
        assert f"'{min(map(str, frame.policy[frame.policy.duplicated()]))}'" in said


def test_a_change_in_mid_year_is_no_copy():
    frame = panel(3_000, 1).rename(columns={"code": "policy"})
    halves = frame[:300].assign(years=0.5)
    assert audit(taken(pd.concat([halves, halves.assign(zone="E"), frame[300:]]))) == ()


def test_a_code_for_unknown_reaches_the_column_and_a_note():
    frame = panel()
    frame.loc[:50, "age"] = 999
    portfolio = taken(frame, numeric=["age"])
    assert named(portfolio)[0].codes == judge_columns(portfolio.rows, ["age"])[0].codes == (999,)
    (found,) = odd_values(named(portfolio)[0], portfolio.rows)
    assert "'age' holds '999'" in found.text
    assert (found.kind, list(found.rows), found.exposure) == ("unknown-codes", [*range(51)], 51)


def test_a_real_claim_free_level_is_noted_and_a_flag_set_by_the_claims_is_a_leak():
    frame = panel(6_000, 1, frequency=0.5)
    marked = np.random.default_rng(3).random(len(frame)) < 0.6
    real = taken(frame.assign(flag=marked, n=frame["n"] * ~marked), ["flag"])
    assert leak(real.rows.frame["flag"], real.rows) is None
    assert "no claim where 'flag' is 'True'" in next(claim_free_level("flag", real.rows)).text
    rows = taken(frame.assign(flag=marked & (frame["n"] == 0)), ["flag"]).rows
    assert "Leaks" in leak(rows.frame["flag"], rows)


def test_periods_that_cannot_be_ordered_give_a_random_test_set_and_a_note():
    frame = panel().replace({"year": {2020: "Nov", 2021: "Dec", 2022: "Jan"}})
    split = split_rows(taken(frame, period="year").rows, "year", 0)
    assert split.test_periods == ()
    assert "could not be ordered" in split.findings[0].text


def test_a_polars_frame_gives_the_same_rows():
    ours, theirs = (taken(frame) for frame in (panel(), pl.from_pandas(panel())))
    assert theirs.column("key") == ours.column("key")
    assert theirs.rows.to_frame().to_numpy().tolist() == ours.rows.to_frame().to_numpy().tolist()


def test_a_column_has_one_job():
    with pytest.raises(InputError, match="as the claims and again as a factor"):
        taken(panel(), ["N"])
