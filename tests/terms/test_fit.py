"""The penalised fit, against glum and against what each constraint promises."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

from tariffbook import Experience, InputError, fit_tariff

CUTS = list(range(23, 78, 5))
AGE = f"[tables.age]\nbands = {CUTS}\n"
MAKE = "[tables.make]\nfrequency = { credibility = 30 }\n"
YOUNG_IN_C = '[[surcharges]]\nwhen = { age = { below = 30 }, make = "C" }\n'
GRID = pd.MultiIndex.from_product([range(18, 78), list("ABCD")], names=["age", "make"]).to_frame()


def by_glum(policies, family, total, weight, ridge, lasso=0.0, rising=False):
    """Return glum's rates. Its columns are the steps of age, the makes and the surcharge."""
    glum = pytest.importorskip("glum")
    design = np.column_stack(
        [
            policies["age"].to_numpy()[:, None] >= CUTS,
            pd.get_dummies(policies["make"]),
            (policies["age"] < 30) & (policies["make"] == "C"),
        ]
    ).astype(float)
    steps, used = np.arange(design.shape[1]) < len(CUTS), policies[weight] > 0
    model = glum.GeneralizedLinearRegressor(
        family=family,
        # glum averages the deviance over the weights, and shares alpha between its penalties.
        alpha=2 / policies[weight].sum(),
        l1_ratio=0.5,
        P1=lasso * steps,
        P2=ridge,
        lower_bounds=np.where(steps & rising, 0, -np.inf),
        gradient_tol=1e-12,
        max_iter=1_000,
    )
    ratios = (policies[total] / policies[weight])[used]
    return model.fit(design[used], ratios, sample_weight=policies[weight][used]).predict(design)


def ridge_of(credibility, smooth):
    bends = np.diff(np.eye(len(CUTS)), axis=0)
    return block_diag(
        credibility * np.eye(len(CUTS)) + smooth * bends.T @ bends, 30 * np.eye(4), 10
    )


@pytest.mark.parametrize(
    ("lines", "penalty"),
    [
        ("frequency = { credibility = 5, smooth = 200 }", {"ridge": ridge_of(5, 200)}),
        ("frequency = {}\nfuse = 25", {"ridge": ridge_of(0, 0), "lasso": 25}),
        ('frequency = { smooth = 9 }\nshape = ["up"]', {"ridge": ridge_of(0, 9), "rising": True}),
    ],
    ids=["ridge", "fused lasso", "monotone"],
)
def test_the_frequency_agrees_with_glum(fitted, policies, lines, penalty):
    study = fitted(f"{AGE}{lines}\n{MAKE}{YOUNG_IN_C}frequency = {{ credibility = 10 }}")
    theirs = by_glum(policies, "poisson", "n", "years", **penalty)
    np.testing.assert_allclose(study.tariff.rate(policies), theirs, rtol=1e-6)


def test_the_pure_premium_is_the_product_of_two_of_glum(fitted, policies):
    def both(weights):
        return f"frequency = {{ {weights} }}\nseverity = {{ {weights} }}\n"

    terms = (
        AGE + both("credibility = 5, smooth = 200") + "[tables.make]\n" + both("credibility = 30")
    )
    study = fitted(terms + YOUNG_IN_C + both("credibility = 10"), amounts=True, cap=np.inf)
    theirs = by_glum(policies, "poisson", "n", "years", ridge_of(5, 200))
    theirs *= by_glum(policies, "gamma", "paid", "n", ridge_of(5, 200))
    theirs *= policies["paid"].sum() / (theirs @ policies["years"])
    np.testing.assert_allclose(study.tariff.rate(policies), theirs, rtol=1e-6)
    table = study.tables["age"]
    np.testing.assert_allclose(table["frequency"] * table["severity"], table["relativity"])


def test_no_penalty_gives_marginal_totals_and_their_intervals(fitted, policies):
    study = fitted(f"{AGE}frequency = {{}}\n[tables.make]\nfrequency = {{}}")
    cells = Experience.from_frame(
        policies, ["age", "make"], exposure="years", claims="n", bands={"age": CUTS}
    )
    plain = fit_tariff(cells)
    np.testing.assert_allclose(study.tariff.rate(policies), plain.rate(policies), rtol=1e-7)
    np.testing.assert_allclose(study.tariff.rate_cells(cells), plain.rate_cells(cells), rtol=1e-7)
    dispersion = study._fits.delivered.dispersions["frequency"]
    theirs = plain.intervals(cells, dispersion=dispersion).query("factor == 'make'")
    np.testing.assert_allclose(study.tables["make"]["upper"], theirs["upper"], rtol=1e-3)
    np.testing.assert_allclose(study.tables["make"]["observed"], theirs["estimate"], rtol=1e-6)


def test_fused_neighbours_are_printed_as_one_class(fitted):
    study = fitted(f"{AGE}frequency = {{}}\nfuse = 40")
    (table,) = study.tariff.terms
    assert 1 < len(table.classes) < len(CUTS)
    assert np.abs(np.diff(table.multipliers)).min() > 0


@pytest.mark.parametrize("amounts", [False, True])
def test_a_fixed_relativity_holds_and_the_rest_is_refitted(fitted, policies, amounts):
    parts = "frequency = {}\n" + "severity = { credibility = 5 }\n" * amounts
    terms = f'{AGE}frequency = {{}}\n[tables.make]\n{parts}base = "A"\nfixed = {{ B = 0.9 }}'
    study = fitted(terms, amounts=amounts)
    assert study.tables["make"].loc["B", "relativity"] == pytest.approx(0.9, rel=1e-12)
    charged = study.tariff.rate(policies) * policies["years"]
    assert charged.sum() == pytest.approx(policies["paid" if amounts else "n"].sum())
    if not amounts:
        for group in (np.searchsorted(CUTS, policies["age"], "right"), policies["make"] == "C"):
            np.testing.assert_allclose(
                charged.groupby(group).sum(), policies["n"].groupby(group).sum(), rtol=1e-5
            )


