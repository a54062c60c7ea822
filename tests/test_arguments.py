"""What an input says about itself, its labels and its blanks, reaches the result."""

import dataclasses

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from tariffbook import DataWarning, Experience, InputError, read_table, validation
from tariffbook.credibility import buhlmann_straub
from tariffbook.estimator import StudyRegressor
from tariffbook.excess import PointsSystem, class_discounts, discount_bounds, excess_discount
from tariffbook.one_way import equal_means_test
from tariffbook.principles import CompoundPoisson, ExponentialUtility, expected_value_premium
from tariffbook.subdivision import choose_subdivision, subdivision_statistics
from tariffbook.tariff_class import TariffClass, check_rating, estimate_invariant, fit_counts
from tariffbook.validation import gini

ZONES = ["north", "east", "south", "west"]
WEIGHTS = pd.DataFrame(np.outer([9000, 150, 2500, 60], np.ones(4)), ZONES, range(2021, 2025))
RATIOS = np.random.default_rng(4).poisson(WEIGHTS.mul([0.05, 0.16, 0.08, 0.25], axis=0)) / WEIGHTS
GROWING = WEIGHTS * [1, 2, 3, 5]
CLAIMS = pd.Series([450.0, 24, 200, 15], ZONES)
YEARS = pd.Series([9000.0, 150, 2500, 60], ZONES)
RATES = pd.Series([0.06, 0.2, 0.07, 0.1], ZONES)
SIZES = pd.Series([900.0, 3000, 1200, 2000], ZONES)
MERGE = pd.Series(["low", "high", "low", "high"], ZONES)
MERGES = pd.DataFrame([[0, 1, 0, 1], [0, 0, 1, 2], [0, 1, 2, 3]], columns=ZONES)
SAMPLE = [100, 400, 2500]

# Every public function that pairs two arrays or more.
PAIRING = {
    "buhlmann_straub": (buhlmann_straub, RATIOS, GROWING),
    "subdivision_statistics": (subdivision_statistics, RATIOS, GROWING, MERGE),
    "choose_subdivision": (choose_subdivision, RATIOS, GROWING, MERGES),
    "deviance": (validation.deviance, CLAIMS, YEARS, RATES),
    "deviance_gain": (validation.deviance_gain, CLAIMS, YEARS, RATES, SIZES / 1e4),
    "actual_to_expected": (validation.actual_to_expected, CLAIMS, YEARS, RATES),
    "gini": (gini, CLAIMS, YEARS, RATES),
    "lift_table": (validation.lift_table, CLAIMS, YEARS, RATES),
    "equal_means_test": (equal_means_test, CLAIMS, SIZES, YEARS),
    "estimate_invariant": (estimate_invariant, YEARS, CLAIMS),
    "check_rating": (lambda *a: check_rating(*a, frequency=0.1, severity=9), YEARS, SIZES),
    "TariffClass": (TariffClass, YEARS, RATES),
    "merged": (lambda n, labels: TariffClass(n, list(RATES)).merged(labels), YEARS, MERGE),
    "class_discounts": (
        lambda f, s, e: class_discounts(SAMPLE, 250, frequency=f, severity=s, exposure=e),
        *(RATES, SIZES, YEARS),
    ),
    "discount_bounds": (
        lambda f, s: discount_bounds(SAMPLE, 250, frequency_ratio=f, severity_ratio=s),
        *(RATES, SIZES / 1000),
    ),
}
each_function = pytest.mark.parametrize("name", PAIRING)


def figures(result):
    parts = vars(result).values() if dataclasses.is_dataclass(result) else [result]
    return np.concatenate([np.ravel(p) for p in parts if not isinstance(p, pd.Index)]).tolist()


def by_zone(given, zones):
    return given.reindex(columns=zones) if given is MERGES else given.reindex(zones)


