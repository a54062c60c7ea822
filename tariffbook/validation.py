"""Judge a tariff on data that it was not fitted to.

Every function takes, for each policy or cell, the observed `total` (claims or amount), the
`weight` (exposure or, for severity, claims) and the `rate` that the tariff charges for a unit of
weight. Rows with no weight are ignored, since no rate can charge for them. Series are
paired by their labels.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tariffbook._core.arrays import Floats, floats, matched
from tariffbook.errors import InputError
from tariffbook.experience.levels import quantile_cuts

__all__ = ["Estimate", "actual_to_expected", "deviance", "deviance_gain", "gini", "lift_table"]


@dataclass(frozen=True)
class Estimate:
    """A figure measured on a sample of independent rows.

    Attributes
    ----------
    value : float
        The figure.
    error : float
        Its standard error.
    """

    value: float
    error: float


def _weighted_rows(total: ArrayLike, weight: ArrayLike, *rates: ArrayLike) -> list[Floats]:
    names = ("totals", "weights", "rates", "rival rates")
    given = matched(list(map(floats, (total, weight, *rates), names)))
    columns = [one.values for one in given]
    shape = columns[0].shape
    if len(shape) != 1 or any(column.shape not in (shape, ()) for column in columns):
        raise InputError("The totals, weights and rates need one value for each row.")
    for one in given:
        if not (finite := np.isfinite(one.values)).all():
            where = one.at(int(finite.argmin()))
            raise InputError(f"The {one.name} are blank or infinite{where}. Leave that row out.")
    columns = [np.broadcast_to(column, shape) for column in columns]
    if (columns[1] < 0).any():
        where = given[0].at(int(columns[1].argmin()))
        raise InputError(f"A weight is negative{where}. Net it against the row that it corrects.")
    keep = columns[1] > 0
    if not keep.any():
        raise InputError("No row has any weight, so there is nothing to judge the rates on.")
    return [column[keep] for column in columns]


def _require_positive(*rates: Floats) -> None:
    if any((rate <= 0).any() for rate in rates):
        raise InputError("A deviance needs rates above zero. Give the tariff a minimum rate.")


def _loss(total: Floats, weight: Floats, rate: Floats, power: float) -> Floats:
    """Return the part of each row's deviance that depends on the rate."""
    if not 1 <= power <= 2:
        raise InputError(f"The power must lie between 1 (Poisson) and 2 (gamma), not {power}.")
    if power == 1:
        return np.asarray(2 * (weight * rate - total * np.log(rate)))
    if power == 2:
        return 2 * (total / rate + weight * np.log(rate))
    charged = weight * rate ** (2 - power) / (2 - power)
    return 2 * (charged + total * rate ** (1 - power) / (power - 1))


def deviance(total: ArrayLike, weight: ArrayLike, rate: ArrayLike, *, power: float = 1) -> float:
    """Measure how far the rates lie from the experience. Lower is better.

    Parameters
    ----------
    total, weight, rate : array_like
        Each row's claims or amount, its exposure, and its rate for a unit of exposure.
    power : float, default 1
        The variance is taken as proportional to this power of the mean: 1 gives the Poisson
        deviance, 2 the gamma deviance, and a value between them a Tweedie deviance.

    Returns
    -------
    float
        The deviance, summed over the rows. Whatever the power, the true rates have the lowest
        expected deviance.

    Examples
    --------
    >>> round(deviance([0, 3], [10, 10], [0.1, 0.2]), 3)
    2.433
    """
    total, weight, rate = _weighted_rows(total, weight, rate)
    _require_positive(rate)
    if (total < 0).any() or (power == 2 and (total == 0).any()):
        raise InputError(
            "A deviance is undefined for a negative total, and the gamma deviance for a total "
            "of zero. Compare two tariffs with deviance_gain, which allows both."
        )
    some = total > 0
    perfect = _loss(total[some], weight[some], total[some] / weight[some], power)
    return float(_loss(total, weight, rate, power).sum() - perfect.sum())


def deviance_gain(
    total: ArrayLike, weight: ArrayLike, rate: ArrayLike, rival: ArrayLike, *, power: float = 1
) -> Estimate:
    """Measure by how much the deviance of `rate` lies below that of `rival`.

    Parameters
    ----------
    total, weight, rate : array_like
        Each row's claims or amount, its exposure, and its rate for a unit of exposure.
    rival : array_like or float
        The rates of another tariff, or one flat rate.
    power : float, default 1
        As in `deviance`.

    Returns
    -------
    Estimate
        The gain, positive where `rate` is the better. Its error comes from the rows' scatter
        about `rate`. It is that of the difference, so the luck that the two tariffs share cancels.

    Examples
    --------
    >>> round(deviance_gain([0, 3], [10, 10], [0.1, 0.2], 0.15).value, 3)
    1.726
    """
    total, weight, rate, rival = _weighted_rows(total, weight, rate, rival)
    _require_positive(rate, rival)
    gains = _loss(total, weight, rival, power) - _loss(total, weight, rate, power)
    # A row's gain is linear in its total, which is all that is random.
    one, none = np.ones(len(total)), np.zeros(len(total))
    slope = _loss(one, none, rival, power) - _loss(one, none, rate, power)
    noise = slope * (total - weight * rate)
    return Estimate(float(gains.sum()), float(np.sqrt(noise @ noise)))


