"""Estimate beta, the power of the frequency to which the severity is proportional."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, counted, warn
from tariffbook.experience import Experience

# Below these, the first-order correction for noise in the frequencies is not to be trusted.
FEW_CLAIMS, LOW_RELIABILITY = 10, 0.5


@dataclass(frozen=True)
class BetaEstimate:
    """An estimate of Taylor's beta.

    Attributes
    ----------
    beta, standard_error : float
        The estimate, corrected for the noise in the observed frequencies, and its error.
    least_squares : float
        Taylor's own estimate: the unweighted slope of log severity on log frequency.
    reliability : float
        The share of the spread in log frequency that is not Poisson noise. The uncorrected,
        weighted slope is ``beta * reliability``.
    classes : int
        The number of classes used.
    """

    beta: float
    standard_error: float
    least_squares: float
    reliability: float
    classes: int


def _usable(experience: Experience) -> tuple[Floats, Floats, Floats]:
    exposure, claims, amount = experience.exposure, experience.claims, experience.amount
    if claims is None or amount is None:
        raise InputError("Beta relates severity to frequency, so give both claims and amounts.")
    keep = (exposure > 0) & (claims > 0) & (amount > 0)
    if not keep.all():
        warn(
            f"Left out of beta: {(~keep).sum():,} of {len(keep):,} classes, holding "
            f"{counted(claims[~keep].sum(), 'claim')}, without a positive exposure, number of "
            "claims and amount. They have no logarithm; merge them with others to count them."
        )
    if keep.sum() < 3:
        raise InputError(
            f"Beta needs at least 3 classes with claims, and there are {keep.sum()}. "
            "Use a factor with more levels, or two factors together."
        )
    return exposure[keep], claims[keep], amount[keep]


def _gamma_slope(x: Floats, claims: Floats, amount: Floats) -> float:
    """Find the slope at which the amounts, with the trend taken out, centre x at zero."""

    def centre(slope: float) -> float:
        return float(special.softmax(np.log(amount) - slope * x) @ x)

    reach = 1.0
    while centre(-reach) < 0 or centre(reach) > 0:
        reach *= 2
    return float(scipy.optimize.brentq(centre, -reach, reach, xtol=1e-13))


def estimate_beta(experience: Experience) -> BetaEstimate:
    """Estimate the power of the frequency to which the mean claim is proportional.

    Parameters
    ----------
    experience : Experience
        With claims and amounts. Each cell is a class, so collapse it to a few factors, whose
        cells hold some tens of claims each.

    Returns
    -------
    BetaEstimate

    Notes
    -----
    Taylor suggests regressing log severity on log frequency. An observed log frequency has a
    Poisson variance of about one over its claims, and that noise flattens the slope. Here the
    slope comes from a gamma regression with a log link, weighted by claims, and is divided by
    the reliability. Its standard error is a sandwich estimate that allows for each class's
    leverage, and is rough with under ten classes.

    Examples
    --------
    >>> import pandas as pd
    >>> zones = pd.DataFrame({"zone": list("abcd"), "years": 10_000, "n": [500, 800, 1100, 2000]})
    >>> zones["paid"] = zones["n"] * [850, 930, 1060, 1190]
    >>> estimate = estimate_beta(
    ...     Experience.from_frame(zones, ["zone"], exposure="years", claims="n", amount="paid")
    ... )
    >>> round(estimate.beta, 3), round(estimate.reliability, 3)
    (0.248, 0.997)
    """
    exposure, claims, amount = _usable(experience)
    log_frequency, severity = np.log(claims / exposure), amount / claims
    share = claims / claims.sum()
    x = log_frequency - share @ log_frequency
    # Noise adds 1 / claims to the variance of each x, and so 1 - share to each weighted square.
    spread, noise = claims * x**2, 1 - share
    if spread.sum() <= noise.sum():
        raise InputError(
            "The classes' frequencies differ by no more than chance would make them, so they say "
            "nothing of beta. Use factors that move the frequency, or fewer, larger classes."
        )
    reliability = float(1 - noise.sum() / spread.sum())
    if reliability < LOW_RELIABILITY or np.median(claims) < FEW_CLAIMS:
        warn(
            f"Beta is unreliable: {1 - reliability:.0%} of the spread in the frequencies is noise, "
            f"and the median class has {counted(np.median(claims), 'claim')}. Use larger classes."
        )
    slope = _gamma_slope(x, claims, amount)
    beta = slope / reliability
    relative = special.softmax(np.log(amount) - slope * x) / share
    influence = claims * x * (relative - 1) + slope * spread - beta * (spread - noise)
    leverage = np.minimum(share + spread / spread.sum(), 0.99)
    error = np.linalg.norm(influence / (1 - leverage)) / (spread - noise).sum()
    least_squares = np.polyfit(x, np.log(severity), 1)[0]
    return BetaEstimate(beta, float(error), float(least_squares), reliability, len(x))
