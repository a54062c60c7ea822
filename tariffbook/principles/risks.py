"""Risks that are built from others: a compound Poisson total, and an independent sum."""

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np

from tariffbook._core.arrays import number
from tariffbook._core.distributions import Distribution, Outcomes, size_distribution
from tariffbook.errors import InputError

# A fast Fourier transform would be the usual tool, but its even grid cannot hold a heavy tail, and
# its rounding noise swamps the rare outcomes that a steep utility function weighs most. Here all
# pairs are added, and the list is then shortened, so no probability is ever subtracted.

# A list this short is kept exactly.
SHORT = 500
# Bins, in units of asinh(distance from the median / spread): fine near the median, coarse beyond.
_EDGES = np.append(np.arange(0.025, 6, 0.05), np.arange(6, 200, 0.5))
_EDGES = np.sinh(np.append(-_EDGES[::-1], _EDGES))
# For a period with this few expected claims, five or more claims have probability under 3e-13.
BRIEF, MOST_CLAIMS = 1 / 128, 4


def shortened(outcomes: Outcomes) -> Outcomes:
    """Put two values in place of those in each bin, with the same first three moments."""
    if len(outcomes.values) <= SHORT:
        return outcomes
    median, spread = outcomes.middle()
    values = (outcomes.values - median) / spread
    _, bins = np.unique(np.searchsorted(_EDGES, values), return_inverse=True)
    mass = np.bincount(bins, outcomes.probabilities)
    share = outcomes.probabilities / mass[bins]
    mean = np.bincount(bins, share * values)
    deviation = values - mean[bins]
    squares = share * deviation * deviation
    variance = np.bincount(bins, squares)
    spread_out = variance > 1e-24 * (1 + mean**2)
    lean = np.bincount(bins, squares * deviation) / np.where(spread_out, 2 * variance, np.inf)
    # The two deviations are the roots of x² - 2 lean x - variance.
    far = lean + np.copysign(np.sqrt(lean**2 + variance), lean)
    near = -variance / np.where(spread_out, far, np.inf)
    far_share = near / np.where(spread_out, near - far, np.inf)
    pairs = median + spread * np.append(mean + far, mean + near)
    return Outcomes.of(
        np.clip(pairs, outcomes.values[0], outcomes.values[-1]),
        np.append(mass * far_share, mass * (1 - far_share)),
    )


def added(first: Outcomes, second: Outcomes) -> Outcomes:
    """Return the distribution of the sum of two independent amounts."""
    first, second = shortened(first), shortened(second)
    values = np.add.outer(first.values, second.values).ravel()
    weights = np.multiply.outer(first.probabilities, second.probabilities).ravel()
    return shortened(Outcomes.of(values, weights))


def compounded(expected_claims: float, claim: Outcomes) -> Outcomes:
    """Build a compound Poisson total from that of a brief period, doubled repeatedly."""
    doublings = math.ceil(math.log2(max(expected_claims / BRIEF, 1)))
    brief = expected_claims / 2**doublings
    sums = [Outcomes(np.zeros(1), np.ones(1))]
    for _ in range(MOST_CLAIMS):
        sums.append(added(sums[-1], claim))
    total = Outcomes.of(
        np.concatenate([part.values for part in sums]),
        np.concatenate(
            [brief**n / math.factorial(n) * p.probabilities for n, p in enumerate(sums)]
        ),
    )
    for _ in range(doublings):
        total = added(total, total)
    return total


class CompoundPoisson:
    """The total of a Poisson number of independent claims, all with one distribution.

    Parameters
    ----------
    expected_claims : float
        The mean number of claims: frequency times exposure.
    claim_size : scipy distribution or array_like
        The size of one claim, as a distribution or a sample.

    Examples
    --------
    >>> risk = CompoundPoisson(0.1, [500, 1500])
    >>> round(risk.mean()), round(risk.variance())
    (100, 125000)
    """

    def __init__(self, expected_claims: float, claim_size: Any) -> None:
        count = number(expected_claims, "expected number of claims", "zero or more")
        claim = size_distribution(claim_size, "claim size")
        self._distribution = (
            _Compound(count, claim) if count else size_distribution([0], "claim size")
        )

    def mean(self) -> float:
        """Return the expected total, which is infinite if the mean claim is."""
        return self._distribution.mean()

    def variance(self) -> float:
        """Return the variance of the total, which is infinite if a claim's is."""
        return self._distribution.variance()


class IndependentSum:
    """Independent risks insured as one. A principle is additive if this costs what they do apart.

    Parameters
    ----------
    *risks : scipy distribution, array_like, CompoundPoisson or IndependentSum
        The risks. One that is given twice stands for two independent copies.

    Examples
    --------
    >>> house = [0, 0, 0, 400]
    >>> both = IndependentSum(house, house)
    >>> both.mean(), both.variance()
    (200.0, 60000.0)
    """

    def __init__(self, *risks: Any) -> None:
        if not risks:
            raise InputError("A sum needs at least one risk.")
        self._distribution: Distribution = _Sum([risk_distribution(risk) for risk in risks])

    def mean(self) -> float:
        """Return the sum of the means."""
        return self._distribution.mean()

    def variance(self) -> float:
        """Return the sum of the variances."""
        return self._distribution.variance()


def risk_distribution(risk: Any) -> Distribution:
    """Return the distribution of a risk's total claims."""
    return (
        risk._distribution
        if isinstance(risk, CompoundPoisson | IndependentSum)
        else size_distribution(risk, "risk")
    )


class _Compound(Distribution):
    def __init__(self, count: float, claim: Distribution) -> None:
        self.count, self.claim = count, claim

    def mean(self) -> float:
        return self.count * self.claim.mean()

    def variance(self) -> float:
        return self.count * (self.claim.variance() + self.claim.mean() ** 2)

    def cumulant(self, rate: float) -> float:
        with np.errstate(over="ignore"):
            return self.count * float(np.expm1(self.claim.cumulant(rate)))

    def outcomes(self) -> Outcomes:
        return self._outcomes

    @cached_property
    def _outcomes(self) -> Outcomes:
        return compounded(self.count, self.claim.outcomes())


class _Sum(Distribution):
    def __init__(self, parts: list[Distribution]) -> None:
        self.parts = parts

    def mean(self) -> float:
        return sum(part.mean() for part in self.parts)

    def variance(self) -> float:
        return sum(part.variance() for part in self.parts)

    def cumulant(self, rate: float) -> float:
        return sum(part.cumulant(rate) for part in self.parts)

    def outcomes(self) -> Outcomes:
        return reduce(added, (part.outcomes() for part in self.parts))
