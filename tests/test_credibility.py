import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffbook import DataWarning, Experience, InputError
from tariffbook.credibility import buhlmann_straub, fit_credibility
from tariffbook.subdivision import subdivision_statistics
from tariffbook.subdivision.strays import find_strays

seeds = st.integers(0, 2**32 - 1)
estimators = st.sampled_from(["unbiased", "iterative"])
R_METHODS = {"unbiased": "Buhlmann-Gisler", "iterative": "iterative"}


def panel(seed):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(1, 20, (6, 4))
    return np.arange(6)[:, None] + rng.normal(size=(6, 4)) / np.sqrt(weights), weights


def assert_agrees(fit, expected):
    np.testing.assert_allclose(
        [fit.collective, fit.between_variance, fit.within_variance, fit.k],
        [expected[n] for n in ("collective_premium", "between_variance", "within_variance", "k")],
        rtol=1e-10,
    )
    classes = pd.DataFrame(expected["classes"]).set_index("class")
    ours = fit.to_frame().rename(index=str)
    assert len(ours) == len(classes)
    np.testing.assert_allclose(ours.loc[classes.index, classes.columns], classes, rtol=1e-10)


@pytest.mark.parametrize("estimator", R_METHODS)
@pytest.mark.filterwarnings("error::tariffbook.DataWarning")
def test_hachemeister_agrees_with_actuar(real_data, reference, estimator):
    wide = real_data("hachemeister.csv").pivot(index="state", columns="quarter")
    fit = buhlmann_straub(wide["ratio"], wide["weight"], estimator=estimator)
    assert_agrees(fit, reference("buhlmann_straub_hachemeister")["fits"][R_METHODS[estimator]])


@pytest.mark.parametrize("estimator", R_METHODS)
def test_the_french_panel_with_its_missing_years_agrees_with_actuar(
    real_data, reference, estimator
):
    frame = real_data("fremotor_panel_9907_cells.csv.gz")
    cells = Experience.from_frame(frame, ["Year", "Usage"], exposure="Expo", claims="NbClaim")
    fit = fit_credibility(cells, period="Year", estimator=estimator)
    assert_agrees(fit, reference("buhlmann_straub_fremotor_usage")["fits"][R_METHODS[estimator]])


@pytest.mark.filterwarnings("ignore::tariffbook.DataWarning")
def test_payroll_whose_squares_overflow_int64(real_data):
    frame = real_data("workerscomp.csv")
    payrolls = frame.groupby("CL")["PR"].sum().tolist()
    assert max(payrolls) ** 2 > 2**63
    cells = Experience.from_frame(frame, ["CL", "YR"], exposure="PR", amount="LOSS")
    wide = frame.pivot(index="CL", columns="YR")
    # The textbook formulas, in Python's unbounded integers where it matters.
    paid = frame[frame["PR"] > 0]
    sums = paid.groupby("CL")[["LOSS", "PR"]].transform("sum")
    ratio, own, total = paid["LOSS"] / paid["PR"], sums["LOSS"] / sums["PR"], sum(payrolls)
    within = (paid["PR"] * (ratio - own) ** 2).sum() / (len(paid) - len(payrolls))
    spread = (paid["PR"] * (own - paid["LOSS"].sum() / total) ** 2).sum()
    between = (spread - (len(payrolls) - 1) * within) / (
        total - sum(p * p for p in payrolls) / total
    )
    for fit in (
        fit_credibility(cells, period="YR"),
        buhlmann_straub(wide["LOSS"] / wide["PR"], wide["PR"]),
    ):
        np.testing.assert_allclose([fit.within_variance, fit.between_variance], [within, between])


@given(seeds, estimators)
def test_premiums_balance_and_follow_the_units(seed, estimator):
    ratios, weights = panel(seed)
    fit = buhlmann_straub(ratios, weights, estimator=estimator)
    assert fit.weights @ fit.premiums == pytest.approx((weights * ratios).sum())
    other = buhlmann_straub(1e-9 * ratios[::-1], 1e12 * weights[::-1], estimator=estimator)
    np.testing.assert_allclose(other.premiums[::-1], 1e-9 * fit.premiums)


@given(seeds)
def test_the_estimate_between_classes_is_a_multiple_of_t(seed):
    ratios, weights = panel(seed)
    fit = buhlmann_straub(ratios, weights)
    shares = fit.weights / fit.weights.sum()
    t = subdivision_statistics(ratios, weights).T
    assert fit.between_estimate * (1 - shares @ shares) == pytest.approx(t)


@given(seeds)
def test_premiums_are_the_best_linear_unbiased_predictors(seed):
    ratios, weights = panel(seed)
    fit = buhlmann_straub(ratios, weights)
    member = np.repeat(np.eye(6), 4, axis=0)
    covariance = fit.between_variance * member @ member.T
    precision = np.linalg.inv(covariance + np.diag(fit.within_variance / weights.ravel()))
    mean = (precision @ ratios.ravel()).sum() / precision.sum()
    best = mean + fit.between_variance * member.T @ precision @ (ratios.ravel() - mean)
    np.testing.assert_allclose(fit.premiums, best, atol=1e-8)


@pytest.mark.parametrize("estimator", R_METHODS)
def test_a_negative_estimate_is_reported_and_gives_no_credibility(estimator):
    # Means 2 and 3, within variance 8: the estimate is (0.25 - 8 / 4) / 0.5.
    with pytest.warns(DataWarning, match=r"estimated at -3\.5"):
        fit = buhlmann_straub([[0, 4], [1, 5]], np.ones((2, 2)), estimator=estimator)
    assert (fit.between_estimate, fit.between_variance, fit.k) == (-3.5, 0, np.inf)
    assert fit.premiums.tolist() == [2.5, 2.5]


