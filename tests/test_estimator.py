import pickle
import runpy
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from scipy.special import xlogy
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from tariffbook import DataWarning, InputError, estimator, run_study
from tariffbook.estimator import StudyRegressor

rng = np.random.default_rng(1)
X = pd.DataFrame({"area": rng.choice(["farm", "town"], 4_000), "age": rng.integers(18, 80, 4_000)})
X = X[["age", "area"]]  # the study draws its split with the columns in order of name
YEARS = rng.uniform(0.2, 1, len(X))
CLAIMS = rng.poisson(YEARS * (1 + (X["area"] == "town")) * 15 / X["age"])
COST = rng.gamma(2 * CLAIMS, 500)
Y = CLAIMS / YEARS


@pytest.fixture(scope="module")
def model():
    return StudyRegressor().fit(X, Y, YEARS)


def test_it_predicts_the_rates_of_the_study(model):
    rows, roles = X.assign(t=YEARS, n=CLAIMS), {"exposure": "t", "claims": "n"}
    assert model.predict(X) == pytest.approx(run_study(rows, **roles).tariff.rate(X))
    costs = StudyRegressor().fit(X, COST / YEARS, YEARS, claims=CLAIMS).predict(X)
    study = run_study(rows.assign(paid=COST), **roles, amount="paid")
    assert costs == pytest.approx(study.tariff.rate(X))
    assert costs @ YEARS == pytest.approx(COST.sum())


def test_the_score_is_the_share_of_poisson_deviance_removed(model):
    def deviance(rates):
        return np.sum(xlogy(CLAIMS, Y / rates) - CLAIMS + rates * YEARS)

    share = 1 - deviance(model.predict(X)) / deviance(CLAIMS.sum() / YEARS.sum())
    assert model.score(X, Y, YEARS) == pytest.approx(share)


def test_it_clones_and_pickles(model):
    assert pickle.loads(pickle.dumps(model)).predict(X).tolist() == model.predict(X).tolist()
    copy = clone(StudyRegressor(monotone={"age": "down"}, keep=["area"]))
    assert copy.monotone == {"age": "down"}
    with pytest.raises(NotFittedError):
        copy.predict(X)


def test_cross_validation_routes_the_exposure_and_the_counts():
    with sklearn.config_context(enable_metadata_routing=True):
        params = {"sample_weight": YEARS, "claims": CLAIMS}
        found = cross_validate(StudyRegressor(), X, COST / YEARS, cv=2, params=params)
    test, train = np.arange(2_000), np.arange(2_000, 4_000)
    model = StudyRegressor().fit(X.iloc[train], (COST / YEARS)[train], YEARS[train], CLAIMS[train])
    score = model.score(X.iloc[test], (COST / YEARS)[test], YEARS[test])
    assert found["test_score"][0] == pytest.approx(score)


def test_a_search_over_a_pipeline_finds_the_useful_column():
    pipeline = make_pipeline(
        make_column_transformer(("passthrough", ["age", "area"])), StudyRegressor()
    )
    search = GridSearchCV(pipeline, {"studyregressor__numeric": [["x0"], []]}, cv=KFold(2))
    with sklearn.config_context(enable_metadata_routing=True):
        search.fit(X, Y, sample_weight=YEARS)
    assert search.best_estimator_[-1].tariff_.factors == ("x0", "x1")


@pytest.mark.parametrize("form", [X.to_numpy(), X.to_numpy().tolist(), pl.from_pandas(X)])
def test_other_forms_of_x_give_the_same_rates(form):
    named = X.set_axis(getattr(form, "columns", ["x0", "x1"]), axis=1)
    expected = StudyRegressor().fit(named, Y, YEARS).predict(named)
    assert StudyRegressor().fit(form, Y, YEARS).predict(form) == pytest.approx(expected)


def test_a_specification_is_refitted(model):
    again = StudyRegressor(spec=model.study_.specification).fit(X, 2 * Y, YEARS / 2)
    assert again.predict(X) == pytest.approx(2 * model.predict(X), rel=1e-4)


