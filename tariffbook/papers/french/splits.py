"""The two published splits of the French policies into learning and test rows."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from tariffbook import datasets
from tariffbook._core.arrays import Floats, Ints
from tariffbook.validation import deviance

VARIABLES = [
    "Area",
    "VehPower",
    "VehAge",
    "DrivAge",
    "BonusMalus",
    "VehBrand",
    "VehGas",
    "Density",
    "Region",
]


def r_sample(population: int, size: int, seed: int) -> Ints:
    """Return what `set.seed(seed); sample(population, size)` gives in R 3.5, less one.

    >>> (r_sample(10, 10, seed=1) + 1).tolist()
    [3, 4, 5, 7, 2, 8, 9, 6, 10, 1]
    """
    # R scrambles the seed 51 times, and fills the Mersenne Twister with the next 624 values.
    values = [seed]
    for _ in range(51 + 624):
        values.append((69069 * values[-1] + 1) % 2**32)
    twister = np.random.MT19937()
    key = np.array(values[-624:], dtype=np.uint32)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
    uniforms = twister.random_raw(size) / 2**32
    places = np.floor(np.arange(population, population - size, -1) * uniforms).astype(np.int64)

    left, drawn = list(range(population)), []
    for place in places.tolist():
        drawn.append(left[place])
        left[place] = left[-1]
        left.pop()
    return np.array(drawn)


@dataclass(frozen=True, eq=False)
class Split:
    """The policies to learn from, and those kept back for the test."""

    learning: pd.DataFrame
    test: pd.DataFrame


def loss(policies: pd.DataFrame, rates: Floats) -> float:
    """Return the published score of some frequencies: 100 times the mean Poisson deviance."""
    return 100 * deviance(policies["ClaimNb"], policies["Exposure"], rates) / len(policies)


def _split(policies: pd.DataFrame, seed: int) -> Split:
    policies = policies.assign(Exposure=policies["Exposure"].clip(upper=1))
    learning = np.zeros(len(policies), dtype=bool)
    learning[r_sample(len(policies), round(0.9 * len(policies)), seed)] = True
    return Split(policies[learning], policies[~learning])


@cache
def noll_split() -> Split:
    """Split the policies with their own claim counts, capped at four."""
    policies = datasets.load("france")
    return _split(policies.assign(ClaimNb=policies["ClaimNb"].clip(upper=4)), seed=100)


@cache
def wuthrich_merz_split() -> Split:
    """Count only the claims that have an amount, and leave out policies with more than five."""
    counts = datasets.load("france-claims")["IDpol"].value_counts()
    policies = datasets.load("france")
    policies["ClaimNb"] = policies["IDpol"].map(counts).fillna(0).astype("int64")
    return _split(policies[policies["ClaimNb"] <= 5], seed=500)
