"""One view of a random amount, whether it comes as a scipy distribution or as a sample."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from tariffbook._core.arrays import Floats, numbers
from tariffbook.errors import InputError

# An unbounded tail is followed to `REACH` times the spread, or until its probability underflows.
REACH = 1e80
# An expectation counts as infinite if more than `FAR_SHARE` of it comes from the end of that
# range: beyond `FAR` times the spread, or from outcomes rarer than `RARE`.
FAR, RARE, FAR_SHARE = 1e60, 1e-200, 1e-6

# Integers are listed one by one this far; beyond, in blocks that each grow by this share.
LISTED, BLOCK = 2**21, 2e-4

# The integrals are adaptive and work on all their panels at once. `scipy.integrate.quad` takes one
# limit at a time, and steps over the whole of a distribution that is narrow beside its interval.
Curve = Callable[[Floats], Floats]

TOLERANCE, MOST_HALVINGS, MOST_PANELS = 1e-13, 48, 20_000
# Panels this light keep the error at a kink of a utility function near 1e-7.
PANEL_MASS = 1 / 256

_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(8)
# Lobatto's rule includes both ends, so no drop of a survival function can hide from it.
_EIGHTH = legendre.Legendre.basis(8)
_LOBATTO = np.concatenate([[-1.0], _EIGHTH.deriv().roots().real, [1.0]])
_LOBATTO_WEIGHTS = 2 / (8 * 9 * _EIGHTH(_LOBATTO) ** 2)

# scipy's families have up to four shapes, besides a location and a scale.
MOST_PARAMETERS = 6


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Ascending values with their probabilities: a distribution itself, or a quadrature for it."""

    values: Floats
    probabilities: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Outcomes":
        """Sort the values, merge the equal ones and drop the impossible."""
        possible = weights > 0
        distinct, place = np.unique(values[possible], return_inverse=True)
        merged = np.bincount(place, weights[possible]).astype(float)
        return cls(distinct, merged / merged.sum())

    def middle(self) -> tuple[float, float]:
        """Return the median, and a positive measure of spread that no tail can make infinite."""
        below = np.cumsum(self.probabilities)
        median = float(self.values[np.searchsorted(below, 0.5)])
        others = self.values != median
        if not others.any():
            return median, abs(median) or 1.0
        distance = np.log(np.abs(self.values[others] - median))
        return median, float(np.exp(np.average(distance, weights=self.probabilities[others])))

    def settles(self, terms: Floats) -> bool:
        """Tell whether a sum with one term for each value has converged before the tails end."""
        median, spread = self.middle()
        tail = np.minimum(np.cumsum(self.probabilities), np.cumsum(self.probabilities[::-1])[::-1])
        far = (tail < RARE) | (np.abs(self.values - median) > FAR * spread)
        size = np.abs(terms)
        return bool(np.isfinite(size).all() and size[far].sum() <= FAR_SHARE * size.sum())


class Distribution(ABC):
    """The distribution of a random amount. A moment that does not exist is infinite."""

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def variance(self) -> float: ...

    @abstractmethod
    def outcomes(self) -> Outcomes: ...

    def cumulant(self, rate: float) -> float:
        """Return log E[exp(rate X)], for a positive rate."""
        outcomes = self.outcomes()
        median, _ = outcomes.middle()
        exponents = rate * (outcomes.values - median)
        logs = exponents + np.log(outcomes.probabilities)
        if not outcomes.settles(np.exp(logs - logs.max())):
            return np.inf
        if exponents.max() < 700:  # Keeps its digits when the rate is tiny.
            return rate * median + float(np.log1p(outcomes.probabilities @ np.expm1(exponents)))
        return rate * median + float(special.logsumexp(logs))

    def finite_mean(self, purpose: str) -> float:
        """Return the mean, or say that `purpose` cannot do without it."""
        return _finite(self.mean(), "mean", purpose)

    def finite_variance(self, purpose: str) -> float:
        """Return the variance, or say that `purpose` cannot do without it."""
        return _finite(self.variance(), "variance", purpose)


