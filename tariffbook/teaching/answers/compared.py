"""Answers to the exercises on the comparison of methods."""

import numpy as np
import pandas as pd

from tariffbook.experience import Experience
from tariffbook.tariff import fit_tariff
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies
from tariffbook.validation import deviance_gain


def _paired() -> Answer:
    old, new = np.array([12, 19, 9, 16]), np.array([11, 16, 8, 13])
    gaps, root = old - new, np.sqrt(len(old))
    return Answer(
        right=gaps.std(ddof=1) / root,
        mistakes={
            "That treats the two methods as run on different portfolios. Subtract first.": (
                np.hypot(old.std(ddof=1), new.std(ddof=1)) / root
            ),
            "That is the scatter of one difference. Their mean is steadier.": gaps.std(ddof=1),
            "Divide the squared departures by 3, one less than their number.": gaps.std() / root,
            "Divide by the square root of the number of portfolios.": gaps.std(ddof=1) / len(old),
            "That is the mean difference. Now find its error.": gaps.mean(),
        },
        nudge="Take the four differences, find their standard deviation, and divide by √4.",
        within=0.006,
    )


def _floor() -> Answer:
    years, frequency, mean, deviation, levels = 60_000, 0.08, 1500, 3000, np.array([8, 6, 5, 4, 2])
    claims, parameters = years * frequency, 1 + (levels - 1).sum()
    spread = (deviation / mean) ** 2

    def error(parameters: float, claims: float) -> float:
        return float(100 * np.sqrt(parameters / claims))

    return Answer(
        right=error(parameters, claims / (1 + spread)),
        mistakes={
            "That is the floor for frequency. The sizes add noise.": error(parameters, claims),
            "E[Z²] is the variance plus the squared mean.": error(parameters, claims / spread),
            "Each factor has a base level, which costs nothing, and the base rate costs one.": (
                error(levels.sum(), claims / (1 + spread))
            ),
            "Count the base rate too.": error(parameters - 1, claims / (1 + spread)),
            "Count the claims, not the policy-years.": error(parameters, years / (1 + spread)),
            "Give it in per cent.": error(parameters, claims / (1 + spread)) / 100,
        },
        nudge="Count the parameters, find the effective claims, and take the root of their ratio.",
        within=0.06,
    )


def _tree() -> Answer:
    exposure, claims, constant, rate = (
        np.array([1000, 2000, 1000]),
        np.array([160, 170, 70]),
        50,
        0.5,
    )
    flat = claims.sum() / exposure.sum()
    expected, gap = flat * exposure[0], claims[0] - flat * exposure[0]
    two = flat * exposure[:2].sum()
    return Answer(
        right=flat * np.exp(rate * gap / (expected + constant)),
        mistakes={
            "Take only half the step: the learning rate is 0.5.": (
                flat * np.exp(gap / (expected + constant))
            ),
            "Add the credibility constant to the expected claims.": flat
            * np.exp(rate * gap / expected),
            "The step is added to the logarithm of the rate.": (
                flat * (1 + rate * gap / (expected + constant))
            ),
            "The other split has the larger gain.": (
                flat * np.exp(rate * (claims[:2].sum() - two) / (two + constant))
            ),
            "That is their observed frequency. A tree moves only part of the way.": (
                claims[0] / exposure[0]
            ),
        },
        nudge="Find Y − M in each leaf of both splits, keep the larger gain, and take the step.",
        within=0.00006,
    )


def _shrink() -> Answer:
    cases = [([0.3, -0.4], 0.1), ([0.05, 0.6, -0.2], 0.15), ([0.03, -0.04], 0.1)]
    return Answer(
        right=lambda x, penalty: x * max(1 - penalty / np.linalg.norm(x), 0),
        mistakes={
            "That shrinks each coefficient alone. Shorten the whole vector.": (
                lambda x, penalty: np.sign(x) * np.maximum(np.abs(x) - penalty, 0)
            ),
            "A vector shorter than the penalty must stop at zero, and not turn round.": (
                lambda x, penalty: x * (1 - penalty / np.linalg.norm(x))
            ),
            "That drops a short vector but leaves a long one unshrunk.": (
                lambda x, penalty: x * (np.linalg.norm(x) > penalty)
            ),
        },
        nudge="Keep the vector's direction, and take the penalty off its length.",
        trials=[(np.array(x), penalty) for x, penalty in cases],
    )


def _vans() -> Answer:
    vans, factors = van_policies(), ["age_band", "zone", "size", "use"]
    past, later = vans[vans["year"] <= 2022], vans[vans["year"] > 2022]

    def gain(fitted: pd.DataFrame, scored: pd.DataFrame) -> list[float]:
        cells = Experience.from_frame(fitted, factors, exposure="exposure", claims="claims")
        ours, rival = (
            fit_tariff(cells, method=method).rate(scored)
            for method in ("marginal-totals", "one-way")
        )
        found = deviance_gain(scored["claims"], scored["exposure"], ours, rival)
        return [found.value, found.error]

    return Answer(
        right=gain(past, later),
        mistakes={
            "That scores the years that you fitted. Score the later ones.": gain(past, past),
            "Your tariffs have seen the later years. Fit up to 2022 only.": gain(vans, later),
        },
        nudge="Rate the later policies by both tariffs, and pass marginal totals first.",
        within=0.06,
    )


ANSWERS = {
    "ex-compared-vans": _vans,
    "ex-compared-paired": _paired(),
    "ex-compared-floor": _floor(),
    "ex-compared-tree": _tree(),
    "ex-compared-shrink": _shrink(),
}
