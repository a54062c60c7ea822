"""Discounts in classes whose claims differ only in scale: Taylor's Assumption 2."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tariffbook._core.arrays import Flags, Floats, by_class, column, number
from tariffbook.errors import InputError
from tariffbook.excess.discount import claim_distribution, mean_claim


@dataclass(frozen=True, eq=False)
class ClassDiscounts:
    """Each class's exact discount, beside the two shortcuts that give away the same total.

    Attributes
    ----------
    excess : float
        The excess that was priced.
    exposure, premium, discount : ndarray
        Each class's exposure, pure premium without an excess, and exact discount.
    classes : pandas.Index
        The labels of the classes, in the order of the arrays, or else their positions.
    """

    excess: float
    exposure: Floats
    premium: Floats
    discount: Floats
    classes: pd.Index

    @property
    def flat(self) -> float:
        """The one amount, for every class, that gives the right total discount."""
        return float(np.average(self.discount, weights=self.exposure))

    @property
    def share(self) -> float:
        """The one share of the premium, for every class, that gives the right total discount."""
        return self.flat / float(np.average(self.premium, weights=self.exposure))

    @property
    def flat_overcharge(self) -> Floats:
        """What each class pays too much, for a unit of exposure, under the flat amount."""
        return self.discount - self.flat

    @property
    def share_overcharge(self) -> Floats:
        """What each class pays too much, for a unit of exposure, under the flat share."""
        return self.discount - self.share * self.premium

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each class, under its label."""
        names = ["exposure", "premium", "discount", "flat_overcharge", "share_overcharge"]
        return pd.DataFrame({name: getattr(self, name) for name in names}, self.classes)


def class_discounts(
    claim_size: Any,
    excess: float,
    *,
    frequency: ArrayLike,
    severity: ArrayLike | None = None,
    exposure: ArrayLike = 1.0,
) -> ClassDiscounts:
    """Price an excess in every class, and find what a flat discount would cost each.

    Parameters
    ----------
    claim_size : scipy distribution or array_like
        The shape that the claims of all classes share, as for `excess_discount`. Each class's
        claims are these, rescaled to its `severity`. From a portfolio, pass each claim divided
        by the severity of its class.
    excess : float
        The excess, in the money of `severity`.
    frequency : array_like
        Each class's claims for a unit of exposure.
    severity : array_like, optional
        Each class's mean claim. By default, the mean of `claim_size` in every class.
    exposure : array_like, optional
        Each class's exposure, which sets the flat discounts. By default they are equal.

    Returns
    -------
    ClassDiscounts

    Examples
    --------
    >>> classes = class_discounts(
    ...     [100, 400, 2500], 250, frequency=[0.1, 0.2], severity=[1000, 2000], exposure=[3, 1]
    ... )
    >>> classes.discount.round(2), round(classes.flat, 2)
    (array([20.  , 46.67]), 26.67)
    >>> classes.flat_overcharge.round(2)
    array([-6.67, 20.  ])
    """
    sizes = claim_distribution(claim_size)
    mean = mean_claim(sizes)
    excess = number(excess, "excess", "zero or more")
    classes, (frequencies, severities, weights) = by_class(
        column(frequency, "frequency", "zero or more"),
        column(mean if severity is None else severity, "severity", "positive"),
        column(exposure, "exposure", "zero or more"),
    )
    if not weights @ frequencies > 0:
        raise InputError("No class has both exposure and a frequency. Give at least one that has.")
    scale = severities / mean
    discount = frequencies * scale * sizes.limited_mean(excess / scale)
    return ClassDiscounts(excess, weights, frequencies * severities, discount, classes)


@dataclass(frozen=True, eq=False)
class DiscountBounds:
    """Each class's discount over the standard class's, and the two ratios that enclose it.

    Attributes
    ----------
    premium_ratio, discount_ratio, frequency_ratio : ndarray
        Each class's pure premium, discount and frequency over those of the standard class.
    meets_premium_ratio : ndarray of bool
        Where the discount ratio equals the premium ratio: no claim of either class is above
        the excess, or the two have the same claims.
    meets_frequency_ratio : ndarray of bool
        Where it equals the frequency ratio: no claim of either class lies strictly between 0
        and the excess, or the two have the same claims.
    classes : pandas.Index
        The labels of the classes, in the order of the arrays, or else their positions.
    """

    premium_ratio: Floats
    discount_ratio: Floats
    frequency_ratio: Floats
    meets_premium_ratio: Flags
    meets_frequency_ratio: Flags
    classes: pd.Index

    @property
    def lower(self) -> Floats:
        """The least discount ratio that any shape of claims could give."""
        return np.minimum(self.premium_ratio, self.frequency_ratio)

    @property
    def upper(self) -> Floats:
        """The greatest discount ratio that any shape of claims could give."""
        return np.maximum(self.premium_ratio, self.frequency_ratio)


def discount_bounds(
    claim_size: Any, excess: float, *, frequency_ratio: ArrayLike, severity_ratio: ArrayLike
) -> DiscountBounds:
    """Compare each class's discount with a standard class's: Taylor's (3.12) and (3.13).

    The ratio of two discounts lies between the ratio of the premiums and the ratio of the
    frequencies, whatever the shape of the claims. That is (3.12). Where frequency and severity
    are both below the standard's, all three ratios are below 1, which is (3.13).

    Parameters
    ----------
    claim_size : scipy distribution or array_like
        The size of a claim in the standard class, as for `excess_discount`.
    excess : float
        The excess, which must be positive.
    frequency_ratio, severity_ratio : array_like
        Each class's frequency and mean claim over those of the standard class.

    Returns
    -------
    DiscountBounds

    Notes
    -----
    The cases of equality are read off the distribution, to machine precision, and not off the
    ratios. The paper's condition for equality with the premium ratio is too weak; the one
    given in `DiscountBounds` is necessary and sufficient.

    Examples
    --------
    >>> bounds = discount_bounds([100, 400, 2500], 250, frequency_ratio=0.5, severity_ratio=0.5)
    >>> bounds.lower, bounds.discount_ratio.round(3), bounds.upper
    (array([0.25]), array([0.417]), array([0.5]))
    """
    sizes = claim_distribution(claim_size)
    excess = number(excess, "excess", "positive")
    classes, (frequency, scale) = by_class(
        column(frequency_ratio, "frequency ratio", "positive"),
        column(severity_ratio, "severity ratio", "positive"),
    )
    savings = sizes.limited_mean(np.append(excess / scale, excess))
    if savings[-1] == 0:
        raise InputError("No claim is positive, so there are no discounts to compare.")
    # On the standard class's scale, the excess stands at d in one class and d / scale in the other.
    nearer, further = excess / np.maximum(scale, 1), excess / np.minimum(scale, 1)
    none_above = sizes.survival(nearer) == 0
    none_below = sizes.survival(np.nextafter(further, 0)) == sizes.survival(np.zeros(()))
    return DiscountBounds(
        premium_ratio=frequency * scale,
        discount_ratio=frequency * scale * savings[:-1] / savings[-1],
        frequency_ratio=frequency,
        meets_premium_ratio=none_above | (scale == 1),
        meets_frequency_ratio=none_below | (scale == 1),
        classes=classes,
    )
