"""A tariff class as a partition into homogeneous subclasses, and its endowment variable."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from tariffbook._core.arrays import (
    Floats,
    Ints,
    Labelled,
    by_class,
    column,
    is_default,
    labelled,
    matched,
    number,
    numbers,
)
from tariffbook.errors import InputError, require_choice

COMPOSITIONS = ("fixed", "random")


@dataclass(frozen=True)
class Endowment:
    """The distribution of the mean claim times a Poisson number of claims: Franckx's (3).

    Parameters
    ----------
    expected_claims : float
        The parameter of the Poisson distribution.
    severity : float
        The mean claim.

    Examples
    --------
    >>> endowment = Endowment(2, 1000)
    >>> endowment.pmf([0, 1000, 1500]).round(3)
    array([0.135, 0.271, 0.   ])
    >>> float(endowment.ppf(0.95))
    5000.0
    """

    expected_claims: float
    severity: float

    def __post_init__(self) -> None:
        number(self.expected_claims, "expected number of claims", "zero or more")
        number(self.severity, "severity", "positive")

    def mean(self) -> float:
        """Return the expected endowment, which is also the expected cost of the claims."""
        return float(self.severity) * self.expected_claims

    def variance(self) -> float:
        """Return the variance, which leaves out the variation in the sizes of the claims."""
        return float(self.severity) ** 2 * self.expected_claims

    def pmf(self, amount: ArrayLike) -> Any:
        """Return the probability that the endowment is exactly `amount`."""
        return stats.poisson.pmf(self._claims(amount), self.expected_claims)

    def cdf(self, amount: ArrayLike) -> Any:
        """Return the probability that the endowment is at most `amount`."""
        return stats.poisson.cdf(self._claims(amount), self.expected_claims)

    def ppf(self, probability: ArrayLike) -> Any:
        """Return the least amount that is enough with the given probability."""
        level = numbers(probability, "probability", "positive")
        if np.any(level >= 1):
            raise InputError("A probability must be below 1: write 0.95 for 95%.")
        return self.severity * stats.poisson.ppf(level, self.expected_claims)

    def _claims(self, amount: ArrayLike) -> Any:
        # In floating point 0.3 / 0.1 falls just short of 3.
        claims = numbers(amount, "amount") / self.severity
        return np.where(np.isclose(claims, claims.round(), 1e-12, 0), claims.round(), claims)


@dataclass(frozen=True, eq=False, init=False)
class TariffClass:
    """Independent policies with one mean claim, in subclasses that each have one frequency.

    Parameters
    ----------
    policies : array_like
        The number of policies in each subclass, or its exposure.
    frequency : array_like
        The expected claims of one policy in a year, in each subclass.
    severity : float, optional
        The mean claim, which is the same throughout the class.

    Attributes
    ----------
    subclasses : pandas.Index
        The labels of the subclasses, in the order of the arrays, or else their positions.

    Examples
    --------
    >>> drivers = TariffClass([800, 200], [0.05, 0.30], severity=2000)
    >>> round(drivers.invariant, 3), round(drivers.endowment().mean())
    (0.1, 200000)
    >>> drivers.is_equivalent(TariffClass(500, 0.2, severity=2000))
    True
    >>> round(drivers.dispersion(composition="random"), 3)
    1.1
    """

    policies: Floats
    frequency: Floats
    severity: float
    subclasses: pd.Index

    def __init__(self, policies: ArrayLike, frequency: ArrayLike, *, severity: float = 1.0) -> None:
        subclasses, (sizes, frequencies) = by_class(
            column(policies, "number of policies", "zero or more"),
            column(frequency, "frequency", "zero or more"),
        )
        if not sizes.any():
            raise InputError("The class has no policies. Give at least one subclass some.")
        object.__setattr__(self, "subclasses", subclasses)
        object.__setattr__(self, "policies", sizes)
        object.__setattr__(self, "frequency", frequencies)
        object.__setattr__(self, "severity", number(severity, "severity", "positive"))

    @property
    def expected_claims(self) -> float:
        """The expected number of claims in a year: the one parameter that the total depends on."""
        return float(self.policies @ self.frequency)

    @property
    def invariant(self) -> float:
        """The mean frequency, weighted by policies: Franckx's (5) and (6)."""
        return self.expected_claims / float(self.policies.sum())

    def endowment(self, years: float = 1.0) -> Endowment:
        """Return the distribution of the endowment over a period."""
        return Endowment(self.expected_claims * number(years, "period", "positive"), self.severity)

    def is_equivalent(self, other: "TariffClass") -> bool:
        """Tell whether two classes have endowments distributed alike. Their sizes may differ."""
        same_claims = math.isclose(self.expected_claims, other.expected_claims)
        same_severity = math.isclose(self.severity, other.severity)
        return same_claims and (same_severity or self.expected_claims == 0)

    def merged(
        self, labels: Sequence[Hashable] | Mapping[Any, Hashable] | None = None
    ) -> "TariffClass":
        """Return the equivalent partition in which subclasses with the same label are one.

        The new subclasses come in the order in which their labels first appear. Without
        `labels` all are merged, which gives the equivalent homogeneous class. A dict or a Series
        is matched with `subclasses`.
        """
        if isinstance(labels, Mapping | pd.Series):
            # Subclasses without labels of their own are known by their positions, if at all.
            given = labelled(labels, "new labels")
            named = not is_default(self.subclasses) or set(given.labels()) == set(self.subclasses)
            # The keys of a dict were chosen, so they cannot be a leftover numbering of rows.
            known = (
                self.subclasses.astype(object) if isinstance(labels, Mapping) else self.subclasses
            )
            own = Labelled("subclasses", self.policies, (known if named else None,))
            labels = matched([own, given])[1].values.tolist()
        names = pd.Series([0] * len(self.policies) if labels is None else list(labels))
        if len(names) != len(self.policies):
            raise InputError(f"Give one label for each of the {len(self.policies)} subclasses.")
        group, merged = pd.factorize(names, use_na_sentinel=False)
        policies = np.bincount(group, self.policies)
        claims = np.bincount(group, self.policies * self.frequency)
        frequency = claims / np.where(policies > 0, policies, 1)
        return TariffClass(pd.Series(policies, merged), frequency, severity=self.severity)

    def dispersion(self, *, composition: str = "fixed", group_sizes: ArrayLike = (1,)) -> float:
        """Return the variance of a year's claims over their mean, which is 1 for a Poisson.

        Parameters
        ----------
        composition : {"fixed", "random"}, optional
            Under "random", each policy's subclass is drawn afresh, with the class's shares.
        group_sizes : array_like, optional
            Equally likely numbers of claims from one event, such as ``[1, 1, 1, 5]``. Events
            become rarer in proportion, so the expected number of claims stays the same.
        """
        sizes = _group_sizes(group_sizes)
        if not self.expected_claims:
            raise InputError("No claims are expected, so their variance has no ratio to the mean.")
        between = np.average((self.frequency - self.invariant) ** 2, weights=self.policies)
        mixing = between / self.invariant if _is_random(composition) else 0.0
        return float(sizes @ sizes / sizes.sum() + mixing)

    def simulate_claims(
        self, years: int, *, seed: int, composition: str = "fixed", group_sizes: ArrayLike = (1,)
    ) -> Ints:
        """Draw the class's number of claims in each of many years, subclass by subclass.

        `composition` and `group_sizes` are as for `dispersion`.
        """
        if number(years, "number of years", "positive") % 1:
            raise InputError("The number of years must be whole.")
        rng, total = np.random.default_rng(seed), self.policies.sum()
        policies = np.broadcast_to(self.policies, (int(years), len(self.policies)))
        if _is_random(composition):
            if not math.isclose(total, round(total)):
                raise InputError(f"A random composition needs whole policies, not {total:g}.")
            policies = _dealt(self.policies, int(years), rng)
        sizes = _group_sizes(group_sizes)
        events = rng.poisson(policies * self.frequency / sizes.mean()).sum(axis=1)
        distinct, counts = np.unique(sizes.astype(np.int64), return_counts=True)
        return np.asarray(rng.multinomial(events, counts / counts.sum()) @ distinct)


def _dealt(policies: Floats, years: int, rng: np.random.Generator) -> Floats:
    """Draw a multinomial composition for each year, with these expected numbers of policies."""
    # By inversion, since numpy's large binomial draws differ between its versions.
    left, dealt = np.full(years, round(policies.sum())), np.zeros((years, len(policies)))
    for place in np.flatnonzero(policies):
        chance = policies[place] / policies[place:].sum()
        dealt[:, place] = stats.binom.isf(rng.random(years), left, chance)
        left = left - dealt[:, place]
    return dealt


def _is_random(composition: str) -> bool:
    require_choice("composition", composition, COMPOSITIONS)
    return composition == "random"


def _group_sizes(given: ArrayLike) -> Floats:
    sizes = numbers(given, "size of a group", "positive").ravel()
    if not sizes.size or np.any(sizes % 1):
        raise InputError("Give the sizes of the groups as whole numbers of claims, such as [1, 3].")
    return sizes
