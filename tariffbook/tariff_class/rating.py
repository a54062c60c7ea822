"""Estimate a class's invariant, and test a rating against it: Franckx's (7) to (9)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from tariffbook._core.arrays import Floats, by_class, column, number
from tariffbook.errors import InputError, counted, warn


@dataclass(frozen=True)
class Invariant:
    """The observed frequency of a class, which estimates the invariant of its partitions.

    Attributes
    ----------
    claims, exposure : float
        The totals of the class. Nothing else enters the estimate.
    """

    claims: float
    exposure: float

    @property
    def frequency(self) -> float:
        """The claims over the exposure."""
        return self.claims / self.exposure

    @property
    def standard_error(self) -> float:
        """The Poisson error, which holds for a fixed composition however mixed it is."""
        return math.sqrt(self.claims) / self.exposure

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the exact Poisson interval, whose upper end is positive even without a claim."""
        if not 0 < confidence < 1:
            raise InputError("The confidence must lie between 0 and 1: write 0.95 for 95%.")
        tail = (1 - confidence) / 2
        low = stats.gamma.ppf(tail, self.claims) if self.claims else 0.0
        high = stats.gamma.isf(tail, self.claims + 1)
        return float(low / self.exposure), float(high / self.exposure)


def _exposures(exposure: Floats) -> Floats:
    if np.any(exposure < 0):
        warn(f"Negative exposure, in {counted((exposure < 0).sum(), 'row')}, is netted off.")
    if exposure.sum() <= 0:
        raise InputError("The class has no exposure in total. Give rows with some.")
    return exposure


def estimate_invariant(exposure: ArrayLike, claims: ArrayLike) -> Invariant:
    """Estimate the mean frequency of a class, whatever its subclasses are.

    Parameters
    ----------
    exposure, claims : array_like
        One value for each policy or subclass, or the totals. A single exposure beside a list of
        claims is the exposure of each.

    Returns
    -------
    Invariant

    Examples
    --------
    >>> estimate = estimate_invariant([800, 200], [36, 64])
    >>> estimate.frequency, estimate.standard_error
    (0.1, 0.01)
    """
    _, (weights, counts) = by_class(
        column(exposure, "exposure"),
        column(claims, "number of claims", "zero or more"),
    )
    total = float(_exposures(weights).sum())
    if stranded := counts[weights == 0].sum():
        warn(f"Counted in the frequency: {counted(stranded, 'claim')} in rows with no exposure.")
    return Invariant(float(counts.sum()), total)


@dataclass(frozen=True, eq=False)
class RatingCheck:
    """A rating's mean premium beside the pure premium of the class.

    Attributes
    ----------
    shares : ndarray
        Each premium's share of the exposure: Franckx's "coefficients of credibility".
    premium : ndarray
        The premiums that were checked.
    required : float
        The class's frequency times its severity.
    tolerance : float
        The relative gap that still counts as balance.
    classes : pandas.Index
        The labels of the premiums, in the order of the arrays, or else their positions.
    """

    shares: Floats
    premium: Floats
    required: float
    tolerance: float
    classes: pd.Index

    @property
    def mean_premium(self) -> float:
        """The mean of the premiums, weighted by exposure."""
        return float(self.shares @ self.premium)

    @property
    def balance(self) -> float:
        """The mean premium over the required one. Below 1, the class does not pay its way."""
        return self.mean_premium / self.required

    @property
    def admissible(self) -> bool:
        """Whether Franckx's condition (9) holds. It says nothing of fairness within the class."""
        return abs(self.balance - 1) <= self.tolerance

    def rebalanced(self, *, additive: bool = False) -> Floats:
        """Return admissible premiums with the same ratios or, if `additive`, the same gaps."""
        if additive:
            shifted = self.premium + (self.required - self.mean_premium)
            if np.any(shifted < 0):
                warn("Keeping the gaps makes a premium negative. Keep the ratios instead.")
            return shifted
        if self.mean_premium <= 0:
            raise InputError("The rating collects nothing, so it has no scale. Pass additive=True.")
        return self.premium / self.balance


def check_rating(
    exposure: ArrayLike,
    premium: ArrayLike,
    *,
    frequency: float,
    severity: float,
    tolerance: float = 1e-9,
) -> RatingCheck:
    """Test whether a rating collects, in total, what the class's claims cost.

    Parameters
    ----------
    exposure, premium : array_like
        The exposure at each premium, and that pure premium for a unit of exposure.
    frequency, severity : float
        The frequency of the whole class, as from `estimate_invariant`, and its mean claim.
    tolerance : float, optional
        The relative gap to allow. The default allows for arithmetic alone, so raise it for
        premiums that have been rounded.

    Returns
    -------
    RatingCheck

    Examples
    --------
    >>> rating = check_rating([800, 200], [100, 400], frequency=0.1, severity=2000)
    >>> rating.admissible, round(rating.balance, 3), rating.rebalanced().round(2)
    (False, 0.8, array([125., 500.]))
    """
    classes, (weights, premiums) = by_class(
        column(exposure, "exposure"), column(premium, "premium")
    )
    if frequency == 0:
        raise InputError(
            "With a frequency of zero only a premium of zero would balance. Merge the class with "
            "another, or use the upper end of the frequency's interval."
        )
    if np.any(premiums < 0):
        warn(f"The rating has {counted((premiums < 0).sum(), 'negative premium')}.")
    required = number(frequency, "frequency", "positive") * number(severity, "severity", "positive")
    shares = _exposures(weights) / weights.sum()
    tolerance = number(tolerance, "tolerance", "zero or more")
    return RatingCheck(shares, premiums, required, tolerance, classes)
