"""Taylor's four-step rule for the discount, and his approximations to its factor gamma."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tariffbook._core.arrays import Floats, number, numbers
from tariffbook._core.distributions import SizeDistribution
from tariffbook.errors import InputError, require_choice, warn
from tariffbook.excess.discount import claim_distribution, mean_claim, plain

APPROXIMATIONS = ("whole-excess", "midpoint", "slope-printed", "slope-corrected")


def _relativities(score: ArrayLike, step: float, beta: float) -> tuple[Floats, Floats]:
    """Return each class's frequency and severity over those of the class with no points."""
    beta = number(beta, "beta")
    if beta == -1:
        raise InputError(
            "With beta = -1 every class has the same premium, so points cannot tell frequencies "
            "apart. Use class_discounts, which takes the frequencies themselves."
        )
    logs = numbers(score, "score") * np.log1p(number(step, "step", "positive")) / (1 + beta)
    if np.any(np.abs(logs) * max(1, abs(beta)) > 300):
        raise InputError(
            f"With beta = {beta:g} these scores put the classes further apart than numbers reach. "
            "Check the scores and the step, and that beta is not close to -1."
        )
    return np.exp(logs), np.exp(beta * logs)


def _share_saved(sizes: SizeDistribution, excess: float, severity: Floats, gamma: str) -> Floats:
    """Return the mean of H over [0, d / severity], or an approximation to it."""
    reach = np.asarray(excess / severity)
    if gamma == "whole-excess" or excess == 0:
        return np.ones(reach.shape)
    if gamma == "midpoint":
        return np.full(reach.shape, sizes.survival(np.asarray(excess / 2)))
    if gamma == "exact":
        return sizes.limited_mean(reach) / reach
    fall = reach * sizes.density(np.asarray(reach / 2))
    if gamma == "slope-printed":
        return 1 - fall
    return sizes.survival(np.zeros(())) - fall / 2


def rule_discount(
    claim_size: Any,
    excess: float,
    score: ArrayLike,
    *,
    base_premium: float,
    step: float,
    beta: float,
    gamma: str = "exact",
) -> Any:
    """Return the discount for an excess from a class's points, by Taylor's four-step rule.

    Take the score, divide it by ``1 + beta``, raise ``1 + step`` to that power, and multiply
    by gamma times the base premium. This is Taylor's (4.9).

    Parameters
    ----------
    claim_size : scipy distribution or array_like
        The size of a claim in the class with no points, as for `excess_discount`.
    excess : float
        The excess.
    score : float or array_like
        The points of one class or several, as from `PointsSystem.score`.
    base_premium : float
        The pure premium, without an excess, of the class with no points.
    step : float
        The rise in the premium for one point.
    beta : float
        Severity is proportional to frequency to this power. See `estimate_beta`.
    gamma : str, optional
        How to find the share of the excess that an average claim saves:

        - ``"exact"``: Taylor's (4.6).
        - ``"whole-excess"``: all of it, (4.1.2). Never too low.
        - ``"midpoint"``: the base class's chance of a claim above half the excess, (4.1.1).
        - ``"slope-printed"``: (4.2.1) as printed, which takes off twice what it should.
        - ``"slope-corrected"``: (4.2.1) with its correction halved.

    Returns
    -------
    float or ndarray
        The discount for a unit of exposure, for each score.

    Notes
    -----
    A sample or a discrete distribution has no density, so the slope forms use the chord of its
    survival function over the range of the excess. The corrected form starts from the chance
    of a positive claim, which is 1 unless some claims cost nothing. An approximation that
    leaves the range from zero to the class's premium is returned as it is, with a warning.

    Examples
    --------
    >>> from scipy import stats
    >>> claims = stats.expon(scale=1000)
    >>> rule_discount(claims, 100, [0, 10], base_premium=100, step=0.05, beta=0.25).round(2)
    array([ 9.52, 14.12])
    """
    require_choice("gamma", gamma, ("exact", *APPROXIMATIONS))
    sizes = claim_distribution(claim_size)
    excess = number(excess, "excess", "zero or more")
    base_premium = number(base_premium, "base premium", "positive")
    frequency, severity = _relativities(score, step, beta)
    factor = excess / mean_claim(sizes) * _share_saved(sizes, excess, severity, gamma)
    if gamma != "exact" and np.any((factor < 0) | (factor > severity)):
        warn(
            f"The {gamma!r} approximation gives a discount below zero or above the premium. "
            "The excess is too large for it: use gamma='exact'."
        )
    return plain(factor * base_premium * frequency)


def approximation_errors(
    claim_size: Any, excess: float, score: ArrayLike = 0.0, *, step: float, beta: float
) -> pd.DataFrame:
    """Return the relative error that each approximation to gamma makes in the discount.

    Parameters
    ----------
    claim_size, excess, score, step, beta
        As for `rule_discount`. The excess must be positive.

    Returns
    -------
    DataFrame
        One row for each score and one column for each approximation, holding its discount over
        the exact one, less 1. A positive error gives away too much.

    Examples
    --------
    >>> from scipy import stats
    >>> errors = approximation_errors(stats.expon(scale=1000), 100, step=0.05, beta=0.25)
    >>> errors.round(4).to_numpy()
    array([[ 0.0508, -0.0004, -0.0491,  0.0009]])
    >>> list(errors)
    ['whole-excess', 'midpoint', 'slope-printed', 'slope-corrected']
    """
    sizes = claim_distribution(claim_size)
    excess = number(excess, "excess", "positive")
    scores = numbers(score, "score").ravel()
    _, severity = _relativities(scores, step, beta)
    exact = _share_saved(sizes, excess, severity, "exact")
    if not exact.all():
        raise InputError("No claim is positive, so there is no discount to approximate.")
    errors = {
        name: _share_saved(sizes, excess, severity, name) / exact - 1 for name in APPROXIMATIONS
    }
    return pd.DataFrame(errors, index=pd.Index(scores, name="score"))