class SizeDistribution(Distribution):
    """An amount whose distribution function is known, as that of a claim's size is."""

    @abstractmethod
    def survival(self, amounts: Floats) -> Floats:
        """Return Pr(X > x) for each amount x."""

    @abstractmethod
    def limited_mean(self, limits: Floats) -> Floats:
        """Return the integral of the survival function from 0 to each limit."""

    @abstractmethod
    def negative(self) -> float:
        """Return Pr(X < 0)."""

    @abstractmethod
    def density(self, amounts: Floats) -> Floats:
        """Return the density at each amount x or, without one, its average over [0, 2x]."""


def _finite(moment: float, name: str, purpose: str) -> float:
    if not np.isfinite(moment):
        raise InputError(
            f"The distribution has no finite {name}, which {purpose} needs. "
            "Cap the claims at the policy's limit, or choose a lighter tail."
        )
    return moment


@dataclass(frozen=True, eq=False)
class Discrete(SizeDistribution):
    """A distribution on a list of values. `moments` are the mean and variance, if it is cut."""

    listed: Outcomes
    moments: tuple[float, float] | None = None

    def outcomes(self) -> Outcomes:
        return self.listed

    def mean(self) -> float:
        if self.moments:
            return self.moments[0]
        return float(self.listed.probabilities @ self.listed.values)

    def variance(self) -> float:
        if self.moments:
            return self.moments[1]
        return float(self.listed.probabilities @ (self.listed.values - self.mean()) ** 2)

    def survival(self, amounts: Floats) -> Floats:
        above = np.append(np.cumsum(self.listed.probabilities[::-1])[::-1], 0.0)
        return np.asarray((above / above[0])[self._count_up_to(amounts)])

    def limited_mean(self, limits: Floats) -> Floats:
        paid = self.listed.probabilities * np.maximum(self.listed.values, 0)
        below = np.append(0.0, np.cumsum(paid))[self._count_up_to(limits)]
        return np.asarray(below + limits * self.survival(limits))

    def negative(self) -> float:
        return float(self.listed.probabilities[self.listed.values < 0].sum())

    def density(self, amounts: Floats) -> Floats:
        fall = self.survival(np.zeros(())) - self.survival(2 * amounts)
        return np.divide(fall, 2 * amounts, out=np.zeros(amounts.shape), where=amounts > 0)

    def _count_up_to(self, amounts: Floats) -> np.ndarray:
        return np.searchsorted(self.listed.values, amounts, side="right")


def on_integers(
    pmf: Callable[[Floats], Floats], low: float, high: float, median: float
) -> Outcomes:
    """List a distribution on the integers, outwards from its median until nothing is left."""
    upper, upper_mass = _walk(lambda steps: pmf(median + steps), high - median)
    lower, lower_mass = _walk(lambda steps: pmf(median - 1 - steps), median - 1 - low)
    mass = np.concatenate([lower_mass, upper_mass])
    if not abs(mass.sum() - 1) < 1e-4:
        raise InputError(
            f"The distribution's probabilities sum to {mass.sum():.6g}, not 1. "
            "Check its parameters, or give a sample from it."
        )
    return Outcomes.of(np.concatenate([median - 1 - lower, median + upper]), mass)


