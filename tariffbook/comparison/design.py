"""The scenarios of the study, and the truth in each.

An array over cells has one axis for each factor, in the order of `SHARES`.
"""

from dataclasses import dataclass
from functools import cache, reduce
from itertools import product

import numpy as np
from scipy.special import xlogy

from tariffbook._core.arrays import Floats

SEED = 11
FREQUENCY = 0.1
MEAN_CLAIM = 1000.0
# E[Z²] / E[Z]² of the lognormal claims: the step between sizes, so that the two can be traded.
HEAVY_NOISE = 10.0
# No tariff charges less than this share of its portfolio's mean, so every deviance exists.
MINIMUM_RATE = 0.1

# Each candidate's share of the policies at each level.
SHARES = {
    "age": (0.10, 0.20, 0.30, 0.25, 0.15),
    "power": (0.30, 0.35, 0.25, 0.10),
    "area": (0.25, 0.30, 0.30, 0.15),
    "use": (0.70, 0.30),
    "licence": (0.20, 0.30, 0.50),
    "weight": (0.60, 0.40),
    "parking": (0.55, 0.45),
    "colour": (0.50, 0.50),
}
RELATIVITIES = {
    "age": (2.2, 1.4, 1.0, 0.85, 0.95),
    "power": (0.8, 1.0, 1.25, 1.6),
    "area": (0.85, 1.0, 1.1, 1.3),
    "use": (1.0, 1.1),
}
CANDIDATES = tuple(SHARES)
REAL = tuple(RELATIVITIES)
IDLE = CANDIDATES[len(REAL) :]
SHAPE = tuple(len(shares) for shares in SHARES.values())

# With interactions, by age: the power to which the relativities of `power` are raised, and the
# relativity of business use, which then partly cancels over the ages.
POWER_BY_AGE = (1.8, 1.3, 1.0, 0.7, 0.5)
BUSINESS_BY_AGE = (1.4, 1.15, 1.0, 0.8, 0.7)

# With correlation: how strongly the levels of two candidates go together.
TIES = {
    ("age", "power"): -0.3,
    ("age", "area"): -0.3,
    ("power", "area"): 0.2,
    ("power", "use"): 0.3,
    ("age", "licence"): 1.5,
    ("power", "weight"): 1.5,
    ("area", "parking"): 1.5,
}


@dataclass(frozen=True)
class Scenario:
    """One combination of the four conditions. Without `heavy`, all claims cost the same."""

    size: int
    correlated: bool
    interacting: bool
    heavy: bool

    @property
    def effective_claims(self) -> int:
        """The number of claims of one size that would tell as much as the portfolio's."""
        return round(self.size * FREQUENCY / (HEAVY_NOISE if self.heavy else 1))

    @property
    def shares(self) -> Floats:
        """Each cell's share of the market from which the portfolio is drawn."""
        return _shares(self.correlated)

    @property
    def rates(self) -> Floats:
        """Each cell's true pure premium."""
        return _rates(self.correlated, self.interacting)


SIZES = (10_000, 100_000, 1_000_000)
SCENARIOS = tuple(Scenario(n, *flags) for n in SIZES for flags in product((False, True), repeat=3))


def along(factor: str, values: tuple[float, ...] | Floats) -> Floats:
    """Lay one value for each level along the factor's axis."""
    return np.reshape(values, [-1 if name == factor else 1 for name in CANDIDATES])


def margin(values: Floats, factors: tuple[str, ...]) -> Floats:
    """Sum over every other factor, keeping its axis with length one."""
    others = tuple(axis for axis, name in enumerate(CANDIDATES) if name not in factors)
    return np.asarray(values.sum(axis=others, keepdims=True))


def score(factor: str) -> Floats:
    """Return the numbers of the levels, scaled to mean 0 and variance 1 over the market."""
    shares = np.array(SHARES[factor])
    centred = np.arange(len(shares)) - shares @ np.arange(len(shares))
    return along(factor, centred / np.sqrt(shares @ centred**2))


@cache
def _shares(correlated: bool) -> Floats:
    shares = np.ones(SHAPE)
    if correlated:
        shares *= np.exp(sum(tie * score(u) * score(v) for (u, v), tie in TIES.items()))
    # Restore the one-way shares, so that the scenarios differ in the correlation alone.
    for _ in range(100 if correlated else 1):
        for factor, wanted in SHARES.items():
            shares *= along(factor, wanted) / margin(shares, (factor,))
    shares.setflags(write=False)
    return shares


@cache
def _rates(correlated: bool, interacting: bool) -> Floats:
    effects = {factor: along(factor, values) for factor, values in RELATIVITIES.items()}
    if interacting:
        effects["power"] = effects["power"] ** along("age", POWER_BY_AGE)
        effects["use"] = along("age", BUSINESS_BY_AGE) ** along("use", (0, 1))
    rates = reduce(np.multiply, effects.values())
    rates = rates * FREQUENCY * MEAN_CLAIM / (_shares(correlated) * rates).sum()
    rates.setflags(write=False)
    return np.asarray(rates)


@cache
def _market(scenario: Scenario, shape: tuple[int, ...]) -> tuple[Floats, Floats, float]:
    """Return the shares and expected costs of a tariff's cells, and the truth's own loss."""
    factors = tuple(name for name, size in zip(CANDIDATES, shape, strict=True) if size > 1)
    costs = scenario.shares * scenario.rates
    least = float((costs - xlogy(costs, scenario.rates)).sum())
    return margin(scenario.shares, factors).ravel(), margin(costs, factors).ravel(), least


def pricing_error(scenario: Scenario, rates: Floats) -> float:
    """Return roughly the root mean square of the relative errors of `rates`.

    Its square is the expected Poisson deviance on fresh policies, beyond that of the true rates,
    for each unit of expected cost. It is computed exactly, so no test sample adds its noise.
    """
    shares, costs, least = _market(scenario, rates.shape)
    loss = shares @ rates.ravel() - costs @ np.log(rates.ravel())
    return float(np.sqrt(max(2 * (loss - least), 0.0) / costs.sum()))
