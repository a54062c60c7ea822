"""The scenarios of the experiment, the truth in each, and the portfolios drawn from them.

A portfolio is drawn without listing its policies, most of which have no claim. An array over
cells has one axis for each factor, in the order of `SHARES`.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import xlogy

from tariffbook._core.arrays import Floats, Ints
from tariffbook.experience import Experience
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import Coding
from tariffbook.experience.summing import claim_terms, complete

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


FOLDS = 5
_CELLS = int(np.prod(SHAPE))


def shape_of(factors: tuple[str, ...]) -> tuple[int, ...]:
    """Return the shape of a table by `factors`: the other axes have length one."""
    return tuple(n if name in factors else 1 for name, n in zip(CANDIDATES, SHAPE, strict=True))


@cache
def codes_of(factors: tuple[str, ...]) -> dict[str, Ints]:
    """Return each factor's level in every cell of the flattened table by `factors`."""
    codes = np.indices(shape_of(factors)).reshape(len(SHAPE), -1)
    return {name: codes[CANDIDATES.index(name)] for name in factors}


@cache
def _places(shape: tuple[int, ...]) -> Ints:
    return np.broadcast_to(np.arange(np.prod(shape)).reshape(shape), SHAPE).ravel()


@dataclass(frozen=True, eq=False)
class DrawnPortfolio:
    """Policies of one year each, numbered cell by cell.

    `policies` counts those of each cell. Only the `claimants` are listed, each with its `cell`,
    the `amount` of its claims and the number of `claims`.
    """

    policies: Floats
    claimants: Ints
    cell: Ints
    amount: Floats
    claims: Floats

    @cached_property
    def totals(self) -> Floats:
        """Each cell's amount."""
        return sum_by(self.cell, self.amount, _CELLS)

    @cached_property
    def squares(self) -> Floats:
        """Each cell's sum of its policies' squared amounts."""
        return sum_by(self.cell, self.amount**2, _CELLS)

    @cached_property
    def mean(self) -> float:
        """The amount for each policy."""
        return float(self.totals.sum() / self.policies.sum())

    @cached_property
    def counted(self) -> "DrawnPortfolio":
        """The same policies with every claim at the mean size: what a frequency model sees."""
        return replace(self, amount=self.claims * self.amount.sum() / self.claims.sum())

    def table(self, factors: tuple[str, ...]) -> tuple[Floats, Floats]:
        """Return the amount and the exposure in every cell of the flattened table by `factors`."""
        places = _places(shape_of(factors))
        return sum_by(places, self.totals, 1), sum_by(places, self.policies, 1)

    def folds(self) -> tuple[Floats, Floats]:
        """Deal the policies into folds like cards, and return each fold's amounts and exposures."""
        edges = np.append(0, self.policies.cumsum()).astype(np.int64)
        dealt = (edges + FOLDS - 1 - np.arange(FOLDS)[:, None]) // FOLDS
        totals = sum_by(self.claimants % FOLDS * _CELLS + self.cell, self.amount, FOLDS * _CELLS)
        return totals.reshape(FOLDS, -1), np.diff(dealt).astype(float)

    def dispersion(self, rates: Floats | float) -> float:
        """Estimate the variance of a total over its mean, from the scatter about `rates`."""
        rate = np.broadcast_to(rates, SHAPE).ravel()
        scatter = self.squares.sum() - 2 * rate @ self.totals + rate**2 @ self.policies
        return float(scatter / self.totals.sum())

    def floored(self, rates: Floats) -> Floats:
        """Raise any rate below the minimum premium to it."""
        return np.maximum(rates, MINIMUM_RATE * self.mean)

    @cached_property
    def experience(self) -> Experience:
        """The cells that `Experience.from_frame` would make of the single policies."""
        held = self.policies > 0
        terms = claim_terms({"amount": self.amount}, np.divide)
        sums = {name: sum_by(self.cell, term, _CELLS)[held] for name, term in terms.items()}
        return Experience(
            {name: tuple(map(str, range(n))) for name, n in zip(CANDIDATES, SHAPE, strict=True)},
            {name: codes[held] for name, codes in codes_of(CANDIDATES).items()},
            {name: Coding(()) for name in CANDIDATES},
            complete({"rows": self.policies[held], **sums}),
            {"amount": "amount"},
            (),
        )

    def to_frame(self) -> pd.DataFrame:
        """List every policy, with its levels, its number of claims and their amount."""
        counts = self.policies.astype(np.intp)
        claims, amount = np.zeros((2, counts.sum()))
        claims[self.claimants], amount[self.claimants] = self.claims, self.amount
        levels = {name: codes.repeat(counts) for name, codes in codes_of(CANDIDATES).items()}
        return pd.DataFrame({**levels, "claims": claims, "amount": amount})


def draw_portfolio(scenario: Scenario, *, seed: int | tuple[int, ...]) -> DrawnPortfolio:
    """Draw about `scenario.size` policies from the market, and a year of their claims."""
    rng = np.random.default_rng(seed)
    policies = rng.poisson(scenario.size * scenario.shares.ravel())
    frequency = np.broadcast_to(scenario.rates, SHAPE).ravel() / MEAN_CLAIM
    cell = np.arange(_CELLS).repeat(rng.poisson(policies * frequency).astype(np.intp))
    # Poisson claims of a cell, shared out at random, leave each policy with Poisson claims.
    first = policies.cumsum() - policies
    owner = np.sort(first[cell] + (rng.random(len(cell)) * policies[cell]).astype(np.int64))
    sizes = np.full(len(cell), MEAN_CLAIM)
    if scenario.heavy:
        variance = np.log(HEAVY_NOISE)
        # In whole pence, so that the last digit of a machine's exponential changes nothing.
        sizes = np.round(sizes * rng.lognormal(-variance / 2, np.sqrt(variance), len(cell)), 2)
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    amount = np.add.reduceat(sizes, starts)
    claims = np.diff(starts, append=len(owner)).astype(float)
    claimants = owner[starts].astype(np.intp)
    return DrawnPortfolio(policies.astype(float), claimants, cell[starts], amount, claims)
