"""An exam's portfolio of homes: as it really was, and as the insurer's systems export it.

A stored seed must give the same exam in every release, so keep the draws and their order.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from tariffbook._core.arrays import Floats
from tariffbook._core.draws import chosen, lognormal, poisson
from tariffbook.course.exam_plan import (
    DISTRICTS,
    FORBIDDEN,
    MAY_LEAK,
    PROPERTIES,
    TWO_LEVELS,
    YEARS,
    Plan,
)
from tariffbook.study import SimulatedPortfolio

UNKNOWN = 999
_POLICIES = 80_000
_POOR_SHARE, _UNKNOWN_SHARE, _PROXY_AGREES = 0.3, 0.12, 0.93
_LOG_SPREAD, _LOSS_RATIO = 0.9, 0.6
# The website's share of each year. It is new, so unreported claims make it look safe.
_WEBSITE = {2020: 0.02, 2021: 0.03, 2022: 0.05, 2023: 0.2, 2024: 0.65}
_SUMS_INSURED = {"flat": 26_000, "terrace": 34_000, "semi": 41_000, "detached": 54_000}


@dataclass(frozen=True, eq=False)
class Homes:
    """`portfolio` has each policy once, as it was quoted for, with all the claims it will have.

    `export` is the file that the students get, and `accounts` the right totals of what is in it.
    """

    portfolio: SimulatedPortfolio
    export: pd.DataFrame
    accounts: pd.DataFrame


def _quotes(plan: Plan, rng: np.random.Generator) -> pd.DataFrame:
    def uniform() -> Floats:
        return rng.random(_POLICIES)

    years = np.sort(chosen(uniform(), {str(y): s for y, s in YEARS.items()}).astype(np.int64))
    kind = pd.Series(chosen(uniform(), PROPERTIES))
    value = kind.map(_SUMS_INSURED).to_numpy(dtype=float) * lognormal(uniform(), 0.45)
    is_poor = uniform() < _POOR_SHARE
    quotes = pd.DataFrame(
        {
            "policy": np.arange(500_001, 500_001 + _POLICIES, dtype=np.int64),
            "year": years,
            "holder_age": (20 + 68 * special.betaincinv(1.5, 2, uniform())).astype(np.int64),
            "building_age": (130 * special.betaincinv(1.1, 2, uniform())).astype(np.int64),
            "sum_insured": 1_000 * np.clip(value / 1_000, 5, 200).round().astype(np.int64),
            "district": chosen(uniform(), dict.fromkeys(DISTRICTS, 1 / len(DISTRICTS))),
            "property": kind,
            "channel": np.where(uniform() < pd.Series(years).map(_WEBSITE), "website", "broker"),
            "newsletter": np.where(uniform() < 0.4, "subscribed", "declined"),
            FORBIDDEN: np.where(is_poor, "poor", "good"),
        }
    )
    for name, (usual, other) in TWO_LEVELS.items():
        lot = uniform()
        is_other = lot < (0.2 if name in MAY_LEAK else 1 / 3)
        if name == plan.traps.proxy:
            is_other = is_poor == (lot < _PROXY_AGREES)
        quotes[name] = np.where(is_other, other, usual)
    return quotes.assign(exposure=np.minimum(0.05 + 4 * uniform(), 1).round(2))


def _with_claims(quotes: pd.DataFrame, owner: np.ndarray, amounts: Floats) -> pd.DataFrame:
    return quotes.assign(
        claims=np.bincount(owner, minlength=_POLICIES).astype(np.int64),
        amount=np.bincount(owner, amounts, _POLICIES).astype(np.int64),
    )


def _exported(plan: Plan, known: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    traps, export = plan.traps, known.copy()
    has_claimed = known["claims"] > 0
    if traps.leak:
        is_changed = has_claimed & (rng.random(_POLICIES) < traps.leak_chance)
        export.loc[is_changed, traps.leak] = MAY_LEAK[traps.leak][1]
    copies = 1 + (has_claimed & known["district"].isin(traps.doubled))
    rows = np.repeat(np.arange(_POLICIES), copies.to_numpy(dtype=np.intp))
    # Sorted by number, the copies would stand side by side.
    return export.iloc[rows[np.argsort(rng.random(len(rows)))]].reset_index(drop=True)


def draw_homes(plan: Plan, rng: np.random.Generator) -> Homes:
    """Draw the policies and their claims, and spoil the export as the plan says."""
    quotes = _quotes(plan, rng)
    frequency, severity = plan.lawful_rates(quotes)
    credit = np.where(quotes[FORBIDDEN] == "poor", plan.poor_credit, 1)
    credit = credit / (1 + _POOR_SHARE * (plan.poor_credit - 1))
    exposure = quotes["exposure"].to_numpy()
    counts = poisson(rng.random(_POLICIES), frequency * credit * exposure)
    owner = np.repeat(np.arange(_POLICIES), counts)
    amounts = np.ceil(severity[owner] * lognormal(rng.random(len(owner)), _LOG_SPREAD))
    chance = quotes["year"].map(plan.traps.reported).to_numpy(dtype=float)
    is_reported = rng.random(len(owner)) < chance[owner]
    # The tariff in force knows only of the sum insured.
    crude = np.sqrt(quotes["sum_insured"]) * exposure
    scale = round(float(frequency * severity @ exposure / crude.sum() / _LOSS_RATIO), 2)
    quotes["premium"] = (scale * crude).round().astype(np.int64)
    if plan.traps.unknown:
        quotes.loc[rng.random(_POLICIES) < _UNKNOWN_SHARE, plan.traps.unknown] = UNKNOWN
    known = _with_claims(quotes, owner[is_reported], amounts[is_reported])
    accounts = known.groupby("year").agg(
        policies=("policy", "size"), claims=("claims", "sum"), amount=("amount", "sum")
    )
    truth = {"frequency": frequency, "severity": severity, "pure-premium": frequency * severity}
    portfolio = SimulatedPortfolio(
        _with_claims(quotes, owner, amounts), pd.DataFrame(truth), plan.described()
    )
    return Homes(portfolio, _exported(plan, known, rng), accounts)
