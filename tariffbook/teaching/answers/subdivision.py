"""Answers to the exercises of "The right subdivision"."""

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.subdivision import count_subdivisions, subdivision_statistics
from tariffbook.subdivision.choice import highest_w, within_tolerance
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies

_RATIOS = np.array([[0.80, 0.60], [0.40, 0.55]])
_PREMIUMS = np.array([[100.0, 300.0], [400.0, 200.0]])
_BY_HAND = subdivision_statistics(_RATIOS, _PREMIUMS)
_LEVELS = {"region": 4, "age": 5}
_GROWING = np.array([[10.0, 20.0, 90.0], [50.0, 40.0, 30.0]])
_INFLATED = np.array([[0.5, 0.6, 0.8], [1.0, 1.1, 1.5]])


def _yearly(ratios: Floats, weights: Floats) -> Floats:
    means: Floats = np.average(ratios, axis=0, weights=weights)
    return means


def van_zones() -> tuple[Floats, Floats]:
    """Return the vans' claim frequencies and exposures, zones by years."""
    sums = van_policies().groupby(["zone", "year"], observed=True)[["claims", "exposure"]].sum()
    exposure = sums["exposure"].unstack().to_numpy()
    return sums["claims"].unstack().to_numpy() / exposure, exposure


def _vans() -> Answer:
    groupings = {
        "eight": [0, 1, 2, 3, 4, 5, 6, 7],
        "four": [0, 0, 1, 1, 2, 2, 3, 3],
        "three": [0, 0, 0, 1, 1, 1, 2, 2],
        "two": [0, 0, 0, 0, 0, 0, 1, 1],
    }
    names, found = list(groupings), subdivision_statistics(*van_zones(), list(groupings.values()))
    return Answer(
        right=names[highest_w(found.W, within_tolerance(found.T, 0.05), found.classes)],
        mistakes={
            "That has the top T, but others come within 5% of it. Compare their W.": (
                names[found.T.argmax()]
            ),
            "That has the highest W, but its T is not high.": names[found.W.argmax()],
        },
        nudge='Keep those with a high T, and name the one with the highest W, such as "four".',
    )


ANSWERS = {
    "ex-subdivision-vans": _vans,
    "ex-subdivision-by-hand": Answer(
        right=_BY_HAND.T,
        mistakes={
            "That is W. Take off V, the part of it that chance explains.": _BY_HAND.W,
            "You gave every class and year the same weight. Weight by premium throughout.": (
                subdivision_statistics(_RATIOS, np.ones((2, 2))).T
            ),
            "V is the mean of the classes' terms, not their sum: divide by J.": (
                _BY_HAND.W - 2 * _BY_HAND.V
            ),
            "Divide each class's squares by n − 1, not by n: its mean was estimated.": (
                _BY_HAND.W - _BY_HAND.V / 2
            ),
        },
        nudge="Start from the two class means and the portfolio's mean, all weighted by premium.",
        within=0.00005,
    ),
    "ex-subdivision-count": Answer(
        right=count_subdivisions(_LEVELS, ordered=["age"]),
        mistakes={
            "You let any age bands merge. Only neighbours may.": count_subdivisions(_LEVELS),
            "Regions have no order, so any of them may merge.": (
                count_subdivisions(_LEVELS, ordered=list(_LEVELS))
            ),
            "Each grouping of regions goes with each grouping of ages: multiply, do not add.": (
                count_subdivisions({"region": 4}) + count_subdivisions({"age": 5}, ordered=["age"])
            ),
            "Five bands have four boundaries between them, not five.": (
                count_subdivisions({"region": 4, "age": 6}, ordered=["age"])
            ),
        },
        nudge="Count each factor's groupings on its own. Include no merge and the full merge.",
    ),
    "ex-subdivision-inflation": Answer(
        right=lambda ratios, weights: ratios / _yearly(ratios, weights),
        mistakes={
            "A year's ratio is a weighted mean over the cells. Yours is unweighted.": (
                lambda ratios, weights: ratios / ratios.mean(axis=0)
            ),
            "You divided by each cell's own mean, which removes the differences that we seek.": (
                lambda ratios, weights: ratios / _yearly(ratios.T, weights.T)[:, None]
            ),
            "Inflation multiplies, so divide by the year's ratio instead of subtracting it.": (
                lambda ratios, weights: ratios - _yearly(ratios, weights)
            ),
            "One mean for all years leaves the trend in place. Each year needs its own.": (
                lambda ratios, weights: ratios / np.average(ratios, weights=weights)
            ),
        },
        nudge="Return a table of the same shape, whose weighted mean is 1 in every column.",
        trials=[(_INFLATED, _GROWING)],
    ),
}
