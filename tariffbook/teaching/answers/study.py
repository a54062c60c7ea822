"""Answers to the exercises on going from a policy file to a tariff."""

from typing import Any

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies


def _cap() -> Answer:
    town, country = np.array([1000, 2000, 3000, 4000]), np.array([2000, 3000, 25_000])
    years, limit = 50, 5000
    capped = np.minimum(country, limit).sum()
    whole, kept = town.sum() + country.sum(), np.minimum(town, limit).sum() + capped
    without = country[country <= limit].sum()
    return Answer(
        right=capped * whole / kept / years,
        mistakes={
            "You have capped the claim, but not spread the rest back.": capped / years,
            "That spreads the rest over the country alone, which undoes the cap.": (
                country.sum() / years
            ),
            "The large claim still counts, up to the cap. Do not drop it.": (
                without * whole / (town.sum() + without) / years
            ),
            "That is the total for the country. Divide by its exposure.": capped * whole / kept,
            "That shares the rest out by exposure. Share it in proportion to the capped "
            "amounts.": capped / years + (whole - kept) / (years + 200),
        },
        nudge="Cap each claim, multiply by total over capped total, and divide by the exposure.",
        within=0.51,
    )


def _gini_of(exposure: Floats, claims: Floats, order: Any) -> float:
    up = np.append(0, np.cumsum(claims[order])) / claims.sum()
    return float(1 - exposure[order] / exposure.sum() @ (up[1:] + up[:-1]))


def _gini() -> Answer:
    rates = np.array([0.20, 0.05, 0.10])
    exposure, claims = np.array([200.0, 500, 300]), np.array([50.0, 30, 15])
    order = np.argsort(rates)
    right = _gini_of(exposure, claims, order)
    return Answer(
        right=right,
        mistakes={
            "That is the area between the curve and the diagonal. Double it.": right / 2,
            "Order the classes by the tariff's rate, not by the frequency that turned out.": (
                _gini_of(exposure, claims, np.argsort(claims / exposure))
            ),
            "Order the classes from the lowest rate upwards first.": (
                _gini_of(exposure, claims, np.arange(3))
            ),
            "The classes differ in exposure. Each takes its own share of the horizontal axis.": (
                _gini_of(np.ones(3), claims, order)
            ),
            "Use the claims that happened, not those that the tariff expected.": (
                _gini_of(exposure, rates * exposure, order)
            ),
        },
        nudge="Plot running shares of claims against exposure, and add up three trapezia.",
        within=0.0006,
    )


def _merge_cost() -> Answer:
    def right(claims: Floats, expected: Floats) -> float:
        pooled = claims.sum() / expected.sum()
        return float(2 * claims @ np.log(claims / expected / pooled))

    def unweighted(claims: Floats, expected: Floats) -> float:
        ratios = claims / expected
        return float(2 * claims @ np.log(ratios / ratios.mean()))

    cases = [([30.0, 90], [20.0, 100]), ([12.0, 40, 75], [10.0, 55, 60])]
    return Answer(
        right=right,
        mistakes={
            "The merged relativity is total claims over total expected, not a plain mean.": (
                unweighted
            ),
            "A deviance has a factor of 2.": lambda n, e: right(n, e) / 2,
            "Merging can only raise the deviance. Check the sign.": lambda n, e: -right(n, e),
            "Compare each level with the merged class's relativity, not with 1.": (
                lambda n, e: 2 * n @ np.log(n / e)
            ),
        },
        nudge="Subtract the costs of the separate levels from the cost of the merged run.",
        trials=[(np.array(claims), np.array(expected)) for claims, expected in cases],
    )


def _vans() -> Answer:
    from tariffbook.study import run_study  # slow to import, and seldom needed

    vans = van_policies().drop(columns="age_band")
    study = run_study(vans, exposure="exposure", claims="claims", amount="amount", period="year")
    read = sorted(study.tariff.factors)
    return Answer(
        right=read,
        mistakes={
            "Leave out age_band, which only repeats the age.": sorted([*read, "age_band"]),
            "Those are all the candidates. Give the columns of the tariff.": sorted(
                study.columns.query("use != 'left out'").index
            ),
        },
        nudge="Run the study with the amounts and the period, and sort its tariff's factors.",
    )


ANSWERS = {
    "ex-study-cap": _cap(),
    "ex-study-gini": _gini(),
    "ex-study-merge": _merge_cost(),
    "ex-study-vans": _vans,
}
