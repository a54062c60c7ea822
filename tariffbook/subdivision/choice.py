"""The highest W among the subdivisions with a high T, and two meanings of "high"."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tariffbook._core.arrays import Flags, Floats, Ints, labelled
from tariffbook.errors import InputError
from tariffbook.subdivision.statistics import (
    Scorer,
    Statistics,
    checked,
    checked_labels,
    lined_up,
    reciprocal,
)

# Differences below this share of the total variance are floating-point error.
_ARITHMETIC = 1e-11


@dataclass(frozen=True, eq=False)
class Choice(Statistics):
    """The `Statistics` of some subdivisions, and the choice among them.

    Attributes
    ----------
    p_values : ndarray
        How often chance alone leaves T as far below the T of the unmerged cells. NaN under
        a fixed tolerance.
    high : ndarray of bool
        Whether each subdivision's T counts as high.
    chosen : int
        The position of the chosen subdivision.
    """

    p_values: Floats
    high: Flags
    chosen: int


class _Bootstrap:
    """Draws portfolios with the noise of the data and no real differences.

    Each cell resamples its own years. A few years can repeat so often that a draw has no
    variance at all, which would make the clearest difference look like chance. So in a cell
    with m years, a share 1 / (m - 1) of the variance is drawn as normal noise instead.
    """

    def __init__(self, ratios: Floats, weights: Floats, seed: int) -> None:
        present = weights > 0
        years = present.sum(axis=1, keepdims=True)
        totals = (weights * ratios).sum(axis=1, keepdims=True)
        means = totals * reciprocal(weights.sum(axis=1, keepdims=True))
        residuals = np.sqrt(weights) * (ratios - means)
        normal_share = reciprocal(years - 1.0)
        variance = (residuals**2).sum(axis=1, keepdims=True) * normal_share
        # Give each cell's residuals the mean zero and, as their mean square, its variance.
        residuals -= present * residuals.sum(axis=1, keepdims=True) * reciprocal(years * 1.0)
        residuals *= np.sqrt(variance * years * reciprocal((residuals**2).sum(1, keepdims=True)))

        # A cell seen in one year has no residuals, and draws from those of all the others.
        own = years > 1
        self._pool = residuals[present & own]
        self._starts = own * (np.cumsum(years * own, axis=0) - years)
        self._lengths = np.where(own, years, len(self._pool))
        self._resampled_scale = np.sqrt((1 - normal_share) * reciprocal(weights))
        self._normal_scale = np.sqrt(normal_share * variance * reciprocal(weights))
        # Two streams, so that the size of a batch changes nothing.
        self._picks, self._normals = np.random.default_rng(seed).spawn(2)

    def draw(self, count: int) -> Floats:
        """Return ratios by cell, year and draw."""
        shape = (count, *self._normal_scale.shape)
        picks = self._starts + (self._picks.random(shape) * self._lengths).astype(np.intp)
        noise = self._pool[picks] * self._resampled_scale
        noise += self._normals.standard_normal(shape) * self._normal_scale
        return np.ascontiguousarray(noise.transpose(1, 2, 0))


def _p_values(
    scorer: Scorer, ratios: Floats, shortfall: Floats, pooled: float, resamples: int, seed: int
) -> Floats:
    """Count how often chance leaves each T as far below that of the scorer's last subdivision.

    Where a subdivision merges only like cells, its shortfall does not depend on the class
    means, so one set of draws serves all the candidates.
    """
    bootstrap = _Bootstrap(ratios, scorer.shares, seed)
    as_large = np.zeros(len(shortfall))
    for done in range(0, resamples, scorer.batch):
        _, _, t, drawn_pooled = scorer.score(bootstrap.draw(min(scorer.batch, resamples - done)))
        # Shortfalls are compared in units of their own pooled V, since that too is estimated.
        excess = (t[-1] - t[:-1]) * pooled - shortfall[:, None] * drawn_pooled
        as_large += (excess > -_ARITHMETIC * pooled**2).sum(axis=1)
    return (as_large + 1) / (resamples + 1)


def within_tolerance(t: Floats, tolerance: float) -> Flags:
    """Mark, along the last axis, each T that is within a share `tolerance` of the top one."""
    top = t.max(axis=-1, keepdims=True)
    high: Flags = t >= top - (tolerance + _ARITHMETIC) * np.abs(top)
    return high


def highest_w(w: Floats, high: Flags, classes: Ints) -> Ints:
    """Return, along the last axis, the position of the highest W among those marked high.

    One class has no W. If even that has a high T there is nothing to subdivide, and it wins.
    """
    merit = np.where(high, np.where(classes == 1, np.inf, w), -np.inf)
    first: Ints = (merit >= merit.max(axis=-1, keepdims=True) * (1 - _ARITHMETIC)).argmax(axis=-1)
    return first


def check_options(significance: float, tolerance: float | None, resamples: int, seed: int) -> None:
    """Refuse a meaning of "high" that makes no sense."""
    if seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed}.")
    if tolerance is not None:
        if not 0 <= tolerance < 1:
            raise InputError(f"The tolerance is a share from 0 to below 1, not {tolerance}.")
    elif not 0 < significance < 1:
        raise InputError(f"The significance must lie between 0 and 1, not at {significance}.")
    elif (resamples + 1) * significance < 1:
        raise InputError(
            f"{resamples} resamples can show nothing at a significance of {significance}. "
            "Raise the significance or, in Python, the resamples."
        )


def choose_subdivision(
    ratios: ArrayLike,
    weights: ArrayLike,
    subdivisions: ArrayLike,
    *,
    significance: float = 0.05,
    tolerance: float | None = None,
    resamples: int = 999,
    seed: int = 0,
) -> Choice:
    """Choose, from your own list of subdivisions, the highest W among those with a high T.

    Parameters
    ----------
    ratios, weights : array_like, shape (cells, years)
        As for `subdivision_statistics`.
    subdivisions : array_like, shape (subdivisions, cells)
        The class of each cell under each candidate.
    significance : float, optional
        T is high unless it falls short of the T of the unmerged cells by more than chance
        explains at this level. A larger value keeps more classes.
    tolerance : float, optional
        In place of that test, call T high within this share of the top T. With 0, the top T wins.
    resamples, seed : int, optional
        The size and the seed of the bootstrap.

    Returns
    -------
    Choice

    Notes
    -----
    The unmerged cells have the greatest expected T, and no search has flattered them, so they
    are the yardstick. The bootstrap resamples each cell's years, smoothed with normal noise
    where they are few. The top T always counts as high, and the undivided portfolio is chosen
    whenever its T of zero is high.

    Examples
    --------
    >>> ratios = [[0.5, 0.7, 0.6], [0.6, 0.4, 0.7], [1.0, 1.2, 1.1]]
    >>> candidates = [[0, 1, 2], [0, 0, 1], [0, 1, 1], [0, 0, 0]]
    >>> choice = choose_subdivision(ratios, np.ones((3, 3)), candidates)
    >>> choice.high.tolist(), choice.chosen
    ([True, True, False, False], 1)
    """
    check_options(significance, tolerance, resamples, seed)
    given = lined_up(ratios, weights, labelled(subdivisions, "subdivisions"))
    ratio, weight = checked(*given[:2])
    labels = checked_labels(given[2], len(weight))
    scorer = Scorer(weight, np.vstack([labels, np.arange(len(weight))]))
    w, v, t, pooled = (values[..., 0] for values in scorer.score(ratio[:, :, None]))
    mean = (scorer.shares * ratio).sum()
    error = _ARITHMETIC * ((scorer.shares * (ratio - mean) ** 2).sum() + _ARITHMETIC * mean**2)
    shortfall, w, v, t, classes = t[-1] - t[:-1], w[:-1], v[:-1], t[:-1], scorer.classes[:-1]
    if tolerance is None:
        shortfall[np.abs(shortfall) <= error] = 0
        p_values = _p_values(scorer, ratio, shortfall, float(pooled), resamples, seed)
        p_values[(shortfall == 0) & (pooled <= error)] = 1
        high = p_values > significance
    else:
        p_values, high = np.full(len(t), np.nan), within_tolerance(t, tolerance)
    high |= t >= t.max() - error
    return Choice(w, v, t, classes, p_values, high, int(highest_w(w, high, classes)))
