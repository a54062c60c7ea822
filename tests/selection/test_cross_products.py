import math

import mpmath
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

from tariffbook import DataWarning, InputError
from tariffbook.selection import CrossProducts
from tariffbook.selection.tails import log_f_tail

seeds = st.integers(0, 2**32 - 1)
COLUMNS = {"numeric": ["a", "b", "c"], "exposure": "w", "amount": "paid"}


def portfolio(seed, size=60):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(size, 3)) @ rng.normal(size=(3, 3)), columns=list("abc"))
    frame["zone"] = rng.permutation(np.resize(list("NSEW"), size))
    frame["use"] = rng.permutation(np.resize(list("pq"), size))
    frame["w"] = rng.uniform(0.2, 3, size)
    frame["y"] = 50 + frame.a + (frame.zone == "N") + rng.normal(size=size)
    return frame.assign(paid=frame.y * frame.w)


def products_of(frame):
    return CrossProducts.from_frame(frame, ["zone", "use"], **COLUMNS)


def test_coefficients_and_block_test_agree_with_statsmodels():
    frame = portfolio(1)
    base = frame.groupby("zone").w.sum().idxmax()
    full = smf.wls(f"y ~ C(zone, Treatment('{base}')) + a + b", frame, weights=frame.w).fit()
    ours = products_of(frame).coefficients(["zone", "a", "b"]).dropna()
    np.testing.assert_allclose(ours.estimate, full.params, rtol=1e-9)
    np.testing.assert_allclose(ours.standard_error, full.bse, rtol=1e-9)
    np.testing.assert_allclose(ours[["low", "high"]], full.conf_int(), rtol=1e-9)
    test = products_of(frame).partial_f("zone", given=["a", "b"])
    smaller = smf.wls("y ~ a + b", frame, weights=frame.w).fit()
    assert (test.f, test.p, test.df) == pytest.approx(full.compare_f_test(smaller), rel=1e-9)


def residuals(frame, name, others):
    root = np.sqrt(frame.w.to_numpy())
    design = np.column_stack([root, *(root * frame[other] for other in others)])
    return root * frame[name] - design @ np.linalg.lstsq(design, root * frame[name])[0]


@given(seeds)
def test_a_partial_correlation_is_that_of_residuals_and_gives_the_slope(seed):
    frame = portfolio(seed)
    products = products_of(frame)
    y, a = residuals(frame, "y", "bc"), residuals(frame, "a", "bc")
    expected = y @ a / math.sqrt((y @ y) * (a @ a))
    assert products.partial_correlation("a", given=["b", "c"]) == pytest.approx(expected, abs=1e-7)
    slope = products.coefficients(["b", "c", "a"]).estimate.iloc[-1]
    assert slope == pytest.approx(y @ a / (a @ a), rel=1e-6)


@given(seeds, st.sampled_from([[], ["c"], ["c", "zone"], ["c", "zone", "use"]]))
def test_lemaires_recursion_and_his_f_hold_at_any_order(seed, held):
    products = products_of(portfolio(seed))
    ya, yb = (products.partial_correlation(term, given=held) for term in "ab")
    ab = products.partial_correlation("a", "b", given=held)
    r = products.partial_correlation("a", given=[*held, "b"])
    assert r == pytest.approx((ya - yb * ab) / math.sqrt((1 - yb**2) * (1 - ab**2)), abs=1e-7)
    before, after = (products.multiple_correlation([*held, *new]) ** 2 for new in ("b", "ab"))
    assert 1 - after == pytest.approx((1 - before) * (1 - r**2))
    test = products.partial_f("a", given=[*held, "b"])
    assert test.f == pytest.approx(test.residual_df * r**2 / (1 - r**2), rel=1e-6, abs=1e-7)


@given(seeds)
def test_without_an_effect_f_is_a_ratio_of_squares_of_orthonormal_coordinates_of_the_noise(seed):
    frame, noise = portfolio(seed), np.random.default_rng([seed, 1]).normal(size=60)
    root = np.sqrt(frame.w.to_numpy())
    frame["paid"] = frame.w * (500 + 3 * frame.a + noise / root)
    design = np.column_stack([np.ones(60), frame.a, pd.get_dummies(frame.zone, drop_first=True)])
    squares = (noise @ np.linalg.qr(root[:, None] * design, mode="complete")[0]) ** 2
    test = products_of(frame).partial_f("zone", given=["a"])
    assert test.f == pytest.approx(squares[2:5].mean() / squares[5:].mean(), rel=1e-6)


@given(seeds, st.sampled_from([1e-6, 40.3399, 1e9]))
def test_row_order_and_units_do_not_matter_and_the_frame_is_unchanged(seed, unit):
    frame = portfolio(seed)
    other = frame.sample(frac=1, random_state=1).assign(paid=lambda f: f.paid * unit)
    other["a"] = other.a * unit + 1e5 * unit
    before = other.copy()
    first, second = (products_of(f).partial_f("zone", given=["a", "use"]) for f in (frame, other))
    assert second.f == pytest.approx(first.f, rel=1e-6)
    pd.testing.assert_frame_equal(other, before)


