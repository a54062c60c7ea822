"""Find the best subdivision of an experience."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import product

import numpy as np
from scipy import special

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import counted, listed, warn
from tariffbook.experience import Experience, Observed
from tariffbook.experience.levels import MISSING
from tariffbook.experience.ordering import in_order
from tariffbook.subdivision.algorithms import (
    MOST_LISTED,
    SEARCHES,
    lay_out,
    observed_by_period,
    pick_search,
)
from tariffbook.subdivision.choice import Choice, check_options, choose_subdivision
from tariffbook.subdivision.results import Subdivision, SubdivisionSearch, group_labels
from tariffbook.subdivision.rules import Grouping, classes_of, require_factors
from tariffbook.subdivision.statistics import reciprocal
from tariffbook.subdivision.strays import with_strays_named


def _note_gaps(weights: Floats) -> None:
    years = np.count_nonzero(weights, axis=1)
    short, single = int((years < weights.shape[1]).sum()), int((years == 1).sum())
    if short:
        borrowing = f", and borrows the pooled variance if it has one (as in {single:,} of them)"
        warn(
            f"Some periods are missing in {short:,} of {counted(len(years), 'cell')}. A class "
            f"takes its variance from the periods that it has{borrowing if single else ''}."
        )


def _note_trend(ratios: Floats, weights: Floats) -> None:
    """Warn if much of what V takes for noise is a movement that all cells share."""
    means = np.average(ratios, axis=1, weights=weights, keepdims=True)
    squares = float((weights * (ratios - means) ** 2).sum())
    periods = weights.shape[1] - 1
    rest = np.count_nonzero(weights) - len(weights) - periods
    if rest < 1 or squares <= 1e-20 * (weights * ratios**2).sum():
        return
    # In each period, regress the cells' deviations on their means: inflation multiplies.
    along = (weights * (ratios - means) * means).sum(axis=0)
    shared = float(along**2 @ reciprocal((weights * means**2).sum(axis=0))) / squares
    # By chance alone, that share has roughly a beta distribution.
    if shared > 0.25 and special.betaincc(periods / 2, rest / 2, min(shared, 1)) < 0.001:
        warn(
            f"{shared:.0%} of the variation between periods is common to all cells, as with "
            "inflation. It counts as noise, so too much may be merged. Bring the periods to a "
            "common level first."
        )


def _stand_ins(
    levels: tuple[str, ...], seen: tuple[str, ...], weights: Floats, *, ordered: bool
) -> dict[str, int]:
    """Map each level to the place in `seen` of itself or, lacking weight, of the one it joins."""
    places = {level: place for place, level in enumerate(seen)}
    stand_in, found = 0 if ordered else int(weights.argmax()), {}
    for level in levels:
        if ordered and level != MISSING:
            stand_in = places.get(level, stand_in)
        found[level] = places.get(level, stand_in)
    return found


def _named(groups: Ints, places: Mapping[str, int]) -> tuple[tuple[str, ...], ...]:
    members: dict[int, list[str]] = {}
    numbers = groups.tolist()
    for level, place in places.items():
        members.setdefault(numbers[place], []).append(level)
    return tuple(map(tuple, members.values()))


def subdivide(
    experience: Experience,
    target: str | None = None,
    *,
    period: str,
    ordered: Collection[str] = (),
    search: str = "auto",
    significance: float = 0.05,
    tolerance: float | None = None,
    resamples: int = 999,
    seed: int = 0,
) -> SubdivisionSearch:
    """Choose which levels to merge into classes, by Schmitter and Straub's rule.

    Parameters
    ----------
    experience : Experience
        Summed by the factors to subdivide and by the period.
    target : {"frequency", "severity", "pure-premium"}, optional
        By default the pure premium where there is an amount, else frequency.
    period : str
        The factor that holds the years. Where there are none, a column of random folds of the
        policies serves as well.
    ordered : collection of str, optional
        The factors in which only neighbouring levels may be merged. In the others any may.
        The order is that of an ordered pandas Categorical, or else is read from the labels:
        numbers and bands by size, periods by time, and words by the alphabet, with a warning.
        Labels whose order is unclear, such as bands that overlap, are refused.
    search : {"auto", "exhaustive", "dynamic", "local"}, optional
        By default the search is exact where it can be: by dynamic programming for one ordered
        factor of up to 250 levels, or exhaustive up to a million subdivisions. Else it is local.
    significance, tolerance, resamples, seed : optional
        What makes a T high, as for `choose_subdivision`.

    Returns
    -------
    SubdivisionSearch

    Raises
    ------
    InputError
        Past 1,000 levels of a factor, 400 periods, 100,000 cells times periods, or 2 million
        combinations of levels and periods.

    Warns
    -----
    DataWarning
        If the classes hang on a few stray cells, such as one claim on a short policy or one huge
        claim. The result then has them in `strays`, and the other choice in `without_strays`.

    Notes
    -----
    Missing years are handled as in `subdivision_statistics`. A level with no weight joins its
    neighbour below if its factor is ordered, and else the heaviest level. The missing level of
    an ordered factor has no neighbour, and stays a class of its own.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({
    ...     "zone": list("AAABBBCCC"), "year": [1, 2, 3] * 3, "cars": 1000,
    ...     "claims": [50, 70, 60, 100, 120, 110, 60, 40, 70],
    ... })
    >>> cells = Experience.from_frame(frame, ["zone", "year"], exposure="cars", claims="claims")
    >>> found = subdivide(cells, period="year")
    >>> found.chosen.groups
    {'zone': (('A', 'C'), ('B',))}
    >>> found.apply(cells).levels["zone"]
    ('A + C', 'B')
    """
    check_options(significance, tolerance, resamples, seed)
    ordered = [ordered] if isinstance(ordered, str) else ordered
    require_factors(ordered, [f for f in experience.factors if f != period], "ordered factor")
    for factor in ordered:
        experience = in_order(experience, factor)
    observed = observed_by_period(experience, period, target)
    judge = partial(
        choose_subdivision,
        significance=significance,
        tolerance=tolerance,
        resamples=resamples,
        seed=seed,
    )
    choose = partial(_searched, experience, period, ordered, search, judge)
    return with_strays_named(choose, observed, period)


def _searched(
    experience: Experience,
    period: str,
    ordered: Collection[str],
    search: str,
    judge: Callable[[Floats, Floats, Ints], Choice],
    observed: Observed,
) -> SubdivisionSearch:
    """Apply the rule to the cells in `observed`, and place every level of `experience`."""
    panel, seen = lay_out(observed, period, ordered)
    admissible = math.prod(rule.count() for rule in panel.rules)
    search = pick_search(panel, search, admissible)
    groupings: list[Grouping]
    if search == "exhaustive" and admissible <= MOST_LISTED:
        # Coarsest first, so that of two equal candidates the one that merges more is chosen.
        groupings = list(product(*(rule.groupings()[::-1] for rule in panel.rules)))
    else:
        groupings = SEARCHES[search](panel)

    occurs = panel.weights.any(axis=-1)
    _note_gaps(panel.weights[occurs])
    _note_trend(panel.ratios[occurs], panel.weights[occurs])
    classes = np.array([classes_of(grouping)[occurs.ravel()] for grouping in groupings])
    choice = judge(panel.ratios[occurs], panel.weights[occurs], classes)

    places = {}
    for axis, (factor, levels) in enumerate(seen.items()):
        weights = np.moveaxis(panel.weights, axis, 0).reshape(len(levels), -1).sum(axis=1)
        every = experience.levels[factor]
        places[factor] = _stand_ins(every, levels, weights, ordered=factor in ordered)
        if len(levels) < len(every):
            warn(
                f"Factor {factor!r} has no weight for the {observed.target} at "
                f"{listed(level for level in every if level not in levels)}. Such a level "
                f"joins {'its neighbour' if factor in ordered else 'the heaviest level'}."
            )
        if len(levels) == 1:
            warn(f"Factor {factor!r} has the single level {levels[0]!r}, so it divides nothing.")
    columns = (choice.classes, choice.W, choice.V, choice.T, choice.p_values, choice.high)
    candidates = [
        Subdivision({f: _named(g, places[f]) for f, g in zip(seen, grouping, strict=True)}, *row)
        for grouping, *row in zip(groupings, *(column.tolist() for column in columns), strict=True)
    ]
    chosen = candidates[choice.chosen]
    return SubdivisionSearch(
        chosen,
        tuple(sorted(candidates, key=lambda candidate: -candidate.T)),
        {f: group_labels(groups, ordered=f in ordered) for f, groups in chosen.groups.items()},
        search,
        admissible,
        observed.target,
    )
