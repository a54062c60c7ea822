import numpy as np
import pytest

from tariffbook import Experience
from tariffbook.ledger.tally import tally
from tariffbook.papers import claims
from tariffbook.papers.pitkanen import printed
from tariffbook.papers.pitkanen.portfolio import planted_tariff, simulate_finnish_portfolio
from tariffbook.selection import select_by_chi_square


@pytest.fixture(scope="module")
def vehicles():
    return simulate_finnish_portfolio(seed=1)


@pytest.mark.parametrize("measure", ["count", "amount"])
def test_his_tables_give_x18_and_then_x19(measure):
    assert [printed.ranking(step, measure).index[0] for step in (1, 2)] == ["x18", "x19"]


def test_the_second_choice_on_amounts_turns_on_the_constant():
    tipping = printed.tipping_dispersion()
    winners = [printed.ranking(2, "amount", tipping * f).index[0] for f in (0.99, 1.01)]
    assert winners == ["x19", "x21"]


def test_every_statistic_on_amounts_is_a_multiple_of_five_as_the_ledger_says():
    for step in (1, 2, 5):
        assert (printed.selection_table(step, "amount")["chi_square"] % 5 == 0).all()


def test_only_premiums_with_known_signs_are_single_numbers():
    assert printed.premium_range(4, 6) == pytest.approx((85.138, 85.138), abs=5e-4)
    assert printed.premium_range(7, 2, 4, 5) == pytest.approx((34.992, 34.992), abs=5e-4)
    low, high = printed.premium_range(1, 1)
    assert high - low == pytest.approx(2 * 3.3)


def test_a_sign_is_recorded_only_with_its_evidence():
    for step in (2, 3, 4):
        table = printed.tariff_table(step)
        evidence = table["sign_from"].str.contains("table|worked premium|step 1")
        assert evidence.tolist() == (table["sign"] != "").tolist()


def test_step_1_forces_just_the_signs_that_are_credited_to_it():
    table = printed.tariff_table(2)
    dearest = printed.tariff_table(1)["alpha"].astype(float).max()
    forced = table["alpha"].astype(float) * dearest < table["beta_size"].astype(float)
    assert forced.tolist() == (table["sign_from"] == "step 1").tolist()
    assert table["sign"][forced].to_dict() == {"13": "+"}


def test_every_r_squared_is_cross_checked_and_the_two_differences_count_once():
    ledger = claims("pitkanen", "sequential")
    assert {c.standing for c in ledger if c.id.endswith(".r2")} == {"cross-checked"}
    assert sum(c.verdict == "differs" for c in ledger) == 2
    assert tally(ledger)["differs"] == 1


def test_every_number_of_the_tables_has_a_claim():
    ids = [c.id for part in ("selection", "sequential") for c in claims("pitkanen", part)]
    # Two statistics for each of 19 candidates, and two counts of classes for each still open.
    for step, still_open in [(1, 19), (2, 18), (5, 15)]:
        assert sum(f".selection.{step}.x" in id for id in ids) == 2 * (19 + still_open)
    endings = (".alpha", ".beta", ".r2", ".t", ".percent")
    assert sum(id.endswith(endings) for id in ids) == 2 * 18 + 4 * (14 + 7 + 16)


def test_the_portfolio_has_his_classes_and_the_planted_shares(vehicles):
    classes = printed.selection_table(1, "count")["classes"]
    assert vehicles[classes.index].nunique().tolist() == classes.tolist()
    for factor, lines in planted_tariff().groupby("factor"):
        shares = vehicles[factor].value_counts(normalize=True, sort=False)
        assert shares.to_numpy() == pytest.approx(lines["share"].to_numpy(), abs=0.002)
    assert vehicles.true_rate.min() > 0
    expected = vehicles.true_rate @ vehicles.exposure
    assert abs(vehicles.amount.sum() - expected) < 4 * np.sqrt((vehicles.amount**2).sum())


def test_candidates_are_correlated_unless_asked(vehicles):
    def correlation(frame):
        return np.corrcoef(frame.x21.cat.codes, frame.x22.cat.codes)[0, 1]

    assert correlation(vehicles) > 0.75
    assert abs(correlation(simulate_finnish_portfolio(20_000, seed=1, correlated=False))) < 0.03


def test_the_selection_recovers_the_planted_variables(vehicles):
    experience = Experience.from_frame(
        vehicles, list(printed.names()), exposure="exposure", claims="claims"
    )
    selected = select_by_chi_square(experience, shortcut=True).selected
    assert set(selected) == set(printed.chosen())
