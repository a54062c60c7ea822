"""Draw a portfolio without listing its policies, most of which have no claim."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.comparison.design import (
    CANDIDATES,
    HEAVY_NOISE,
    MEAN_CLAIM,
    MINIMUM_RATE,
    SHAPE,
    Scenario,
)
from tariffbook.experience import Experience
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import Coding
from tariffbook.experience.summing import claim_terms, complete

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
class Portfolio:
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
    def counted(self) -> "Portfolio":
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


def draw_portfolio(scenario: Scenario, *, seed: int | tuple[int, ...]) -> Portfolio:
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
    return Portfolio(policies.astype(float), claimants, cell[starts], amount, claims)
