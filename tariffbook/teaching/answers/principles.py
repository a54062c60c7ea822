"""Answers to the exercises on premium principles."""

from typing import Any

import numpy as np

from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_claims


def _by_hand() -> Answer:
    count, mean, deviation, loading = 500 * 0.08, 1500, 2000, 0.5
    pure, square = count * mean, mean**2 + deviation**2
    return Answer(
        right=pure + loading * np.sqrt(count * square),
        mistakes={
            "The number of claims varies too. Use E[Z²], not the variance of a claim.": (
                pure + loading * np.sqrt(count) * deviation
            ),
            "The sizes of the claims vary too. Use E[Z²], not the square of the mean.": (
                pure + loading * np.sqrt(count) * mean
            ),
            "That is 500 separate premiums. This principle is not additive.": (
                pure + 500 * loading * np.sqrt(0.08 * square)
            ),
            "That is the premium for one van. You have forgotten the exposure.": (
                0.08 * mean + loading * np.sqrt(0.08 * square)
            ),
            "That is the loading alone. Add the pure premium.": loading * np.sqrt(count * square),
        },
        nudge="Find the expected number of claims, then E[Z²], then the variance of the total.",
        within=0.6,
    )


def _exponential() -> Answer:
    count, mean, aversion = 0.2, 1000, 4e-4
    return Answer(
        right=count * mean / (1 - aversion * mean),
        mistakes={
            "That is the variance approximation. Use the exact formula.": (
                count * mean + aversion * count * mean**2
            ),
            "That treats every claim as exactly 1,000. Use E[exp(AZ)].": (
                count * np.expm1(aversion * mean) / aversion
            ),
            "That is 0.2 times the premium for one certain claim. The count is random too.": (
                -count * np.log1p(-aversion * mean) / aversion
            ),
        },
        nudge="Integrate exp(Az) against the exponential density, then use the compound formula.",
        within=0.006,
    )


def _pool() -> Answer:
    frequency, relative_variance, loading, quantile = 0.1, 3.0, 0.05, 2.33
    claims = (quantile / loading) ** 2 * (1 + relative_variance)
    return Answer(
        right=claims / frequency / 1000,
        mistakes={
            "That is the number of claims. Divide by the frequency.": claims / 1000,
            "That ignores the variation in the sizes of the claims.": (
                claims / (1 + relative_variance) / frequency / 1000
            ),
            "E[Z²] is the variance plus the square of the mean.": (
                claims * relative_variance / (1 + relative_variance) / frequency / 1000
            ),
            "Give the answer in thousands.": claims / frequency,
        },
        nudge="Set 5% of the mean total equal to 2.33 standard deviations, and solve for the size.",
        within=0.6,
    )


def _kinked() -> Answer:
    def solved(totals: Any, weight: float) -> float:
        # The expected utility is linear in the premium between one total and the next.
        profit = np.subtract.outer(np.sort(totals), totals)
        utility = np.where(profit < 0, weight * profit, profit).mean(axis=1)
        return float(np.interp(0, utility, np.sort(totals)))

    def split_at_mean(totals: Any, weight: float) -> float:
        return float(totals.mean() + (weight - 1) * np.maximum(totals - totals.mean(), 0).mean())

    return Answer(
        right=solved,
        mistakes={
            "That is the mean. Apply the utility to each outcome before averaging.": (
                lambda totals, weight: totals.mean()
            ),
            "You have weighted the profits and not the losses. The profit is P - S.": (
                lambda totals, weight: solved(totals, 1 / weight)
            ),
            "A loss is measured from the premium, not from the mean.": split_at_mean,
        },
        nudge="The mean utility rises with the premium. Search between the least and most claimed.",
        within=0.006,
        trials=[(np.array([0.0, 0, 0, 400]), 2), (np.array([0.0, 50, 300, 900]), 3)],
    )


def _vans() -> Answer:
    amounts, years, quantile = van_claims()["amount"].to_numpy(), 6, 2.33

    def per_cent(count: float, square: float) -> float:
        return float(100 * quantile * np.sqrt(count * square) / (count * amounts.mean()))

    count, square = len(amounts) / years, np.mean(amounts**2)
    return Answer(
        right=per_cent(count, square),
        mistakes={
            "That is for all six years together. One year expects a sixth of the claims.": (
                per_cent(len(amounts), square)
            ),
            "The number of claims varies too. Use E[Z²], not the variance of a claim.": (
                per_cent(count, amounts.var())
            ),
            "The sizes vary too. Square each claim before you take the mean.": (
                per_cent(count, amounts.mean() ** 2)
            ),
            "Give it as a percentage.": per_cent(count, square) / 100,
        },
        nudge="Divide 2.33 standard deviations of a year's total by that total's mean.",
        within=0.06,
    )


ANSWERS = {
    "ex-principles-by-hand": _by_hand(),
    "ex-principles-exponential": _exponential(),
    "ex-principles-pool": _pool(),
    "ex-principles-kinked": _kinked(),
    "ex-principles-vans": _vans,
}
