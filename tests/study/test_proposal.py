"""What the study proposes for portfolios whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tariffbook import InputError
from tariffbook.study import simulate_portfolio


def drawn(frequency, seed=0, **columns):
    claims = np.random.default_rng(seed).poisson(frequency)
    return pd.DataFrame(columns).assign(exposure=1.0, claims=claims)


@pytest.fixture(scope="module")
def frequency_study(study_of):
    return lambda frame, **options: study_of(frame, amount=None, **options)


@pytest.fixture(scope="module")
def cars():
    rng, size = np.random.default_rng(1), 40_000
    age, make = rng.integers(0, 20, size), rng.choice(list("ABCDE"), size)
    frequency = 0.15 * 0.97**age * np.where((age < 3) & (make == "B"), 1.8, 1)
    return drawn(frequency, age=age, make=make, use=rng.choice(["work", "home"], size))


@pytest.fixture(scope="module")
def towns():
    rng, size = np.random.default_rng(2), 60_000
    places = pd.DataFrame(rng.uniform(0, 1, (400, 2)) + np.array([4, 50]), columns=["long", "lat"])
    places["postcode"] = 1000 + 10 * rng.permutation(400)
    places["province"] = np.where(places["long"] < 4.5, "West", "East")
    frame = places.sample(size, replace=True, random_state=0).reset_index(drop=True)
    truth = 0.1 * (1 + np.exp(-((frame["long"] - 4.3) ** 2 + (frame["lat"] - 50.6) ** 2) / 0.06))
    return drawn(truth, **frame), truth


def test_a_planted_surcharge_is_found(frequency_study, cars):
    (surcharge,) = frequency_study(cars).tariff.surcharges
    assert surcharge.name == "age <3 and make is B"
    assert surcharge.multipliers[0] == pytest.approx(1.8, rel=0.15)
    assert frequency_study(cars, surcharges=0).tariff.surcharges == ()


def test_a_few_wild_rows_in_a_cell_of_their_own_raise_no_surcharge(frequency_study, cars):
    wild = cars.copy()
    his = wild.query("age == 12 and make == 'D' and use == 'work'").index[:8]
    wild.loc[his, "claims"] = 12
    study = frequency_study(wild.assign(value=np.where(wild.index.isin(his), 70, wild.index % 97)))
    assert [term.name for term in study.tariff.surcharges] == ["age <3 and make is B"]


def test_rows_with_far_too_many_claims_are_named(frequency_study, cars):
    wild = cars.head(10_000).copy()
    wild.loc[:2, "claims"] = 12
    assert any("3 rows with far more claims" in note for note in frequency_study(wild).notes)


@pytest.mark.long
def test_without_interactions_nine_runs_in_ten_find_none(study_of):
    portfolios = (simulate_portfolio(40_000, seed=seed, vary_effects=True) for seed in range(30))
    assert sum(bool(study_of(each.policies).tariff.surcharges) for each in portfolios) <= 3


def test_a_steady_trend_does_not_zigzag(frequency_study, cars):
    study = frequency_study(cars.query("make != 'B'"))
    assert (np.diff(study.tables["age"]["relativity"]) < 0).all()
    assert study.reversals.empty
    assert study.tariff.factors == ("age",)
    assert "Too little evidence" in study.specification.left_out["use"]


def test_a_real_jump_is_fused_and_its_reversal_listed(frequency_study):
    level = np.random.default_rng(3).integers(50, 150, 60_000)
    study = frequency_study(drawn(np.where((level >= 83) & (level < 86), 0.4, 0.1), level=level))
    assert study.specification.tables[0].bands == (83, 86)
    assert study.reversals[["from", "to"]].to_numpy().tolist() == [["83 to <86", "86+"]]


def test_the_actuary_overrules(frequency_study, cars):
    study = frequency_study(cars, keep=["USE"], monotone={"age": "up"}, bands={"age": [3, 10]})
    assert "use" in study.tariff.factors
    assert study.specification.tables[0].bands == (3, 10)
    quotes = pd.DataFrame({"age": range(20), "make": "B", "use": "work"})
    assert np.diff(study.tariff.rate(quotes)).min() >= 0
    assert study.constraints.set_index("term").loc["age", "cost"] > 100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": ["usage"]}, "no column 'usage'"),
        ({"keep": ["claims"]}, "another job"),
        ({"monotone": {"age": "rising"}}, "'up' or 'down'"),
        ({"bands": {"age": [5, 3]}}, "rising"),
        ({"bands": {"make": [1]}}, "'make' is not a number"),
        ({"coordinates": ["age"]}, "two coordinates"),
        ({"postcode": "age", "bands": {"age": [5]}}, "not both"),
        ({"postcode": "age", "coordinates": ["age", "exposure"]}, "geography enters once"),
        ({"surcharges": -1}, "whole number"),
    ],
)
def test_a_wish_that_cannot_be_granted_is_refused(frequency_study, cars, options, message):
    with pytest.raises(InputError, match=message):
        frequency_study(cars.head(3_000), **options)


def test_own_bands_are_kept_though_the_risk_zigzags(frequency_study):
    level = np.arange(4_000) % 100
    frame = drawn(0.3 + level // 20 % 2, level=level)
    study = frequency_study(frame, bands={"level": [20, 40, 60, 80]})
    assert len(study.reversals) == 3


def test_monotone_follows_a_columns_own_order_or_shows_the_alphabets(frequency_study):
    sizes, step = np.array(["low", "mid", "high"]), np.arange(3_000) % 3
    frame, wishes = drawn(0.2 * 2**step, size=sizes[step]), {"monotone": {"size": "up"}}
    guessed = frequency_study(frame, **wishes)
    assert any("in the order 'high', 'low'" in note for note in guessed.notes)
    study = frequency_study(frame.astype({"size": pd.CategoricalDtype(sizes, True)}), **wishes)
    assert study.tariff.rate(frame.head(3)) == pytest.approx([0.2, 0.4, 0.8], rel=0.15)


def test_the_challengers_cope_with_a_last_band_that_is_empty(frequency_study, cars):
    study = frequency_study(cars.head(3_000), keep=["age"], bands={"age": [5, 10, 99]})
    assert study.choices["tariff"].options.loc["Marginal totals", "gain"] > -np.inf


def test_a_blank_column_can_be_kept_and_monotone(frequency_study, cars):
    frame = cars.head(3_000).assign(blank=np.nan)
    study = frequency_study(frame, factors=["make"], keep=["blank"], monotone={"blank": "up"})
    assert study.tariff.relativities["blank"].tolist() == [1]


def test_blank_postcodes_can_be_a_zone_of_their_own(frequency_study):
    place = np.arange(6_000) % 100
    frame = drawn(np.where(place < 30, 0.05, 1.0), postcode=np.where(place < 30, np.nan, place))
    tariff = frequency_study(frame).tariff
    assert tariff.codings["postcode"].merges["(missing)"] == tariff.levels["postcode"][0]
    rates = tariff.rate(frame)
    assert rates[place < 30].max() < rates[place >= 30].min() / 2


def test_a_postcode_in_two_spellings_is_not_read_as_a_number(frequency_study):
    row = np.arange(4_000)
    codes = np.char.add(np.where(row % 100 < 50, "0", ""), (100 + row % 50).astype(str))
    frame = drawn(np.where(row % 100 < 50, 0.2, 1.0), postcode=codes)
    padded, bare = frequency_study(frame).tariff.rate(frame.iloc[[0, 50]])
    assert bare > 2 * padded


def test_of_a_number_and_its_bands_one_is_kept(frequency_study):
    density = np.exp(np.random.default_rng(4).uniform(0, 9, 30_000)).round()
    area = np.array(list("ABCD"))[np.searchsorted([50, 500, 2_000], density)]
    study = frequency_study(drawn(0.06 * density**0.2, density=density, area=area))
    assert study.tariff.factors == ("density",)
    assert "Overlaps 'density'" in study.columns.loc["area", "reason"]


@pytest.mark.parametrize("name", ["postcode", "commune"])
def test_geography_enters_once_as_zones(frequency_study, towns, name):
    frame, truth = towns[0].rename(columns={"postcode": name}), towns[1]
    tariff = frequency_study(frame).tariff
    assert tariff.factors == (name,)
    assert np.corrcoef(tariff.rate(frame), truth)[0, 1] > 0.9
    between = tariff.rate(pd.DataFrame({name: [1330, 1331]}))
    assert between[0] == between[1]


def test_many_levels_are_grouped_and_shrunk(frequency_study):
    rng = np.random.default_rng(5)
    risks, model = rng.lognormal(0, 0.3, 500), rng.integers(500, size=50_000)
    frame = drawn(0.1 * risks[model], model=np.char.add("M", model.astype(str)))
    rates = frequency_study(frame).tariff.rate(frame)
    # Credible rates are right on average: the truth rises with them one for one.
    assert np.polyfit(rates, 0.1 * risks[model], 1)[0] == pytest.approx(1, abs=0.15)


def test_frequency_and_severity_have_their_own_terms(study_of):
    study = study_of(simulate_portfolio(60_000, seed=100, vary_effects=True).policies)
    parts = {table.column: set(table.penalties) for table in study.specification.tables}
    assert parts["driver_age"] == {"frequency"}
    assert parts["vehicle_age"] == {"severity"}
    assert parts["power"] == {"frequency", "severity"}


def test_against_shows_what_moves(frequency_study, cars):
    earlier = frequency_study(cars, factors=["use"]).tariff
    study = frequency_study(cars.assign(claims=2 * cars["claims"]), against=earlier)
    ratio = study.tariff.rate(cars) / earlier.rate(cars)
    assert study.against.overall == pytest.approx(1)
    shares = study.against.shares.loc["Over 25% more"]
    assert shares.tolist() == pytest.approx([np.mean(ratio > 1.25), np.mean(ratio > 2.5)])


def test_the_challengers_are_scored_on_the_test_set(study):
    assert list(study.choices) == ["frequency", "severity", "merging", "tariff"]
    kinds = study.choices["tariff"]
    assert kinds.options.loc[kinds.chosen, "gain"] == pytest.approx(study.test.gain.value)
    assert kinds.options.loc[["Marginal totals", "One-way"], "gain"].notna().all()


def test_an_excess_under_the_smallest_claim_is_warned_of(study_of, policies):
    floored = policies["amount"].where(policies["claims"] == 0, policies["amount"].clip(lower=200))
    study = study_of(policies.assign(amount=floored), factors=["region"], excesses=[200, 500])
    assert any("excess of 200 lies at or under" in note for note in study.notes)


@pytest.mark.parametrize(
    "sizes",
    [
        ["<=500", "501-1,000", "1,001-2,000", ">2,000"],
        ["6 months", "1 year", "2 years", "5 years"],
        ["bis 25", "26-35", "36-60", "über 60"],
    ],
)
def test_a_monotone_table_rises_along_the_sizes_of_its_bands(frequency_study, sizes):
    rates, step = np.array([0.15, 0.25, 0.35, 0.5]), np.arange(8_000) % 4
    frame = drawn(rates[step], size=np.array(sizes)[step])
    study = frequency_study(frame, monotone={"size": "up"})
    assert study.tariff.rate(frame.head(4)) == pytest.approx(rates, rel=0.15)
    assert any(f"monotone in the order {str(sizes)[1:-1]}." in note for note in study.notes)


def test_a_table_is_smoothed_only_along_an_order_that_is_known(frequency_study):
    sizes, step = ["10-30", "5-20", "25-50", "40-90"], np.arange(4_000) % 4
    frame = drawn(0.2 + 0.1 * step, size=np.array(sizes)[step])
    assert not frequency_study(frame).specification.tables[0].ordered
    own = frame.astype({"size": pd.CategoricalDtype(sizes, True)})
    for study in (frequency_study(frame, order={"size": sizes}), frequency_study(own)):
        (table,) = study.specification.tables
        assert (table.ordered, list(table.groups)) == (True, sizes)


@pytest.mark.parametrize("monotone", [None, "up"])
def test_a_specification_with_an_unclear_order_still_fits_and_says_so(frequency_study, monotone):
    sizes, step = ["5-20", "10-30", "25-50"], np.arange(3_000) % 3
    frame = drawn(0.2 * 2**step, size=np.array(sizes)[step])
    spec = frequency_study(frame, order={"size": sizes}).specification
    spec = replace(spec, tables=(replace(spec.tables[0], groups={}, shape=(), monotone=monotone),))
    assert any("overlap" in note for note in frequency_study(frame, spec=spec).notes)
    own = frame.astype({"size": pd.CategoricalDtype(sizes, True)})
    assert list(frequency_study(own, spec=spec).specification.tables[0].groups) == sizes


@pytest.mark.parametrize("sign", [1, -1])
def test_a_common_value_among_many_has_a_rate_of_its_own(frequency_study, sign):
    rng = np.random.default_rng(0)
    excess = np.where(rng.random(20_000) < 0.7, 253, rng.integers(0, 500, 20_000))
    frame = drawn(np.where(excess == 253, 0.2, 0.5), excess=sign * excess)
    rates = frequency_study(frame).tariff.rate(
        pd.DataFrame({"excess": sign * np.array([251, 253, 255])})
    )
    assert rates == pytest.approx([0.5, 0.2, 0.5], rel=0.1)
