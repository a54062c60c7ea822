"""Answers to the exercises on what a tariff class is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies


def _by_hand() -> Answer:
    cars, frequency, years = np.array([12, 6, 2]), np.array([0.1, 0.2, 0.8]), 0.5

    def at_most_one(mean: float) -> float:
        return float(np.exp(-mean) * (1 + mean))

    mean = years * cars @ frequency
    return Answer(
        right=1 - at_most_one(mean),
        mistakes={
            "That is for a whole year. The exposure is half a year for each van.": (
                1 - at_most_one(mean / years)
            ),
            "You have averaged the three frequencies without weighting them by the vans.": (
                1 - at_most_one(years * cars.sum() * frequency.mean())
            ),
            "That is the chance that the money is enough.": at_most_one(mean),
            "Two claims cost 4,000, which is already more than 3,000.": (
                1 - at_most_one(mean) - np.exp(-mean) * mean**2 / 2
            ),
        },
        nudge="Add up the expected claims of all the vans, and ask how many claims 3,000 covers.",
        within=6e-4,
    )


def _rebalance() -> Answer:
    exposure, premium = np.array([600, 300, 100]), np.array([120, 180, 300])
    required = 130 * 1500 / exposure.sum()
    mean = np.average(premium, weights=exposure)
    return Answer(
        right=premium * required / mean,
        mistakes={
            "The mean premium must be weighted by exposure.": premium * required / premium.mean(),
            "The factor is upside down: the rating collects too little.": premium * mean / required,
            "That balances, but it keeps the gaps and not the ratios.": premium + required - mean,
        },
        nudge="Compare what the premiums collect with what the claims cost, and give three values.",
        within=0.006,
    )


def _groups() -> Answer:
    sizes, chances, expected = np.array([1, 2, 10]), np.array([0.9, 0.08, 0.02]), 400
    mean, square = chances @ sizes, chances @ sizes**2
    return Answer(
        right=np.sqrt(expected * square / mean),
        mistakes={
            "That is the Poisson value, which ignores the groups.": np.sqrt(expected),
            "There are 400 claims, not 400 events.": np.sqrt(expected * square),
            "The dispersion is E[K²]/E[K], not the mean size of a group.": np.sqrt(expected * mean),
            "That is the variance. Take its square root.": expected * square / mean,
        },
        nudge="Find E[K] and E[K²], then the dispersion, then the variance of the total.",
        within=0.06,
    )


def _spread() -> Answer:
    def moments(policies: Any) -> tuple[float, float]:
        claims = np.repeat(np.arange(len(policies)), policies.astype(np.intp))
        return claims.mean(), claims.var()

    def formula(combine: Callable[[float, float], float]) -> Callable[[Any], float]:
        return lambda policies: combine(*moments(policies))

    return Answer(
        right=formula(lambda mean, variance: np.sqrt(variance - mean) / mean),
        mistakes={
            "Most of that variance is Poisson chance. Take the mean off it first.": formula(
                lambda mean, variance: np.sqrt(variance) / mean
            ),
            "That is τ itself. Divide it by the mean frequency.": formula(
                lambda mean, variance: np.sqrt(variance - mean)
            ),
            "That is the square of the answer.": formula(
                lambda mean, variance: (variance - mean) / mean**2
            ),
        },
        nudge="Weight the counts 0, 1, 2, ... by the policies to get their mean and variance.",
        # Wide enough for a variance with either divisor.
        within=0.003,
        trials=[(np.array([9100, 800, 100]),), (np.array([700, 200, 70, 30]),)],
    )


def _vans() -> Answer:
    whole_years = van_policies().query("exposure == 1")
    alike = whole_years.query("use == 'trade' and age_band == '35-49' and zone in ['D', 'E', 'F']")
    counts = [rows["claims"].to_numpy() for rows in (whole_years, alike)]
    means, variances = np.transpose([(count.mean(), count.var(ddof=1)) for count in counts])
    return Answer(
        right=variances / means,
        mistakes={
            "Those are the variances. Divide each by its mean.": variances,
            "The dispersion takes the variance, not the standard deviation.": np.sqrt(variances)
            / means,
        },
        nudge="Divide the variance of the claims by their mean, in each of the two sets of rows.",
        # Wide enough for a variance with either divisor.
        within=0.0008,
    )


ANSWERS = {
    "ex-class-by-hand": _by_hand(),
    "ex-class-rebalance": _rebalance(),
    "ex-class-groups": _groups(),
    "ex-class-spread": _spread(),
    "ex-class-vans": _vans,
}
