import pytest

from tariffbook.experience.values import respell


@pytest.mark.parametrize(
    ("found", "known"),
    [("1.0", "1"), ("2,5", "2.50"), ("TRUE", "True"), ("2024-01-31 00:00:00", "2024-01-31")],
)
def test_two_spellings_of_a_value_meet(found, known):
    assert respell([found, "x"], [known, "y"]) == {found: known}
    assert respell([known], [found]) == {known: found}


@pytest.mark.parametrize(
    ("found", "known"),
    [
        (["01"], ["1"]),
        (["10"], ["1"]),
        (["a"], ["A"]),
        (["1,000"], ["1", "1000"]),
        (["1.1", "1.10"], ["1.1"]),
        (["1,1"], ["1.1", "1.10"]),
    ],
)
def test_codes_and_ambiguous_numbers_do_not(found, known):
    assert respell(found, known) == {}