@each_function
@pytest.mark.parametrize("form", ["pandas", "dict"])
def test_shuffled_labels_give_the_result_of_arrays_in_order(name, form):
    function, first, *others = PAIRING[name]
    expected = figures(function(first.to_numpy(), *(other.to_numpy() for other in others)))
    shuffled = [by_zone(other, np.roll(ZONES, at + 1)) for at, other in enumerate(others)]
    shuffled = [s[np.roll(s.columns, 1)] if s.ndim == 2 else s for s in shuffled]
    if form == "dict":
        shuffled = [s.to_dict() if s.ndim == 1 else s for s in shuffled]
    result = function(first, *shuffled)
    assert figures(result) == pytest.approx(expected)
    for labels in (getattr(result, "classes", None), getattr(result, "groups", MERGE).index):
        assert not isinstance(labels, pd.Index) or list(labels) == ZONES


@each_function
def test_labels_that_disagree_are_named(name):
    function, *given, last = PAIRING[name]
    renamed = last.rename({"west": "wets"}, axis=int(last is MERGES))
    with pytest.raises(InputError, match=r"'west' only in .* 'wets' only in"):
        function(*given, renamed)
    with pytest.raises(InputError, match="'west' only in"):
        function(*given, by_zone(last, ZONES[:3]))


def test_the_premiums_are_those_of_r_and_of_a_hand_calculation():
    north = buhlmann_straub(RATIOS.sort_index(), WEIGHTS).to_frame().loc["north"]
    assert (north["weight"], round(north["premium"], 4)) == (36_000, 0.0529)
    frequency, severity = pd.Series({"rural": 0.05, "city": 0.2}), {"city": 3000, "rural": 1000}
    found = class_discounts(stats.expon(), 500, frequency=frequency, severity=severity)
    assert found.to_frame()["premium"].to_dict() == pytest.approx({"rural": 50, "city": 600})


def test_an_array_follows_the_labelled_inputs_unless_they_are_in_two_orders():
    expected = gini(CLAIMS, YEARS, RATES)
    assert gini(CLAIMS[::-1], YEARS[::-1], RATES.to_numpy()[::-1]) == pytest.approx(expected)
    with pytest.raises(InputError, match="the rates, without labels, could follow either"):
        gini(CLAIMS, YEARS[::-1], RATES.to_numpy())
    with pytest.raises(InputError, match="the subdivisions, without labels"):
        subdivision_statistics(RATIOS, WEIGHTS[::-1], [0, 1, 0, 1])
    assert list(buhlmann_straub(RATIOS.to_numpy(), WEIGHTS).classes) == ZONES


def test_repeated_labels_pair_only_where_the_indexes_are_identical():
    claims, years, rates = (s.set_axis(list("aabc")) for s in (CLAIMS, YEARS, RATES))
    assert gini(claims, years, rates) == gini(CLAIMS, YEARS, RATES)
    with pytest.raises(InputError, match="'a' cannot be matched"):
        gini(claims, years, rates[::-1])


@pytest.mark.parametrize(("index", "words"), [([2, 0, 3, 1], "default"), ([0, 1, 5, 7], "5, 7")])
def test_the_default_index_is_not_matched_with_another(index, words):
    with pytest.raises(InputError, match=words):
        gini(CLAIMS.set_axis(index), YEARS.set_axis(index), pd.Series(RATES.to_numpy()))


def test_the_levels_of_a_multiindex_are_matched_by_name():
    index = pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["zone", "age"])
    claims, years, rates = (s.set_axis(index) for s in (CLAIMS, YEARS, RATES))
    assert gini(claims, years, rates.swaplevel().sort_index()) == gini(CLAIMS, YEARS, RATES)


def test_a_transposed_frame_is_refused():
    with pytest.raises(InputError, match="transpose"):
        buhlmann_straub(RATIOS, WEIGHTS.T)
    with pytest.raises(InputError, match="transpose"):
        choose_subdivision(RATIOS, WEIGHTS, MERGES.T)
    axes = pd.Index([1, 2, 3, 4], name="zone"), pd.Index([1, 2, 3, 4], name="year")
    ratios, weights = (pd.DataFrame(table.to_numpy(), *axes) for table in (RATIOS, WEIGHTS))
    with pytest.raises(InputError, match="transpose"):
        buhlmann_straub(ratios, weights.T)


