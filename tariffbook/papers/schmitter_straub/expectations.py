"""Expected values of W, V and T, found in two independent ways."""

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.subdivision import Statistics, subdivision_statistics


def _expected(fixed: Floats, variances: Floats, weights: Floats, candidates: Ints) -> Statistics:
    """Sum the statistics over some tables, and over one table for each cell-year's noise.

    Each statistic is a quadratic form in the ratios. So its expectation is its value at their
    mean, plus its value at one standard deviation of each uncorrelated source of variation.
    """
    noise = np.diag(np.sqrt(variances).ravel()).reshape(-1, *weights.shape)
    each = subdivision_statistics(np.concatenate([fixed, noise]), weights, candidates)
    return Statistics(each.W.sum(axis=0), each.V.sum(axis=0), each.T.sum(axis=0), each.classes)


def given_the_means(
    means: Floats, variances: Floats, weights: Floats, candidates: Ints
) -> Statistics:
    """Return the exact expectations for fixed cell means, and a variance for each cell-year."""
    fixed = np.broadcast_to(means[:, None], weights.shape)[None]
    return _expected(fixed, np.broadcast_to(variances, weights.shape), weights, candidates)


def under_the_model(
    natural: Ints, between: float, within: float, weights: Floats, candidates: Ints
) -> Statistics:
    """Return the exact expectations where each natural class draws its mean at random."""
    member = natural == np.unique(natural)[:, None]
    effects = np.sqrt(between) * member[:, :, None] * np.ones_like(weights)
    return _expected(effects, within / weights, weights, candidates)


def overlaps(natural: Ints, subdivision: Ints, weights: Floats) -> Floats:
    """Return the weight that each class shares with each natural class, in each year."""
    inside = [(labels == np.unique(labels)[:, None]) * 1.0 for labels in (subdivision, natural)]
    shared: Floats = np.einsum("kc,jc,ct->kjt", *inside, weights)
    return shared


def by_the_paper(
    natural: Ints, between: float, within: float, weights: Floats, subdivision: Ints
) -> tuple[float, float]:
    """Return E[W] and E[V] of a subdivision with two or more classes, by section 3's formulas."""
    yearly = overlaps(natural, subdivision, weights)
    shared, total = yearly.sum(axis=2), weights.sum()
    classes, _, years = yearly.shape
    purity = (shared**2 / shared.sum(axis=1, keepdims=True)).sum() / total
    yearly_purity = (yearly**2 / yearly.sum(axis=1, keepdims=True)).sum() / total
    concentration = ((shared.sum(axis=0) / total) ** 2).sum()
    return (
        float(within / total + between * (purity - concentration) / (classes - 1)),
        float(within / total + between * (yearly_purity - purity) / (classes * (years - 1))),
    )