def _walk(pmf: Callable[[Floats], Floats], last: float) -> tuple[Floats, Floats]:
    """Return the steps from 0 to `last`, and their probabilities."""
    steps, mass = [np.empty(0)], [np.empty(0)]
    start = 0
    while start <= last and start < LISTED:
        stop = max(4 * start, 512)
        steps.append(np.arange(start, min(stop, last + 1), dtype=float))
        mass.append(pmf(steps[-1]))
        start = stop
        if np.isinf(last) and not mass[-1].any():
            return np.concatenate(steps), np.concatenate(mass)
    if start <= last:
        end = min(last + 1, REACH)
        near = np.exp(np.arange(np.log(start), np.log(min(end, 1e15)), BLOCK))
        far = np.exp(np.arange(np.log(1e15), np.log(end), 100 * BLOCK))
        edges = np.round(np.concatenate([near, far, [end]]))
        middles = (edges[:-1] + edges[1:] - 1) / 2
        with np.errstate(all="ignore"):
            height = np.nan_to_num(pmf(np.floor(middles)) + pmf(np.ceil(middles))) / 2
        steps.append(middles)
        mass.append(height * np.diff(edges))
    return np.concatenate(steps), np.concatenate(mass)


def _nodes(left: Floats, right: Floats, rule: Floats) -> Floats:
    return np.asarray(left[:, None] + (right - left)[:, None] * (rule + 1) / 2)


@dataclass(frozen=True, eq=False)
class Continuous(SizeDistribution):
    """A distribution with a density. `moments` gives the mean and variance that scipy reports."""

    sf: Curve
    logpdf: Curve
    quantile: Curve
    moments: tuple[Callable[[], float], Callable[[], float]]
    low: float
    high: float

    def mean(self) -> float:
        return self._moment(1)

    def variance(self) -> float:
        return self._moment(2)

    def survival(self, amounts: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.sf(amounts), dtype=float)

    def negative(self) -> float:
        return 1 - float(self.survival(np.zeros(()))) if self.low < 0 else 0.0

    def density(self, amounts: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.exp(self.logpdf(amounts)), posinf=0.0)

    def limited_mean(self, limits: Floats) -> Floats:
        top = limits.max(initial=0.0)
        if top == 0:
            return np.zeros(limits.shape)
        ends = np.clip([0, self.low, self.high], 0, top)
        knots = np.unique(np.concatenate([ends, top * 0.125 ** np.arange(16), limits.ravel()]))
        # x H(x) is at most the integral up to x, so the tolerance is relative for every limit.
        allowed = TOLERANCE * np.maximum.accumulate(knots * self.survival(knots))[1:]
        areas = np.zeros(len(allowed))
        left, right, panel = knots[:-1], knots[1:], np.arange(len(allowed))
        whole = self._areas(left, right)
        for halvings in range(MOST_HALVINGS + 1):
            middle = (left + right) / 2
            halves = self._areas(np.append(left, middle), np.append(middle, right)).reshape(2, -1)
            rough = np.abs(halves.sum(axis=0) - whole) > allowed[panel]
            rough &= halvings < MOST_HALVINGS and rough.sum() < MOST_PANELS
            np.add.at(areas, panel[~rough], halves.sum(axis=0)[~rough])
            if not rough.any():
                break
            left = np.append(left[rough], middle[rough])
            right = np.append(middle[rough], right[rough])
            panel, whole = np.tile(panel[rough], 2), halves[:, rough].ravel()
        return np.asarray(np.append(0.0, np.cumsum(areas))[np.searchsorted(knots, limits)])

    def outcomes(self) -> Outcomes:
        return self._quadrature

    def cumulant(self, rate: float) -> float:
        distance, log_density = self._tail(1)
        # A narrow lognormal tail overtakes the exponential only after its density underflows.
        if distance.size and distance[-1] > 1e6 * self._middle[1]:
            exponents = log_density + rate * distance
            if exponents[-1] > 0:
                return np.inf
        return super().cumulant(rate)

    def _areas(self, left: Floats, right: Floats) -> Floats:
        heights = self.survival(_nodes(left, right, _LOBATTO))
        return np.asarray(heights @ _LOBATTO_WEIGHTS * (right - left) / 2)

    @cached_property
    def _middle(self) -> tuple[float, float]:
        lower, median, upper = self.quantile(np.array([0.25, 0.5, 0.75]))
        return float(median), float(upper - lower)

    def _tail(self, side: int) -> tuple[Floats, Floats]:
        """Return distances from the median far into one tail, and the log density at each."""
        if np.isfinite(self.high if side > 0 else self.low):
            return np.empty(0), np.empty(0)
        median, spread = self._middle
        distance = spread * np.geomspace(10, REACH, 80)
        with np.errstate(all="ignore"):
            logs = self.logpdf(median + side * distance)
        # Just before it underflows, a density has too few digits to give a slope.
        sound = np.isfinite(logs) & ((logs > -700) | (logs < -746))
        return distance[sound], logs[sound]

    def _moment(self, order: int) -> float:
        # scipy can report a finite value for a moment that does not exist (`invweibull(0.4)`
        # has "mean" 2.36), so the power at which each tail falls is read off the density.
        for side in (-1, 1):
            distance, logs = self._tail(side)
            if distance.size > 3:
                power = (logs[-2] - logs[-1]) / np.log(distance[-1] / distance[-2])
                if power - 1 <= order + 1e-9:
                    return np.inf
        with np.errstate(all="ignore"):
            moment = float(self.moments[order - 1]())
        if not np.isnan(moment):
            return moment
        # It can also report none where one exists, as for `kappa4(-0.1, 0.1)`.
        values, weights = self._quadrature.values, self._quadrature.probabilities
        terms = weights * (values if order == 1 else (values - weights @ values) ** 2)
        return float(terms.sum()) if self._quadrature.settles(terms) else np.inf

    @cached_property
    def _quadrature(self) -> Outcomes:
        """Halve each panel until Gauss's rule finds in it the probability that it holds."""
        median, spread = self._middle
        steps = spread * (np.exp(np.arange(0, np.log(REACH), 0.2)) - 1)
        knots = np.unique(np.clip(np.append(median - steps, median + steps), self.low, self.high))
        left, right = knots[:-1], knots[1:]
        values, weights = [], []
        for halvings in range(MOST_HALVINGS + 1):
            nodes = _nodes(left, right, _GAUSS)
            mass = self.density(nodes) * _GAUSS_WEIGHTS * (right - left)[:, None] / 2
            held = np.nan_to_num(self.survival(left) - self.survival(right))
            missed = np.abs(mass.sum(axis=1) - held) > 100 * TOLERANCE
            rough = missed | (held > PANEL_MASS)
            rough &= halvings < MOST_HALVINGS and rough.sum() < MOST_PANELS
            # Beside a pole of the density no rule converges, but the panel is then a point.
            mass[missed] = held[missed, None] * _GAUSS_WEIGHTS / 2
            values.append(nodes[~rough].ravel())
            weights.append(mass[~rough].ravel())
            if not rough.any():
                break
            middle = (left + right)[rough] / 2
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
        total = sum(part.sum() for part in weights)
        if not abs(total - 1) < 1e-6:
            raise InputError(
                f"The distribution's density integrates to {total:.6g}, not 1. "
                "Check its parameters, or give a sample from it."
            )
        return Outcomes.of(np.concatenate(values), np.concatenate(weights))


