"""Bühlmann-Straub credibility: shrink each class towards the portfolio instead of merging it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import (
    InputError,
    counted,
    listed,
    require_choice,
    warn,
    without_notes,
)
from tariffbook.experience import Experience
from tariffbook.experience.grouping import number_cells, sum_by
from tariffbook.subdivision.algorithms import observed_by_period
from tariffbook.subdivision.results import Stray
from tariffbook.subdivision.statistics import checked, lined_up, reciprocal
from tariffbook.subdivision.strays import advice, figure, find_strays, strays_at, strays_in_words

__all__ = ["Credibility", "buhlmann_straub", "fit_credibility"]

_ESTIMATORS = ("unbiased", "iterative")
# Strays are named if they move other classes' premiums by this share of those without them.
_MATERIAL = 0.05
# The classes moved must hold this share of the weight: tiny ones turn on any single claim.
_LEAST_WEIGHT = 0.05
_MOST_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Credibility:
    """Credibility premiums, and the variances behind them.

    Attributes
    ----------
    classes : pandas.Index
        The classes: their levels, or the labels or positions of the rows given.
    weights, means : ndarray
        Each class's total weight and its own mean ratio, which is NaN without weight.
    z : ndarray
        Each class's credibility factor, ``weight / (weight + k)``.
    premiums : ndarray
        ``z * mean + (1 - z) * collective``.
    collective : float
        The mean of the classes weighted by z, with which the premiums add up to the claims.
    within_variance : float
        The variance within a class, for a unit of weight.
    between_estimate : float
        The estimate of the variance between class means. It can be negative.
    """

    classes: pd.Index
    weights: Floats
    means: Floats
    z: Floats
    premiums: Floats
    collective: float
    within_variance: float
    between_estimate: float

    @property
    def between_variance(self) -> float:
        """The variance between class means that the premiums use: the estimate, or else 0."""
        return max(self.between_estimate, 0.0)

    @property
    def k(self) -> float:
        """The weight at which a class earns a credibility of one half."""
        return self.within_variance / self.between_variance if self.between_variance else np.inf

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each class: its weight, mean, credibility factor and premium."""
        columns = {"weight": self.weights, "mean": self.means, "z": self.z}
        return pd.DataFrame({**columns, "premium": self.premiums}, index=self.classes)


def _fixed_point(weights: Floats, means: Floats, within: float) -> float:
    """Solve for the variance that equals the z-weighted variance of the class means.

    The ratio of the two falls as the variance grows, so bracketing finds the one root where
    plain iteration can crawl. The root is positive whenever the unbiased estimate is.
    """
    ceiling = float(np.var(means, ddof=1))
    if within == 0:
        return ceiling

    def surplus(share: float) -> float:
        precision = 1 / (share * ceiling + within / weights)
        spread = precision @ (means - np.average(means, weights=precision)) ** 2
        return float(spread / (len(means) - 1) - 1)

    if surplus(0) <= 0:  # only by rounding, when the unbiased estimate is all but zero
        return 0.0
    return ceiling * float(optimize.brentq(surplus, 0, 2, xtol=1e-300, rtol=1e-14, maxiter=2000))


def _fit(
    classes: pd.Index, member: Ints, ratio: Floats, weight: Floats, estimator: str
) -> Credibility:
    """Fit class-years that all have weight. `member` holds the class of each."""
    require_choice("estimator", estimator, _ESTIMATORS)
    weights = sum_by(member, weight, len(classes))
    seen = weights > 0
    if seen.sum() < 2:
        raise InputError("Credibility compares classes. Give at least two that have weight.")
    shares = weights / weights.sum()
    means = np.bincount(member, weight * ratio, len(classes)) * reciprocal(weights)
    overall = float(shares @ means)
    within = float(weight @ (ratio - means[member]) ** 2 / (len(member) - seen.sum()))
    spread = shares @ (means - overall) ** 2 - (seen.sum() - 1) * within / weights.sum()
    between = float(spread / (shares @ (1 - shares)))
    if between > 0 and estimator == "iterative":
        between = _fixed_point(weights[seen], means[seen], within)

    if between > 0:
        z = weights * reciprocal(weights + within / between)
        collective = float(z @ means / z.sum())
    else:
        warn(
            f"The variance between classes is estimated at {between:.4g}: they differ no more "
            "than chance explains. It is taken as 0, and every class gets the portfolio's mean."
        )
        z, collective = np.zeros(len(classes)), overall
    if not seen.all():
        warn(f"A class without weight gets the collective premium: {listed(classes[~seen])}.")
    premiums = z * means + (1 - z) * collective
    means[~seen] = np.nan
    return Credibility(classes, weights, means, z, premiums, collective, within, between)


def _warn_of_strays(
    fit: Credibility,
    member: Ints,
    ratio: Floats,
    weight: Floats,
    estimator: str,
    in_words: Callable[[list[int]], str],
) -> None:
    """If there are strays, fit without them too, and tell of a material change to other classes.

    The fit itself stays: only the user can say whether a stray is an error.
    """
    places, _ = find_strays(member, weight, ratio)
    if not places:
        return
    rest = np.delete(member, places), np.delete(ratio, places), np.delete(weight, places)
    left = np.unique(rest[0])
    if len(left) < 2:
        return
    with without_notes():  # of gaps that we made
        without = _fit(fit.classes, *rest, estimator)
    # A class answers for its own claims. Only if every class has a stray are they all judged.
    others = np.setdiff1d(left, member[places])
    judged = others if len(others) else left
    change = np.abs(fit.premiums - without.premiums)
    moved = judged[change[judged] > _MATERIAL * np.abs(without.premiums[judged])]
    if fit.weights[moved].sum() < _LEAST_WEIGHT * fit.weights[judged].sum():
        return
    shown = moved[np.argsort(-(change * fit.weights)[moved], kind="stable")][:_MOST_SHOWN]
    changes = "; ".join(
        f"{listed(fit.classes[[c]])} from {figure(fit.premiums[c])} to "
        f"{figure(without.premiums[c])} (z from {fit.z[c]:.3f} to {without.z[c]:.3f})"
        for c in shown
    )
    more = f"; and {len(moved) - len(shown):,} more" * (len(moved) > len(shown))
    them = "it" if len(places) == 1 else "them"
    warn(
        f"The premiums hang on {counted(len(places), 'cell')} far beyond the noise of the rest: "
        f"{in_words(places)}. Without {them} these move by more than {_MATERIAL:.0%}: "
        f"{changes}{more}. {advice(them)}"
    )


