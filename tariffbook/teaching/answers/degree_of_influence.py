"""Answers to the exercises on selection by degree of influence."""

from functools import partial

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.experience import Experience
from tariffbook.selection import select_by_chi_square
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies

# Rows are the classes of the chosen variable, and columns the levels of the candidate.
_YEARS = np.array([[100.0, 300.0], [400.0, 200.0]])
_CLAIMS = np.array([[26.0, 54.0], [44.0, 16.0]])
_SPARSE_YEARS = np.array([[100.0, 300.0, 0.0], [400.0, 200.0, 150.0], [0.0, 250.0, 90.0]])
_SPARSE_CLAIMS = np.array([[26.0, 54.0, 0.0], [44.0, 16.0, 21.0], [0.0, 30.0, 19.0]])
_SIZES, _CHANCES, _RAW = np.array([500.0, 5_500.0]), np.array([0.8, 0.2]), 30_000.0
_MEAN, _MEAN_SQUARE = _CHANCES @ _SIZES, _CHANCES @ _SIZES**2
_LEFT, _LEVEL = 15, 0.05


def _test(
    claims: Floats, years: Floats, *, axis: int | None = 1, nominal: bool = False
) -> tuple[float, int]:
    expected = years * claims.sum(axis, keepdims=True) / years.sum(axis, keepdims=True)
    used = years > 0
    statistic = ((claims - expected)[used] ** 2 / expected[used]).sum()
    return float(statistic), (years.size if nominal else int(used.sum())) - len(years)


def _vans() -> Answer:
    candidates = ["age_band", "zone", "size", "use", "parking", "colour"]
    vans = Experience.from_frame(van_policies(), candidates, exposure="exposure", claims="claims")
    selection = select_by_chi_square(vans)
    first = selection.steps[0]
    return Answer(
        selection.selected,
        {
            "Those are significant one at a time. Test each given those already chosen.": [
                test.candidate for test in first.tests if test.p_value < first.threshold
            ],
            "The variables are right. Give them in the order in which they enter.": [
                name for name in candidates if name in selection.selected
            ],
        },
        "Give the selection's `selected`. Leave the amount out, so that the target is frequency.",
    )


ANSWERS = {
    "ex-influence-by-hand": Answer(
        _test(_CLAIMS, _YEARS)[0],
        {
            "You compared each cell with the whole portfolio. Compare it with its own area.": (
                _test(_CLAIMS, _YEARS, axis=None)[0]
            ),
            "That is the test of the first degree. Keep the two areas apart.": _test(
                _CLAIMS.sum(0, keepdims=True), _YEARS.sum(0, keepdims=True)
            )[0],
            "You shared each area's claims equally. Share them in proportion to exposure.": _test(
                _CLAIMS, np.ones((2, 2))
            )[0],
        },
        "Find each area's frequency, then each cell's expected claims at that frequency.",
        within=0.005,
    ),
    "ex-influence-dispersion": Answer(
        _RAW * _MEAN / _MEAN_SQUARE,
        {
            "Dividing by the mean claim is right only if all claims are equal.": _RAW / _MEAN,
            "You used the variance of a claim. The number of claims varies too, so the mean "
            "square belongs there.": _RAW * _MEAN / (_MEAN_SQUARE - _MEAN**2),
            "That is the dispersion. Now divide the sum by it.": _MEAN_SQUARE / _MEAN,
        },
        "The dispersion is the mean squared claim over the mean claim.",
        within=0.05,
    ),
    "ex-influence-many": Answer(
        1 - (1 - _LEVEL) ** _LEFT,
        {
            "Adding the chances gives only an upper bound, since two can pass at once.": (
                _LEFT * _LEVEL
            ),
            "That is the chance that none passes.": (1 - _LEVEL) ** _LEFT,
            "That is the chance for one candidate, but the best of many is taken.": _LEVEL,
        },
        "Start from the chance that every one of the candidates fails.",
        within=0.005,
    ),
    "ex-influence-code": Answer(
        _test,
        {
            "The statistic is right, but you counted cells without exposure in the degrees of "
            "freedom.": partial(_test, nominal=True),
            "You compared each cell with the whole portfolio, not with its row.": partial(
                _test, axis=None
            ),
        },
        "Return the pair (statistic, df), and leave out the cells where 0 is divided by 0.",
        trials=[(_SPARSE_CLAIMS, _SPARSE_YEARS)],
    ),
    "ex-influence-vans": _vans,
}