def size_distribution(given: Any, name: str) -> SizeDistribution:
    """Return the distribution of `given`, which the user knows as `name`."""
    if isinstance(given, SizeDistribution):
        return given
    stats = sys.modules.get("scipy.stats")  # slow to import, and whoever has a family has done so
    if stats and isinstance(given, stats.rv_continuous | stats.rv_discrete):
        if given.numargs:
            raise InputError(
                f"The {name} is a family of distributions. Give it its parameters, "
                f"as in stats.{given.name}({given.shapes})."
            )
        given = given()
    if hasattr(given, "support") and hasattr(given, "dist"):
        return _frozen(given, *_support(given, name))
    if hasattr(given, "support") and hasattr(given, "ccdf"):
        return _random_variable(given, *_support(given, name))
    if hasattr(given, "params") and hasattr(given, "nllf"):
        raise InputError(
            f"The {name} is the result of a fit, not a distribution. Give its parameters to the "
            "family that was fitted, as in stats.gamma(*fitted.params)."
        )
    if _is_fitted(given):
        raise InputError(
            f"The {name} looks like the parameters that scipy's fit() returns. Give them to the "
            "family that was fitted, as in stats.gamma(*fitted). If these "
            f"{len(given)} numbers are amounts, pass them as a list."
        )
    if callable(given) or not hasattr(given, "__len__") or isinstance(given, str | Mapping | set):
        raise InputError(
            f"The {name} must be a scipy distribution of one variable, such as "
            f"stats.gamma(2, scale=500), or a list of amounts, not {type(given).__name__}."
        )
    sample = numbers(given, f"sample of the {name}")
    if sample.ndim != 1 or not sample.size:
        raise InputError(f"The sample of the {name} must be one column with at least one amount.")
    return Discrete(Outcomes.of(sample, np.ones(sample.size)))


