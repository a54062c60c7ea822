"""The criteria of fit, each as a sum over cells, with its derivatives.

A criterion takes each cell's linear predictor, total and weight. It returns its value and, for
each cell, the slope and the curvature. Where the curvature can be negative it also returns a
positive stand-in, the expected curvature.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from tariffbook._core.arrays import Floats


class Terms(NamedTuple):
    value: float
    slope: Floats
    curvature: Floats
    expected: Floats | None = None


Criterion: TypeAlias = Callable[[Floats, Floats, Floats], Terms]


def poisson_of_logs(log_rate: Floats, total: Floats, weight: Floats) -> Terms:
    """The Poisson deviance, whose slope is zero where the marginal totals agree."""
    fitted = np.exp(log_rate)
    fitted *= weight
    return Terms(float(fitted.sum() - total @ log_rate), fitted - total, fitted)


def squares_of_logs(log_rate: Floats, total: Floats, weight: Floats) -> Terms:
    rate = np.exp(log_rate)
    square, cross = weight * rate * rate, total * rate
    return Terms(float((square / 2 - cross).sum()), square - cross, 2 * square - cross, square)


def chi_square_of_logs(log_rate: Floats, total: Floats, weight: Floats) -> Terms:
    fitted = weight * np.exp(log_rate)
    quotient = total * total / fitted
    return Terms(float((fitted + quotient).sum()), fitted - quotient, fitted + quotient)


def gamma_of_logs(log_rate: Floats, total: Floats, weight: Floats) -> Terms:
    relative = total * np.exp(-log_rate)
    return Terms(float(relative.sum() + weight @ log_rate), weight - relative, relative, weight)


def squares(rate: Floats, total: Floats, weight: Floats) -> Terms:
    fitted = weight * rate
    return Terms(float((fitted / 2 - total) @ rate), fitted - total, weight)


def chi_square(rate: Floats, total: Floats, weight: Floats) -> Terms:
    fitted = weight * rate
    quotient = total * total / fitted
    value = float((fitted + quotient).sum()) if (rate > 0).all() else np.inf
    return Terms(value, (fitted - quotient) / rate, 2 * quotient / rate**2)


def gamma(rate: Floats, total: Floats, weight: Floats) -> Terms:
    relative = total / rate
    value = float(relative.sum() + weight @ np.log(rate)) if (rate > 0).all() else np.inf
    curvature = (2 * relative - weight) / rate**2
    return Terms(value, (weight - relative) / rate, curvature, weight / rate**2)


# The modified chi-square is least squares with other weights. Where the structure holds a sum of
# main effects, least squares also meets the marginal totals.
OF_LOG_RATES: dict[str, Criterion] = {
    "marginal-totals": poisson_of_logs,
    "least-squares": squares_of_logs,
    "chi-square": chi_square_of_logs,
    "modified-chi-square": squares_of_logs,
    "gamma": gamma_of_logs,
    "log-least-squares": squares,
}
OF_RATES: dict[str, Criterion] = {
    "marginal-totals": squares,
    "least-squares": squares,
    "chi-square": chi_square,
    "modified-chi-square": squares,
    "gamma": gamma,
}


def rescaled(method: str, total: Floats, weight: Floats) -> tuple[Floats, Floats, float]:
    """Return the totals and weights that `method` minimises over, and the unit of its rates.

    The weights add up to 1 and the rates are near 1, so that no tolerance depends on a unit.
    """
    unit = float(np.abs(total).sum() / np.abs(weight).sum())
    total = total / unit
    if method == "modified-chi-square":
        total, weight = weight, weight * weight / total
    elif method == "log-least-squares":
        total = weight * np.log(total / weight)
    whole = np.abs(weight).sum()
    return total / whole, weight / whole, unit


def shrinking_floors(method: str, total: Floats, weight: Floats) -> list[Floats]:
    """Return the totals to minimise over in turn, where the rates themselves are the predictor.

    Chi-square does not resist a negative rate in a cell with no claims. A small total there
    does, and it is shrunk until it no longer matters: an interior-point method.
    """
    if method != "chi-square" or (total != 0).all():
        return [total]
    return [np.where(total == 0, weight * 10.0**-power, total) for power in range(1, 7)]
