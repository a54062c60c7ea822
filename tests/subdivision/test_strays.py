"""The right classes in these tests are those that the portfolios were simulated from."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

from tariffbook import DataWarning, Experience
from tariffbook.subdivision import subdivide

pytestmark = pytest.mark.filterwarnings("ignore::tariffbook.DataWarning")
RATES = {"A": 0.05, "B": 0.05, "C": 0.08, "D": 0.08, "E": 0.12}
TRUE = [["A", "B"], ["C", "D"], ["E"]]
YEARS = range(2020, 2025)


def zones(extra=(), rates=RATES, seed=5, years=YEARS):
    rng = np.random.default_rng(seed)
    rows = [(z, y, 5000, rng.poisson(5000 * rate)) for z, rate in rates.items() for y in years]
    return pd.DataFrame([*rows, *extra], columns=["zone", "year", "cars", "claims"])


def search(frame, target=None, **options):
    measures = {name: name for name in ("claims", "amount") if name in frame}
    factors = [name for name in ("zone", "use", "year") if name in frame]
    cells = Experience.from_frame(frame, factors, exposure="cars", **measures)
    return subdivide(cells, target, period="year", **options)


def groups(found, among=RATES):
    return [[zone for zone in group if zone in among] for group in found.chosen.groups["zone"]]


def named(found):
    return {tuple(stray.levels.values()) for stray in found.strays}


@pytest.mark.parametrize(
    "extra",
    [
        [("Z", 2020, 0.02, 1), ("Z", 2021, 0.02, 0)],
        [("Z", 2020, 0.08, 1), ("Z", 2021, 0.08, 0)],
        [("Z", 2020, 0.02, 1), *(("Z", year, 1, 0) for year in YEARS[1:])],
        [("Z", 2020, 0.02, 1)],
        [("Z", 2020, 0.02, 1), ("Z", 2021, 0.02, 1)],
        [("C", 2025, 0.003, 1)],
        [(zone, 2020 + n, 0.02, n) for zone in "XYZ" for n in (0, 1)],
        [(f"Z{i}", 2020 + n, 0.02, n) for i in range(12) for n in (0, 1)],
    ],
    ids=["week", "month", "every year", "alone", "twice", "in a large level", "three", "twelve"],
)
def test_claims_on_short_policies_are_named_and_the_true_classes_shown(extra):
    with pytest.warns(DataWarning, match="hangs on .* Without .* 3 classes"):
        found = search(zones(extra))
    assert named(found) == {(zone, str(year)) for zone, year, _, claims in extra if claims}
    assert groups(found.without_strays) == TRUE


def test_the_choice_itself_stays_the_papers():
    with pytest.warns(DataWarning, match=r"zone 'Z', year '2020' \(claims 1, exposure 0.02\)"):
        found = search(zones([("Z", 2020, 0.02, 1), ("Z", 2021, 0.02, 0)]))
    assert found.chosen.classes == 1


def test_a_false_class_in_a_portfolio_without_differences():
    found = search(zones([("Z", 2020, 0.02, 1)], rates=dict.fromkeys(RATES, 0.08)))
    assert ("Z",) in found.chosen.groups["zone"]
    assert named(found) == {("Z", "2020")}
    assert found.without_strays.chosen.classes == 1


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("target", ["pure-premium", "severity"])
@pytest.mark.parametrize("huge", [[2], [2, 3], [2, 11, 24]])
def test_huge_claims_in_large_levels(target, huge, unit):
    frame = zones()
    cost = 1000 if target == "pure-premium" else frame["zone"].map(RATES) * 20_000
    frame["amount"] = frame["claims"] * cost * np.random.default_rng(0).normal(1, 0.04, 25)
    frame.loc[huge, "amount"] += 3e6
    found = search(frame.assign(amount=frame["amount"] * unit), target)
    assert named(found) == {(frame["zone"][i], str(frame["year"][i])) for i in huge}
    assert groups(found.without_strays) == TRUE


def test_a_thin_cell_of_two_large_levels():
    frame = pd.concat(
        zones(rates={zone: rate * times for zone, rate in RATES.items()}, seed=times).assign(use=u)
        for u, times in (("private", 1), ("trade", 2))
    )
    thin = (frame["zone"] == "B") & (frame["use"] == "trade")
    frame["cars"] = np.where(thin, 0.005, frame["cars"])
    frame["claims"] = np.where(thin, frame["year"] == 2022, frame["claims"])
    found = search(frame)
    assert named(found) == {("B", "trade", "2022")}
    assert groups(found.without_strays) == TRUE
    assert found.without_strays.chosen.classes == 6


@pytest.mark.parametrize("how", ["exhaustive", "dynamic", "local"])
def test_a_stray_level_amid_an_ordered_factor(how):
    found = search(zones([("AA", 2020, 0.02, 1)]), ordered=["zone"], search=how)
    assert named(found) == {("AA", "2020")}
    assert found.without_strays.chosen.groups["zone"] == (("A", "AA", "B"), ("C", "D"), ("E",))


def test_a_table_without_any_other_noise():
    rows = [(z, y, 5000, 5000 * RATES[z]) for z, y in itertools.product(RATES, YEARS)]
    assert search(zones(rows, rates={})).strays == ()
    found = search(zones([*rows, ("Z", 2020, 0.02, 1)], rates={}))
    assert groups(found.without_strays) == TRUE


def test_a_stray_that_decides_nothing_is_not_mentioned():
    frame = zones(rates={"A": 0.05, "B": 0.5})
    frame.loc[0, "claims"] += 400
    with warnings.catch_warnings(action="error"):
        found = search(frame)
    assert (found.strays, found.without_strays) == ((), None)


@pytest.mark.parametrize("extra", [[], [("Y", 2020, 100, 44), ("Y", 2021, 100, 57)]])
def test_clean_portfolios_seldom_get_the_note_even_with_a_small_dear_class(extra):
    assert sum(bool(search(zones(extra, seed=seed)).strays) for seed in range(60)) <= 2