def _is_fitted(given: Any) -> bool:
    """Tell the tuple of shapes, location and scale that a fit returns from a tuple of amounts."""
    if not isinstance(given, tuple):
        return False
    if "loc" in getattr(given, "_fields", ()):
        return True
    if not 2 <= len(given) <= MOST_PARAMETERS or not all(isinstance(x, Real) for x in given):
        return False
    # A fit leaves numpy's floats, or more decimals than money has. Those of `expon` and `uniform`
    # can be round Python floats, but come as a pair. A fixed parameter keeps the caller's type.
    computed = any(isinstance(x, np.floating) or round(x, 4) != x for x in given)
    pair = len(given) == 2 and all(isinstance(x, float) for x in given)
    mixed = len({isinstance(x, np.generic) for x in given}) > 1
    return bool(given[-1] > 0) and (computed or pair or mixed)


def _support(distribution: Any, name: str) -> tuple[float, float]:
    with np.errstate(invalid="ignore"):
        low, high = distribution.support()
    if np.ndim(low) or np.ndim(high):
        raise InputError(f"The {name} has arrays as parameters. Give one distribution at a time.")
    if np.isnan(low) or np.isnan(high):
        raise InputError(f"The {name} has parameters that its family does not allow. Check them.")
    return float(low), float(high)


def _frozen(frozen: Any, low: float, high: float) -> SizeDistribution:
    from scipy import stats

    family = frozen.dist
    if isinstance(family, stats.rv_continuous):
        moments = (frozen.mean, frozen.var)
        return Continuous(frozen.sf, frozen.logpdf, frozen.ppf, moments, low, high)
    if hasattr(family, "xk"):
        return Discrete(Outcomes.of(family.xk + (low - family.xk.min()), family.pk))
    # The shift is taken off first, since 0.1 + 3 - 0.1 is no integer to scipy.
    named = dict(frozen.kwds)
    shift = named.pop("loc", sum(frozen.args[family.numargs :]))
    plain = family(*frozen.args[: family.numargs], **named)
    first, last = map(float, plain.support())
    listed = on_integers(plain.pmf, first, last, float(plain.median()))
    shifted = Outcomes(listed.values + shift, listed.probabilities)
    return Discrete(shifted, _moments(frozen.mean, frozen.var, last - first))


def _random_variable(variable: Any, low: float, high: float) -> SizeDistribution:
    # scipy does not export the base class of its discrete variables.
    if any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__):
        listed = on_integers(variable.pmf, low, high, float(variable.median()))
        return Discrete(listed, _moments(variable.mean, variable.variance, high - low))
    moments = (variable.mean, variable.variance)
    return Continuous(variable.ccdf, variable.logpdf, variable.icdf, moments, low, high)


def _moments(mean: Any, variance: Any, width: float) -> tuple[float, float] | None:
    if np.isfinite(width):
        return None
    with np.errstate(all="ignore"):
        first, second = float(mean()), float(variance())
    return (np.inf if np.isnan(first) else first), (second if second >= 0 else np.inf)