def test_labels_count_inside_a_list_and_on_polars_columns():
    expected = subdivision_statistics(RATIOS, GROWING, MERGES).T
    candidates = [MERGES.loc[0][::-1], MERGES.loc[1].to_dict(), MERGES.loc[2]]
    assert pytest.approx(expected) == subdivision_statistics(RATIOS, GROWING, candidates).T
    ratios, weights = (pl.from_pandas(t.rename(columns=str)) for t in (RATIOS, GROWING))
    found = subdivision_statistics(ratios, weights[weights.columns[::-1]], MERGES)
    assert pytest.approx(expected) == found.T


GAP = GROWING.mask(GROWING == 300)


@pytest.mark.parametrize(
    "weights",
    [
        GAP.astype("Int64"),
        GAP.astype("Float64"),
        GAP.astype("float64[pyarrow]"),
        GAP.astype("Int64").astype("category"),
        GAP.astype("Int64").astype(object),
        GAP.astype("Int64").to_numpy().tolist(),
        np.where(GAP.isna(), None, GAP),
        np.ma.masked_equal(GROWING.to_numpy(int), 300),
        list(np.ma.masked_equal(GROWING.to_numpy(), 300)),
        pl.from_pandas(GAP.rename(columns=str)),
    ],
)
def test_every_kind_of_blank_marks_a_missing_year(weights):
    expected = buhlmann_straub(RATIOS, GAP.fillna(0)).premiums
    assert buhlmann_straub(RATIOS.to_numpy(), weights).premiums == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gini(CLAIMS.astype("Int64").mask(CLAIMS == 24), YEARS, 1), "label 'east'"),
        (lambda: gini(np.ma.masked_equal([1, 9], 9), [1, 1], 1), "blank .* position 1"),
        (lambda: gini(CLAIMS, YEARS * [1, 1, -1, 1], 1), "negative at label 'south'"),
        (lambda: gini(CLAIMS, pd.to_timedelta(YEARS, "D"), 1), "plain numbers"),
        (lambda: excess_discount(np.ma.masked_equal([1, 9], 9), 1), "blank .* position 1"),
        (lambda: excess_discount(pl.Series([1, None]), 1), "blank .* position 1"),
        (lambda: TariffClass(YEARS, -RATES[::-1]), "label 'west'"),
        (lambda: buhlmann_straub(RATIOS, GAP.fillna(-1)), "Row 'east', column 2022 has"),
        (lambda: buhlmann_straub(RATIOS.to_dict(), WEIGHTS), "Make a DataFrame"),
        (lambda: equal_means_test(CLAIMS, SIZES, YEARS - 60, method="welch"), "Group 'west'"),
        (lambda: subdivision_statistics(RATIOS, WEIGHTS, ["a", np.nan, "a", "b"]), "blank"),
        (lambda: PointsSystem(1, 0.1, {"zone": pd.Series([1, 2], ["a", "a"])}), "'a' more than"),
        (lambda: fit_counts(pd.Series([1, 1, 2]).value_counts()), "0 among them"),
        (lambda: fit_counts(CLAIMS), "not by 'north'"),
    ],
)
def test_a_fault_is_named_by_its_label(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_dict_merges_unlabelled_subclasses_by_their_positions():
    merged = TariffClass([1, 2, 4], 0.1).merged({2: "a", 0: "b", 1: "a"})
    assert dict(zip(merged.subclasses, merged.policies, strict=True)) == {"b": 1, "a": 6}


def test_points_are_scored_on_a_polars_frame():
    system = PointsSystem(100, 0.1, {"age": {"young": 5, "old": 0}})
    assert system.score(pl.DataFrame({"age": ["old", "young"]})).tolist() == [0, 5]


def test_a_masked_profit_has_no_utility():
    assert np.isnan(ExponentialUtility(1)(np.ma.masked_equal([0, 9], 9))).tolist() == [False, True]


def test_counts_are_placed_at_their_labels(tmp_path):
    claims = pd.Series(np.repeat([0, 1, 2, 4], [300, 500, 150, 50]))
    assert fit_counts(claims.value_counts()).observed.tolist() == [300, 500, 150, 0, 50]
    assert fit_counts({"2+": 200, "0": 300, "1": 500}).mean == pytest.approx(0.9)
    (tmp_path / "counts.csv").write_text("claims,policies\n0,300\n1,500\n2,200\n")
    assert fit_counts(read_table(tmp_path / "counts.csv")["policies"]).mean == pytest.approx(0.9)


def test_cells_are_not_chosen_by_a_sorted_column():
    rows = pd.DataFrame({"zone": ZONES, "n": [4, 3, 2, 1]})
    cells = Experience.from_frame(rows, ["zone"], claims="n")
    claims = cells.to_frame()["claims"]
    assert cells.where(claims > 2).claims.sum() == 7
    with pytest.raises(InputError, match="different orders"):
        cells.where(claims.sort_values() > 2)


@pytest.mark.parametrize("family", ["gamma", "lognorm", "expon", "uniform", "norm", "t"])
@pytest.mark.parametrize("fixed", [{}, {"floc": 0}])
def test_the_parameters_of_a_fit_are_no_sample(family, fixed):
    fitted = getattr(stats, family).fit([100, 400, 700, 1300, 2500], **fixed)
    for call in (
        lambda: excess_discount(fitted, 250),
        lambda: expected_value_premium(fitted, loading=0),
        lambda: CompoundPoisson(1, fitted),
    ):
        with pytest.raises(InputError, match=r"stats.gamma\(\*fitted\)"):
            call()


def test_nor_is_the_result_of_stats_fit():
    fitted = stats.fit(stats.poisson, [0, 1, 1, 2], {"mu": (0, 5)})
    for given in (fitted, fitted.params):
        with pytest.raises(InputError, match=r"stats.gamma\(\*fitted"):
            expected_value_premium(given, loading=0)


@pytest.mark.parametrize(
    "sample",
    [(100, 400, 2500), (0, 200), (99.95, 400.0, 2500.5), [2.1, 0.0, 1 / 3], tuple(np.arange(9.0))],
)
def test_amounts_are_still_a_sample(sample):
    assert expected_value_premium(sample, loading=0) == pytest.approx(np.mean(sample))


@pytest.fixture(scope="module")
def policies():
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"town": rng.integers(2, size=2_000), "van": rng.integers(2, size=2_000)})
    X = X.sample(frac=0.9, random_state=1)
    return X, pd.Series(rng.poisson(0.2 + X["town"]), X.index)


def test_the_estimator_refuses_rows_or_columns_in_another_order(policies):
    X, y = policies
    with pytest.raises(InputError, match="rows of X and of the y are in different orders"):
        StudyRegressor().fit(X, y.sort_index())
    with pytest.raises(InputError, match="sample_weight are in different orders"):
        StudyRegressor().fit(X.to_numpy(), y, (y * 0 + 1).sort_index())
    numbered = X.set_axis([0, 1], axis=1)
    model = StudyRegressor().fit(numbered, y)
    with pytest.raises(InputError, match="different orders"):
        model.score(numbered, y.sort_index())
    with pytest.raises(InputError, match="columns of X are in different orders"):
        model.predict(numbered[[1, 0]])


def test_cross_validation_survives_a_step_that_numbers_the_rows_afresh(policies):
    options = {"cv": KFold(2), "error_score": "raise"}
    expected = cross_val_score(StudyRegressor(), *policies, **options)
    afresh = make_pipeline(
        FunctionTransformer(lambda X: X.reset_index(drop=True)), StudyRegressor()
    )
    with pytest.warns(DataWarning, match="paired by position"):
        assert cross_val_score(afresh, *policies, **options) == pytest.approx(expected)