def buhlmann_straub(
    ratios: ArrayLike, weights: ArrayLike, *, estimator: str = "unbiased", check_strays: bool = True
) -> Credibility:
    """Compute Bühlmann-Straub credibility premiums from class-by-year tables.

    Parameters
    ----------
    ratios : array_like, shape (classes, years)
        Loss ratios, frequencies or other totals over a weight.
    weights : array_like, shape (classes, years)
        Exposures or other volumes. A weight of 0 or a blank marks a year that a class misses.
        Two frames are matched by the labels of their rows and columns.
    estimator : {"unbiased", "iterative"}, optional
        How the variance between classes is estimated. In R's actuar these are the methods
        "Buhlmann-Gisler" and "iterative".
    check_strays : bool, optional
        Whether to look for stray cells. A simulation can save the time: the result is the same.

    Returns
    -------
    Credibility

    Warns
    -----
    DataWarning
        If the variance between classes is not estimated as positive. No class then gets any
        credibility, and `between_estimate` keeps the unbiased estimate. Also if stray cells, such
        as one claim on a very short exposure, move premiums by more than 5% in classes that
        hold at least a twentieth of the weight of those without a stray.
        The warning names them and gives the premiums without them, but the result stays.

    Notes
    -----
    The variance within classes pools their squares over the sum of their years less one each,
    so a class seen once adds nothing to it. A class with no weight gets the collective premium.

    Examples
    --------
    >>> fit = buhlmann_straub([[0.5, 0.7], [0.6, 0.4], [1.0, 1.2]], np.ones((3, 2)))
    >>> fit.z.round(3), fit.premiums.round(3)
    (array([0.903, 0.903, 0.903]), array([0.613, 0.523, 1.065]))
    """
    tables = lined_up(ratios, weights)
    ratio, weight = checked(*tables)
    present = weight > 0
    classes = tables[0].labels()
    member, year = np.nonzero(present)
    ratio, weight = ratio[present], weight[present]

    def in_words(places: list[int]) -> str:
        axes = ("row", 0, member), ("column", 1, year)
        strays = [
            Stray(
                {name: str(tables[0].labels(axis)[codes[p]]) for name, axis, codes in axes},
                weight[p],
                weight[p] * ratio[p],
            )
            for p in places
        ]
        return strays_in_words(strays, None) + ", counting from 0" * all(
            labels is None for labels in tables[0].axes
        )

    fit = _fit(classes, member, ratio, weight, estimator)
    if check_strays:
        _warn_of_strays(fit, member, ratio, weight, estimator, in_words)
    return fit


def fit_credibility(
    experience: Experience, target: str | None = None, *, period: str, estimator: str = "unbiased"
) -> Credibility:
    """Compute Bühlmann-Straub credibility premiums for the cells of an experience.

    Parameters
    ----------
    experience : Experience
        Summed by the period and by the factors whose combinations are the classes.
    target : {"frequency", "severity", "pure-premium"}, optional
        By default the pure premium where there is an amount, else frequency.
    period : str
        The factor that holds the years, or random folds of the policies.
    estimator : {"unbiased", "iterative"}, optional
        As for `buhlmann_straub`.

    Returns
    -------
    Credibility

    Warns
    -----
    DataWarning
        As for `buhlmann_straub`, and if a premium is zero or negative.

    Examples
    --------
    >>> frame = pd.DataFrame({
    ...     "zone": list("AABB"), "year": [1, 2, 1, 2],
    ...     "cars": [100, 100, 900, 900], "claims": [20, 10, 54, 72],
    ... })
    >>> cells = Experience.from_frame(frame, ["zone", "year"], exposure="cars", claims="claims")
    >>> fit_credibility(cells, period="year").premiums.round(3)
    array([0.129, 0.072])
    """
    observed = observed_by_period(experience, period, target)
    factors = [factor for factor in experience.factors if factor != period]
    # Classes are numbered over the whole experience, so that one without weight is still rated.
    codes = [np.concatenate([observed.codes[f], experience.codes[f]]) for f in factors]
    sizes = [len(experience.levels[factor]) for factor in factors]
    member, example = number_cells(codes, sizes, len(codes[0]))
    levels = pd.MultiIndex(
        [list(experience.levels[f]) for f in factors],
        [c[example].tolist() for c in codes],
        names=factors,
    )
    classes = levels if len(factors) > 1 else levels.get_level_values(0)
    figures = member[: len(observed)], observed.ratio, observed.weight
    fit = _fit(classes, *figures, estimator)
    _warn_of_strays(
        fit,
        *figures,
        estimator,
        lambda at: strays_in_words(strays_at(observed, at), observed.target),
    )
    if (free := fit.premiums <= 0).any():
        warn(
            f"The premium is zero or negative for {listed(classes[free])}. Do not charge it: set "
            "recoveries against their claims, merge classes, or set a minimum premium."
        )
    return fit