def actual_to_expected(total: ArrayLike, weight: ArrayLike, rate: ArrayLike) -> Estimate:
    """Divide what happened by what the tariff expected. Above 1, the tariff is too cheap.

    Parameters
    ----------
    total, weight, rate : array_like
        Each row's claims or amount, its exposure, and its rate for a unit of exposure.

    Returns
    -------
    Estimate
        The ratio, with an error taken from the rows' own scatter.

    Examples
    --------
    >>> round(actual_to_expected([0, 3], [10, 10], [0.1, 0.1]).value, 3)
    1.5
    """
    total, weight, rate = _weighted_rows(total, weight, rate)
    expected = weight * rate
    if expected.sum() <= 0:
        raise InputError("The rates expect no claims at all, so the ratio is undefined.")
    ratio = total.sum() / expected.sum()
    noise = total - ratio * expected
    return Estimate(float(ratio), float(np.sqrt(noise @ noise) / expected.sum()))


def _rank(rate: Floats) -> tuple[np.ndarray, int]:
    """Rank the distinct rates, so that rows with one rate stay together in any order of rows."""
    distinct, place = np.unique(rate, return_inverse=True)
    apart = np.diff(distinct) > 1e-12 * np.abs(distinct[1:])
    ranks = np.concatenate([[0], np.cumsum(apart)])
    return ranks[place], int(ranks[-1]) + 1


def lorenz_curve(total: ArrayLike, weight: ArrayLike, rate: ArrayLike) -> tuple[Floats, Floats]:
    """Return the running shares of weight and of the total, from the lowest rate upwards."""
    total, weight, rate = _weighted_rows(total, weight, rate)
    if total.sum() <= 0:
        raise InputError("The rows hold no claims, so there is nothing for the rates to rank.")
    rank, _ = _rank(rate)
    across, up = (np.append(0.0, np.cumsum(np.bincount(rank, x))) for x in (weight, total))
    return across / across[-1], up / up[-1]


def gini(total: ArrayLike, weight: ArrayLike, rate: ArrayLike) -> float:
    """Measure how well the rates rank the risks, whatever their level.

    Parameters
    ----------
    total, weight, rate : array_like
        Each row's claims or amount, its exposure, and its rate for a unit of exposure.

    Returns
    -------
    float
        Twice the area between the diagonal and the Lorenz curve, which plots the share of the
        total against the share of weight, from the lowest rate upwards. A flat rate scores 0.

    Examples
    --------
    >>> round(gini([1, 3], [10, 10], [0.1, 0.2]), 3)
    0.25
    """
    across, up = lorenz_curve(total, weight, rate)
    return float(1 - np.diff(across) @ (up[1:] + up[:-1]))


def lift_table(
    total: ArrayLike, weight: ArrayLike, rate: ArrayLike, *, groups: int = 10
) -> pd.DataFrame:
    """Compare actual with expected in groups of about equal weight, from the lowest rate up.

    Parameters
    ----------
    total, weight, rate : array_like
        Each row's claims or amount, its exposure, and its rate for a unit of exposure.
    groups : int, default 10
        The most groups to form. Rows with one rate are never parted, so there can be fewer.

    Returns
    -------
    pandas.DataFrame
        Each group's `weight`, its `expected` and `actual` totals for a unit of weight, and the
        standard `error` of the latter.

    Examples
    --------
    >>> lift_table([1, 3], [10, 10], [0.1, 0.2], groups=2)["actual"].round(2).tolist()
    [0.1, 0.3]
    """
    if groups < 1:
        raise InputError(f"A lift table needs at least one group, not {groups}.")
    total, weight, rate = _weighted_rows(total, weight, rate)
    rank, _ = _rank(rate)
    group = np.searchsorted(quantile_cuts(rank, weight, groups, at_most=True), rank, side="right")
    weights = np.bincount(group, weight)
    noise = total - weight * rate
    return pd.DataFrame(
        {
            "weight": weights,
            "expected": np.bincount(group, weight * rate) / weights,
            "actual": np.bincount(group, total) / weights,
            "error": np.sqrt(np.bincount(group, noise**2)) / weights,
        },
        index=pd.RangeIndex(1, len(weights) + 1, name="group"),
    )
