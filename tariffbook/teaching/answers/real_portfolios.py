"""Answers to the exercises on real portfolios."""

import numpy as np
import pandas as pd

from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies


def _no_large_claim() -> Answer:
    large, claims, in_group, policies = 39, 10_813, 165, 52
    share = large / claims
    return Answer(
        right=(1 - share) ** in_group,
        mistakes={
            "That is the chance of at least one large claim.": 1 - (1 - share) ** in_group,
            "Each of the 165 claims could be large, and not just one for each policy.": (
                (1 - share) ** policies
            ),
            "That takes the expected number of large claims as the chance of having one.": (
                1 - share * in_group
            ),
        },
        nudge="Find the chance that one claim is not large, and raise it to the number of claims.",
        within=0.006,
    )


def _paired_gain() -> Answer:
    claims, years, rates, flat = np.array([6, 24]), 100, np.array([0.1, 0.2]), 0.15
    logs, residuals = np.log(rates / flat), claims - years * rates
    gain = 2 * (claims @ logs - years * (rates - flat).sum())
    error = 2 * np.sqrt(((logs * residuals) ** 2).sum())
    return Answer(
        right=[gain, error],
        mistakes={
            "Both lack the factor of 2.": [gain / 2, error / 2],
            "The gain is right. Take the root of the sum of squares.": [gain, error**2 / 2],
            "The gain is right. Square each row's term before you add them.": [
                gain,
                2 * abs(logs @ residuals),
            ],
        },
        nudge="Work out log(P/P′) for each class first. Both formulas use it.",
        within=0.06,
    )


def _near_copies() -> Answer:
    learning = pd.DataFrame({"age": [30, 30, 30, 45, 60], "zone": list("AAABC")})
    test = pd.DataFrame({"age": [30, 30, 45, 60, 45, 70, 45, 60], "zone": list("ABBCAABA")})

    def right(learning: pd.DataFrame, test: pd.DataFrame) -> float:
        return len(test.merge(learning.drop_duplicates())) / len(test)

    return Answer(
        right=right,
        mistakes={
            "A test row with several copies is being counted once for each.": (
                lambda learning, test: len(test.merge(learning)) / len(test)
            ),
            "That matches each column alone. The whole row must agree.": (
                lambda learning, test: test.isin(learning.to_dict("list")).all(axis=1).mean()
            ),
            "That is the share of the learning rows.": lambda learning, test: right(test, learning),
        },
        nudge="Drop the repeats among the learning rows, merge, and count the rows that match.",
        trials=[(learning, test)],
    )


def _vans() -> Answer:
    vans = van_policies().query("exposure == 1")

    def dispersion(factors: list[str]) -> float:
        mean = vans.groupby(factors, observed=True)["claims"].transform("mean")
        with_claims = vans[mean > 0]
        df = len(with_claims) - with_claims.groupby(factors, observed=True).ngroups
        return float(((vans["claims"] - mean) ** 2 / mean).sum() / df)

    coarse, fine = dispersion(["age_band"]), dispersion(["age_band", "zone", "size", "use"])
    whole = vans["claims"].var() / vans["claims"].mean()
    return Answer(
        right=[coarse, fine],
        mistakes={
            "Give the dispersion within the age bands first.": [fine, coarse],
            "The first is the dispersion of all the vans together. Measure each van from the "
            "mean of its own band.": [whole, fine],
        },
        nudge="Sum (claims − class mean)² / class mean, and divide by the vans less the classes.",
        within=0.006,
    )


ANSWERS = {
    "ex-real-no-large-claim": _no_large_claim(),
    "ex-real-gain": _paired_gain(),
    "ex-real-copies": _near_copies(),
    "ex-real-vans": _vans,
}
