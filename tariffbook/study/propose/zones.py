"""Group the levels of a postcode, or of any factor with many, by their credible risk.

Each level's experience is taken net of the other terms. It borrows from the levels near it on
the map, from those that share its first characters and from those in the same region, as far as
the marginal likelihood finds each a guide.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.experience.columns import numbers
from tariffbook.experience.levels import MISSING
from tariffbook.study.thresholds import MOST_ZONES, THIN_END, ZONE_STEP

_KNOTS, _WIDEST_GROUPING, _ROUNDS = 200, 200, 25


def map_features(points: Floats, weights: Floats) -> Floats:
    """Return features whose random sum is a surface on which near points are alike.

    Its correlation falls exponentially with distance, and is carried by knots spread over the map.
    """
    known = np.asarray(~np.isnan(points).any(axis=1))
    if known.sum() < 3 or not np.ptp(points[known], axis=0).any():
        return np.zeros((len(points), 0))
    points, weights = points[known], weights[known]
    knots, nearest = list[int](), np.full(len(points), np.inf)
    while len(knots) < _KNOTS and nearest.max() > 0:
        # Knots crowd where the policies do, so that a city can differ from its surroundings.
        knots.append(int((np.minimum(nearest, 1e30) * (weights + 1e-9) ** 0.25).argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(points - points[knots[-1]], axis=1))
    reach = np.sqrt(np.cov(points.T, aweights=weights + 1e-9).trace()) / 2
    near = np.exp(-np.linalg.norm(points[:, None] - points[knots], axis=2) / reach)
    features = np.zeros((len(known), len(knots)))
    root = np.linalg.cholesky(near[knots] + 1e-8 * np.eye(len(knots)))
    features[known] = np.linalg.solve(root, near.T).T
    return features


def grouping_features(groups: Sequence[str] | Ints) -> Floats:
    """Return a column of marks for each group, or none if they are too many or too few."""
    codes, distinct = pd.factorize(np.asarray(groups))
    if not 1 < len(distinct) <= min(_WIDEST_GROUPING, len(codes) / 2):
        return np.zeros((len(codes), 0))
    return np.eye(len(distinct))[codes]


def credible_logs(
    residual: Floats, variance: Floats, dispersion: float, guides: Sequence[Floats]
) -> tuple[Floats, float]:
    """Return each level's credible log relativity, and the evidence that the levels differ.

    The variances of the guides and of the levels' own effects are found by MacKay's iteration.
    """
    guides = [guide for guide in guides if guide.shape[1]]
    features = np.hstack([np.ones((len(residual), 1)), *guides])
    widths = [1, *(guide.shape[1] for guide in guides)]
    owner = np.repeat(np.arange(len(widths)), widths)
    score, information = residual / dispersion, variance / dispersion
    spreads, own = np.array([1e4, *[0.01] * len(guides)]), 0.01
    for _ in range(_ROUNDS):
        left = 1 / (1 + own * information)
        weighted = features.T * (information * left)
        precision = weighted @ features + np.diag(1 / spreads[owner])
        covariance = np.linalg.inv(precision)
        pull = features.T @ (score * left)
        effects = covariance @ pull
        rest = own * left * (score - information * (features @ effects))
        logs = features[:, 1:] @ effects[1:] + rest
        evidence = pull @ effects + own * (left * score) @ score + np.log(left).sum()
        evidence -= np.linalg.slogdet(precision)[1] + np.log(spreads[owner]).sum()
        freedom = np.bincount(owner, 1 - covariance.diagonal() / spreads[owner])
        spreads[1:] = (np.bincount(owner, effects**2) / freedom.clip(1e-9))[1:].clip(1e-7, 4)
        free = own * (information @ left - np.sum(covariance @ weighted * weighted))
        own = float(np.clip(rest @ rest / max(free, 1e-9), 1e-7, 4))
    flat = score.sum() ** 2 / (information.sum() + 1e-4) - np.log1p(1e4 * information.sum())
    logs -= np.average(logs, weights=variance)
    # The fit was of ratios, which stand in for their logs only near 1.
    return np.log(np.maximum(1 + logs, np.exp(np.minimum(logs, 0)))), float(evidence - flat)


def zones_of(logs: Floats, weights: Floats) -> Ints:
    """Number each level's zone, from the cheapest up, in equal steps of risk."""
    order = np.argsort(logs.round(9), kind="stable")
    ends = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), [THIN_END, 1 - THIN_END])
    low, high = logs[order[ends]]
    step = max(ZONE_STEP, (high - low) / (MOST_ZONES - 2))
    return np.unique(np.round(logs.clip(low, high) / step), return_inverse=True)[1]


def are_numbered(postcodes: Collection[str]) -> bool:
    """Tell whether each postcode is a number of its own, as "01234" and "1234" are not."""
    filled = [code for code in postcodes if code != MISSING]
    digits = all(re.fullmatch(r"[0-9]{1,15}", code) for code in filled)
    return digits and len(set(map(int, filled))) == len(filled)


def centres(places: Ints, count: int, coordinates: pd.DataFrame, *, on_globe: bool) -> Floats:
    """Return the median point of each postcode. Degrees of longitude are scaled to the latitude."""
    values = pd.DataFrame({name: numbers(column) for name, column in coordinates.items()})
    points = np.array(values.groupby(places).median().reindex(range(count)), dtype=float)
    if on_globe and np.nanmax(np.abs(points), initial=0) <= 180:
        points[:, 0] *= np.cos(np.radians(pd.Series(points[:, 1]).median()))
    return points