def test_the_cost_of_a_constraint_is_the_rise_in_deviance(fitted, policies):
    free, tied = (
        fitted(f'[tables.make]\nfrequency = {{}}\nbase = "A"\n{line}')
        for line in ("", "fixed = { B = 1 }")
    )
    loose, bound = (study.tariff.rate(policies) for study in (free, tied))
    rise = 2 * policies["n"] @ np.log(loose / bound)
    scaled = rise / tied._fits.delivered.dispersions["frequency"]
    assert tied.constraints["cost"].tolist() == pytest.approx([scaled], rel=1e-3)


@pytest.mark.parametrize("amounts", [False, True])
def test_monotone_binds_every_policy(fitted, amounts):
    parts = "frequency = { smooth = 5 }\n" + "severity = { smooth = 5 }\n" * amounts
    terms = f'{AGE}{parts}monotone = "up"\n{MAKE}{YOUNG_IN_C}frequency = {{}}'
    rates = fitted(terms, amounts=amounts).tariff.rate(GRID).reshape(-1, 4)
    assert np.diff(rates, axis=0).min() >= -1e-12 * rates.max()
    assert (rates[-1] > rates[0]).all()


def test_a_shape_turns_where_it_says(fitted):
    study = fitted(f'{AGE}frequency = {{}}\nshape = ["down", 50, "up"]')
    steps = np.diff(study.tariff.rate(pd.DataFrame({"age": range(18, 78)})))
    assert steps[:32].max() <= 0 <= steps[32:].min()
    assert study.reversals["to"].tolist() == ["73+"]


def test_a_code_for_unknown_and_the_blanks_stand_apart(fitted, policies):
    ages = policies["age"].mask(policies["make"] == "B", 999).mask(policies["make"] == "D")
    study = fitted(
        f'{AGE}frequency = {{}}\nunknown = [999]\nshape = ["up"]', policies.assign(age=ages)
    )
    table = study.tables["age"]
    assert table.index[-2:].tolist() == ["999 (unknown)", "(missing)"]
    assert table["claims"].iloc[-2] == policies["n"][ages == 999].sum()
    rates = study.tariff.rate(pd.DataFrame({"age": [76, 999, None]})) / study.tariff.base_rate
    assert rates == pytest.approx(table["relativity"].iloc[-3:])


def test_a_number_that_no_range_lists_joins_the_one_below(fitted):
    groups = "groups.Near = [18, 60]\ngroups.Far = [30]"
    tariff = fitted(f"[tables.age]\nfrequency = {{}}\nranges = true\n{groups}").tariff
    near, far = tariff.base_rate * tariff.relativities["age"]
    assert tariff.rate(pd.DataFrame({"age": [29, 30, 59, 70]})) == pytest.approx(
        [near, far, far, near]
    )


def test_a_level_outside_the_groups_is_named(fitted):
    groups = 'groups.Low = ["A"]\ngroups.High = ["B", "gone"]'
    study = fitted(f"[tables.make]\nfrequency = {{}}\nordered = true\n{groups}")
    assert study.tariff.levels["make"] == ("Low", "High", "(other)")
    assert any("'C', 'D'" in note and "tables.make.groups" in note for note in study.notes)
    assert np.ptp(study.tariff.rate(pd.DataFrame({"make": ["B", "gone"]}))) == 0


def test_a_surcharge_alone_by_hand(fitted, policies):
    tariff = fitted(YOUNG_IN_C + "frequency = {}").tariff
    inside = (policies["age"] < 30) & (policies["make"] == "C")
    sums = policies.groupby(inside)[["n", "years"]].sum()
    np.testing.assert_allclose(
        tariff.rate(policies), inside.map(sums["n"] / sums["years"]), rtol=1e-7
    )
    assert tariff.to_frame()["level"].tolist() == ["age <30 and make is C"]
    with pytest.raises(InputError, match="'Z'"):
        tariff.rate(pd.DataFrame({"age": [20], "make": ["Z"]}))


def test_a_band_without_policies_does_not_widen_its_neighbours_interval(fitted):
    terms = "[tables.age]\nbands = %s\nbase = 40\nfrequency = { credibility = 0.1 }"
    plain, padded = (fitted(terms % cuts).tables["age"] for cuts in ([30, 50], [30, 50, 200]))
    assert padded["upper"].tolist() == pytest.approx(plain["upper"].tolist(), rel=0.01)


@pytest.mark.parametrize("surcharge", ["", YOUNG_IN_C + "fixed = 2"])
def test_intervals_are_those_of_the_plain_glm_about_the_penalised_fit(fitted, policies, surcharge):
    tariff = fitted(MAKE + surcharge).tariff
    bands = {name: coding.cuts for name, coding in tariff.codings.items() if coding.cuts}
    experience = Experience.from_frame(
        policies, list(tariff.factors), exposure="years", claims="n", bands=bands
    )
    table = tariff.intervals(experience).set_index("level")
    claims = policies.groupby("make")["n"].sum()
    assert table.loc["D", "estimate"] == tariff.relativities["make"][3]
    error = np.sqrt(1 / claims["A"] + 1 / claims["D"])
    assert table.loc["D", "upper"] / table.loc["D", "estimate"] == pytest.approx(
        np.exp(1.959964 * error)
    )
