"""What a fit does with odd data, and what its result must not depend on."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tariffbook import DataWarning, Experience, InputError, fit_tariff
from tariffbook.files.saved import tariff_text
from tariffbook.tariff import METHODS, STRUCTURES

pytestmark = pytest.mark.filterwarnings("error::tariffbook.errors.DataWarning")

CRITERIA = METHODS[:5]
FITS = [(m, s) for m in CRITERIA for s in STRUCTURES] + [(m, STRUCTURES[0]) for m in METHODS[5:]]


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return function(*arguments, **options)


def experience_of(frame):
    roles = {"exposure": "w", "claims": "n", "amount": "y"}
    columns = {role: name for role, name in roles.items() if name in frame}
    return quietly(Experience.from_frame, frame, [f for f in frame if f in "abc"], **columns)


def rows(*records):
    return pd.DataFrame([(*cell, w, n) for cell, w, n in records], columns=list("abwn"))


def policies(seed=0, size=400):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"a": rng.choice(list("pqrs"), size), "b": rng.integers(8, 12, size)})
    frame["w"] = rng.uniform(0.5, 2, size)
    frame["n"] = rng.poisson(frame["w"] * (1 + (frame["a"] == "p")) * frame["b"] / 10)
    frame["y"] = rng.integers(50, 150, size) * frame["n"]
    return frame


@pytest.mark.parametrize(("method", "structure"), FITS)
@settings(max_examples=2)
@given(seed=st.integers(0, 1000), unit=st.sampled_from([1e-6, 10**13]))
def test_rates_ignore_the_unit_the_order_the_summing_and_the_base(method, structure, seed, unit):
    frame = policies(seed)
    before = frame.copy()

    def rates(data, **options):
        tariff = quietly(
            fit_tariff, experience_of(data), method=method, structure=structure, **options
        )
        return tariff.rate(frame)

    other = frame.sample(frac=1, random_state=seed).groupby(["a", "b"], sort=False).sum()
    other = other.assign(y=other["y"] * unit).reset_index()
    changed = rates(other, base_levels={"a": "s", "b": 9})
    np.testing.assert_allclose(
        changed / unit, rates(frame), 1e-6 if structure == "mixed" else 1e-10
    )
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(("method", "structure"), FITS)
def test_a_level_without_claims_is_named_and_never_quietly_free(method, structure):
    frame = policies()
    frame.loc[frame["a"] == "q", ["n", "y"]] = 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            tariff = fit_tariff(experience_of(frame), method=method, structure=structure)
        except InputError as error:
            assert method == "gamma" and "a='q'" in str(error)
            return
    assert any("'q'" in str(warning.message) for warning in caught)
    with pytest.raises((DataWarning, InputError), match="'q'"):
        tariff.rate(frame)


def test_a_level_without_claims_leaves_the_others_as_if_it_were_absent():
    frame = policies()
    frame.loc[frame["a"] == "q", ["n", "y"]] = 0
    rest = frame[frame["a"] != "q"]
    with pytest.warns(DataWarning, match=r"no claims in 1 level of 'a' \('q'\)"):
        tariff = fit_tariff(experience_of(frame), "frequency")
    assert tariff.converged and tariff.relativities["a"][1] == 0
    alone = fit_tariff(experience_of(rest), "frequency")
    np.testing.assert_allclose(tariff.rate(rest), alone.rate(rest))
    errors = tariff.intervals(experience_of(frame))["standard_error"]
    np.testing.assert_allclose(
        errors.dropna(), alone.intervals(experience_of(rest))["standard_error"]
    )
    with pytest.raises(InputError, match="cannot be the base"):
        fit_tariff(experience_of(frame), base_levels={"a": "q"})


def test_a_level_without_weight_has_no_rate():
    frame = policies()
    frame.loc[frame["a"] == "q", ["n", "y"]] = 0
    with pytest.warns(DataWarning, match=r"no claims for 1 level of 'a' \('q'\)"):
        tariff = fit_tariff(experience_of(frame), "severity")
    with pytest.raises(InputError, match=r"Column 'a'.*'q'"):
        tariff.rate(frame)


def test_claims_without_exposure_count_where_the_totals_can_be_met():
    frame = rows(("px", 10, 4), ("py", 10, 6), ("qx", 10, 5), ("qy", 0, 1))
    # Three parameters and three cells with exposure: the totals 10, 6, 9 and 7 fix each cell.
    tariff = fit_tariff(experience_of(frame))
    np.testing.assert_allclose(tariff.rate(frame)[:3], [0.3, 0.7, 0.6])
    np.testing.assert_allclose(tariff.balance(experience_of(frame))["balance"], 1)
    assert tariff.intervals(experience_of(frame))["standard_error"].notna().all()


@pytest.mark.parametrize(
    ("last", "method"),
    [(("qy", 0, 5), "marginal-totals"), (("ry", 0, 1), "marginal-totals"), (("qy", 0, 1), "gamma")],
)
def test_claims_without_exposure_are_otherwise_left_out_and_counted(last, method):
    frame = rows(("px", 10, 4), ("py", 10, 6), ("qx", 10, 5), last)
    with pytest.warns(DataWarning) as caught:
        tariff = fit_tariff(experience_of(frame), method=method)
    assert f"claims {last[2]} (of {15 + last[2]})" in str(caught[0].message)
    np.testing.assert_allclose(tariff.rate(frame[:3]), [0.4, 0.6, 0.5])


def test_recoveries_are_netted_unless_they_swallow_a_level():
    frame = rows(("px", 10, 40), ("py", 10, 60), ("qx", 10, 50), ("qy", 10, -10))
    frame = frame.rename(columns={"n": "y"})
    np.testing.assert_allclose(fit_tariff(experience_of(frame)).rate(frame[:1]), 100 * 90 / 1400)
    frame.loc[3, "y"] = -55
    with pytest.raises(InputError, match=r"Recoveries.*'a' \('q'\)"):
        fit_tariff(experience_of(frame))


@pytest.mark.parametrize("method", ["marginal-totals", "chi-square", "least-squares", "gamma"])
def test_a_cell_driven_to_zero_is_named_and_the_fit_is_not_called_converged(method):
    frame = rows(("px", 10, 4), ("py", 10, 0), ("qy", 10, 5))
    with pytest.warns(DataWarning, match="not converged") as caught:
        tariff = fit_tariff(experience_of(frame), method=method)
    assert "(a='p', b='y')" in str(caught[0].message)
    assert not tariff.converged and "NOT CONVERGED" in str(tariff)
    with pytest.raises(DataWarning):
        tariff.rate(frame)


def test_too_few_iterations_are_reported():
    with pytest.warns(DataWarning, match="not converged within 1 iteration"):
        tariff = fit_tariff(experience_of(policies()), max_iterations=1)
    with pytest.raises(InputError, match="not converged"):
        tariff.intervals(experience_of(policies()))


def test_modified_chi_square_leaves_out_an_empty_cell_in_the_open():
    frame = rows(("px", 10, 4), ("py", 10, 6), ("qx", 10, 2), ("qy", 5, 0))
    with pytest.warns(DataWarning, match=r"1 cell with no claims.*exposure 5 \(of 35\)"):
        tariff = fit_tariff(experience_of(frame), method="modified-chi-square")
    np.testing.assert_allclose(tariff.rate(frame), [0.4, 0.6, 0.2, 0.3])


def test_a_negative_additive_premium_is_reported_and_not_hidden():
    frame = rows(("px", 1, 20), ("py", 1, 2), ("qx", 1, 2), ("qy", 1, 1))
    with pytest.warns(DataWarning, match=r"negative in 1 cell.*25.00%.*a='q', b='y'"):
        tariff = fit_tariff(experience_of(frame), structure="additive")
    with pytest.warns(DataWarning, match="zero or negative rate to 1 row"):
        np.testing.assert_allclose(tariff.rate(frame), [15.75, 6.25, 6.25, -3.25])


def test_additive_chi_square_stops_at_zero_in_an_empty_cell():
    frame = rows(("px", 1, 20), ("py", 1, 2), ("qx", 1, 2), ("qy", 1, 0))
    with pytest.warns(DataWarning, match=r"towards zero in 1 cell: \(a='q', b='y'\)"):
        tariff = fit_tariff(experience_of(frame), method="chi-square", structure="additive")
    side = np.sqrt(52)  # minimises 400 / 2s + 2s + 2 (4 / s + s)
    np.testing.assert_allclose(quietly(tariff.rate, frame), [2 * side, side, side, 0], atol=1e-4)


@pytest.mark.parametrize("method", ["marginal-totals", "chi-square", "one-way", "sequential"])
@pytest.mark.parametrize(
    ("groups", "words"), [("uuvv", "'a' is nested in 'c'"), ("uvwx", "the same grouping")]
)
def test_aliased_factors_are_named_and_so_is_a_cell_they_leave_open(method, groups, words):
    frame = policies()
    frame["c"] = frame["a"].map(dict(zip("pqrs", groups, strict=True)))
    with pytest.warns(DataWarning) as caught:
        tariff = fit_tariff(experience_of(frame), method=method)
    assert any(words in str(warning.message) for warning in caught)
    if method in CRITERIA:
        without = fit_tariff(experience_of(frame.drop(columns="c")), method=method)
        np.testing.assert_allclose(tariff.rate(frame), without.rate(frame))
    never = pd.DataFrame({"a": ["p"], "b": [8], "c": ["v"]})
    with pytest.raises(InputError, match=r"do not identify.*a='p', b='8', c='v'"):
        tariff.rate(never)
    with pytest.warns(DataWarning, match="convention"):
        tariff.rate(never, unseen="base")


@given(st.sets(st.tuples(*[st.integers(0, 3)] * 3), min_size=2, max_size=12))
def test_a_cell_is_rated_exactly_when_its_row_is_in_the_span_of_the_observed_ones(cells):
    frame = pd.DataFrame(sorted(cells), columns=list("abc")).assign(n=1)
    tariff = quietly(fit_tariff, experience_of(frame))
    seen = np.hstack([np.eye(4)[frame[factor]] for factor in "abc"])
    for shift in range(4):
        cell = [frame[factor].iloc[shift * at % len(frame)] for at, factor in enumerate("abc")]
        both = np.vstack([seen, np.eye(4)[cell].ravel()])
        new = pd.DataFrame([cell], columns=list("abc"))
        if np.linalg.matrix_rank(both) == np.linalg.matrix_rank(seen):
            assert tariff.rate(new) == pytest.approx([1])
        else:
            with pytest.raises(InputError, match="do not identify"):
                tariff.rate(new)


@pytest.mark.parametrize(("method", "structure"), FITS)
def test_one_row_is_its_own_tariff_and_its_factors_are_named(method, structure):
    frame = pd.DataFrame({"a": ["p"], "b": ["x"], "w": [4], "n": [2], "y": [300]})
    with pytest.warns(DataWarning) as caught:
        tariff = fit_tariff(experience_of(frame), method=method, structure=structure)
    assert any("'b' has only one level" in str(warning.message) for warning in caught)
    assert tariff.rate(frame) == pytest.approx([75])


def test_no_factor_gives_the_flat_rate():
    experience = experience_of(pd.DataFrame({"w": [10, 30], "n": [1, 3]}))
    tariff = fit_tariff(experience)
    assert tariff.rate(pd.DataFrame(index=range(2))) == pytest.approx([0.1, 0.1])
    assert tariff.intervals(experience)["standard_error"].tolist() == pytest.approx([0.5])


def test_almost_equal_factors_need_no_more_iterations_than_others():
    frame = rows(("px", 1e7, 1e6), ("py", 1, 0.3), ("qx", 1, 0.05), ("qy", 1e7, 1.5e6))
    tariff = fit_tariff(experience_of(frame), max_iterations=12)
    np.testing.assert_allclose(tariff.rate(frame), [0.1, 0.3, 0.05, 0.15], 1e-7)


def test_five_thousand_levels_are_recovered():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": np.arange(40_000) % 5_000, "b": rng.integers(0, 30, 40_000)})
    frame["n"] = rng.lognormal(0, 1, 5_000)[frame["a"]] * (1 + frame["b"])
    tariff = fit_tariff(experience_of(frame), max_iterations=12)
    np.testing.assert_allclose(tariff.rate(frame), frame["n"], 1e-9)


def test_too_many_parameters_are_refused_with_the_culprit():
    frame = pd.DataFrame({"a": np.arange(3_000), "b": np.arange(3_000) % 2_500, "n": 1})
    with pytest.raises(InputError, match=r"5,499 parameters \('a' has 3,000 levels"):
        fit_tariff(experience_of(frame))
    with pytest.raises(InputError, match="mixed structure would have"):
        fit_tariff(experience_of(frame.drop(columns="b")), structure="mixed")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "marginal totals"}, "Did you mean 'marginal-totals'"),
        ({"structure": "aditive"}, "Did you mean 'additive'"),
        ({"method": "one-way", "structure": "mixed"}, "structure of its own"),
        ({"method": "frequency-severity", "target": "severity"}, "fits the pure premium"),
        ({"base_levels": {"a": "pp"}}, "Did you mean 'p'"),
        ({"base_levels": {"z": "p"}}, "no factor 'z'"),
    ],
)
def test_a_wrong_choice_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit_tariff(experience_of(policies()), **options)


def test_no_claims_at_all_is_refused():
    with pytest.raises(InputError, match="every rate would be zero"):
        fit_tariff(experience_of(policies().assign(n=0, y=0)))


def test_the_base_level_weighs_most():
    tariff = fit_tariff(experience_of(rows(("px", 1, 1), ("qx", 9, 1), ("qy", 20, 1))))
    assert tariff.base_levels == {"a": "q", "b": "y"}
    assert tariff.base_rate == pytest.approx(0.05)


def test_a_plain_fit_does_not_import_scipy():
    code = "import sys, tariffbook.files.saved; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


odd_rows = st.tuples(
    *[st.integers(0, 2)] * 3,
    st.sampled_from([0, 1e-3, 1, 1, 5, 1e4]),
    st.sampled_from([0, 0, 1, 2, 30]),
    st.sampled_from([-40, 0, 0, 100, 100, 7e5]),
)
sound_rows = odd_rows.map(lambda row: (*row[:3], row[3] or 1, row[4], abs(row[5]) or 100))


def tables_of(rows):
    return st.lists(rows, min_size=1, max_size=14)


@settings(max_examples=150)
@given(tables_of(odd_rows) | tables_of(sound_rows), st.sampled_from(FITS))
def test_any_table_gives_a_refusal_or_a_tariff_that_can_be_saved(records, choice):
    method, structure = choice
    experience = experience_of(pd.DataFrame(records, columns=list("abcwny")))
    try:
        tariff = quietly(
            fit_tariff, experience, method=method, structure=structure, max_iterations=60
        )
    except InputError:
        # A table with exposure and a payment in every row leaves no ground for a refusal.
        assert not all(w > 0 and y > 0 for *_, w, _, y in records)
        return
    saved = json.loads(tariff_text(tariff))
    assert "null" not in json.dumps(saved["parameters"]) or method == "sequential"
    if method == "marginal-totals" and not any("Left out" in note for note in tariff.notes):
        table = quietly(tariff.balance, experience)
        size = np.abs(experience.amount).sum()
        balanced = np.allclose(table["fitted"], table["observed"], 1e-6, 1e-6 * size)
        assert balanced or not tariff.converged