@pytest.mark.parametrize("estimator", R_METHODS)
def test_without_noise_every_class_is_fully_credible(estimator):
    fit = buhlmann_straub([[1, 1], [3, 3]], [[1, 1], [4, 4]], estimator=estimator)
    assert fit.premiums.tolist() == [1, 3]


@pytest.mark.filterwarnings("ignore:.*no exposure")
def test_a_class_without_weight_gets_the_collective_premium():
    frame = pd.DataFrame({"zone": list("AABBCC"), "use": "own", "year": [1, 2] * 3})
    frame = frame.assign(cars=[100, 100, 0, 0, 900, 900], claims=[20, 10, 0, 0, 54, 72])
    cells, others = (
        Experience.from_frame(rows, ["zone", "use", "year"], exposure="cars", claims="claims")
        for rows in (frame, frame[frame["cars"] > 0])
    )
    with pytest.warns(DataWarning, match="collective premium.*'B'"):
        premiums = fit_credibility(cells, period="year").to_frame()["premium"]
    without = fit_credibility(others, period="year")
    np.testing.assert_allclose(premiums, np.insert(without.premiums, 1, without.collective))


def test_refusals():
    with pytest.raises(InputError, match="at least two"):
        buhlmann_straub([[1, 2]], [[1, 1]])
    with pytest.raises(InputError, match="Did you mean 'iterative'"):
        buhlmann_straub(*panel(0), estimator="iterate")


def test_a_negative_premium_is_not_handed_out_quietly():
    frame = pd.DataFrame({"zone": list("AABB"), "year": [1, 2, 1, 2], "paid": [9, 11, -5, -3]})
    with pytest.warns(DataWarning, match="negative amount"):
        cells = Experience.from_frame(frame, ["zone", "year"], amount="paid")
    with pytest.warns(DataWarning, match="zero or negative for 'B'"):
        fit = fit_credibility(cells, period="year")
    # The variance is 2 within classes and 97 between, so each mean gets the weight 97/98.
    assert fit.premiums == pytest.approx([3 + 7 * 97 / 98, 3 - 7 * 97 / 98])


RATES = {"A": 0.05, "B": 0.05, "C": 0.08, "D": 0.08, "E": 0.12}
ONE_DAY = [("Z", 0, 1 / 365, 1), *(("Z", year, 1, 0) for year in range(1, 5))]


def zones(extra=(), seed=5):
    rng = np.random.default_rng(seed)
    rows = [(z, y, 5000, rng.poisson(5000 * rate)) for z, rate in RATES.items() for y in range(5)]
    return pd.DataFrame([*rows, *extra], columns=["zone", "year", "cars", "claims"])


def shrunk(frame, **options):
    cells = Experience.from_frame(frame, ["zone", "year"], exposure="cars", claims="claims")
    return fit_credibility(cells, period="year", **options)


@pytest.mark.parametrize("estimator", R_METHODS)
def test_a_stray_is_named_with_the_premiums_without_it(estimator):
    with pytest.warns(DataWarning, match=r"1 cell .* zone 'Z', year '0' \(claims 1,") as notes:
        fit = shrunk(zones(ONE_DAY), estimator=estimator)
    without = shrunk(zones(ONE_DAY[1:]), estimator=estimator)
    assert f"'E' from {fit.premiums[4]:.4g} to {without.premiums[4]:.4g}" in str(notes[0].message)
    assert without.premiums[:5] == pytest.approx(list(RATES.values()), rel=0.1)


def test_a_stray_in_a_table_is_named_and_the_result_stays():
    wide = zones(ONE_DAY).pivot(index="zone", columns="year")
    ratios, weights = wide["claims"] / wide["cars"], wide["cars"]
    with pytest.warns(DataWarning, match="row 'Z', column '0'"):
        fit = buhlmann_straub(ratios, weights)
    with pytest.warns(DataWarning, match="row '5', column '0' .* counting from 0"):
        buhlmann_straub(ratios.to_numpy(), weights.to_numpy())
    unchecked = buhlmann_straub(ratios, weights, check_strays=False)
    assert fit.premiums.tolist() == unchecked.premiums.tolist()
    assert fit.z.max() < 0.1


@pytest.mark.filterwarnings("ignore:The variance between classes")
@pytest.mark.parametrize("among", ["C", "ABCDE"])
def test_strays_in_large_classes_are_named(among):
    with pytest.warns(DataWarning, match=f"hang on {len(among)} cell.*zone 'C', year '5'"):
        shrunk(zones([(zone, 5, 1 / 365, 1) for zone in among]))


@pytest.mark.filterwarnings("error")
def test_a_stray_that_moves_no_other_premium_gets_no_warning():
    frame = zones()
    frame.loc[24, "claims"] += 250  # ten standard errors, in E's last year
    assert find_strays(np.repeat(range(5), 5), np.full(25, 5e3), frame["claims"].values / 5e3)[0]
    assert shrunk(frame).premiums[:4] == pytest.approx(shrunk(zones()).premiums[:4], rel=0.05)


@pytest.mark.filterwarnings("error")
def test_clean_portfolios_get_no_warning():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        cars = np.ndenumerate(rng.uniform(0.2, 5, (20, 5)))
        thin = [(f"T{i}", year, w, rng.poisson(0.08 * w)) for (i, year), w in cars]
        for extra in ((), thin):
            assert shrunk(zones(extra, seed)).z[:5].min() > 0.9