def test_an_unseen_level_is_rated_as_the_base_or_refused(model):
    new = pd.DataFrame({"age": 40, "area": ["sea", model.tariff_.base_levels["area"]]})
    with pytest.warns(DataWarning, match="'sea'"):
        unseen, base = model.predict(new)
    assert unseen == base
    with pytest.raises(InputError, match="'sea'"):
        pickle.loads(pickle.dumps(model)).set_params(unseen="error").predict(new)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ((X, COST / YEARS, YEARS), "as claims="),
        ((X, COST.round() / YEARS, YEARS), "as a cost is"),
        ((X, Y), "exposure as sample_weight"),
        ((X, Y[1:], YEARS), "4,000 rows"),
        ((X, np.append(Y[1:], np.nan), YEARS), "row 3999"),
        ((YEARS, Y, YEARS), "rows and columns"),
    ],
)
def test_bad_input_is_explained(given, words):
    with pytest.raises(InputError, match=words):
        StudyRegressor().fit(*given)


def test_without_scikit_learn_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    with pytest.raises(ImportError, match="pip install 'scikit-learn"):
        runpy.run_path(estimator.__file__)


@pytest.mark.parametrize("name", ["year", "zip", "premium", "policy_id", "latitude", "a"])
def test_the_name_of_a_column_moves_no_rate(model, name):
    renamed = X.rename(columns={"age": name})
    assert StudyRegressor().fit(renamed, Y, YEARS).predict(renamed) == pytest.approx(
        model.predict(X)
    )


def test_numbers_that_all_differ_are_a_feature_and_text_that_does_is_left_out_aloud():
    order = np.argsort(np.argsort(X["age"].to_numpy(), kind="stable"))
    features = X[["area"]].assign(rank=order, code=[f"P{n}" for n in order])
    with pytest.warns(DataWarning, match="'code' is left out"):
        assert StudyRegressor().fit(features, Y, YEARS).tariff_.factors == ("area", "rank")


def test_the_target_says_whether_whole_numbers_are_costs():
    with pytest.warns(DataWarning, match="counts as one claim"):
        costs = StudyRegressor(target="pure-premium").fit(X, COST.round() / YEARS, YEARS)
    assert costs.tariff_.target == "pure-premium"
    assert costs.predict(X) @ YEARS == pytest.approx(COST.round().sum())
    assert StudyRegressor(target="frequency").fit(X, Y / 2, YEARS).tariff_.target == "frequency"


def test_too_few_claims_give_a_flat_rate_and_a_warning():
    with pytest.warns(DataWarning, match="The rate is flat"):
        few = StudyRegressor().fit(X[:50], Y[:50], YEARS[:50])
    assert few.predict(X[:2]) == pytest.approx([CLAIMS[:50].sum() / YEARS[:50].sum()] * 2)


def expected_failures(estimator):
    failures = {
        "check_complex_data": "Complex numbers are refused in the package's own words.",
        "check_supervised_y_2d": "A y of one column is taken without scikit-learn's warning.",
    }
    if estimator.target is None:
        with_fractions = "n_features_in n_features_in_after_fitting regressors_train fit_idempotent"
        with_fractions += " regressor_data_not_an_array fit_check_is_fitted"
        reason = "Its y has fractions, which might be costs, so the target must be given."
        failures |= {f"check_{name}": reason for name in with_fractions.split()}
    return failures


@pytest.mark.filterwarnings("ignore::tariffbook.DataWarning")
@pytest.mark.parametrize("target", [None, "frequency"])
def test_only_the_listed_checks_of_scikit_learn_fail(target):
    model = StudyRegressor(target=target)
    results = check_estimator(model, on_fail=None, on_skip=None)
    failed = {result["check_name"] for result in results if result["status"] == "failed"}
    assert failed == expected_failures(model).keys()
