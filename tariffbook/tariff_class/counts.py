"""Test whether the policies of a class could share one Poisson distribution."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from tariffbook._core.arrays import Floats, Labelled, column, shown
from tariffbook.errors import InputError, warn

# With fewer policies than this expected to claim twice or more, the test's tail is inexact.
FEW_REPEATS = 5
# A label above this is no policy's number of claims.
MOST_CLAIMS = 100_000


@dataclass(frozen=True, eq=False)
class CountFit:
    """The numbers of policies with 0, 1, 2, ... claims, beside those of two distributions.

    Attributes
    ----------
    observed, poisson, negative_binomial : ndarray
        The policies with each number of claims: as seen, under one Poisson distribution with
        their mean, and under a negative binomial with their mean and variance. The last is the
        Poisson again where the variance does not exceed the mean.
    mean, variance : float
        Those of one policy's number of claims.
    p_value : float
        The chance of so large a variance, were all the policies Poisson with one frequency.
    """

    observed: Floats
    poisson: Floats
    negative_binomial: Floats
    mean: float
    variance: float
    p_value: float

    @property
    def dispersion(self) -> float:
        """The variance over the mean, which is 1 for a Poisson distribution."""
        return self.variance / self.mean


def _by_number_of_claims(policies: Labelled) -> Floats:
    """Place each count at its label, since `value_counts` sorts by size and skips the zeros."""
    labels = policies.axes[0] if policies.values.ndim == 1 else None
    if labels is None or (labels.name == "row" and labels.is_monotonic_increasing):  # read_table's
        return policies.values.copy()
    # The last line of a printed table is often "4+".
    texts = pd.Series([str(label).removesuffix("+") for label in labels.get_level_values(0)])
    claims = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)
    counts = (claims >= 0) & (claims <= MOST_CLAIMS) & (claims == claims.round())
    if not counts.all() or 0 not in claims or len(set(claims)) < len(claims):
        raise InputError(
            "The policies must be labelled by their numbers of claims, each once and 0 among "
            f"them, not by {shown(labels)}. If they already stand in the order 0, 1, 2, ..., "
            "pass .to_numpy() of them."
        )
    return np.bincount(claims.astype(np.intp), policies.values).astype(float)


def fit_counts(policies: ArrayLike) -> CountFit:
    """Compare the claim counts of policies with a single Poisson, by Fisher's dispersion test.

    Parameters
    ----------
    policies : array_like
        The numbers of policies with 0, 1, 2, ... claims, as from ``numpy.bincount``. All must
        have been observed for the same length of time. The labels of a Series or a dict are the
        numbers of claims, as from ``value_counts``.

    Returns
    -------
    CountFit

    Notes
    -----
    A small p-value shows that the class is not homogeneous, or that its claims come in groups.
    One period's counts cannot say which, and only the second contradicts a Poisson total.

    Examples
    --------
    >>> fit = fit_counts([9100, 800, 100])
    >>> round(fit.dispersion, 3), fit.poisson.round()
    (1.1, array([9048.,  905.,   45.]))
    """
    observed = _by_number_of_claims(column(policies, "number of policies", "zero or more"))
    if observed.ndim != 1 or observed.sum() < 2 or not observed[1:].any():
        raise InputError(
            "Give the numbers of policies with 0, 1, 2, ... claims, with at least two policies "
            "and one claim among them."
        )
    claims, total = np.arange(len(observed)), observed.sum()
    mean = float(claims @ observed / total)
    squares = float((claims - mean) ** 2 @ observed)
    variance = squares / (total - 1)
    if total * stats.poisson.sf(1, mean) < FEW_REPEATS:
        warn("Few policies are expected to claim twice, so the p-value is only a rough guide.")
    poisson = total * stats.poisson.pmf(claims, mean)
    mixed = poisson
    if variance > mean * (1 + 1e-9):
        mixed = total * stats.nbinom.pmf(claims, mean**2 / (variance - mean), mean / variance)
    p_value = float(stats.chi2.sf(squares / mean, total - 1))
    return CountFit(observed, poisson, mixed, mean, float(variance), p_value)
