import numpy as np
import pandas as pd
import pytest

from tariffbook.experience.levels import Coding, label, natural_order, quantile_cuts
from tariffbook.experience.values import number_labels


def test_levels_stay_as_written():
    values = [1, 1.0, " 1 ", "01", "NA", "None", 1.5, None, np.nan]
    assert [label(value) for value in values] == [
        *["1", "1", "1", "01", "NA", "None", "1.5"],
        *["(missing)", "(missing)"],
    ]


def test_an_accent_is_one_level_however_it_is_encoded():
    assert label("Lie\u0300ge") == "Li\u00e8ge"


def test_levels_sort_as_a_person_would():
    for levels in (
        ("-2", "-1", "1.25", "1.5", "2", "10", "B2", "b10", "(missing)"),
        ("<25", "25-29", "30-35", ">35"),
        ("<1l", "1-1.5l", "1.5-2l", ">2l"),
    ):
        assert natural_order(reversed(levels)) == levels


def test_a_band_holds_its_lower_cut_and_a_blank_is_its_own_level():
    codes, levels = Coding((25.0, 65.0)).encode(pd.Series([24.9, 25, 65, None]))
    assert [levels[code] for code in codes] == ["<25", "25 to <65", "65+", "(missing)"]


def test_quantile_cuts_share_out_the_weight():
    assert quantile_cuts(np.arange(1, 9), np.ones(8), 4) == (3, 5, 7)
    assert quantile_cuts([1, 2, 3, 4], [3, 1, 1, 1], 2) == (2,)


def test_only_an_ordered_categorical_keeps_its_order():
    values, sizes = ["high", None, "low", "medium"], ["", "low", "medium", "high"]
    codes, levels = Coding().encode(pd.Series(pd.Categorical(values, sizes, ordered=True)))
    assert levels == ("low", "medium", "high", "(missing)")
    assert codes.tolist() == [2, 3, 0, 1]
    _, levels = Coding().encode(pd.Series(pd.Categorical(values, sizes)))
    assert levels == ("high", "low", "medium", "(missing)")


def test_a_number_just_under_a_cut_stays_under_it():
    values = pd.Series([1.3999999, 1.39999999999, 1.4, 0.7 * 2, 1.1 + 0.3 - 2e-16, 1.4000001])
    assert Coding((1.4,)).encode(values)[0].tolist() == [0, 0, 1, 1, 1, 1]


def test_no_cut_parts_two_ways_to_store_a_number():
    assert quantile_cuts([0.2, 0.7 - 0.4, 0.3, 0.1 + 0.2], np.ones(4), 4) == (0.3,)
    assert quantile_cuts(np.array([1.2, 1.4], dtype=np.float32), np.ones(2), 2) == (1.4,)


@pytest.mark.parametrize(("sign", "cuts"), [(1, (250, 500)), (-1, (-250, -150))])
def test_a_common_value_is_cut_on_both_sides_whatever_its_sign(sign, cuts):
    excesses = sign * np.array([0, 50, 100, 150, 250, 500, 1000])
    assert quantile_cuts(excesses, [4, 4, 4, 4, 80, 2, 2], 5) == cuts


def test_common_values_may_make_more_bands_unless_that_is_ruled_out():
    values, weights = np.arange(7), [2, 30, 3, 30, 3, 30, 2]
    assert quantile_cuts(values, weights, 5) == (1, 2, 3, 4, 5, 6)
    assert quantile_cuts(values, weights, 5, at_most=True) == (2, 4, 6)


@pytest.mark.parametrize(
    ("values", "places", "labels"),
    [
        ([7, -3], [0, 1], ["7", "-3"]),
        (["007", "A-1/b"], [0, 1], ["007", "A-1/b"]),
        (["7", " 7", "8"], [0, 0, 1], ["7", "8"]),
        (["7", ""], [0, -1], ["7"]),
        (["7", 7, None], [0, 0, -1], ["7"]),
        (["\u00e9", "e\u0301"], [0, 0], ["\u00e9"]),
    ],
)
def test_one_odd_value_among_plain_ones_is_still_labelled(values, places, labels):
    found = number_labels(pd.Index(values))
    assert [list(part) for part in found] == [places, labels]
