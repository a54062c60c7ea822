"""The four principles: expected value, standard deviation, variance and utility."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from tariffbook._core.arrays import Floats, floats, number
from tariffbook._core.distributions import Distribution, Outcomes
from tariffbook.errors import InputError
from tariffbook.principles.risks import risk_distribution

_REMEDY = "Cap the claims at the policy's limit, or use a utility that is less averse to loss."


def expected_value_premium(risk: Any, *, loading: float) -> float:
    """Return the mean of a risk, raised by a share of itself. This principle is additive.

    Parameters
    ----------
    risk : scipy distribution, array_like, CompoundPoisson or IndependentSum
        The total claims of one period. A sample stands for the distribution that gives each of its
        values the same probability, so it must include the periods without a claim.
    loading : float
        The share: 0.2 for 20%.

    Returns
    -------
    float
        ``(1 + loading) * E[S]``. A risk without a finite mean is refused.

    Examples
    --------
    >>> expected_value_premium([0, 0, 0, 400], loading=0.25)
    125.0
    """
    loading = number(loading, "loading", "zero or more")
    return (1 + loading) * risk_distribution(risk).finite_mean("the expected value principle")


def standard_deviation_premium(risk: Any, *, loading: float) -> float:
    """Return the mean of a risk plus a multiple of its standard deviation.

    This principle is not additive: independent risks cost less together than apart.

    Parameters
    ----------
    risk : scipy distribution, array_like, CompoundPoisson or IndependentSum
        As for `expected_value_premium`. The variance of a sample has the divisor n.
    loading : float
        The multiple, a pure number.

    Returns
    -------
    float
        ``E[S] + loading * sqrt(Var(S))``. A risk without a finite variance is refused.

    Examples
    --------
    >>> round(standard_deviation_premium([0, 0, 0, 400], loading=0.1), 2)
    117.32
    """
    loading = number(loading, "loading", "zero or more")
    distribution, purpose = risk_distribution(risk), "the standard deviation principle"
    mean = distribution.finite_mean(purpose)
    return mean + loading * math.sqrt(distribution.finite_variance(purpose))


def variance_premium(risk: Any, *, loading: float) -> float:
    """Return the mean of a risk plus a multiple of its variance. This principle is additive.

    Parameters
    ----------
    risk : scipy distribution, array_like, CompoundPoisson or IndependentSum
        As for `expected_value_premium`. The variance of a sample has the divisor n.
    loading : float
        The multiple. Its unit is one over money, so in cents it is a hundredth as large.

    Returns
    -------
    float
        ``E[S] + loading * Var(S)``. A risk without a finite variance is refused.

    Examples
    --------
    >>> variance_premium([0, 0, 0, 400], loading=0.001)
    130.0
    """
    loading = number(loading, "loading", "zero or more")
    distribution, purpose = risk_distribution(risk), "the variance principle"
    return distribution.finite_mean(purpose) + loading * distribution.finite_variance(purpose)


@dataclass(frozen=True)
class ExponentialUtility:
    """The utility ``(1 - exp(-aversion * x)) / aversion`` of a profit ``x``.

    With it, `utility_premium` uses the closed form ``log E[exp(aversion * S)] / aversion``,
    which is additive.

    Parameters
    ----------
    aversion : float
        The aversion to risk. Its unit is one over money.

    Examples
    --------
    >>> ExponentialUtility(0.001)([-1000, 0, 1000]).round()
    array([-1718.,     0.,   632.])
    """

    aversion: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "aversion", number(self.aversion, "aversion", "positive"))

    def __call__(self, profit: ArrayLike) -> Any:
        return -np.expm1(-self.aversion * floats(profit, "profit").values) / self.aversion


def utility_premium(
    risk: Any, utility: Callable[[Any], Any], *, required: float | None = None
) -> float:
    """Return the premium ``P`` that solves ``E[utility(P - S)] = required``.

    Parameters
    ----------
    risk : scipy distribution, array_like, CompoundPoisson or IndependentSum
        As for `expected_value_premium`.
    utility : callable
        The utility of a profit: continuous and non-decreasing, and concave for an insurer that
        dislikes risk. It may take arrays or single numbers. Where it is undefined, as the
        logarithm of a negative wealth is, the loss counts as unbearable.
    required : float, optional
        The expected utility that the insurer asks for, Pitkänen's gamma. By default it is
        ``utility(0)``, which leaves the insurer as well off as it is without the risk.

    Returns
    -------
    float

    Notes
    -----
    A risk whose expected utility is infinite, such as a lognormal one under an exponential
    utility, is refused. For an `ExponentialUtility` that is read from the tail of the density.
    Any other utility is followed into the tail until the probability underflows, near 1e-300.

    The distribution of a compound risk or a sum is built numerically. Its premium is then good to
    about five digits or better for a smooth utility, and about four for one with a kink.

    Examples
    --------
    >>> round(utility_premium([0, 0, 0, 400], ExponentialUtility(0.001)), 2)
    115.96
    >>> round(utility_premium([0, 0, 0, 400], lambda profit: min(profit, 2 * profit)), 2)
    160.0
    """
    if not callable(utility):
        raise InputError("The utility must be a function of the profit, such as lambda x: x.")
    distribution = risk_distribution(risk)
    if required is None:
        required = number(_utilities(utility, np.zeros(1))[0], "utility of no profit")
    required = number(required, "required utility")
    if isinstance(utility, ExponentialUtility):
        return _exponential(distribution, utility.aversion, required)
    return _solve(distribution.outcomes(), utility, required)


def _exponential(distribution: Distribution, aversion: float, required: float) -> float:
    if aversion * required >= 1:
        raise InputError(
            f"This utility never reaches {required:g}. Require less than {1 / aversion:g}."
        )
    cumulant = distribution.cumulant(aversion)
    if not np.isfinite(cumulant):
        raise InputError(
            f"E[exp({aversion:g} S)] is infinite, or too large to compute, so no premium "
            f"satisfies this exponential utility. {_REMEDY}"
        )
    return float(cumulant - np.log1p(-aversion * required)) / aversion


def _utilities(utility: Callable[[Any], Any], profits: Floats) -> Floats:
    """Apply a function that may or may not take arrays. Undefined values become -inf."""

    def one(profit: float) -> float:
        try:
            value = utility(profit)
        except (ValueError, ArithmeticError):
            return -np.inf
        return -np.inf if isinstance(value, complex) else float(value)

    with np.errstate(all="ignore"):
        try:
            # The extra value keeps a function of one number from passing for one of arrays.
            values = np.asarray(utility(np.append(profits, 0.0)), dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (len(profits) + 1,):
            values = np.array([*map(one, profits.tolist()), 0.0])
    return np.where(np.isnan(values), -np.inf, values)[:-1]


def _solve(outcomes: Outcomes, utility: Callable[[Any], Any], required: float) -> float:
    def terms(premium: float) -> Floats:
        return outcomes.probabilities * (_utilities(utility, premium - outcomes.values) - required)

    def surplus(premium: float) -> float:
        with np.errstate(all="ignore"):
            total = float(terms(premium).sum())
        # asinh keeps the root, and tames the huge values that a steep utility gives.
        return float(np.arcsinh(np.nan_to_num(total, nan=-1e300, neginf=-1e300, posinf=1e300)))

    median, spread = outcomes.middle()
    enough = surplus(median) >= 0
    near, step = median, spread / 64 * (-1 if enough else 1)
    while (surplus(median + step) >= 0) == enough:
        near, step = median + step, 2 * step
        if abs(step) > 1e18 * spread:
            raise InputError(
                f"No premium gives an expected utility of {required:g}. Check that the utility "
                "rises with the profit and reaches that level. If so, the expected utility is "
                f"infinite. {_REMEDY}"
            )
    ends = sorted([near, median + step])
    premium = float(optimize.brentq(surplus, *ends, xtol=1e-14 * spread, maxiter=500))
    just_below = terms(premium - 1e-12 * max(abs(premium), spread))
    if not np.isfinite(just_below).all() or not outcomes.settles(terms(premium)):
        raise InputError(
            "The expected utility is infinite, or the risk can bring a loss for which the "
            f"utility is undefined, so no premium solves the equation. {_REMEDY}"
        )
    return premium
