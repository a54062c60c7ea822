"""Answers to the exercises of "Selection by regression"."""

import math
from typing import Any

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.selection import CrossProducts, select_by_regression
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_claims, van_policies


def _partial() -> Answer:
    volume, power, both = 0.034, 0.040, 0.9
    top = volume - power * both
    return Answer(
        right=top / math.sqrt((1 - power**2) * (1 - both**2)),
        mistakes={
            "That is the numerator. Divide by the two square roots.": top,
            "The denominator needs its square roots.": top / ((1 - power**2) * (1 - both**2)),
            "That is power given volume. Swap the two.": (
                (power - volume * both) / math.sqrt((1 - volume**2) * (1 - both**2))
            ),
        },
        nudge="Subtract the product of the two correlations with power, and mind the sign.",
        within=0.00005,
    )


def _f() -> Answer:
    before, after, rows, variables = 0.30, 0.32, 1006, 5
    rest = rows - variables - 1
    gain = (after**2 - before**2) / (1 - after**2)
    return Answer(
        right=[gain * rest, gain * (rest - 3) / 4],
        mistakes={
            "Square the correlations first.": [
                (after - before) / (1 - after) * rest,
                (after - before) / (1 - after) * (rest - 3) / 4,
            ],
            "A block's gain is shared among its columns. Divide by their number.": [
                gain * rest,
                gain * (rest - 3),
            ],
            "Five levels need only four indicators.": [gain * rest, gain * (rest - 4) / 5],
            "The noise is measured by what the larger regression leaves, not the smaller.": [
                (after**2 - before**2) / (1 - before**2) * rest,
                (after**2 - before**2) / (1 - before**2) * (rest - 3) / 4,
            ],
        },
        nudge="Divide the gain for each new column by the residual for each degree of freedom.",
        within=0.05,
    )


def _luck() -> Answer:
    level, idle, candidates = 0.05, 9, 18
    return Answer(
        right=1 - (1 - level) ** idle,
        mistakes={
            "That is the chance that none enters.": (1 - level) ** idle,
            "That is the expected number that enter. Chances of overlapping events do not add.": (
                level * idle
            ),
            "Only the candidates without an effect can enter by mistake.": (
                1 - (1 - level) ** candidates
            ),
        },
        nudge="Find the chance that all the useless candidates stay out.",
        within=0.005,
    )


def _residual(products: Floats, kept: list[int]) -> float:
    slopes = np.linalg.solve(products[np.ix_(kept, kept)], products[kept, -1])
    return float(products[-1, -1] - slopes @ products[kept, -1])


def _to_remove(products: Floats, rows: int, *, lost: int = 1, by_smaller: bool = False) -> Floats:
    every = list(range(len(products) - 1))
    full = _residual(products, every)
    without = np.array([_residual(products, [k for k in every if k != j]) for j in every])
    noise = (without if by_smaller else full) / (rows - len(every) - lost)
    return np.asarray((without - full) / noise)


def _alone(products: Floats, rows: int) -> Floats:
    left = np.array([_residual(products, [j]) for j in range(len(products) - 1)])
    return np.asarray((products[-1, -1] - left) / left * (rows - 2))


def _vans() -> Answer:
    factors, claims = ["age_band", "zone", "size", "use", "parking", "colour"], van_claims()
    logs = claims.assign(amount=np.log(claims["amount"]))
    selected = len(select_by_regression(logs, factors, amount="amount").selected)

    def answer(**columns: Any) -> list[float]:
        products = CrossProducts.from_frame(van_policies(), factors, **columns)
        return [*(products.partial_f("parking", given=q).f for q in ([], ["zone"])), selected]

    return Answer(
        right=answer(exposure="exposure", claims="claims"),
        mistakes={
            "Some vans were insured for part of the year. Name the exposure.": answer(
                claims="claims"
            ),
            "Those tests are for the pure premium. Name the claims, and not the amount.": answer(
                exposure="exposure", amount="amount"
            ),
        },
        nudge="Give two values of F, and then the number of factors selected for severity.",
        within=0.006,
    )


ANSWERS = {
    "ex-regression-partial": _partial(),
    "ex-regression-f": _f(),
    "ex-regression-luck": _luck(),
    "ex-regression-remove": Answer(
        right=_to_remove,
        mistakes={
            "The constant uses a degree of freedom too.": lambda s, n: _to_remove(s, n, lost=0),
            "Measure the noise by the regression on all the variables.": (
                lambda s, n: _to_remove(s, n, by_smaller=True)
            ),
            "You tested each variable alone. Take the others out first.": _alone,
        },
        nudge="For each variable, take out all the others, and return the list of F values.",
        trials=[(np.array([[10.0, 4, 1, 7], [4, 8, 2, 5], [1, 2, 6, -1], [7, 5, -1, 12]]), 30)],
    ),
    "ex-regression-vans": _vans,
}
