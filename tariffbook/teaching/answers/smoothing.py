"""Answers to the exercises on smoothing, fusing and surcharges."""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from tariffbook.experience import Experience
from tariffbook.tariff import fit_tariff
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies


def _by_hand() -> Answer:
    ratios, steps = np.array([1.4, 0.6, 1.0]), np.diff(np.eye(3), axis=0)

    def smoothed(kappa: float) -> Any:
        return np.linalg.solve(20 * np.eye(3) + kappa * steps.T @ steps, 20 * ratios)

    return Answer(
        right=smoothed(60),
        mistakes={
            "Those are the relativities for a weight of 20.": smoothed(20),
            "That draws each age to the average. Draw it to its neighbours.": (ratios + 3) / 4,
            "Each squared error has the weight 20, not 1.": smoothed(1_200),
        },
        nudge="Set the three derivatives to zero, and solve for the middle age first.",
        within=0.0006,
    )


def _score() -> Answer:
    fitted, misfit = np.array([50.0, 200, 200, 800]), 68 - 50
    gain = misfit**2 * float(np.sum(1 / fitted))
    return Answer(
        right=gain,
        mistakes={
            "That is one cell's share. All four cells are off by the same amount.": misfit**2 / 50,
            "That is the number of standard errors. The gain is its square.": gain**0.5,
        },
        nudge="Multiply the squared misfit by the sum of the four reciprocals.",
        within=0.06,
    )


def _monotone() -> Answer:
    return Answer(
        right=lambda n, e: isotonic_regression(n / e, weights=e).x,
        mistakes={
            "Pool the claims and the expected claims, not the ratios.": (
                lambda n, e: isotonic_regression(n / e).x
            ),
            "Raising a class to the one before it collects too much. Pool the two.": (
                lambda n, e: np.maximum.accumulate(n / e)
            ),
        },
        nudge="After each pooling, compare the new pool with the one before it.",
        trials=[(np.array([8.0, 30, 28, 9, 50]), np.array([10.0, 20, 14, 30, 25]))],
    )


def _vans() -> Answer:
    vans = van_policies()

    def worst(factors: list[str]) -> float:
        cells = Experience.from_frame(vans, factors, exposure="exposure", claims="claims")
        fitted = vans.assign(fitted=fit_tariff(cells).rate(vans) * vans["exposure"])
        sums = fitted.groupby(["age_band", "size"])[["claims", "fitted"]].sum()
        claims, expected = sums.to_numpy().T
        return float((claims / expected)[np.argmax((claims - expected) / np.sqrt(expected))])

    return Answer(
        right=worst(["age_band", "zone", "size", "use"]),
        mistakes={
            "Fit the tables for age and size too, before you compare.": worst(["zone", "use"])
        },
        nudge="Sum the claims and the fitted claims by age band and size.",
        within=0.006,
    )


ANSWERS = {
    "ex-smoothing-by-hand": _by_hand(),
    "ex-smoothing-score": _score(),
    "ex-smoothing-monotone": _monotone(),
    "ex-smoothing-vans": _vans,
}
