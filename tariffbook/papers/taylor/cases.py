"""Classes on which to try Taylor's formulas, with every quantity taken from its definition.

Nothing here uses `tariffbook.excess`. Premiums and discounts are integrals of what the insurer
pays against the density, whereas the paper and the package integrate the survival function.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product
from typing import Any

from scipy import integrate, stats

from tariffbook.ledger.claim import in_every_case
from tariffbook.papers.registry import printed_table

Curve = Callable[[float], float]

STEP, BETA, FREQUENCY, ALPHA = 0.05, 0.25, 0.1, 1e-3


@dataclass(frozen=True, eq=False)
class Shape:
    """Taylor's F: its density, its survival function H, and scipy's version at any scale."""

    density: Curve
    survival: Curve
    scaled: Callable[[float], Any]


SHAPES = (
    Shape(lambda y: math.exp(-y), lambda y: math.exp(-y), lambda s: stats.expon(scale=s)),
    Shape(
        lambda y: y * math.exp(-y),
        lambda y: (1 + y) * math.exp(-y),
        lambda s: stats.gamma(2, scale=s),
    ),
    Shape(
        lambda y: math.exp(-(math.log(y) ** 2) / 2) / (y * math.sqrt(2 * math.pi)),
        lambda y: math.erfc(math.log(y) / math.sqrt(2)) / 2,
        lambda s: stats.lognorm(1, scale=s),
    ),
    Shape(
        lambda y: 3 / (1 + y) ** 4, lambda y: 1 / (1 + y) ** 3, lambda s: stats.lomax(3, scale=s)
    ),
)
SHAPE_NAMES = "exponential, gamma, lognormal and Pareto claims"


def integral(curve: Curve, low: float, high: float = math.inf) -> float:
    """Integrate with scipy's `quad`."""
    return float(integrate.quad(curve, low, high, epsabs=0, epsrel=1e-11)[0])


@cache
def _payment(shape: Shape, alpha: float, excess: float) -> float:
    return integral(lambda y: (y / alpha - excess) * shape.density(y), excess * alpha)


@dataclass(frozen=True)
class RiskClass:
    """A class whose claims are those of `shape`, divided by `alpha`, under an excess."""

    shape: Shape
    frequency: float
    alpha: float
    excess: float

    @property
    def mean(self) -> float:
        return _payment(self.shape, self.alpha, 0.0)

    @property
    def payment(self) -> float:
        return _payment(self.shape, self.alpha, self.excess)

    @property
    def premium(self) -> float:
        return self.frequency * self.mean

    @property
    def discount(self) -> float:
        return self.premium - self.frequency * self.payment

    @cached_property
    def claims(self) -> Any:
        return self.shape.scaled(1 / self.alpha)

    def area(self, upper: float) -> float:
        """Return the integral of H from 0 to `upper`."""
        return integral(self.shape.survival, 0, upper)


def score(j: RiskClass, k: RiskClass) -> float:
    """Return the points that take class k's premium to class j's."""
    return math.log(j.premium / k.premium) / math.log(1 + STEP)


def usual_excess() -> float:
    """Return the share of the mean claim that Taylor takes an excess to be."""
    return float(printed_table("taylor", "text").set_index("name")["value"]["usual-excess"]) / 100


Pairs = list[tuple[RiskClass, RiskClass]]
DIRECT = f"Against direct integration of what the insurer pays, for {SHAPE_NAMES}."
by_integration = partial(in_every_case, method=DIRECT)


@cache
def pairs(shares: tuple[float, ...], ratios: tuple[float, ...]) -> Pairs:
    """Return classes j and k that obey Assumptions 2 and 3.

    `shares` are excesses over k's mean claim, and `ratios` are j's frequency over k's.
    """
    found = []
    for shape, share, ratio in product(SHAPES, shares, ratios):
        excess = share * _payment(shape, ALPHA, 0.0)
        j = RiskClass(shape, FREQUENCY * ratio, ALPHA / ratio**BETA, excess)
        found.append((j, RiskClass(shape, FREQUENCY, ALPHA, excess)))
    return found
