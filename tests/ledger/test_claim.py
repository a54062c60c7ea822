import numpy as np
import pytest

from tariffbook.ledger.claim import (
    Rounded,
    Why,
    carry,
    derived,
    equal,
    in_every_case,
    printed,
    simulated,
    theorem,
    unverifiable,
)


def test_rounding_is_carried_through_a_product():
    product = carry(lambda a, b: a * b, printed("2.0"), printed("3"))
    assert (product.value, product.low, product.high) == pytest.approx((6, 1.95 * 2.5, 2.05 * 3.5))


def test_rounding_finds_an_extreme_inside_the_box():
    square = carry(lambda a: (a - 0.2) ** 2, printed("0"))
    assert (square.low, square.high) == pytest.approx((0, 0.7**2), abs=1e-9)


@pytest.mark.parametrize(
    ("text", "verdict"), [("7.2", "reproduced"), ("7.3", "differs"), ("7", "reproduced")]
)
def test_a_derived_number_must_meet_the_range_of_its_inputs(text, verdict):
    assert derived("x", "", "", text, Rounded(6, 4.875, 7.175)).verdict == verdict


@pytest.mark.parametrize(
    ("text", "verdict"), [("97.4", "consistent"), ("97.6", "differs"), ("2.4", "differs")]
)
def test_a_simulated_number_must_lie_in_the_central_95_per_cent(text, verdict):
    assert simulated("x", "", "", text, np.arange(101), design="").verdict == verdict


def test_a_failed_computation_is_never_reproduced():
    assert derived("x", "", "", "1", Rounded.exact(np.nan)).verdict == "differs"


def test_the_reason_shows_only_where_the_claim_differs():
    words = {
        "printed": "",
        "computed": 0,
        "method": "Tried.",
        "why": Why("Wrong.", "Not the scan."),
    }
    assert theorem("x", "", "", holds=True, **words).note == "Tried."
    assert theorem("x", "", "", holds=False, **words).note == "Tried. Wrong. Not the scan."
    assert unverifiable("x", "", "", "1.5", missing="No data.").verdict == "unverifiable"


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [([True, True], "reproduced"), ([True, False], "differs"), ([], "differs")],
)
def test_a_statement_needs_every_case_and_at_least_one(flags, verdict):
    assert in_every_case("id", "", "", "", flags, method="").verdict == verdict


def test_small_numbers_are_not_equal_merely_for_being_small():
    assert equal([1e-20, 1e-20], [1e-20, 2e-20]).tolist() == [True, False]
