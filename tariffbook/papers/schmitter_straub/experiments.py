"""Experiments with a known truth: the meanings of a high T, and merging against shrinking."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.credibility import buhlmann_straub
from tariffbook.errors import without_notes
from tariffbook.subdivision import choose_subdivision
from tariffbook.subdivision.algorithms import YearlyRatios, dynamic_search, exhaustive_search
from tariffbook.subdivision.choice import Choice, highest_w, within_tolerance
from tariffbook.subdivision.rules import Rule

RESAMPLES = 99
_DEFAULT_MERGE = {"merge": 0.05}


def finalists(ratios: Floats, weights: Floats, *, ordered: bool) -> Ints:
    """Return the exactly best subdivision of one factor for each number of classes."""
    panel = YearlyRatios(weights, ratios, (Rule(len(weights), ordered),))
    search = dynamic_search if ordered else exhaustive_search
    return np.array([groups for (groups,) in search(panel)])


def class_rates(ratios: Floats, weights: Floats, subdivision: Ints) -> Floats:
    """Charge each cell the observed ratio of its class."""
    totals = np.bincount(subdivision, (weights * ratios).sum(axis=1))
    rates: Floats = (totals / np.bincount(subdivision, weights.sum(axis=1)))[subdivision]
    return rates


def squared_error(rates: Floats, means: Floats, weights: Floats) -> float:
    """Return the weighted mean of the squared distances from the rates to the true means."""
    return float(weights.sum(axis=1) @ (rates - means) ** 2 / weights.sum())


def _relative(errors: Sequence[float], yardsticks: Sequence[float]) -> tuple[float, float]:
    """Return the ratio of two means over the same runs, and its standard error."""
    ratio = float(np.mean(errors) / np.mean(yardsticks))
    residuals = np.asarray(errors) - ratio * np.asarray(yardsticks)
    return ratio, float(residuals.std(ddof=1) / np.sqrt(len(errors)) / np.mean(yardsticks))


def _chosen_at(found: Choice, significance: float) -> int:
    """Choose again at another significance level, from the same bootstrap."""
    high = within_tolerance(found.T, 0) | (found.p_values > significance)
    return int(highest_w(found.W, high, found.classes))


def compare_rules(
    runs: Floats,
    weights: Floats,
    means: Floats,
    candidates: Ints | None,
    *,
    tolerances: Mapping[str, float],
    significances: Mapping[str, float],
    seed: int,
) -> pd.DataFrame:
    """Apply each named meaning of a high T to each run of ratios.

    A rule's row gives the share of runs in which it found the `natural` subdivision, and its
    mean `squared_error` relative to that of the unmerged cells. Without `candidates`, the cells
    are searched as one ordered factor.
    """
    alike, finest = means[:, None] == means, np.arange(len(means))
    hits: dict[str, list[bool]] = defaultdict(list)
    errors: dict[str, list[float]] = defaultdict(list)
    unmerged = []
    for run, ratios in enumerate(runs):
        options = finalists(ratios, weights, ordered=True) if candidates is None else candidates
        found = choose_subdivision(ratios, weights, options, resamples=RESAMPLES, seed=seed + run)
        places = {
            name: int(highest_w(found.W, within_tolerance(found.T, share), found.classes))
            for name, share in tolerances.items()
        }
        places |= {name: _chosen_at(found, level) for name, level in significances.items()}
        unmerged.append(squared_error(class_rates(ratios, weights, finest), means, weights))
        for name, place in places.items():
            chosen = options[place]
            hits[name].append(np.array_equal(chosen[:, None] == chosen, alike))
            errors[name].append(squared_error(class_rates(ratios, weights, chosen), means, weights))
    return pd.DataFrame(
        [(np.mean(hits[name]), *_relative(errors[name], unmerged)) for name in hits],
        index=list(hits),
        columns=["natural", "error", "standard_error"],
    )


def three_tariffs(
    ratios: Floats,
    weights: Floats,
    *,
    ordered: bool,
    seed: int,
    significances: Mapping[str, float] = _DEFAULT_MERGE,
) -> dict[str, Floats]:
    """Rate one factor by its own ratios, by merging at each significance, and by shrinking."""
    options = finalists(ratios, weights, ordered=ordered)
    choice = choose_subdivision(ratios, weights, options, resamples=RESAMPLES, seed=seed)
    with without_notes():
        # Thin data often give a negative variance. The flat rate that follows is being measured.
        credibility = buhlmann_straub(ratios, weights, check_strays=False)
    merged = {
        name: class_rates(ratios, weights, options[_chosen_at(choice, level)])
        for name, level in significances.items()
    }
    return {"own": credibility.means, **merged, "shrink": credibility.premiums}


def merge_or_shrink(
    means: Floats,
    claims: Sequence[float],
    *,
    ordered: bool,
    years: int,
    runs: int,
    seed: int,
    significances: Mapping[str, float] = _DEFAULT_MERGE,
) -> pd.DataFrame:
    """Compare merging and shrinking on Poisson counts, at each expected number of claims a level.

    `error` is the mean `squared_error`, relative to that of the levels' own ratios.
    """
    generator = np.random.default_rng(seed)
    rows = []
    for expected in claims:
        weights = np.full((len(means), years), expected / means.mean() / years)
        errors: dict[str, list[float]] = defaultdict(list)
        for run in range(runs):
            ratios = generator.poisson(weights * means[:, None]) / weights
            found = three_tariffs(
                ratios, weights, ordered=ordered, seed=run, significances=significances
            )
            for name, rates in found.items():
                errors[name].append(squared_error(rates, means, weights))
        rows += [
            (expected, n, *_relative(errors[n], errors["own"])) for n in (*significances, "shrink")
        ]
    return pd.DataFrame(rows, columns=["claims", "method", "error", "standard_error"])