@given(seeds)
def test_cells_give_the_coefficients_of_their_policies(seed):
    frame = portfolio(seed)
    cells = frame.groupby(["zone", "use"], as_index=False)[["w", "paid"]].sum()
    first, second = (
        CrossProducts.from_frame(f, ["zone", "use"], exposure="w", amount="paid")
        .coefficients(["zone", "use"])
        .estimate
        for f in (frame, cells)
    )
    np.testing.assert_allclose(first, second, atol=1e-9)


def test_large_integers_do_not_overflow():
    frame = pd.DataFrame({"x": np.array([1, 2, 3]) * 10**17, "paid": np.array([1, 3, 2]) * 10**18})
    products = CrossProducts.from_frame(frame, numeric=["x"], amount="paid")
    assert products.partial_correlation("x") == pytest.approx(0.5)


def test_blanks_in_a_number_get_an_estimate_of_their_own():
    frame = pd.DataFrame({"age": [1, 2, 3, None, None], "n": [1, 3, 2, 8, 10]})
    with pytest.warns(DataWarning, match="'age' is blank in 2 rows"):
        products = CrossProducts.from_frame(frame, numeric=["age"], claims="n")
    assert (products.rows, products.partial_f("age").df) == (5, 2)
    assert products.coefficients(["age"]).estimate.tolist() == pytest.approx([1, 0.5, 7])
    with pytest.raises(InputError, match="partial_f"):
        products.partial_correlation("age")


def test_rows_without_exposure_are_left_out_and_counted():
    frame = pd.DataFrame({"x": list("aabbc"), "w": [1, 1, 1, 1, 0], "n": [0, 1, 2, 3, 4]})
    with pytest.warns(DataWarning, match=r"1 row with no exposure \(claims 4 of 10\)"):
        products = CrossProducts.from_frame(frame, ["x"], exposure="w", claims="n")
    test = products.partial_f("x")
    assert (test.df, test.residual_df, test.f) == (1, 2, pytest.approx(8))


def test_severity_is_weighted_by_claims_and_recoveries_are_kept():
    frame = pd.DataFrame({"x": list("aaab"), "n": [0, 1, 3, 1], "paid": [None, -10, 90, 50]})
    with pytest.warns(DataWarning, match="negative amount"):
        products = CrossProducts.from_frame(
            frame, "x", claims="n", amount="paid", target="severity"
        )
    assert products.coefficients(["x"]).estimate.tolist() == pytest.approx([20, 0, 30])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"w": [1, -1, 1]}, {}, "'w' is negative in row 1"),
        ({"n": [1, None, 1]}, {}, "'n' is blank in row 1"),
        ({"x": [1, np.inf, 1]}, {}, "'x' is infinite in row 1"),
        ({"x": [1, "old", 1]}, {}, "'x' is not a number in row 1"),
        ({"n": 0}, {}, "nothing to explain"),
        ({"w": 0}, {}, "No row has any exposure"),
        ({}, {"numeric": ["N"]}, "and again as the claims"),
        ({}, {"factors": ["x"]}, "given as a factor and again"),
        ({}, {"numeric": []}, "nothing to select from"),
        ({}, {"target": "severity"}, "needs a column of amount"),
    ],
)
def test_bad_input_is_named(change, options, message):
    frame = pd.DataFrame({"x": [1, 2, 3], "w": 1, "n": [0, 1, 3]}).assign(**change)
    with pytest.raises(InputError, match=message):
        CrossProducts.from_frame(
            frame, **{"numeric": "x", "exposure": "w", "claims": "n", **options}
        )


@pytest.mark.filterwarnings("ignore::tariffbook.DataWarning")
def test_a_policy_number_as_a_factor_is_refused():
    frame = pd.DataFrame({"policy": range(3000), "n": np.arange(3000) % 2})
    with pytest.raises(InputError, match="'policy' has 3,000 levels"):
        CrossProducts.from_frame(frame, ["policy"], claims="n")


@pytest.mark.parametrize(
    ("f", "df", "rest"), [(3, 2, 50), (513.8, 6, 2175), (1500, 1, 106972), (9, 500, 20000)]
)
def test_the_log_tail_agrees_with_exact_arithmetic(f, df, rest):
    with mpmath.workdps(30):
        a, b, x = mpmath.mpf(rest) / 2, mpmath.mpf(df) / 2, mpmath.mpf(rest) / (rest + df * f)
        series = term = mpmath.mpf(1)
        for k in range(5000):
            term *= x * (a + b + k) / (a + 1 + k)
            series += term
        exact = mpmath.log(x**a * (1 - x) ** b / a / mpmath.beta(a, b) * series)
    assert log_f_tail(f, df, rest) == pytest.approx(float(exact), rel=1e-10)
