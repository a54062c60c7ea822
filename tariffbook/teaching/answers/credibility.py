"""Answers to the exercises of "From subdivisions to credibility"."""

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.credibility import buhlmann_straub
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.answers.subdivision import van_zones

_WEIGHTS, _MEANS = np.array([100.0, 400.0, 1600.0]), np.array([0.20, 0.12, 0.08])
_WITHIN, _BETWEEN = 0.1, 0.00025
_Z = _WEIGHTS / (_WEIGHTS + _WITHIN / _BETWEEN)

# The worth of each run of four levels, by its first and last level.
_WORTH = {(1, 1): 9, (1, 2): 14, (2, 2): 4, (2, 3): 7}
_WORTH |= {(3, 3): -1, (3, 4): 10, (4, 4): 12}
_CUTS = [(1, 2), (1, 3), (2, 3)]
_THREE_CLASSES = [_WORTH[1, a] + _WORTH[a + 1, b] + _WORTH[b + 1, 4] for a, b in _CUTS]

_PANEL = (
    np.array([[0.5, 0.9, 0.7], [1.4, 0.8, 1.0], [np.nan, 0.3, np.nan]]),
    np.array([[10.0, 30.0, 20.0], [5.0, 12.0, 15.0], [0.0, 8.0, 0.0]]),
)


def _premium(collective: float) -> float:
    return float(_Z[0] * _MEANS[0] + (1 - _Z[0]) * collective)


def _within(ratios: Floats, weights: Floats) -> float:
    return buhlmann_straub(ratios, weights).within_variance


def _squares(ratios: Floats, weights: Floats) -> float:
    return _within(ratios, weights) * (np.count_nonzero(weights) - len(weights))


def _vans() -> Answer:
    (frequencies, exposures), d_and_f = van_zones(), [3, 5]
    fit = buhlmann_straub(frequencies, exposures)
    yearly = exposures.mean(axis=1)
    return Answer(
        right=fit.z[d_and_f],
        mistakes={
            "Those are the premiums. Give the factors z.": fit.premiums[d_and_f],
            "Give zone D first.": fit.z[d_and_f[::-1]],
            "A zone's weight is its exposure in all six years, not in one.": (
                (yearly / (yearly + fit.k))[d_and_f]
            ),
        },
        nudge="Use the frequency, with exposure as the weight and the year as the period.",
        within=0.0006,
    )


ANSWERS = {
    "ex-credibility-vans": _vans,
    "ex-credibility-by-hand": Answer(
        right=_premium(float(np.average(_MEANS, weights=_Z))),
        mistakes={
            "You shrank towards the mean weighted by exposure. Weight the classes by z.": (
                _premium(float(np.average(_MEANS, weights=_WEIGHTS)))
            ),
            "You shrank towards the unweighted mean. Weight the classes by z.": (
                _premium(float(_MEANS.mean()))
            ),
            "The class's own frequency gets the weight z, and the collective 1 − z.": (
                (1 - _Z[0]) * _MEANS[0] + _Z[0] * np.average(_MEANS, weights=_Z)
            ),
            "That is the collective premium. Now mix it with the class's own frequency.": (
                np.average(_MEANS, weights=_Z)
            ),
        },
        nudge="Find σ²/τ², then z for all three classes, then the collective premium.",
        within=0.0001,
    ),
    "ex-credibility-recursion": Answer(
        right=max(_THREE_CLASSES),
        mistakes={
            "That keeps the most valuable single run. The best total need not contain it.": (
                _THREE_CLASSES[_CUTS.index((2, 3))]
            ),
            "That subdivision has four classes, not three.": sum(_WORTH[i, i] for i in range(1, 5)),
        },
        nudge="Find the best worth of two classes that end at level 2, and at level 3, first.",
    ),
    "ex-credibility-missing-years": Answer(
        right=_within,
        mistakes={
            "You counted the missing years. Only a year with weight gives a degree of freedom.": (
                lambda r, w: _squares(r, w) / (w.size - len(w))
            ),
            "Each class spends one degree of freedom on its own mean. Take those off.": (
                lambda r, w: _squares(r, w) / np.count_nonzero(w)
            ),
            "You left out the weights, in the class means and in the squares.": (
                lambda r, w: _within(r, (w > 0) * 1.0)
            ),
        },
        nudge="Mind the NaN: zero times NaN is still NaN, so replace it before you sum.",
        trials=[_PANEL],
    ),
}
