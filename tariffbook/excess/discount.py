"""The exact discount for an excess in one class."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tariffbook._core.arrays import Floats, number, numbers
from tariffbook._core.distributions import SizeDistribution, size_distribution
from tariffbook.errors import InputError, warn


def claim_distribution(claim_size: Any) -> SizeDistribution:
    """Read the distribution of a claim's size, and say so if it holds negative claims."""
    sizes = size_distribution(claim_size, "claim size")
    if sizes.negative() > 1e-9:
        warn(
            f"{100 * sizes.negative():.3g}% of the claims are negative. They count in the mean "
            "claim, but an excess saves nothing on them. Net each recovery against its claim."
        )
    return sizes


def mean_claim(sizes: SizeDistribution) -> float:
    """Return the mean claim, which must be finite and positive to serve as a scale."""
    mean = sizes.finite_mean("a premium without an excess")
    if mean <= 0:
        raise InputError(f"The mean claim is {mean:g}. Give claims with a positive mean.")
    return mean


def plain(values: Floats) -> Any:
    """Return a float for a single value, and an array for several."""
    return values if np.ndim(values) else float(values)


def excess_discount(claim_size: Any, excess: ArrayLike, *, frequency: float = 1.0) -> Any:
    """Return the exact fall in the pure premium that an excess brings.

    The insurer pays ``max(Z - d, 0)`` of a claim ``Z`` under an excess ``d``, and so saves
    ``frequency * E[min(Z, d)]``. This is Taylor's (3.3).

    Parameters
    ----------
    claim_size : scipy distribution or array_like
        The size of a claim before any excess: a frozen distribution, continuous or discrete;
        a random variable such as ``stats.exp(stats.Normal(mu=7))``; or a sample of claims.
    excess : float or array_like
        One excess or several, in the money of the claims.
    frequency : float, optional
        Claims for a unit of exposure. The default of 1 gives the saving on one claim, which is
        the limited expected value.

    Returns
    -------
    float or ndarray
        The discount for a unit of exposure, for each excess.

    Notes
    -----
    The discount is finite even where the mean claim is not. An excess saves nothing on a
    negative claim, and such claims are reported. A sample paid under an existing excess prices
    only a rise in it: pass the rise. An integer distribution is summed term by term for two
    million steps from its median, and beyond that in blocks, to about eight digits.

    Examples
    --------
    >>> round(excess_discount([100, 400, 2500], 250, frequency=0.1), 2)
    20.0
    >>> from scipy import stats
    >>> excess_discount(stats.lognorm(1.2, scale=1000), [250, 500]).round(2)
    array([238.02, 436.64])
    """
    limits = numbers(excess, "excess", "zero or more")
    frequency = number(frequency, "frequency", "zero or more")
    return plain(frequency * claim_distribution(claim_size).limited_mean(limits))


def loss_elimination_ratio(claim_size: Any, excess: ArrayLike) -> Any:
    """Return the discount for an excess as a share of the pure premium without one.

    Parameters
    ----------
    claim_size : scipy distribution or array_like
        The size of a claim, as for `excess_discount`. Its mean must be finite.
    excess : float or array_like
        One excess or several.

    Returns
    -------
    float or ndarray
        ``E[min(Z, d)] / E[Z]`` for each excess ``d``.

    Examples
    --------
    >>> round(loss_elimination_ratio([100, 400, 2500], 250), 3)
    0.2
    """
    sizes = claim_distribution(claim_size)
    return plain(sizes.limited_mean(numbers(excess, "excess", "zero or more")) / mean_claim(sizes))
